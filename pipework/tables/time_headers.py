"""The words that people put at the head of a column of dates or times."""

import re

from pipework.errors import InputError
from pipework.model.units import parse_time

_DATE_WORDS = {"date", "datetime", "timestamp", "datum", "fecha", "data", "horodatage"}
_TIME_WORDS = {
    *("time", "elapsed", "t", "clock"),
    *("zeit", "uhrzeit", "zeitstempel", "heure", "hora", "ora", "tijd", "tid", "czas"),
}
# What may stand beside a unit of elapsed time, as in "time in hours".
_BESIDE_A_UNIT = {*_TIME_WORDS, "in", "timestamp"}
# A format such as hh:mm:ss, whose letters are no units.
_CLOCK_FORMAT = re.compile(r"\b[hH]+:[mM]+(:ss)?")


def elapsed_unit(header: str) -> int | None:
    """The seconds in the unit that a header names, if it names nothing but time.

    >>> elapsed_unit("Time (min)"), elapsed_unit("hours"), elapsed_unit("q (L/s)")
    (60, 3600, None)
    """
    words = [word for word in _words(header) if word not in _BESIDE_A_UNIT]
    if len(words) != 1:
        return None
    try:
        return parse_time(f"1 {words[0]}")
    except InputError:
        return None


def names_date(header: str) -> bool:
    """Whether a header is one that people give to a column of dates."""
    return not _DATE_WORDS.isdisjoint(_words(header))


def names_time(header: str) -> bool:
    """Whether a header is one that people give to a column of dates or times."""
    has_time_word = not _TIME_WORDS.isdisjoint(_words(header))
    return has_time_word or names_date(header) or elapsed_unit(header) is not None


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", _CLOCK_FORMAT.sub("", header).casefold())
