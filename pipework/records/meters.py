"""Which flow meter feeds which zone."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pipework.errors import InputError, errors_at
from pipework.files import FilePath
from pipework.notices import Notice
from pipework.phrases import listed, near_matches
from pipework.tables.named_columns import read_entries
from pipework.tables.numerals import is_gap
from pipework.tables.rows import cell_text, without_decimal_zeros

# Each column's other spellings.
_COLUMNS = {
    "meter": ("meter id", "meter name", "flowmeter", "flow meter", "sensor", "id"),
    "from": ("from zone", "from dma", "upstream", "source"),
    "to": ("to zone", "to dma", "downstream", "zone", "target"),
}
# How alike two names must be for one to be offered for the other. Zones' names are often alike.
_SIMILAR_ZONE = 0.75


class Meter(NamedTuple):
    """A meter on the flow from one zone to another.

    Parameters
    ----------
    id
        Its name.
    start, end
        The zones' names. None is the outside: a source at `start`, or an export at `end`.

    Examples
    --------
    >>> from pipework import Meter
    >>> Meter("Works", None, "Town").end
    'Town'
    """

    id: str
    start: str | None
    end: str | None


class _MeterRow(NamedTuple):
    """A row's place, for messages, and its three cells as text."""

    place: str
    id: str
    start: str
    end: str


def read_meters(source: FilePath | Any, encoding: str | None = None) -> tuple[Meter, ...]:
    """Read which meter feeds which zone.

    Parameters
    ----------
    source
        A file or a DataFrame with the columns `meter,from,to`, or rows of those three. An empty
        `from` is a source, and an empty `to` is an export.
    encoding
        The code page of a file that is not Unicode, such as "cp1250". By default Windows-1252.

    Returns
    -------
    tuple of Meter
        In the table's order.

    Raises
    ------
    InputError
        If a meter is listed twice or leads nowhere, or nothing feeds a zone.

    Examples
    --------
    >>> from pipework import read_meters
    >>> read_meters([(1, None, "Town"), (2, "Town", "Hill")])[0]
    Meter(id='1', start=None, end='Town')
    """
    return read_meter_table(source, encoding)[0]


def read_meter_table(
    source: FilePath | Any, encoding: str | None = None
) -> tuple[tuple[Meter, ...], list[str | Notice]]:
    """The meters that `read_meters` gives, and warnings."""
    if isinstance(source, str | os.PathLike):
        entries, warnings = read_entries(source, _COLUMNS, encoding)
        rows = [_MeterRow(f"line {entry.line}", *entry.cells.values()) for entry in entries]
        return _meters(str(source), rows), warnings
    if hasattr(source, "itertuples"):
        source = _frame_values(source)
    if not isinstance(source, Iterable):
        raise InputError("The meter table is a file, a DataFrame or rows of meter, from, to.")
    rows = [_row_of_values(f"row {number}", values) for number, values in enumerate(source, 1)]
    return _meters("meter table", rows), []


def _frame_values(frame: Any) -> Iterable[tuple[Any, ...]]:
    frame = frame.rename(columns=lambda name: str(name).strip().casefold())
    if "meter" not in frame.columns:
        frame = frame.reset_index()
    if not set(_COLUMNS) <= set(frame.columns):
        raise InputError(f"The meter table needs the columns {listed(list(_COLUMNS))}.")
    frame = frame[list(_COLUMNS)].astype(object)
    return frame.where(frame.notna(), None).itertuples(index=False)


def _row_of_values(place: str, values: Any) -> _MeterRow:
    if not isinstance(values, tuple | list) or len(values) != 3:
        raise InputError(f"meter table, {place}: give three values: meter, from and to.")
    # NaN, which alone differs from itself, is a blank.
    texts = [cell_text(value) if value == value else "" for value in values]
    return _MeterRow(place, *texts)


def _meters(name: str, rows: Sequence[_MeterRow]) -> tuple[Meter, ...]:
    if not rows:
        raise InputError(f"{name}: no meters under the header.")
    rows = _with_whole_zone_numbers(rows)
    zones = {row.end for row in rows} - {"", "-"}
    meters = []
    places: dict[str, str] = {}
    for row in rows:
        with errors_at(f"{name}, {row.place}"):
            if row.id in places:
                raise InputError(
                    f"meter {row.id} is listed twice, first on {places[row.id]}. "
                    "Give each meter one row."
                )
            meters.append(_meter(row, zones))
        places[row.id] = row.place
    _check_zones_are_fed(name, meters, places)
    return tuple(meters)


def _with_whole_zone_numbers(rows: Sequence[_MeterRow]) -> list[_MeterRow]:
    """A column of numbers with a blank, as `from` is, gets saved as 1.0 where `to` has 1."""
    ends = {row.end for row in rows}
    mended = []
    for row in rows:
        plain = without_decimal_zeros(row.start)
        mended.append(row._replace(start=plain) if row.start not in ends and plain in ends else row)
    return mended


def _meter(row: _MeterRow, zones: set[str]) -> Meter:
    if not row.id:
        raise InputError("the meter has no name.")
    # Tools write NA for a blank, but ND may be the north district: a zone if a meter feeds it.
    is_source = is_gap(row.start) and row.start not in zones
    start = None if is_source else row.start
    end = row.end if row.end in zones else None
    if start == end:
        route = f"from {start} to itself" if start else "from no zone to no zone"
        raise InputError(f"meter {row.id} leads {route}. Name the zones on its two sides.")
    return Meter(row.id, start, end)


def _check_zones_are_fed(name: str, meters: Sequence[Meter], places: dict[str, str]) -> None:
    fed = _fed_zones(meters)
    ends = {meter.end for meter in meters}
    # The head of an unfed branch is the mistake; the zones below it only follow.
    for meter in sorted(meters, key=lambda meter: meter.start in ends):
        if meter.start and meter.start not in fed:
            hint = near_matches(meter.start, sorted(fed), cutoff=_SIMILAR_ZONE)
            raise InputError(
                f"{name}, {places[meter.id]}: nothing feeds zone {meter.start}, which meter "
                f"{meter.id} draws from.{hint} Add a meter into that zone, or leave 'from' empty "
                "for a source."
            )


def _fed_zones(meters: Iterable[Meter]) -> set[str]:
    """The zones that water can reach from a source."""
    downstream = defaultdict(list)
    for meter in meters:
        if meter.end:
            downstream[meter.start].append(meter.end)
    fed = set()
    waiting = downstream.pop(None, [])
    while waiting:
        zone = waiting.pop()
        fed.add(zone)
        waiting += downstream.pop(zone, [])
    return fed
