"""Numbers as people write them: decimal points or commas, thousands marks, words for a gap."""

import math
import re
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

from pipework.errors import InputError
from pipework.tables.rows import excerpt

_GAPS = {
    *("", "-", "--", "---", "–", "—", "?", "."),
    *("na", "n/a", "n.a.", "<na>", "nan", "-nan", "nd", "n.d.", "n/d"),
    *("null", "(null)", "\\n", "none", "nil", "missing", "no data", "nodata"),
    *("#n/a", "#na", "#nv", "#n/d", "#n/b"),  # a spreadsheet's, in several languages
}
_MARK_NAMES = {".": "point", ",": "comma"}
# Besides the point and the comma, these may stand between thousands.
_THOUSANDS_SPACES = " '’\u00a0\u202f\u2009"


def _number_pattern(decimal: str, thousands: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{thousands}{_THOUSANDS_SPACES}]\d{{3}})+"
    with_whole_part = rf"(?:\d+|{grouped})(?:[{decimal}]\d*)?"
    fraction_alone = rf"[{decimal}]\d+"
    return re.compile(rf"[-+]?(?:{with_whole_part}|{fraction_alone})(?:[eE][-+]?\d+)?", re.ASCII)


# By decimal mark.
_NUMBER = {".": _number_pattern(".", thousands=","), ",": _number_pattern(",", thousands=".")}
_PLAIN_ROW = {mark: re.compile(rf"[-+0-9{mark};]*") for mark in ".,"}
# 1.234 and 1,234 may each be a little over one or over a thousand.
_AMBIGUOUS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


class AmbiguousMarkError(InputError):
    """Nothing in a table shows whether its point or comma marks decimals or thousands."""


def is_gap(cell: Any) -> bool:
    """Whether a cell is blank or says that there is no value."""
    if isinstance(cell, str):
        return cell.casefold() in _GAPS
    return cell != cell  # only NaN differs from itself


def decimal_mark(rows: Iterable[Sequence[Any]]) -> tuple[str, str | None]:
    """A table's decimal mark, and a warning if it had to be assumed. Raises AmbiguousMarkError.

    The first cell that can be read only one way decides.

    >>> decimal_mark([["1.234", "7"], ["1.234,5", "8"]])
    (',', None)
    """
    ambiguous: dict[int, str] = {}
    columns_with_hundreds: set[int] = set()
    for cells in rows:
        if str not in map(type, cells):
            continue
        for column, cell in enumerate(cells):
            if not isinstance(cell, str):
                continue
            if cell.isdigit():
                if len(cell) == 3:
                    columns_with_hundreds.add(column)
            elif _AMBIGUOUS.fullmatch(cell):
                ambiguous[column] = cell
            else:
                possible = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
                if len(possible) == 1:
                    return possible[0], None
    return _assumed_mark(ambiguous, columns_with_hundreds)


def _assumed_mark(
    ambiguous: dict[int, str], columns_with_hundreds: set[int]
) -> tuple[str, str | None]:
    """Where no cell decides. `ambiguous` holds a cell such as 1,234 for each column with one."""
    examples = {_mark_in(cell): cell for cell in ambiguous.values()}
    for column, cell in ambiguous.items():
        # A column of 987 and 1,234 is far more likely to count thousands than one of 1,234 alone.
        if column in columns_with_hundreds or len(examples) > 1:
            raise AmbiguousMarkError(
                f"in '{cell}', the {_MARK_NAMES[_mark_in(cell)]} may mark decimals or "
                "thousands. Save the numbers without thousands marks."
            )
    if "," in examples:
        return ",", f"the comma in numbers such as '{examples[',']}' was read as the decimal mark."
    return ".", None


def _mark_in(ambiguous_cell: str) -> str:
    return "," if "," in ambiguous_cell else "."


def number(cell: Any, mark: str = ".") -> float:
    """A cell's value, NaN for a gap. Raises InputError.

    >>> number("1.234,5", ","), number("n/a")
    (1234.5, nan)
    """
    if is_gap(cell):
        return math.nan
    value = float(cell) if isinstance(cell, Real) else _parsed(str(cell), mark)
    if math.isinf(value):
        raise InputError(f"'{excerpt(cell)}' is not finite. Correct it or leave the cell blank.")
    return value


def _parsed(text: str, mark: str) -> float:
    # A spreadsheet keeps a number as text with an apostrophe in front.
    text = text.replace("−", "-").removeprefix("'")
    if _NUMBER[mark].fullmatch(text):
        without_thousands = re.sub(rf"[^-+0-9eE{mark}]", "", text)
        return float(without_thousands.replace(",", "."))
    if any(pattern.fullmatch(text) for pattern in _NUMBER.values()):
        raise InputError(
            f"'{text}' does not have the decimal {_MARK_NAMES[mark]} of the numbers before it. "
            "Use one decimal mark throughout."
        )
    raise InputError(f"'{excerpt(text)}' is not a number. Correct it or leave the cell blank.")


def plain_numbers(cells: Sequence[Any], mark: str) -> list[float] | None:
    """A row's values if all are simple or blank, else None. Many times faster than `number`."""
    try:
        if set(map(type, cells)) <= {float, int}:
            values = list(map(float, cells))
        else:
            row = ";".join(cells)
            if not _PLAIN_ROW[mark].fullmatch(row):
                return None
            values = [float(cell or "nan") for cell in row.replace(",", ".").split(";")]
    except (TypeError, ValueError):
        return None
    # A cell with a semicolon of its own gives too many values.
    if len(values) != len(cells) or math.inf in values or -math.inf in values:
        return None
    return values
