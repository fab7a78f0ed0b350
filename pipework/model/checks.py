"""What makes a set of nodes and links a network."""

import math
from collections.abc import Sequence
from itertools import pairwise
from numbers import Real
from typing import NamedTuple, get_args

from pipework.errors import ElementError, InputError
from pipework.model.elements import (
    Junction,
    Link,
    Node,
    Pipe,
    Pump,
    Reservoir,
    Tank,
    Valve,
    ValveKind,
)
from pipework.phrases import listed, near_matches

# Far beyond any real value, yet its square does not overflow.
_LARGEST = 1e100
# Levels are converted between units, so a full tank may come back a hair above its top. In m.
_LEVEL_TOLERANCE = 1e-9


class _Rule(NamedTuple):
    words: str
    lowest: float


_FINITE = _Rule("a finite number", -_LARGEST)
_NOT_NEGATIVE = _Rule("zero or more", 0.0)
_POSITIVE = _Rule("more than zero", math.ulp(0.0))
_RULES: dict[type, dict[str, _Rule]] = {
    Junction: {"elevation": _FINITE, "demand": _FINITE, "emitter": _NOT_NEGATIVE},
    Reservoir: {"head": _FINITE},
    Tank: {
        "elevation": _FINITE,
        "diameter": _POSITIVE,
        "level": _FINITE,
        "min_level": _FINITE,
        "max_level": _FINITE,
    },
    Pipe: {
        "length": _POSITIVE,
        "diameter": _POSITIVE,
        "roughness": _NOT_NEGATIVE,
        "minor_loss": _NOT_NEGATIVE,
        "leak_area": _NOT_NEGATIVE,
        "leak_expansion": _NOT_NEGATIVE,
    },
    Pump: {"power": _NOT_NEGATIVE, "speed": _NOT_NEGATIVE},
    Valve: {"setting": _FINITE, "diameter": _POSITIVE, "minor_loss": _NOT_NEGATIVE},
}


def check_elements(nodes: Sequence[Node], links: Sequence[Link]) -> None:
    """Raise InputError, naming the element, unless these form a network."""
    _check_each(nodes, "node", (Junction, Reservoir, Tank))
    _check_each(links, "link", (Pipe, Pump, Valve))
    if all(isinstance(node, Junction) for node in nodes):
        raise InputError("The network has no reservoir or tank. Add a source.")
    node_ids = {node.id for node in nodes}
    for link in links:
        _check_ends(link, node_ids)
        if isinstance(link, Valve):
            _check_valve(link)
    _check_opening_curves(links)
    for node in nodes:
        if isinstance(node, Tank):
            _check_tank(node)


def _check_each(elements: Sequence[Node | Link], noun: str, types: tuple[type, ...]) -> None:
    seen: set[str] = set()
    for element in elements:
        if type(element) not in types:
            names = listed([kind.__name__ for kind in types], last="or")
            raise InputError(f"A {noun} must be a {names}, not {element!r}.")
        if not isinstance(element.id, str) or not element.id:
            raise InputError(f"The {noun} ID {element.id!r} must be text, such as '13'.")
        if element.id in seen:
            raise InputError(f"Two {noun}s have the ID {element.id}.")
        seen.add(element.id)
        _check_numbers(element, is_link=noun == "link")


def _check_numbers(element: Node | Link, is_link: bool) -> None:
    kind = type(element)
    for name, rule in _RULES[kind].items():
        value = getattr(element, name)
        # The first test is only a short cut: the second is slow.
        is_number = type(value) is float or isinstance(value, Real)
        if not (is_number and rule.lowest <= value <= _LARGEST):
            message = f"{kind.__name__} {element.id}: {name} must be {rule.words}, not {value!r}."
            raise ElementError(message, element.id, is_link)


def _check_ends(link: Link, node_ids: set[str]) -> None:
    for end in (link.start, link.end):
        if end not in node_ids:
            hint = near_matches(str(end), node_ids)
            raise InputError(f"Link {link.id} joins node {end!r}, which is not defined.{hint}")
    if link.start == link.end:
        raise InputError(f"Link {link.id} starts and ends at node {link.start}.")


def _check_valve(valve: Valve) -> None:
    kinds = get_args(ValveKind)
    if valve.kind not in kinds:
        choices = listed(kinds, most=len(kinds), last="or")
        raise InputError(f"Valve {valve.id}: kind must be {choices}, not {valve.kind!r}.")
    if valve.fixed not in (None, "open", "closed"):
        raise InputError(f"Valve {valve.id}: fixed must be 'open', 'closed' or None.")
    if valve.kind == "GPV" and len(valve.curve) < 2:
        message = f"Valve {valve.id}: a GPV needs a curve of two or more points."
        raise ElementError(message, valve.id, is_link=True)


def _check_opening_curves(links: Sequence[Link]) -> None:
    # Many valves may share one long curve, which is then checked once.
    valves = (link for link in links if isinstance(link, Valve) and link.kind == "PCV")
    for valve in {id(valve.curve): valve for valve in valves}.values():
        if not all(low[0] < high[0] for low, high in pairwise(valve.curve)):
            message = f"Valve {valve.id}: list the openings of its curve in rising order."
            raise ElementError(message, valve.id, is_link=True)


def _check_tank(tank: Tank) -> None:
    if not tank.min_level - _LEVEL_TOLERANCE <= tank.level <= tank.max_level + _LEVEL_TOLERANCE:
        message = f"Tank {tank.id} starts outside its lowest and highest levels."
        raise ElementError(message, tank.id)
