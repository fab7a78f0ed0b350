"""The graphs on which a pair of leaks is judged."""

from collections.abc import Iterable, Sequence

import networkx as nx

from analytic import LoopForm
from analytic.branches import GROUND, Ends, vertex_of
from pipework import Sensors
from structural.linkings import Linking
from structural.linkings_signs import DirectionSearch


class LinkingGraph:
    """Which junction's head drives flow into which one's balance, with the ground left out.

    The ends of a regulating valve share one balance, and just one of them has a free head. So the
    equations in the free heads have an M-matrix, and a 2 x 2 minor of its inverse is a positive
    sum over the linkings of one kind less a positive sum over those of the other.
    """

    def __init__(self, form: LoopForm) -> None:
        self._network = form.network
        valves = [branch for branch in form._branches if branch.slope is None]
        self._balances = _merged(branch.flow_ends for branch in valves)
        self._heads = _merged(branch.head_ends for branch in valves)
        #: Each arc has the `branch` that makes it.
        self.graph = nx.DiGraph()
        self.graph.add_nodes_from(range(len(self._network.junctions)))
        for place, branch in enumerate(form._branches):
            for tail, head in (branch.flow_ends, branch.flow_ends[::-1]):
                arc = self._balances[tail], self._balances[head]
                if self._has_free_head(tail) and arc[1] not in (arc[0], self._balances[GROUND]):
                    self.graph.add_edge(*arc, branch=place)

    def linkings(self, nodes: Sequence[str], junctions: Sequence[str]) -> tuple[Linking, Linking]:
        """From two leaks to two sensors, as the arcs run: in order, and then crosswise."""
        first, second = (self._balances[vertex_of(self._network, id)] for id in nodes)
        one, other = (self._balances[vertex_of(self._network, id)] for id in junctions)
        return ((one, first), (other, second)), ((other, first), (one, second))

    def branches_along(self, paths: Iterable[Sequence[int]]) -> list[int]:
        arcs = (arc for path in paths for arc in nx.utils.pairwise(path))
        return [self.graph.edges[arc]["branch"] for arc in arcs]

    def _has_free_head(self, vertex: int) -> bool:
        return bool(self._heads[vertex] != self._heads[GROUND])


def unseen_states(
    form: LoopForm, sensors: Sensors, junctions: Sequence[str]
) -> tuple[DirectionSearch, list[int]]:
    """The search for a mix of the leaks that moves no reading; and the ground and the leaks in it.

    The leaks and the valves then carry whatever balances their ends. A pressure sensor keeps the
    ground's head, and a metered link has neither flow nor drop.
    """
    metered = {form._branch_of(link) for link in sensors.flow}
    any_flow = [(vertex_of(form.network, id), GROUND) for id in junctions]
    no_drop = [(vertex_of(form.network, id), GROUND) for id in sensors.pressure]
    free = {}
    for place, branch in enumerate(form._branches):
        if branch.slope is None or place in metered:
            no_drop.append(branch.head_ends)
        else:
            free[place] = branch
        if branch.slope is None and place not in metered:
            any_flow.append(branch.flow_ends)
    balances = _merged(any_flow)
    heads = _merged(no_drop)
    flow_ends = {}
    head_ends = {}
    for place, branch in free.items():
        start, end = branch.flow_ends
        flow_ends[place] = (balances[start], balances[end])
        head_ends[place] = (heads[start], heads[end])
    search = DirectionSearch(flow_ends, head_ends)
    vertices = [GROUND, *(vertex_of(form.network, id) for id in junctions)]
    return search, [search.same_head[heads[vertex]] for vertex in vertices]


def _merged(pairs: Iterable[Ends]) -> nx.utils.UnionFind:
    sets = nx.utils.UnionFind()
    for pair in pairs:
        sets.union(*pair)
    return sets
