"""A smallest set of pressure sensors that does all that a network's candidates can."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from random import Random

import numpy as np

from pipework import InputError, Network, OperatingPoint, Sensors
from pipework.arrays import Ints, Mask
from pipework.phrases import listed
from structural.covering import cheapest_cover
from structural.hydraulic import HydraulicModel, verdicts_of
from structural.isolability import Verdicts
from structural.modular import (
    NO_SLOPE,
    Residues,
    matmul,
    minus,
    random_matrix,
    reduced,
    slopes,
    times,
)
from structural.residual_space import residual_space

# Cells of the requirements that are worked out at once, which bounds the memory for that.
_MOST_NEW_CELLS = 2_000_000


@dataclass(frozen=True, kw_only=True)
class FewestGauges:
    """With `added`, the supplied junctions' leaks have `verdicts`, as with every candidate."""

    added: list[str]
    #: No fewer sensors will do.
    bound: int
    verdicts: Verdicts
    #: The chance, at most, that the goal or the bound is wrong.
    error_bound: float


def fewest_gauges(
    network: Network,
    installed: Sensors,
    point: OperatingPoint,
    candidates: Sequence[str],
    *,
    isolate: bool,
    seconds: float,
    seed: int = 0,
) -> FewestGauges:
    """`candidates` are supplied junctions that have no sensor yet. Raises InputError."""
    model = HydraulicModel(network, installed | Sensors(candidates), point)
    space = residual_space(model, seed)
    candidate_rows = space.structure.equation_indices(Sensors(candidates).names)
    column_of_row = {row: column for column, row in enumerate(space.own_rows.tolist())}
    spent = [
        id for id, row in zip(candidates, candidate_rows, strict=True) if row not in column_of_row
    ]
    if spent:
        raise InputError(
            f"With its valves as they are at this time, the network does not determine the head "
            f"at {listed(spent)}. Choose another time, or other candidates."
        )
    effects = space.vectors[space.structure.fault_incidence.tocsc().indices]
    columns = [column_of_row[row] for row in candidate_rows]
    needs = _Needs(np.delete(effects, columns, axis=1), effects[:, columns], isolate, seed)
    cover = cheapest_cover(needs.unmet, np.ones(len(candidates), np.intp), seconds=seconds)
    ids = [network.junction_ids[junction] for junction in model.junctions]
    return FewestGauges(
        added=[candidates[column] for column in cover.chosen],
        bound=cover.bound,
        verdicts=verdicts_of(ids, needs.blended(cover.chosen).T),
        error_bound=space.error_bound(needs.zero_tests),
    )


class _Needs:
    """From each leak's effect on the installed sensors and on the candidates, a row a leak."""

    def __init__(self, installed: Residues, candidates: Residues, isolate: bool, seed: int) -> None:
        random = Random(f"blend {seed}")
        self._effects = candidates
        self._isolate = isolate
        self._chosen = np.zeros(0, np.intp)
        self._blends = matmul(random_matrix(2, installed.shape[1], random), installed.T)
        self._weights = random_matrix(2, candidates.shape[1], random)
        self._best = slopes(*self.blended(np.arange(candidates.shape[1])))
        self.zero_tests = len(candidates) ** 2

    def blended(self, chosen: Ints) -> Residues:
        """Each leak's effect on two random blends of the sensors, a column a leak."""
        # One choice differs little from the last, so only the difference is worked out.
        added = np.setdiff1d(chosen, self._chosen)
        removed = np.setdiff1d(self._chosen, chosen)
        self._chosen = chosen
        self._blends = minus(reduced(self._blends + self._share(added)), self._share(removed))
        return self._blends

    def _share(self, columns: Ints) -> Residues:
        return matmul(self._weights[:, columns], self._effects[:, columns].T)

    def _sample(self, rows: Ints) -> Ints:
        return rows[:: 1 + len(rows) * self._effects.shape[1] // _MOST_NEW_CELLS]

    def unmet(self, chosen: Ints) -> Mask:
        """For leaks that are unseen or confused, the candidates that would mend that."""
        first, second = self.blended(chosen)
        directions = slopes(first, second)
        self.zero_tests += len(directions) * (len(directions) + self._effects.shape[1])
        hidden = (directions == NO_SLOPE) & (self._best != NO_SLOPE)
        if hidden.any() or not self._isolate:
            return self._effects[self._sample(np.flatnonzero(hidden))] != 0
        confused: dict[int, dict[int, int]] = defaultdict(dict)
        for leak, (now, best) in enumerate(
            zip(directions.tolist(), self._best.tolist(), strict=True)
        ):
            confused[now].setdefault(best, leak)
        pairs = [pair for group in confused.values() for pair in pairwise(group.values())]
        one, other = self._sample(np.array(pairs, np.intp).reshape(-1, 2)).T
        # The two leaks' effects are in one ratio so far. A sensor parts them if it has another.
        sizes = np.where(first != 0, first, second)[:, None]
        return times(self._effects[one], sizes[other]) != times(self._effects[other], sizes[one])
