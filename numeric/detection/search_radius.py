"""How far along the pipes a search must go to cover the junctions that a leak is confused with.

Junction k is confused with j when the cosine between their whitened directions exceeds j's
`least_cosine`. On a large network both the sets and the paths are too many to list. So junctions
are taken in cells, with one path search from each cell's centre; a cell is split until its own
size is small beside its members' radii, each time on a smaller part of the network.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pipework.arrays import Floats, Ints

#: Within this many nodes, every distance is found exactly.
EXACT_NODES = 1000
#: Beyond that, a radius is never too short, and too long by at most this share.
SLACK = 0.4
_FIRST_CELLS, _SPLIT, _FIRST_CHUNK, _LARGEST_CHUNK = 256, 3, 256, 4096


def search_radii(
    graph: csr_array, directions: Floats, least_cosine: Floats, members: Ints
) -> Floats:
    """The radius of each of `members`, which are also all the rivals. Other nodes get NaN.

    `directions` and `least_cosine` have a row per junction. Rivals that no path reaches are
    left out.
    """
    search = _Search(
        directions, directions.astype(np.float32), least_cosine, np.full(len(directions), np.nan)
    )
    is_rival = np.zeros(graph.shape[0], bool)
    is_rival[members] = True
    whole = _Part(graph, np.arange(graph.shape[0]), is_rival)
    stack = [(whole, members, min(_FIRST_CELLS, 1 + len(members) // 64))]
    while stack:
        part, cell, pieces = stack.pop()
        if len(part.nodes) <= EXACT_NODES or len(cell) <= 2 * _SPLIT:
            search.exactly(part, cell)
            continue
        for centre, piece in _split(part.graph, cell, max(pieces, 2)):
            if smaller := search.from_centre(part, centre, piece):
                stack.append((*smaller, _SPLIT))
    return search.radii


@dataclass
class _Part:
    """Some nodes, with the graph among them, and which of them may still be rivals."""

    graph: csr_array
    nodes: Ints
    is_rival: np.ndarray


def _split(graph: csr_array, cell: Ints, pieces: int) -> Iterator[tuple[int, Ints]]:
    """Each member goes to the nearest of a few centres."""
    while len(cell):
        centres = cell[:: -(-len(cell) // pieces)]
        nearest = dijkstra(graph, indices=centres, min_only=True, return_predecessors=True)[2][cell]
        for centre in centres.tolist():
            yield centre, cell[nearest == centre]
        cell = cell[nearest < 0]


@dataclass
class _Search:
    directions: Floats
    rough_directions: np.ndarray
    least_cosine: Floats
    radii: Floats

    def _confused(self, members: Ints, rivals: Ints) -> np.ndarray:
        cosines = self.directions[members] @ self.directions.take(rivals, axis=0).T
        return cosines > self.least_cosine[members, None]

    def _first_confused(self, members: Ints, rivals: Ints) -> np.ndarray:
        """A row per member, whose first true entry is its first rival that it is confused with."""
        least, exact = self.least_cosine[members, None], self.directions
        if least.max(initial=0.0) >= 0.9995:  # narrow angles need double precision
            return self._confused(members, rivals)
        rough, lowered = self.rough_directions, (least - 1e-6).astype(np.float32)
        confused = rough[members] @ rough.take(rivals, axis=0).T > lowered
        # The margin for rounding may have let in a rival just outside the angle.
        cosines = (exact[members] * exact[rivals[confused.argmax(axis=1)]]).sum(axis=1)
        if (wrong := confused.any(axis=1) & (cosines <= least[:, 0])).any():
            confused[wrong] = self._confused(members[wrong], rivals)
        return confused

    def exactly(self, part: _Part, cell: Ints) -> None:
        rivals = np.flatnonzero(part.is_rival)
        for at in range(0, len(cell), 256):
            some = cell[at : at + 256]
            distances = dijkstra(part.graph, indices=some)[:, rivals]
            counts = self._confused(part.nodes[some], part.nodes[rivals]) & np.isfinite(distances)
            self.radii[part.nodes[some]] = distances.max(axis=1, where=counts, initial=0.0)

    def from_centre(self, part: _Part, centre: int, cell: Ints) -> tuple[_Part, Ints] | None:
        """Settle the members that the centre can stand in for. Gives the rest, and their part."""
        distance = dijkstra(part.graph, indices=centre)
        rivals = np.flatnonzero(part.is_rival & np.isfinite(distance))
        members, offset = part.nodes[cell], distance[cell]
        farthest = np.maximum(self._farthest(members, part.nodes[rivals], distance[rivals]), offset)
        # The true radius lies within `offset` of `farthest`.
        self.radii[members] = farthest + offset
        is_open = farthest + offset > (1 + SLACK) * (farthest - offset)
        if not is_open.any():
            return None
        # No shortest path from a member to its rival leaves this ball.
        kept = np.flatnonzero(distance <= (farthest + offset)[is_open].max() * (1 + 1e-9))
        smaller = _Part(part.graph[kept][:, kept], part.nodes[kept], part.is_rival[kept])
        return smaller, np.searchsorted(kept, cell[is_open])

    def _farthest(self, members: Ints, rivals: Ints, distances: Floats) -> Floats:
        """The distance of each member's farthest rival, trying the farthest first.

        Angles obey the triangle inequality, so one product with a pivot rules out most rivals.
        """
        own = self.directions[members]
        pivot = own.sum(axis=0)
        pivot /= np.linalg.norm(pivot) or 1.0
        angles = np.arccos(np.clip([self.least_cosine[members], own @ pivot], -1, 1)).sum(axis=0)
        # Single precision halves the cost of this filter, and the margin covers its rounding.
        least = np.cos(np.minimum(angles, np.pi)) - 1e-5
        is_most = 3 * len(rivals) > len(self.directions)
        rough = self.rough_directions if is_most else self.rough_directions.take(rivals, axis=0)
        closeness = (rough @ pivot.astype(np.float32))[rivals if is_most else slice(None)]
        farthest, waiting = np.zeros(len(members)), np.arange(len(members))
        queue = np.flatnonzero(closeness >= least.min())
        queue, size = queue[np.argsort(-distances[queue])], _FIRST_CHUNK
        while len(waiting) and len(queue := queue[closeness[queue] >= least[waiting].min()]):
            chunk, queue, size = queue[:size], queue[size:], min(2 * size, _LARGEST_CHUNK)
            asked = waiting[least[waiting] <= closeness[chunk].max()]
            confused = self._first_confused(members[asked], rivals[chunk])
            found = confused.any(axis=1)
            farthest[asked[found]] = distances[chunk[confused[found].argmax(axis=1)]]
            waiting = np.setdiff1d(waiting, asked[found], assume_unique=True)
        return farthest
