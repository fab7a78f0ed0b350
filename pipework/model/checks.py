"""What makes a set of nodes and links a network."""

import math
from collections.abc import Sequence
from numbers import Real
from typing import get_args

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

_ANY, _ZERO_UP, _POSITIVE = "a finite number", "zero or more", "more than zero"
_LOWEST = {_ANY: -1e100, _ZERO_UP: 0.0, _POSITIVE: math.ulp(0.0)}
_NUMBERS: dict[type, dict[str, str]] = {
    Junction: {"elevation": _ANY, "demand": _ANY, "emitter": _ZERO_UP},
    Reservoir: {"head": _ANY},
    Tank: {"elevation": _ANY, "diameter": _POSITIVE}
    | dict.fromkeys(("level", "min_level", "max_level"), _ANY),
    Pipe: dict.fromkeys(("length", "diameter"), _POSITIVE)
    | dict.fromkeys(("roughness", "minor_loss", "leak_area", "leak_expansion"), _ZERO_UP),
    Pump: {"power": _ZERO_UP, "speed": _ZERO_UP},
    Valve: {"setting": _ANY, "diameter": _POSITIVE, "minor_loss": _ZERO_UP},
}


def check_elements(nodes: Sequence[Node], links: Sequence[Link]) -> None:
    """Raise InputError, naming the element, unless these form a network."""
    node_ids = _check_each(nodes, "node", (Junction, Reservoir, Tank))
    _check_each(links, "link", (Pipe, Pump, Valve))
    if all(isinstance(node, Junction) for node in nodes):
        raise InputError("The network has no reservoir or tank. Add a source.")
    for link in links:
        for end in (link.start, link.end):
            if end not in node_ids:
                hint = near_matches(str(end), node_ids)
                raise InputError(f"Link {link.id} joins node {end!r}, which is not defined.{hint}")
        if link.start == link.end:
            raise InputError(f"Link {link.id} starts and ends at node {link.start}.")
        if isinstance(link, Valve):
            _check_valve(link)
    for tank in nodes:
        # Levels pass through feet in EPANET, so a full tank may come back a hair above its top.
        if isinstance(tank, Tank) and not (
            tank.min_level - 1e-9 <= tank.level <= tank.max_level + 1e-9
        ):
            message = f"Tank {tank.id} starts outside its lowest and highest levels."
            raise ElementError(message, tank.id)


def _check_each(elements: Sequence[Node | Link], noun: str, types: tuple[type, ...]) -> set[str]:
    seen: set[str] = set()
    for element in elements:
        kind = type(element)
        if kind not in types:
            names = listed([t.__name__ for t in types], last="or")
            raise InputError(f"A {noun} must be a {names}, not {element!r}.")
        if not isinstance(element.id, str) or not element.id:
            raise InputError(f"The {noun} ID {element.id!r} must be text, such as '13'.")
        if element.id in seen:
            raise InputError(f"Two {noun}s have the ID {element.id}.")
        seen.add(element.id)
        for name, rule in _NUMBERS[kind].items():
            value = getattr(element, name)
            is_number = type(value) is float or isinstance(value, Real)
            if not (is_number and _LOWEST[rule] <= value <= 1e100):
                message = f"{kind.__name__} {element.id}: {name} must be {rule}, not {value!r}."
                raise ElementError(message, element.id, noun == "link")
    return seen


def _check_valve(valve: Valve) -> None:
    if valve.kind not in get_args(ValveKind):
        kinds = listed(get_args(ValveKind), 7, "or")
        raise InputError(f"Valve {valve.id}: kind must be {kinds}, not {valve.kind!r}.")
    if valve.fixed not in (None, "open", "closed"):
        raise InputError(f"Valve {valve.id}: fixed must be 'open', 'closed' or None.")
    if valve.kind == "GPV" and len(valve.curve) < 2:
        message = f"Valve {valve.id}: a GPV needs a curve of two or more points."
        raise ElementError(message, valve.id, is_link=True)
