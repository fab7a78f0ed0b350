"""Readings from a network that differs from its model as the assumptions say."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.leaks import Leak
from numeric.hydraulics.simulator import Simulator
from numeric.locate.baseline import model_readings
from numeric.locate.evidence import Evidence
from numeric.locate.gathering import gather_evidence
from pipework import Network, OperatingPoint, Pipe, Sensors
from pipework.arrays import Floats
from pipework.records.readings import Readings


def scattered_readings(
    network: Network,
    points: Sequence[OperatingPoint],
    sensors: Sensors,
    leaks: Sequence[Leak],
    uncertainty: Uncertainty,
    random: np.random.Generator,
) -> Floats:
    """A row per point, from the nonlinear simulator. Raises NoSolutionError."""
    if uncertainty.roughness:
        factors = np.maximum(
            1 + uncertainty.roughness * random.normal(size=len(network.links)), 0.1
        )
        links = [
            replace(link, roughness=link.roughness * factor) if isinstance(link, Pipe) else link
            for link, factor in zip(network.links, factors.tolist(), strict=True)
        ]
        network = replace(network, links=links)

    count = len(network.junctions)
    simulator, solution, rows = Simulator(network), None, []
    lasting = uncertainty.persistence**0.5 * uncertainty.demand_errors(count, random)
    for point in points:
        error = lasting + (1 - uncertainty.persistence) ** 0.5 * uncertainty.demand_errors(
            count, random
        )
        solution = simulator.solve(
            replace(point, demands=point.demands * (1 + error)), leaks, solution
        )
        rows.append(solution.readings(sensors))
    return uncertainty.with_noise(np.array(rows), len(sensors.pressure), random)


class Records:
    """Simulated records of one network, as evidence. The model's side is worked out once."""

    def __init__(
        self,
        network: Network,
        points: Sequence[OperatingPoint],
        sensors: Sensors,
        uncertainty: Uncertainty,
    ) -> None:
        simulator, times = Simulator(network), np.array([point.time for point in points])
        values = model_readings(simulator, points, sensors)
        self._sound = Readings("the simulated readings", times, sensors, values)
        self._evidence = gather_evidence(simulator, self._sound, uncertainty, points=points)

    def draw(self, leaks: Sequence[Leak], random: np.random.Generator) -> Evidence:
        """Raises NoSolutionError."""
        known, sensors = self._evidence, self._sound.sensors
        values = scattered_readings(
            known.network, known.points, sensors, leaks, known.uncertainty, random
        )
        return known.with_readings(replace(self._sound, values=values))
