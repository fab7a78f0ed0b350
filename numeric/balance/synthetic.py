"""Made-up readings with known faults: the built-in example, and trials."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from numeric.balance.hourly import DAY
from pipework.arrays import Floats
from structural.meter_graph import FOUR_ZONE, Fault, MeterGraph


class Event(NamedTuple):
    """A fault from the start of day `first` to that of day `stop`. A size of NaN is an outage."""

    fault: Fault
    first: float
    stop: float
    size: float


FOUR_ZONE_EVENTS = (
    Event(Fault("leak", "3"), 32, 44, 1.5),
    Event(Fault("meter", "4"), 38, 50, 2.0),
    Event(Fault("leak", "1"), 54, 62, 3.0),
    Event(Fault("leak", "2"), 66, 80, 2.0),
    Event(Fault("meter", "2"), 71, 76, np.nan),
)


def household_demands(seconds: Floats, sizes: Floats, rng: np.random.Generator) -> Floats:
    """Samples × zones: two peaks a day, busier weekends, and noise by the day and the sample."""
    day, angle = (seconds // DAY).astype(int), 2 * np.pi * seconds / DAY
    profile = 1 - 0.4 * np.cos(angle - 0.7) - 0.25 * np.cos(2 * angle - 1.3)
    demands = rng.normal(1, 0.03, (len(seconds), len(sizes)))
    demands *= rng.normal(1, 0.015, (day.max() + 1, len(sizes)))[day]
    demands *= (profile * np.where(day % 7 > 4, 1.08, 1))[:, None]
    return demands * sizes


def meter_readings(
    graph: MeterGraph, seconds: Floats, demands: Floats, events: Iterable[Event] = ()
) -> Floats:
    """Samples × meters, for demands by zone. Where there are loops, flows are the least in norm."""
    routes = np.linalg.pinv(graph.residual_matrix()).round(12)
    flows = demands @ routes.T
    for fault, first, stop, size in events:
        during = slice(*np.searchsorted(seconds, [first * DAY, stop * DAY]))
        at = graph.faults.index(fault)
        if fault.kind == "leak":
            flows[during] += size * routes[:, at]
        else:
            flows[during, at - len(graph.zones)] += size
    return flows


def four_zone_readings() -> tuple[Floats, Floats]:
    """The seconds and the L/s of twelve weeks on the paper's site, with `FOUR_ZONE_EVENTS`."""
    seconds = np.arange(0.0, 84 * DAY, 900)
    demands = household_demands(seconds, np.array([12, 8, 5, 6]), np.random.default_rng(0))
    return seconds, meter_readings(MeterGraph(FOUR_ZONE), seconds, demands, FOUR_ZONE_EVENTS)
