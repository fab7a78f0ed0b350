"""Rows of cells, from a CSV, TSV or xlsx file as people save them."""

import csv
import io
import re
import warnings
import zipfile
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple

from pipework.errors import InputError
from pipework.files import MAX_FILE_BYTES, FilePath, decode, read_bytes
from pipework.phrases import listed

DELIMITERS = "\t;,|"


class Row(NamedTuple):
    """A row's line in the file, and its cells: text, or a workbook's numbers and dates too."""

    number: int
    cells: list[Any]


def read_rows(path: FilePath, encoding: str | None = None) -> Iterable[Row]:
    """The rows that are not blank, with their text trimmed. Raises InputError.

    They can be gone through more than once. A text file's cells are split as they are asked for.
    """
    data = read_bytes(path)
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{path}: an old or locked Excel workbook. Save it as .xlsx or CSV.")
    if data.startswith(b"PK\x03\x04"):
        return _workbook_rows(data, str(path))
    return _text_rows(decode(data, str(path), encoding).content, str(path))


def read_records(
    path: FilePath, columns: Mapping[str, Sequence[str]], encoding: str | None = None
) -> list[Row]:
    """The text of some columns, in the order asked for. Raises InputError.

    `columns` gives each column's name and its other spellings. Title rows above the header are
    passed over, and so are comment rows and repeats of the header.
    """
    spellings = [{name, *others} for name, others in columns.items()]
    places: list[int] = []
    records = []
    for number, raw in read_rows(path, encoding):
        cells = [cell_text(cell) for cell in raw]
        folded = [re.sub(r"[\s_#-]+", " ", cell.casefold()).strip() for cell in cells]
        found = [[at for at, cell in enumerate(folded) if cell in names] for names in spellings]
        if all(found):
            places = [at[0] for at in found]
        elif places and not (cells[0].startswith("#") and not any(cells[1:])):
            records.append(Row(number, [cells[at] if at < len(cells) else "" for at in places]))
    if not places:
        raise InputError(f"{path}: no header row with the columns {listed(list(columns))}.")
    return records


def cell_text(cell: Any) -> str:
    """A cell as an ID. A workbook holds 13 as a number, and it must not become '13.0'."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell))
    return "" if cell is None else str(cell).strip()


@dataclass(frozen=True)
class _TextRows:
    lines: list[str]
    delimiter: str
    name: str

    def __iter__(self) -> Iterator[Row]:
        lines = (line + "\n" for line in self.lines)
        reader = csv.reader(lines, delimiter=self.delimiter, skipinitialspace=True)
        number = 1
        try:
            for raw in reader:
                cells = list(map(str.strip, raw))
                if any(cells):
                    yield Row(number, cells)
                number = reader.line_num + 1
        except csv.Error as error:
            raise InputError(
                f"{self.name}, line {number}: {error}. Is a quote left open?"
            ) from None


def _text_rows(text: str, name: str) -> _TextRows:
    lines = text.split("\n")
    if declared := re.fullmatch(r'"?sep=([^"])"?[\s;,]*', lines[0], re.IGNORECASE):
        return _TextRows(["", *lines[1:]], declared[1], name)
    return _TextRows(lines, _delimiter(list(islice(filter(str.strip, lines), 200))), name)


def _delimiter(lines: list[str]) -> str:
    """The mark that splits most lines into equally many cells.

    A comma loses a tie, since beside another mark it is the decimal sign.
    """
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines]

    def regular_lines(mark: str) -> int:
        widths = Counter(line.count(mark) for line in bare if mark in line)
        return max(widths.values(), default=0)

    def lines_with(mark: str) -> int:
        return sum(mark in line for line in bare)

    for mark in DELIMITERS:
        if mark != "," and lines_with(mark) > max(len(bare) / 2, lines_with(",") - 1):
            return mark
    return max(DELIMITERS, key=lambda mark: (regular_lines(mark), mark == ","))


def _workbook_rows(data: bytes, name: str) -> list[Row]:
    """The first visible sheet that holds a table."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        if size > 4 * MAX_FILE_BYTES:
            raise InputError(f"it unpacks to over {4 * MAX_FILE_BYTES // 2**20} MiB")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()  # some programs state them wrongly
            rows = [
                Row(
                    number, ["" if c is None else c.strip() if type(c) is str else c for c in cells]
                )
                for number, cells in enumerate(sheet.iter_rows(values_only=True), 1)
            ]
            rows = [row for row in rows if any(cell != "" for cell in row.cells)]
            if any(sum(cell != "" for cell in row.cells) > 1 for row in rows):
                width = max(len(row.cells) for row in rows)
                for row in rows:  # a workbook does not store a row's last blanks
                    row.cells.extend([""] * (width - len(row.cells)))
                return rows
    except Exception as error:  # openpyxl lets its parsers' errors through, of every type
        raise InputError(f"{name}: not a readable xlsx workbook ({error}).") from None
    raise InputError(f"{name}: the workbook holds no table.")
