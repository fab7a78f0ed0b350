"""Where a table of readings begins, and what its columns are."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pipework.errors import InputError
from pipework.model.units import Units
from pipework.tables.dates import stamp
from pipework.tables.rows import Row, cell_text
from pipework.tables.timestamps import elapsed_unit, names_time

_BRACKETED = re.compile(r"(.*?)\s*[\[(]([^\[\]()]+)[\])]", re.DOTALL)


@dataclass(frozen=True)
class Column:
    """A column's header as written, and the name and unit that it holds."""

    header: str
    name: str
    unit: str | None


@dataclass(frozen=True)
class Layout:
    """The header's cells, the places of times and of readings, and the rows before the data."""

    headers: list[str]
    times: list[int]
    columns: dict[int, Column]
    skipped: int


def column(header: str, unit: str = "") -> Column:
    """Split off a bracketed unit. `unit` is the cell beneath, in a row of units.

    >>> column("n1 [kPa]").unit, column("Mill (north)").name
    ('kPa', 'Mill (north)')
    """
    found = _BRACKETED.fullmatch(header)
    if found and found[1] and _is_unit(found[2]):
        return Column(header, found[1], found[2].strip())
    return Column(header, header, unit.strip("[]() -") or None)


def find_layout(head: Sequence[Row]) -> Layout:
    """The layout, from a table's first rows. Raises InputError.

    The header is the first row with times beneath it. Failing that, it is a row that names a
    time, so that the error to come points at the cell that is wrong.
    """
    fallback = None
    for at, row in enumerate(head):
        headers = [cell_text(cell) for cell in row.cells]
        below = [row.cells for row in head[at + 1 : at + 3]]
        if not any(headers[1:]) or any(_is_stamp(cell) for cell in row.cells):
            continue
        is_timed = names_time(headers[0]) and all(headers)
        units = below.pop(0) if below and _is_units_row(below[0], is_timed) else []
        units = [*map(cell_text, units), *[""] * len(headers)][: len(headers)]
        titles = [f"{h} {unit}".strip() for h, unit in zip(headers, units, strict=True)]
        first = [*(below[0] if below else []), *[""] * len(headers)]
        times = _time_places(titles, first)
        named = [place for place, title in enumerate(titles) if names_time(title)]
        if times and (fallback is None or names_time(titles[times[0]])):
            return _layout(headers, units, times, at)
        if named and all(headers[named[0] : named[0] + 2]):
            fallback = (headers, units, named[:1], at)
    if fallback:
        return _layout(*fallback)
    raise InputError(
        "no header row with a time column. Begin with a row such as time,meter1,meter2, "
        "and give dates, or name the column second, minute or hour."
    )


def _layout(headers: list[str], units: list[str], times: list[int], at: int) -> Layout:
    if {"year", "month"} <= {header.casefold() for header in headers}:
        raise InputError("the date is spread over columns. Join them, as in 2024-03-31 14:30.")
    # A column with no name before the time is the row number that pandas and R write.
    places = [
        place
        for place, header in enumerate(headers)
        if header and place not in times and (place or header != "Unnamed: 0")
    ]
    columns = {place: column(headers[place], units[place]) for place in places}
    titles = [f"{h} {units[p]}".strip() if p in times else h for p, h in enumerate(headers)]
    return Layout(titles, times, columns, at + 1 + any(units))


def _time_places(titles: list[str], first: list[Any]) -> list[int]:
    """The time column, and a second one where the first holds whole days."""
    stamps = {at: found for at in range(len(titles)) if (found := stamp(first[at]))}
    dated = [
        at for at in stamps if stamps[at].day and (_is_stamp(first[at]) or names_time(titles[at]))
    ]
    clocks = [at for at in stamps if not stamps[at].day]
    counted = [
        at
        for at, title in enumerate(titles)
        if names_time(title) and at not in stamps and re.match(r"[-+.,]?\d", str(first[at]))
    ]
    if not (places := dated or clocks or counted):
        return []
    main = places[0]
    whole_days = main in dated and not stamps[main].clock
    if not (whole_days or elapsed_unit(titles[main]) == 86400 or "date" in titles[main].lower()):
        return [main]
    # A sensor may be called h or T: beside a date, only a longer word is a time.
    hours = [
        at for at in counted if at == main + 1 and re.fullmatch(r"(?i)hours?|time", titles[at])
    ]
    return [main, *[at for at in clocks + hours if at != main][:1]]


def _is_stamp(cell: Any) -> bool:
    """Eight digits may be a meter's number, so they do not count."""
    return stamp(cell) is not None and not str(cell).isdigit()


def _is_units_row(cells: list[Any], under_time: bool) -> bool:
    texts = [cell_text(cell).strip("[]() ") for cell in cells]
    if any(text[:1].isdigit() for text in texts):
        return False
    return any(map(_is_unit, texts[1:])) or (not texts[0].strip("-") and under_time)


def _is_unit(text: str) -> bool:
    for quantity in ("flow", "pressure"):
        try:
            return bool(text.strip() and Units().size(quantity, text))
        except InputError:
            continue
    return False
