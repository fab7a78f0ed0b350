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

from numeric.detection.confusion import Candidates, ConfusionTest
from numeric.detection.radius_bounds import DISTANCE_MARGIN, RadiusBounds, is_loose
from pipework.arrays import Floats, Ints

#: Within this many nodes, every distance is found exactly. That work grows as their square.
EXACT_NODES = 1000

# The rest only set the speed, and were timed on street grids. A larger cell shares its first
# search among more members, and needs more of the network for the later ones.
_MEMBERS_PER_CELL = 250
# A cell's first search is guessed to pass so many nodes for each rival. If it falls short, it is
# tried once more so many times as far, and then with no limit.
_NODES_PER_RIVAL = 1.0
_SECOND_TRY = 1.6
# Each landmark costs a search of the whole network. Twice as many saved no more than they cost.
_LANDMARKS = 8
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
    if not cells:
        return radii

    from_landmarks = _from_landmarks(graph, members)
    all_candidates = test.candidates([cell.members for cell in cells], is_rival)
    for cell, candidates in zip(cells, all_candidates, strict=True):
        radii[cell.members] = _cell_radii(graph, cell, candidates, from_landmarks)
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


def _from_landmarks(graph: csr_array, members: Ints) -> Floats:
    """A row of distances from each of a few members, each as far as can be from those before.

    A landmark that lies behind a junction gives a close lower bound on the distances ahead of it.
    """
    rows = [dijkstra(graph, indices=members[0])]
    while len(rows) < _LANDMARKS:
        to_nearest = np.min(rows, axis=0)[members]
        rows.append(dijkstra(graph, indices=members[to_nearest.argmax()]))
    return np.array(rows)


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


def _cell_radii(
    graph: csr_array, cell: _Cell, candidates: Candidates, from_landmarks: Floats
) -> Floats:
    """Bound the radii by one search from the cell's centre, then refine those that need it."""
    distances, candidates = _first_search(graph, cell, candidates)
    to_member = distances[cell.members]
    to_farthest = candidates.farthest(distances)
    # This search may settle a radius only if some candidate lies far beyond the member.
    hopeful = np.flatnonzero(~is_loose(to_farthest - to_member, to_farthest + to_member))
    to_farthest[hopeful] = candidates.of_junctions(hopeful).farthest_confused(distances)
    upper = to_farthest + to_member

    for batch in _batches(np.flatnonzero(is_loose(to_farthest - to_member, upper)), upper):
        own = candidates.of_junctions(batch)
        own = own.of_rivals(distances[own.rivals] <= to_farthest[batch].max())
        upper[batch] = _refined(graph, own, distances, from_landmarks)
    return upper


def _refined(
    graph: csr_array, candidates: Candidates, distances: Floats, from_landmarks: Floats
) -> Floats:
    """The radii of some members of a cell, whose centre has these `distances` to the nodes."""
    junctions = candidates.junctions
    rivals, is_confused = candidates.confusions()
    if not len(rivals):
        return np.zeros(len(junctions))
    # No shortest path from these members to their rivals goes farther from the centre.
    reach = distances[rivals].max() + distances[junctions].max()
    kept = np.flatnonzero(distances <= reach * DISTANCE_MARGIN)
    place = np.empty(graph.shape[0], np.intp)
    place[kept] = np.arange(len(kept))
    bounds = RadiusBounds(
        graph[kept][:, kept],
        members=place[junctions],
        rivals=place[rivals],
        is_confused=is_confused,
        to_members=np.vstack([distances[junctions], from_landmarks.take(junctions, axis=1)]),
        to_rivals=np.vstack([distances[rivals], from_landmarks.take(rivals, axis=1)]),
    )
    bounds.tighten()
    return bounds.upper


def _first_search(
    graph: csr_array, cell: _Cell, candidates: Candidates
) -> tuple[Floats, Candidates]:
    """The distances from the centre, and the rivals that are still in question.

    The search covers every shortest path from a member to a rival that it is confused with.
    """
    rivals = candidates.rivals
    if _NODES_PER_RIVAL * len(rivals) < graph.shape[0] / 2:
        # In a plane, the nodes within a distance grow as its square.
        guess = cell.extent * sqrt(_NODES_PER_RIVAL * len(rivals) / len(cell.members))
        for reach in (guess, _SECOND_TRY * guess):
            limit = (reach + cell.extent) * DISTANCE_MARGIN
            distances = dijkstra(graph, indices=cell.centre, limit=limit)
            is_near = distances[rivals] <= reach
            confused_beyond, _ = candidates.of_rivals(~is_near).confusions()
            if not len(confused_beyond):
                return distances, candidates.of_rivals(is_near)
    distances = dijkstra(graph, indices=cell.centre)
    return distances, candidates.of_rivals(np.isfinite(distances[rivals]))


def _batches(members: Ints, upper: Floats) -> Iterator[Ints]:
    """Members with like upper bounds, the longest first."""
    members = members[np.argsort(-upper[members], kind="stable")]
    while len(members):
        alike = np.count_nonzero(_LIKE_RADII * upper[members] >= upper[members[0]])
        size = min(int(alike), _LARGEST_BATCH)
        yield np.sort(members[:size])
        members = members[size:]
