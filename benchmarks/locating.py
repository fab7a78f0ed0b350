"""How well the methods locate: simulated leaks, readings from EPANET, and L-Town's leak days."""

import time
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import MODENA_SENSORS, SHARED, public, show
from benchmarks.referee import opened
from leaklocus import evaluate, locate, simulate
from numeric.locate import METHODS
from numeric.workers import Workers
from pipework import Sensors, load_network, operating_point, read_inp
from pipework.model.topology import pipe_graph
from structural import HydraulicModel

LEAK_DAYS = ("p461", "p628", "p866", "p158")
FIVE_SENSORS = "13,16,22,27,30"
# The Modena trial draws its demand errors afresh for each sample, and has none in roughness.
AS_DRAWN: dict[str, Any] = {"persistence": 0, "roughness_uncertainty": 0}
MODENA_RUNS: dict[str, dict[str, Any]] = {
    "likelihood, told the true scatter": AS_DRAWN,
    "likelihood, default assumptions": {},
    "correlation": AS_DRAWN | {"method": "correlation"},
}


def leak_day(pipe: str, method: str) -> tuple[bool, float, float]:
    """Whether it is detected, the metres along pipes to the leaking pipe's centre, and seconds."""
    start, network = time.perf_counter(), read_inp(public("L-TOWN"))
    record, reference = (SHARED / "ltown" / f"{pipe}_{kind}.csv" for kind in ("leak", "reference"))
    found = locate(network, record, reference=reference, method=method)
    seconds, columns, link = time.perf_counter() - start, network.columns, network.link_index(pipe)
    ends = dijkstra(pipe_graph(network), indices=[columns.start[link], columns.end[link]])
    distance = (
        ends[:, network.node_index(found.candidates[0].node)].min() + columns.length[link] / 2
    )
    return found.detected, float(distance), seconds


def two_leak_trials(method: str, trials: int) -> tuple[float, float]:
    """Hanoi, five sensors, no noise, two leaks of 10 to 60 L/s.

    Gives the share found exactly, and the share found up to sets that no readings can separate.
    """
    network, rng, outcomes = load_network("hanoi"), np.random.default_rng(0), []
    model = HydraulicModel(network, Sensors(FIVE_SENSORS), operating_point(network))
    group_of = dict(zip(network.junction_ids, model.exact_verdicts().labels, strict=True))
    for _ in range(trials):
        true = [str(id) for id in rng.choice(network.junction_ids, 2, replace=False)]
        leaks = dict(zip(true, rng.uniform(10, 60, 2).tolist(), strict=True))
        readings = simulate(network, FIVE_SENSORS, leaks=leaks).to_frame()
        found = [leak.node for leak in locate(network, readings, method=method, leaks=2).leaks]
        is_exact = {group_of[id] for id in true} == {group_of[id] for id in found}
        these, those = ([f"leak:{id}" for id in ids] for ids in (true, found))
        outcomes.append((is_exact, not model.is_isolable(these, those)))
    exact, equivalent = np.mean(outcomes, axis=0)
    return float(exact), float(equivalent)


def modena_trials(trials: Sequence[int]) -> list[list[list[float]]]:
    """By trial and run: hops, in region, detected, false alarm. EPANET gives the readings."""
    network, sensors = read_inp(public("Modena")), MODENA_SENSORS.split(",")
    hops, count = dijkstra(pipe_graph(network, hops=True)), len(network.junctions)
    demands, outcomes = np.array([junction.demand for junction in network.junctions]) * 1000, []
    with opened(public("Modena"), 1e-6) as epanet:
        gauges = [epanet("getnodeindex", id) for id in sensors]
        epanet("openH")

        def record(leak: np.ndarray, rng: np.random.Generator) -> pd.DataFrame:
            rows = []
            for _ in range(24):
                drawn = demands * (1 + 0.05 * rng.normal() + 0.1 * rng.normal(size=count)) + leak
                for node, demand in enumerate(drawn.tolist(), 1):
                    epanet("setnodevalue", node, 1, demand)
                epanet("initH", 0)
                epanet("runH")
                rows.append(
                    [epanet("getnodevalue", gauge, 11) + 0.02 * rng.normal() for gauge in gauges]
                )
            return pd.DataFrame(
                rows, pd.RangeIndex(24, name="hour"), [f"pressure:{id}" for id in sensors]
            )

        for trial in trials:
            rng, junction = np.random.default_rng([2, trial]), trial % count
            leaking, sound = (
                record(5.0 * (np.arange(count) == junction), rng),
                record(np.zeros(count), rng),
            )
            row = []
            for options in MODENA_RUNS.values():
                found = locate(network, leaking, **options)
                missed = hops[junction, network.node_index(found.candidates[0].node)]
                quickest: dict[str, Any] = options | {"method": "correlation"}
                alarm = locate(network, sound, **quickest).detected
                row.append(
                    [missed, network.junction_ids[junction] in found.region, found.detected, alarm]
                )
            outcomes.append(row)
        epanet("closeH")
    return outcomes


def side_by_side(network: Any, sensors: str, **options: Any) -> None:
    table = evaluate(network, sensors, **options).to_frame()
    rounded = table.round(2).round({"mean distance [m]": 0})
    show([name.capitalize() for name in table.columns], rounded.to_numpy().tolist())


def main() -> None:
    side_by_side(
        "hanoi",
        FIVE_SENSORS,
        trials=310,
        leak_size=100,
        demand_uncertainty=0.02,
        roughness_uncertainty=0.01,
    )
    side_by_side(public("Modena"), MODENA_SENSORS, trials=134, leak_size=5, samples=24, **AS_DRAWN)
    found = np.array(Workers(None).map(modena_trials, range(4 * 268), 67), float)
    rows = [
        [
            name,
            f"{run[:, 0].mean():.2f} ± {run[:, 0].std() / len(run) ** 0.5:.2f}",
            *(f"{x:.1%}" for x in run.mean(axis=0)[1:]),
        ]
        for name, run in zip(MODENA_RUNS, found.transpose(1, 0, 2), strict=True)
    ]
    show(["Method", "Mean hops", "In region", "Detected", "False alarms"], rows)
    rows = [[m, *(f"{x:.1%}" for x in two_leak_trials(m, 200))] for m in ("likelihood", "genetic")]
    show(["Method", "The true junctions", "Or a set that no readings separate from them"], rows)
    rows = []
    for method in METHODS:
        days = [leak_day(pipe, method) for pipe in LEAK_DAYS]
        cells = [f"{metres:.0f} m" + ("" if seen else " (no alarm)") for seen, metres, _ in days]
        rows.append([method, *cells, f"{max(day[2] for day in days):.1f}"])
    show(["Method", *LEAK_DAYS, "Longest (s)"], rows)
