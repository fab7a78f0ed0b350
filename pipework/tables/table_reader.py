"""One table of readings, wide or long, as samples in order of time."""

from array import array
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from datetime import datetime, timedelta
from typing import Any

import numpy as np

from pipework.arrays import Floats, Ints
from pipework.errors import InputError, errors_at, placed
from pipework.model.units import DAY
from pipework.phrases import counted, listed
from pipework.tables.headers import Column
from pipework.tables.joining import joined
from pipework.tables.long_form import has_bad_quality, split_by_tag, understood
from pipework.tables.numerals import (
    AmbiguousMarkError,
    decimal_mark,
    number,
    plain_numbers,
)
from pipework.tables.rows import Row
from pipework.tables.sample_rows import NoReadingsError, SampleRows
from pipework.tables.samples import Origin, Series
from pipework.tables.timestamps import TimeColumn, TimeReader, Times, is_clock_change

# Unnamed times that step by less may well count minutes.
_LEAST_USUAL_SECONDS = 300


def read_table(rows: Iterable[Row], name: str, row_word: str, day_first: bool | None) -> Series:
    """Raises InputError, naming the line and column."""
    return _Table(rows, name, row_word).read(day_first)


@dataclass
class _Cells:
    """A table's samples. A word reads as NaN for now, since its whole column may be text."""

    lines: list[int] = field(default_factory=list)
    values: "array[float]" = field(default_factory=lambda: array("d"))
    #: The times, and the long form's tags, units and qualities, by their place in a row.
    written: dict[int, list[Any]] = field(default_factory=dict)
    #: For each column with words, the first one's error.
    word_errors: dict[int, InputError] = field(default_factory=dict)
    word_lines: list[int] = field(default_factory=list)


