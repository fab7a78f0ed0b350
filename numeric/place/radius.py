"""The mean search radius as an objective. A new sensor adds one row to the whitened signatures."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil

import numpy as np
from scipy.linalg import solve_triangular
from scipy.sparse.csgraph import dijkstra

from numeric.detection.response import Response
from numeric.detection.study import Study
from pipework import Network
from pipework.arrays import Floats, Ints
from pipework.model.topology import pipe_graph

# When candidates times confused pairs exceed this, every candidate is screened on a few rivals of
# each junction, and a shortlist is judged on many. All four are judgements, which weigh the time
# of a step against the chance of passing over the best candidate.
_MOST_UNSCREENED_WORK = 1_000_000
_SCREENING_RIVALS = 5
_SHORTLIST_LENGTH = 20
_SHORTLIST_RIVALS = 60
# Above 1, so that the rivals kept lie closest together among the farthest, which set the radius.
_THINNING_EXPONENT = 1.5

# The radius moves in jumps. Two terms break its ties, with weights chosen to be small beside a
# pipe's length: how nearly the confused pairs are parted, and how strong the signatures are.
_NEAR_MISS_WEIGHT = 1e-3
_STRENGTH_WEIGHT = 1e-6

# Path searches start from so many junctions at once, which bounds the memory.
_DISTANCE_BATCH = 64
# Candidates times pairs that are judged at once. Arrays of so many doubles take 128 kB each.
_COST_BATCH = 16_000
# Raises each variance by more than rounding error, so that a Cholesky factor exists.
_VARIANCE_MARGIN = 1 + 1e-11
# Stands for the squared length of a signature of zeros, in a division.
_LEAST_SQUARE = 1e-200


@dataclass(frozen=True, kw_only=True)
class _ConfusedPairs:
    """Junctions and the rivals that they are confused with, by junction and farthest first."""

    junction: Ints
    rival: Ints
    distance: Floats
    #: The inner product of the two whitened signatures.
    product: Floats

    def __len__(self) -> int:
        return len(self.junction)

    @cached_property
    def starts(self) -> Ints:
        """The place of each junction's first pair, which holds its farthest rival."""
        return np.flatnonzero(np.diff(self.junction, prepend=-1))

    def thinned(self, most_rivals: int) -> "_ConfusedPairs":
        """At most so many rivals for each junction."""
        rival_counts = np.diff(self.starts, append=len(self))
        shares = (np.arange(most_rivals) / most_rivals) ** _THINNING_EXPONENT
        offsets = (rival_counts[:, None] * shares).astype(int)
        kept = np.unique(self.starts[:, None] + offsets)
        return _ConfusedPairs(
            junction=self.junction[kept],
            rival=self.rival[kept],
            distance=self.distance[kept],
            product=self.product[kept],
        )


@dataclass(frozen=True, kw_only=True)
class _SensorSet:
    """The leaks' signatures at some sensors, whitened by their covariance's Cholesky factor."""

    sensors: Ints
    cholesky_factor: Floats
    #: A row per sensor and a column per junction.
    whitened: Floats
    squared_lengths: Floats


