"""EPANET on a file as it stands, with none of leaklocus in between."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import chdir, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import epanet
import numpy as np

from pipework import Network
from pipework.arrays import Floats

TRIALS, ACCURACY, UNBALANCED = 0, 1, 14
DURATION, HEAD, FLOW = 0, 10, 8
MULTIPLIER, DEMAND = 4, 9
NOT_CONVERGED = 1
TIGHT = (1e-7, 1e-6, 1e-5)


class Project:
    """Calls `EN_<name>`, and keeps the last code."""

    def __init__(self, handle: int) -> None:
        self.handle, self.code = handle, 0

    def __call__(self, name: str, *arguments: Any) -> Any:
        self.code, *results = getattr(epanet, "EN_" + name)(self.handle, *arguments)
        if self.code > 100:
            raise RuntimeError(epanet.EN_geterror(self.code)[1])
        return results[0] if len(results) == 1 else results


@contextmanager
def opened(path: Path, accuracy: float) -> Iterator[Project]:
    with tempfile.TemporaryDirectory() as folder:
        with chdir(folder):
            project = Project(epanet.EN_createproject()[1])
        try:
            project("open", str(path), str(Path(folder, "report")), "")
            project("setstatusreport", 0)
            for option, value in ((TRIALS, 500), (ACCURACY, accuracy), (UNBALANCED, 0)):
                project("setoption", option, value)
            yield project
        finally:
            epanet.EN_deleteproject(project.handle)


@dataclass(frozen=True)
class State:
    """In SI, and in the network's order."""

    heads: Floats
    flows: Floats


def read_state(project: Project, network: Network) -> State:
    nodes = [project("getnodeindex", node.id) - 1 for node in network.nodes]
    links = [project("getlinkindex", link.id) - 1 for link in network.links]
    heads = np.array(project("getnodevalues", HEAD))[nodes] * network.units.size("length")
    return State(
        heads, np.array(project("getlinkvalues", FLOW))[links] * network.units.size("flow")
    )


def epanet_states(
    path: Path, network: Network, times: Sequence[int] = (0,)
) -> tuple[float, list[State]] | None:
    """The tightest accuracy at which every step converges, and the states at these report times."""
    for accuracy in TIGHT:
        with opened(path, accuracy) as project:
            project("settimeparam", DURATION, times[-1])
            project("openH")
            project("initH", 0)
            states = []
            while True:
                time = project("runH")
                if project.code == 1:
                    break
                if time in times:
                    states.append(read_state(project, network))
                if not project("nextH"):
                    break
            project("closeH")
        if len(states) == len(times):
            return accuracy, states
    return None


@dataclass(frozen=True)
class Step:
    """One of EPANET's steps, in SI. `inflows` are the sources'."""

    time: int
    heads: Floats
    inflows: Floats


def epanet_steps(
    path: Path, network: Network, duration: int, accuracy: float, demand_factor: float = 1.0
) -> list[Step]:
    """Every step that EPANET 2.3 takes, up to the first that does not converge."""
    steps = []
    with opened(path, accuracy) as project:
        nodes = [project("getnodeindex", node.id) - 1 for node in network.nodes]
        sources = nodes[len(network.junctions) :]
        project("setoption", MULTIPLIER, project("getoption", MULTIPLIER) * demand_factor)
        project("settimeparam", DURATION, duration)
        project("openH")
        project("initH", 0)
        with suppress(RuntimeError):
            while True:
                time = project("runH")
                if project.code == NOT_CONVERGED:
                    break
                heads = np.array(project("getnodevalues", HEAD))[nodes]
                inflows = np.array(project("getnodevalues", DEMAND))[sources]
                step = Step(
                    time=time,
                    heads=heads * network.units.size("length"),
                    inflows=inflows * network.units.size("flow"),
                )
                steps.append(step)
                if not project("nextH"):
                    break
        project("closeH")
    return steps
