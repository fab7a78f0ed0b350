"""A table's time columns as seconds. Choices that one cell cannot settle are made here."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from datetime import date, datetime, timedelta
from typing import Any, NamedTuple

import numpy as np

from pipework.arrays import Floats, Ints
from pipework.errors import InputError, placed
from pipework.model.units import DAY, HOUR
from pipework.notices import Notice, PlacedNotice
from pipework.tables.date_order import (
    AmbiguousDateError,
    DateOrders,
    GuessedDateOrder,
    GuessedYearFirst,
    ImpossibleDateError,
    SwappedDates,
    without_swaps,
)
from pipework.tables.dates import Stamp, WrittenDate, stamp
from pipework.tables.numerals import is_gap, number
from pipework.tables.rows import cell_text, excerpt
from pipework.tables.samples import Undated
from pipework.tables.time_headers import (
    elapsed_unit,
    names_date,
    names_elapsed_time,
    names_time_of_day,
)

_EXCEL_EPOCH = datetime(1899, 12, 30)
_UNIX_EPOCH = datetime(1970, 1, 1)
# Bare numbers are dates only within these: 1968 to 2105, and 1979 to 2096.
_EXCEL_DAYS = (25_000, 75_000)
_UNIX_SECONDS = (3e8, 4e9)
# A spreadsheet's day number with a time of day, and how many cells are searched for one.
_EXCEL_MOMENT = re.compile(r"\d{5}[.,]\d{4,}")
_SNIFFED_CELLS = 100
# In seconds, about 3,000 years. A larger number is no elapsed time.
_LONGEST_ELAPSED = 1e11
# Clock times with longer steps than this may as well be out of order as run through midnight.
_LONGEST_CLOCK_STEP = 6 * HOUR


class TimeColumn(NamedTuple):
    header: str
    cells: list[Any]


class Times(NamedTuple):
    """Seconds from `start`, the first day's midnight. With no start, `undated` says from what."""

    seconds: Floats
    start: datetime | None
    undated: Undated
    utc_offsets: frozenset[float] = frozenset()


@dataclass(kw_only=True)
class TimeReader:
    """Reads one table's times. `place` names a sample's line and a column, for messages."""

    place: Callable[[int, str], str]
    day_first: bool | None
    decimal_mark: str
    warnings: list[Notice] = field(default_factory=list)

    def read(self, columns: Sequence[TimeColumn], sequences: Sequence[Ints]) -> Times:
        """Columns add up: a date and an hour.

        Each of `sequences` is rows that follow one another in time: all, or those of one tag.
        """
        seconds = np.zeros(len(columns[0].cells))
        start = None
        utc_offsets: set[float] = set()
        for column in columns:
            stamps = self._stamps(column, beside_date=len(columns) > 1)
            seconds += [written.clock or 0.0 for written in stamps]
            seconds -= _zone_shifts(stamps)
            utc_offsets |= {written.offset for written in stamps if written.offset is not None}
            dates = [written.day for written in stamps if written.day]
            if dates:
                days = self._day_numbers(column, dates, clocks=seconds)
                seconds += (days - days.min()) * DAY
                start = datetime.fromordinal(int(days.min()))
        # Rounding to milliseconds makes equal times compare equal.
        seconds = np.round(seconds, 3)
        if start:
            return Times(seconds, start, Undated.ELAPSED, frozenset(utc_offsets))
        header = columns[0].header
        has_time_of_day = any(written.is_time_of_day for written in stamps)
        if elapsed_unit(header) and (len(columns) > 1 or not has_time_of_day):
            return Times(seconds, None, Undated.TIME_OF_DAY if has_time_of_day else Undated.ELAPSED)
        running = seconds.copy()
        for rows in sequences:
            running[rows] = _through_midnight(seconds[rows])
        if has_time_of_day or names_time_of_day(header) or (running != seconds).any():
            return Times(running, None, Undated.TIME_OF_DAY)
        is_elapsed = names_elapsed_time(header) or seconds.max() > DAY or _is_duration(columns[0])
        return Times(seconds, None, Undated.ELAPSED if is_elapsed else Undated.UNCLEAR)

    def _stamps(self, column: TimeColumn, beside_date: bool) -> list[Stamp]:
        unit = elapsed_unit(column.header)
        # Whole numbers under "time" may count seconds rather than a spreadsheet's days.
        has_excel_days = names_date(column.header) or any(
            _EXCEL_MOMENT.fullmatch(str(cell)) for cell in column.cells[:_SNIFFED_CELLS]
        )
        stamps: list[Stamp] = []
        for index, cell in enumerate(column.cells):
            try:
                written = _written_time(cell, unit) or _counted_time(
                    cell,
                    self.decimal_mark,
                    unit=unit,
                    has_excel_days=has_excel_days,
                    beside_date=beside_date,
                )
                if stamps and (written.day is None) != (stamps[0].day is None):
                    raise InputError(
                        f"'{cell_text(cell)}' is not written like the first time, "
                        f"'{column.cells[0]}'."
                    )
            except InputError as error:
                raise placed(self.place(index, column.header), error) from None
            stamps.append(written)
        return stamps

    def _day_numbers(self, column: TimeColumn, dates: list[WrittenDate], clocks: Floats) -> Ints:
        """Each sample's day, once the order of day and month is settled."""
        orders = DateOrders(dates)
        day_first = self.day_first
        if day_first is None and self._is_year_first(column, orders):
            return orders.year_first
        if day_first is None:
            day_first = orders.evident_order(column.header)
        if day_first is None:
            day_first = self._guessed_order(column, orders, clocks)
        days = orders.day_numbers(day_first)
        if not days.all():
            index = int(days.argmin())
            error = ImpossibleDateError(str(column.cells[index]), day_first)
            raise placed(self.place(index, column.header), error)
        mended = without_swaps(days, np.array([isinstance(cell, str) for cell in column.cells]))
        is_mended = not np.array_equal(mended, days)
        if is_mended or orders.looks_swapped():
            index = int(np.argmax(mended != days))
            self._warn(column, index, SwappedDates(str(column.cells[index]), is_mended))
        return mended

    def _is_year_first(self, column: TimeColumn, orders: DateOrders) -> bool:
        if orders.is_year_first_stated(column.header):
            return True
        is_likely = orders.is_year_first_likely(column.header)
        if is_likely:
            self._warn(column, 0, GuessedYearFirst(str(column.cells[0])))
        return is_likely

    def _warn(self, column: TimeColumn, index: int, notice: Notice) -> None:
        self.warnings.append(PlacedNotice(self.place(index, column.header), notice))

    def _guessed_order(self, column: TimeColumn, orders: DateOrders, clocks: Floats) -> bool:
        index = orders.first_difference()
        text = str(column.cells[index])
        day_first = orders.unbroken_order(clocks)
        if day_first is None:
            raise placed(self.place(index, column.header), AmbiguousDateError(text))
        self._warn(column, index, GuessedDateOrder(text, day_first))
        return day_first


