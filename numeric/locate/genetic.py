"""A genetic search for several emitter leaks (Meseguer et al., section 3.3).

A chromosome is a set of distinguishable signatures. Its leaks are sized on the nonlinear
simulator, and its fitness is the misfit that is left. The best sets are then fitted as emitters
over the whole record. The paper's fitness, Pearson's correlation, is blind to the leaks' size, so
many wrong sets tie on it; it is reported beside.
"""

from dataclasses import replace

import numpy as np

from numeric.detection.uncertainty import unit_rows
from numeric.locate.correlation import pearson
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Finding, Request, from_leak_sets
from numeric.locate.fitting import Fit, fit_leaks
from numeric.locate.leak_sets import LeakSet, linear_leak_sets, representatives
from pipework.arrays import Floats
from pipework.model.units import LITRE

_POPULATION, _MOST_GENERATIONS, _PATIENCE, _POLISHED = 20, 40, 4, 8
# How often a gene moves to a similar signature, among so many, and how often to any.
_STEP_RATE, _NEAREST, _JUMP_RATE = 0.35, 8, 0.15


def genetic(evidence: Evidence, request: Request) -> Finding:
    search = _Search(evidence.coarse(2), request)
    generations = search.run()
    polished = (
        _polish(evidence, fit.junctions) for fit in search.ranked()[: max(_POLISHED, request.top)]
    )
    fitted = sorted(filter(None, polished), key=lambda pair: pair[0].misfit)
    fits = [fit for fit, _ in fitted]
    sound = float(np.sum((evidence.whitening @ evidence.residual) ** 2)) or 1.0
    sets = [(fit.junctions, fit.flows, 1 - fit.misfit / sound) for fit in fits]
    finding = from_leak_sets(evidence, request, sets, "share explained")
    if not fits:
        return finding
    best, count = fits[0], len(evidence.sensors.pressure)
    ids = [evidence.network.junction_ids[junction] for junction in best.junctions]
    agreement = pearson(evidence.residual[:count], best.effect[:count, None])[0] if count else None
    details = {
        "emitter_lps_at_1m": dict(zip(ids, (fitted[0][1] / LITRE).tolist(), strict=True)),
        "correlation": agreement,
        "generations": generations,
    }
    note = f"{len(search.fits):,} sets were simulated in {generations} generations."
    return replace(finding, details=details, notes=[note])


def _polish(evidence: Evidence, junctions: LeakSet) -> tuple[Fit, Floats] | None:
    """The better fit, with the emitters' coefficients: NaN where pressure is too low for any."""
    steady = fit_leaks(evidence, junctions)
    emitters = fit_leaks(evidence, junctions, as_emitters=True)
    if not steady:
        return (emitters, emitters.sizes) if emitters else None
    if not emitters or not np.allclose(emitters.flows, steady.flows, 0.2, 1e-6):
        return steady, np.full(len(junctions), np.nan)
    return min(steady, emitters, key=lambda fit: fit.misfit), emitters.sizes


class _Search:
    def __init__(self, evidence: Evidence, request: Request) -> None:
        self.evidence, self.request = evidence, request
        self.random = np.random.default_rng(request.seed)
        self.genes = representatives(evidence)
        self.length = min(request.leaks, len(self.genes))
        self.directions = unit_rows(evidence.response.leak.T[self.genes] @ evidence.whitening.T)[0]
        self.fits: dict[LeakSet, Fit | None] = {}

    def misfit(self, chromosome: LeakSet) -> float:
        if chromosome not in self.fits:
            junctions = self.genes[list(chromosome)].tolist()
            self.fits[chromosome] = fit_leaks(self.evidence, junctions)
        fit = self.fits[chromosome]
        return fit.misfit if fit else np.inf

    def ranked(self) -> list[Fit]:
        return sorted(filter(None, self.fits.values()), key=lambda fit: fit.misfit)

    def run(self) -> int:
        """Evolve until the best has stood for some generations, and say how many there were."""
        size, random = _POPULATION * self.length, self.random
        # Half the first generation comes from the linear model, and half by chance.
        whitening = self.evidence.whitening
        columns = whitening @ self.evidence.response.leak[:, self.genes]
        population = linear_leak_sets(columns, whitening @ self.evidence.residual, self.length)[
            : size // 2
        ]
        population += [self._completed([]) for _ in range(size - len(population))]
        champion, since = population[0], 0
        for generation in range(1, _MOST_GENERATIONS + 1):
            # Parents and children compete, and no set is in twice, which keeps the pool varied.
            population = sorted(set(population), key=lambda c: (self.misfit(c), c))[:size]
            champion, since = population[0], since + 1 if population[0] == champion else 0
            self.request.progress(generation, _MOST_GENERATIONS)
            if since >= _PATIENCE * self.length:
                break
            # The lower of two random ranks wins a tournament.
            parents = random.integers(len(population), size=(size, 2, 2)).min(axis=2)
            population += [self._child(population[a], population[b]) for a, b in parents]
        return generation

    def _child(self, mother: LeakSet, father: LeakSet) -> LeakSet:
        genes = self.random.permutation(sorted({*mother, *father}))[: self.length].tolist()
        return self._completed([self._mutated(gene) for gene in genes])

    def _mutated(self, gene: int) -> int:
        chance = self.random.random()
        if chance < _JUMP_RATE:
            return int(self.random.integers(len(self.genes)))
        if chance < _JUMP_RATE + _STEP_RATE:
            nearest = np.argsort(-(self.directions @ self.directions[gene]), kind="stable")
            return int(self.random.choice(nearest[: _NEAREST + 1]))
        return gene

    def _completed(self, genes: list[int]) -> LeakSet:
        chosen = set(genes)
        while len(chosen) < self.length:
            chosen.add(int(self.random.integers(len(self.genes))))
        return tuple(sorted(chosen))
