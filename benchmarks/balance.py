"""The figures of docs/balance.md: speed, memory, and rates of found faults and false alarms."""

import json
import tempfile
import time
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import SHARED, measure_command
from leaklocus.api.balance import Balance, balance
from leaklocus.render.blocks import Table, as_markdown
from numeric.balance.enumeration import enumerate_fewest
from numeric.balance.explanation import Imbalance
from numeric.balance.fewest import fewest_faults
from numeric.balance.hourly import DAY
from numeric.balance.synthetic import Event, household_demands, meter_readings
from pipework.arrays import Floats
from pipework.records.meters import Meter
from pipework.tables.series import read_series
from structural.meter_graph import Fault, MeterGraph

DISTRICTS = SHARED / "district_flows" / "inflow.csv"
START = pd.Timestamp("2021-01-01")
TRIALS, YEAR = 10, 365


def random_site(zones: int, loops: int, rng: np.random.Generator) -> MeterGraph:
    """Each zone is fed by an earlier one or, one in thirty, by a source. Loops join any two."""
    ends = [(str(rng.integers(k)) if k % 30 else None, str(k)) for k in range(zones)]
    pairs = (rng.choice(zones, 2, replace=False) for _ in range(loops))
    ends += [(str(one), str(other)) for one, other in pairs]
    return MeterGraph(Meter(f"m{k}", *pair) for k, pair in enumerate(ends))


def random_events(
    graph: MeterGraph, use: Floats, count: int, days: range, rng: np.random.Generator
) -> Iterator[Event]:
    """Leaks, meter faults and outages in turn, each for 5 to 20 days.

    A leak is 10% to 100% of its zone's mean use. A meter errs either way by as much of the use of
    the zone that it feeds.
    """
    for at in range(count):
        meter = graph.meters[rng.integers(len(graph.meters))]
        size = rng.uniform(0.1, 1) * use[graph.zones.index(str(meter.end))]
        first = int(rng.integers(days.start, days.stop - 20))
        fault = Fault("meter", meter.id) if at % 3 else Fault("leak", str(meter.end))
        factor = (1, rng.choice([-1, 1]), np.nan)[at % 3]
        yield Event(fault, first, first + int(rng.integers(5, 21)), size * factor)


def frame(graph: MeterGraph, seconds: Floats, flows: Floats) -> pd.DataFrame:
    stamps = pd.Index(START + pd.to_timedelta(seconds, "s"), name="time")
    return pd.DataFrame(flows, stamps, [meter.id for meter in graph.meters])


def one_day() -> Table:
    """Three faults at once, by both solvers."""
    rows = []
    for zones in (4, 10, 20, 40, 82):
        rng = np.random.default_rng(zones)
        graph = random_site(zones, 0, rng)
        faults = [Fault("leak", "2"), Fault("leak", str(zones - 1)), Fault("meter", "m1")]
        excess = graph.fault_matrix(faults) @ [3, 5, -9] + rng.uniform(-0.1, 0.1, zones)
        by_zone = dict(zip(graph.zones, excess.tolist(), strict=True))
        day = Imbalance(graph, by_zone, dict.fromkeys(graph.zones, 0.5))
        started = time.perf_counter()
        ties, _ = fewest_faults(day, 1000)
        middle = time.perf_counter()
        peer = "not run"
        if zones <= 40:
            found = enumerate_fewest(day)
            peer = f"{1000 * (time.perf_counter() - middle):,.0f}"
            if set(map(frozenset, found)) != {frozenset(one.sizes) for one in ties.best}:
                raise AssertionError(f"The solvers disagree on {zones} zones.")
        count = f"{graph.count_structures():.2g}"
        rows.append([zones, count, peer, round(1000 * (middle - started), 1)])
    return Table(["Zones", "Largest structures", "Enumeration (ms)", "leaklocus (ms)"], rows)


