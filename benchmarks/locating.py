"""How well the methods locate: simulated leaks, readings from EPANET, and L-Town's leak days."""

import time
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import MODENA_SENSORS, SHARED, public, show
from benchmarks.referee import opened
from leaklocus import evaluate, locate, simulate
from numeric.locate import METHODS
from numeric.workers import Workers
from pipework import Network, Sensors, load_network, operating_point, read_inp
from pipework.arrays import Floats
from pipework.model.topology import pipe_graph
from structural import HydraulicModel

LEAK_DAYS = ("p461", "p628", "p866", "p158")
FIVE_SENSORS = "13,16,22,27,30"

MODENA_JUNCTIONS = 268
MODENA_LEAK_LPS = 5.0
MODENA_SAMPLES = 24
# The standard deviations that the Modena trial draws from, which are the default assumptions.
COMMON_DEMAND_ERROR = 0.05
DEMAND_ERROR = 0.1
PRESSURE_NOISE = 0.02
# It draws its demand errors afresh for each sample, and has none in roughness.
AS_DRAWN: dict[str, Any] = {"persistence": 0, "roughness_uncertainty": 0}
MODENA_RUNS: dict[str, dict[str, Any]] = {
    "likelihood, told the true scatter": AS_DRAWN,
    "likelihood, default assumptions": {},
    "correlation": AS_DRAWN | {"method": "correlation"},
}

# The EPANET toolkit's codes for a node's values.
EN_BASEDEMAND = 1
EN_PRESSURE = 11


class LeakDay(NamedTuple):
    detected: bool
    #: In m along pipes, from the best candidate to the leaking pipe's centre.
    distance: float
    seconds: float


class ModenaOutcome(NamedTuple):
    hops: float
    is_in_region: bool
    is_detected: bool
    is_false_alarm: bool


def leak_day(pipe: str, method: str) -> LeakDay:
    """Locate the leak in this pipe of L-Town, from a day's readings and a leak-free day's."""
    start = time.perf_counter()
    network = read_inp(public("L-TOWN"))
    record = SHARED / "ltown" / f"{pipe}_leak.csv"
    reference = SHARED / "ltown" / f"{pipe}_reference.csv"
    found = locate(network, record, reference=reference, method=method)
    seconds = time.perf_counter() - start

    columns = network.columns
    link = network.link_index(pipe)
    from_ends = dijkstra(pipe_graph(network), indices=[columns.start[link], columns.end[link]])
    best = network.node_index(found.candidates[0].node)
    distance = from_ends[:, best].min() + columns.length[link] / 2
    return LeakDay(found.detected, float(distance), seconds)


def two_leak_trials(method: str, trials: int) -> tuple[float, float]:
    """Hanoi, five sensors, no noise, two leaks of 10 to 60 L/s.

    Gives the share found exactly, and the share found up to sets that no readings can separate.
    """
    network = load_network("hanoi")
    model = HydraulicModel(network, Sensors(FIVE_SENSORS), operating_point(network))
    group_of = dict(zip(network.junction_ids, model.exact_verdicts().labels, strict=True))
    random = np.random.default_rng(0)
    exact_count = 0
    equivalent_count = 0
    for _ in range(trials):
        true = [str(id) for id in random.choice(network.junction_ids, 2, replace=False)]
        leaks = dict(zip(true, random.uniform(10, 60, 2).tolist(), strict=True))
        readings = simulate(network, FIVE_SENSORS, leaks=leaks).to_frame()
        found = [leak.node for leak in locate(network, readings, method=method, leaks=2).leaks]
        if {group_of[id] for id in true} == {group_of[id] for id in found}:
            exact_count += 1
        if not model.is_isolable([f"leak:{id}" for id in true], [f"leak:{id}" for id in found]):
            equivalent_count += 1
    return exact_count / trials, equivalent_count / trials


def epanet_record(
    epanet: Callable[..., Any], network: Network, leaks_lps: Floats, random: np.random.Generator
) -> pd.DataFrame:
    """Modena's noisy pressures by EPANET, with these leaks at its junctions."""
    sensors = MODENA_SENSORS.split(",")
    sensor_nodes = [epanet("getnodeindex", id) for id in sensors]
    demands_lps = np.array([junction.demand for junction in network.junctions]) * 1000
    rows = []
    for _ in range(MODENA_SAMPLES):
        common_error = COMMON_DEMAND_ERROR * random.normal()
        own_errors = DEMAND_ERROR * random.normal(size=len(demands_lps))
        outflows = demands_lps * (1 + common_error + own_errors) + leaks_lps
        for node, outflow in enumerate(outflows.tolist(), 1):
            epanet("setnodevalue", node, EN_BASEDEMAND, outflow)
        epanet("initH", 0)
        epanet("runH")
        pressures = [epanet("getnodevalue", node, EN_PRESSURE) for node in sensor_nodes]
        rows.append([pressure + PRESSURE_NOISE * random.normal() for pressure in pressures])
    hours = pd.RangeIndex(MODENA_SAMPLES, name="hour")
    return pd.DataFrame(rows, index=hours, columns=[f"pressure:{id}" for id in sensors])


