"""How far along the pipes a search must go to cover the junctions that a leak is confused with.

Junction k is confused with j when the cosine between their whitened directions exceeds j's
`least_cosine`. On a large network both the sets and the paths are too many to list. So junctions
are taken in cells, with one path search from each cell's centre; a cell is split until its own
size is small beside its members' radii, each time on a smaller part of the network.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from numeric.detection.confusion import ConfusionTest
from pipework.arrays import Floats, Ints, Mask

#: Within this many nodes, every distance is found exactly. That work grows as their square.
EXACT_NODES = 1000
#: Beyond that, a radius is never too short, and too long by at most this share. A judgement:
#: a smaller share needs smaller cells, and so more path searches.
SLACK = 0.4

# The next four are judgements of speed. More cells cost more path searches, and fewer cost more
# rounds of splitting. The bound holds whatever their values.
_MEMBERS_PER_FIRST_CELL = 64
_MOST_FIRST_CELLS = 256
_LATER_PIECES = 3
_LARGEST_EXACT_CELL = 2 * _LATER_PIECES
# Exact distances are found from so many junctions at once, which bounds the memory.
_EXACT_BATCH = 256
# Covers the rounding in a sum of pipe lengths.
_DISTANCE_MARGIN = 1 + 1e-9


@dataclass(frozen=True)
class _Subnetwork:
    """The graph among some of the network's `nodes`, and which of them may be confused."""

    graph: csr_array
    nodes: Ints
    is_rival: Mask

    def only(self, kept: Ints) -> "_Subnetwork":
        return _Subnetwork(self.graph[kept][:, kept], self.nodes[kept], self.is_rival[kept])


@dataclass(frozen=True)
class _Cell:
    """Junctions, by their places in a subnetwork that holds every path to their rivals."""

    subnetwork: _Subnetwork
    members: Ints

    @property
    def junctions(self) -> Ints:
        """The members, by their places in the whole network."""
        return self.subnetwork.nodes[self.members]

    @property
    def is_small(self) -> bool:
        """Whether its exact radii cost little."""
        return len(self.subnetwork.nodes) <= EXACT_NODES or len(self.members) <= _LARGEST_EXACT_CELL


def search_radii(
    graph: csr_array, directions: Floats, least_cosine: Floats, members: Ints
) -> Floats:
    """The radius of each of `members`, which are also all the rivals. Other junctions get NaN.

    A rival is a junction that a leak may be confused with. Those that no path reaches are left
    out. `directions` and `least_cosine` have a row per junction.
    """
    test = ConfusionTest(directions, least_cosine)
    is_rival = np.zeros(graph.shape[0], bool)
    is_rival[members] = True
    whole_network = _Subnetwork(graph, np.arange(graph.shape[0]), is_rival)
    first_pieces = min(_MOST_FIRST_CELLS, 1 + len(members) // _MEMBERS_PER_FIRST_CELL)

    radii = np.full(len(directions), np.nan)
    pending = [(_Cell(whole_network, members), max(first_pieces, 2))]
    while pending:
        cell, pieces = pending.pop()
        if cell.is_small:
            radii[cell.junctions] = _exact_radii(cell, test)
            continue
        for centre, piece in _split(cell, pieces):
            upper_bounds, unsettled = _bounded_radii(piece, centre, test)
            radii[piece.junctions] = upper_bounds
            if unsettled is not None:
                pending.append((unsettled, _LATER_PIECES))
    return radii


def _split(cell: _Cell, pieces: int) -> Iterator[tuple[int, _Cell]]:
    """Give each member to the nearest of about so many centres. Yields centres and their cells."""
    remaining = cell.members
    while len(remaining):
        centres = remaining[:: ceil(len(remaining) / pieces)]
        _, _, nearest_centres = dijkstra(
            cell.subnetwork.graph, indices=centres, min_only=True, return_predecessors=True
        )
        nearest = nearest_centres[remaining]
        for centre in centres.tolist():
            yield centre, _Cell(cell.subnetwork, remaining[nearest == centre])
        # Members that no path joins to a centre get centres of their own.
        remaining = remaining[nearest < 0]


def _exact_radii(cell: _Cell, test: ConfusionTest) -> Floats:
    """By a path search from every member."""
    subnetwork = cell.subnetwork
    rivals = np.flatnonzero(subnetwork.is_rival)
    radii = np.zeros(len(cell.members))
    for first in range(0, len(cell.members), _EXACT_BATCH):
        batch = slice(first, first + _EXACT_BATCH)
        members = cell.members[batch]
        distances = dijkstra(subnetwork.graph, indices=members)[:, rivals]
        is_confused = test.is_confused(subnetwork.nodes[members], subnetwork.nodes[rivals])
        radii[batch] = distances.max(
            axis=1, where=is_confused & np.isfinite(distances), initial=0.0
        )
    return radii


def _bounded_radii(cell: _Cell, centre: int, test: ConfusionTest) -> tuple[Floats, _Cell | None]:
    """Upper bounds on the members' radii, by one path search from the centre.

    Also gives the cell of those members, if any, whose bound may be too long by over `SLACK`.
    """
    subnetwork = cell.subnetwork
    distances = dijkstra(subnetwork.graph, indices=centre)
    rivals = np.flatnonzero(subnetwork.is_rival & np.isfinite(distances))
    to_member = distances[cell.members]
    to_farthest = test.farthest_confused(
        cell.junctions, subnetwork.nodes[rivals], distances[rivals]
    )
    to_farthest = np.maximum(to_farthest, to_member)

    # By the triangle inequality, the true radius lies between these.
    lower_bounds = to_farthest - to_member
    upper_bounds = to_farthest + to_member
    is_unsettled = upper_bounds > (1 + SLACK) * lower_bounds
    if not is_unsettled.any():
        return upper_bounds, None

    # No shortest path from an unsettled member to its rival goes farther from the centre.
    reach = upper_bounds[is_unsettled].max() * _DISTANCE_MARGIN
    kept = np.flatnonzero(distances <= reach)
    unsettled = np.searchsorted(kept, cell.members[is_unsettled])
    return upper_bounds, _Cell(subnetwork.only(kept), unsettled)