def _is_duration(column: TimeColumn) -> bool:
    return isinstance(column.cells[0], timedelta)


def _written_time(cell: Any, unit: int | None) -> Stamp | None:
    """A time given as a date or a clock time. None for a bare number."""
    if is_gap(cell):
        raise InputError("the time is missing. Fill it in or delete the row.")
    text = cell_text(cell)
    if unit and text.isdigit():  # 20240313 under "second" is a count
        return None
    return stamp(cell) or stamp(text)


def _counted_time(
    cell: Any, decimal_mark: str, *, unit: int | None, has_excel_days: bool, beside_date: bool
) -> Stamp:
    """A time given as a bare number. `unit` is the header's, in seconds."""
    try:
        value = number(cell, decimal_mark)
    except InputError:
        raise InputError(
            f"'{excerpt(cell)}' is not a date or time. Write it like 2024-03-31 14:30."
        ) from None
    if unit and abs(value * unit) < _LONGEST_ELAPSED:
        return Stamp(None, value * unit)
    if beside_date and 0 <= value < 1:  # a spreadsheet's share of a day
        return Stamp(None, round(value * DAY))
    written = stamp(_moment_since_epoch(value, has_excel_days))
    if written is None:
        raise InputError(
            f"'{cell}' is a time with no unit. Name the column second, minute or hour "
            "(or date, for a spreadsheet's day numbers)."
        )
    return written


def _moment_since_epoch(value: float, has_excel_days: bool) -> datetime | None:
    """From a spreadsheet's day number, or from Unix time in seconds or milliseconds."""
    if has_excel_days and _EXCEL_DAYS[0] < value < _EXCEL_DAYS[1]:
        return _EXCEL_EPOCH + timedelta(seconds=round(value * DAY))
    for seconds in (value, value / 1000):
        if _UNIX_SECONDS[0] < seconds < _UNIX_SECONDS[1]:
            return _UNIX_EPOCH + timedelta(seconds=seconds)
    return None


def _through_midnight(clocks: Floats) -> Floats:
    """Clock times with no date that run on through midnight belong to the next day."""
    steps = np.diff(clocks)
    if clocks.max() >= DAY or (steps % DAY > _LONGEST_CLOCK_STEP).any():
        return clocks
    midnights_passed = np.concatenate([[0], np.cumsum(steps < 0)])
    return clocks + DAY * midnights_passed


def _zone_shifts(stamps: list[Stamp]) -> Floats:
    """Demand follows the wall clock, so summer time stays. Only mixed zones are brought to one."""
    offsets = np.array([written.offset or 0.0 for written in stamps])
    if np.ptp(offsets) > HOUR:
        return offsets - offsets[0]
    return np.zeros(len(stamps))


def is_clock_change(day: date, clock: float) -> bool:
    """Whether clocks may have been put back over this time, in either hemisphere."""
    is_spring_or_autumn = day.month in (3, 4, 9, 10, 11)
    is_friday_to_sunday = day.weekday() >= 4
    is_night = clock <= 4 * HOUR or clock >= 23 * HOUR
    return is_spring_or_autumn and is_friday_to_sunday and is_night
