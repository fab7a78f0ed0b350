"""A model's rules as lines of [RULES]."""

import re

from pipework.adapters.wntr_models.conversion import Conversion, number_word
from pipework.adapters.wntr_models.instructions import Instruction, Order
from pipework.adapters.wntr_models.premises import PremiseWriter
from pipework.errors import errors_at


def rule_lines(conversion: Conversion, instructions: list[Instruction]) -> list[str]:
    lines = []
    for instruction in instructions:
        if instruction.is_rule:
            with errors_at(f"Rule {instruction.name!r}"):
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
    return lines


def _action_lines(keyword: str, orders: list[Order]) -> list[str]:
    lines = []
    for place, order in enumerate(orders):
        attribute = "STATUS" if order.is_status else "SETTING"
        lines.append(f"{'AND' if place else keyword} LINK {order.id} {attribute} IS {order.value}")
    return lines
