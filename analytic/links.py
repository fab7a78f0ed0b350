"""The equation of each kind of link, and the law and numbers that a network gives it."""

from dataclasses import dataclass, field
from math import log

from sympy import Expr, S, Symbol

from analytic import friction
from analytic.functions import Loss
from analytic.laws import Law, Value
from analytic.symbols import labelled
from pipework import InputError, LinkState, Network, Pipe, Pump, Valve
from pipework.model.elements import Link
from pipework.model.units import HORSEPOWER

# EPANET's constant: a horsepower lifts a cubic foot a second through 8.814 feet.
_LIFT_PER_WATT = 8.814 * float(friction.FOOT * friction.CFS) / HORSEPOWER
_LossAndValues = tuple[Expr, dict[Symbol, Value]]


@dataclass(frozen=True)
class LinkEquation:
    """Zero at a solution. `loss` is None where the head lost is not a function of the flow."""

    expression: Expr
    loss: Expr | None = None
    values: dict[Symbol, Value] = field(default_factory=dict)


def link_equation(
    network: Network, link: Link, state: int, setting: float, flow: Expr, start: Expr, end: Expr
) -> LinkEquation:
    """`start` and `end` are the heads at the link's ends."""
    if state == LinkState.CLOSED:
        return LinkEquation(flow)
    if isinstance(link, Valve) and state == LinkState.ACTIVE:
        held = {"PRV": end, "PSV": start, "PBV": start - end, "FCV": flow}.get(link.kind)
        if held is not None:
            node = {"PRV": link.end, "PSV": link.start}.get(link.kind)
            ground = network.nodes[network.node_index(node)].elevation if node else 0.0
            target = labelled("s", link.id)
            return LinkEquation(held - target, values={target: ground + setting})
    law = labelled("U", link.id)
    if isinstance(link, Pump):
        loss, values = _pump_loss(link, setting, law, flow)
    elif isinstance(link, Pipe):
        # A law in Python has no formula, so its symbol gets no value.
        loss, values = Loss(law, flow), {} if link.law else {law: _pipe_law(network, link).function}
    else:
        loss, values = _valve_loss(link, setting if state == LinkState.ACTIVE else None, law, flow)
    return LinkEquation(loss - start + end, loss, values)


def require_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(f"{network!r} is no Network. Read a file with pipework.load_network.")


def has_other_outflows(network: Network) -> bool:
    """Whether it has pressure-driven demand or pipe leakage, which have no symbolic equation."""
    columns = network.columns
    return bool(network.pressure_driven or columns.leak_area.any() or columns.leak_expansion.any())


def _pipe_law(network: Network, pipe: Pipe) -> Law:
    sizes = pipe.length, pipe.diameter, pipe.roughness
    if network.headloss == "H-W":
        formula = Law.hazen_williams(*sizes).formula
    elif network.headloss == "D-W":
        formula = Law.darcy_weisbach(*sizes, network.viscosity).formula
    else:
        formula = friction.manning(*sizes)
    return Law(formula + friction.minor_loss(pipe.minor_loss, pipe.diameter))


def _valve_loss(valve: Valve, setting: float | None, law: Symbol, flow: Expr) -> _LossAndValues:
    """`setting` is None for a valve that is fully open."""
    if valve.curve and (valve.kind == "GPV" or setting is not None):
        return Loss(law, flow), {}
    coefficient = valve.minor_loss
    if setting is not None and valve.kind == "TCV":
        coefficient = setting
    elif setting is not None and valve.kind == "PCV":
        coefficient /= min(max(setting / 100, 1e-6), 1) ** 2
    if not coefficient:
        return S.Zero, {}
    return Loss(law, flow), {law: Law(friction.minor_loss(coefficient, valve.diameter)).function}


def _pump_loss(pump: Pump, speed: float, law: Symbol, flow: Expr) -> _LossAndValues:
    """The shut-off head less a law, which is a power law if the curve has one point or three."""
    if not pump.curve and pump.power:
        power = labelled("P", pump.id)
        return -power / flow, {power: _LIFT_PER_WATT * pump.power * speed**3}
    shutoff, curve = labelled("H", pump.id), pump.curve
    if len(curve) == 1:
        ((design_flow, head),) = curve
        # EPANET's curve through one point.
        curve = ((0.0, 1.33334 * head), (design_flow, head), (2 * design_flow, 0.0))
    values = {}
    if len(curve) == 3 and curve[0][0] == 0:
        (_, h0), (q1, h1), (q2, h2) = curve
        exponent = log((h0 - h2) / (h0 - h1)) / log(q2 / q1)
        fitted = Law.power(speed**2 * (h0 - h1) / (speed * q1) ** exponent, exponent)
        values = {shutoff: speed**2 * h0, law: fitted.function}
    return Loss(law, flow) - shutoff, values
