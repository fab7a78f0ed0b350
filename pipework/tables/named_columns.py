"""Tables whose columns have fixed names: sensors, meters and parallel pipes' states."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from pipework.files import FilePath, GuessedCodePage
from pipework.notices import Notice
from pipework.phrases import listed
from pipework.tables.headers import FirstColumn, is_comment, parse_column, rows_from_header
from pipework.tables.rows import Sheet, cell_texts, read_sheets


@dataclass(frozen=True, kw_only=True)
class Entry:
    """A row's line, and the text and the header's unit of each column that the table has.

    `headers` has all that could head each column, the one that was read first.
    """

    line: int
    cells: dict[str, str]
    units: dict[str, str | None]
    headers: dict[str, list[str]]


def sheet_with_header(
    path: FilePath, encoding: str | None, wanted: Collection[str], name_of: Callable[[str], str]
) -> tuple[Sheet, list[str]]:
    """The first visible sheet that names the columns, and a warning of any others."""
    sheets = read_sheets(path, encoding)
    if len(sheets) == 1:
        return sheets[0], []

    def has_header(sheet: Sheet) -> bool:
        return any(set(wanted) <= set(map(name_of, cell_texts(row.cells))) for row in sheet.rows)

    visible = [sheet for sheet in sheets if not sheet.is_hidden]
    chosen = next(filter(has_header, visible), visible[0])
    others = listed([f"'{sheet.title}'" for sheet in sheets if sheet is not chosen])
    return chosen, [f"{Path(path).name}: sheet '{chosen.title}' was read, and not {others}."]


def read_entries(
    path: FilePath,
    columns: Mapping[str, Sequence[str]],
    encoding: str | None = None,
    optional: Collection[str] = (),
    last_resorts: Collection[str] = (),
) -> tuple[list[Entry], list[str | Notice]]:
    """The rows under the header, and warnings. Raises InputError.

    `columns` gives each column's name and its other spellings, of which the `last_resorts` count
    only where no other does. Title rows above the header are passed over, and so are comment rows
    and repeats of the header.
    """
    names = {name: name for name in columns}
    for name, spellings in columns.items():
        names |= dict.fromkeys(spellings, name)

    def name_of(text: str) -> str:
        return names.get(_spelling(text), "")

    def places_of(name: str, texts: list[str]) -> list[int]:
        places = [place for place, text in enumerate(texts) if name_of(text) == name]
        return sorted(places, key=lambda place: _spelling(texts[place]) in last_resorts)

    required = [name for name in columns if name not in optional]
    sheet, sheet_warnings = sheet_with_header(path, encoding, required, name_of)
    entries = []
    unused: dict[str, None] = {}
    for header, row in rows_from_header(sheet.rows, required, name_of, source=str(path)):
        texts = cell_texts(row.cells)
        if row is header.row:
            choices = {name: places_of(name, texts) for name in columns if name in header.names}
            places = {name: choices[name][0] for name in choices}
            headers = {name: [texts[place] for place in choices[name]] for name in choices}
            units = {name: parse_column(texts[place]).unit for name, place in places.items()}
            others = [text for place, text in enumerate(texts) if place not in places.values()]
            unused |= dict.fromkeys(filter(None, others))
        elif not is_comment(row.cells, FirstColumn.IDS):
            cells = {name: texts[at] if at < len(texts) else "" for name, at in places.items()}
            entries.append(Entry(line=row.number, cells=cells, units=units, headers=headers))

    file = Path(path).name
    warnings: list[str | Notice] = [*sheet_warnings]
    if unused:
        warnings.append(f"{file}: not used: column {listed(list(unused))}.")
    names_read = "".join(text for entry in entries for text in entry.cells.values())
    if sheet.is_code_page_guessed and not re.sub("[²³]", "", names_read).isascii():
        warnings.append(GuessedCodePage(file))
    return entries, warnings


def _spelling(header: str) -> str:
    return re.sub(r"[\s_#-]+", " ", parse_column(header).name.casefold()).strip()
