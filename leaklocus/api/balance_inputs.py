"""From the files and options of `balance` to hourly flows by meter, and a leak-free baseline."""

import re
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from leaklocus.results.calendar import Calendar
from numeric.balance.hourly import DAY, Hourly, hourly_means
from numeric.balance.synthetic import four_zone_readings
from pipework.errors import InputError
from pipework.model.units import Units
from pipework.phrases import listed, near_matches
from pipework.tables.missing_values import is_missing_mark
from pipework.tables.series import Column, Series
from structural.meter_graph import FOUR_ZONE, MeterGraph


@dataclass(frozen=True)
class Flows:
    """A file's readings of the graph's meters, in one unit."""

    name: str
    hourly: Hourly
    unit: str | None
    calendar: Calendar
    warnings: tuple[str, ...]


def example_series() -> Series:
    seconds, values = four_zone_readings()
    columns = tuple(Column(meter.id, meter.id, "L/s") for meter in FOUR_ZONE)
    return Series("built-in readings", columns, values, seconds, datetime(2024, 1, 1), ())


def meter_flows(series: Series, graph: MeterGraph, unit: str | None = None) -> Flows:
    """Match columns to meters. Flows are in `unit`, by default the first that a header names."""
    places = _places(series, graph)
    columns = [series.columns[at] for at in places]
    warnings = list(series.warnings)
    if spare := [c.header for at, c in enumerate(series.columns) if at not in places]:
        warnings.append(f"{series.name}: not in the meter table, so left out: {listed(spare)}.")
    values = series.values[:, places]
    values = np.where(is_missing_mark(values, zone_meters=True), np.nan, values)
    if rising := [c.name for c, flow in zip(columns, values.T, strict=True) if _only_rises(flow)]:
        warnings.append(
            f"{series.name}: the readings of {listed(rising)} only ever rise. If they are running "
            "totals, give flows instead."
        )
    midnight = (series.start.toordinal() - 1) * DAY if series.start else 0
    hourly = hourly_means(series.seconds + midnight, values)
    if not hourly.usual_hours():
        raise InputError(f"{series.name}: every reading is blank, -1 or zero.")
    own_unit = next((column.unit for column in columns if column.unit), None)
    unit = unit or own_unit
    if own_unit and (bare := [column.name for column in columns if not column.unit]):
        warnings.append(f"{series.name}: no unit for {listed(bare)}, so {own_unit} was assumed.")
    for flows, column in zip(hourly.flows, columns, strict=True):
        try:
            flows *= Units().size("flow", column.unit or own_unit or unit) / Units().size(
                "flow", unit
            )
        except InputError as error:
            raise InputError(f"{series.name}, column '{column.header}': {error}") from None
    # A record that ends at midnight has one sample of a further day.
    is_stub = 2 * np.isfinite(hourly.flows).any(axis=0).sum(axis=1) < hourly.usual_hours()
    whole = np.flatnonzero(~is_stub)
    hourly = hourly.on(slice(whole[0], whole[-1] + 1))
    return Flows(series.name, hourly, unit, Calendar(bool(series.start)), tuple(warnings))


def _places(series: Series, graph: MeterGraph) -> list[int]:
    """Each meter's column: by its exact name, or else whatever the case, spaces and `flow:`."""

    def loose(name: str) -> str:
        return re.sub(r"^flow:|\s", "", name.casefold())

    ids = [meter.id for meter in graph.meters]
    exact = {name: at for at, c in enumerate(series.columns) for name in (c.header, c.name)}
    free = [at for at, c in enumerate(series.columns) if not {c.name, c.header} & set(ids)]
    places = []
    for id in ids:
        alike = [at for at in free if loose(series.columns[at].name) == loose(id)]
        if id not in exact and len(alike) != 1:
            hint = near_matches(id, [series.columns[at].name for at in free])
            hint = hint or f" The columns are {listed([c.name for c in series.columns])}."
            raise InputError(
                f"{series.name}: meter {id} has no column.{hint} Add one, blank if the meter "
                "has no readings, or correct the meter table."
            )
        places.append(exact[id] if id in exact else free.pop(free.index(alike[0])))
    return places


def _only_rises(readings: np.ndarray) -> bool:
    steps = np.diff(readings[readings > 0])
    return len(steps) > 24 and bool((steps >= 0).all() and (steps > 0).mean() > 0.5)


def leak_free_days(flows: Flows, period: str | None) -> Hourly:
    """The days of a period, or by default the record's first quarter.

    That is at least two weeks (half of a shorter record) and at most a year.
    """
    days = flows.hourly.days
    if period is None:
        count = max(min(len(days) // 4, 365), min(len(days) // 2, 14))
        if not count:
            raise InputError(
                f"{flows.name}: one day cannot be compared with itself. Give leak-free readings "
                "with --reference."
            )
        return flows.hourly.on(slice(count))
    first, last = flows.calendar.period(period)
    chosen = flows.hourly.on((first <= days) & (days <= last))
    if not chosen.usual_hours():
        raise InputError(
            f"--leak-free: {flows.name} has no readings in {period}. "
            f"It runs from {flows.calendar.span(days[0], days[-1])}."
        )
    return chosen
