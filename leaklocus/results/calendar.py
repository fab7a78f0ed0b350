"""The names of a record's days."""

from dataclasses import dataclass
from datetime import date

from pipework import InputError


@dataclass(frozen=True)
class Calendar:
    """Names the days of a record: by date, or by count where time is elapsed."""

    dated: bool

    def label(self, day: int) -> str:
        return date.fromordinal(day + 1).isoformat() if self.dated else f"day {day + 1}"

    def span(self, first: int, last: int) -> str:
        return self.label(first) + ("" if first == last else f" to {self.label(last)}")

    def period(self, text: str) -> tuple[int, int]:
        """The first and last day of FIRST..LAST. Raises InputError."""
        try:
            first, last = (
                date.fromisoformat(end).toordinal() - 1 if self.dated else int(end) - 1
                for end in map(str.strip, text.split(".."))
            )
        except ValueError:
            example = "2024-01-01..2024-02-29" if self.dated else "1..28"
            raise InputError(f"--leak-free: '{text}' is no period. Write {example}.") from None
        return first, last
