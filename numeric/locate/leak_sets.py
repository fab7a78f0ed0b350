"""The set of several leaks that best explains a residual: greedy selection with swaps."""

from collections.abc import Iterable
from itertools import combinations

import numpy as np

from numeric.hydraulics.leaks import Leak
from numeric.locate.evidence import Evidence
from numeric.locate.fitting import Fit, by_misfit, fit_leaks, nonnegative_fit
from pipework import NoSolutionError
from pipework.arrays import Floats, Ints
from pipework.progress import Progress

#: Misfits that differ by less than this share of the leak-free misfit differ by rounding alone.
ROUNDING_SHARE = 1e-9

# Judgements that balance the chance of missing the best set against time.
# The search on the linear model keeps so many sets, and extends each in so many ways.
_BEAM_WIDTH = 100
_EXTENSIONS = 6
# The best so many have their members swapped, and are then fitted on the nonlinear model,
_SHORTLIST = 16
# in at most so many rounds.
_MOST_ROUNDS = 4

# Strengths that agree to so many decimals are equal, so that rounding does not choose among them.
_STRENGTH_DECIMALS = 9
# A signature adds nothing to a set when no more than this part of its length lies outside their
# span. It then gets this gain: below any true one, but above that of the set's own members.
_LEAST_INDEPENDENCE = 1e-9
_NO_GAIN = -1e300

#: Places of junctions, or of a matrix's columns, in rising order.
LeakSet = tuple[int, ...]


def representatives(evidence: Evidence) -> Ints:
    """One junction for each signature that can be told from the others: its most sensitive."""
    visible = evidence.visible
    strengths = np.linalg.norm(evidence.whitening @ evidence.response.leak[:, visible], axis=0)
    relative_strengths = np.round(strengths / strengths.max(), _STRENGTH_DECIMALS)
    strongest_first = visible[np.argsort(-relative_strengths, kind="stable")]
    _, first_of_group = np.unique(evidence.labels[strongest_first], return_index=True)
    return np.sort(strongest_first[first_of_group])


def best_leak_sets(evidence: Evidence, count: int, progress: Progress) -> list[Fit]:
    """Fits on the nonlinear model, best first. The search is repeated around the best so far."""
    junctions = representatives(evidence)
    sensitivities = evidence.response.leak
    fits: dict[LeakSet, Fit | None] = {}
    for rounds_done in range(_MOST_ROUNDS):
        signatures = evidence.whitening @ sensitivities[:, junctions]
        shortlist = linear_leak_sets(signatures, evidence.whitened_residual, count)[:_SHORTLIST]
        sets = [tuple(junctions[list(columns)].tolist()) for columns in shortlist]
        untried = [leak_set for leak_set in sets if leak_set not in fits]
        for done, leak_set in enumerate(untried, 1):
            fits[leak_set] = fit_leaks(evidence, leak_set)
            progress(rounds_done * _SHORTLIST + done, _MOST_ROUNDS * _SHORTLIST)
        ranked = by_misfit(fits.values())
        if not untried or not ranked:
            break
        try:
            sensitivities = sensitivities_half_way(evidence, ranked[0].junctions, ranked[0].flows)
        except NoSolutionError:
            break
    return ranked


def sensitivities_half_way(evidence: Evidence, junctions: Iterable[int], flows: Floats) -> Floats:
    """The sensitivities at half these leaks, which give their effect to second order.

    Raises NoSolutionError.
    """
    ids = evidence.network.junction_ids
    halves = [
        Leak(ids[junction], flow / 2) for junction, flow in zip(junctions, flows, strict=True)
    ]
    return evidence.with_leaks(halves).sensitivities


def linear_leak_sets(signatures: Floats, residual: Floats, count: int) -> list[LeakSet]:
    """Sets of `count` columns, by how well a nonnegative blend of them fits the residual."""
    search = _BeamSearch(signatures, residual)
    beam = search.first_beam()
    for _ in range(min(count, signatures.shape[1]) - 1):
        beam = search.best_of(search.extensions(beam))
    return search.improved_by_swaps(beam)


class _BeamSearch:
    """A search among sets of signatures on the linear model. The beam is the best sets so far."""

    def __init__(self, signatures: Floats, residual: Floats) -> None:
        self._signatures = signatures
        self._residual = residual
        self._misfits: dict[LeakSet, float] = {}

    def first_beam(self) -> list[LeakSet]:
        """The best single signatures, and a spread of the rest.

        Two leaks together need not look like either of them.
        """
        singles = self._extended((), most=self._signatures.shape[1])
        half = _BEAM_WIDTH // 2
        stride = max(1, len(singles) // _BEAM_WIDTH)
        return singles[:half] + singles[half::stride]

    def extensions(self, sets: Iterable[LeakSet]) -> list[LeakSet]:
        """Each set with one more member, in the few most promising ways."""
        return [larger for leak_set in sets for larger in self._extended(leak_set, _EXTENSIONS)]

    def best_of(self, sets: list[LeakSet]) -> list[LeakSet]:
        ranked = sorted(set(sets), key=lambda leak_set: (self._misfit(leak_set), leak_set))
        return ranked[:_BEAM_WIDTH]

    def improved_by_swaps(self, beam: list[LeakSet]) -> list[LeakSet]:
        """Replace one member at a time in the best sets, until no swap is left to try."""
        tried: set[LeakSet] = set()
        while True:
            one_short: set[LeakSet] = set()
            for leak_set in beam[:_SHORTLIST]:
                one_short.update(combinations(leak_set, len(leak_set) - 1))
            untried = one_short - tried
            if not untried:
                return self.best_of(beam)
            tried |= untried
            beam = self.best_of(beam + self.extensions(untried))

    def _misfit(self, leak_set: LeakSet) -> float:
        if leak_set not in self._misfits:
            columns = self._signatures[:, list(leak_set)]
            fitted = columns @ nonnegative_fit(columns, self._residual)
            self._misfits[leak_set] = float(np.sum((fitted - self._residual) ** 2))
        return self._misfits[leak_set]

    def _extended(self, leak_set: LeakSet, most: int) -> list[LeakSet]:
        """Add in turn the signatures that explain most of what this set cannot."""
        signatures = self._signatures
        basis, _ = np.linalg.qr(signatures[:, list(leak_set)])
        outside_span = signatures - basis @ (basis.T @ signatures)
        lengths = np.linalg.norm(outside_span, axis=0)
        is_independent = lengths > _LEAST_INDEPENDENCE * np.linalg.norm(signatures, axis=0)
        gains = self._residual @ outside_span / np.where(is_independent, lengths, 1.0)
        gains[~is_independent] = _NO_GAIN
        gains[list(leak_set)] = -np.inf
        count = min(most, len(gains) - len(leak_set))
        best = np.argsort(-gains, kind="stable")[:count].tolist()
        return [tuple(sorted((*leak_set, column))) for column in best]
