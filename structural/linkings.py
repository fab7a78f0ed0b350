"""Two disjoint paths with given ends: a proof that there are none, and a search for them."""

from collections import Counter, deque
from collections.abc import Hashable
from itertools import combinations

import networkx as nx

#: The two ends of each of two paths. A path may be one vertex.
Linking = tuple[tuple[int, int], tuple[int, int]]
_Neighbours = dict[Hashable, set[Hashable]]
_Port = tuple[Hashable, bool]

_TERMINALS = ("first start", "second start", "first end", "second end")
# A judgement: on town networks the two paths part within a few dozen rounds, if they can.
_MOST_ROUNDS = 200
# So many rounds cost less than the proof, and settle most cases in which the paths exist.
_QUICK_ROUNDS = 8


def is_ruled_out(graph: nx.DiGraph, linking: Linking) -> bool:
    """Whether it is proved that no two disjoint paths have these ends.

    Where every arc has its reverse, False means that they exist. By the theorem of Seymour and
    of Thomassen (1980), they do unless the graph can be drawn in a disc with the ends alternating
    round its rim, once each part that hangs on three vertices or fewer is replaced by a clique.

    >>> ring = nx.cycle_graph(4).to_directed()
    >>> is_ruled_out(ring, ((0, 2), (1, 3))), is_ruled_out(ring, ((0, 1), (3, 2)))
    (True, False)
    """
    if disjoint_paths(graph, linking, _QUICK_ROUNDS):
        return False
    usable: set[int] = set()
    for start, end in linking:
        between = (nx.descendants(graph, start) | {start}) & (nx.ancestors(graph, end) | {end})
        if not between:
            return True
        usable |= between
    neighbours: _Neighbours = {
        vertex: set(nx.all_neighbors(graph, vertex)) & usable - {vertex} for vertex in usable
    }
    (first_start, first_end), (second_start, second_end) = linking
    ends = (first_start, second_start, first_end, second_end)
    for terminal, vertex in zip(_TERMINALS, ends, strict=True):
        neighbours[terminal] = {vertex}
        neighbours[vertex].add(terminal)
    _replace_hanging_parts(neighbours, sorted(usable))
    disc = nx.Graph(neighbours)
    nx.add_cycle(disc, _TERMINALS)
    nx.add_star(disc, ("outside", *_TERMINALS))
    return bool(nx.is_planar(disc))


def disjoint_paths(
    graph: nx.DiGraph, linking: Linking, rounds: int = _MOST_ROUNDS
) -> list[list[int]] | None:
    """Two such paths, or None if a bounded search finds none.

    Each takes its cheapest way in turn, and a vertex costs more each time that they share it.
    """
    if not all(nx.has_path(graph, start, end) for start, end in linking):
        return None
    clashes: Counter[int] = Counter()
    taken: set[int] = set()
    paths: list[list[int]] = [[], []]

    def cost(_tail: int, head: int, _data: object) -> float:
        return (1 + clashes[head]) * (2 if head in taken else 1)

    for _ in range(rounds):
        for turn, (start, end) in enumerate(linking):
            taken = set(paths[1 - turn])
            paths[turn] = nx.bidirectional_dijkstra(graph, start, end, cost)[1]
            shared = taken.intersection(paths[turn])
            if taken and not shared:
                return paths
            # The cost grows by a share of itself, so that a long way round is soon tried.
            clashes.update({vertex: 1 + clashes[vertex] // 4 for vertex in shared})
    return None


def _replace_hanging_parts(neighbours: _Neighbours, vertices: list[int]) -> None:
    # Single vertices go first: they are most of a water network, and need no search.
    waiting: list[Hashable] = list(vertices)
    while waiting:
        vertex = waiting.pop()
        if vertex in neighbours and vertex not in _TERMINALS and len(neighbours[vertex]) <= 3:
            waiting += _replace_by_clique(neighbours, {vertex})
    for vertex in vertices:
        if vertex in neighbours:
            _replace_by_clique(neighbours, _hanging_part(neighbours, vertex))


def _replace_by_clique(neighbours: _Neighbours, part: set[Hashable]) -> set[Hashable]:
    """Join the part's neighbours to each other, and return them."""
    rim = {neighbour for vertex in part for neighbour in neighbours.pop(vertex)} - part
    for vertex in rim:
        neighbours[vertex] -= part
    for one, other in combinations(rim, 2):
        neighbours[one].add(other)
        neighbours[other].add(one)
    return rim


def _hanging_part(neighbours: _Neighbours, source: Hashable) -> set[Hashable]:
    """What a least cut parts from the terminals with `source`. Empty if four paths reach them.

    This is maximum flow, with each vertex split into an entrance and an exit.
    """
    used: set[tuple[_Port, _Port]] = set()
    for _ in _TERMINALS:
        came_from, port = _augmenting_search(neighbours, source, used)
        if port is None:
            return {vertex for vertex, is_exit in came_from if is_exit}
        while port != (source, True):
            before = came_from[port]
            if (port, before) in used:
                used.remove((port, before))
            else:
                used.add((before, port))
            port = before
    return set()


def _augmenting_search(
    neighbours: _Neighbours, source: Hashable, used: set[tuple[_Port, _Port]]
) -> tuple[dict[_Port, _Port], _Port | None]:
    """Each port reached, with the one before it; and the terminal's exit reached, if any."""
    came_from = {(source, True): (source, True)}
    waiting = deque(came_from)
    while waiting:
        port = waiting.popleft()
        vertex, is_exit = port
        if is_exit and vertex in _TERMINALS:
            return came_from, port
        others = [(neighbour, not is_exit) for neighbour in neighbours[vertex]]
        is_crossed = ((vertex, False), (vertex, True)) in used
        steps = others if is_exit else [other for other in others if (other, port) in used]
        if is_exit == is_crossed:
            steps.append((vertex, not is_exit))
        for step in steps:
            if step not in came_from:
                came_from[step] = port
                waiting.append(step)
    return came_from, None
