"""The long form that historians export: a row for each time, tag and value."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from pipework.arrays import Ints, Mask
from pipework.errors import InputError
from pipework.phrases import listed
from pipework.tables.headers import KINDS_OF_READING, Column, parse_column, unit_text
from pipework.tables.numerals import is_gap
from pipework.tables.rows import cell_text, cell_texts

# Each column's spellings, without spaces. Where a table has several, the earliest here counts.
_SPELLINGS = {
    "tag": (
        *("tag", "tagname", "tagid", "sensor", "sensorid", "sensorname", "meter", "meterid"),
        *("point", "pointname", "pointid", "signal", "channel", "variable", "node", "id", "name"),
    ),
    "value": ("value", "val", "reading", "measurement", "wert", "valeur", "valor", "valore"),
    "unit": ("unit", "units", "uom", "engunits", "engineeringunits"),
    "kind": ("kind", "type", "quantity", "parameter", "channel", "variable", "signal"),
    "quality": ("quality", "status"),
}
_BAD_QUALITY = re.compile(r"bad|invalid|fail|error|fault", re.IGNORECASE)


@dataclass(frozen=True)
class Tag:
    """What a tag's rows stand for, and their places among the table's rows."""

    column: Column
    rows: Ints


def long_form_places(columns: Mapping[int, Column]) -> dict[str, int]:
    """The places of the tag, the value, and any unit, kind and quality. Empty for a wide table.

    >>> long_form_places({1: parse_column("Tag Name"), 2: parse_column("Value [bar]")})
    {'tag': 1, 'value': 2}
    """
    by_name = {re.sub(r"[\s_-]", "", each.name.casefold()): at for at, each in columns.items()}
    places: dict[str, int] = {}
    for role, spellings in _SPELLINGS.items():
        found = [by_name[spelling] for spelling in spellings if spelling in by_name]
        # A channel is the tag, unless a sensor's name stands beside it.
        found = [place for place in found if place not in places.values()]
        if found:
            places[role] = found[0]
    return places if {"tag", "value"} <= set(places) else {}


def understood(labels: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
    """Without kinds such as Analog, and qualities as codes: 0 is good to some historians only."""
    kept = dict(labels)
    kinds = {cell_text(cell).casefold() for cell in set(labels.get("kind", ()))}
    if kinds.isdisjoint(KINDS_OF_READING):
        kept.pop("kind", None)
    if any(cell_text(cell).isdigit() for cell in set(labels.get("quality", ()))):
        del kept["quality"]
    return kept


def split_by_tag(labels: Mapping[str, Sequence[Any]], unit: str | None) -> list[Tag]:
    """The tags, in their first order. `unit` is the value column's. Raises InputError."""
    tags = cell_texts(labels["tag"])
    kinds = cell_texts(labels["kind"]) if "kind" in labels else [""] * len(tags)
    rows_by_tag: dict[tuple[str, str], list[int]] = {}
    for row, key in enumerate(zip(tags, kinds, strict=True)):
        rows_by_tag.setdefault(key, []).append(row)
    found = []
    for (tag, kind), rows in rows_by_tag.items():
        column = _column(tag, kind.casefold())
        cells = {labels["unit"][row] for row in rows} if "unit" in labels else set()
        units = sorted({unit_text(cell) for cell in cells if not is_gap(cell)})
        if len({unit.casefold() for unit in units}) > 1:
            raise InputError(f"tag {tag} is given in {listed(units)}. Give it one unit.")
        own_unit = units[0] if units else column.unit
        found.append(Tag(replace(column, unit=own_unit or unit), np.array(rows)))
    return found


def _column(tag: str, kind: str) -> Column:
    """A kind that is none of ours, such as chlorine, still keeps its rows apart."""
    if is_gap(kind):
        return parse_column(tag)
    return replace(parse_column(tag), kind=KINDS_OF_READING.get(kind, kind))


def has_bad_quality(cells: Sequence[Any]) -> Mask:
    """Which rows the historian itself marks as bad."""
    return np.array([bool(_BAD_QUALITY.match(cell_text(cell))) for cell in cells])
