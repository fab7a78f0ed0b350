"""How far along the pipes a search must go to cover the junctions that a leak is confused with.

Junction k is confused with j when the cosine between their whitened directions exceeds j's
`least_cosine`. On a large network both the sets and the paths are too many to list. So junctions
are taken in cells. One path search from a cell's centre settles the radii that are long beside the
cell, and shows how much of the network the others need for further searches.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import sqrt

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from numeric.detection.confusion import ConfusionTest
from numeric.detection.radius_bounds import DISTANCE_MARGIN, RadiusBounds, is_loose
from pipework.arrays import Floats, Ints

#: Within this many nodes, every distance is found exactly. That work grows as their square.
EXACT_NODES = 1000

# The rest only set the speed, and were timed on street grids. A larger cell shares its first
# search among more members, and needs more of the network for the later ones.
_MEMBERS_PER_CELL = 250
# A cell's first search is guessed to pass so many nodes for each rival. If it falls short, it is
# tried once more so many times as far, and then with no limit.
_NODES_PER_RIVAL = 1.4
_SECOND_TRY = 1.6
# Members share their later searches if their upper bounds lie within this factor.
_LIKE_RADII = 3.0
# No more members share them, which bounds the memory.
_LARGEST_BATCH = 512


@dataclass(frozen=True)
class _Cell:
    """Junctions that are nearer to this centre than to any other, and none beyond `extent`."""

    centre: int
    members: Ints
    extent: float


def search_radii(
    graph: csr_array, directions: Floats, least_cosine: Floats, members: Ints
) -> Floats:
    """The radius of each of `members`, which are also all the rivals. Other junctions get NaN.

    A rival is a junction that a leak may be confused with. Those that no path reaches are left
    out. `directions` and `least_cosine` have a row per junction.
    """
    test = ConfusionTest(directions, least_cosine)
    radii = np.full(len(directions), np.nan)
    if graph.shape[0] <= EXACT_NODES:
        radii[members] = _exact_radii(graph, test, members, members)
        return radii

    is_rival = np.zeros(len(directions), bool)
    is_rival[members] = True
    is_lost = least_cosine[members] < -1
    radii[members[is_lost]] = _eccentricities(graph, members[is_lost], members)
    cells = list(_cells(graph, members[~is_lost]))
    may_be_confused = test.may_be_confused([cell.members for cell in cells])
    for cell, is_possible in zip(cells, may_be_confused, strict=True):
        rivals = np.flatnonzero(is_possible & is_rival)
        radii[cell.members] = _cell_radii(graph, test, cell, rivals)
    return radii


def _exact_radii(graph: csr_array, test: ConfusionTest, junctions: Ints, rivals: Ints) -> Floats:
    """By a path search from each of the junctions."""
    distances = dijkstra(graph, indices=junctions)[:, rivals]
    counts = test.is_confused(junctions, rivals) & np.isfinite(distances)
    return np.asarray(distances.max(axis=1, where=counts, initial=0.0))


def _eccentricities(graph: csr_array, junctions: Ints, rivals: Ints) -> Floats:
    """The radii of leaks that are lost in the noise, and so confused with every rival.

    A few searches bound them all: no rival is farther from a junction than by way of a centre.
    """
    lower = np.zeros(len(junctions))
    upper = np.full(len(junctions), np.inf)
    while (loose := is_loose(lower, upper)).any():
        centre = junctions[np.where(loose, upper - lower, 0.0).argmax()]
        distances = dijkstra(graph, indices=centre)
        to_farthest = distances[rivals].max(where=np.isfinite(distances[rivals]), initial=0.0)
        reached = np.flatnonzero(np.isfinite(distances[junctions]))
        to_junction = distances[junctions[reached]]
        upper[reached] = np.minimum(upper[reached], to_farthest + to_junction)
        lower[reached] = np.max([lower[reached], to_farthest - to_junction, to_junction], axis=0)
    return upper


def _cells(graph: csr_array, members: Ints) -> Iterator[_Cell]:
    """Give each member to the nearest of some centres."""
    while len(members):
        centres = members[::_MEMBERS_PER_CELL]
        distances, _, nearest_centres = dijkstra(
            graph, indices=centres, min_only=True, return_predecessors=True
        )
        nearest = nearest_centres[members]
        for centre in centres.tolist():
            inside = members[nearest == centre]
            if len(inside):
                yield _Cell(centre, inside, distances[inside].max())
        # Members that no path joins to a centre get centres of their own.
        members = members[nearest < 0]


def _cell_radii(graph: csr_array, test: ConfusionTest, cell: _Cell, rivals: Ints) -> Floats:
    """Bound the radii by one search from the cell's centre, then refine those that need it."""
    distances, rivals = _first_search(graph, test, cell, rivals)
    to_member = distances[cell.members]
    to_rival = distances[rivals]
    to_farthest = test.farthest_confused(cell.members, rivals, to_rival)
    to_farthest = np.maximum(to_farthest, to_member)
    lower = to_farthest - to_member
    upper = to_farthest + to_member

    nodes = np.arange(graph.shape[0])
    for batch in _batches(np.flatnonzero(is_loose(lower, upper)), upper):
        # No shortest path from these members to their rivals goes farther from the centre.
        kept = np.flatnonzero(distances <= upper[batch].max() * DISTANCE_MARGIN)
        near_rivals = rivals[to_rival <= to_farthest[batch].max()]
        graph = graph[kept][:, kept]
        nodes = nodes[kept]
        distances = distances[kept]

        junctions = cell.members[batch]
        own_rivals, is_confused = test.confusions(junctions, near_rivals)
        if not len(own_rivals):
            upper[batch] = 0.0
            continue
        bounds = RadiusBounds(
            graph,
            members=np.searchsorted(nodes, junctions),
            rivals=np.searchsorted(nodes, own_rivals),
            is_confused=is_confused,
            upper=upper[batch],
        )
        bounds.tighten()
        upper[batch] = bounds.upper
    return upper


def _first_search(
    graph: csr_array, test: ConfusionTest, cell: _Cell, rivals: Ints
) -> tuple[Floats, Ints]:
    """The distances from the centre, and the rivals that are still in question.

    The search covers every shortest path from a member to a rival that it is confused with.
    """
    if _NODES_PER_RIVAL * len(rivals) < graph.shape[0] / 2:
        # In a plane, the nodes within a distance grow as its square.
        guess = cell.extent * sqrt(_NODES_PER_RIVAL * len(rivals) / len(cell.members))
        for reach in (guess, _SECOND_TRY * guess):
            limit = (reach + cell.extent) * DISTANCE_MARGIN
            distances = dijkstra(graph, indices=cell.centre, limit=limit)
            is_near = distances[rivals] <= reach
            confused_beyond, _ = test.confusions(cell.members, rivals[~is_near])
            if not len(confused_beyond):
                return distances, rivals[is_near]
    distances = dijkstra(graph, indices=cell.centre)
    return distances, rivals[np.isfinite(distances[rivals])]


def _batches(members: Ints, upper: Floats) -> Iterator[Ints]:
    """Members with like upper bounds, the longest first."""
    members = members[np.argsort(-upper[members], kind="stable")]
    while len(members):
        alike = np.count_nonzero(_LIKE_RADII * upper[members] >= upper[members[0]])
        size = min(int(alike), _LARGEST_BATCH)
        yield np.sort(members[:size])
        members = members[size:]
