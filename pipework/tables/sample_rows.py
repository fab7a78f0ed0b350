"""The rows of a table that hold samples, and what their columns are."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

from pipework.errors import InputError
from pipework.notices import Notice
from pipework.phrases import counted
from pipework.tables.headers import FirstColumn, is_comment
from pipework.tables.layout import NoTimesError, find_layout
from pipework.tables.long_form import long_form_places
from pipework.tables.rows import Row, cell_text, excerpt

# The header is sought in so many rows: more than any logger's preamble should take.
_SEARCHED_ROWS = 200
_SUMMARY = re.compile(r"(grand )?totals?|sum|average|avg|mean|min(imum)?|max(imum)?|count", re.I)


class NoReadingsError(InputError):
    """A table has no times, or no numbers beside them, as a sheet of notes has not."""


class SampleRows:
    """Rows are never all held as cells: that takes ten times the room. Raises InputError.

    `number_places` are the columns of readings. In the long form, `long_places` are the others.
    """

    def __init__(self, rows: Iterable[Row], name: str, row_word: str) -> None:
        self.rows = rows
        self.name = name
        self.row_word = row_word
        self.warnings: list[str | Notice] = []
        first_rows = list(islice(rows, _SEARCHED_ROWS))
        try:
            self.layout = find_layout(first_rows)
        except InputError as error:
            kind = NoReadingsError if isinstance(error, NoTimesError) else InputError
            raise kind(f"{name}: {error}") from None
        preamble = first_rows[: self.layout.skipped]
        self.preamble = [row.cells for row in preamble]
        self._check_names_differ(header_line=preamble[-1].number)
        self.long_places = long_form_places(self.layout.columns)
        self.number_places = list(self.layout.columns)
        if self.long_places:
            self.number_places = [self.long_places.pop("value")]

    def place(self, line: int, header: str | None = None) -> str:
        column = "" if header is None else f", column '{header or 'time'}'"
        return f"{self.name}, {self.row_word} {line}{column}"

    def _check_names_differ(self, header_line: int) -> None:
        places: dict[str, int] = {}
        for place, column in self.layout.columns.items():
            if column.name in places:
                raise InputError(
                    f"{self.place(header_line)}: columns {places[column.name] + 1} and "
                    f"{place + 1} are both called '{column.name}'. Rename or delete one."
                )
            places[column.name] = place

    def __iter__(self) -> Iterator[Row]:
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
        begins_with_tag = self.long_places.get("tag") == 0
        first_column = FirstColumn.IDS if begins_with_tag else FirstColumn.VALUES
        if is_comment(row.cells, first_column) or row.cells in self.preamble:
            return False
        is_alone = all(cell == "" for cell in row.cells[1:])
        if is_alone or _SUMMARY.fullmatch(first.rstrip(":")):
            self.warnings.append(
                f"{self.place(row.number)}: '{excerpt(first)}' is no sample and was passed over."
            )
            return False
        return True

    def _check_shape(self, row: Row, width: int, unnamed: list[int]) -> None:
        line, cells = row
        past_header = cells[len(self.layout.headers) :]
        if len(cells) < width or any(cell != "" for cell in past_header):
            raise InputError(
                f"{self.place(line)}: {counted(len(cells), 'cell')} where the header has "
                f"{width}, from column {min(len(cells), width) + 1} on. "
                "Look for a lost or stray separator."
            )
        for place in (*unnamed, *range(width, len(cells))):
            if cells[place] != "":
                raise InputError(
                    f"{self.place(line)}: column {place + 1} has a value but no header. "
                    "Name it or delete it."
                )
