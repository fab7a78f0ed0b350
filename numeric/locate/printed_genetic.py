"""Meseguer et al.'s search as printed, (5) to (7): junctions and emitter coefficients evolve
together, and the fitness is Pearson's correlation of the pressure residuals with their effect.

The paper gives neither its operators nor the largest coefficient, so those are ours.
"""

from typing import NamedTuple

import numpy as np

from numeric.hydraulics.leaks import Leak
from numeric.locate.correlation import nominal_leak, pearson
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Request
from numeric.locate.leak_sets import representatives
from pipework import NoSolutionError
from pipework.arrays import Floats

# Judgements that balance the chance of missing the best scenario against hydraulic solutions.
_POPULATION_PER_LEAK = 20
_GENERATIONS = 50
# Each gene's junction is drawn afresh at the first rate. At the second, its coefficient is scaled
# by a factor whose natural log has this standard deviation.
_JUMP_RATE = 0.3
_RESIZE_RATE = 0.5
_RESIZE_SPREAD = 0.3
#: The largest coefficient gives so many nominal leaks, at the mean pressure.
_LARGEST_IN_NOMINAL_LEAKS = 2.0
# In m. It keeps that coefficient finite in a network with no pressure.
_LEAST_MEAN_PRESSURE = 1.0

#: Junctions, each with its emitter coefficient in m³/s at 1 m, in order.
Scenario = tuple[tuple[int, float], ...]


class Judged(NamedTuple):
    """`correlation` is minus infinity if the network cannot bear the leaks."""

    scenario: Scenario
    correlation: float
    flows: Floats


def judged(evidence: Evidence, scenario: Scenario) -> Judged:
    ids = evidence.network.junction_ids
    leaks = [Leak(ids[junction], coefficient=coefficient) for junction, coefficient in scenario]
    try:
        response = evidence.with_leaks(leaks)
    except NoSolutionError:
        return Judged(scenario, -np.inf, np.zeros(len(leaks)))
    count = len(evidence.sensors.pressure)
    correlation = pearson(evidence.residual[:count], response.effect[:count, None])[0]
    return Judged(scenario, float(correlation), response.flows)


class PrintedEvolution:
    """`best` keeps the fittest coefficients for each set of junctions that was simulated."""

    def __init__(self, evidence: Evidence, request: Request) -> None:
        self.evidence = evidence
        self.progress = request.progress
        self.random = np.random.default_rng(request.seed)
        self.junctions = representatives(evidence)
        self.length = min(request.leaks, len(self.junctions))
        self.population_size = _POPULATION_PER_LEAK * self.length
        count = len(evidence.network.junctions)
        pressure = np.nanmean([solution.pressures[:count] for solution in evidence.solutions])
        flow = _LARGEST_IN_NOMINAL_LEAKS * nominal_leak(evidence, request)
        self.largest_coefficient = flow / max(float(pressure), _LEAST_MEAN_PRESSURE) ** 0.5
        self.best: dict[tuple[int, ...], Judged] = {}
        self.simulated = 0

    def run(self) -> int:
        """Evolve, and say for how many generations."""
        newcomers = [self._completed({}) for _ in range(self.population_size)]
        for generation in range(1, _GENERATIONS + 1):
            for scenario in dict.fromkeys(newcomers):
                self._admit(judged(self.evidence, scenario))
            parents = self.ranked()[: self.population_size]
            # Each parent wins a tournament: it is the better of two random ranks.
            ranks = self.random.integers(len(parents), size=(self.population_size, 2, 2)).min(
                axis=2
            )
            newcomers = [self._child(parents[mother], parents[father]) for mother, father in ranks]
            self.progress(generation, _GENERATIONS)
        return _GENERATIONS

    def ranked(self) -> list[Judged]:
        return sorted(self.best.values(), key=lambda each: -each.correlation)

    def _admit(self, newcomer: Judged) -> None:
        self.simulated += 1
        junctions = tuple(junction for junction, _ in newcomer.scenario)
        if junctions not in self.best or newcomer.correlation > self.best[junctions].correlation:
            self.best[junctions] = newcomer

    def _child(self, mother: Judged, father: Judged) -> Scenario:
        pool = [*mother.scenario, *father.scenario]
        genes: dict[int, float] = {}
        for place in self.random.permutation(len(pool)):
            junction, coefficient = pool[place]
            if self.random.random() < _JUMP_RATE:
                junction = self._random_junction()
            if self.random.random() < _RESIZE_RATE:
                coefficient *= float(self.random.lognormal(sigma=_RESIZE_SPREAD))
            if len(genes) < self.length:
                genes.setdefault(junction, min(coefficient, self.largest_coefficient))
        return self._completed(genes)

    def _completed(self, genes: dict[int, float]) -> Scenario:
        while len(genes) < self.length:
            share = 1 - self.random.random()
            genes.setdefault(self._random_junction(), share * self.largest_coefficient)
        return tuple(sorted(genes.items()))

    def _random_junction(self) -> int:
        return int(self.random.choice(self.junctions))