def four_years(loops: int, events: int) -> list[Any]:
    """The whole command, from CSV to JSON, on 82 meters read every 15 minutes."""
    rng = np.random.default_rng(0)
    graph = random_site(82 - loops, loops, rng)
    seconds, use = np.arange(0.0, 1461 * DAY, 900), rng.uniform(1, 20, len(graph.zones))
    chosen = list(random_events(graph, use, events, range(YEAR, 1461), rng))
    flows = meter_readings(graph, seconds, household_demands(seconds, use, rng), chosen)
    with tempfile.TemporaryDirectory() as folder:
        meters, readings = Path(folder, "m.csv"), Path(folder, "r.csv")
        pd.DataFrame(graph.meters, columns=["meter", "from", "to"]).to_csv(meters, index=False)
        frame(graph, seconds, flows.round(3)).to_csv(readings)
        taken, memory, answer = measure_command("balance", meters, readings)
    cut = json.dumps(answer).count('"complete": false')
    at_once = sum(e.stop - e.first for e in chosen if e.size == e.size) / (1461 - YEAR)
    return [loops, round(at_once, 1), round(taken), memory, cut]


def score(result: Balance, events: Sequence[Event], use: dict[str, float]) -> Counter[str]:
    """Count days and fault-days after the reference year."""
    tally: Counter[str] = Counter()
    graph = result.structure.graph
    for day in result.days:
        number = day.number + 1 - START.toordinal()
        if number < YEAR or not day.graph.zones:
            continue
        homes = {zone: name for name, zones in day.merged.items() for zone in zones}
        present = [e for e in events if e.first <= number < e.stop and e.size == e.size]
        best = day.ties.best[0].sizes
        if not present:
            tally.update({"sound": 1, "alarm": bool(best)})
            tally["leak alarm"] += any(fault.kind == "leak" for fault in best)
        for fault, _, _, size in present:
            kind, is_large = fault.kind, abs(size) > use[str(graph.edges[fault][1])] / 2
            fault = Fault(kind, homes.get(fault.id, fault.id)) if kind == "leak" else fault
            if fault in day.graph.edges:
                tally.update({kind: 1, f"{kind} tied": fault in day.ties.ranges})
                tally[f"{kind} best"] += fault in best
                tally.update({"large": is_large, "large best": is_large and fault in best})
    return tally


def rates(seconds: Floats, demands: Floats, **options: Any) -> list[str]:
    """Shares over ten random trees of the ten zones, each with 24 events after the first year."""
    tally: Counter[str] = Counter()
    for seed in range(TRIALS):
        rng = np.random.default_rng(seed)
        graph, shuffled = random_site(10, 0, rng), demands[:, rng.permutation(10)]
        use = np.nanmean(shuffled, axis=0)
        events = list(random_events(graph, use, 24, range(YEAR, int(seconds[-1] // DAY)), rng))
        # A gap in a district's record is a gap in its meter's. The meters above it go on working.
        filled = pd.DataFrame(shuffled)
        by_hour = filled.groupby(seconds % (7 * DAY)).transform(
            lambda column: column.interpolate(limit_direction="both")
        )
        flows = meter_readings(graph, seconds, by_hour.to_numpy(), events)
        flows[np.isnan(shuffled)] = np.nan
        readings = frame(graph, seconds, flows)
        result = balance(graph.meters, readings, leak_free="2021-01-01..2021-12-31", **options)
        assert isinstance(result, Balance)
        tally += score(result, events, dict(zip(graph.zones, use, strict=True)))
    shares = [("leak best", "leak"), ("leak tied", "leak"), ("meter best", "meter")]
    shares += [("meter tied", "meter"), ("large best", "large")]
    shares += [("alarm", "sound"), ("leak alarm", "sound")]
    counts = f"{tally['leak']:,} / {tally['meter']:,} / {tally['sound']:,}"
    return [*(f"{tally[part] / tally[whole]:.1%}" for part, whole in shares), counts]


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
    columns = ["Demand and options", "Leak: best", "Leak: tied", "Meter: best", "Meter: tied"]
    columns += ["Large: best", "False alarm", "False leak", "Leak / meter / sound days"]
    rows = [[name, *rates(real.seconds, demands, **options)] for name, demands, options in cases]
    return Table(columns, rows)


def main() -> None:
    print(as_markdown([one_day()]), flush=True)
    columns = ["Loops", "Faults at once", "Time (s)", "Peak memory (MiB)", "Days cut short"]
    rows = [
        four_years(loops, events) for loops, events in [(0, 400), (0, 2000), (6, 400), (6, 2000)]
    ]
    print(as_markdown([Table(columns, rows)]), flush=True)
    print(as_markdown([all_rates()]) if DISTRICTS.exists() else f"No rates: {DISTRICTS} is absent.")
