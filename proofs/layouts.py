"""How the nodes of a drawn network are joined. Node 0 is the first reservoir.

Every choice is a whole number that wraps round, and zero always gives the plainest layout.
"""

from collections.abc import Sequence
from itertools import combinations
from math import isqrt
from typing import Literal, NamedTuple

Shape = Literal["looped", "tree", "grid", "streets"]
Pair = tuple[int, int]
_Cell = tuple[int, int]

_HEADINGS = ((1, 0), (0, 1), (0, -1), (-1, 0))
# Of every so many junctions on streets, one starts a side street and the rest carry one on.
# A judgement: it leaves most junctions with two pipes, as in the public town models.
_STREET_LENGTH = 3


class Layout(NamedTuple):
    #: For each junction in turn, the earlier node that feeds it.
    parents: list[int]
    #: The pairs of junctions that the shape allows a loop between. None allows any pair of nodes.
    neighbours: list[Pair] | None


def layout(shape: Shape, choices: Sequence[int]) -> Layout:
    """With one choice for each junction."""
    if shape == "grid":
        return _grid(len(choices))
    if shape == "streets":
        return _streets(choices)
    parents = [node - choice % (node + 1) for node, choice in enumerate(choices)]
    return Layout(parents, [] if shape == "tree" else None)


def loops(plan: Layout, choices: Sequence[Pair], may_double: bool) -> list[Pair]:
    """A pair of nodes for each choice, while there are any. Joined pairs are passed over."""
    if plan.neighbours is not None:
        spare = list(plan.neighbours)
        return [spare.pop(first % len(spare)) for first, _ in choices[: len(spare)]]
    size = len(plan.parents) + 1
    joined = {frozenset((parent, node)) for node, parent in enumerate(plan.parents, 1)}
    pairs = []
    for first, gap in choices:
        pair: Pair | None = (first % size, (first + 1 + gap % (size - 1)) % size)
        if pair and frozenset(pair) in joined and not may_double:
            others = combinations(range(size), 2)
            pair = next((other for other in others if frozenset(other) not in joined), None)
        if pair:
            joined.add(frozenset(pair))
            pairs.append(pair)
    return pairs


def _grid(size: int) -> Layout:
    """As square as can be, filled row by row, and fed at a corner."""
    width = isqrt(size - 1) + 1
    parents = [0]
    neighbours = []
    for node in range(2, size + 1):
        starts_row = (node - 1) % width == 0
        parents.append(node - width if starts_row else node - 1)
        if node > width and not starts_row:
            neighbours.append((node - width, node))
    return Layout(parents, neighbours)


def _streets(choices: Sequence[int]) -> Layout:
    """Runs of pipe that branch on a lattice, so that none cross and at most four meet."""
    cells: list[_Cell] = [(-1, 0), (0, 0)]
    node_at = {cell: node for node, cell in enumerate(cells)}
    parents = [0]
    for choice in choices[1:]:
        junctions = len(cells) - 1
        place, kind = divmod(choice, _STREET_LENGTH)
        back = place if kind == _STREET_LENGTH - 1 else 0
        # A junction that is hemmed in passes the turn to the one before it.
        for step in range(junctions):
            parent = junctions - (back + step) % junctions
            if free := [cell for cell in _around(cells[parent]) if cell not in node_at]:
                break
        parents.append(parent)
        cell = free[place % len(free)]
        node_at[cell] = len(cells)
        cells.append(cell)
    neighbours = []
    for node, parent in enumerate(parents, 1):
        earlier = (node_at.get(cell, 0) for cell in _around(cells[node]))
        neighbours += [(other, node) for other in earlier if 0 < other < node and other != parent]
    return Layout(parents, neighbours)


def _around(cell: _Cell) -> list[_Cell]:
    return [(cell[0] + east, cell[1] + north) for east, north in _HEADINGS]
