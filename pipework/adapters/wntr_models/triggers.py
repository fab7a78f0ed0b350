"""The condition of a simple control, as the ends of lines in EPANET's syntax."""

import math
from dataclasses import dataclass
from typing import Any, Literal, NamedTuple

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


class Span(NamedTuple):
    """The first and the last second of a time during which a control acts without a break."""

    first: int
    last: float


@dataclass(frozen=True)
class Trigger:
    """When a control acts: a line for each of the `clauses`.

    In WNTRSimulator one on time acts at every step of its `span`, which comes again each day if it
    `is_daily`. Its lines act only as a span begins. `repeats_at` is when it next acts by the
    `repeat` of a SimTimeCondition, which no line follows.
    """

    clauses: list[str]
    source: Literal["time", "tank", "junction"] = "time"
    span: Span | None = None
    is_daily: bool = False
    repeats_at: float | None = None

    def spans(self, until: int) -> list[Span]:
        """The parts of its spans from the model's start on. Daily ones begin by `until`."""
        if self.span is None:
            return []
        first, last = self.span
        shifts = range(0, until - first + 1, DAY) if self.is_daily else [0]
        return [Span(max(first + shift, 0), last + shift) for shift in shifts if last + shift >= 0]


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
    return Trigger([_at(first)], span=Span(first, last))


def _on_elapsed_time(conversion: Conversion, condition: Any) -> Trigger:
    time = round(finite(condition._threshold, "Its threshold"))
    relation = condition._relation.symbol
    if condition._repeat:
        if relation != "=" or time < 0:
            raise InputError("Its repeat cannot be followed. Use a TimeOfDayCondition with '='.")
        # WNTRSimulator counts each period from the threshold, and then waits for it once more.
        again = 2 * time if 0 < time < condition._repeat else math.inf
        return Trigger([_at(time)], span=Span(time, time), repeats_at=again)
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
    is_daily = bool(condition._repeat)
    if is_daily and not 0 <= clock < DAY and relation == "=":
        conversion.warn(
            "Control {ids} has a clock time outside 0:00 to 23:59, which is taken as that time "
            "of day. WNTR reads '12:00 PM' as 24:00: for noon, write '12:00'.",
            name,
        )
        clock %= DAY
    if relation == "<>" or (is_daily and not 0 <= clock < DAY):
        raise InputError(
            f"A simple control cannot test this clock time with {relation}. {_MAKE_A_RULE}"
        )
    if is_daily:
        first_day = max(math.ceil(first_day), 0)
    midnight = round(first_day * DAY) - start_clock(conversion)
    time = midnight + clock
    # WNTRSimulator counts the threshold itself as after.
    if relation.startswith(">"):
        span = Span(time, midnight + DAY - 1 if is_daily else math.inf)
    elif relation.startswith("<"):
        span = Span(midnight, time - 1)
    else:
        span = Span(time, time)
    if not is_daily or span.last < span.first:
        return _between(*span)
    return Trigger(_daily_clauses(conversion, span, name), span=span, is_daily=True)


def _daily_clauses(conversion: Conversion, span: Span, name: str) -> list[str]:
    # A line on the clock time cannot pass over any day.
    if span.first >= DAY:
        conversion.warn(
            f"Control {{ids}} has a first_day, and is followed up to "
            f"{show_time(conversion.horizon)}. To look further, lengthen options.time.duration.",
            name,
        )
        return [_at(time) for time in range(span.first, conversion.horizon + 1, DAY)]
    daily = f"AT CLOCKTIME {show_time((span.first + start_clock(conversion)) % DAY)}"
    return [_at(0), daily] if span.first < 0 <= span.last else [daily]
