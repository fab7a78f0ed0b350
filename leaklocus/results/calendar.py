"""The names of a record's days."""

from dataclasses import dataclass
from datetime import date

from pipework import InputError


@dataclass(frozen=True)
class Calendar:
    """Names the days of a record: by date, or by count where time is elapsed.

    Days are numbered from 0, which in a `dated` record is 1 January of the year 1.
    """

    dated: bool

    def label(self, day: int) -> str:
        """Such as "2024-01-25", or "day 25"."""
        if self.dated:
            return date.fromordinal(day + 1).isoformat()
        return f"day {day + 1}"

    def span(self, first: int, last: int) -> str:
        """Such as "day 1 to day 28"."""
        if first == last:
            return self.label(first)
        return f"{self.label(first)} to {self.label(last)}"

    def period(self, text: str) -> tuple[int, int]:
        """The first and last day of FIRST..LAST. Raises InputError."""
        try:
            first, last = text.split("..")
            return self._day_number(first.strip()), self._day_number(last.strip())
        except ValueError:
            example = "2024-01-01..2024-02-29" if self.dated else "1..28"
            raise InputError(f"--leak-free: '{text}' is no period. Write {example}.") from None

    def _day_number(self, text: str) -> int:
        if self.dated:
            return date.fromisoformat(text).toordinal() - 1
        return int(text) - 1
