"""The figures of docs/balance.md: speed, memory, and rates of found faults and false alarms."""

import math
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import SHARED, measure_command
from leaklocus.api.balance import balance
from leaklocus.render.blocks import Table, as_markdown
from leaklocus.results.balance import Balance
from numeric.balance.days import Day
from numeric.balance.enumeration import enumerate_fewest
from numeric.balance.explanation import Imbalance
from numeric.balance.fewest import fewest_faults
from numeric.balance.synthetic import Event, household_demands, meter_readings
from pipework.arrays import Floats
from pipework.model.units import DAY
from pipework.records.meters import Meter
from pipework.tables.series import read_series
from structural.meter_graph import Fault, MeterGraph

DISTRICTS = SHARED / "district_flows" / "inflow.csv"
START = pd.Timestamp("2021-01-01")
YEAR = 365
FOUR_YEARS = 1461
TRIALS = 10
EVENTS_PER_TRIAL = 24
ZONES_PER_SOURCE = 30
SHORTEST_EVENT_DAYS = 5
LONGEST_EVENT_DAYS = 20
# The enumeration takes seconds for a day at this size.
MOST_ZONES_ENUMERATED = 40
# Each column of the table of rates: its title, what is counted, and what that is a share of.
RATES = [
    ("Leak: best", "leak best", "leak"),
    ("Leak: tied", "leak tied", "leak"),
    ("Meter: best", "meter best", "meter"),
    ("Meter: tied", "meter tied", "meter"),
    ("Large: best", "large best", "large"),
    ("False alarm", "false alarm", "fault-free"),
    ("False leak", "false leak", "fault-free"),
]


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
    graph: MeterGraph, use: Floats, count: int, days: range, rng: np.random.Generator
) -> Iterator[Event]:
    """Leaks, meter faults and outages in turn.

    A leak is 10% to 100% of its zone's mean use. A meter errs either way by as much of the use of
    the zone that it feeds.
    """
    for number in range(count):
        meter = graph.meters[rng.integers(len(graph.meters))]
        zone = str(meter.end)
        size = rng.uniform(0.1, 1) * use[graph.zones.index(zone)]
        first = int(rng.integers(days.start, days.stop - LONGEST_EVENT_DAYS))
        sign = rng.choice([-1, 1])
        stop = first + int(rng.integers(SHORTEST_EVENT_DAYS, LONGEST_EVENT_DAYS + 1))
        leak = Event(Fault("leak", zone), first, stop, size)
        meter_fault = Event(Fault("meter", meter.id), first, stop, size * sign)
        outage = Event(Fault("meter", meter.id), first, stop, np.nan)
        yield (leak, meter_fault, outage)[number % 3]


def without_outages(events: Sequence[Event]) -> list[Event]:
    return [event for event in events if not math.isnan(event.size)]


def as_frame(graph: MeterGraph, seconds: Floats, flows: Floats) -> pd.DataFrame:
    stamps = pd.Index(START + pd.to_timedelta(seconds, "s"), name="time")
    return pd.DataFrame(flows, stamps, [meter.id for meter in graph.meters])


def day_with_three_faults(zones: int) -> Imbalance:
    rng = np.random.default_rng(zones)
    graph = random_site(zones, loops=0, rng=rng)
    faults = [Fault("leak", "2"), Fault("leak", str(zones - 1)), Fault("meter", "m1")]
    excess = graph.fault_matrix(faults) @ [3, 5, -9] + rng.uniform(-0.1, 0.1, zones)
    by_zone = dict(zip(graph.zones, excess.tolist(), strict=True))
    return Imbalance(graph, by_zone, tolerance=dict.fromkeys(graph.zones, 0.5))


def one_day() -> Table:
    """Three faults at once, by both solvers."""
    rows = []
    for zones in (4, 10, 20, 40, 82):
        day = day_with_three_faults(zones)
        started = time.perf_counter()
        ties, _ = fewest_faults(day, cap=1000)
        own_ms = round(1000 * (time.perf_counter() - started), 1)
        peer_ms = "not run"
        if zones <= MOST_ZONES_ENUMERATED:
            started = time.perf_counter()
            enumerated = enumerate_fewest(day)
            peer_ms = f"{1000 * (time.perf_counter() - started):,.0f}"
            if set(map(frozenset, enumerated)) != {frozenset(one.sizes) for one in ties.best}:
                raise AssertionError(f"The solvers disagree on {zones} zones.")
        rows.append([zones, f"{day.graph.count_structures():.2g}", peer_ms, own_ms])
    return Table(["Zones", "Largest structures", "Enumeration (ms)", "leaklocus (ms)"], rows)


def four_years(loops: int, event_count: int) -> list[Any]:
    """The whole command, from CSV to JSON, on 82 meters read every 15 minutes."""
    rng = np.random.default_rng(0)
    graph = random_site(82 - loops, loops, rng)
    seconds = np.arange(0.0, FOUR_YEARS * DAY, 15 * 60)
    use = rng.uniform(1, 20, len(graph.zones))
    event_days = range(YEAR, FOUR_YEARS)
    events = list(random_events(graph, use, event_count, event_days, rng))
    flows = meter_readings(graph, seconds, household_demands(seconds, use, rng), events)
    with tempfile.TemporaryDirectory() as folder:
        meters = Path(folder, "meters.csv")
        readings = Path(folder, "readings.csv")
        pd.DataFrame(graph.meters, columns=["meter", "from", "to"]).to_csv(meters, index=False)
        as_frame(graph, seconds, flows.round(3)).to_csv(readings)
        seconds_taken, memory, answer = measure_command("balance", meters, readings)
    days_cut_short = sum(not day["complete"] for day in answer["days"])
    fault_days = sum(event.stop - event.first for event in without_outages(events))
    faults_at_once = round(fault_days / len(event_days), 1)
    return [loops, faults_at_once, round(seconds_taken), memory, days_cut_short]


