"""An exhaustive search for a flow and a set of heads that agree in direction on every edge.

The edges have ends in two graphs. The flow must balance at each vertex of the first, and each
edge's head drop is taken in the second. Where the signs agree, drop / flow is a positive slope for
each edge at which this state solves the linear network. Only the signs matter: the flow exists if
each directed edge lies on a cycle, and the heads if none does once the idle edges are contracted.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import networkx as nx

Ends = tuple[int, int]
# For each vertex, those that it reaches, itself included, as the bits of an integer.
_Reach = list[int]

#: In steps of the inner loops. A judgement: it bounds the search to a few seconds.
MOST_STEPS = 20_000_000
# Checking a chain takes about this many times as long as one step of a closure.
_STEPS_PER_CHAIN = 10


@dataclass(frozen=True)
class _Chain:
    """Edges in series, which share one flow. `drops` are their ends in the second graph."""

    start: int
    end: int
    edges: list[int]
    drops: list[Ends]
    #: 1 if the chain follows its first edge from that edge's start, or else -1.
    first_direction: int


class DirectionSearch:
    """A state is given as the slopes of the edges that carry flow in it.

    >>> two_in_parallel = {0: (0, 1), 1: (0, 1)}
    >>> DirectionSearch(two_in_parallel, two_in_parallel).exhaust()
    {}
    >>> DirectionSearch(two_in_parallel, {0: (0, 1), 1: (1, 0)}).exhaust()
    {0: Fraction(1, 1), 1: Fraction(1, 1)}
    """

    def __init__(self, flow_ends: dict[int, Ends], head_ends: dict[int, Ends]) -> None:
        #: For each vertex of the second graph, the one that stands for all with its head.
        self.same_head = nx.utils.UnionFind()
        #: The edges that can carry flow.
        self.flow_ends = dict(flow_ends)
        self._drop_idle_edges(head_ends)
        self.head_ends = {
            edge: (self.same_head[head_ends[edge][0]], self.same_head[head_ends[edge][1]])
            for edge in self.flow_ends
        }
        self._chains = _chains(self.flow_ends, self.head_ends)
        self._flow_size = len({vertex for c in self._chains for vertex in (c.start, c.end)})
        self._head_size = len({vertex for ends in self.head_ends.values() for vertex in ends})
        self._unordered = [1 << vertex for vertex in range(self._head_size)]

    def state_with(self, directions: Mapping[int, int]) -> dict[int, Fraction]:
        """The state with these signs of the edges' flows. Empty if there is none."""
        chains = self._chains
        signs = [directions[chain.edges[0]] * chain.first_direction for chain in chains]
        if not _flow_exists(chains, signs, self._flow_size):
            return {}
        below = self._unordered
        for chain, sign in zip(chains, signs, strict=True):
            below = _with_drops(below, chain.drops, sign)
        return _slopes(chains, signs, below) if _heads_exist(chains, signs, below) else {}

    def exhaust(self, most_steps: int = MOST_STEPS) -> dict[int, Fraction] | None:
        """A state with some flow. Empty if there is provably none, and None past the bound."""
        chains = self._chains
        steps = 0
        stack: list[tuple[list[int], _Reach]] = [([], self._unordered)]
        while stack:
            signs, below = stack.pop()
            if len(signs) == len(chains):
                if any(signs):
                    return _slopes(chains, signs, below)
                continue
            drops = chains[len(signs)].drops
            # Reversing every sign gives a state too, so the first that is not zero may be positive.
            for sign in (0, -1, 1) if any(signs) else (0, 1):
                extended = [*signs, sign]
                lowered = _with_drops(below, drops, sign)
                steps += 2 * self._head_size * len(drops) + _STEPS_PER_CHAIN * len(chains)
                if _heads_exist(chains, extended, lowered):
                    steps += self._flow_size**2
                    if _flow_exists(chains, extended, self._flow_size):
                        stack.append((extended, lowered))
            if steps > most_steps:
                return None
        return {}

    def _drop_idle_edges(self, head_ends: dict[int, Ends]) -> None:
        """A bridge has no flow, and so no drop. An edge between equal heads has neither."""
        while True:
            graph = nx.MultiGraph(list(self.flow_ends.values()))
            bridges = set(map(frozenset, nx.bridges(graph)))
            idle = []
            for edge, ends in self.flow_ends.items():
                high, low = head_ends[edge]
                if frozenset(ends) in bridges or self.same_head[high] == self.same_head[low]:
                    idle.append(edge)
            if not idle:
                return
            for edge in idle:
                self.same_head.union(*head_ends[edge])
                del self.flow_ends[edge]


