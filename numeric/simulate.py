"""A network's states over a period, and what its sensors would read."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.leaks import AnyLeak
from numeric.hydraulics.runs import simulate_period
from numeric.hydraulics.simulator import Simulator
from numeric.hydraulics.solution import Solution
from pipework import Network, Sensors
from pipework.arrays import Floats
from pipework.notices import Notice
from pipework.progress import Progress, silent


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedRecord:
    """Arrays in SI units, with a row per time."""

    heads: Floats
    flows: Floats
    leak_flows: Floats
    #: The columns are the sensors' pressures, flows, tank levels and metered demands, in turn.
    readings: Floats
    last_solution: Solution
    #: The operating points' warnings and the solutions' first notice of each type, as they arose.
    warnings: tuple[Notice | str, ...]


def simulate_record(
    network: Network,
    times: Sequence[int],
    *,
    leaks: Sequence[AnyLeak],
    sensors: Sensors,
    noise: Uncertainty,
    as_steps: bool,
    seed: int = 0,
    progress: Progress = silent,
) -> SimulatedRecord:
    """Solve at these rising times, in seconds. Raises NoSolutionError.

    With `as_steps`, each time ends a step of the clock.
    Of `noise` only the sensors' own is used, and only on the readings of pressure and flow.
    """
    tanks = [network.node_index(id) for id in sensors.level]
    metered_junctions = [network.node_index(id) for id in sensors.demand]
    # A whole solution is large, so only these parts of each are kept.
    heads = []
    flows = []
    leak_flows = []
    readings = []
    boundary_readings = []
    warnings = _Warnings()
    for solution in simulate_period(Simulator(network), times, leaks, as_steps=as_steps):
        heads.append(solution.heads)
        flows.append(solution.flows)
        leak_flows.append(solution.leak_flows)
        readings.append(solution.readings(sensors))
        levels = solution.pressures[tanks]
        boundary_readings.append(np.append(levels, solution.point.demands[metered_junctions]))
        warnings.add_those_of(solution)
        progress(len(heads), len(times))

    random = np.random.default_rng(seed)
    noisy_readings = noise.with_noise(np.array(readings), len(sensors.pressure), random)
    return SimulatedRecord(
        heads=np.array(heads),
        flows=np.array(flows),
        leak_flows=np.array(leak_flows),
        readings=np.hstack([noisy_readings, np.array(boundary_readings)]),
        last_solution=solution,
        warnings=warnings.in_order(),
    )


class _Warnings:
    """Gathers the warnings of many solutions without repeats."""

    def __init__(self) -> None:
        self._first: dict[type[Notice] | str, Notice | str] = {}

    def add_those_of(self, solution: Solution) -> None:
        for warning in solution.point.warnings:
            self._first.setdefault(warning, warning)
        # A notice tends to recur at every step, and its first time is enough.
        for notice in solution.notices:
            self._first.setdefault(type(notice), notice)

    def in_order(self) -> tuple[Notice | str, ...]:
        return tuple(self._first.values())
