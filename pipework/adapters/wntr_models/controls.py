"""A model's simple controls as lines of [CONTROLS]."""

import math
from collections import defaultdict
from itertools import permutations, product
from typing import NamedTuple

from pipework.adapters.wntr_models.conversion import Conversion, finite
from pipework.adapters.wntr_models.instructions import Instruction, Order
from pipework.adapters.wntr_models.triggers import Trigger, trigger
from pipework.errors import InputError, errors_at
from pipework.model.units import DAY


class _Claim(NamedTuple):
    """An order with its origin. The higher `rank` acts later, and so prevails."""

    instruction: Instruction
    order: Order
    trigger: Trigger | None
    rank: int


def control_lines(conversion: Conversion, instructions: list[Instruction]) -> list[str]:
    """By rising priority, since in EPANET the last line prevails."""
    claims: list[_Claim] = []
    for instruction in sorted(instructions, key=lambda each: each.priority):
        when = None
        if not instruction.is_rule:
            with errors_at(f"Control {instruction.name!r}"):
                if instruction.else_orders:
                    raise InputError("A simple control cannot have else_actions. Make it a Rule.")
                when = trigger(conversion, instruction.condition, instruction.name)
        for order in instruction.orders if when is None or when.clauses else ():
            claims.append(_Claim(instruction, order, when, rank=len(claims)))
    by_link = defaultdict(list)
    for claim in claims:
        by_link[claim.order.id].append(claim)
    for rivals in by_link.values():
        _check_rivals(conversion, rivals)
    lines = []
    for claim in claims:
        if claim.trigger:
            value = _value(conversion, claim, by_link[claim.order.id])
            lines += [f"LINK {claim.order.id} {value} {clause}" for clause in claim.trigger.clauses]
    return lines


def _value(conversion: Conversion, claim: _Claim, rivals: list[_Claim]) -> str:
    """EPANET's controls make a valve active only by giving it a setting."""
    if claim.order.value != "ACTIVE":
        return claim.order.value
    valve = claim.order.link
    initial = conversion.setting_word(valve, finite(valve.initial_setting, "initial_setting"))
    if any(not rival.order.is_status and rival.order.value != initial for rival in rivals):
        raise InputError(
            f"Control {claim.instruction.name!r} gives {valve.name} the status Active, at a "
            "setting that other controls change. Give it the setting instead."
        )
    return initial


def _check_rivals(conversion: Conversion, rivals: list[_Claim]) -> None:
    """Whether the lines for one link settle their conflicts as WNTRSimulator does."""
    simple = [(claim, claim.trigger) for claim in rivals if claim.trigger]
    for claim, when in simple:
        if when.repeats_at is not None or (when.span and when.span.last > when.span.first):
            _check_acting_again(conversion, claim, when, rivals)
    kinds = {(when.source, each.instruction.priority, each.order.value) for each, when in simple}
    for one, other in permutations(kinds, 2):
        if all(mine != theirs for mine, theirs in zip(one, other, strict=True)):
            conversion.warn(
                "Controls of different kinds on {ids} differ in priority. That only sets their "
                "order: as in EPANET, one on a junction's pressure has the last word.",
                rivals[0].order.link.name,
            )


def _check_acting_again(
    conversion: Conversion, claim: _Claim, when: Trigger, rivals: list[_Claim]
) -> None:
    """A line acts once, where WNTRSimulator goes on. That matters only if it undoes an order."""
    name = claim.instruction.name
    for rival in rivals:
        if rival.order.value == claim.order.value:
            continue
        time = _time_of_undoing(claim, when, rival)
        if time is None:
            continue
        if time <= conversion.seconds("duration"):
            raise InputError(
                f"Control {name!r} acts again and again, by its relation or its repeat, against "
                f"{rival.instruction.name!r}. Use '=' with each time or with a "
                "TimeOfDayCondition, or make them Rules."
            )
        conversion.warn(
            "Control {ids} acts only as its time comes, as in EPANET. WNTRSimulator lets it act "
            "again, by its relation or its repeat, and so undo another order to its link. "
            "If that is meant, make it a Rule.",
            name,
        )


def _time_of_undoing(claim: _Claim, when: Trigger, rival: _Claim) -> float | None:
    """From when a control undoes its rival's order: None if never, and infinite if unknown."""
    if when.span is None or rival.trigger is None or rival.trigger.span is None:
        return math.inf
    if when.repeats_at is not None:
        return max(when.repeats_at, rival.trigger.span.first)
    # Once both have begun, one day is like the next.
    until = max(when.span.first, rival.trigger.span.first, 0) + 2 * DAY
    for own, other in product(when.spans(until), rival.trigger.spans(until)):
        if (other.first, rival.rank) < (own.first, claim.rank) or other.first > own.last:
            continue
        if rival.rank < claim.rank:
            return other.first
        if other.last < own.last:
            return other.last
    return None
