"""What leaves the network at its junctions: demands, emitters, background leakage and leaks."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from numeric.hydraulics.friction import CFS
from numeric.hydraulics.leaks import Leak
from pipework import Network
from pipework.arrays import Floats, Ints
from pipework.model.units import FOOT

# EPANET's orifice constant, 0.6 sqrt(2 g), in SI.
_ORIFICE = 4.8149766 * CFS / FOOT**2.5
# An orifice's rate is infinite at zero pressure. These bounds, in m and in m³/s per m, keep the
# Jacobian finite there. The residuals stay exact.
_LEAST_PRESSURE = 1e-12
_STEEPEST_RATE = 1e6


class Outlets(NamedTuple):
    """Outflows of `coefficient * (head - threshold)**exponent`, from `lowest` up to `highest`."""

    nodes: Ints
    coefficient: Floats
    exponent: Floats
    threshold: Floats
    lowest: Floats
    highest: Floats

    def at_heads(self, heads: Floats) -> Floats:
        """Each outlet's flow by its law."""
        pressure = heads.take(self.nodes, axis=-1) - self.threshold
        flow = self.coefficient * np.sign(pressure) * np.abs(pressure) ** self.exponent
        return self._bounded(flow)

    def _bounded(self, flows: Floats) -> Floats:
        return np.minimum(np.maximum(flows, self.lowest), self.highest)

    def _pressure_for(self, flows: Floats) -> Floats:
        return np.sign(flows) * (np.abs(flows) / self.coefficient) ** (1 / self.exponent)

    def tangents(self, heads: Floats, flows: Floats) -> tuple[Floats, Floats]:
        """Each outlet's linear model: its flow at these heads, and its rate per metre.

        A law is touched at the last flow where it is concave, and at the pressure where it is
        convex, so that Newton's method closes in from one side. An outlet reaches a bound only
        when flow and pressure agree, so that it cannot swing from one bound to the other.
        """
        exact = self.at_heads(heads)
        bounded = self._bounded(flows)
        is_at_bound = (exact == bounded) & ((exact == self.highest) | (exact == self.lowest))
        is_touched_at_flow = ((self.exponent < 1) & (bounded != 0)) | (bounded == self.highest)
        touched = np.where(is_touched_at_flow, bounded, exact)
        pressure = self._pressure_for(touched)
        power = np.maximum(np.abs(pressure), _LEAST_PRESSURE) ** (self.exponent - 1)
        rate = np.minimum(self.exponent * self.coefficient * power, _STEEPEST_RATE)
        rate[is_at_bound] = 0.0
        return touched + rate * (heads.take(self.nodes, axis=-1) - self.threshold - pressure), rate

    def errors(self, heads: Floats, flows: Floats) -> tuple[Floats, Floats]:
        """How far each outlet is off its law, in flow and in head. One of them suffices."""
        in_head = np.abs(
            heads.take(self.nodes, axis=-1) - self.threshold - self._pressure_for(flows)
        )
        is_inside = (flows >= self.lowest) & (flows <= self.highest)
        return np.abs(flows - self.at_heads(heads)), np.where(is_inside, in_head, np.inf)


def own_outlets(network: Network) -> Outlets:
    """The model's emitters, and the background leakage of its pipes."""
    columns = network.columns
    nodes = np.flatnonzero(columns.emitter)
    emitters = columns.emitter[nodes]
    parts = [
        _orifices(network, nodes, emitters, network.emitter_exponent, network.emitter_backflow)
    ]
    for per_length, exponent in ((columns.leak_area, 0.5), (columns.leak_expansion, 1.5)):
        if per_length.any():
            area = _shared_between_junctions(network, per_length * columns.length)
            nodes = np.flatnonzero(area)
            parts.append(_orifices(network, nodes, _ORIFICE * area[nodes], exponent, False))
    return _joined(parts)


class Outflows:
    """A `fixed` flow per node, and the `outlets`.

    The leaks' outlets come first, in the leaks' order, and the pressure-driven demands last.
    """

    def __init__(
        self, network: Network, own: Outlets, demands: Floats, leaks: Sequence[Leak]
    ) -> None:
        self.leaks = leaks
        self.leak_nodes = [network.junction_index(leak.node) for leak in leaks]
        #: What each node would draw under ample pressure, less its emitters.
        self.wanted = np.zeros(len(network.nodes))
        self.wanted[: len(demands)] = demands
        for node, leak in zip(self.leak_nodes, leaks, strict=True):
            self.wanted[node] += leak.flow
        self.fixed = self.wanted
        #: The junctions whose demand is pressure-driven.
        self.pressure_driven: Ints = own.nodes[:0]
        parts = [own]
        if any(leak.coefficient for leak in leaks):
            parts.insert(0, self._leak_outlets(network))
        if network.pressure_driven:
            parts.append(_demand_outlets(network, demands))
            self.pressure_driven = parts[-1].nodes
            self.fixed = self.wanted.copy()
            self.fixed[self.pressure_driven] -= parts[-1].highest
        self.outlets = _joined(parts)

    def _leak_outlets(self, network: Network) -> Outlets:
        coefficients = np.array([leak.coefficient for leak in self.leaks], float)
        exponents = np.array([leak.exponent for leak in self.leaks], float)
        is_orifice = coefficients > 0
        return _orifices(
            network,
            np.array(self.leak_nodes, np.intp)[is_orifice],
            coefficients[is_orifice],
            exponents[is_orifice],
            network.emitter_backflow,
        )

    def leak_flows(self, outlet_flows: Floats) -> Floats:
        """The whole flow of each leak."""
        outlets = iter(outlet_flows)
        flows = [leak.flow + (next(outlets) if leak.coefficient else 0.0) for leak in self.leaks]
        return np.array(flows, float)

    def served_shares(self, outlet_flows: Floats) -> Floats:
        """For each pressure-driven junction, the share of its demand that it gets."""
        first = len(outlet_flows) - len(self.pressure_driven)
        return outlet_flows[first:] / self.outlets.highest[first:]


def _orifices(
    network: Network, nodes: Ints, coefficient: Floats, exponent: Floats | float, backflow: bool
) -> Outlets:
    return Outlets(
        nodes=nodes,
        coefficient=coefficient,
        exponent=np.full(len(nodes), exponent),
        threshold=network.columns.elevation[nodes],
        lowest=np.full(len(nodes), -np.inf if backflow else 0.0),
        highest=np.full(len(nodes), np.inf),
    )


def _demand_outlets(network: Network, demands: Floats) -> Outlets:
    model = network.pressure_driven
    assert model is not None
    nodes = np.flatnonzero(demands > 0)
    full = demands[nodes]
    return Outlets(
        nodes=nodes,
        coefficient=full / (model.required - model.minimum) ** model.exponent,
        exponent=np.full(len(nodes), float(model.exponent)),
        threshold=network.columns.elevation[nodes] + model.minimum,
        lowest=np.zeros(len(nodes)),
        highest=full,
    )


def _joined(parts: list[Outlets]) -> Outlets:
    if len(parts) == 1:
        return parts[0]
    return Outlets(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def _shared_between_junctions(network: Network, per_pipe: Floats) -> Floats:
    """Half to each end, or all to one where the other is a source."""
    count = len(network.junctions)
    ends = np.array([network.columns.start, network.columns.end])
    share = per_pipe / np.maximum((ends < count).sum(axis=0), 1)
    return np.bincount(ends.ravel(), np.tile(share, 2), len(network.nodes))[:count].astype(float)
