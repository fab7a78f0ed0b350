"""Warnings where a rule, which we run as EPANET does, acts otherwise in WNTRSimulator."""

import math
import operator
from collections import defaultdict
from collections.abc import Iterable
from itertools import chain, combinations, product

from pipework.adapters.wntr_models.conversion import Conversion
from pipework.inp.controls import stored_lines
from pipework.inp.rules import parse_rules, rule_doubts
from pipework.model.boundary import LinkState, OperatingPoint, Patterns
from pipework.model.controls import Action, Attribute, Condition, Relation, Rule
from pipework.model.elements import Tank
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


def warn_of_rules(conversion: Conversion, network: Network) -> None:
    """Raises InputError for a line that the clock could not run."""
    lines = stored_lines(network.rules)
    rules = parse_rules(network, lines)
    for name, doubt in rule_doubts(network, lines):
        conversion.warn(f"Rule {{ids}}: {doubt}", name)
    start = Patterns(network).at(0)
    for rule in rules:
        if _is_due_at_start(rule, network, start):
            conversion.warn(
                "Rule {ids} would act at the start in WNTRSimulator. As in EPANET, rules are first "
                f"checked at {show_time(network.times.rule_step)}: set initial_status or "
                "initial_setting for the time before.",
                rule.name,
            )
        if any(_is_decided_by_tolerance(each, network) for each in chain(*rule.clauses)):
            conversion.warn(
                "Rule {ids} compares with a setting, a tank's limit or a flow of zero. At the "
                "value itself < and > hold, and <= and >= do not, as in EPANET. WNTRSimulator has "
                "it the other way round: move the threshold a little.",
                rule.name,
            )
    _warn_of_ties(conversion, rules)


def _is_decided_by_tolerance(condition: Condition, network: Network) -> bool:
    """Whether it is an inequality whose subject can rest at the very threshold."""
    if condition.relation in (Relation.EQUAL, Relation.UNEQUAL):
        return False
    if condition.attribute in (Attribute.FLOW, Attribute.DEMAND):
        return condition.value == 0
    if condition.attribute == Attribute.HEAD:
        tank = network.nodes[condition.place]
        # In WNTRSimulator a tank passes its limit by a hair, so < and > hold there too.
        if isinstance(tank, Tank) and condition.relation in (Relation.AT_MOST, Relation.AT_LEAST):
            limit = tank.min_level if condition.relation == Relation.AT_MOST else tank.max_level
            return abs(tank.elevation + limit - condition.value) < condition.tolerance
    return condition.attribute == Attribute.SETTING


def _warn_of_ties(conversion: Conversion, rules: Iterable[Rule]) -> None:
    """Of rules of equal priority, the first prevails in EPANET and the last in WNTRSimulator."""
    # An action, with its rule's name and conditions that all hold whenever it is taken.
    rivals: dict[tuple[int, float], list[tuple[Action, str, list[Condition]]]] = defaultdict(list)
    for rule in rules:
        needed = [clause[0] for clause in rule.clauses if len(clause) == 1]
        for action in rule.then_actions:
            rivals[action.link, rule.priority].append((action, rule.name, needed))
        for action in rule.else_actions:
            rivals[action.link, rule.priority].append((action, rule.name, []))
    for group in rivals.values():
        for (action, name, needed), (other, other_name, other_needed) in combinations(group, 2):
            if name == other_name or action == other:
                continue
            if not any(_exclude_each_other(*pair) for pair in product(needed, other_needed)):
                for each in (name, other_name):
                    conversion.warn(
                        "Rules {ids} may give one link different orders at once, with equal "
                        "priority. The first prevails, as in EPANET, and in WNTRSimulator the "
                        "last. Give them different priorities.",
                        each,
                    )


def _exclude_each_other(one: Condition, other: Condition) -> bool:
    if (one.attribute, one.place) != (other.attribute, other.place):
        return False
    low, high = sorted([one.value, other.value])
    return not any(
        _accepts(one, value) and _accepts(other, value)
        for value in (low - 1, low, (low + high) / 2, high, high + 1)
    )


def _accepts(condition: Condition, value: float) -> bool:
    return bool(_OPERATORS[condition.relation](value, condition.value))


def _is_due_at_start(rule: Rule, network: Network, start: OperatingPoint) -> bool:
    """WNTRSimulator checks rules at time 0, the usual operating point, and EPANET does not."""
    clauses = [[_holds(each, network, start) for each in clause] for clause in rule.clauses]
    actions: tuple[Action, ...] = ()
    if all(any(clause) for clause in clauses):
        actions = rule.then_actions
    elif any(set(clause) == {False} for clause in clauses):
        actions = rule.else_actions
    return any(_changes(action, start) for action in actions)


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
    return _accepts(condition, value)


def _changes(action: Action, start: OperatingPoint) -> bool:
    if action.setting is not None:
        return not math.isclose(action.setting, start.settings[action.link])
    return action.status not in (LinkState.ACTIVE, start.commands[action.link])
