"""A model's simple controls as lines of [CONTROLS]."""

from collections import defaultdict
from itertools import permutations
from typing import NamedTuple

from pipework.adapters.wntr_models.conversion import Conversion, concerning, finite
from pipework.adapters.wntr_models.instructions import Instruction, Order
from pipework.adapters.wntr_models.triggers import Trigger, trigger
from pipework.errors import InputError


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
            with concerning(f"Control {instruction.name!r}"):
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
        for rival in rivals if when.persists else ():
            if rival.order.value != claim.order.value and _overrides(claim, when, rival):
                raise InputError(
                    f"Control {claim.instruction.name!r} acts again and again, by its relation or "
                    f"its repeat, against {rival.instruction.name!r}. Use '=' with each time or "
                    "with a TimeOfDayCondition, or make them Rules."
                )
    kinds = {(when.source, each.instruction.priority, each.order.value) for each, when in simple}
    for one, other in permutations(kinds, 2):
        if all(mine != theirs for mine, theirs in zip(one, other, strict=True)):
            conversion.warn(
                "Controls of different kinds on {ids} differ in priority. That only sets their "
                "order: as in EPANET, one on a junction's pressure has the last word.",
                rivals[0].order.link.name,
            )


def _overrides(claim: _Claim, when: Trigger, rival: _Claim) -> bool:
    """Whether a control that persists could undo its rival's order, after first acting."""
    if when.span is None or rival.trigger is None or rival.trigger.span is None:
        return True
    first, last = when.span
    rival_first, rival_last = rival.trigger.span
    if (rival_first, rival.rank) < (first, claim.rank) or rival_first > last:
        return False
    return rival.rank < claim.rank or rival_last < last
