"""Where a table of readings begins, and which of its columns hold times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from pipework.errors import InputError
from pipework.model.units import DAY
from pipework.tables.dates import stamp
from pipework.tables.headers import Column, is_units_row, parse_column, with_unit_beneath
from pipework.tables.rows import Row, cell_texts, padded
from pipework.tables.time_headers import elapsed_unit, names_time


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The header's cells, the places of times and of readings, and the rows before the data."""

    headers: list[str]
    times: list[int]
    columns: dict[int, Column]
    skipped: int


@dataclass(frozen=True, kw_only=True)
class _PossibleHeader:
    """A row's text, with the row of units (blank if none) and the first sample beneath it."""

    index: int
    headers: list[str]
    units: list[str]
    first_sample: list[Any]

    @property
    def titles(self) -> list[str]:
        """Each header with its unit, since "time" over "min" counts minutes."""
        pairs = zip(self.headers, self.units, strict=True)
        return [f"{header} {unit}".strip() for header, unit in pairs]


def find_layout(first_rows: Sequence[Row]) -> Layout:
    """The layout, from a table's first rows. Raises InputError.

    The header is the first row with times beneath it. Failing that, it is a row that names a
    time, so that the error to come points at the cell that is wrong.
    """
    fallback = None
    for index in range(len(first_rows)):
        row = _possible_header(first_rows, index)
        if row is None:
            continue
        titles = row.titles
        times = _time_places(titles, row.first_sample)
        if times and (fallback is None or names_time(titles[times[0]])):
            return _layout(row, times)
        named = [place for place, title in enumerate(titles) if names_time(title)]
        # A title such as "Time of export" has a blank beside it, where a header has a sensor.
        if named and all(row.headers[named[0] : named[0] + 2]):
            fallback = (row, named[:1])
    if fallback:
        return _layout(*fallback)
    raise InputError(
        "no header row with a time column. Begin with a row such as time,meter1,meter2, "
        "and give dates, or name the column second, minute or hour."
    )


def _possible_header(rows: Sequence[Row], index: int) -> _PossibleHeader | None:
    """None for a row with nothing past its first cell, or with a date or time of its own."""
    cells = rows[index].cells
    headers = cell_texts(cells)
    if not any(headers[1:]) or any(map(_is_stamp, cells)):
        return None
    below = [row.cells for row in rows[index + 1 : index + 3]]
    begins_with_time = names_time(headers[0]) and all(headers)
    units = []
    if below and is_units_row(below[0], under_time=begins_with_time):
        units = cell_texts(below.pop(0))
    width = len(headers)
    return _PossibleHeader(
        index=index,
        headers=headers,
        units=padded(units[:width], width),
        first_sample=padded(below[0] if below else [], width),
    )


def _layout(row: _PossibleHeader, times: list[int]) -> Layout:
    if {"year", "month"} <= {header.casefold() for header in row.headers}:
        raise InputError("the date is spread over columns. Join them, as in 2024-03-31 14:30.")
    titles = row.titles
    headers = row.headers.copy()
    columns = {}
    for place, header in enumerate(row.headers):
        # A first column with no name is the row number that pandas and R write.
        is_row_number = place == 0 and header == "Unnamed: 0"
        if place in times:
            headers[place] = titles[place]
        elif header and not is_row_number:
            columns[place] = with_unit_beneath(parse_column(header), row.units[place])
    header_rows = 2 if any(row.units) else 1
    return Layout(headers=headers, times=times, columns=columns, skipped=row.index + header_rows)


def _time_places(titles: list[str], sample: list[Any]) -> list[int]:
    """The time column, and a second one where the first holds whole days."""
    stamps = [stamp(cell) for cell in sample[: len(titles)]]
    dates = []
    clocks = []
    counts = []
    for place, (title, written) in enumerate(zip(titles, stamps, strict=True)):
        if written is None:
            if names_time(title) and re.match(r"[-+.,]?\d", str(sample[place])):
                counts.append(place)
        elif written.day is None:
            clocks.append(place)
        elif _is_stamp(sample[place]) or names_time(title):
            dates.append(place)
    candidates = dates or clocks or counts
    if not candidates:
        return []
    main = candidates[0]
    main_stamp = stamps[main]
    is_midnight = main in dates and main_stamp is not None and not main_stamp.clock
    if not (is_midnight or elapsed_unit(titles[main]) == DAY or "date" in titles[main].lower()):
        return [main]
    times_of_day = [place for place in clocks if place != main]
    # A sensor may be called h or T: beside a date, only a longer word is a time.
    if main + 1 in counts and re.fullmatch(r"(?i)hours?|time", titles[main + 1]):
        times_of_day.append(main + 1)
    return [main, *times_of_day[:1]]


def _is_stamp(cell: Any) -> bool:
    """Eight digits may be a meter's number, so they do not count."""
    return stamp(cell) is not None and not str(cell).isdigit()
