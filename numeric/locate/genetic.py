"""A genetic search for several emitter leaks (Meseguer et al., section 3.3).

A chromosome is a set of distinguishable signatures. Its leaks are sized on the nonlinear
simulator, and its fitness is the misfit that is left. The best sets are then fitted as emitters
over the whole record. The paper's fitness, Pearson's correlation, is blind to the leaks' size, so
many wrong sets tie on it; it is reported beside, and is the fitness when run as printed.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from numeric.detection.uncertainty import unit_rows
from numeric.locate.correlation import is_as_printed, pearson, pressure_notices
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Details, Finding, Request, ScoredSet, ScoreKind, from_leak_sets
from numeric.locate.fitting import Fit, by_misfit, fit_leaks
from numeric.locate.leak_sets import LeakSet, linear_leak_sets, representatives
from numeric.locate.printed_genetic import PrintedEvolution, judged
from pipework import InputError
from pipework.arrays import Floats
from pipework.notices import Notice

# Judgements that balance the chance of missing the best set against hydraulic solutions.
_POPULATION_PER_LEAK = 20
_MOST_GENERATIONS = 40
# The search ends when its best set has stood for so many generations per leak.
_PATIENCE_PER_LEAK = 4
# It sees the record through so many strata. At least its best so many sets are then fitted in full.
_SEARCH_STRATA = 2
_FITTED_IN_FULL = 8

# Judgements that balance refining good sets against exploring. A gene moves to any signature at
# the first rate, and at the second to one of the so many that are most like its own.
_JUMP_RATE = 0.15
_STEP_RATE = 0.35
_NEIGHBOURS = 8

# Emitters must give the flows of the fit with fixed flows, to this share plus this many m³/s.
# A judgement: it allows for pressure's swing over a record, but not for pressure that is lacking.
_FLOW_SHARE_TOLERANCE = 0.2
_FLOW_TOLERANCE = 1e-6


@dataclass(frozen=True, kw_only=True)
class GeneticSearch(Details):
    """How the search went, and its best set as emitters."""

    #: By junction, in m³/s at 1 m of pressure. NaN where pressure is too low for an emitter.
    emitter_coefficients: dict[str, float]
    #: Of the best set's effect with the pressure residuals, if there are any.
    correlation: float | None
    generations: int
    sets_simulated: int


@dataclass(frozen=True)
class SizesNotFitted(Notice):
    """Correlation barely changes when all the leaks grow together."""


class _FullFit(NamedTuple):
    fit: Fit
    emitter_coefficients: Floats


def genetic(evidence: Evidence, request: Request) -> Finding:
    """Evolve sets of leaks, and rank the best by the share of the residual that they explain."""
    if is_as_printed(request):
        return _as_printed(evidence, request)
    search = _Evolution(evidence.coarse(_SEARCH_STRATA), request)
    generations = search.run()
    shortlist = by_misfit(search.fits.values())[: max(_FITTED_IN_FULL, request.top)]
    attempts = [_fit_in_full(evidence, fit.junctions) for fit in shortlist]
    ranked = sorted(filter(None, attempts), key=lambda full: full.fit.misfit)
    total_misfit = evidence.leak_free_misfit or 1.0
    sets = [ScoredSet(fit.junctions, fit.flows, 1 - fit.misfit / total_misfit) for fit, _ in ranked]
    finding = from_leak_sets(evidence, request, sets, ScoreKind.SHARE_EXPLAINED)
    if not ranked:
        return finding
    best, coefficients = ranked[0]
    ids = [evidence.network.junction_ids[junction] for junction in best.junctions]
    details = GeneticSearch(
        emitter_coefficients=dict(zip(ids, coefficients.tolist(), strict=True)),
        correlation=_pressure_correlation(evidence, best),
        generations=generations,
        sets_simulated=len(search.fits),
    )
    return replace(finding, details=details)


def _as_printed(evidence: Evidence, request: Request) -> Finding:
    if len(evidence.sensors.pressure) < 2:
        raise InputError("As printed, the genetic method needs two pressure sensors or more.")
    search = PrintedEvolution(evidence.coarse(_SEARCH_STRATA), request)
    generations = search.run()
    shortlist = search.ranked()[: max(_FITTED_IN_FULL, request.top)]
    in_full = [judged(evidence, each.scenario) for each in shortlist]
    solved = [each for each in in_full if np.isfinite(each.correlation)]
    ranked = sorted(solved, key=lambda each: -each.correlation)
    sets = [ScoredSet(list(dict(each.scenario)), each.flows, each.correlation) for each in ranked]
    finding = from_leak_sets(evidence, request, sets, ScoreKind.CORRELATION)
    if not ranked:
        return finding
    ids = evidence.network.junction_ids
    details = GeneticSearch(
        emitter_coefficients={ids[junction]: size for junction, size in ranked[0].scenario},
        correlation=ranked[0].correlation,
        generations=generations,
        sets_simulated=search.simulated,
    )
    notices = [*pressure_notices(evidence.sensors), SizesNotFitted()]
    return replace(finding, details=details, notices=notices)


def _fit_in_full(evidence: Evidence, junctions: LeakSet) -> _FullFit | None:
    """The better of the fits with fixed flows and with emitters, over the whole record."""
    fixed = fit_leaks(evidence, junctions)
    emitters = fit_leaks(evidence, junctions, as_emitters=True)
    if fixed is None:
        return _FullFit(emitters, emitters.sizes) if emitters else None
    if emitters is None or not np.allclose(
        emitters.flows, fixed.flows, rtol=_FLOW_SHARE_TOLERANCE, atol=_FLOW_TOLERANCE
    ):
        return _FullFit(fixed, np.full(len(junctions), np.nan))
    better = min(fixed, emitters, key=lambda fit: fit.misfit)
    return _FullFit(better, emitters.sizes)


def _pressure_correlation(evidence: Evidence, fit: Fit) -> float | None:
    count = len(evidence.sensors.pressure)
    if not count:
        return None
    return float(pearson(evidence.residual[:count], fit.effect[:count, None])[0])


class _Evolution:
    """A gene is a place in `junctions`. `fits` keeps every chromosome that was simulated."""

    def __init__(self, evidence: Evidence, request: Request) -> None:
        self.evidence = evidence
        self.progress = request.progress
        self.random = np.random.default_rng(request.seed)
        self.junctions = representatives(evidence)
        self.chromosome_length = min(request.leaks, len(self.junctions))
        self.population_size = _POPULATION_PER_LEAK * self.chromosome_length
        signatures = evidence.response.leak.T[self.junctions] @ evidence.whitening.T
        self.directions, _ = unit_rows(signatures)
        self.fits: dict[LeakSet, Fit | None] = {}

    def run(self) -> int:
        """Evolve until the best has stood for some generations, and say how many there were."""
        population = self._first_generation()
        best = population[0]
        generations_unbeaten = 0
        for generation in range(1, _MOST_GENERATIONS + 1):
            population = self._survivors(population)
            if population[0] == best:
                generations_unbeaten += 1
            else:
                best = population[0]
                generations_unbeaten = 0
            self.progress(generation, _MOST_GENERATIONS)
            if generations_unbeaten >= _PATIENCE_PER_LEAK * self.chromosome_length:
                break
            population += self._children(population)
        return generation

    def _first_generation(self) -> list[LeakSet]:
        """Half comes from the linear model, and half by chance."""
        evidence = self.evidence
        signatures = evidence.whitening @ evidence.response.leak[:, self.junctions]
        linear = linear_leak_sets(signatures, evidence.whitened_residual, self.chromosome_length)
        population = linear[: self.population_size // 2]
        while len(population) < self.population_size:
            population.append(self._completed([]))
        return population

    def _survivors(self, population: list[LeakSet]) -> list[LeakSet]:
        """Best first. Parents and children compete, and no set is in twice, to keep them varied."""
        ranked = sorted(set(population), key=lambda each: (self._misfit(each), each))
        return ranked[: self.population_size]

    def _misfit(self, chromosome: LeakSet) -> float:
        if chromosome not in self.fits:
            junctions = self.junctions[list(chromosome)].tolist()
            self.fits[chromosome] = fit_leaks(self.evidence, junctions)
        fit = self.fits[chromosome]
        return fit.misfit if fit else np.inf

    def _children(self, ranked: list[LeakSet]) -> list[LeakSet]:
        """Each of a child's two parents wins a tournament: it is the better of two random ranks."""
        contestants = self.random.integers(len(ranked), size=(self.population_size, 2, 2))
        parents = contestants.min(axis=2)
        return [self._child(ranked[mother], ranked[father]) for mother, father in parents]

    def _child(self, mother: LeakSet, father: LeakSet) -> LeakSet:
        shuffled = self.random.permutation(sorted({*mother, *father}))
        inherited = shuffled[: self.chromosome_length].tolist()
        return self._completed([self._mutated(gene) for gene in inherited])

    def _mutated(self, gene: int) -> int:
        chance = self.random.random()
        if chance < _JUMP_RATE:
            return self._random_gene()
        if chance < _JUMP_RATE + _STEP_RATE:
            cosines = self.directions @ self.directions[gene]
            itself_and_neighbours = np.argsort(-cosines, kind="stable")[: _NEIGHBOURS + 1]
            return int(self.random.choice(itself_and_neighbours))
        return gene

    def _completed(self, genes: list[int]) -> LeakSet:
        """A chromosome of these genes, filled up with random ones."""
        distinct = set(genes)
        while len(distinct) < self.chromosome_length:
            distinct.add(self._random_gene())
        return tuple(sorted(distinct))

    def _random_gene(self) -> int:
        return int(self.random.integers(len(self.junctions)))