class MeanRadius:
    """The mean search radius of `junctions`, for any subset of the study's sensors."""

    def __init__(self, study: Study, response: Response, junctions: Ints) -> None:
        uncertainty = study.uncertainty
        self._covariance = response.covariance(uncertainty, study.span.samples).total()
        self._covariance[np.diag_indices_from(self._covariance)] *= _VARIANCE_MARGIN
        # In these units, two leaks are confused when less than 1 lies between them.
        self._signatures = response.leak[:, junctions] * study.leak_size / uncertainty.separation
        distances = _pipe_distances(study.network, junctions)
        # Both have a row per junction, which runs from its farthest rival to its nearest.
        self._rivals = np.argsort(-distances, axis=1, kind="stable")
        self._distances = np.take_along_axis(distances, self._rivals, axis=1)

    def figure(self, chosen: Sequence[int]) -> float:
        """The mean search radius with these sensors, in metres."""
        pairs = self._confused_pairs(self._sensor_set(chosen))
        return float(pairs.distance[pairs.starts].sum() / len(self._distances))

    def costs_with(self, chosen: Sequence[int], candidates: Ints) -> Floats:
        """The mean radius with each candidate added, or inf for one that is screened out."""
        sensor_set = self._sensor_set(chosen)
        # No added sensor can bring two leaks closer, so only the pairs confused now matter.
        pairs = self._confused_pairs(sensor_set)
        added_rows = self._added_rows(sensor_set, candidates)

        shortlist = np.arange(len(candidates))
        if len(candidates) * len(pairs) > _MOST_UNSCREENED_WORK:
            rough_costs = _costs(sensor_set, added_rows, pairs.thinned(_SCREENING_RIVALS))
            best = np.argsort(rough_costs, kind="stable")[:_SHORTLIST_LENGTH]
            # The search needs the first candidate's cost, however poor.
            shortlist = np.union1d(0, best)
            pairs = pairs.thinned(_SHORTLIST_RIVALS)

        costs = np.full(len(candidates), np.inf)
        costs[shortlist] = _costs(sensor_set, added_rows[shortlist], pairs)
        return costs

    def _sensor_set(self, chosen: Sequence[int]) -> _SensorSet:
        sensors = np.array(chosen, int)
        factor = np.linalg.cholesky(self._covariance[np.ix_(sensors, sensors)])
        whitened = solve_triangular(factor, self._signatures[sensors], lower=True)
        return _SensorSet(
            sensors=sensors,
            cholesky_factor=factor,
            whitened=whitened,
            squared_lengths=np.sum(whitened**2, axis=0),
        )

    def _confused_pairs(self, sensor_set: _SensorSet) -> _ConfusedPairs:
        whitened = sensor_set.whitened
        squares = sensor_set.squared_lengths
        products = np.take_along_axis(whitened.T @ whitened, self._rivals, axis=1)
        is_confused = _squared_gap(squares[:, None], squares[self._rivals], products) < 1
        rows, columns = np.nonzero(is_confused & (self._distances > 0))
        return _ConfusedPairs(
            junction=rows,
            rival=self._rivals[rows, columns],
            distance=self._distances[rows, columns],
            product=products[rows, columns],
        )

    def _added_rows(self, sensor_set: _SensorSet, candidates: Ints) -> Floats:
        """The row that each candidate would add to the whitened signatures.

        It is one more step of Cholesky's method: the part of the candidate's reading that the
        set's readings do not predict, over that part's standard deviation.
        """
        cross_covariance = self._covariance[np.ix_(sensor_set.sensors, candidates)]
        loadings = solve_triangular(sensor_set.cholesky_factor, cross_covariance, lower=True)
        unpredicted = self._signatures[candidates] - loadings.T @ sensor_set.whitened
        variance = self._covariance[candidates, candidates] - np.sum(loadings**2, axis=0)
        return unpredicted / np.sqrt(variance)[:, None]


def _costs(sensor_set: _SensorSet, added_rows: Floats, pairs: _ConfusedPairs) -> Floats:
    """The mean radius with each one of these rows added, plus the terms that break its ties."""
    squares = sensor_set.squared_lengths
    junction_count = len(squares)
    costs = -_STRENGTH_WEIGHT * np.log1p(squares + added_rows**2).mean(axis=1)
    if not len(pairs):
        return costs

    own_squares = squares[pairs.junction]
    rival_squares = squares[pairs.rival]
    batch_size = max(_COST_BATCH // len(pairs), 1)
    for first in range(0, len(added_rows), batch_size):
        batch = slice(first, first + batch_size)
        own = added_rows[batch].take(pairs.junction, axis=1)
        rival = added_rows[batch].take(pairs.rival, axis=1)
        gaps = _squared_gap(
            own_square=own_squares + own**2,
            rival_square=rival_squares + rival**2,
            product=pairs.product + own * rival,
        )
        confused_distances = (gaps < 1) * pairs.distance
        radii = np.maximum.reduceat(confused_distances, pairs.starts, axis=1)
        shortfall = np.maximum(1 - gaps, 0) @ pairs.distance / junction_count
        costs[batch] += (radii.sum(axis=1) + _NEAR_MISS_WEIGHT * shortfall) / junction_count
    return costs


def _squared_gap(own_square: Floats, rival_square: Floats, product: Floats) -> Floats:
    """The squared distance from a signature to the nearest positive multiple of another."""
    return own_square - np.maximum(product, 0) ** 2 / (rival_square + _LEAST_SQUARE)


def _pipe_distances(network: Network, junctions: Ints) -> Floats:
    """Between each two junctions. It is zero where no path joins them, and so adds no radius."""
    graph = pipe_graph(network)
    batches = np.array_split(junctions, ceil(len(junctions) / _DISTANCE_BATCH))
    distances = np.vstack([dijkstra(graph, indices=batch)[:, junctions] for batch in batches])
    distances[np.isinf(distances)] = 0.0
    return distances