def _chains(flow_ends: dict[int, Ends], head_ends: dict[int, Ends]) -> list[_Chain]:
    """With their vertices numbered from zero, in an order that completes one vertex at a time."""
    edges_at = defaultdict(list)
    for edge, ends in flow_ends.items():
        for vertex in ends:
            edges_at[vertex].append(edge)
    flow_number: dict[int, int] = defaultdict(lambda: len(flow_number))
    head_number: dict[int, int] = defaultdict(lambda: len(head_number))
    left = set(flow_ends)
    chains = []
    while left:
        unfinished = Counter(vertex for edge in sorted(left) for vertex in flow_ends[edge])
        # A ring of edges in series has no better start than any of its vertices.
        forks = [vertex for vertex in unfinished if len(edges_at[vertex]) != 2] or list(unfinished)
        start = min(forks, key=lambda vertex: (vertex not in flow_number, unfinished[vertex]))
        vertex = start
        edges: list[int] = []
        drops = []
        while not edges or (len(edges_at[vertex]) == 2 and vertex != start):
            edge = next(edge for edge in edges_at[vertex] if edge in left)
            left.remove(edge)
            direction = 1 if flow_ends[edge][0] == vertex else -1
            high, low = head_ends[edge][::direction]
            vertex = flow_ends[edge][::direction][1]
            edges.append(edge)
            drops.append((head_number[high], head_number[low]))
        first_direction = 1 if flow_ends[edges[0]][0] == start else -1
        ends = flow_number[start], flow_number[vertex]
        chains.append(_Chain(*ends, edges, drops, first_direction))
    return chains


def _with_drops(below: _Reach, drops: Sequence[Ends], sign: int) -> _Reach:
    """Which heads are no higher than each, once these drops have this sign."""
    for direction in (sign,) if sign else (1, -1):
        for drop in drops:
            high, low = drop[::direction]
            below = [bits | below[low] if bits >> high & 1 else bits for bits in below]
    return below


def _heads_exist(chains: Sequence[_Chain], signs: Sequence[int], below: _Reach) -> bool:
    for chain, sign in zip(chains, signs, strict=False):
        if sign and any(below[high] == below[low] for high, low in chain.drops):
            return False
    return True


def _flow_exists(chains: Sequence[_Chain], signs: Sequence[int], size: int) -> bool:
    """A chain that has no sign yet may carry flow either way."""
    reach = [1 << vertex for vertex in range(size)]
    for place, chain in enumerate(chains):
        is_open = place >= len(signs)
        if is_open or signs[place] > 0:
            reach[chain.start] |= 1 << chain.end
        if is_open or signs[place] < 0:
            reach[chain.end] |= 1 << chain.start
    for via in range(size):
        reach = [bits | reach[via] if bits >> via & 1 else bits for bits in reach]
    directed = (chain for chain, sign in zip(chains, signs, strict=False) if sign)
    return all(reach[chain.start] == reach[chain.end] for chain in directed)


def _slopes(chains: Sequence[_Chain], signs: Sequence[int], below: _Reach) -> dict[int, Fraction]:
    """The flow is a unit round a cycle through each chain. A head counts those no higher."""
    arcs = {
        place: (chain.start, chain.end)[::sign]
        for place, (chain, sign) in enumerate(zip(chains, signs, strict=True))
        if sign
    }
    graph = nx.DiGraph([(*arc, {"chain": place}) for place, arc in arcs.items()])
    flows = Counter(arcs.keys())
    for tail, head in arcs.values():
        way_back = nx.utils.pairwise(nx.shortest_path(graph, head, tail))
        flows.update(graph.edges[arc]["chain"] for arc in way_back)
    slopes = {}
    for place, flow in flows.items():
        for edge, (high, low) in zip(chains[place].edges, chains[place].drops, strict=True):
            slopes[edge] = Fraction(abs(below[high].bit_count() - below[low].bit_count()), flow)
    return slopes
