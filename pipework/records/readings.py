"""A record of readings, tied to a network's sensors and clock, in SI units."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from functools import cached_property

import numpy as np

from pipework.arrays import Floats
from pipework.errors import InputError
from pipework.model.elements import Junction, Pattern, Reservoir, Tank
from pipework.model.network import Network
from pipework.model.sensors import Sensors
from pipework.model.units import Quantity
from pipework.phrases import listed, near_matches
from pipework.tables.missing_values import is_missing_mark
from pipework.tables.series import Column, Series

DAY, WEEK = 86400, 7 * 86400
_KINDS: dict[str, Quantity] = {
    "pressure": "pressure",
    "head": "length",
    "level": "length",
    "flow": "flow",
    "demand": "flow",
}
_PREFIX = re.compile(r"(pressure|head|level|flow|demand|amr)\s*[:_ ]\s*(.+)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class Readings:
    """`values` has a row per sample and a column per name in `sensors.names`; NaN is missing.

    `times` are seconds on the model's clock. `source_heads` and `demands` are boundary readings,
    by the node's place. `columns` keeps each sensor's header, for messages. `times + phase` tells
    the time of day, and if `is_dated` the time since a Monday.
    """

    name: str
    times: np.ndarray
    sensors: Sensors
    values: Floats
    source_heads: Mapping[int, Floats] = field(default_factory=dict)
    demands: Mapping[int, Floats] = field(default_factory=dict)
    columns: Mapping[str, Column] = field(default_factory=dict)
    is_dated: bool = False
    phase: int = 0
    warnings: tuple[str, ...] = ()

    def of(self, sensors: Sensors) -> "Readings":
        """Only these of its sensors."""
        places = [self.sensors.names.index(name) for name in sensors.names]
        return replace(self, sensors=sensors, values=self.values[:, places])


def tie_readings(
    series: Series,
    network: Network,
    wanted: Sensors | None = None,
    offset: int = 0,
    model_start: datetime | None = None,
    is_reference: bool = False,
) -> Readings:
    """Match a table's columns to the network. Raises InputError, naming the column.

    With `wanted` sensors, other residual columns are passed over. Elapsed times count from
    `offset` seconds into the model; timestamps from `model_start`. A reference may be older than
    that, and is then moved on by whole weeks.
    """
    matcher, warnings = _Matcher(network, wanted or Sensors()), list(series.warnings)
    found: dict[tuple[str, str], tuple[Column, Floats]] = {}
    skipped = []
    for column, values in zip(series.columns, series.values.T, strict=True):
        try:
            kind, id = matcher.match(column)
            if (is_void := is_missing_mark(values)).any():
                warnings.append(
                    f"{series.name}: {values[is_void][0]:g} under '{column.header}' "
                    "is taken as missing."
                )
            size = network.units.size(_KINDS[kind], column.unit)
        except InputError as error:
            if wanted and isinstance(error, _NoMatch):
                skipped.append(column.header)
                continue
            raise InputError(f"{series.name}, column '{column.header}': {error}") from None
        role, values = _in_role(network, kind, id, np.where(is_void, np.nan, values) * size)
        if (role, id) in found:
            both = f"'{found[role, id][0].header}' and '{column.header}'"
            raise InputError(f"{series.name}: the columns {both} measure the same. Delete one.")
        if np.isnan(values).all():
            warnings.append(f"{series.name}: the column '{column.header}' has no values.")
        elif wanted and role in ("pressure", "flow") and id not in getattr(wanted, role):
            skipped.append(column.header)
        else:
            found[role, id] = column, values
    if skipped:
        warnings.append(
            f"{series.name}: not among the sensors named, and not used: {listed(skipped)}."
        )
    sensors = Sensors(
        *([id for role, id in found if role == kind] for kind in ("pressure", "flow"))
    )
    if not sensors:
        raise InputError(
            f"{series.name} has no readings of a junction's pressure or a link's flow."
        )
    if wanted and (absent := [name for name in wanted.names if name not in sensors.names]):
        warnings.append(f"{series.name} has no readings for {listed(absent)}.")
    keys = [("pressure", id) for id in sensors.pressure] + [("flow", id) for id in sensors.flow]
    heads, demands = (
        {network.node_index(id): v for (role, id), (_, v) in found.items() if role == boundary}
        for boundary in ("source", "demand")
    )
    times = _model_times(series, network, offset, model_start)
    if times[0] < 0 and not is_reference:
        raise InputError(f"{series.name} begins before the model's start, {model_start}.")
    times -= min(times[0] // WEEK, 0) * WEEK
    phase = network.times.start_clock
    if series.start:
        phase = series.start.weekday() * DAY + round(series.seconds[0]) - int(times[0])
    return Readings(
        series.name,
        times,
        sensors,
        np.column_stack([found[key][1] for key in keys]),
        heads,
        demands,
        {name: found[key][0] for name, key in zip(sensors.names, keys, strict=True)},
        series.start is not None,
        phase,
        tuple(warnings),
    )


def _in_role(network: Network, kind: str, id: str, values: Floats) -> tuple[str, Floats]:
    """A junction's head becomes its pressure, and whatever is read at a source its head."""
    if kind in ("flow", "demand"):
        return kind, values
    node = network.nodes[network.node_index(id)]
    if isinstance(node, Junction):
        return "pressure", values - node.elevation if kind == "head" else values
    return "source", values if kind == "head" else values + node.elevation


