"""Whether a column of dates such as 01/02/2024 puts the day or the month first."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date

import numpy as np

from pipework.arrays import Floats, Ints
from pipework.errors import InputError
from pipework.model.units import DAY
from pipework.notices import Notice
from pipework.tables.dates import WrittenDate

# As in a header "date (dd/mm/yyyy)".
_STATED_FORMAT = re.compile(r"dd?\W+mm|mm?\W+dd")


@dataclass(eq=False)
class AmbiguousDateError(InputError):
    """Both orders give a believable record."""

    text: str

    def __str__(self) -> str:
        return f"'{self.text}' may be day or month first."


@dataclass(eq=False)
class ImpossibleDateError(InputError):
    """A cell is no date in the order that was stated, or that the other cells show."""

    text: str
    day_first: bool

    def __str__(self) -> str:
        return f"'{self.text}' is no date with the {'day' if self.day_first else 'month'} first."


@dataclass(frozen=True)
class GuessedDateOrder(Notice):
    """Both orders give dates, and the one that leaves no long gap in the record was taken."""

    text: str
    day_first: bool


class DateOrders:
    """A column's dates under both orders. An order is given as whether the day comes first."""

    def __init__(self, dates: Sequence[WrittenDate]) -> None:
        self._day_first = _ordinals(written.day_first for written in dates)
        self._month_first = _ordinals(written.month_first for written in dates)

    def day_numbers(self, day_first: bool) -> Ints:
        """Each date's ordinal, or 0 where this order gives no date."""
        return self._day_first if day_first else self._month_first

    def evident_order(self, header: str) -> bool | None:
        """The order that the header states or the dates themselves show. None if it is open."""
        if stated := _STATED_FORMAT.search(header.casefold()):
            day_first = stated[0].startswith("d")
            if self.day_numbers(day_first).all():
                return day_first
        if not (self._day_first.all() and self._month_first.all()):
            return bool(np.count_nonzero(self._day_first) >= np.count_nonzero(self._month_first))
        if np.array_equal(self._day_first, self._month_first):
            return False  # either will do
        return None

    def first_difference(self) -> int:
        """The first sample whose date depends on the order."""
        return int(np.argmax(self._day_first != self._month_first))

    def unbroken_order(self, clocks: Floats) -> bool | None:
        """The order under which the record has no gap of a day, if just one is like that."""
        unbroken = []
        for day_first in (True, False):
            seconds = np.sort(self.day_numbers(day_first) * DAY + clocks)
            if np.diff(seconds).max(initial=0) < DAY:
                unbroken.append(day_first)
        return unbroken[0] if len(unbroken) == 1 else None


def _ordinals(days: Iterable[date | None]) -> Ints:
    return np.array([day.toordinal() if day else 0 for day in days])