class _Table(SampleRows):
    """One reading of a table."""

    def read(self, day_first: bool | None) -> Series:
        mark = self._decimal_mark()
        cells = self._read_cells(mark)
        lines = np.array(cells.lines)
        values = np.frombuffer(cells.values).reshape(len(lines), -1)
        if self.long_places:
            groups = self._tags(cells, values)
        else:
            columns, values = self._without_text_columns(values, cells.word_errors)
            groups = [(columns, np.arange(len(lines)))]
        time_reader = TimeReader(
            place=lambda index, header: self.place(lines[index], header),
            day_first=day_first,
            decimal_mark=mark,
        )
        headers = self.layout.headers
        written = [TimeColumn(headers[place], cells.written[place]) for place in self.layout.times]
        sequences = [rows for _, rows in groups]
        if any(np.ptp(rows) >= len(rows) for rows in sequences):
            # The tags take turns, so time runs down the whole table.
            sequences = [np.arange(len(lines))]
        times = time_reader.read(written, sequences)
        self.warnings += time_reader.warnings
        self._warn_of_unnamed_times(times.seconds)
        parts = [self._in_order(columns, rows, values, times, lines) for columns, rows in groups]
        # The rows are gone through twice, so a row that is passed over warns twice.
        return replace(joined(parts, self.name), warnings=tuple(dict.fromkeys(self.warnings)))

    def _in_order(
        self, columns: tuple[Column, ...], rows: Ints, values: Floats, times: Times, lines: Ints
    ) -> Series:
        """These of the table's rows, sorted by time."""
        is_in_order = len(rows) == len(lines) and (np.diff(times.seconds) >= 0).all()
        if not is_in_order:
            rows = rows[np.argsort(times.seconds[rows], kind="stable")]
            values = values[rows]
        self._warn_of_repeats(times.seconds[rows], times.start, lines[rows])
        origin = Origin(self.name, self.row_word, np.arange(len(rows)), lines[rows])
        return Series(
            name=self.name,
            columns=columns,
            values=values,
            seconds=times.seconds[rows],
            start=times.start,
            warnings=(),
            undated=times.undated,
            origins=((origin,),) * len(columns),
            utc_offsets=times.utc_offsets,
        )

    def _tags(self, cells: _Cells, values: Floats) -> list[tuple[tuple[Column, ...], Ints]]:
        """The long form's columns, each with its rows. Values marked as bad are blanked."""
        labels = understood({role: cells.written[at] for role, at in self.long_places.items()})
        for line, tag in zip(cells.lines, labels["tag"], strict=True):
            if tag == "" or tag != tag:
                raise InputError(f"{self.place(line)}: the tag is missing.")
        # A historian writes a state, such as "I/O Timeout", in place of a value.
        self._warn_of_missing(cells.word_lines, "a word in place of a value")
        if "quality" in labels:
            is_bad = has_bad_quality(labels["quality"])
            values[is_bad] = np.nan
            self._warn_of_missing(np.array(cells.lines)[is_bad].tolist(), "a value of bad quality")
        used = {*(self.long_places[role] for role in labels), *self.number_places}
        unused = [each.header for place, each in self.layout.columns.items() if place not in used]
        if unused:
            self.warnings.append(f"{self.name}: not used: column {listed(unused)}.")
        with errors_at(self.name):
            tags = split_by_tag(labels, self.layout.columns[self.number_places[0]].unit)
        return [((tag.column,), tag.rows) for tag in tags]

    def _warn_of_missing(self, lines: list[int], what: str) -> None:
        if lines:
            self.warnings.append(
                f"{self.place(lines[0])}: {what} is taken as missing ({len(lines):,} in all)."
            )

    def _warn_of_unnamed_times(self, seconds: Floats) -> None:
        steps = np.diff(seconds)
        if self.layout.has_unnamed_seconds and 0 < steps.max(initial=0) < _LEAST_USUAL_SECONDS:
            self.warnings.append(
                f"{self.name}: the times have no header, and were read as seconds. "
                "If they are not, name them minute or hour."
            )

    def _decimal_mark(self) -> str:
        used = [*self.layout.times, *self.number_places]
        rows = ([row.cells[place] for place in used] for row in self)
        try:
            mark, warning = decimal_mark(rows)
        except AmbiguousMarkError as error:  # a row's own errors have their place already
            raise placed(self.name, error) from None
        if warning:
            self.warnings.append(f"{self.name}: {warning}")
        return mark

    def _read_cells(self, mark: str) -> _Cells:
        headers = [self.layout.columns[place].header for place in self.number_places]
        kept_places = [*self.layout.times, *self.long_places.values()]
        read = _Cells(written={place: [] for place in kept_places})
        for line, row in self:
            read.lines.append(line)
            for place, column in read.written.items():
                column.append(row[place])
            cells = [row[place] for place in self.number_places]
            if plain := plain_numbers(cells, mark):
                read.values.extend(plain)
                continue
            for index, cell in enumerate(cells):
                try:
                    read.values.append(number(cell, mark))
                except InputError as error:
                    placed_error = placed(self.place(line, headers[index]), error)
                    if not str(cell)[:1].isalpha():
                        raise placed_error from None
                    read.word_errors.setdefault(index, placed_error)
                    read.word_lines.append(line)
                    read.values.append(np.nan)
        if not read.lines or not headers:
            raise NoReadingsError(f"{self.name}: no readings under the header.")
        return read

    def _without_text_columns(
        self, values: Floats, word_errors: dict[int, InputError]
    ) -> tuple[tuple[Column, ...], Floats]:
        """A column of words alone, such as a status, is left out. Among numbers, one is wrong."""
        columns = tuple(self.layout.columns.values())
        if not word_errors:
            return columns, values
        for index, error in word_errors.items():
            has_numbers = not np.isnan(values[:, index]).all()
            if has_numbers:
                raise error
            if len(word_errors) == len(columns):
                raise NoReadingsError(str(error))
            self.warnings.append(
                f"{self.name}: column '{columns[index].header}' is text, left out."
            )
        kept = [index for index in range(len(columns)) if index not in word_errors]
        return tuple(columns[index] for index in kept), values[:, kept]

    def _warn_of_repeats(self, seconds: Floats, start: datetime | None, lines: Ints) -> None:
        repeats = []
        for index in np.flatnonzero(np.diff(seconds) == 0):
            time = seconds[index]
            if not (start and is_clock_change(start + timedelta(seconds=time), time % DAY)):
                repeats.append(lines[index + 1])
        if repeats:
            self.warnings.append(
                f"{self.place(repeats[0])}: this time is there twice "
                f"({counted(len(repeats), 'repeat')} in all). Every sample was kept."
            )
