"""The orders that a model's controls can give, and operating points under them."""

from collections.abc import Container, Sequence
from dataclasses import replace

from numeric.hydraulics.orders import Order, Orders, order_for
from pipework import LinkState, Network, OperatingPoint
from pipework.inp.controls import parse_controls, stored_lines
from pipework.inp.rules import parse_rules
from pipework.model.controls import Action, Attribute, HeadControl


def orders_watching(network: Network, *, nodes: Container[int], flows: bool = False) -> list[Order]:
    """Those of the controls and rules that watch these nodes' heads, and if need be any flow."""
    actions: list[Action] = []
    for control in parse_controls(network, stored_lines(network.controls)):
        if isinstance(control, HeadControl) and control.node in nodes:
            actions.append(control.action)
    for rule in parse_rules(network, stored_lines(network.rules)):
        conditions = [condition for clause in rule.clauses for condition in clause]
        watches_flow = flows and any(each.attribute is Attribute.FLOW for each in conditions)
        watches_head = any(
            each.attribute is Attribute.HEAD and each.place in nodes for each in conditions
        )
        if watches_flow or watches_head:
            actions += [*rule.then_actions, *rule.else_actions]
    orders = (order_for(network, each) for each in actions if each.status != LinkState.ACTIVE)
    return list(dict.fromkeys(orders))


def under_orders(point: OperatingPoint, orders: Sequence[Order]) -> OperatingPoint:
    """The point itself, if they hold already."""
    standing = Orders(point.commands, point.settings)
    for order in orders:
        standing = standing.given(order)
    if standing.commands is point.commands:
        return point
    commands, settings = standing
    return replace(point, commands=commands, settings=settings, states=commands.copy())
