"""Single words of an .inp file: keywords, numbers and times."""

import math
from collections.abc import Iterable

from pipework.errors import InputError
from pipework.inp.sections import Line, join_words

_HOURS_PER_UNIT = {"SEC": 1 / 3600, "MIN": 1 / 60, "HOU": 1.0, "DAY": 24.0}
# Over a hundred thousand years, and still exact as a float of seconds.
_MOST_HOURS = 1e9
# An error quotes so many characters of its line.
_QUOTED = 120


class WordError(InputError):
    """A word is wrong. `hint` is a further sentence, with its leading space."""

    def __init__(self, reason: str, hint: str = "") -> None:
        super().__init__(reason)
        self.hint = hint

    def on(self, line: Line, section: str, name: str) -> InputError:
        """The error for the user, with the file's name and the line."""
        place = f"{name}, line {line.number}" if line.number else name
        quoted = join_words(line.words)[:_QUOTED]
        return InputError(f"{place}: {self} in [{section}]: {quoted}.{self.hint}")


def keyword(word: str, known: Iterable[str]) -> str | None:
    """The first known keyword that the word begins with, in any case, as EPANET matches them."""
    upper = word.upper()
    return next((each for each in known if upper.startswith(each)), None)


def number(word: str) -> float:
    """A finite number. Raises WordError."""
    try:
        value = float(word) if word.isascii() and "_" not in word else math.nan
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        hint = " Use a decimal point." if "," in word else ""
        raise WordError(f"illegal numeric value {word}", hint)
    return value


def seconds(word: str, unit: str = "") -> int:
    """A time: hours, h:mm[:ss], a number with a unit, or a clock time with AM or PM."""
    wrong = WordError(f"illegal time {word} {unit}".rstrip())
    parts = [number(part) for part in word.split(":") if part]
    if not 1 <= len(parts) <= 3:
        raise wrong
    hours = sum(part / 60**place for place, part in enumerate(parts))
    if len(parts) == 1 and (size := keyword(unit, _HOURS_PER_UNIT)):
        hours *= _HOURS_PER_UNIT[size]
    elif (half_day := keyword(unit, ("AM", "PM"))) and 0 <= hours < 13:
        hours = hours % 12 + (12 if half_day == "PM" else 0)
    elif unit:
        raise wrong
    if not 0 <= hours <= _MOST_HOURS:
        raise wrong
    return round(hours * 3600)
