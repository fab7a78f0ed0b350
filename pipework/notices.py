"""Warnings as data."""

from dataclasses import dataclass


class Notice:
    """Base of every typed warning. A subclass is a frozen dataclass of numbers and IDs.

    `leaklocus.results.wording.worded` turns one into its sentence.
    """


@dataclass(frozen=True)
class PlacedNotice(Notice):
    """A notice, with the file, line or column that it is about."""

    place: str
    notice: Notice
