"""Random meter trees and faults, for the benchmarks of `balance`."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
import pandas as pd

from numeric.balance.synthetic import Event
from pipework.arrays import Floats
from pipework.records.meters import Meter
from structural.meter_graph import Fault, MeterGraph

START = pd.Timestamp("2021-01-01")
YEAR = 365
ZONES_PER_SOURCE = 30
EVENT_DAYS = (5, 20)


def random_site(zones: int, loops: int, rng: np.random.Generator) -> MeterGraph:
    """Each zone is fed by an earlier one or, now and then, by a source. Loops join any two."""
    ends: list[tuple[str | None, str]] = []
    for zone in range(zones):
        upstream = str(rng.integers(zone)) if zone % ZONES_PER_SOURCE else None
        ends.append((upstream, str(zone)))
    for _ in range(loops):
        one, other = rng.choice(zones, 2, replace=False)
        ends.append((str(one), str(other)))
    return MeterGraph(Meter(f"m{number}", *pair) for number, pair in enumerate(ends))


def random_events(
    graph: MeterGraph,
    use: Floats,
    count: int,
    days: range,
    rng: np.random.Generator,
    lengths: tuple[int, int] = EVENT_DAYS,
) -> Iterator[Event]:
    """Leaks, meter faults and outages in turn.

    A leak is 10% to 100% of its zone's mean use. A meter errs either way by as much of the use of
    the zone that it feeds.
    """
    shortest, longest = lengths
    for number in range(count):
        meter = graph.meters[rng.integers(len(graph.meters))]
        zone = str(meter.end)
        size = rng.uniform(0.1, 1) * use[graph.zones.index(zone)]
        first = int(rng.integers(days.start, days.stop - longest))
        sign = rng.choice([-1, 1])
        stop = first + int(rng.integers(shortest, longest + 1))
        leak = Event(Fault("leak", zone), first, stop, size)
        meter_fault = Event(Fault("meter", meter.id), first, stop, size * sign)
        outage = Event(Fault("meter", meter.id), first, stop, np.nan)
        yield (leak, meter_fault, outage)[number % 3]


def without_outages(events: Sequence[Event]) -> list[Event]:
    return [event for event in events if not math.isnan(event.size)]


def as_frame(graph: MeterGraph, seconds: Floats, flows: Floats) -> pd.DataFrame:
    stamps = pd.Index(START + pd.to_timedelta(seconds, "s"), name="time")
    return pd.DataFrame(flows, stamps, [meter.id for meter in graph.meters])
