"""Which flow meter feeds which zone."""

import os
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from pipework.errors import InputError
from pipework.files import FilePath
from pipework.phrases import listed, near_matches
from pipework.tables.numerals import is_gap
from pipework.tables.rows import cell_text, read_records

_COLUMNS = {
    "meter": ("meter id", "meter name", "flowmeter", "flow meter", "sensor", "id"),
    "from": ("from zone", "from dma", "upstream", "source"),
    "to": ("to zone", "to dma", "downstream", "zone", "target"),
}


class Meter(NamedTuple):
    """A meter on the flow from zone `start` to zone `end`. None is the outside."""

    id: str
    start: str | None
    end: str | None


def read_meters(source: FilePath | Any, encoding: str | None = None) -> tuple[Meter, ...]:
    """Read `meter,from,to` from a file, a DataFrame or rows of three. Raises InputError.

    An empty `from` is a source, and an empty `to` is an export.

    >>> read_meters([(1, None, "Town"), (2, "Town", "Hill")])[0]
    Meter(id='1', start=None, end='Town')
    """
    if isinstance(source, str | os.PathLike):
        records = read_records(source, _COLUMNS, encoding)
        return _checked(str(source), [(f"line {number}", cells) for number, cells in records])
    if hasattr(source, "itertuples"):
        frame = source.rename(columns=lambda name: str(name).strip().casefold())
        frame = frame if "meter" in frame.columns else frame.reset_index()
        if not set(_COLUMNS) <= set(frame.columns):
            raise InputError(f"The meter table needs the columns {listed(list(_COLUMNS))}.")
        frame = frame[list(_COLUMNS)].astype(object)
        source = frame.where(frame.notna(), None).itertuples(index=False)
    if not isinstance(source, Iterable):
        raise InputError("The meter table is a file, a DataFrame or rows of meter, from, to.")
    return _checked("meter table", [(f"row {at}", row) for at, row in enumerate(source, 1)])


def _checked(name: str, rows: Sequence[tuple[str, Any]]) -> tuple[Meter, ...]:
    meters: dict[str, Meter] = {}
    places: dict[str, str] = {}
    texts = []
    for place, row in rows:
        if not isinstance(row, tuple | list) or len(row) != 3:
            raise InputError(f"{name}, {place}: give three values: meter, from and to.")
        texts.append((place, *(cell_text(cell) if cell == cell else "" for cell in row)))
    zones = {text[3] for text in texts} - {"", "-"}
    for place, id, start, end in texts:
        if not id:
            raise InputError(f"{name}, {place}: the meter has no name.")
        if id in meters:
            raise InputError(
                f"{name}, {place}: meter {id} is listed twice, first on {places[id]}. "
                "Give each meter one row."
            )
        # Tools write NA for a blank, but ND may be the north district: a zone if a meter feeds it.
        is_source = is_gap(start) and start not in zones
        meter = Meter(id, None if is_source else start, end if end in zones else None)
        if meter.start == meter.end:
            raise InputError(
                f"{name}, {place}: meter {id} leads from {meter.start or 'no zone'} to "
                f"{'itself' if meter.end else 'no zone'}. Name the zones on its two sides."
            )
        meters[id], places[id] = meter, place
    if not meters:
        raise InputError(f"{name}: no meters under the header.")
    fed = _fed_zones(meters.values())
    ends = {meter.end for meter in meters.values()}
    # The head of an unfed branch is the mistake; the zones below it only follow.
    for meter in sorted(meters.values(), key=lambda meter: meter.start in ends):
        if meter.start and meter.start not in fed:
            raise InputError(
                f"{name}, {places[meter.id]}: nothing feeds zone {meter.start}, which meter "
                f"{meter.id} draws from.{near_matches(meter.start, sorted(fed), 0.75)} Add a meter "
                "into that zone, or leave 'from' empty for a source."
            )
    return tuple(meters.values())


def _fed_zones(meters: Iterable[Meter]) -> set[str]:
    below = defaultdict(list)
    for meter in meters:
        if meter.end:
            below[meter.start].append(meter.end)
    fed, waiting = set(), below.pop(None, [])
    while waiting:
        fed.add(zone := waiting.pop())
        waiting += below.pop(zone, [])
    return fed
