"""What every table shares: headers, units in brackets or in a row beneath, and comments."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from pipework.errors import InputError
from pipework.files import FilePath
from pipework.model.units import is_unit_of
from pipework.phrases import listed
from pipework.tables.rows import Row, cell_text, read_rows

_OPENING_BRACKET = re.compile(r"[\[(]")


@dataclass(frozen=True)
class Column:
    """A column's header as written, and the name and unit that it holds."""

    header: str
    name: str
    unit: str | None


def parse_column(header: str, *, any_unit: bool = False) -> Column:
    """Split off a unit in brackets. Other text in brackets is part of the name.

    Where names are fixed words and never hold brackets, `any_unit` takes all such text as the
    unit, so that a misspelt one is refused by name.

    >>> parse_column("n1 [kPa]").unit, parse_column("Mill (north)").name
    ('kPa', 'Mill (north)')
    >>> parse_column("q_in [kg]", any_unit=True).unit
    'kg'
    """
    brackets = [match.start() for match in _OPENING_BRACKET.finditer(header)]
    if brackets and header.endswith(("]", ")")):
        opening = brackets[0] if any_unit else brackets[-1]
        name = header[:opening].rstrip()
        unit = header[opening + 1 : -1]
        if any_unit:
            return Column(header, name, unit or None)
        if name and is_unit(unit):
            return Column(header, name, unit.strip())
    return Column(header, header, None)


def unit_text(cell: Any) -> str:
    """A cell in a row of units, without its brackets."""
    return cell_text(cell).strip("[]() ")


def is_unit(text: str) -> bool:
    """Whether this is a known unit of flow, pressure or length."""
    return is_unit_of("flow", text) or is_unit_of("pressure", text)


def starts_comment(cell: Any) -> bool:
    """Whether a row that begins with this cell may be a comment."""
    return cell_text(cell).startswith("#")


@dataclass(frozen=True)
class Header:
    """A row that names every column wanted.

    `names` has the name that each of its cells stands for, and `places` the first place of each
    column wanted.
    """

    row: Row
    names: list[str]
    places: list[int]

    def pick(self, cells: Sequence[Any]) -> list[Any]:
        """A row's cells in the columns wanted. Those that a short row lacks are blank."""
        return [cells[place] if place < len(cells) else "" for place in self.places]


def rows_from_header(
    rows: Iterable[Row], wanted: Sequence[str], name_of: Callable[[str], str], source: str
) -> Iterator[tuple[Header, Row]]:
    """Each row from the first header on, with the header in force. Raises InputError if none.

    `name_of` gives the name that a cell's text stands for. A header comes as its own first row.
    One further down, as where files were joined, takes over.
    """
    header = None
    for row in rows:
        names = [name_of(cell_text(cell)) for cell in row.cells]
        if set(wanted) <= set(names):
            header = Header(row, names, places=[names.index(name) for name in wanted])
        if header:
            yield header, row
    if not header:
        raise InputError(f"{source}: no header row with the columns {listed(wanted)}.")


def read_records(
    path: FilePath, columns: Mapping[str, Sequence[str]], encoding: str | None = None
) -> list[Row]:
    """The text of some columns, in the order asked for. Raises InputError.

    `columns` gives each column's name and its other spellings. Title rows above the header are
    passed over, and so are comment rows and repeats of the header.
    """
    names = {name: name for name in columns}
    for name, spellings in columns.items():
        names |= dict.fromkeys(spellings, name)

    def name_of(text: str) -> str:
        spelling = re.sub(r"[\s_#-]+", " ", text.casefold()).strip()
        return names.get(spelling, "")

    rows = read_rows(path, encoding)
    records = []
    for header, row in rows_from_header(rows, list(columns), name_of, source=str(path)):
        texts = [cell_text(cell) for cell in row.cells]
        # An ID may begin with #, so a comment stands alone in its row.
        is_comment = starts_comment(texts[0]) and not any(texts[1:])
        if row is not header.row and not is_comment:
            records.append(Row(row.number, header.pick(texts)))
    return records
