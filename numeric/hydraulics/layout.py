"""Which nodes are supplied, and which heads the valves fix, under one set of link states."""

from functools import cached_property

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.csgraph import breadth_first_order

from numeric.hydraulics.recent import Recent
from pipework import LinkState, Network
from pipework.arrays import Floats, Ints, Mask
from pipework.model.boundary import States
from pipework.model.topology import components

# As plain numbers, which numpy compares much faster than members of an enum.
CLOSED = int(LinkState.CLOSED)
OPEN = int(LinkState.OPEN)
ACTIVE = int(LinkState.ACTIVE)

NO_NODES: Ints = np.empty(0, np.intp)


class Graph:
    """A network's graph, set up once for many searches."""

    def __init__(self, network: Network, incidence: csc_array) -> None:
        self.network = network
        columns = network.columns
        by_node = incidence.tocsr()
        # An extra vertex, from which an arc leads to each node where a search begins.
        self._root = len(network.nodes)
        #: Each link is an arc in both directions. These give each arc's link and its far end.
        self.arc_links: Ints = by_node.indices.astype(np.intp)
        near_ends = np.repeat(np.arange(self._root), np.diff(by_node.indptr))
        self.arc_ends: Ints = (columns.start + columns.end)[self.arc_links] - near_ends
        count = len(self.arc_links) + self._root
        bounds = np.append(by_node.indptr, count).astype(np.int32)
        shape = (self._root + 1, self._root + 1)
        self._graph = csr_array((np.ones(count), np.zeros(count, np.int32), bounds), shape)
        self._sources = np.arange(len(network.junctions), self._root)

    def reached(self, is_passable: Mask, more_starts: Ints = NO_NODES) -> Mask:
        """The nodes to which passable arcs lead from the sources and `more_starts`."""
        root = self._root
        far_ends = self._graph.indices
        # An arc that is barred leads back to the root, so the pattern never changes.
        far_ends[: len(self.arc_links)] = np.where(is_passable, self.arc_ends, root)
        from_root = far_ends[len(self.arc_links) :]
        from_root[:] = root
        from_root[self._sources] = self._sources
        from_root[more_starts] = more_starts
        is_reached = np.zeros(root, bool)
        is_reached[breadth_first_order(self._graph, root, return_predecessors=False)[1:]] = True
        return is_reached


class Layout:
    """Here ACTIVE is only ever a PRV, PSV or FCV that regulates. Its arrays never change."""

    def __init__(self, graph: Graph, states: States) -> None:
        self._graph = graph
        self._columns = columns = graph.network.columns
        self.states = states
        self._is_open = states != CLOSED
        self.is_supplied: Mask = graph.reached(self._is_open[graph.arc_links])
        self.cut_off: Ints = (~self.is_supplied).nonzero()[0]
        carries_water = self.is_supplied[columns.start]
        #: The links whose flow follows from their head loss.
        self.is_free: Mask = (states == OPEN) & carries_water
        self.not_free: Ints = (~self.is_free).nonzero()[0]
        active = ((states == ACTIVE) & carries_water).nonzero()[0]
        is_flow_valve = columns.kind[active] == "FCV"
        self.flow_valves: Ints = active[is_flow_valve]
        self.pressure_valves: Ints = active[~is_flow_valve]
        starts = columns.start[self.pressure_valves]
        ends = columns.end[self.pressure_valves]
        is_reducing = columns.kind[self.pressure_valves] == "PRV"
        #: The node whose head each pressure valve holds.
        self.held: Ints = np.where(is_reducing, ends, starts)
        self._opposite_held: Ints = np.where(is_reducing, starts, ends)
        self._unreferenced = Recent[bytes, Ints]()

    @cached_property
    def cut_off_zones(self) -> Ints:
        """A label for each node of `cut_off`, shared by those that open links join."""
        columns = self._columns
        inside = (self._is_open & ~self.is_supplied[columns.start]).nonzero()[0]
        if not len(inside):
            return np.arange(len(self.cut_off))
        starts = np.searchsorted(self.cut_off, columns.start[inside])
        ends = np.searchsorted(self.cut_off, columns.end[inside])
        return components(len(self.cut_off), starts, ends)

    def isolated_demand(self, demands: Floats) -> Floats:
        """By node: the net demand of the cut-off zone that it lies in. Zero where supplied."""
        totals = np.zeros(len(self.is_supplied))
        zones = self.cut_off_zones
        totals[self.cut_off] = np.bincount(zones, demands[self.cut_off])[zones]
        return totals

    def nodes_without_head_reference(self, outlets: Ints = NO_NODES) -> Ints:
        """The supplied nodes from which a change of flow reaches no source, and no outlet.

        An outlet is a node whose outflow depends on its head. The equations are regular exactly
        when there is no such node. A held node passes a change on through its valve alone.
        """
        if not len(self.held) and not len(self.flow_valves):
            return NO_NODES
        key = outlets.tobytes()
        if key not in self._unreferenced:
            graph = self._graph
            holding_valve = np.full(len(self.is_supplied), -1)
            holding_valve[self.held] = self.pressure_valves
            valve = holding_valve[graph.arc_ends]
            links = graph.arc_links
            is_passable = np.where(valve < 0, self.is_free[links], valve == links)
            is_reached = graph.reached(is_passable, outlets[holding_valve[outlets] < 0])
            self._unreferenced[key] = (self.is_supplied & ~is_reached).nonzero()[0]
        return self._unreferenced[key]

    def valves_unable_to_regulate(self, outlets: Ints) -> Ints:
        """The regulating valves beside a node that has no head reference."""
        nodes = self.nodes_without_head_reference(outlets)
        if not len(nodes):
            return nodes
        lacks_reference = np.zeros(len(self.is_supplied), bool)
        lacks_reference[nodes] = True
        at_start = lacks_reference[self._columns.start[self.flow_valves]]
        at_end = lacks_reference[self._columns.end[self.flow_valves]]
        pressure_valves = self.pressure_valves[lacks_reference[self._opposite_held]]
        return np.concatenate([self.flow_valves[at_start | at_end], pressure_valves])
