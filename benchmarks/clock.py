"""The clock beside EPANET: tank levels over a day, and the time that a long run takes."""

import tempfile
from collections.abc import Sequence
from contextlib import chdir
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.common import SHARED, best_cpu_seconds, public, show
from benchmarks.referee import DURATION, HEAD, NOT_CONVERGED, Project, epanet_steps, opened
from numeric import Simulator, simulate_period
from pipework import Network, Tank, operating_points, read_inp
from pipework.arrays import Floats
from pipework.model.units import DAY

ACCURACIES = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3)
# The accuracy at which EPANET is timed: the tightest that all these networks reach.
TIMED_ACCURACY = 1e-5
TIMED_DAYS = {"L-TOWN": 7, "Net6": 4, "C-Town": 7}


def epanet_23_heads(path: Path, network: Network, times: Sequence[int]) -> Floats | None:
    """The sources' heads, at the tightest accuracy at which every step converges."""
    for accuracy in ACCURACIES:
        try:
            steps = epanet_steps(path, network, times[-1], accuracy)
        except RuntimeError:
            return None
        heads = [step.heads[len(network.junctions) :] for step in steps if step.time in times]
        if len(heads) == len(times):
            return np.array(heads)
    return None


def epanet_22_heads(path: Path, network: Network, times: Sequence[int]) -> Floats | None:
    """The same from EPANET 2.2, which WNTR holds."""
    from wntr.epanet.exceptions import EpanetException

    for accuracy in ACCURACIES:
        try:
            heads = _epanet_22_run(path, network, times, accuracy)
        except EpanetException:
            continue
        if len(heads) == len(times):
            return np.array(heads) * network.units.size("length")
    return None


def _epanet_22_run(
    path: Path, network: Network, times: Sequence[int], accuracy: float
) -> list[list[float]]:
    from ctypes import c_double

    from wntr.epanet.toolkit import ENepanet

    heads = []
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        epanet = ENepanet(version=2.2)
        epanet.ENopen(str(path), "report", "")
        try:
            for option, value in ((0, 500), (1, accuracy)):  # trials, accuracy
                epanet.ENlib.EN_setoption(epanet._project, option, c_double(value))
            epanet.ENsettimeparam(DURATION, times[-1])
            sources = [epanet.ENgetnodeindex(source.id) for source in network.sources]
            epanet.ENopenH()
            epanet.ENinitH(0)
            while True:
                time = epanet.ENrunH()
                if epanet.errcode == NOT_CONVERGED:
                    break
                if time in times:
                    heads.append([epanet.ENgetnodevalue(source, HEAD) for source in sources])
                if not epanet.ENnextH():
                    break
            epanet.ENcloseH()
        finally:
            epanet.ENclose()
    return heads


def level_differences(path: Path, network: Network) -> list[float]:
    """The largest difference over a day, in m, from 2.3 and from 2.2. NaN where one has no run."""
    times = range(0, DAY + 1, max(network.times.report_step, 3600))
    ours = np.array([point.source_heads for point in operating_points(network, times)])
    runs = (epanet_23_heads(path, network, times), epanet_22_heads(path, network, times))
    return [np.nan if run is None else float(np.abs(ours - run).max()) for run in runs]


def _run_epanet(epanet: Project) -> None:
    epanet("openH")
    epanet("initH", 10)
    epanet("runH")
    while epanet("nextH"):
        epanet("runH")
    epanet("closeH")


def _run_ours(network: Network, duration: int) -> None:
    times = range(0, duration + 1, network.times.report_step)
    for _ in simulate_period(Simulator(network), times):
        pass


def long_run(name: str, days: int) -> list[object]:
    """From a model in memory, set-up included."""
    network = read_inp(public(name))
    theirs = ours = np.inf
    with opened(public(name), TIMED_ACCURACY) as epanet:
        epanet("settimeparam", DURATION, days * DAY)
        for _ in range(5):  # in turn, so that both meet the same load
            theirs = min(theirs, best_cpu_seconds(partial(_run_epanet, epanet)))
            ours = min(ours, best_cpu_seconds(partial(_run_ours, network, days * DAY)))
    return [name, days, round(theirs, 2), round(ours, 2), round(ours / theirs, 1)]


def known_boundaries(name: str) -> list[object]:
    """Microseconds a state, for a week's operating points at quarter-hour steps."""
    network = read_inp(public(name))
    points = operating_points(network, range(0, 7 * DAY, 900))
    simulator = Simulator(network)

    def one_by_one() -> None:
        solution = None
        for point in points:
            solution = simulator.solve(point, start=solution)

    alone = best_cpu_seconds(one_by_one, 3) / len(points)
    together = best_cpu_seconds(partial(simulator.solve_many, points), 3) / len(points)
    return [name, len(network.links), round(1e6 * alone), round(1e6 * together)]


def show_times() -> None:
    columns = ["Network", "Days", "EPANET (s)", "leaklocus (s)", "Ratio"]
    show(columns, [long_run(name, days) for name, days in TIMED_DAYS.items()])
    columns = ["Network", "Links", "One by one (µs)", "At once (µs)"]
    show(columns, [known_boundaries(name) for name in ("Net1", "Net3", "C-Town", "L-TOWN")])


def main() -> None:
    rows = []
    for path in sorted((SHARED / "networks").glob("*.inp"), key=lambda path: path.stem.lower()):
        network = read_inp(path)
        if any(isinstance(source, Tank) for source in network.sources):
            differences = level_differences(path, network)
            rows.append([path.stem, *(round(1000 * each, 1) for each in differences)])
    show(["Network", "From EPANET 2.3 (mm)", "From EPANET 2.2 (mm)"], rows)
    show_times()
