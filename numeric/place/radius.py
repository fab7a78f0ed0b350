"""The mean search radius as an objective. A new sensor adds one row to the whitened signatures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse.csgraph import dijkstra

from numeric.detection.response import Response
from numeric.detection.uncertainty import Uncertainty
from pipework import Network
from pipework.arrays import Floats, Ints
from pipework.model.topology import pipe_graph

#: On a larger network, a sample of so many junctions stands for all.
MOST_JUNCTIONS = 1000
# Candidates are screened on a few rivals per junction, and the best few judged on many.
_SCREEN_RIVALS, _JUDGED_RIVALS, _JUDGED, _SMALL_WORK = 5, 60, 20, 1_000_000


@dataclass(frozen=True)
class _Pairs:
    """Junctions and their rivals, by junction and then from the farthest rival in."""

    own: Ints
    rival: Ints
    distance: Floats
    product: Floats

    @cached_property
    def firsts(self) -> Ints:
        return np.flatnonzero(np.diff(self.own, prepend=-1))

    def thinned(self, rivals: int) -> "_Pairs":
        """At most so many rivals a junction, closest together among the farthest."""
        counts = np.diff(self.firsts, append=len(self.own))
        shares = (np.arange(rivals) / rivals) ** 1.5
        kept = np.unique(self.firsts[:, None] + (counts[:, None] * shares).astype(int))
        return _Pairs(self.own[kept], self.rival[kept], self.distance[kept], self.product[kept])


class MeanRadius:
    def __init__(
        self,
        network: Network,
        response: Response,
        junctions: Ints,
        uncertainty: Uncertainty,
        samples: int,
        leak_size: float,
    ) -> None:
        self._covariance = response.covariance(uncertainty, samples).total()
        self._covariance[np.diag_indices_from(self._covariance)] *= 1 + 1e-11
        # In these units, two leaks are confused when less than 1 lies between them.
        self._signatures = response.leak[:, junctions] * leak_size / uncertainty.separation
        graph = pipe_graph(network)
        parts = np.array_split(junctions, -(-len(junctions) // 64))
        distances = np.vstack([dijkstra(graph, indices=part)[:, junctions] for part in parts])
        distances[np.isinf(distances)] = 0.0
        self._by_distance = np.argsort(-distances, axis=1, kind="stable")
        self._distances = np.take_along_axis(distances, self._by_distance, axis=1)

    def _state(self, chosen: Sequence[int]) -> tuple[Floats, Floats, Floats, _Pairs]:
        """The Cholesky factor, the whitened signatures, their squares, and the confused pairs."""
        rows = np.array(chosen, int)
        factor = np.linalg.cholesky(self._covariance[np.ix_(rows, rows)])
        whitened = solve_triangular(factor, self._signatures[rows], lower=True)
        squares = np.sum(whitened**2, axis=0)
        products = np.take_along_axis(whitened.T @ whitened, self._by_distance, axis=1)
        is_confused = _gap(squares[:, None], squares[self._by_distance], products) < 1
        # No added sensor can bring two leaks closer, so only these pairs matter.
        cells = np.nonzero(is_confused & (self._distances > 0))
        pairs = _Pairs(cells[0], self._by_distance[cells], self._distances[cells], products[cells])
        return factor, whitened, squares, pairs

    def figure(self, chosen: Sequence[int]) -> float:
        pairs = self._state(chosen)[3]
        return float(pairs.distance[pairs.firsts].sum() / len(self._distances))

    def costs_with(self, chosen: Sequence[int], candidates: Ints) -> Floats:
        factor, whitened, squares, pairs = self._state(chosen)
        shared = solve_triangular(
            factor, self._covariance[np.ix_(np.array(chosen, int), candidates)], lower=True
        )
        own_variance = self._covariance[candidates, candidates] - np.sum(shared**2, axis=0)
        rows = (self._signatures[candidates] - shared.T @ whitened) / np.sqrt(own_variance)[:, None]
        judged = np.arange(len(candidates))
        if len(candidates) * len(pairs.own) > _SMALL_WORK:
            rough = self._costs(rows, squares, pairs.thinned(_SCREEN_RIVALS))
            judged = np.union1d(0, np.argsort(rough, kind="stable")[:_JUDGED])
            pairs = pairs.thinned(_JUDGED_RIVALS)
        costs = np.full(len(candidates), np.inf)
        costs[judged] = self._costs(rows[judged], squares, pairs)
        return costs

    def _costs(self, rows: Floats, squares: Floats, pairs: _Pairs) -> Floats:
        size, firsts = len(squares), pairs.firsts
        # The radius moves in jumps. Two small terms break its ties: strength, and near misses.
        costs = -1e-6 * np.log1p(squares + rows**2).mean(axis=1)
        if not len(firsts):
            return costs
        own_squares, rival_squares = squares[pairs.own], squares[pairs.rival]
        step = max(16_000 // len(pairs.own), 1)
        for at in range(0, len(rows), step):
            some = rows[at : at + step]
            own, rival = some.take(pairs.own, axis=1), some.take(pairs.rival, axis=1)
            gaps = _gap(own_squares + own**2, rival_squares + rival**2, pairs.product + own * rival)
            radii = np.maximum.reduceat((gaps < 1) * pairs.distance, firsts, axis=1)
            closeness = np.maximum(1 - gaps, 0) @ pairs.distance / size
            costs[at : at + step] += (radii.sum(axis=1) + 1e-3 * closeness) / size
        return costs


def _gap(own_square: Floats, rival_square: Floats, product: Floats) -> Floats:
    """The squared distance from a signature to the nearest positive multiple of another."""
    return own_square - np.maximum(product, 0) ** 2 / (rival_square + 1e-200)