def modena_trials(trials: Sequence[int]) -> list[list[ModenaOutcome]]:
    """For each trial, the outcome of each of MODENA_RUNS. EPANET gives the readings."""
    network = read_inp(public("Modena"))
    hops = dijkstra(pipe_graph(network, hops=True))
    count = len(network.junctions)
    outcomes = []
    with opened(public("Modena"), 1e-6) as epanet:
        epanet("openH")
        for trial in trials:
            random = np.random.default_rng([2, trial])
            junction = trial % count
            leaks_lps = np.zeros(count)
            leaks_lps[junction] = MODENA_LEAK_LPS
            leaking = epanet_record(epanet, network, leaks_lps, random)
            leak_free = epanet_record(epanet, network, np.zeros(count), random)
            by_run = []
            for options in MODENA_RUNS.values():
                found = locate(network, leaking, **options)
                # These methods share one alarm, and correlation is the quicker way to it.
                alarm_options: dict[str, Any] = options | {"method": "correlation"}
                outcome = ModenaOutcome(
                    hops=hops[junction, network.node_index(found.candidates[0].node)],
                    is_in_region=network.junction_ids[junction] in found.region,
                    is_detected=found.detected,
                    is_false_alarm=locate(network, leak_free, **alarm_options).detected,
                )
                by_run.append(outcome)
            outcomes.append(by_run)
        epanet("closeH")
    return outcomes


def show_side_by_side(network: Any, sensors: str, **options: Any) -> None:
    table = evaluate(network, sensors, **options).to_frame()
    rounded = table.round(2).round({"mean distance [m]": 0})
    show([name.capitalize() for name in table.columns], rounded.to_numpy().tolist())


def show_modena_by_epanet() -> None:
    """Each junction leaks four times."""
    trials = range(4 * MODENA_JUNCTIONS)
    outcomes = Workers(jobs=None).map(modena_trials, trials, batch_size=MODENA_JUNCTIONS // 4)
    by_run = np.array(outcomes, float).transpose(1, 0, 2)
    rows = []
    for name, run in zip(MODENA_RUNS, by_run, strict=True):
        hops = run[:, 0]
        standard_error = hops.std() / len(hops) ** 0.5
        rates = [f"{rate:.1%}" for rate in run.mean(axis=0)[1:]]
        rows.append([name, f"{hops.mean():.2f} ± {standard_error:.2f}", *rates])
    show(["Method", "Mean hops", "In region", "Detected", "False alarms"], rows)


def show_two_leaks() -> None:
    rows = []
    for method in ("likelihood", "genetic"):
        exact, equivalent = two_leak_trials(method, trials=200)
        rows.append([method, f"{exact:.1%}", f"{equivalent:.1%}"])
    show(["Method", "The true junctions", "Or a set that no readings separate from them"], rows)


def show_leak_days() -> None:
    rows = []
    for method in METHODS:
        days = [leak_day(pipe, method) for pipe in LEAK_DAYS]
        cells = [f"{day.distance:.0f} m" + ("" if day.detected else " (no alarm)") for day in days]
        rows.append([method, *cells, f"{max(day.seconds for day in days):.1f}"])
    show(["Method", *LEAK_DAYS, "Longest (s)"], rows)


def show_week_times() -> None:
    """The fourth week of L-Town's simulated year, alone and against the first."""
    network = read_inp(public("L-TOWN"))
    week = 7 * 48
    weeks = pd.read_csv(SHARED / "ltown" / "simulated_year.csv.gz", nrows=4 * week)
    seconds = []
    for reference in (None, weeks[:week]):
        start = time.process_time()
        locate(network, weeks[-week:], reference=reference)
        seconds.append(round(time.process_time() - start, 1))
    show(["No reference (s)", "With a reference (s)"], [seconds])


def main() -> None:
    show_side_by_side(
        "hanoi",
        FIVE_SENSORS,
        trials=310,
        leak_size=100,
        demand_uncertainty=0.02,
        roughness_uncertainty=0.01,
    )
    show_side_by_side(
        public("Modena"),
        MODENA_SENSORS,
        trials=MODENA_JUNCTIONS // 2,
        leak_size=MODENA_LEAK_LPS,
        samples=MODENA_SAMPLES,
        **AS_DRAWN,
    )
    show_modena_by_epanet()
    show_two_leaks()
    show_leak_days()
    show_week_times()