class _NoMatch(InputError):
    pass


class _Matcher:
    def __init__(self, network: Network, wanted: Sensors) -> None:
        self.network, self.wanted = network, wanted

    @cached_property
    def _folded(self) -> list[dict[str, list[str]]]:
        tables: list[dict[str, list[str]]] = [{}, {}]
        for table, ids in zip(
            tables, (self.network.node_places, self.network.link_places), strict=True
        ):
            for id in ids:
                table.setdefault(_fold(id), []).append(id)
        return tables

    def _meanings(self, name: str, is_exact: bool) -> list[tuple[str, str]]:
        """Everything that a header could mean, as (kind, ID)."""
        network = self.network

        def named(text: str) -> tuple[list[str], list[str]]:
            if is_exact:
                return [text] * (text in network.node_places), [text] * (
                    text in network.link_places
                )
            return self._folded[0].get(_fold(text), []), self._folded[1].get(_fold(text), [])

        nodes, links = named(name)
        bare = {Junction: "pressure", Tank: "level", Reservoir: "head"}
        meanings = [(bare[type(network.nodes[network.node_index(id)])], id) for id in nodes]
        meanings += [("flow", id) for id in links]
        if not meanings and (prefixed := _PREFIX.fullmatch(name)):
            kind = prefixed[1].lower().replace("amr", "demand")
            meanings = [(kind, id) for id in named(prefixed[2])[kind == "flow"]]
        return meanings

    def match(self, column: Column) -> tuple[str, str]:
        network = self.network
        meanings = self._meanings(column.name, True) or self._meanings(column.name, False)
        if not meanings:
            id = prefixed[2] if (prefixed := _PREFIX.fullmatch(column.name)) else column.name
            raise _NoMatch(
                f"it matches no sensor that {network.name} could have."
                f"{near_matches(id, [*network.node_places, *network.link_places])} Head it like "
                "pressure:<node> or flow:<link>, delete it, or name the sensors to use."
            )
        if len(meanings) > 1 and column.unit:
            meanings = [m for m in meanings if self._has_unit(m[0], column.unit)] or meanings
        if len(meanings) > 1:
            meanings = [m for m in meanings if m[1] in getattr(self.wanted, m[0], ())] or meanings
        if len(meanings) > 1:
            options = listed([f"{kind}:{id}" for kind, id in meanings], last="or")
            raise InputError(f"it could be {options}. Write which in the header.")
        kind, id = meanings[0]
        if kind == "demand":
            network.junction_index(id)
        if kind == "level" and isinstance(network.nodes[network.node_index(id)], Junction):
            raise InputError(f"{id} is a junction, and has no level. Write pressure:{id}.")
        is_metered = id in self.wanted.demand and id not in self.wanted.pressure
        if kind == "pressure" and is_metered and _fold(column.name) == _fold(id):
            return "demand", id
        return kind, id

    def _has_unit(self, kind: str, unit: str) -> bool:
        try:
            return bool(self.network.units.size(_KINDS[kind], unit))
        except InputError:
            return False


def _fold(text: str) -> str:
    return "".join(text.casefold().split())


def _model_times(
    series: Series, network: Network, offset: int, model_start: datetime | None
) -> np.ndarray:
    seconds = np.round(series.seconds).astype(np.int64)
    if series.start is None:
        if model_start:
            raise InputError(
                f"{series.name} has elapsed times, which --model-start cannot place. Use --time."
            )
        if seconds[0] + offset < 0:
            raise InputError(f"{series.name} starts at a negative time. Shift it with --time.")
        return seconds + offset
    if offset:
        raise InputError(
            f"{series.name} has timestamps, which --time cannot shift. Use --model-start."
        )
    if model_start:
        return seconds + round((series.start - model_start).total_seconds())
    cycle = WEEK if has_weekly_patterns(network) else DAY
    seconds += series.start.weekday() * DAY - network.times.start_clock
    return seconds - seconds[0] // cycle * cycle


def _demand_patterns(network: Network) -> Iterator[Pattern]:
    for junction in network.junctions:
        yield junction.pattern
        yield from (demand.pattern for demand in junction.other_demands)


def has_weekly_patterns(network: Network) -> bool:
    """Such a model is taken to start on a Monday; any other on the first day of the readings."""
    return max(map(len, _demand_patterns(network)), default=0) * network.times.pattern_step >= WEEK


def is_steady(network: Network) -> bool:
    """Whether nothing in the model changes with time."""
    others = (getattr(element, "pattern", ()) for element in (*network.sources, *network.links))
    patterns = {id(pattern): pattern for pattern in (*_demand_patterns(network), *others)}
    has_tanks = any(isinstance(source, Tank) for source in network.sources)
    varies = any(len(set(pattern)) > 1 for pattern in patterns.values())
    return not (varies or has_tanks or network.controls or network.rules)
