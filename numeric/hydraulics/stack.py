"""Newton's method on many states of one network at once."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from numeric.hydraulics.iterate import LEAST_FLOW_SCALE, Iterate, conductances, flow_limits
from numeric.hydraulics.stacked_system import StackedSystem
from pipework import OperatingPoint
from pipework.arrays import Floats, Mask

# Newton's method from a near solution takes two to four steps.
_MOST_STEPS = 7


class Stack:
    """Newton's method on a row per state, all beginning at one solution, with no switching."""

    def __init__(self, near: Iterate, points: Sequence[OperatingPoint]) -> None:
        self._near = near
        junctions = len(points[0].demands)
        self.heads = np.tile(near.heads, (len(points), 1))
        self.heads[:, junctions:] = [point.source_heads for point in points]
        self.flows = np.tile(near.flows, (len(points), 1))
        self.demands = np.zeros_like(self.heads)
        self.demands[:, :junctions] = [point.demands for point in points]
        for node, leak in zip(near.outflows.leak_nodes, near.outflows.leaks, strict=True):
            self.demands[:, node] += leak.flow
        self._outlet_flows = np.tile(near.outlet_flows, (len(points), 1))
        self._junctions = junctions
        outlets = np.arange(len(near.outlets.nodes))
        self._outlet_nodes = None
        if near.has_outlets:
            shape = (len(near.heads), len(outlets))
            cells = (near.outlets.nodes, outlets)
            self._outlet_nodes = csr_array((np.ones(len(outlets)), cells), shape)

    def run(self, system: StackedSystem, tolerance: float) -> Mask:
        """Which states meet the residual test of a single solve."""
        near = self._near
        loss = np.broadcast_to(near.loss, self.flows.shape)
        slope = np.broadcast_to(near.slope, self.flows.shape)
        change = np.full_like(self.flows, np.inf)
        for steps in range(_MOST_STEPS + 1):
            mismatch = self._drops(self.heads) - loss
            mismatch[:, near.layout.not_free] = 0.0
            has_converged = _largest(mismatch) <= tolerance
            if has_converged.all() or steps == _MOST_STEPS:
                has_converged &= self._flows_hold(change, tolerance)
            if has_converged.all() or steps == _MOST_STEPS:
                break
            try:
                change = self._step(system, conductances(near.layout, slope), mismatch)
            except (RuntimeError, ValueError):
                return np.zeros(len(change), bool)
            loss, slope = near.laws(self.flows)
        return has_converged

    def _flows_hold(self, change: Floats, tolerance: float) -> Mask:
        near = self._near
        scale = max(_largest(self.flows).min(), LEAST_FLOW_SCALE)
        flow_limit, change_limit = flow_limits(tolerance, scale)
        imbalance = self._net_outflows(self.flows, self._outlet_flows)
        holds = (_largest(imbalance) <= flow_limit) & (_largest(change) <= change_limit)
        if near.has_outlets:
            in_flow, in_head = near.outlets.errors(self.heads, self._outlet_flows)
            is_cut_off = ~near.layout.is_supplied[near.outlets.nodes]
            holds &= ((in_flow <= flow_limit) | (in_head <= tolerance) | is_cut_off).all(axis=1)
        return holds

    def _step(self, system: StackedSystem, conductance: Floats, mismatch: Floats) -> Floats:
        near = self._near
        shunt = None
        outlet_flows = self._outlet_flows
        if self._outlet_nodes is not None:
            outlet_flows, rates = near.outlets.tangents(self.heads, outlet_flows)
            shunt = (self._outlet_nodes @ rates.T).T
        system.factorise(near.layout, conductance, shunt)
        change = conductance * mismatch
        rise, valve_change = system.solve(-self._net_outflows(self.flows + change, outlet_flows))
        change += conductance * self._drops(rise)
        change[:, near.layout.pressure_valves] = valve_change
        self.heads += rise
        self.flows += change
        if near.has_outlets:
            self._outlet_flows = outlet_flows + rates * rise[:, near.outlets.nodes]
        return change

    def _net_outflows(self, flows: Floats, outlet_flows: Floats) -> Floats:
        """Zero at the nodes that have no balance to keep."""
        outflows = self.demands + (self._near.equations.system.incidence @ flows.T).T
        if self._outlet_nodes is not None:
            outflows += (self._outlet_nodes @ outlet_flows.T).T
        outflows[:, self._junctions :] = 0.0
        outflows[:, self._near.layout.cut_off] = 0.0
        return outflows

    def _drops(self, heads: Floats) -> Floats:
        columns = self._near.network.columns
        return heads.take(columns.start, axis=1) - heads.take(columns.end, axis=1)


def _largest(rows: Floats) -> Floats:
    return np.abs(rows).max(axis=1, initial=0.0)
