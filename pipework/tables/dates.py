"""Dates and clock times as people write them, one cell at a time."""

import re
from datetime import date, datetime, time, timedelta
from functools import lru_cache
from typing import Any, NamedTuple

DAY = 86400

_CLOCK = re.compile(
    r"(?<![\d:])(\d{1,6}):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?"
    r"\s*(?:z|utc|gmt|[a-z]{1,3}t)?\s*(?:([-+])(\d\d?):?(\d\d)?)?(?![\d:])",
    re.IGNORECASE | re.ASCII,
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)(?:[T _]?(\d\d)(\d\d)(\d\d)?(Z?))?")
_MONTHS = "january february march april may june july august september october november december"
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*|(?<=\d)(st|nd|rd|th|t)\b|\bat\b")


class Written(NamedTuple):
    """A date under both orders of day and month: None where that order gives no date."""

    day_first: date | None
    month_first: date | None


class Stamp(NamedTuple):
    """A date, a clock time in seconds, or both; and the zone's offset in seconds, if given."""

    day: Written | None
    clock: float | None
    offset: float | None = None


def stamp(cell: Any) -> Stamp | None:
    """What a cell says of date and time, or None if it is neither.

    >>> stamp("31/10/2021 2:30 pm")
    Stamp(day=Written(day_first=datetime.date(2021, 10, 31), month_first=None), clock=52200.0, \
offset=None)
    """
    if isinstance(cell, timedelta):
        return Stamp(None, cell.total_seconds())
    if isinstance(cell, date | time):
        cell = cell.isoformat()
    if not isinstance(cell, str) or len(cell) > 60:
        return None
    text = " ".join(cell.removeprefix("'").split())
    if compact := _COMPACT.fullmatch(text):
        year, month, day, hour, minute, second, _ = compact.groups()
        text = f"{year}-{month}-{day}" + (f" {hour}:{minute}:{second or '00'}" if hour else "")
    if not (found := _CLOCK.search(text)):
        return Stamp(written, None) if (written := _date(text)) else None
    hour, minute, second, half, sign, zone_hours, zone_minutes = found.groups()
    hours = int(hour) % 12 + 12 * (half.lower() == "p") if half else int(hour)
    clock = hours * 3600 + int(minute) * 60 + float((second or "0").replace(",", "."))
    offset = (
        int(f"{sign}1") * (int(zone_hours) * 3600 + int(zone_minutes or 0) * 60) if sign else None
    )
    rest = f"{text[: found.start()]} {text[found.end() :]}".strip()
    if half and int(hour) > 12:
        return None
    if not rest:
        return Stamp(None, clock, offset)
    if days := re.fullmatch(r"(\d{1,6}) days?,?", rest):  # how Python prints elapsed time
        return Stamp(None, int(days[1]) * DAY + clock)
    return Stamp(written, clock, offset) if clock <= DAY and (written := _date(rest)) else None


@lru_cache(maxsize=64)
def _date(text: str) -> Written | None:
    words = re.split(r"[-/.,_ ]+", _WEEKDAY.sub("", text.casefold()).strip("., "))
    if len(words) != 3:
        return None
    months = [
        (at, number)
        for at, word in enumerate(words)
        for number, month in enumerate(_MONTHS.split(), 1)
        if len(word) > 2 and month.startswith(word)
    ]
    if months:
        at, number = months[0]
        del words[at]
        day, year = words[::-1] if len(words[0]) == 4 else words
        orders = [(year, str(number), day)] * 2
    elif len(words[0]) == 4:
        orders = [(words[0], words[1], words[2])] * 2
    else:
        day_first = (words[2], words[1], words[0])
        # Nobody who writes dots puts the month first.
        orders = [day_first, day_first if "." in text else (words[2], words[0], words[1])]
    written = Written(*(_calendar_date(*order) for order in orders))
    return written if any(written) else None


def _calendar_date(year: str, month: str, day: str) -> date | None:
    try:
        form = "%Y %m %d" if len(year) == 4 else "%y %m %d"
        return datetime.strptime(f"{year} {month} {day}", form).date()
    except ValueError:
        return None
