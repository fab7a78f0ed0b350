"""What a set of link states means for the equations: who is wet, and whose head is held."""

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import breadth_first_order

from pipework import LinkState, Network
from pipework.arrays import Ints, Mask
from pipework.model.boundary import States
from pipework.model.topology import components

# As plain numbers, which numpy compares much faster than members of an enum.
CLOSED, OPEN, ACTIVE = (int(state) for state in LinkState)


class Arcs:
    """Both directions of every link, sorted once for many searches from the sources."""

    def __init__(self, network: Network, incidence: csc_array) -> None:
        self.network = network
        columns, by_node = network.columns, incidence.tocsr()
        self._root = root = len(network.nodes)
        self.links: Ints = by_node.indices.astype(np.intp)
        self._tails = np.repeat(np.arange(root), np.diff(by_node.indptr))
        self.heads: Ints = (columns.start + columns.end)[self.links] - self._tails
        arcs = len(self.links) + root
        bounds = np.append(by_node.indptr, arcs).astype(np.int32)
        self._graph = csr_array((np.ones(arcs), np.zeros(arcs, np.int32), bounds), (root + 1,) * 2)

    def reached(self, is_passable: Mask, more_roots: Ints) -> Mask:
        """The nodes to which passable arcs lead from the sources and `more_roots`."""
        root, targets = self._root, self._graph.indices
        # An arc that is barred leads back to the root, so the pattern never changes.
        targets[: len(self.links)] = np.where(is_passable, self.heads, root)
        from_root = targets[len(self.links) :]
        from_root[:] = root
        roots = np.append(np.arange(len(self.network.junctions), root), more_roots)
        from_root[roots] = roots
        is_reached = np.zeros(root, bool)
        is_reached[breadth_first_order(self._graph, root, return_predecessors=False)[1:]] = True
        return is_reached


class Layout:
    """Here ACTIVE is only ever a PRV, PSV or FCV that regulates."""

    def __init__(self, arcs: Arcs, states: States) -> None:
        self._arcs, self.states = arcs, states
        columns = self._columns = arcs.network.columns
        self._is_open = states != CLOSED
        self.is_wet: Mask = arcs.reached(self._is_open[arcs.links], np.empty(0, int))
        self.dry: Ints = np.flatnonzero(~self.is_wet)
        is_live = self.is_wet[columns.start]
        #: The links whose flow follows from their head loss.
        self.is_free: Mask = (states == OPEN) & is_live
        self.not_free: Ints = np.flatnonzero(~self.is_free)
        active = np.flatnonzero((states == ACTIVE) & is_live)
        kinds = columns.kind[active]
        self.flow_valves: Ints = active[kinds == "FCV"]
        self.pressure_valves: Ints = active[kinds != "FCV"]
        starts, ends = columns.start[self.pressure_valves], columns.end[self.pressure_valves]
        is_reducing = kinds[kinds != "FCV"] == "PRV"
        #: The node whose head each pressure valve holds.
        self.held: Ints = np.where(is_reducing, ends, starts)
        self._loose: Ints = np.where(is_reducing, starts, ends)

    @cached_property
    def zones(self) -> Ints:
        """A label per node, shared by those that open links join."""
        start, end = self._columns.start[self._is_open], self._columns.end[self._is_open]
        return components(len(self.is_wet), start, end)

    def adrift(self, anchors: Ints) -> Mask:
        """The wet nodes from which a change of flow can reach no source, and none of `anchors`.

        The equations are regular exactly when there are none. A held node passes a change on
        through its valve alone.
        """
        arcs = self._arcs
        if not len(self.held) and not len(self.flow_valves):
            return np.zeros(len(self.is_wet), bool)
        holder = np.full(len(self.is_wet), -1)
        holder[self.held] = self.pressure_valves
        valve = holder[arcs.heads]
        is_passable = np.where(valve < 0, self.is_free[arcs.links], valve == arcs.links)
        return self.is_wet & ~arcs.reached(is_passable, anchors[holder[anchors] < 0])

    def helpless_valves(self, adrift: Mask) -> Ints:
        """The valves that cannot regulate, since nothing beyond them gives way."""
        columns, valves = self._columns, self.flow_valves
        at_flow_valve = adrift[columns.start[valves]] | adrift[columns.end[valves]]
        return np.concatenate([valves[at_flow_valve], self.pressure_valves[adrift[self._loose]]])
