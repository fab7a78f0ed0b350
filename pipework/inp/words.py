"""Single words of an .inp file: keywords, IDs, numbers and times."""

import math
from bisect import bisect_left
from collections.abc import Collection, Iterable, Mapping
from typing import TypeVar

from pipework.errors import InputError
from pipework.inp.sections import Line, join_words
from pipework.phrases import listed, near_matches

_HOURS_PER_UNIT = {"SEC": 1 / 3600, "MIN": 1 / 60, "HOU": 1.0, "DAY": 24.0}
# Over a hundred thousand years, and still exact as a float of seconds.
_MOST_HOURS = 1e9
# The largest number that a Network takes. A product of three such is still finite.
LARGEST = 1e100
# A message quotes so many characters of a line or a word.
_QUOTED = 120
# Comparing IDs costs the square of their length, times their count. These bounds keep it to about
# a second, and still cover twice EPANET's longest ID and every ID of a town.
_LONGEST_COMPARED = 64
_MOST_COMPARED = 4000

_Value = TypeVar("_Value")


class WordError(InputError):
    """A word is wrong. `hint` is a further sentence, with its leading space."""

    def __init__(self, reason: str, hint: str = "") -> None:
        super().__init__(shortened(reason))
        self._hint = hint

    @property
    def hint(self) -> str:
        return self._hint

    def described(self, line: Line, section: str, name: str) -> str:
        """Where it is and what is wrong, without the hint."""
        place = f"{name}, line {line.number}" if line.number else name
        return f"{place}: {self} in [{section}]: {shortened(join_words(line.words))}."

    def on(self, line: Line, section: str, name: str) -> InputError:
        """The error for the user, with the file's name and the line."""
        return InputError(self.described(line, section, name) + self.hint)


class UndefinedError(WordError):
    """An ID names nothing. Near matches are sought only for the error that is shown."""

    def __init__(self, noun: str, id: str, known: Collection[str]) -> None:
        super().__init__(f"undefined {noun} {id}")
        self._id = id
        self._known = known

    @property
    def hint(self) -> str:
        return " Define it or correct the ID." + _near_ids(self._id, self._known)


def _near_ids(id: str, known: Collection[str]) -> str:
    if len(id) > _LONGEST_COMPARED:
        return ""
    ordered = sorted((each for each in known if len(each) <= _LONGEST_COMPARED), key=str.casefold)
    place = bisect_left(ordered, id.casefold(), key=str.casefold)
    first = max(min(place - _MOST_COMPARED // 2, len(ordered) - _MOST_COMPARED), 0)
    return near_matches(id, ordered[first : first + _MOST_COMPARED])


def shortened(text: str) -> str:
    """Text from the file, cut to fit in a message."""
    return text[:_QUOTED]


def defined(known: Mapping[str, _Value], id: str, noun: str) -> _Value:
    """What an ID names. Raises WordError."""
    if id not in known:
        raise UndefinedError(noun, id, known)
    return known[id]


def require(words: list[str], count: int, form: str) -> None:
    """Raise WordError, showing the line's `form`, unless it has so many words."""
    if len(words) < count:
        raise WordError("too few values", f" Write {form}.")


def keyword(word: str, known: Iterable[str]) -> str | None:
    """The first known keyword that the word begins with, in any case, as EPANET matches them."""
    upper = word.upper()
    for each in known:
        if upper.startswith(each):
            return each
    return None


def choice(word: str, known: Collection[str]) -> str:
    """The keyword that the word begins with. Raises WordError."""
    if found := keyword(word, known):
        return found
    offer = listed(list(known), most=len(known), last="or")
    raise WordError(f"invalid option value {word}", f" Write {offer}.")


def number(word: str) -> float:
    """A finite number. Raises WordError."""
    try:
        value = float(word) if word.isascii() and "_" not in word else math.nan
    except ValueError:
        value = math.nan
    if not -LARGEST <= value <= LARGEST:
        hint = " Use a decimal point." if "," in word else ""
        raise WordError(f"illegal numeric value {word}", hint)
    return value


def positive(word: str, noun: str) -> float:
    """A number above zero, and large enough to divide by. Raises WordError."""
    value = number(word)
    if value < 1 / LARGEST:
        raise WordError(f"illegal {noun} {word}", " It must be more than zero.")
    return value


def zero_or_more(word: str, noun: str) -> float:
    value = number(word)
    if value < 0:
        raise WordError(f"illegal {noun} {word}", " It must be zero or more.")
    return value


def seconds(word: str, unit: str = "") -> int:
    """A time: hours, h:mm[:ss], a number with a unit, or a clock time with AM or PM."""
    wrong = WordError(
        f"illegal time {word} {unit}".rstrip(),
        " Write a time such as 1.5, 1:30, 90 MIN or 1:30 PM.",
    )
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
