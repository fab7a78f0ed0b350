"""Which days of a record `monitor` learns from, and which rows and columns it can use."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from leaklocus.results.calendar import Calendar
from leaklocus.results.monitoring_events import RecordClock
from numeric.monitor.record import days_of, fitted_days
from pipework import InputError, Network, Sensors
from pipework.arrays import Floats
from pipework.phrases import listed
from pipework.records.readings import Readings

# Two of each weekday. It is fixed, so that a longer file gives the same earlier reports.
_DEFAULT_LEAK_FREE_DAYS = 14


def leak_free_days(period: str | None, record: Readings, clock: RecordClock) -> range:
    """Counted from the first reading's day. Raises InputError."""
    days = days_of(record)
    whole = clock.days(range(days[-1] + 1))
    if not period:
        if days[-1] < _DEFAULT_LEAK_FREE_DAYS:
            raise InputError(
                f"{record.name} covers only {whole}, and by default the first "
                f"{_DEFAULT_LEAK_FREE_DAYS} days are taken as leak-free. Name fewer with "
                "--leak-free FIRST..LAST, or use `locate` for a short record."
            )
        return range(_DEFAULT_LEAK_FREE_DAYS)
    first, last = (day - clock.first_day for day in Calendar(record.is_dated).period(period))
    if not np.any((first <= days) & (days <= last)):
        raise InputError(f"--leak-free: {record.name} has no readings in {period}. It has {whole}.")
    return range(max(first, 0), min(last, days[-1]) + 1)


def usable_part(
    record: Readings, leak_free: range, clock: RecordClock, network: Network
) -> Readings:
    """Without the blank rows after the first, and the columns that the fit cannot learn.

    A longer file may bring a sensor to life, and must not change the earlier reports by it.
    """
    days = days_of(record)
    has_value = np.count_nonzero(~np.isnan(record.values), axis=1) > 0
    is_fitted = np.isin(days, fitted_days(days[has_value], leak_free))
    if not is_fitted.any():
        raise InputError(
            f"{record.name} has no readings in the leak-free days, {clock.days(leak_free)}. "
            "Name others with --leak-free."
        )
    # The first row stays, since the days are counted from it.
    has_value[0] = True
    unlearnt = []

    def is_learnt(name: str, values: Floats) -> bool:
        if is_blank := bool(np.isnan(values[is_fitted]).all()):
            unlearnt.append(name)
        return not is_blank

    def learnt_columns(kind: str, by_node: Mapping[int, Floats]) -> dict[int, Floats]:
        return {
            node: values[has_value]
            for node, values in by_node.items()
            if is_learnt(f"{kind}:{network.nodes[node].id}", values)
        }

    columns = zip(record.sensors.names, record.values.T, strict=True)
    kept = {name for name, values in columns if is_learnt(name, values)}
    sensors = Sensors(
        pressure=[id for id in record.sensors.pressure if f"pressure:{id}" in kept],
        flow=[id for id in record.sensors.flow if f"flow:{id}" in kept],
    )
    usable = replace(
        record,
        times=record.times[has_value],
        sensors=sensors,
        values=record.of(sensors).values[has_value],
        source_heads=learnt_columns("level", record.source_heads),
        demands=learnt_columns("demand", record.demands),
    )
    warnings = list(record.warnings)
    if unlearnt:
        warnings.append(f"Not used, having no readings in the leak-free days: {listed(unlearnt)}.")
    if not has_value[-1]:
        warnings.append(f"{record.name} is blank after {clock.show(usable.times.item(-1))}.")
    return replace(usable, warnings=tuple(warnings))
