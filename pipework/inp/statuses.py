"""[STATUS]: the initial state or setting of a link, or of a range of links."""

import re
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any, NamedTuple

from pipework.inp.document import Document
from pipework.inp.sections import Line
from pipework.inp.words import WordError, defined, keyword, require, zero_or_more
from pipework.model.elements import Link, Pipe, Pump
from pipework.model.units import Units

# What C's atol reads of a word, up to the digits that a long holds.
_LEADING_INTEGER = re.compile(r"\+?0*([0-9]{1,19})")


class _Order(NamedTuple):
    """`value` is OPEN, CLOSED, or a setting in the file's units."""

    line: Line
    value: str | float

    @property
    def is_range(self) -> bool:
        return len(self.line.words) > 2


def with_statuses(document: Document, units: Units, links: list[Link]) -> list[Link]:
    """The links as the lines of [STATUS] leave them."""
    by_id = {link.id: link for link in links}
    orders = document.read("STATUS", lambda line: _order(document, by_id, line))
    # A link's last word and its last number together say all that its orders do.
    words = _last_orders(by_id, [order for order in orders if isinstance(order.value, str)])
    numbers = _last_orders(by_id, [order for order in orders if not isinstance(order.value, str)])
    for id, order in sorted([*words.items(), *numbers.items()], key=lambda pair: pair[1].line):
        by_id[id] = _obeying(by_id[id], order.value, units)
    _warn_of_ranges(document, by_id, orders)
    return list(by_id.values())


def _order(document: Document, links: dict[str, Link], line: Line) -> _Order:
    """ID status, or the first and last ID of a range and their status."""
    words = line.words
    require(words, 2, "the link's ID, and OPEN, CLOSED or a setting")
    if words[-1][0].isalpha():
        value: str | float | None = keyword(words[-1], ("OPEN", "CLOSED"))
    else:
        value = zero_or_more(words[-1], "setting")
    if value is None:
        raise WordError(f"invalid status {words[-1]}", " Write OPEN, CLOSED or a setting.")
    order = _Order(line, value)
    if not order.is_range:
        defined(document.links, words[0], "link")
        # The link is missing here if its own line is faulty.
        if link := links.get(words[0]):
            _check_single(document, link, order)
    return order


def _check_single(document: Document, link: Link, order: _Order) -> None:
    if isinstance(link, Pipe) and link.check_valve:
        raise WordError(f"attempt to control the check valve {link.id}", " Remove the line.")
    if isinstance(order.value, str) or isinstance(link, Pump):
        return
    if isinstance(link, Pipe):
        document.warn(
            order.line,
            "a number is no status for pipe {id}, and is ignored as in EPANET. "
            "Write OPEN or CLOSED.",
        )
    elif link.kind == "GPV":
        raise WordError(f"attempt to give a setting to the GPV {link.id}", " Write OPEN or CLOSED.")


def pump_at_speed(pump: Pump, speed: float) -> Pump:
    """In [STATUS], to be closed and to have no speed are the same."""
    return replace(pump, speed=speed, closed=speed == 0)


def _obeying(link: Link, value: str | float, units: Units) -> Link:
    if isinstance(link, Pump):
        return pump_at_speed(link, float(value == "OPEN") if isinstance(value, str) else value)
    if isinstance(link, Pipe):
        is_obeyed = isinstance(value, str) and not link.check_valve
        return replace(link, closed=value == "CLOSED") if is_obeyed else link
    if value == "CLOSED":
        return replace(link, fixed="closed")
    if isinstance(value, str):
        return replace(link, fixed=None if link.kind == "GPV" else "open")
    if link.kind == "GPV":
        return link
    return replace(link, setting=value * units.setting(link.kind), fixed=None)


def _leading_integer(word: str) -> int:
    found = _LEADING_INTEGER.match(word)
    return int(found[1]) if found else 0


class _Ranges:
    """IDs in order. A range is by number if both its ends begin with one, and else by text."""

    def __init__(self, ids: Iterable[str]) -> None:
        self._by_text = sorted(ids)
        self._by_number = sorted(self._by_text, key=_leading_integer)

    def _find(self, words: list[str]) -> tuple[list[str], slice]:
        is_numeric = _leading_integer(words[0]) and _leading_integer(words[1])
        ids = self._by_number if is_numeric else self._by_text
        key: Callable[[str], Any] = _leading_integer if is_numeric else str
        first = bisect_left(ids, key(words[0]), key=key)
        return ids, slice(first, bisect_right(ids, key(words[1]), key=key))

    def is_empty(self, words: list[str]) -> bool:
        _, span = self._find(words)
        return span.stop <= span.start

    def take(self, words: list[str]) -> list[str]:
        """Remove the IDs in this range, and return them."""
        ids, span = self._find(words)
        taken = ids[span]
        del ids[span]
        return taken


def _last_orders(links: dict[str, Link], orders: list[_Order]) -> dict[str, _Order]:
    """Each link's last order. Going backwards, no link is met again for each range that has it."""
    ranges = _Ranges(links if any(order.is_range for order in orders) else ())
    last: dict[str, _Order] = {}
    for order in reversed(orders):
        words = order.line.words
        for id in ranges.take(words) if order.is_range else words[:1]:
            if id in links:
                last.setdefault(id, order)
    return last


def _warn_of_ranges(document: Document, links: dict[str, Link], orders: list[_Order]) -> None:
    lines = [order.line for order in orders if order.is_range]
    ranges = _Ranges(links if lines else ())
    for line in lines:
        if ranges.is_empty(line.words):
            document.warn(
                line,
                "three words in [STATUS] are a range of links, and none lies from {id} to {last}. "
                "The line is ignored, as in EPANET.",
                last=line.words[1],
            )
