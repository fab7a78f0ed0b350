"""Readings from a network that differs from its model as the assumptions say."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from numeric.detection.study import Study
from numeric.hydraulics.leaks import Leak
from numeric.hydraulics.simulator import Simulator
from numeric.locate.baseline import model_readings
from numeric.locate.evidence import Evidence
from numeric.locate.gathering import gather_evidence
from pipework import Network, Pipe
from pipework.arrays import Floats
from pipework.records.readings import Readings

# Cuts off the normal law's far tail, where a pipe's roughness would reach zero or less.
_LEAST_ROUGHNESS_FACTOR = 0.1


def scattered_readings(study: Study, leaks: Sequence[Leak], random: np.random.Generator) -> Floats:
    """A row per sample, from the nonlinear simulator. Raises NoSolutionError."""
    network = study.network
    sensors = study.sensors
    uncertainty = study.uncertainty
    if uncertainty.roughness:
        network = _with_roughness_errors(network, uncertainty.roughness, random)
    simulator = Simulator(network)
    junction_count = len(network.junctions)
    # The demand error's variance is shared between a part that lasts and one drawn afresh.
    lasting_weight = uncertainty.persistence**0.5
    fresh_weight = (1 - uncertainty.persistence) ** 0.5
    lasting_errors = lasting_weight * uncertainty.demand_errors(junction_count, random)
    rows = []
    solution = None
    for point in study.span.sample_points():
        errors = lasting_errors + fresh_weight * uncertainty.demand_errors(junction_count, random)
        actual_point = replace(point, demands=point.demands * (1 + errors))
        solution = simulator.solve(actual_point, leaks, start=solution)
        rows.append(solution.readings(sensors))
    return uncertainty.with_noise(np.array(rows), len(sensors.pressure), random)


def _with_roughness_errors(
    network: Network, relative_deviation: float, random: np.random.Generator
) -> Network:
    errors = relative_deviation * random.normal(size=len(network.links))
    factors = np.maximum(1 + errors, _LEAST_ROUGHNESS_FACTOR)
    links = [
        replace(link, roughness=link.roughness * factor) if isinstance(link, Pipe) else link
        for link, factor in zip(network.links, factors.tolist(), strict=True)
    ]
    return replace(network, links=links)


class Records:
    """Simulated records of one study, as evidence. The model's side is worked out once."""

    def __init__(self, study: Study) -> None:
        self._study = study
        simulator = Simulator(study.network)
        points = study.span.sample_points()
        self._leak_free = Readings(
            name="the simulated readings",
            times=np.array([point.time for point in points]),
            sensors=study.sensors,
            values=model_readings(simulator, points, study.sensors),
        )
        evidence = gather_evidence(simulator, self._leak_free, study.uncertainty, points=points)
        # The tanks stay at the points' levels, as if those were read.
        self._evidence = replace(evidence, unread_tanks=())

    def draw(self, leaks: Sequence[Leak], random: np.random.Generator) -> Evidence:
        """A record with these leaks, and with errors of its own. Raises NoSolutionError."""
        values = scattered_readings(self._study, leaks, random)
        return self._evidence.with_readings(replace(self._leak_free, values=values))
