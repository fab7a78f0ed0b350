"""A table's time columns as seconds. Choices that one cell cannot settle are made here."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any

import numpy as np
from numpy.typing import NDArray

from pipework.errors import InputError
from pipework.model.units import parse_time
from pipework.tables.dates import DAY, Stamp, Written, stamp
from pipework.tables.numerals import is_gap, number
from pipework.tables.rows import cell_text

_FLAGS = "--day-first or --month-first"
_DATE_WORDS = {"date", "datetime", "timestamp", "datum", "fecha", "data", "horodatage"}
_TIME_WORDS = {"time", "elapsed", "t", "zeit", "uhrzeit", "zeitstempel", "heure", "hora", "ora"}
_TIME_WORDS |= {"tijd", "tid", "czas", "clock"}
_EXCEL_EPOCH, _UNIX_EPOCH = datetime(1899, 12, 30), datetime(1970, 1, 1)


def _words(header: str) -> list[str]:
    return re.findall(r"[^\W_]+", re.sub(r"\b[hH]+:[mM]+(:ss)?", "", header).casefold())


def elapsed_unit(header: str) -> int | None:
    """The seconds in the unit that a header names, if it names nothing but time.

    >>> elapsed_unit("Time (min)"), elapsed_unit("hours"), elapsed_unit("q (L/s)")
    (60, 3600, None)
    """
    words = [word for word in _words(header) if word not in {*_TIME_WORDS, "in", "timestamp"}]
    try:
        return parse_time(f"1 {words[0]}") if len(words) == 1 else None
    except InputError:
        return None


def names_time(header: str) -> bool:
    """Whether a header is one that people give to a column of dates or times."""
    words = _words(header)
    return bool(elapsed_unit(header) or {*words} & (_DATE_WORDS | _TIME_WORDS))


@dataclass
class TimeReader:
    """Reads one table's times. `place` names a sample's line and a column, for messages."""

    place: Callable[[int, str], str]
    day_first: bool | None
    mark: str
    warnings: list[str] = field(default_factory=list)

    def read(
        self, columns: Sequence[tuple[str, list[Any]]]
    ) -> tuple[NDArray[np.float64], datetime | None]:
        """Seconds, and the midnight that they count from. Columns add up: a date and an hour."""
        seconds, start = np.zeros(len(columns[0][1])), None
        for header, cells in columns:
            stamps = self._stamps(header, cells, beside_date=len(columns) > 1)
            seconds += [found.clock or 0.0 for found in stamps]
            seconds -= _zone_shifts(stamps)
            if days := [found.day for found in stamps if found.day]:
                ordinals = self._ordinals(header, cells, days, seconds)
                seconds += (ordinals - ordinals.min()) * DAY
                start = datetime.fromordinal(int(ordinals.min()))
        if start is None and not elapsed_unit(columns[0][0]):
            return self._past_midnight(seconds), None
        return np.round(seconds, 3), start

    def _stamps(self, header: str, cells: list[Any], beside_date: bool) -> list[Stamp]:
        unit = elapsed_unit(header)
        # Whole numbers under "time" may count seconds rather than a spreadsheet's days.
        is_date = bool({*_words(header)} & _DATE_WORDS) or any(
            re.fullmatch(r"\d{5}[.,]\d{4,}", str(cell)) for cell in cells[:100]
        )
        stamps: list[Stamp] = []
        for at, cell in enumerate(cells):
            try:
                if is_gap(cell):
                    raise InputError("the time is missing. Fill it in or delete the row.")
                text = cell_text(cell)
                found = None if unit and text.isdigit() else stamp(cell) or stamp(text)
                found = found or self._counted(cell, unit, is_date, beside_date)
                if stamps and (found.day is None) != (stamps[0].day is None):
                    raise InputError(f"'{text}' is not written like the first time, '{cells[0]}'.")
            except InputError as error:
                raise InputError(f"{self.place(at, header)}: {error}") from None
            stamps.append(found)
        return stamps

    def _counted(self, cell: Any, unit: int | None, is_date: bool, beside_date: bool) -> Stamp:
        """A time given as a bare number."""
        try:
            value = number(cell, self.mark)
        except InputError:
            raise InputError(
                f"'{str(cell)[:40]}' is not a date or time. Write it like 2024-03-31 14:30."
            ) from None
        if unit and abs(value * unit) < 1e11:
            return Stamp(None, value * unit)
        if beside_date and 0 <= value < 1:  # a spreadsheet's share of a day
            return Stamp(None, round(value * DAY))
        moment = None
        if is_date and 25_000 < value < 75_000:
            moment = _EXCEL_EPOCH + timedelta(seconds=round(value * DAY))
        for per_second in (1, 1000):
            if 3e8 < value / per_second < 4e9:
                moment = _UNIX_EPOCH + timedelta(seconds=value / per_second)
        if found := stamp(moment):
            return found
        raise InputError(
            f"'{cell}' is a time with no unit. Name the column second, minute or hour "
            "(or date, for a spreadsheet's day numbers)."
        )

    def _ordinals(
        self, header: str, cells: list[Any], days: list[Written], clocks: NDArray[np.float64]
    ) -> NDArray[np.int64]:
        """Each sample's day, once the order of day and month is settled."""
        by_day, by_month = (
            np.array([day.toordinal() if day else 0 for day in order])
            for order in zip(*days, strict=True)
        )
        day_first = self.day_first
        if day_first is None and (hint := re.search(r"dd?\W+mm|mm?\W+dd", header.casefold())):
            is_possible = (by_day if hint[0][0] == "d" else by_month).all()
            day_first = hint[0][0] == "d" if is_possible else None
        if day_first is None and not (by_day.all() and by_month.all()):
            day_first = bool(np.count_nonzero(by_day) >= np.count_nonzero(by_month))
        if day_first is None and (differ := np.flatnonzero(by_day != by_month)).size:
            where, text = self.place(int(differ[0]), header), cells[differ[0]]
            unbroken = [_is_unbroken(days * DAY + clocks) for days in (by_day, by_month)]
            if unbroken[0] == unbroken[1]:
                raise InputError(f"{where}: '{text}' may be day or month first. Add {_FLAGS}.")
            day_first = unbroken[0]
            self.warnings.append(
                f"{where}: '{text}' was read {'day' if day_first else 'month'} first, since the "
                f"other order leaves gaps of weeks. To be sure, add {_FLAGS}."
            )
        ordinals = by_day if day_first else by_month
        if not ordinals.all():
            at = int(ordinals.argmin())
            raise InputError(
                f"{self.place(at, header)}: '{cells[at]}' is no date with the "
                f"{'day' if day_first else 'month'} first. Correct it, or check {_FLAGS}."
            )
        return ordinals

    def _past_midnight(self, clocks: NDArray[np.float64]) -> NDArray[np.float64]:
        """Clock times with no date that run on through midnight belong to the next day."""
        steps = np.diff(clocks)
        if clocks.max() >= DAY or (steps % DAY > DAY / 4).any():
            return clocks
        return clocks + DAY * np.concatenate([[0], np.cumsum(steps < 0)])


def _zone_shifts(stamps: list[Stamp]) -> NDArray[np.float64]:
    """Demand follows the wall clock, so summer time stays. Only mixed zones are brought to one."""
    offsets = np.array([found.offset or 0.0 for found in stamps])
    return offsets - offsets[0] if np.ptp(offsets) > 3600 else np.zeros(len(stamps))


def _is_unbroken(seconds: NDArray[np.float64]) -> bool:
    return bool(np.diff(np.sort(seconds)).max(initial=0) < DAY)


def is_clock_change(day: date, clock: float) -> bool:
    """Whether clocks may have been put back over this time, in either hemisphere."""
    return day.month in (3, 4, 9, 10, 11) and day.weekday() > 3 and not 4 * 3600 < clock < 23 * 3600
