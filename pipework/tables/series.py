"""Readings over time, from a file as people save it or from a DataFrame."""

import os
import re
from array import array
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from pipework.errors import InputError
from pipework.files import FilePath
from pipework.phrases import counted
from pipework.tables.dates import DAY
from pipework.tables.headers import Column, Layout, find_layout
from pipework.tables.numerals import decimal_mark, number, plain_numbers
from pipework.tables.rows import Row, cell_text, read_rows
from pipework.tables.timestamps import TimeReader, is_clock_change

if TYPE_CHECKING:
    from pandas import DataFrame

__all__ = ["Column", "Series", "read_series"]

_HEAD_ROWS = 200
_SUMMARY = re.compile(r"(grand )?totals?|sum|average|avg|mean|min(imum)?|max(imum)?|count", re.I)


@dataclass(frozen=True)
class Series:
    """Samples in order of time. `values` has a row a sample, with NaN where one is missing.

    `seconds` is elapsed time as written, or the wall clock's time since `start`, the midnight
    that begins the first day. An hour that a clock change repeats is there twice.
    """

    name: str
    columns: tuple[Column, ...]
    values: NDArray[np.float64]
    seconds: NDArray[np.float64]
    start: datetime | None
    warnings: tuple[str, ...]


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
        table = _Table(Path(source).name, "line", read_rows(source, encoding))
    elif hasattr(source, "itertuples"):
        table = _Table("DataFrame", "row", _FrameRows(source))
    else:
        raise InputError(f"Readings are a file or a DataFrame, not a {type(source).__name__}.")
    return table.read(day_first)


