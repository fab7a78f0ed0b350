"""Several tables as one record: side by side, one after another, and at different steps."""

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime
from itertools import combinations
from typing import NamedTuple

import numpy as np

from pipework.arrays import Floats, Ints
from pipework.errors import InputError
from pipework.model.units import HOUR
from pipework.tables.headers import Column
from pipework.tables.samples import Origin, Series, Undated

_MINUTE = 60
# Loggers that read at least this far apart, in seconds, are taken to the nearest minute when they
# are joined. Their clocks differ by seconds, and nothing in their readings is that fine.
_LEAST_ROUNDED_STEP = 4 * _MINUTE
# 800 MB of numbers: twice what the largest file can hold when its sensors share their times.
_MOST_CELLS = 100_000_000


class _Piece(NamedTuple):
    """A column of one part, and the rows of the whole that the part's samples go to."""

    part: Series
    column: int
    rows: Ints


def joined(parts: Sequence[Series], name: str) -> Series:
    """A row for each time that any part has. Columns of one name become one. Raises InputError."""
    if len(parts) == 1:
        return replace(parts[0], name=name)
    start = _common_start(parts)
    seconds, rows = _common_times(parts, start)
    pieces = _pieces_by_column(parts, rows)
    if len(seconds) * len(pieces) > _MOST_CELLS:
        raise InputError(
            f"{name}: {len(pieces):,} columns at {len(seconds):,} different times are over the "
            f"limit of {_MOST_CELLS:,} cells. Export the readings at a common step."
        )
    values = np.empty((len(seconds), len(pieces)))
    origins = []
    for place, of_column in enumerate(pieces):
        values[:, place] = _merged(of_column, len(seconds))
        origins.append(tuple(origin for piece in of_column for origin in _moved_origins(piece)))
    is_unclear = any(part.undated is Undated.UNCLEAR for part in parts)
    return Series(
        name=name,
        columns=tuple(_column(of_column[0]) for of_column in pieces),
        values=values,
        seconds=seconds,
        start=start,
        warnings=tuple(dict.fromkeys(warning for part in parts for warning in part.warnings)),
        undated=Undated.UNCLEAR if is_unclear else parts[0].undated,
        origins=tuple(origins),
        utc_offsets=frozenset().union(*(part.utc_offsets for part in parts)),
    )


def check_joinable(parts: Sequence[Series]) -> None:
    """Raise InputError if the parts count time differently, or disagree on a sample."""
    seconds, rows = _common_times(parts, _common_start(parts))
    for of_column in _pieces_by_column(parts, rows):
        _merged(of_column, len(seconds))


def _common_start(parts: Sequence[Series]) -> datetime | None:
    first = parts[0]
    for part in parts:
        if _way_of_telling_time(part) != _way_of_telling_time(first):
            raise InputError(
                f"{first.name} has {_way_of_telling_time(first)} and {part.name} has "
                f"{_way_of_telling_time(part)}. Write the times of both in one way."
            )
    return min((part.start for part in parts if part.start), default=None)


def _way_of_telling_time(part: Series) -> str:
    if part.start:
        return "dates"
    return "times of day" if part.undated is Undated.TIME_OF_DAY else "elapsed times"


def _common_times(parts: Sequence[Series], start: datetime | None) -> tuple[Floats, list[Ints]]:
    """All the times, and the row of each part's samples. A repeated time has a row each time."""
    times = []
    for part in parts:
        shift = (part.start - start).total_seconds() if part.start and start else 0.0
        times.append(part.seconds + shift)
    _check_time_zones(parts, times)
    if len(parts) > 1 and all(map(_is_coarse, times)):
        times = [np.round(each / _MINUTE) * _MINUTE for each in times]
    distinct = np.unique(np.concatenate(times))
    places = [np.searchsorted(distinct, each) for each in times]
    row_counts = np.zeros(len(distinct), np.intp)
    for each in places:
        row_counts = np.maximum(row_counts, np.bincount(each, minlength=len(distinct)))
    first_rows = np.cumsum(row_counts) - row_counts
    rows = []
    for each in places:
        earlier_at_same_time = np.arange(len(each)) - np.searchsorted(each, each)
        rows.append(first_rows[each] + earlier_at_same_time)
    return np.repeat(distinct, row_counts), rows


def _check_time_zones(parts: Sequence[Series], times: list[Floats]) -> None:
    """Zones are dropped, so tables must share theirs. A summer's may follow a winter's, though."""
    if len({part.utc_offsets for part in parts if part.utc_offsets}) < 2:
        return
    zoned = [(part, each) for part, each in zip(parts, times, strict=True) if part.utc_offsets]
    for (first, first_times), (second, second_times) in combinations(zoned, 2):
        apart = min(abs(one - other) for one in first.utc_offsets for other in second.utc_offsets)
        overlap = min(first_times[-1], second_times[-1]) - max(first_times[0], second_times[0])
        if apart > HOUR or (apart and overlap > HOUR):
            raise InputError(
                f"{first.name} and {second.name} are in time zones {apart / HOUR:g} h apart. "
                "Write the times of both by the local clock."
            )


def _is_coarse(seconds: Floats) -> bool:
    steps = np.diff(seconds)
    return not steps.any() or bool(np.median(steps[steps > 0]) >= _LEAST_ROUNDED_STEP)


def _pieces_by_column(parts: Sequence[Series], rows: list[Ints]) -> list[list[_Piece]]:
    pieces: dict[tuple[str, str | None], list[_Piece]] = {}
    for part, part_rows in zip(parts, rows, strict=True):
        for place, column in enumerate(part.columns):
            pieces.setdefault((column.name, column.kind), []).append(_Piece(part, place, part_rows))
    return list(pieces.values())


def _column(piece: _Piece) -> Column:
    return piece.part.columns[piece.column]


def _merged(pieces: list[_Piece], row_count: int) -> Floats:
    """One column's values. Exports often overlap, which does no harm where they agree."""
    first = pieces[0]
    merged = np.full(row_count, np.nan)
    for piece in pieces:
        place = piece.part.place_of(piece.column)
        if (_column(piece).unit or "").casefold() != (_column(first).unit or "").casefold():
            raise InputError(
                f"{place}: its unit is not that of {first.part.place_of(first.column)}. "
                "Give both the same."
            )
        values = piece.part.values[:, piece.column]
        earlier = merged[piece.rows]
        differing = np.flatnonzero(np.abs(values - earlier) > 0)
        if len(differing):
            raise InputError(
                f"{place}: {values[differing[0]]:g}{_on_line(piece, differing[0])} is not the "
                f"{earlier[differing[0]]:g} that an earlier table has for that time. If they are "
                "different sensors, head them like pressure:<node> and demand:<node>."
            )
        merged[piece.rows] = np.where(np.isnan(values), earlier, values)
    return merged


def _on_line(piece: _Piece, row: int) -> str:
    for origin in piece.part.origins_of(piece.column):
        for line in origin.lines[origin.rows == row]:
            return f" on {origin.row_word} {line}"
    return ""


def _moved_origins(piece: _Piece) -> list[Origin]:
    moved = []
    for origin in piece.part.origins_of(piece.column):
        # The columns of a whole table share one array.
        is_whole = len(origin.rows) == len(piece.rows)
        moved.append(replace(origin, rows=piece.rows if is_whole else piece.rows[origin.rows]))
    return moved
