"""What the figure of `balance` shows: the largest faults, day by day."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from leaklocus.render.figure import BLUE, RED
from leaklocus.render.timeline import Strip, Timeline
from leaklocus.results.calendar import Calendar
from numeric.balance.days import Day
from structural.meter_graph import Fault

# A judgement of what fits a page.
_MOST_STRIPS = 12


def fault_timeline(
    site: str, days: Sequence[Day], calendar: Calendar, unit: str | None
) -> Timeline:
    """A strip for each of the faults of greatest volume."""
    volumes: dict[Fault, float] = defaultdict(float)
    for day in days:
        for fault, (low, high) in day.ties.ranges.items():
            volumes[fault] += max(abs(low), abs(high))
    largest = sorted(volumes, key=lambda fault: -volumes[fault])[:_MOST_STRIPS]
    title = f"{site}: leaks and meter faults"
    if unit:
        title += f" in {unit}"
    if len(largest) < len(volumes):
        title += f" (the {len(largest)} largest of {len(volumes)})"
    return Timeline(
        title=title,
        first_day=days[0].number,
        last_day=days[-1].number,
        is_dated=calendar.dated,
        strips=[_strip(fault, days) for fault in sorted(largest)],
    )


def _strip(fault: Fault, days: Sequence[Day]) -> Strip:
    day_count = days[-1].number - days[0].number + 1
    low, high, best, certain = np.zeros((4, day_count))
    is_unobserved = np.ones(day_count, bool)
    is_leak = fault.kind == "leak"
    # A merged zone exists only now and then, and its absence is no gap in the readings.
    is_in_merged_zone = is_leak and any(fault.id in day.merged for day in days)
    for day in days:
        place = day.number - days[0].number
        is_unobserved[place] = fault not in day.graph.edges and not is_in_merged_zone
        low[place], high[place] = day.ties.ranges.get(fault, (0, 0))
        best[place] = day.ties.best[0].sizes.get(fault, np.nan)
        if day.is_certain(fault):
            certain[place] = np.clip(0, low[place], high[place])  # the size nearest to zero
    return Strip(
        label=f"leak in zone {fault.id}" if is_leak else f"error of meter {fault.id}",
        colour=BLUE if is_leak else RED,
        low=low,
        high=high,
        best=best,
        certain=certain,
        is_unobserved=is_unobserved,
    )
