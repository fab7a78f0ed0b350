"""What a set of link states means for the equations: who is wet, and whose head is held."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from pipework import LinkState, Network
from pipework.boundary import States
from pipework.network import Ints, Mask
from pipework.topology import components


class Layout:
    """Here ACTIVE is only ever a PRV, PSV or FCV that regulates."""

    def __init__(self, network: Network, states: States) -> None:
        self._network, self.states = network, states
        columns, count = network.columns, len(network.junctions)
        is_open = states != LinkState.CLOSED
        #: A label per node, shared by those that open links join.
        self.zones = components(len(network.nodes), columns.start[is_open], columns.end[is_open])
        is_fed = np.zeros(len(network.nodes), bool)
        is_fed[self.zones[count:]] = True
        self.is_wet: Mask = is_fed[self.zones]
        self.dry: Ints = np.flatnonzero(~self.is_wet)
        is_live = self.is_wet[columns.start]
        #: The links whose flow follows from their head loss.
        self.is_free: Mask = (states == LinkState.OPEN) & is_live
        self.not_free: Ints = np.flatnonzero(~self.is_free)
        active = np.flatnonzero((states == LinkState.ACTIVE) & is_live)
        kinds = columns.kind[active]
        self.flow_valves: Ints = active[kinds == "FCV"]
        self.pressure_valves: Ints = active[kinds != "FCV"]
        starts, ends = columns.start[self.pressure_valves], columns.end[self.pressure_valves]
        is_reducing = kinds[kinds != "FCV"] == "PRV"
        #: The node whose head each pressure valve holds, and its other end.
        self.held: Ints = np.where(is_reducing, ends, starts)
        self.loose: Ints = np.where(is_reducing, starts, ends)

    def adrift(self, anchors: Ints) -> Mask:
        """The wet nodes from which a change of flow can reach no source, and none of `anchors`.

        The equations are regular exactly when there are none.
        """
        network, columns = self._network, self._network.columns
        root = len(network.nodes)
        if not len(self.held) and not len(self.flow_valves):
            return np.zeros(root, bool)
        is_held = np.zeros(root, bool)
        is_held[self.held] = True
        start, end = columns.start[self.is_free], columns.end[self.is_free]
        causes, effects = np.concatenate([start, end]), np.concatenate([end, start])
        passes = ~is_held[causes]
        sinks = np.concatenate(
            [np.arange(len(network.junctions), root), anchors[~is_held[anchors]]]
        )
        tails = np.concatenate([effects[passes], self.loose, np.full(len(sinks), root)])
        heads = np.concatenate([causes[passes], self.held, sinks])
        graph = csr_array((np.ones(len(tails)), (tails, heads)), shape=(root + 1, root + 1))
        adrift = self.is_wet.copy()
        adrift[breadth_first_order(graph, root, return_predecessors=False)[1:]] = False
        return adrift

    def helpless_valves(self, adrift: Mask) -> Ints:
        """The valves that cannot regulate, since nothing beyond them gives way."""
        columns, valves = self._network.columns, self.flow_valves
        at_flow_valve = adrift[columns.start[valves]] | adrift[columns.end[valves]]
        return np.concatenate([valves[at_flow_valve], self.pressure_valves[adrift[self.loose]]])
