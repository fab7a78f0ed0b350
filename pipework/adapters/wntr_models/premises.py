"""The condition of a rule in conjunctive form, since EPANET's OR binds more tightly than AND."""

import math
from itertools import product
from typing import Any, NamedTuple

from pipework.adapters.wntr_models.comparisons import (
    comparison,
    condition_kind,
    node_kind,
    warn_of_first_time,
)
from pipework.adapters.wntr_models.conversion import Conversion, finite, is_link, number_word
from pipework.adapters.wntr_models.instructions import STATUS_WORDS
from pipework.adapters.wntr_models.options import start_clock
from pipework.errors import InputError
from pipework.model.units import DAY, HOUR, show_time

# Each OR over ANDs multiplies the clauses. This is beyond any rule written by hand, and small
# enough to check at every rule step.
_MOST_CLAUSES = 1000
_OPPOSITE = {"<": ">=", "<=": ">", ">": "<=", ">=": "<", "=": "<>", "<>": "="}


class Term(NamedTuple):
    """One line of a premise, without its IF, AND or OR."""

    subject: str
    relation: str
    value: str


# A premise holds when each of its clauses has a term that holds.
Clauses = list[list[Term]]


class PremiseWriter:
    """Writes the premise of the rule `name`, or its opposite."""

    def __init__(self, conversion: Conversion, name: str, *, is_negated: bool) -> None:
        self._conversion = conversion
        self._name = name
        self._is_negated = is_negated

    def clauses(self, condition: Any) -> Clauses:
        kind = condition_kind(condition)
        if kind in ("AndCondition", "OrCondition"):
            parts = [self.clauses(operand) for operand in _operands(condition)]
            is_conjunction = (kind == "AndCondition") != self._is_negated
            return _all_of(parts) if is_conjunction else _any_of(parts)
        if kind == "SimTimeCondition":
            terms = [self._on_elapsed_time(condition)]
        elif kind == "TimeOfDayCondition":
            terms = self._on_clock_time(condition)
        else:
            terms = [self._on_element(condition)]
        if self._is_negated:
            return [[term._replace(relation=_OPPOSITE[term.relation]) for term in terms]]
        return [[term] for term in terms]

    def _on_elapsed_time(self, condition: Any) -> Term:
        if condition._repeat:
            raise InputError(
                "The repeat of its SimTimeCondition cannot be followed. Use a TimeOfDayCondition."
            )
        warn_of_first_time(self._conversion, condition, self._name)
        return _elapsed(condition._relation.symbol, finite(condition._threshold, "Its threshold"))

    def _on_clock_time(self, condition: Any) -> list[Term]:
        """Terms that must all hold."""
        clock = finite(condition._threshold, "Its threshold")
        relation = condition._relation.symbol
        first_day = finite(condition._first_day, "Its first_day")
        if clock < 0:
            raise InputError("Its clock time is negative. Give the seconds since midnight.")
        if DAY <= clock < DAY + HOUR and condition._repeat:
            clock -= DAY / 2
            self._conversion.warn(
                "Rule {ids} has a clock time from 24:00 to 24:59, which is how WNTR holds 12:00 PM "
                "to 12:59 PM. It is taken as that hour of noon, as by EpanetSimulator.",
                self._name,
            )
        if condition._repeat and first_day <= 0:
            return [Term("SYSTEM CLOCKTIME", relation, show_time(clock))]
        # Only WNTRSimulator knows the rest, and it counts the threshold itself as after.
        relation = {">": ">=", "<=": "<"}.get(relation, relation)
        if relation == "<>":
            raise InputError("With repeat=False or a first_day, test a clock time by =, < or >.")
        start = start_clock(self._conversion)
        if condition._repeat:
            term = Term("SYSTEM CLOCKTIME", relation, show_time(clock))
        else:
            term = _elapsed(relation, first_day * DAY + clock - start)
        return [term, _elapsed(">=", math.ceil(first_day) * DAY - start)]

    def _on_element(self, condition: Any) -> Term:
        element, attribute, relation, value = comparison(condition)
        if is_link(element):
            noun = "LINK"
            word = self._link_value(element, attribute, relation, value)
        else:
            noun = "NODE"
            word = self._node_value(element, attribute, value)
        if word is None:
            raise InputError(
                f"A rule cannot follow the {attribute} of {element}. Test a node's head, pressure, "
                "level or demand, or a link's flow, status or setting."
            )
        id = self._conversion.id_word(element)
        return Term(f"{noun} {id} {attribute.upper()}", relation, word)

    def _node_value(self, node: Any, attribute: str, value: float) -> str | None:
        size = self._conversion.units.size
        if not node_kind(node):
            return None
        if attribute in ("head", "level"):
            return number_word(value / size("length"))
        if attribute == "pressure":
            return number_word(self._conversion.pressure(value) / size("pressure"))
        if attribute == "demand":
            return number_word(value / size("flow"))
        # WNTR keeps these from a file without knowing them, so they are still in its units.
        is_tank_time = attribute in ("filltime", "draintime") and node_kind(node) == "Tank"
        return number_word(value) if is_tank_time or attribute == "grade" else None

    def _link_value(self, link: Any, attribute: str, relation: str, value: float) -> str | None:
        conversion = self._conversion
        if attribute == "flow":
            if value < 0 or (value == 0 and relation in ("<", ">=")):
                conversion.warn(
                    "Rule {ids} tests the direction of a flow. As in EPANET, a rule sees only a "
                    "flow's size, which is never negative.",
                    self._name,
                )
            return number_word(value / conversion.units.size("flow"))
        if attribute == "status":
            if value not in STATUS_WORDS or relation not in ("=", "<>"):
                raise InputError(f"Compare the status of {link} with a LinkStatus, by = or <>.")
            return STATUS_WORDS[value]
        return conversion.setting_word(link, value) if attribute == "setting" else None


def _elapsed(relation: str, seconds: float) -> Term:
    if seconds < 0:
        # No time is negative, so this always holds or never does.
        return Term("SYSTEM TIME", ">=" if ">" in relation else "<", show_time(0))
    return Term("SYSTEM TIME", relation, show_time(seconds))


def _operands(condition: Any) -> list[Any]:
    """The sides of a chain of ANDs, or of ORs, which may be too long to recurse on."""
    kind = condition_kind(condition)
    operands = []
    pending = [condition]
    while pending:
        each = pending.pop()
        if condition_kind(each) == kind:
            pending += [each._condition_2, each._condition_1]
        else:
            operands.append(each)
    return operands


def _all_of(parts: list[Clauses]) -> Clauses:
    return [clause for part in parts for clause in part]


def _any_of(parts: list[Clauses]) -> Clauses:
    if math.prod(map(len, parts)) > _MOST_CLAUSES:
        raise InputError(
            f"Its OrCondition of AndConditions makes over {_MOST_CLAUSES:,} clauses in EPANET's "
            "form. Give each side of the OR its own rule."
        )
    return [[term for clause in chosen for term in clause] for chosen in product(*parts)]
