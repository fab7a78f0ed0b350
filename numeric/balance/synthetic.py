"""Made-up readings with known faults: the built-in example, and trials."""

from collections.abc import Iterable
from datetime import datetime
from typing import NamedTuple

import numpy as np

from pipework.arrays import Floats
from pipework.model.units import DAY
from pipework.tables.series import Column, Series
from structural.meter_graph import FOUR_ZONE, Fault, MeterGraph

# Made up to look like households' demand, and fitted to no data. All are shares of the mean.
_SAMPLE_SCATTER = 0.03
_DAILY_SCATTER = 0.015
_WEEKEND_FACTOR = 1.08
_FRIDAY = 4


class Event(NamedTuple):
    """A fault from the start of day `first` to that of day `stop`. A size of NaN is an outage."""

    fault: Fault
    first: float
    stop: float
    size: float


FOUR_ZONE_EVENTS = (
    Event(Fault("leak", "3"), first=32, stop=44, size=1.5),
    Event(Fault("meter", "4"), first=38, stop=50, size=2.0),
    Event(Fault("leak", "1"), first=54, stop=62, size=3.0),
    Event(Fault("leak", "2"), first=66, stop=80, size=2.0),
    Event(Fault("meter", "2"), first=71, stop=76, size=np.nan),
)


def household_demands(seconds: Floats, mean_use: Floats, rng: np.random.Generator) -> Floats:
    """Samples × zones: two peaks a day, busier weekends, and noise by the day and the sample."""
    day = (seconds // DAY).astype(int)
    angle = 2 * np.pi * seconds / DAY
    daily_profile = 1 - 0.4 * np.cos(angle - 0.7) - 0.25 * np.cos(2 * angle - 1.3)
    weekly_profile = daily_profile * np.where(day % 7 > _FRIDAY, _WEEKEND_FACTOR, 1)
    factors = rng.normal(1, _SAMPLE_SCATTER, (len(seconds), len(mean_use)))
    factors *= rng.normal(1, _DAILY_SCATTER, (day.max() + 1, len(mean_use)))[day]
    factors *= weekly_profile[:, None]
    return factors * mean_use


def meter_readings(
    graph: MeterGraph, seconds: Floats, demands: Floats, events: Iterable[Event] = ()
) -> Floats:
    """Samples × meters, for demands by zone. Where there are loops, flows are the least in norm."""
    # Meters × zones. Rounding makes it exactly 0 or 1 on a tree.
    flow_per_demand = np.linalg.pinv(graph.residual_matrix()).round(12)
    flows = demands @ flow_per_demand.T
    meter_ids = [meter.id for meter in graph.meters]
    for event in events:
        during = slice(*np.searchsorted(seconds, [event.first * DAY, event.stop * DAY]))
        if event.fault.kind == "leak":
            flows[during] += event.size * flow_per_demand[:, graph.zones.index(event.fault.id)]
        else:
            flows[during, meter_ids.index(event.fault.id)] += event.size
    return flows


def four_zone_readings() -> Series:
    """Twelve weeks of readings every 15 minutes on the paper's site, with `FOUR_ZONE_EVENTS`."""
    seconds = np.arange(0.0, 12 * 7 * DAY, 15 * 60)
    mean_use = np.array([12, 8, 5, 6])
    demands = household_demands(seconds, mean_use, np.random.default_rng(0))
    return Series(
        name="built-in readings",
        columns=tuple(Column(meter.id, meter.id, "L/s") for meter in FOUR_ZONE),
        values=meter_readings(MeterGraph(FOUR_ZONE), seconds, demands, FOUR_ZONE_EVENTS),
        seconds=seconds,
        start=datetime(2024, 1, 1),
        warnings=(),
    )
