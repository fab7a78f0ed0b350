"""Numbers as people write them: decimal points or commas, thousands marks, words for a gap."""

import math
import re
from collections.abc import Iterable, Sequence
from numbers import Real
from typing import Any

from pipework.errors import InputError

_GAPS = {"", "-", "--", "---", "–", "—", "?", ".", "na", "n/a", "n.a.", "#n/a", "#na", "nan"}
_GAPS |= {"-nan", "<na>", "null", "(null)", "\\n", "none", "nil", "missing", "no data", "nodata"}
_GAPS |= {"nd", "n.d.", "n/d", "#nv", "#n/d", "#n/b"}
_MARK_NAMES = {".": "point", ",": "comma"}
_SPACES = "[ '’\u00a0\u202f\u2009]"

# 1.234 and 1,234 may each be a little over one or over a thousand.
_EITHER_WAY = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")
_NUMBER = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:(?:[{other}]|{_SPACES})\d{{3}})+)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+]?\d+)?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}
_PLAIN_ROW = {mark: re.compile(rf"[-+0-9{mark};]*") for mark in ".,"}


def is_gap(cell: Any) -> bool:
    """Whether a cell is blank or says that there is no value."""
    return cell.casefold() in _GAPS if isinstance(cell, str) else cell != cell


def decimal_mark(rows: Iterable[Sequence[Any]]) -> tuple[str, str | None]:
    """A table's decimal mark, and a warning if it had to be assumed. Raises InputError.

    The first cell that can be read only one way decides.

    >>> decimal_mark([["1.234", "7"], ["1.234,5", "8"]])
    (',', None)
    """
    doubtful: dict[int, str] = {}
    hundreds: set[int] = set()
    for cells in rows:
        for at, cell in enumerate(cells) if str in map(type, cells) else ():
            if not isinstance(cell, str):
                continue
            if cell.isdigit():
                if len(cell) == 3:
                    hundreds.add(at)
            elif _EITHER_WAY.fullmatch(cell):
                doubtful[at] = cell
            elif len(fits := [m for m in ".," if _NUMBER[m].fullmatch(cell)]) == 1:
                return fits[0], None
    marks = {cell[-4]: cell for cell in doubtful.values()}
    # A column of 987 and 1,234 is far more likely to count thousands than a column of 1,234 alone.
    if suspects := [doubtful[at] for at in doubtful if at in hundreds or len(marks) > 1]:
        raise InputError(
            f"in '{suspects[0]}', the {_MARK_NAMES[suspects[0][-4]]} may mark decimals or "
            "thousands. Save the numbers without thousands marks."
        )
    if "," in marks:
        return ",", f"the comma in numbers such as '{marks[',']}' was read as the decimal mark."
    return ".", None


def number(cell: Any, mark: str = ".") -> float:
    """A cell's value, NaN for a gap. Raises InputError.

    >>> number("1.234,5", ","), number("n/a")
    (1234.5, nan)
    """
    if is_gap(cell):
        return math.nan
    if isinstance(cell, Real):
        value = float(cell)
    elif _NUMBER[mark].fullmatch(text := str(cell).replace("−", "-").removeprefix("'")):
        value = float(re.sub(rf"[^-+0-9eE{mark}]", "", text).replace(",", "."))
    elif any(pattern.fullmatch(text) for pattern in _NUMBER.values()):
        raise InputError(
            f"'{text}' does not have the decimal {_MARK_NAMES[mark]} of the numbers before it. "
            "Use one decimal mark throughout."
        )
    else:
        raise InputError(f"'{text[:40]}' is not a number. Correct it or leave the cell blank.")
    if math.isinf(value):
        raise InputError(f"'{str(cell)[:40]}' is not finite. Correct it or leave the cell blank.")
    return value


def plain_numbers(cells: Sequence[Any], mark: str) -> list[float] | None:
    """A row's values if all are simple or blank, else None. Many times faster than `number`."""
    try:
        if set(map(type, cells)) <= {float, int}:
            values = list(map(float, cells))
        elif _PLAIN_ROW[mark].fullmatch(text := ";".join(cells)):
            values = [float(cell or "nan") for cell in text.replace(",", ".").split(";")]
        else:
            return None
    except (TypeError, ValueError):
        return None
    is_sound = len(values) == len(cells) and math.inf not in values and -math.inf not in values
    return values if is_sound else None
