"""The condition of a simple control, as the ends of lines in EPANET's syntax."""

import math
from dataclasses import dataclass
from typing import Any, Literal

from pipework.adapters.wntr_models.comparisons import (
    HEIGHTS,
    comparison,
    condition_kind,
    node_kind,
    warn_of_first_time,
)
from pipework.adapters.wntr_models.conversion import Conversion, finite, number_word
from pipework.adapters.wntr_models.options import hydraulic_step, start_clock
from pipework.errors import InputError
from pipework.model.units import DAY, show_time

_MAKE_A_RULE = "Make it a Rule, which acts at the next rule step and not at once."


@dataclass(frozen=True)
class Trigger:
    """When a control acts: a line for each of the `clauses`.

    One that `persists` acts over and over in WNTRSimulator, but only once by its clause.
    `span` holds the first and the last second at which it acts, where it does so without a break.
    """

    clauses: list[str]
    source: Literal["time", "tank", "junction"] = "time"
    span: tuple[int, float] | None = None
    persists: bool = False


def trigger(conversion: Conversion, condition: Any, name: str) -> Trigger:
    kind = condition_kind(condition)
    if kind == "SimTimeCondition":
        warn_of_first_time(conversion, condition, name)
        return _on_elapsed_time(conversion, condition)
    if kind == "TimeOfDayCondition":
        return _on_clock_time(conversion, condition, name)
    if kind == "TankLevelCondition":
        return Trigger([_on_node(conversion, condition, "Tank")], source="tank")
    return Trigger(_on_junctions(conversion, condition), source="junction")


def _on_junctions(conversion: Conversion, condition: Any) -> list[str]:
    kind = condition_kind(condition)
    if kind == "AndCondition":
        raise InputError(f"A simple control cannot have an AndCondition. {_MAKE_A_RULE}")
    if kind == "OrCondition":
        sides = (condition._condition_1, condition._condition_2)
        return [clause for side in sides for clause in _on_junctions(conversion, side)]
    if kind in ("SimTimeCondition", "TimeOfDayCondition"):
        raise InputError("A time cannot be part of its OrCondition. Give that its own control.")
    return [_on_node(conversion, condition, "Junction")]


def _on_node(conversion: Conversion, condition: Any, wanted: str) -> str:
    node, attribute, relation, value = comparison(condition)
    if node_kind(node) not in ("Junction", "Tank") or attribute not in HEIGHTS:
        raise InputError(
            f"It depends on the {attribute} of {node}, and a simple control can follow only the "
            f"head, pressure or level of a junction or a tank. {_MAKE_A_RULE}"
        )
    # In these WNTRSimulator does not step back to the moment that the level was passed.
    if node_kind(node) != wanted:
        raise InputError(
            f"Tank {node} cannot be part of its OrCondition or RelativeCondition. "
            "Give the tank its own control, with a ValueCondition."
        )
    if relation in ("=", "<>"):
        raise InputError(f"A simple control cannot test {attribute} with {relation}. Use < or >.")
    if attribute == "head":
        value -= finite(node.elevation, f"The elevation of {node}")
    elif wanted == "Junction":
        value = conversion.pressure(value)
    value /= conversion.units.size("length" if wanted == "Tank" else "pressure")
    side = "ABOVE" if relation.startswith(">") else "BELOW"
    return f"IF NODE {conversion.id_word(node)} {side} {number_word(value)}"


def _at(time: int) -> str:
    return f"AT TIME {show_time(time)}"


def _between(first: int, last: float) -> Trigger:
    first = max(first, 0)
    if last < first:
        return Trigger([])
    return Trigger([_at(first)], span=(first, last), persists=last > first)


def _on_elapsed_time(conversion: Conversion, condition: Any) -> Trigger:
    time = round(finite(condition._threshold, "Its threshold"))
    relation = condition._relation.symbol
    if condition._repeat:
        if relation != "=" or time < 0:
            raise InputError("Its repeat cannot be followed. Use a TimeOfDayCondition with '='.")
        return Trigger([_at(time)], persists=True)
    step = hydraulic_step(conversion)
    spans = {
        "=": (time, time),
        ">=": (time, math.inf),
        # WNTRSimulator notices this one only at its next step.
        ">": ((time // step + 1) * step, math.inf),
        "<": (0, time - 1),
        "<=": (0, time),
    }
    if relation not in spans:
        raise InputError(f"A simple control cannot test the time with {relation}. {_MAKE_A_RULE}")
    return _between(*spans[relation])


def _on_clock_time(conversion: Conversion, condition: Any, name: str) -> Trigger:
    clock = round(finite(condition._threshold, "Its threshold"))
    relation = condition._relation.symbol
    first_day = finite(condition._first_day, "Its first_day")
    if condition._repeat:
        first_day = math.ceil(first_day)
    first = round(first_day * DAY) + clock - start_clock(conversion)
    if relation == "=":
        if not condition._repeat:
            return _between(first, first)
        if clock >= DAY:
            conversion.warn(
                "Control {ids} has a clock time of 24:00 or more, which is taken as in the next "
                "day. WNTR also reads '12:00 PM' so: for noon, write '12:00'.",
                name,
            )
        # Day 0 may be passed over where it holds no such time anyway.
        if first < DAY or first_day <= 0:
            return Trigger([f"AT CLOCKTIME {show_time(clock % DAY)}"])
        conversion.warn(
            f"Control {{ids}} has a first_day, and is followed up to "
            f"{show_time(conversion.horizon)}. To look further, lengthen options.time.duration.",
            name,
        )
        return Trigger([_at(time) for time in range(first, conversion.horizon + 1, DAY)])
    if relation in (">", ">=") and not condition._repeat:
        return _between(first, math.inf)
    if relation in (">", ">=") and clock < DAY:
        return Trigger([_at(max(first, 0))], persists=True)
    if relation in ("<", "<=") and first_day <= 0 < first:
        return Trigger([_at(0)], persists=True)
    raise InputError(
        f"A simple control cannot test this clock time with {relation}. {_MAKE_A_RULE}"
    )
