"""Each day's explanations, as JSON and as a table."""

from collections.abc import Mapping
from typing import Any

from leaklocus.results.calendar import Calendar
from numeric.balance.days import Day
from structural.meter_graph import Fault


def day_data(day: Day, calendar: Calendar) -> dict[str, Any]:
    """A day with no zone left has no explanation, not even the one without faults."""
    has_readings = bool(day.graph.zones)
    explanations = day.ties.best if has_readings else []
    return {
        "date": calendar.label(day.number),
        "explanations": [_by_kind(explanation.sizes) for explanation in explanations],
        "ties": day.ties.count if has_readings else 0,
        "complete": day.ties.complete and day.proved,
        "ranges": _by_kind(day.ties.ranges),
        "meters_down": day.down,
        "merged_zones": day.merged,
        "unobserved_zones": day.unobserved,
        "falls": day.falls,
    }


def day_rows(day: Day, calendar: Calendar) -> list[list[Any]]:
    """Rows of date, kind, ID, size, least, most, certain and ties."""
    date = calendar.label(day.number)
    ties = day.ties
    best = ties.best[0].sizes
    rows: list[list[Any]] = []
    for fault, (least, most) in sorted(ties.ranges.items()):
        size = best.get(fault, 0.0)
        is_certain = day.is_certain(fault)
        rows.append([date, fault.kind, fault.id, size, least, most, is_certain, ties.count])
    if day.graph.zones and not ties.ranges:
        rows.append([date, "none", None, None, None, None, None, ties.count])
    for meter in day.down:
        rows.append([date, "down", meter, None, None, None, None, None])
    return rows


def _by_kind(by_fault: Mapping[Fault, Any]) -> dict[str, dict[str, Any]]:
    leaks = {fault.id: value for fault, value in by_fault.items() if fault.kind == "leak"}
    meter_faults = {fault.id: value for fault, value in by_fault.items() if fault.kind == "meter"}
    return {"leaks": leaks, "meter_faults": meter_faults}
