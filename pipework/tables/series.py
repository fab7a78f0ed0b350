"""Readings over time, from a file as people save it or from a DataFrame."""

import os
import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from pipework.arrays import Floats
from pipework.errors import InputError, errors_at, placed
from pipework.files import FilePath
from pipework.model.units import DAY
from pipework.notices import Notice
from pipework.phrases import counted
from pipework.tables.frames import frame_rows
from pipework.tables.headers import Column, FirstColumn, is_comment
from pipework.tables.layout import find_layout
from pipework.tables.numerals import AmbiguousMarkError, decimal_mark, number, plain_numbers
from pipework.tables.rows import Row, cell_text, excerpt, read_rows
from pipework.tables.timestamps import TimeColumn, TimeReader, is_clock_change

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["Column", "Series", "read_series"]

# The header is sought in so many rows: more than any logger's preamble should take.
_SEARCHED_ROWS = 200
_SUMMARY = re.compile(r"(grand )?totals?|sum|average|avg|mean|min(imum)?|max(imum)?|count", re.I)


@dataclass(frozen=True)
class Series:
    """Samples in order of time. `values` has a row a sample, with NaN where one is missing.

    `seconds` is elapsed time as written, or the wall clock's time since `start`, the midnight
    that begins the first day. An hour that a clock change repeats is there twice.
    """

    name: str
    columns: tuple[Column, ...]
    values: Floats
    seconds: Floats
    start: datetime | None
    warnings: tuple[str | Notice, ...]


def read_series(
    source: "FilePath | DataFrame", *, day_first: bool | None = None, encoding: str | None = None
) -> Series:
    """Read a CSV, TSV or xlsx file, or a DataFrame: a time, and a column a sensor.

    `day_first` settles dates such as 01/02/2024. Raises InputError, naming the line and column.

    >>> from pandas import DataFrame
    >>> series = read_series(DataFrame({"minute": [5, 0], "13 [kPa]": [301.5, 300]}))
    >>> series.columns[0].name, series.seconds.tolist(), series.values.tolist()
    ('13', [0.0, 300.0], [[300.0], [301.5]])
    """
    if isinstance(source, str | os.PathLike):
        table = _Table(read_rows(source, encoding), name=Path(source).name, row_word="line")
    elif hasattr(source, "itertuples"):
        table = _Table(frame_rows(source), name="DataFrame", row_word="row")
    else:
        raise InputError(f"Readings are a file or a DataFrame, not a {type(source).__name__}.")
    return table.read(day_first)


