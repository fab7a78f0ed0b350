"""What leaves the network at its junctions: demands, emitters, background leakage and leaks."""

from collections.abc import Sequence

import numpy as np

from numeric.hydraulics.friction import CFS
from numeric.hydraulics.leaks import Leak
from pipework import Network
from pipework.arrays import Floats, Ints, Mask
from pipework.model.units import FOOT

# EPANET's orifice constant, 0.6 sqrt(2 g), in SI.
_ORIFICE = 4.8149766 * CFS / FOOT**2.5
_STEEPEST = 1e6


class Outflows:
    """A `fixed` flow per node, and terms C (h - floor)^exponent, each with a cap.

    The terms of the leaks come first, in the leaks' order.
    """

    def __init__(self, network: Network, demands: Floats, leaks: Sequence[Leak]) -> None:
        columns, size = network.columns, len(network.nodes)
        self.leak_nodes: Ints = np.array([network.junction_index(x.node) for x in leaks], int)
        self.fixed = np.zeros(size)
        self.fixed[: len(demands)] = demands
        np.add.at(self.fixed, self.leak_nodes, [leak.flow for leak in leaks])
        self._is_term = np.array([leak.coefficient > 0 for leak in leaks], bool)
        self._leak_flows = np.array([leak.flow for leak in leaks], float)
        terms: list[Floats] = [np.empty((6, 0))]

        def add(
            nodes: Ints,
            coefficient: Floats,
            exponent: Floats | float,
            backflow: bool = False,
            floor: float = 0.0,
            cap: Floats | float = np.inf,
        ) -> None:
            if len(nodes):
                values = (
                    nodes,
                    coefficient,
                    exponent,
                    columns.elevation[nodes] + floor,
                    cap,
                    backflow,
                )
                terms.append(np.array(np.broadcast_arrays(*values), float))

        laws = np.array([(x.coefficient, x.exponent) for x in leaks if x.coefficient]).reshape(
            -1, 2
        )
        add(self.leak_nodes[self._is_term], laws[:, 0], laws[:, 1], network.emitter_backflow)
        nodes = np.flatnonzero(columns.emitter)
        add(nodes, columns.emitter[nodes], network.emitter_exponent, network.emitter_backflow)
        for per_length, exponent in ((columns.leak_area, 0.5), (columns.leak_expansion, 1.5)):
            if per_length.any():
                area = _shared_between_junctions(network, per_length * columns.length)
                add(np.flatnonzero(area), _ORIFICE * area[area > 0], exponent)
        #: The junctions whose demand is pressure-driven. Their terms come last.
        self.driven: Ints = np.empty(0, int)
        if model := network.pressure_driven:
            self.driven = np.flatnonzero(demands > 0)
            full, span = demands[self.driven], model.required - model.minimum
            self.fixed[self.driven] -= full
            add(
                self.driven, full / span**model.exponent, model.exponent, False, model.minimum, full
            )
        places, self._coefficient, self._exponent, self._floor, self._cap, backflow = np.hstack(
            terms
        )
        self.nodes: Ints = places.astype(int)
        self._lowest = np.where(backflow > 0, -np.inf, 0.0)

    def at_heads(self, heads: Floats) -> Floats:
        """Each term's flow by its law."""
        pressure = heads[self.nodes] - self._floor
        flow = self._coefficient * np.sign(pressure) * np.abs(pressure) ** self._exponent
        return np.clip(flow, self._lowest, self._cap)

    def _pressure_for(self, flows: Floats) -> Floats:
        return np.sign(flows) * (np.abs(flows) / self._coefficient) ** (1 / self._exponent)

    def tangents(self, heads: Floats, flows: Floats) -> tuple[Floats, Floats]:
        """Each term's linear model: its flow at these heads, and its rate per metre.

        A law is touched at the last flow where it is concave, and at the pressure where it is
        convex, so that Newton's method closes in from one side. A term reaches a bound only when
        flow and pressure agree, so that it cannot swing from one bound to the other.
        """
        exact, bounded = self.at_heads(heads), np.clip(flows, self._lowest, self._cap)
        is_flat: Mask = (exact == bounded) & ((exact == self._cap) | (exact == self._lowest))
        by_flow = (self._exponent < 1) & (bounded != 0) | (bounded == self._cap)
        touched = np.where(by_flow, bounded, exact)
        pressure = self._pressure_for(touched)
        power = np.maximum(np.abs(pressure), 1e-12) ** (self._exponent - 1)
        rate = np.where(
            is_flat, 0.0, np.minimum(self._exponent * self._coefficient * power, _STEEPEST)
        )
        return touched + rate * (heads[self.nodes] - self._floor - pressure), rate

    def errors(self, heads: Floats, flows: Floats) -> tuple[Floats, Floats]:
        """How far each term is off its law, in flow and in head. One of them suffices."""
        in_head = np.abs(heads[self.nodes] - self._floor - self._pressure_for(flows))
        is_inside = (flows >= self._lowest) & (flows <= self._cap)
        return np.abs(flows - self.at_heads(heads)), np.where(is_inside, in_head, np.inf)

    def leak_flows(self, flows: Floats) -> Floats:
        """The whole flow of each leak, given the terms' flows."""
        total = self._leak_flows.copy()
        total[self._is_term] += flows[: np.count_nonzero(self._is_term)]
        return total

    def served_shares(self, flows: Floats) -> Floats:
        """For each pressure-driven junction, the share of its demand that it gets."""
        first = len(flows) - len(self.driven)
        return flows[first:] / self._cap[first:]


def _shared_between_junctions(network: Network, per_pipe: Floats) -> Floats:
    """Half to each end, or all to one where the other is a source."""
    columns, count = network.columns, len(network.junctions)
    ends = np.array([columns.start, columns.end])
    share = per_pipe / np.maximum((ends < count).sum(axis=0), 1)
    return np.bincount(ends.ravel(), np.tile(share, 2), len(network.nodes))[:count].astype(float)
