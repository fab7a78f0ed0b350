"""The heads and flows of one solve, and the Newton step of Todini and Pilati (1988)."""

from collections.abc import Sequence

import numpy as np

from numeric.hydraulics.equations import Equations
from numeric.hydraulics.layout import Layout
from numeric.hydraulics.leaks import Leak
from numeric.hydraulics.outflows import Outflows
from pipework import OperatingPoint
from pipework.arrays import Floats

# Used in the Jacobian only, where a link at rest has no slope. The residuals stay exact.
LEAST_SLOPE = 1e-6
_LEAST_SHUNT = 1e-9
# The relative error that rounding leaves in a sum of heads or of flows.
_ROUNDING = 1e-14
# In m³/s. Mass residuals are judged against the largest flow, or against this if it is larger.
LEAST_FLOW_SCALE = 1e-3
# A last step under so many m³/s is small enough in any network.
_NEGLIGIBLE_FLOW = 1e-7
# Flows count as balanced when no junction errs by more than this share of the largest.
_BALANCED = 1e-6
# From far below its true flow a power pump recovers slowly, so it loses at most this in a step.
_LARGEST_FALL = 0.8
# The line search gives up after about ten halvings.
_SHORTEST_SHARE = 1e-3


def conductances(layout: Layout, slope: Floats) -> Floats:
    conductance = np.reciprocal(np.maximum(slope, LEAST_SLOPE))
    conductance[..., layout.not_free] = 0.0
    return conductance


def flow_limits(tolerance: float, flow_scale: float) -> tuple[float, float]:
    """The largest mass residual of a solution, and the largest change of flow in its last step.

    A wide pipe loses almost no head, so a small residual alone does not pin its flow.
    """
    residual = max(tolerance / 100, _ROUNDING) * flow_scale
    return residual, max(0.1 * tolerance**0.5 * flow_scale, _NEGLIGIBLE_FLOW)


