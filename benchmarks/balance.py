"""The figures of docs/balance.md: speed, memory, and rates of found faults and false alarms."""

import os
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks import balance_ltown, balance_rates
from benchmarks.balance_sites import YEAR, as_frame, random_events, random_site, without_outages
from benchmarks.common import measure_command
from benchmarks.districts import DISTRICT_FLOWS
from leaklocus.render.blocks import Table, as_markdown
from numeric.balance.enumeration import enumerate_fewest
from numeric.balance.explanation import Imbalance
from numeric.balance.fewest import fewest_faults
from numeric.balance.synthetic import household_demands, meter_readings
from pipework.model.units import DAY
from structural.meter_graph import Fault

FOUR_YEARS = 1461
# The enumeration takes seconds for a day at this size.
MOST_ZONES_ENUMERATED = 40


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


def children_cpu_seconds() -> float:
    times = os.times()
    return times.children_user + times.children_system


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
        cpu_before = children_cpu_seconds()
        _, memory, answer = measure_command("balance", meters, readings)
        seconds_taken = children_cpu_seconds() - cpu_before
    days_cut_short = sum(not day["complete"] for day in answer["days"])
    fault_days = sum(event.stop - event.first for event in without_outages(events))
    faults_at_once = round(fault_days / len(event_days), 1)
    return [loops, faults_at_once, round(seconds_taken), memory, days_cut_short]


def long_records() -> Table:
    columns = ["Loops", "Faults at once", "CPU time (s)", "Peak memory (MiB)", "Days cut short"]
    rows = [four_years(loops, event_count) for loops in (0, 6) for event_count in (400, 2000)]
    return Table(columns, rows)


def main() -> None:
    print(as_markdown([one_day()]), flush=True)
    print(as_markdown([long_records()]), flush=True)
    if not DISTRICT_FLOWS.exists():
        print(f"No rates: {DISTRICT_FLOWS} is absent.")
        return
    for table in (
        balance_rates.by_options,
        balance_rates.by_demand,
        balance_rates.lasting_faults,
        balance_rates.short_references,
        balance_ltown.year,
        balance_ltown.bursts,
    ):
        print(as_markdown([table()]), flush=True)
