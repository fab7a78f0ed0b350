"""The set of several leaks that best explains a residual: greedy selection with swaps."""

import numpy as np

from numeric.hydraulics.leaks import Leak
from numeric.locate.evidence import Evidence
from numeric.locate.fitting import Fit, fit_leaks, nonnegative_fit
from pipework import NoSolutionError
from pipework.arrays import Floats, Ints
from pipework.progress import Progress

# Partial sets kept by the greedy search, and sets tried on the nonlinear model in each round.
_BEAM, _TRIED, _ROUNDS = 100, 16, 4

LeakSet = tuple[int, ...]


def representatives(evidence: Evidence) -> Ints:
    """One junction for each signature that can be told from the others: its most sensitive."""
    visible = evidence.visible
    strength = np.linalg.norm(evidence.whitening @ evidence.response.leak[:, visible], axis=0)
    order = visible[np.argsort(-np.round(strength / strength.max(), 9), kind="stable")]
    return np.sort(order[np.unique(evidence.labels[order], return_index=True)[1]])


def best_leak_sets(evidence: Evidence, count: int, progress: Progress) -> list[Fit]:
    """Fits on the nonlinear model, best first. The search is repeated around the best so far."""
    junctions, ids = representatives(evidence), evidence.network.junction_ids
    matrix, target = evidence.response.leak, evidence.whitening @ evidence.residual
    fits: dict[LeakSet, Fit | None] = {}
    ranked: list[Fit] = []
    for round in range(_ROUNDS):
        found = linear_leak_sets(evidence.whitening @ matrix[:, junctions], target, count)
        sets = (tuple(junctions[list(chosen)].tolist()) for chosen in found[:_TRIED])
        if not (fresh := [chosen for chosen in sets if chosen not in fits]):
            break
        for done, chosen in enumerate(fresh, 1):
            fits[chosen] = fit_leaks(evidence, chosen)
            progress(round * _TRIED + done, _ROUNDS * _TRIED)
        ranked = sorted(filter(None, fits.values()), key=lambda fit: fit.misfit)
        if not ranked:
            break
        best = ranked[0]
        try:
            # Slopes at half the leaks are right to second order.
            halves = [Leak(ids[j], q / 2) for j, q in zip(best.junctions, best.flows, strict=True)]
            matrix = evidence.with_leaks(halves)[1]
        except NoSolutionError:
            break
    return ranked


def linear_leak_sets(columns: Floats, target: Floats, count: int) -> list[LeakSet]:
    """Sets of `count` columns, by how well a nonnegative blend of them fits the target."""
    misfits: dict[LeakSet, float] = {}

    def misfit(chosen: LeakSet) -> float:
        if chosen not in misfits:
            some = columns[:, list(chosen)]
            misfits[chosen] = float(np.sum((some @ nonnegative_fit(some, target) - target) ** 2))
        return misfits[chosen]

    def extended(chosen: LeakSet, most: int) -> list[LeakSet]:
        basis = np.linalg.qr(columns[:, list(chosen)])[0]
        rest = columns - basis @ (basis.T @ columns)
        lengths = np.linalg.norm(rest, axis=0)
        is_new = lengths > 1e-9 * np.linalg.norm(columns, axis=0)
        gains = np.where(is_new, target @ rest / np.where(is_new, lengths, 1.0), -1e300)
        gains[list(chosen)] = -np.inf
        best = np.argsort(-gains, kind="stable")[: min(most, len(gains) - len(chosen))]
        return [tuple(sorted((*chosen, int(column)))) for column in best]

    def best_of(sets: list[LeakSet]) -> list[LeakSet]:
        return sorted(set(sets), key=lambda chosen: (misfit(chosen), chosen))[:_BEAM]

    # The first choices are spread over all signatures: two leaks need not look like either.
    first = extended((), columns.shape[1])
    beam = first[: _BEAM // 2] + first[_BEAM // 2 :: max(1, len(first) // _BEAM)]
    for _ in range(min(count, columns.shape[1]) - 1):
        beam = best_of([larger for chosen in beam for larger in extended(chosen, 6)])
    swapped: set[LeakSet] = set()
    while kept := {s[:at] + s[at + 1 :] for s in beam[:_TRIED] for at in range(len(s))} - swapped:
        swapped |= kept
        beam = best_of(beam + [larger for chosen in kept for larger in extended(chosen, 6)])
    return best_of(beam)