class _Table:
    """One reading of a table. Rows are never all held as cells: that takes ten times the room."""

    def __init__(self, name: str, row_word: str, rows: Iterable[Row]) -> None:
        self.name, self.row_word, self.rows = name, row_word, rows
        self.warnings: dict[str, None] = {}
        head = list(islice(rows, _HEAD_ROWS))
        try:
            self.layout: Layout = find_layout(head)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None
        self.preamble = [row.cells for row in head[: self.layout.skipped]]
        places: dict[str, int] = {}
        for place, column in self.layout.columns.items():
            if places.setdefault(column.name, place) != place:
                raise InputError(
                    f"{self._place(head[self.layout.skipped - 1].number)}: columns "
                    f"{places[column.name] + 1} and {place + 1} are both called '{column.name}'. "
                    "Rename or delete one."
                )

    def read(self, day_first: bool | None) -> Series:
        layout = self.layout
        try:
            used = [*layout.times, *layout.columns]
            mark, doubt = decimal_mark([row.cells[at] for at in used] for row in self._samples())
        except InputError as error:
            is_placed = str(error).startswith(f"{self.name},")
            raise error if is_placed else InputError(f"{self.name}: {error}") from None
        if doubt:
            self.warnings[f"{self.name}: {doubt}"] = None
        lines, times, columns, values = self._cells(mark)
        reader = TimeReader(lambda at, header: self._place(lines[at], header), day_first, mark)
        seconds, start = reader.read(times)
        if (np.diff(seconds) < 0).any():
            order = np.argsort(seconds, kind="stable")
            seconds, values, lines = seconds[order], values[order], [lines[at] for at in order]
        repeats = [
            lines[at + 1]
            for at in np.flatnonzero(np.diff(seconds) == 0)
            if not (start and is_clock_change(start + timedelta(0, seconds[at]), seconds[at] % DAY))
        ]
        if repeats:
            reader.warnings.append(
                f"{self._place(repeats[0])}: this time is there twice "
                f"({counted(len(repeats), 'repeat')} in all). Every sample was kept."
            )
        return Series(
            self.name, columns, values, seconds, start, (*self.warnings, *reader.warnings)
        )

    def _place(self, line: int, header: str | None = None) -> str:
        column = "" if header is None else f", column '{header or 'time'}'"
        return f"{self.name}, {self.row_word} {line}{column}"

    def _samples(self) -> Iterator[Row]:
        """The rows of data, each as wide as the header."""
        layout = self.layout
        width = max([*layout.times, *layout.columns]) + 1
        unnamed = [at for at in range(1, width) if at not in {*layout.times, *layout.columns}]
        for row in islice(self.rows, layout.skipped, None):
            line, cells = row
            first = cell_text(cells[0])
            if not first[:1].isdigit():
                if first.startswith("#") or cells in self.preamble:
                    continue
                is_alone = not any(cell != "" for cell in cells[1:])
                if is_alone or _SUMMARY.fullmatch(first.rstrip(":")):
                    note = f"{self._place(line)}: '{first[:40]}' is no sample and was passed over."
                    self.warnings[note] = None
                    continue
            if len(cells) < width or any(cell != "" for cell in cells[len(layout.headers) :]):
                raise InputError(
                    f"{self._place(line)}: {counted(len(cells), 'cell')} where the header has "
                    f"{width}, from column {min(len(cells), width) + 1} on. "
                    "Look for a lost or stray separator."
                )
            for at in (*unnamed, *range(width, len(cells))):
                if cells[at] != "":
                    raise InputError(
                        f"{self._place(line)}: column {at + 1} has a value but no header. "
                        "Name it or delete it."
                    )
            yield row

    def _cells(
        self, mark: str
    ) -> tuple[list[int], list[tuple[str, list[Any]]], tuple[Column, ...], NDArray[np.float64]]:
        """Each sample's line, the time columns' cells, and the other columns with their values."""
        layout = self.layout
        columns = tuple(layout.columns.values())
        lines, flat = [], array("d")
        times: list[tuple[str, list[Any]]] = [(layout.headers[at], []) for at in layout.times]
        words: dict[int, InputError] = {}
        for line, row in self._samples():
            lines.append(line)
            for at, (_, cells) in zip(layout.times, times, strict=True):
                cells.append(row[at])
            cells = [row[at] for at in layout.columns]
            if plain := plain_numbers(cells, mark):
                flat.extend(plain)
                continue
            for at, cell in enumerate(cells):
                try:
                    flat.append(number(cell, mark))
                except InputError as error:
                    placed = InputError(f"{self._place(line, columns[at].header)}: {error}")
                    if not str(cell)[:1].isalpha():
                        raise placed from None
                    words.setdefault(at, placed)
                    flat.append(np.nan)
        if not lines or not columns:
            raise InputError(f"{self.name}: no readings under the header.")
        values = np.frombuffer(flat).reshape(len(lines), len(columns))
        for at, complaint in words.items():
            if len(words) == len(columns) or not np.isnan(values[:, at]).all():
                raise complaint
            self.warnings[f"{self.name}: column '{columns[at].header}' is text, left out."] = None
        kept = [at for at in range(len(columns)) if at not in words]
        return lines, times, tuple(columns[at] for at in kept), values[:, kept] if words else values


@dataclass(frozen=True)
class _FrameRows:
    """A DataFrame as the rows of a file. An index that is no mere row number comes first."""

    frame: "DataFrame"

    def __iter__(self) -> Iterator[Row]:
        frame = self.frame
        if any(frame.index.names) or frame.index.dtype.kind not in "iu":
            names = [name or "time" for name in frame.index.names]
            if not set(names) & set(frame.columns):
                frame = frame.reset_index(names=names)
        yield Row(0, [":".join(map(str, c)) if type(c) is tuple else c for c in frame.columns])
        for first in range(0, len(frame), 2000):
            part = frame.iloc[first : first + 2000]
            cells = part.to_numpy(dtype=object, copy=True)
            cells[part.isna().to_numpy()] = np.nan
            for at, row in enumerate(cells.tolist(), first + 1):
                if any(cell == cell for cell in row):
                    yield Row(at, [cell.strip() if type(cell) is str else cell for cell in row])
