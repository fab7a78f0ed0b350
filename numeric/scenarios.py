"""Readings from a network that differs from its model as the assumptions say."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from numeric.leaks import Leak
from numeric.simulator import Simulator
from numeric.uncertainty import Uncertainty
from pipework import Network, OperatingPoint, Pipe, Sensors
from pipework.network import Floats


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

    def demand_error() -> Floats:
        own = uncertainty.demand * random.normal(size=len(network.junctions))
        return own + uncertainty.common_demand * random.normal()

    simulator, solution, rows = Simulator(network), None, []
    lasting = uncertainty.persistence**0.5 * demand_error()
    for point in points:
        error = lasting + (1 - uncertainty.persistence) ** 0.5 * demand_error()
        solution = simulator.solve(
            replace(point, demands=point.demands * (1 + error)), leaks, solution
        )
        rows.append(solution.readings(sensors))
    return with_noise(np.array(rows), sensors, uncertainty, random)


def with_noise(
    values: Floats, sensors: Sensors, uncertainty: Uncertainty, random: np.random.Generator
) -> Floats:
    return values + uncertainty.noise(values, len(sensors.pressure)) * random.normal(
        size=values.shape
    )
