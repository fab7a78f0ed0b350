"""A network at an operating point as a graph of branches, with every source merged into a ground.

A pressure valve carries water between its two ends, but ties the head of just one of them to its
setting. So each branch has one pair of ends for the balances, and another for the heads.
"""

from collections import defaultdict, deque
from collections.abc import Collection, Sequence
from dataclasses import dataclass

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from sympy import Symbol

from analytic.symbols import labelled
from pipework import LinkState, Network, OperatingPoint, Valve
from pipework.model.topology import supplied

#: The vertex of all sources. A junction's vertex is its place in the network.
GROUND = -1

Ends = tuple[int, int]
#: Entries of -1, 0 and 1, with a column for each branch.
Signs = NDArray[np.int8]


@dataclass(frozen=True)
class Branch:
    """A link whose flow can change, or an outlet: a junction's outflow that follows its pressure.

    `slope` is the head lost per unit of flow. A regulating valve has none.
    """

    id: str
    slope: Symbol | None
    flow_ends: Ends
    head_ends: Ends
    is_outlet: bool = False


def branches_of(network: Network, point: OperatingPoint, outlets: Collection[str]) -> list[Branch]:
    """Closed links, active FCVs and all that is cut off from the sources are left out."""
    is_supplied = supplied(network, point.states != LinkState.CLOSED)
    branches = []
    for link, state in zip(network.links, point.states, strict=True):
        regulates = link.kind if isinstance(link, Valve) and state == LinkState.ACTIVE else None
        if state == LinkState.CLOSED or regulates == "FCV":
            continue
        if not is_supplied[network.node_index(link.start)]:
            continue
        start, end = ends = vertex_of(network, link.start), vertex_of(network, link.end)
        held_ends = {"PRV": (GROUND, end), "PSV": (start, GROUND), "PBV": ends}
        if regulates in held_ends:
            branches.append(Branch(link.id, None, ends, held_ends[regulates]))
        else:
            branches.append(Branch(link.id, labelled("R", link.id, positive=True), ends, ends))
    for junction in sorted(map(network.junction_index, set(outlets))):
        if is_supplied[junction]:
            id = network.junction_ids[junction]
            ends = (junction, GROUND)
            branches.append(Branch(id, labelled("Z", id, positive=True), ends, ends, True))
    return branches


def is_regular(network: Network, point: OperatingPoint, branches: Sequence[Branch]) -> bool:
    """Whether the linearised equations have one solution. All positive slopes give one answer.

    With no loop of valves, they reduce to an M-matrix in the heads that no valve fixes. That is
    regular if a rise in any head would drive water, through others, to the ground.
    """
    valves = [branch for branch in branches if branch.slope is None]
    for ends in ([valve.flow_ends for valve in valves], [valve.head_ends for valve in valves]):
        if ends and not nx.is_forest(nx.MultiGraph(ends)):
            return False
    held = nx.Graph([(GROUND, GROUND), *(valve.head_ends for valve in valves)])
    fixed_heads = nx.node_connected_component(held, GROUND)
    drives = nx.DiGraph([(GROUND, GROUND)])
    for branch in branches:
        for arc in (branch.flow_ends, branch.flow_ends[::-1]):
            if branch.slope is None or arc[0] not in fixed_heads:
                drives.add_edge(*arc)
    is_supplied = supplied(network, point.states != LinkState.CLOSED)
    junctions = np.flatnonzero(is_supplied[: len(network.junctions)])
    return bool(nx.ancestors(drives, GROUND).issuperset(junctions.tolist()))


def vertex_of(network: Network, node: str) -> int:
    """Raises InputError for an unknown ID."""
    place = network.node_index(node)
    return place if place < len(network.junctions) else GROUND


class SpanningTree:
    """The breadth-first tree from the ground, with its paths and the loops that it leaves."""

    def __init__(self, ends: Sequence[Ends], outlets: int) -> None:
        """The last branches are so many outlets. They join the tree only where no link can."""
        self._ends = ends
        self._step_to: dict[int, tuple[int, int, int]] = {}
        self._grow(ends[: len(ends) - outlets])
        self._grow(ends)
        in_tree = {branch for _, branch, _ in self._step_to.values()}
        #: The branches outside the tree. Each closes one loop.
        self.chords = [branch for branch in range(len(ends)) if branch not in in_tree]

    def _grow(self, ends: Sequence[Ends]) -> None:
        neighbours = defaultdict(list)
        for branch, (start, end) in enumerate(ends):
            neighbours[start].append((end, branch, 1))
            neighbours[end].append((start, branch, -1))
        waiting = deque([GROUND, *self._step_to])
        while waiting:
            vertex = waiting.popleft()
            for neighbour, branch, direction in neighbours[vertex]:
                if neighbour not in self:
                    self._step_to[neighbour] = (vertex, branch, direction)
                    waiting.append(neighbour)

    def __contains__(self, vertex: int) -> bool:
        return vertex == GROUND or vertex in self._step_to

    def path(self, vertex: int) -> Signs:
        """From the ground: 1 for a branch that is followed from its start, and -1 from its end."""
        signs = np.zeros(len(self._ends), np.int8)
        while vertex != GROUND:
            vertex, branch, direction = self._step_to[vertex]
            signs[branch] = direction
        return signs

    def loops(self) -> Signs:
        """A row for each chord: the loop that follows it from its start."""
        signs = np.zeros((len(self.chords), len(self._ends)), np.int8)
        for loop, chord in enumerate(self.chords):
            start, end = self._ends[chord]
            signs[loop] = self.path(start) - self.path(end)
            signs[loop, chord] = 1
        return signs
