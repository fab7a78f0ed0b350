"""Spanning forests of a small graph, listed one by one. Vertex 0 is the ground."""

from collections.abc import Iterator, Mapping
from functools import cache
from itertools import combinations, product
from math import prod
from typing import Any

from sympy import Symbol

from analytic.branches import vertex_of
from proofs.catalogue.small_networks import Solved

GROUND = 0
Edge = frozenset[int]


class Forests:
    """Junctions are numbered from 1. A weight is a number or a symbol."""

    def __init__(self, junctions: int, weights: Mapping[Edge, Any]) -> None:
        self.junctions = range(1, junctions + 1)
        self.weights = weights
        self._listed: dict[frozenset[int], list[tuple[list[Edge], dict[int, int]]]] = {}

    def linking(self, roots: Mapping[int, int]) -> list[list[Edge]]:
        """The forests with a tree for the ground and each root, in which each key has its root."""
        chosen = frozenset({GROUND, *roots.values()})
        if chosen not in self._listed:
            self._listed[chosen] = list(self._rooted_at(chosen))
        return [
            edges
            for edges, root_of in self._listed[chosen]
            if all(root_of[vertex] == root for vertex, root in roots.items())
        ]

    def weight(self, roots: Mapping[int, int]) -> Any:
        """Of those forests. With no roots, of the spanning trees."""
        return sum(prod(self.weights[edge] for edge in edges) for edges in self.linking(roots))

    def laplacian(self, i: int, j: int) -> Any:
        if i != j:
            return -self.weights.get(frozenset({i, j}), 0)
        return sum(weight for edge, weight in self.weights.items() if i in edge)

    def _rooted_at(self, roots: frozenset[int]) -> Iterator[tuple[list[Edge], dict[int, int]]]:
        """Each vertex that is no root picks a neighbour. A choice with no circle is a forest."""
        others = [vertex for vertex in self.junctions if vertex not in roots]
        options = [[min(e - {vertex}) for e in self.weights if vertex in e] for vertex in others]
        for choice in product(*options):
            parent = dict(zip(others, choice, strict=True))
            root_of = {vertex: vertex for vertex in self.junctions}
            for _ in others:
                root_of = {vertex: parent.get(at, at) for vertex, at in root_of.items()}
            if roots.issuperset(root_of.values()):
                yield [frozenset(pair) for pair in parent.items()], root_of


@cache
def complete(junctions: int) -> Forests:
    """It stands for every network of its size: an absent pipe weighs 0, and doubled ones add."""
    pairs = combinations(range(junctions + 1), 2)
    weights = {frozenset({a, b}): Symbol(f"g_{a}{b}", nonnegative=True) for a, b in pairs}
    return Forests(junctions, weights)


def forests_of(solved: Solved) -> Forests:
    """Weighted by the pipes' conductances at the solution."""
    network = solved.solution.network
    weights: dict[Edge, float] = {}
    for pipe, slope in zip(network.links, solved.slopes, strict=True):
        edge = frozenset(vertex_of(network, node) + 1 for node in (pipe.start, pipe.end))
        if len(edge) == 2:
            weights[edge] = weights.get(edge, 0.0) + 1 / slope
    return Forests(len(network.junctions), weights)
