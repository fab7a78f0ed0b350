"""A model's rules as lines of [RULES]."""

import math
import operator
import re
from collections.abc import Iterable

from pipework.adapters.wntr_models.conversion import Conversion, concerning, number_word
from pipework.adapters.wntr_models.instructions import Instruction, Order
from pipework.adapters.wntr_models.premises import PremiseWriter
from pipework.model.boundary import LinkState, OperatingPoint, Patterns
from pipework.model.controls import Action, Attribute, Condition, Relation, Rule
from pipework.model.network import Network
from pipework.model.units import show_time

_OPERATORS = {
    Relation.EQUAL: operator.eq,
    Relation.UNEQUAL: operator.ne,
    Relation.AT_MOST: operator.le,
    Relation.AT_LEAST: operator.ge,
    Relation.BELOW: operator.lt,
    Relation.ABOVE: operator.gt,
}


def rule_lines(conversion: Conversion, instructions: list[Instruction]) -> list[str]:
    lines = []
    for instruction in instructions:
        if instruction.is_rule:
            with concerning(f"Rule {instruction.name!r}"):
                lines += _lines(conversion, instruction)
    return lines


def _lines(conversion: Conversion, rule: Instruction) -> list[str]:
    # EPANET needs a THEN, so a rule with only an ELSE is turned round.
    writer = PremiseWriter(conversion, rule.name, is_negated=not rule.then_orders)
    label = re.sub(r'[\s;"]', "_", rule.name) or "_"
    lines = [f"RULE {label}"]
    for place, (first, *others) in enumerate(writer.clauses(rule.condition)):
        lines.append(" ".join(["AND" if place else "IF", *first]))
        lines += [" ".join(["OR", *term]) for term in others]
    lines += _action_lines("THEN", rule.then_orders or rule.else_orders)
    if rule.then_orders:
        lines += _action_lines("ELSE", rule.else_orders)
    if rule.priority:
        lines.append(f"PRIORITY {number_word(rule.priority)}")
    if any(order.value == "ACTIVE" for order in rule.orders):
        conversion.warn(
            "Rule {ids} gives a valve the status Active, which does nothing in EPANET's rules, "
            "nor here. To make the valve regulate, give it its setting.",
            rule.name,
        )
    return lines


def _action_lines(keyword: str, orders: list[Order]) -> list[str]:
    lines = []
    for place, order in enumerate(orders):
        attribute = "STATUS" if order.is_status else "SETTING"
        lines.append(f"{'AND' if place else keyword} LINK {order.id} {attribute} IS {order.value}")
    return lines


def warn_of_rules_due_at_start(
    conversion: Conversion, network: Network, rules: Iterable[Rule]
) -> None:
    """WNTRSimulator checks rules at time 0, the usual operating point, and EPANET does not."""
    point = Patterns(network).at(0)
    for rule in rules:
        clauses = [[_holds(each, network, point) for each in clause] for clause in rule.clauses]
        actions: tuple[Action, ...] = ()
        if all(any(clause) for clause in clauses):
            actions = rule.then_actions
        elif any(set(clause) == {False} for clause in clauses):
            actions = rule.else_actions
        if any(_changes(action, point) for action in actions):
            conversion.warn(
                "Rule {ids} would act at the start in WNTRSimulator. As in EPANET, rules are first "
                f"checked at {show_time(network.times.rule_step)}: set initial_status or "
                "initial_setting for the time before.",
                rule.name,
            )


def _holds(condition: Condition, network: Network, start: OperatingPoint) -> bool | None:
    """None where only a solution could tell."""
    place = condition.place
    source = place - len(network.junctions)
    value: float
    match condition.attribute:
        case Attribute.TIME:
            value = 0
        case Attribute.CLOCK_TIME:
            value = network.times.start_clock
        case Attribute.HEAD if source >= 0:
            value = start.source_heads[source]
        case Attribute.STATUS:
            value = start.commands[place]
        case Attribute.SETTING:
            value = start.settings[place]
        case _:
            return None
    return bool(_OPERATORS[condition.relation](value, condition.value))


def _changes(action: Action, start: OperatingPoint) -> bool:
    if action.setting is not None:
        return not math.isclose(action.setting, start.settings[action.link])
    return action.status not in (LinkState.ACTIVE, start.commands[action.link])
