"""Where a table of readings begins, and which of its columns hold times."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipework.errors import InputError
from pipework.model.units import DAY
from pipework.tables.dates import stamp
from pipework.tables.headers import Column, is_units_row, parse_column, with_unit_beneath
from pipework.tables.rows import Row, cell_texts, padded
from pipework.tables.time_headers import counts_seconds, elapsed_unit, may_be_an_id, names_time

# The header of the index that pandas and R write, and what pandas calls it on reading it back.
_INDEX_HEADERS = ("", "Unnamed: 0")
# Five minutes, in hours to two decimals, is a step of 0.08 or 0.09.
_STEP_TOLERANCE = 0.15


class NoTimesError(InputError):
    """No row of a table is a header over a column of times."""


@dataclass(frozen=True, kw_only=True)
class Layout:
    """The header's cells, the places of times and of readings, and the rows before the data.

    `has_unnamed_seconds` says that the time column has no header, and was taken to count seconds.
    """

    headers: list[str]
    times: list[int]
    columns: dict[int, Column]
    skipped: int
    has_unnamed_seconds: bool = False


@dataclass(frozen=True, kw_only=True)
class _PossibleHeader:
    """A row's text, with the row of units (blank if none) and the samples beneath it."""

    index: int
    headers: list[str]
    units: list[str]
    samples: list[list[Any]]

    def numbers(self, place: int) -> list[float]:
        """The plain numbers in a column, down to the first cell that is none."""
        numbers = []
        for cells in self.samples:
            try:
                numbers.append(float(str(cells[place]).replace(",", ".")))
            except ValueError:
                break
        return numbers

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
        times = _time_places(row)
        if times and (fallback is None or names_time(titles[times[0]])):
            return _layout(row, times)
        named = [place for place, title in enumerate(titles) if _surely_names_time(title)]
        # A title such as "Time of export" has a blank beside it, where a header has a sensor.
        if named and all(row.headers[named[0] : named[0] + 2]):
            fallback = (row, named[:1])
    if fallback:
        return _layout(*fallback)
    raise NoTimesError(
        "no header row with a time column. Begin with a row such as time,meter1,meter2, "
        "and give dates, or name the column second, minute or hour."
    )


def _possible_header(rows: Sequence[Row], index: int) -> _PossibleHeader | None:
    """None for a row with nothing past its first cell, or with a date or time of its own."""
    cells = rows[index].cells
    headers = cell_texts(cells)
    if not any(headers[1:]) or any(map(_is_stamp, cells)):
        return None
    below = [row.cells for row in rows[index + 1 :]]
    begins_with_time = names_time(headers[0]) and all(headers)
    units = []
    if below and is_units_row(below[0], under_time=begins_with_time):
        units = cell_texts(below.pop(0))
    width = len(headers)
    return _PossibleHeader(
        index=index,
        headers=headers,
        units=padded(units[:width], width),
        samples=[padded(cells, width) for cells in below or [[]]],
    )


def _layout(row: _PossibleHeader, times: list[int]) -> Layout:
    if {"year", "month"} <= {header.casefold() for header in row.headers}:
        raise InputError("the date is spread over columns. Join them, as in 2024-03-31 14:30.")
    titles = row.titles
    headers = row.headers.copy()
    columns = {}
    for place, header in enumerate(row.headers):
        # A first column with no name is the row number that pandas and R write.
        is_row_number = place == 0 and header in _INDEX_HEADERS
        if place in times:
            headers[place] = titles[place]
        elif header and not is_row_number:
            columns[place] = with_unit_beneath(parse_column(header), row.units[place])
    header_rows = 2 if any(row.units) else 1
    has_unnamed_seconds = times == [0] and _has_index_of_seconds(row)
    if has_unnamed_seconds:
        headers[0] = "second"
        columns = {place: replace(each, is_like_wntrs=True) for place, each in columns.items()}
    return Layout(
        headers=headers,
        times=times,
        columns=columns,
        skipped=row.index + header_rows,
        has_unnamed_seconds=has_unnamed_seconds,
    )


def _time_places(row: _PossibleHeader) -> list[int]:
    """The time column, and a second one where the first holds whole days."""
    titles = row.titles
    sample = row.samples[0]
    stamps = [stamp(cell) for cell in sample[: len(titles)]]
    dates = []
    clocks = []
    counts = []
    for place, (title, written) in enumerate(zip(titles, stamps, strict=True)):
        if written is None:
            if _may_count_time(row, place) and re.match(r"[-+.,]?\d", str(sample[place])):
                counts.append(place)
        elif written.day is None:
            clocks.append(place)
        elif _is_stamp(sample[place]) or names_time(title):
            dates.append(place)
    named_counts = [place for place in counts if not may_be_an_id(titles[place])]
    if not (dates or clocks or named_counts) and _has_index_of_seconds(row):
        return [0]
    if named_counts and titles[counts[0]] != "d":
        counts = named_counts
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


def _surely_names_time(title: str) -> bool:
    return names_time(title) and not may_be_an_id(title)


def _has_index_of_seconds(row: _PossibleHeader) -> bool:
    # A lone 0 is a steady state's time, or else the number of a row whose time is misspelt.
    if len(row.samples) == 1 and any(map(_surely_names_time, row.titles)):
        return False
    return row.titles[0] in _INDEX_HEADERS and counts_seconds(row.numbers(0))


def _may_count_time(row: _PossibleHeader, place: int) -> bool:
    """A header such as H is a time only in the first column, over numbers that count up."""
    title = row.titles[place]
    if not names_time(title):
        return False
    if not may_be_an_id(title):
        return True
    if any(header not in _INDEX_HEADERS for header in row.headers[:place]):
        return False
    numbers = np.array(row.numbers(place))
    steps = np.diff(numbers)
    is_whole = bool((numbers % 1 == 0).all())
    if title.islower():
        return is_whole or (len(steps) > 0 and bool((steps >= 0).all()))
    starts_at_zero = numbers[:1].tolist() == [0]
    is_regular = len(steps) > 1 and np.allclose(steps, steps[0], rtol=_STEP_TOLERANCE)
    return bool((steps > 0).all()) and (starts_at_zero or is_regular)


def _is_stamp(cell: Any) -> bool:
    """Eight digits may be a meter's number, so they do not count."""
    return stamp(cell) is not None and not str(cell).isdigit()
