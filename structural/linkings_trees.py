"""Guesses at the directions of a flow from one leak to another that moves no sensor's head.

Such a flow raises the heads round one leak and lowers them round the other, and each sensor lies
on the border. So two disjoint trees are grown, from the leaks to neighbours of every sensor.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

import networkx as nx
import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import spsolve

from structural.linkings_signs import DirectionSearch

# Judgements, from trials on town networks: fresh starts, and rounds in which the trees may part.
_ATTEMPTS = 6
_ROUNDS = 60
# The trees' conductance over the rest's: enough for them to hold their leak's head.
_TREE_CONDUCTANCE = 1e5
# Heads run from -1 to 1. A smaller drop than this is rounding.
_NO_DROP = 1e-13


def likely_directions(
    search: DirectionSearch, ground: int, leaks: Sequence[int], seed: int
) -> Iterator[dict[int, int]]:
    """Signs for the search's edges, which it must check. The vertices are those of its heads."""
    graph = nx.Graph(list(search.head_ends.values()))
    if len({ground, *leaks}) < 3 or not all(vertex in graph for vertex in (ground, *leaks)):
        return
    graph.remove_node(ground)
    borders = _sensors_neighbours(search, ground)
    random = np.random.default_rng(seed)
    for _ in range(_ATTEMPTS):
        in_trees = _disjoint_trees(graph, leaks, borders, random)
        if in_trees is None:
            return
        fixed = {ground: 0.0, leaks[0]: 1.0, leaks[1]: -1.0}
        yield _directions(search, fixed, in_trees, random)


def _sensors_neighbours(search: DirectionSearch, ground: int) -> list[set[int]]:
    """For each vertex that must balance at the ground's head, the vertices next to it."""
    neighbours = defaultdict(set)
    has_free_head = set()
    for edge, flow_ends in search.flow_ends.items():
        head_ends = search.head_ends[edge]
        for vertex, own, other in zip(flow_ends, head_ends, head_ends[::-1], strict=True):
            neighbours[vertex].add(other)
            if own != ground:
                has_free_head.add(vertex)
    return [around for vertex, around in neighbours.items() if vertex not in has_free_head]


def _disjoint_trees(
    graph: nx.Graph, roots: Sequence[int], borders: list[set[int]], random: np.random.Generator
) -> set[frozenset[int]] | None:
    """Their edges. Each tree is regrown in turn, and a vertex costs more each time it is shared."""
    base = dict(zip(graph, random.uniform(1, 3, len(graph)).tolist(), strict=True))
    clashes: Counter[int] = Counter()
    trees = [nx.empty_graph([root]) for root in roots]
    for turn in range(2 * _ROUNDS):
        own = turn % 2
        rival = trees[1 - own]
        costs = {v: base[v] * (1 + clashes[v]) * (2 if v in rival else 1) for v in graph}
        del costs[roots[1 - own]]
        trees[own] = _tree(graph, roots[own], borders, costs)
        shared = set(trees[own]) & set(rival)
        if turn and not shared:
            return {frozenset(edge) for tree in trees for edge in tree.edges}
        clashes.update({vertex: 1 + clashes[vertex] // 4 for vertex in shared})
    return None


def _tree(graph: nx.Graph, root: int, borders: list[set[int]], costs: dict[int, float]) -> nx.Graph:
    """The cheapest paths from the root to each border that it can reach."""
    distances, paths = nx.single_source_dijkstra(
        graph, root, weight=lambda _tail, head, _data: costs.get(head)
    )
    tree = nx.empty_graph([root])
    for border in borders:
        if reached := sorted(border & distances.keys()):
            nx.add_path(tree, paths[min(reached, key=distances.__getitem__)])
    return tree


def _directions(
    search: DirectionSearch,
    fixed: dict[int, float],
    in_trees: set[frozenset[int]],
    random: np.random.Generator,
) -> dict[int, int]:
    """Those of the linear network in which the trees conduct best."""
    vertices, ends = np.unique(list(search.head_ends.values()), return_inverse=True)
    starts, finishes = ends.reshape(-1, 2).T
    is_in_tree = [frozenset(pair) in in_trees for pair in search.head_ends.values()]
    conductances = random.uniform(1, 2, len(starts)) * np.where(is_in_tree, _TREE_CONDUCTANCE, 1)
    incidence = csr_array(
        (np.tile([1.0, -1.0], len(starts)), ends.ravel(), np.arange(0, ends.size + 1, 2))
    )
    laplacian = (incidence.T @ diags_array(conductances) @ incidence).tocsr()
    heads = np.array([fixed.get(vertex, 0.0) for vertex in vertices.tolist()])
    free = np.flatnonzero(~np.isin(vertices, list(fixed)))
    heads[free] = spsolve(laplacian[free][:, free], -(laplacian @ heads)[free])
    drops = heads[starts] - heads[finishes]
    signs = np.where(np.abs(drops) > _NO_DROP, np.sign(drops), 0).astype(int)
    return dict(zip(search.head_ends, signs.tolist(), strict=True))
