"""The simulator and its sensitivities, beside EPANET's C solver and the usual WNTR loop."""

import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import best_cpu_seconds, public, show
from benchmarks.referee import Project, opened, read_state
from benchmarks.synthetic import spread_ids, street_grid
from numeric import Sensitivities, Simulator
from pipework import Network, Sensors, operating_point, read_inp, write_inp

# EPANET's tightest accuracy that all these networks reach.
ACCURACY, BASE_DEMAND, FRESH_FLOWS = 1e-5, 1, 10


def _solve_afresh(epanet: Project) -> None:
    epanet("openH")
    epanet("initH", FRESH_FLOWS)
    epanet("runH")
    epanet("closeH")


def cold_solve(path: Path) -> list[object]:
    """From a model in memory: the ordering, the set-up and every iteration."""
    network = read_inp(path)
    point = operating_point(network)
    exact = Simulator(network, 1e-12).solve(point)
    with opened(path, ACCURACY) as epanet:
        theirs = ours = np.inf
        for _ in range(30):  # in turn, so that both meet the same load
            theirs = min(theirs, best_cpu_seconds(partial(_solve_afresh, epanet)))
            ours = min(ours, best_cpu_seconds(lambda: Simulator(network).solve(point)))
        heads = read_state(epanet, network).heads, Simulator(network).solve(point).heads
    errors = [f"{np.nanmax(np.abs(found - exact.heads)):.0e}" for found in heads]
    milliseconds = [round(1000 * seconds, 1) for seconds in (theirs, ours)]
    return [path.stem, *milliseconds, round(ours / theirs, 2), *errors]


def sensitivity_matrix(name: str) -> list[object]:
    """For 33 sensors. Each side starts from its own solved, leak-free state."""
    network = read_inp(public(name))
    sensors, solution = (
        Sensors(spread_ids(network, 33)),
        Simulator(network).solve(operating_point(network)),
    )
    ours = best_cpu_seconds(lambda: Sensitivities(solution, sensors).leak, 50)
    leak = 1e-3 / network.units.size("flow")
    with opened(public(name), ACCURACY) as epanet:
        epanet("openH")
        epanet("initH", FRESH_FLOWS)
        epanet("runH")
        gauges = [epanet("getnodeindex", id) for id in sensors.pressure]
        start = time.process_time()
        for node in range(1, len(network.junctions) + 1):
            demand = epanet("getnodevalue", node, BASE_DEMAND)
            epanet("setnodevalue", node, BASE_DEMAND, demand + leak)
            epanet("runH")
            for gauge in gauges:
                epanet("getnodevalue", gauge, 11)
            epanet("setnodevalue", node, BASE_DEMAND, demand)
        theirs = time.process_time() - start
        epanet("closeH")
    wntr = _wntr_seconds_per_leak(name, network) * len(network.junctions)
    return [name, round(1000 * ours, 2), round(theirs, 2), round(theirs / ours), round(wntr)]


def _wntr_seconds_per_leak(name: str, network: Network, leaks: int = 10) -> float:
    import wntr

    model = wntr.network.WaterNetworkModel(str(public(name)))
    model.options.time.duration = 0
    with tempfile.TemporaryDirectory() as folder:
        start = time.process_time()
        for id in spread_ids(network, leaks):
            demands = model.get_node(id).demand_timeseries_list
            demands.append((1e-3, None))
            wntr.sim.EpanetSimulator(model).run_sim(str(Path(folder, "leak")))
            demands.pop()
        return (time.process_time() - start) / leaks


def show_cold_solves() -> None:
    columns = [
        "Network",
        "EPANET (ms)",
        "leaklocus (ms)",
        "Ratio",
        "Its head error (m)",
        "Ours (m)",
    ]
    with tempfile.TemporaryDirectory() as folder:
        streets = Path(folder, "streets-10k.inp")
        write_inp(street_grid(10_000), streets)
        paths = [public("L-TOWN"), public("Net6"), public("NJ1"), streets]
        show(columns, [cold_solve(path) for path in paths])


def main() -> None:
    show_cold_solves()
    columns = ["Network", "leaklocus (ms)", "EPANET loop (s)", "Times faster", "WNTR loop (s)"]
    show(columns, [sensitivity_matrix(name) for name in ("L-TOWN", "Net6")])