class _Table:
    """One reading of a table. Rows are never all held as cells: that takes ten times the room."""

    def __init__(self, rows: Iterable[Row], name: str, row_word: str) -> None:
        self.rows = rows
        self.name = name
        self.row_word = row_word
        self.warnings: list[str | Notice] = []
        first_rows = list(islice(rows, _SEARCHED_ROWS))
        with errors_at(name):
            self.layout = find_layout(first_rows)
        preamble = first_rows[: self.layout.skipped]
        self.preamble = [row.cells for row in preamble]
        self._check_names_differ(header_line=preamble[-1].number)

    def read(self, day_first: bool | None) -> Series:
        mark = self._decimal_mark()
        lines, times, values, word_errors = self._read_cells(mark)
        columns, values = self._without_text_columns(values, word_errors)
        time_reader = TimeReader(
            place=lambda index, header: self._place(lines[index], header),
            day_first=day_first,
            decimal_mark=mark,
        )
        seconds, start = time_reader.read(times)
        self.warnings += time_reader.warnings
        if (np.diff(seconds) < 0).any():
            order = np.argsort(seconds, kind="stable")
            seconds = seconds[order]
            values = values[order]
            lines = [lines[index] for index in order]
        self._warn_of_repeats(seconds, start, lines)
        # The rows are gone through twice, so a row that is passed over warns twice.
        warnings = tuple(dict.fromkeys(self.warnings))
        return Series(self.name, columns, values, seconds=seconds, start=start, warnings=warnings)

    def _place(self, line: int, header: str | None = None) -> str:
        column = "" if header is None else f", column '{header or 'time'}'"
        return f"{self.name}, {self.row_word} {line}{column}"

    def _check_names_differ(self, header_line: int) -> None:
        places: dict[str, int] = {}
        for place, column in self.layout.columns.items():
            if column.name in places:
                raise InputError(
                    f"{self._place(header_line)}: columns {places[column.name] + 1} and "
                    f"{place + 1} are both called '{column.name}'. Rename or delete one."
                )
            places[column.name] = place

    def _decimal_mark(self) -> str:
        used = [*self.layout.times, *self.layout.columns]
        rows = ([row.cells[place] for place in used] for row in self._samples())
        try:
            mark, warning = decimal_mark(rows)
        except AmbiguousMarkError as error:  # a row's own errors have their place already
            raise placed(self.name, error) from None
        if warning:
            self.warnings.append(f"{self.name}: {warning}")
        return mark

    def _samples(self) -> Iterator[Row]:
        """The rows of data, each as wide as the header."""
        used = {*self.layout.times, *self.layout.columns}
        width = max(used) + 1
        unnamed = [place for place in range(1, width) if place not in used]
        for row in islice(self.rows, self.layout.skipped, None):
            if self._is_sample(row):
                self._check_shape(row, width, unnamed)
                yield row

    def _is_sample(self, row: Row) -> bool:
        """Comments and repeats of the header are not. Nor are notes and totals, which warn."""
        first = cell_text(row.cells[0])
        if first[:1].isdigit():
            return True
        if is_comment(row.cells, FirstColumn.VALUES) or row.cells in self.preamble:
            return False
        is_alone = all(cell == "" for cell in row.cells[1:])
        if is_alone or _SUMMARY.fullmatch(first.rstrip(":")):
            self.warnings.append(
                f"{self._place(row.number)}: '{excerpt(first)}' is no sample and was passed over."
            )
            return False
        return True

    def _check_shape(self, row: Row, width: int, unnamed: list[int]) -> None:
        line, cells = row
        past_header = cells[len(self.layout.headers) :]
        if len(cells) < width or any(cell != "" for cell in past_header):
            raise InputError(
                f"{self._place(line)}: {counted(len(cells), 'cell')} where the header has "
                f"{width}, from column {min(len(cells), width) + 1} on. "
                "Look for a lost or stray separator."
            )
        for place in (*unnamed, *range(width, len(cells))):
            if cells[place] != "":
                raise InputError(
                    f"{self._place(line)}: column {place + 1} has a value but no header. "
                    "Name it or delete it."
                )

    def _read_cells(
        self, mark: str
    ) -> tuple[list[int], list[TimeColumn], Floats, dict[int, InputError]]:
        """Each sample's line, the time columns, the values, and each column's first word's error.

        A word reads as NaN for now, since its whole column may turn out to be text.
        """
        layout = self.layout
        headers = [column.header for column in layout.columns.values()]
        lines = []
        times = {place: TimeColumn(layout.headers[place], []) for place in layout.times}
        values = array("d")
        word_errors: dict[int, InputError] = {}
        for line, row in self._samples():
            lines.append(line)
            for place, time_column in times.items():
                time_column.cells.append(row[place])
            cells = [row[place] for place in layout.columns]
            if plain := plain_numbers(cells, mark):
                values.extend(plain)
                continue
            for index, cell in enumerate(cells):
                try:
                    values.append(number(cell, mark))
                except InputError as error:
                    placed_error = placed(self._place(line, headers[index]), error)
                    if not str(cell)[:1].isalpha():
                        raise placed_error from None
                    word_errors.setdefault(index, placed_error)
                    values.append(np.nan)
        if not lines or not headers:
            raise InputError(f"{self.name}: no readings under the header.")
        table = np.frombuffer(values).reshape(len(lines), len(headers))
        return lines, list(times.values()), table, word_errors

    def _without_text_columns(
        self, values: Floats, word_errors: dict[int, InputError]
    ) -> tuple[tuple[Column, ...], Floats]:
        """A column of words alone, such as a status, is left out. Among numbers, one is wrong."""
        columns = tuple(self.layout.columns.values())
        if not word_errors:
            return columns, values
        for index, error in word_errors.items():
            has_numbers = not np.isnan(values[:, index]).all()
            if has_numbers or len(word_errors) == len(columns):
                raise error
            self.warnings.append(
                f"{self.name}: column '{columns[index].header}' is text, left out."
            )
        kept = [index for index in range(len(columns)) if index not in word_errors]
        return tuple(columns[index] for index in kept), values[:, kept]

    def _warn_of_repeats(self, seconds: Floats, start: datetime | None, lines: list[int]) -> None:
        repeats = []
        for index in np.flatnonzero(np.diff(seconds) == 0):
            time = seconds[index]
            if not (start and is_clock_change(start + timedelta(seconds=time), time % DAY)):
                repeats.append(lines[index + 1])
        if repeats:
            self.warnings.append(
                f"{self._place(repeats[0])}: this time is there twice "
                f"({counted(len(repeats), 'repeat')} in all). Every sample was kept."
            )