def score(result: Balance, events: Sequence[Event], use: dict[str, float]) -> Counter[str]:
    """Count days and fault-days after the reference year."""
    tally: Counter[str] = Counter()
    faults = without_outages(events)
    for day in result.days:
        number = day.number + 1 - START.toordinal()
        if number < YEAR or not day.graph.zones:
            continue
        best = day.ties.best[0].sizes
        present = [event for event in faults if event.first <= number < event.stop]
        if not present:
            tally["fault-free"] += 1
            tally["false alarm"] += bool(best)
            tally["false leak"] += any(fault.kind == "leak" for fault in best)
        for event in present:
            fault = as_seen_on(day, event.fault)
            if fault not in day.graph.edges:  # an outage hides it
                continue
            tally[fault.kind] += 1
            tally[f"{fault.kind} tied"] += fault in day.ties.ranges
            tally[f"{fault.kind} best"] += fault in best
            _, zone = result.structure.graph.edges[event.fault]
            if abs(event.size) > use[str(zone)] / 2:
                tally["large"] += 1
                tally["large best"] += fault in best
    return tally


def as_seen_on(day: Day, fault: Fault) -> Fault:
    """A leak in a zone that has merged counts for the merged zone."""
    for merged_zone, members in day.merged.items():
        if fault.kind == "leak" and fault.id in members:
            return Fault("leak", merged_zone)
    return fault


def trial(seed: int, seconds: Floats, districts: Floats, **options: Any) -> Counter[str]:
    """The districts' demands on one random tree, with events after the first year."""
    rng = np.random.default_rng(seed)
    zones = districts.shape[1]
    graph = random_site(zones, loops=0, rng=rng)
    demands = districts[:, rng.permutation(zones)]
    use = np.nanmean(demands, axis=0)
    event_days = range(YEAR, int(seconds[-1] // DAY))
    events = list(random_events(graph, use, EVENTS_PER_TRIAL, event_days, rng))
    # A gap in a district's record is a gap in its meter's. The meters above it go on working.
    by_hour_of_week = pd.DataFrame(demands).groupby(seconds % (7 * DAY))
    filled = by_hour_of_week.transform(lambda column: column.interpolate(limit_direction="both"))
    flows = meter_readings(graph, seconds, filled.to_numpy(), events)
    flows[np.isnan(demands)] = np.nan
    readings = as_frame(graph, seconds, flows)
    result = balance(graph.meters, readings, leak_free="2021-01-01..2021-12-31", **options)
    assert isinstance(result, Balance)
    return score(result, events, dict(zip(graph.zones, use, strict=True)))


def rates(seconds: Floats, districts: Floats, **options: Any) -> list[str]:
    """The shares in `RATES` over all trials, and the numbers of days behind them."""
    tally: Counter[str] = Counter()
    for seed in range(TRIALS):
        tally += trial(seed, seconds, districts, **options)
    shares = [f"{tally[part] / tally[whole]:.1%}" for _, part, whole in RATES]
    return [*shares, f"{tally['leak']:,} / {tally['meter']:,} / {tally['fault-free']:,}"]


def all_rates() -> Table:
    real = read_series(DISTRICTS)
    use = np.nanmean(real.values, axis=0)
    steady = household_demands(real.seconds, use, np.random.default_rng(0))
    cases: list[tuple[str, Floats, dict[str, Any]]] = [
        ("Real, defaults", real.values, {}),
        ("Real, drift 60", real.values, {"drift": 60}),
        ("Real, drift 60, model night", real.values, {"drift": 60, "model": "night"}),
        ("Real, model night", real.values, {"model": "night"}),
        ("Real, choose yesterday", real.values, {"choose": "yesterday"}),
        ("Real, choose l1", real.values, {"choose": "l1"}),
        ("Real, false alarms 0.01%", real.values, {"false_alarms": 1e-4}),
        ("Made-up steady demand, defaults", steady, {}),
    ]
    titles = [title for title, _, _ in RATES]
    rows = [[name, *rates(real.seconds, demands, **options)] for name, demands, options in cases]
    return Table(["Demand and options", *titles, "Leak / meter / fault-free days"], rows)


def long_records() -> Table:
    columns = ["Loops", "Faults at once", "Time (s)", "Peak memory (MiB)", "Days cut short"]
    rows = [four_years(loops, event_count) for loops in (0, 6) for event_count in (400, 2000)]
    return Table(columns, rows)


def main() -> None:
    print(as_markdown([one_day()]), flush=True)
    print(as_markdown([long_records()]), flush=True)
    if DISTRICTS.exists():
        print(as_markdown([all_rates()]))
    else:
        print(f"No rates: {DISTRICTS} is absent.")