class Iterate:
    """Heads by node, flows by link and flows by outlet, on their way to a solution.

    Each step solves for corrections, so rounding in a stiff factorisation is refined away.
    """

    layout: Layout
    heads: Floats
    flows: Floats
    outlet_flows: Floats
    #: Each link's head loss at these flows, and its derivative.
    loss: Floats
    slope: Floats
    #: Each free link's head drop less its loss, and each supplied junction's net outflow.
    mismatch: Floats
    imbalance: Floats
    #: What leaves each node through its links.
    link_outflows: Floats

    def __init__(self, equations: Equations, point: OperatingPoint, leaks: Sequence[Leak]) -> None:
        self.equations = equations
        self.network = network = equations.network
        self.laws = equations.head_losses.under(point)
        self.outflows = Outflows(network, equations.own_outlets, point.demands, leaks)
        self.outlets = self.outflows.outlets
        self.has_outlets = len(self.outlets.nodes) > 0
        self.head_residual = np.inf
        self.flow_residual = np.inf
        #: The conductances that the last step was taken with.
        self.conductance: Floats | None = None
        self._largest_change = 0.0
        self._start = network.columns.start
        self._end = network.columns.end

    def update_losses(self) -> None:
        self.loss, self.slope = self.laws(self.flows)

    def update_residuals(self) -> None:
        self.mismatch = self._drops(self.heads) - self.loss
        self.mismatch[self.layout.not_free] = 0.0
        self.link_outflows = self.equations.system.outflows(self.flows)
        self.imbalance = self.link_outflows + self.outflows.fixed
        if self.has_outlets:
            self.imbalance += self._by_node(self.outlet_flows)
        self.imbalance[len(self.network.junctions) :] = 0.0
        self.imbalance[self.layout.cut_off] = 0.0
        self.head_residual = _largest(self.mismatch)
        self.flow_residual = _largest(self.imbalance)
        self._flow_scale = max(_largest(self.flows), LEAST_FLOW_SCALE)

    def is_balanced(self) -> bool:
        return self.flow_residual <= _BALANCED * self._flow_scale

    def has_converged(self, tolerance: float) -> bool:
        flow_limit, change_limit = flow_limits(tolerance, self._flow_scale)
        if not self.flow_residual <= flow_limit or self._largest_change > change_limit:
            return False
        head_limit = max(tolerance, _ROUNDING * _largest(self.heads))
        if not self.head_residual <= head_limit:
            return False
        if not self.has_outlets:
            return True
        in_flow, in_head = self.outlets.errors(self.heads, self.outlet_flows)
        is_cut_off = ~self.layout.is_supplied[self.outlets.nodes]
        return bool(np.all((in_flow <= flow_limit) | (in_head <= head_limit) | is_cut_off))

    def step(self, *, searches_line: bool, factorised: Floats | None = None) -> None:
        """One Newton step. With `factorised` conductances, the system's factors are used again.

        Raises RuntimeError or ValueError where the equations are singular.
        """
        system = self.equations.system
        conductance = conductances(self.layout, self.slope) if factorised is None else factorised
        surplus = -(self.imbalance + system.outflows(conductance * self.mismatch))
        shunt = None
        if self.has_outlets:
            tangent_flows, rates = self.outlets.tangents(self.heads, self.outlet_flows)
            surplus -= self._by_node(tangent_flows - self.outlet_flows)
            shunt = self._shunts(rates)
        if factorised is None:
            system.factorise(self.layout, conductance, shunt)
        self.conductance = conductance
        rise, valve_change = system.solve(surplus)
        self.heads = self.heads + rise
        change = conductance * (self.mismatch + self._drops(rise))
        change[self.layout.pressure_valves] = valve_change
        for pump, stall_flow in self.laws.stall_flows.items():
            if self.flows[pump] > stall_flow:
                change[pump] = max(change[pump], -_LARGEST_FALL * self.flows[pump])
        self._largest_change = _largest(change)
        share = 1.0
        if searches_line and self.is_balanced():
            share = self._search_line(change)
        else:
            self.flows = self.flows + change
            self.update_losses()
        if self.has_outlets:
            aim = tangent_flows + rates * rise[self.outlets.nodes]
            self.outlet_flows = self.outlet_flows + share * (aim - self.outlet_flows)

    def _search_line(self, change: Floats) -> float:
        """Backtracking line search on the content function. Gives the share of the step taken."""
        first_flows = self.flows
        free_change = np.where(self.layout.is_free, change, 0.0)
        first_descent = free_change @ (np.maximum(self.slope, LEAST_SLOPE) * free_change)
        rounding = 10 * _ROUNDING * _largest(self.heads) * np.abs(free_change).sum()
        drops = self._drops(self.heads)
        share = 1.0
        while True:
            self.flows = first_flows + share * change
            self.update_losses()
            ascent = free_change @ (self.loss - drops)
            if ascent <= first_descent / 2 + rounding or share <= _SHORTEST_SHARE:
                return share
            share /= 2

    def shunts(self) -> Floats | None:
        """Each node's extra outflow per metre of head, where there is any."""
        if not self.has_outlets:
            return None
        return self._shunts(self.outlets.tangents(self.heads, self.outlet_flows)[1])

    def _shunts(self, rates: Floats) -> Floats:
        shunts = self._by_node(rates)
        # Only outlets fix these heads, and an outlet at its bound has no rate.
        shunts[self.layout.nodes_without_head_reference()] += _LEAST_SHUNT
        return shunts

    def _drops(self, heads: Floats) -> Floats:
        return heads[self._start] - heads[self._end]

    def _by_node(self, by_outlet: Floats) -> Floats:
        return np.bincount(self.outlets.nodes, by_outlet, len(self.heads)).astype(float, copy=False)


def _largest(values: Floats) -> float:
    """The largest size, or NaN if there is one. Several times quicker than max() on few values."""
    sizes = np.abs(values)
    return sizes.item(sizes.argmax()) if len(sizes) else 0.0
