"""A record of readings, tied to a network's sensors and clock, in SI units."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from datetime import datetime
from typing import NamedTuple

import numpy as np

from pipework.arrays import Floats
from pipework.errors import InputError, placed
from pipework.model.elements import Junction
from pipework.model.network import Network
from pipework.model.sensors import Sensors
from pipework.notices import Notice
from pipework.phrases import listed
from pipework.records.column_matching import ColumnMatcher, Measurement, UnknownColumnError
from pipework.records.model_clock import clock_phase, model_times
from pipework.tables.missing_values import is_missing_mark
from pipework.tables.series import Column, Series

# What a column is to the model. The first two give residuals, and the others are boundary readings.
_ROLES = ("pressure", "flow", "source", "demand")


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
    warnings: tuple[str | Notice, ...] = ()

    def of(self, sensors: Sensors) -> "Readings":
        """Only these of its sensors."""
        places = [self.sensors.names.index(name) for name in sensors.names]
        return replace(self, sensors=sensors, values=self.values[:, places])


class _TiedColumn(NamedTuple):
    column: Column
    values: Floats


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
    tied, column_warnings = _tie_columns(series, network, wanted or Sensors())
    warnings = [*series.warnings, *column_warnings]
    sensors = Sensors(pressure=list(tied["pressure"]), flow=list(tied["flow"]))
    if not sensors:
        raise InputError(
            f"{series.name} has no readings of a junction's pressure or a link's flow."
        )
    if wanted:
        absent = [name for name in wanted.names if name not in sensors.names]
        if absent:
            warnings.append(f"{series.name} has no readings for {listed(absent)}.")
    times = model_times(
        series, network, offset=offset, model_start=model_start, is_reference=is_reference
    )
    by_sensor = [*tied["pressure"].values(), *tied["flow"].values()]
    return Readings(
        name=series.name,
        times=times,
        sensors=sensors,
        values=np.column_stack([each.values for each in by_sensor]),
        source_heads={network.node_index(id): each.values for id, each in tied["source"].items()},
        demands={network.node_index(id): each.values for id, each in tied["demand"].items()},
        columns={name: each.column for name, each in zip(sensors.names, by_sensor, strict=True)},
        is_dated=series.start is not None,
        phase=clock_phase(series, network, times),
        warnings=tuple(warnings),
    )


def _tie_columns(
    series: Series, network: Network, wanted: Sensors
) -> tuple[dict[str, dict[str, _TiedColumn]], list[str]]:
    """The columns that are used, in SI, by role and ID; and warnings."""
    matcher = ColumnMatcher(network, wanted)
    tied: dict[str, dict[str, _TiedColumn]] = {role: {} for role in _ROLES}
    warnings = []
    unused = []
    for column, written in zip(series.columns, series.values.T, strict=True):
        try:
            measurement = matcher.match(column)
            size = network.units.size(measurement.quantity, column.unit)
        except InputError as error:
            if wanted and isinstance(error, UnknownColumnError):
                unused.append(column.header)
                continue
            raise placed(f"{series.name}, column '{column.header}'", error) from None
        is_missing = is_missing_mark(written)
        if is_missing.any():
            warnings.append(
                f"{series.name}: {written[is_missing][0]:g} under '{column.header}' "
                "is taken as missing."
            )
        role, values = _in_role(network, measurement, np.where(is_missing, np.nan, written) * size)
        id = measurement.id
        if id in tied[role]:
            both = f"'{tied[role][id].column.header}' and '{column.header}'"
            raise InputError(f"{series.name}: the columns {both} measure the same. Delete one.")
        if np.isnan(values).all():
            warnings.append(f"{series.name}: the column '{column.header}' has no values.")
        elif wanted and role in ("pressure", "flow") and id not in getattr(wanted, role):
            unused.append(column.header)
        else:
            tied[role][id] = _TiedColumn(column, values)
    if unused:
        warnings.append(
            f"{series.name}: not among the sensors named, and not used: {listed(unused)}."
        )
    return tied, warnings


def _in_role(network: Network, measurement: Measurement, values: Floats) -> tuple[str, Floats]:
    """A junction's head becomes its pressure, and whatever is read at a source its head."""
    if measurement.kind in ("flow", "demand"):
        return measurement.kind, values
    node = network.nodes[network.node_index(measurement.id)]
    is_head = measurement.kind == "head"
    if isinstance(node, Junction):
        return "pressure", (values - node.elevation if is_head else values)
    return "source", (values if is_head else values + node.elevation)
