"""Bounds on the search radii of a few nearby junctions, tightened by path searches.

One search from a centre c bounds every distance from both sides, by the triangle inequality:

    |d(c, k) - d(c, j)|  <=  d(j, k)  <=  d(c, k) + d(c, j).

Centres are added until each junction's bounds are close. That ends, since the bounds of a junction
that is itself a centre meet.
"""

from math import ceil

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pipework.arrays import Floats, Ints, Mask

#: A radius is never too short, and too long by at most this share. A judgement: a smaller share
#: needs more centres.
SLACK = 0.2
#: Covers the rounding of a distance, in single precision too.
DISTANCE_MARGIN = 1 + 1e-6
# A round adds so many centres, or this share of those so far. Timed on street grids: small rounds
# waste fewer searches, and large ones spend less time in Python.
_FEWEST_CENTRES = 4
_GROWTH = 0.25
# So many bounds stay in the processor's cache while they are updated.
_PAIRS_AT_ONCE = 2**16


def is_loose(lower: Floats, upper: Floats) -> Mask:
    """Where the upper bound may be too long by more than `SLACK`."""
    return upper > (1 + SLACK) * lower


class RadiusBounds:
    """The `lower` and `upper` bounds on the radii of `members`, which are nodes of the graph.

    `is_confused` has a row per member and a column per rival. The graph must hold a shortest path
    between each confused pair. `to_members` and `to_rivals` have a row of distances for each centre
    that is known from the start, of which the first reaches them all.
    """

    def __init__(
        self,
        graph: csr_array,
        *,
        members: Ints,
        rivals: Ints,
        is_confused: Mask,
        to_members: Floats,
        to_rivals: Floats,
    ) -> None:
        self._graph = _with_entrances(graph, members)
        self._members = members
        self._rivals = rivals
        self._link_counts = np.diff(graph.indptr)[members]
        # A row per centre. A node beyond the end of its search is infinitely far.
        self._to_members = to_members
        self._to_rivals = to_rivals
        self._single_to_rivals = to_rivals.astype(np.float32)
        # An upper bound on the distance of each confused pair, and zero for the other pairs.
        self._pair_bounds = to_members[0, :, None].astype(np.float32) + self._single_to_rivals[0]
        self._pair_bounds *= is_confused
        # For each member, the rival with the longest of those.
        self._farthest = self._pair_bounds.argmax(axis=1)
        self.lower = np.zeros(len(members))
        self.upper = self._longest_bounds(np.arange(len(members)))
        # More than any search's error. A bound that it left short must not stop a later search.
        self._rounding = (DISTANCE_MARGIN - 1) * self.upper.max()

    def tighten(self) -> None:
        """Search from members whose bounds are loose, until none is."""
        while len(loose := np.flatnonzero(is_loose(self.lower, self.upper))):
            count = max(_FEWEST_CENTRES, _GROWTH * len(self._to_members))
            self._search_from(self._best_connected(loose, count))
            while len(loose):
                loose = self._judge_farthest(loose)

    def _best_connected(self, rows: Ints, count: float) -> Ints:
        """About `count` of the rows, evenly spread. More paths pass a crossing than a dead end."""
        step = ceil(len(rows) / count)
        links = np.append(self._link_counts[rows], np.zeros(-len(rows) % step))
        return rows[np.arange(0, len(rows), step) + links.reshape(-1, step).argmax(axis=1)]

    def _search_from(self, centres: Ints) -> None:
        """Each search goes as far as its centre's own rivals can lie."""
        reaches = self.upper[centres]
        # A call takes one limit for all its searches, so the shorter ones begin with a detour.
        limit = 2 * reaches.max()
        detours = limit - reaches
        from_end = centres - len(self._members)
        self._graph.data[from_end] = detours
        entrances = self._graph.shape[0] + from_end
        distances = dijkstra(self._graph, indices=entrances, limit=limit + self._rounding)
        to_members = distances[:, self._members] - detours[:, None]
        to_rivals = distances.take(self._rivals, axis=1) - detours[:, None]
        self._to_members = np.vstack([self._to_members, to_members])
        self._to_rivals = np.vstack([self._to_rivals, to_rivals])
        self._single_to_rivals = self._to_rivals.astype(np.float32)

    def _judge_farthest(self, rows: Ints) -> Ints:
        """Bound the distance to each row's farthest rival by every centre.

        Gives the rows whose upper bound that lowered, and which now have another farthest rival.
        """
        to_member = self._to_members[:, rows]
        to_rival = self._to_rivals[:, self._farthest[rows]]
        through_centre = to_member + to_rival
        with np.errstate(invalid="ignore"):  # where a search reached neither
            apart = np.abs(to_rival - to_member)
        longest = apart.max(axis=0, where=np.isfinite(apart), initial=0.0)
        self.lower[rows] = np.maximum(self.lower[rows], longest)

        is_shorter = through_centre.min(axis=0) * DISTANCE_MARGIN**2 < self.upper[rows]
        gains = is_shorter & is_loose(self.lower[rows], self.upper[rows])
        rows = rows[gains]
        centres = through_centre.argmin(axis=0)[gains]
        step = max(_PAIRS_AT_ONCE // len(self._rivals), 1)
        for first in range(0, len(rows), step):
            self._bound_by_way_of(centres[first : first + step], rows[first : first + step])
        self.upper[rows] = self._longest_bounds(rows)
        return rows

    def _longest_bounds(self, rows: Ints) -> Floats:
        return self._pair_bounds[rows, self._farthest[rows]].astype(float) * DISTANCE_MARGIN

    def _bound_by_way_of(self, centres: Ints, rows: Ints) -> None:
        """The centre that is best for a row's farthest rival bounds its other distances too."""
        bounds = self._single_to_rivals[centres]
        bounds += self._to_members[centres, rows, None].astype(np.float32)
        np.minimum(bounds, self._pair_bounds[rows], out=bounds)
        self._pair_bounds[rows] = bounds
        self._farthest[rows] = bounds.argmax(axis=1)


def _with_entrances(graph: csr_array, members: Ints) -> csr_array:
    """The graph with one more node for each member, whose one arc leads to it. These come last."""
    arcs = graph.indptr[-1] + np.arange(1, len(members) + 1)
    lengths = np.append(graph.data, np.ones(len(members)))
    ends = np.append(graph.indices, members).astype(np.int32)
    bounds = np.append(graph.indptr, arcs).astype(np.int32)
    size = graph.shape[0] + len(members)
    return csr_array((lengths, ends, bounds), shape=(size, size))
