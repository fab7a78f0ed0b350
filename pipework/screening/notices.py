"""Which samples the screen left out, by line and column."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pipework.arrays import Ints
from pipework.notices import Notice
from pipework.screening.channels import Fault
from pipework.tables.samples import Series


@dataclass(frozen=True, kw_only=True)
class Stretch:
    """Samples of one column that follow one another, and the first one's value as written."""

    header: str
    first_line: int
    last_line: int
    value: float


@dataclass(frozen=True, kw_only=True)
class LeftOut(Notice):
    """The `count` samples of a table that have one fault, in order of their lines."""

    table: str
    row_word: str
    fault: Fault
    count: int
    stretches: tuple[Stretch, ...]


def left_out(series: Series, fault: Fault, rows_by_column: Mapping[int, Ints]) -> list[LeftOut]:
    """A notice for each table that holds any of these samples."""
    stretches: dict[tuple[str, str], list[Stretch]] = {}
    counts: dict[tuple[str, str], int] = {}
    for column, rows in rows_by_column.items():
        if not len(rows):
            continue
        for origin in series.origins_of(column):
            places = np.flatnonzero(np.isin(origin.rows, rows))
            if not len(places):
                continue
            table = (origin.table, origin.row_word)
            counts[table] = counts.get(table, 0) + len(places)
            breaks = np.flatnonzero(np.diff(places) > 1)
            for first, last in zip(places[[0, *(breaks + 1)]], places[[*breaks, -1]], strict=True):
                first_line, last_line = sorted(origin.lines[[first, last]].tolist())
                stretch = Stretch(
                    header=series.columns[column].header,
                    first_line=first_line,
                    last_line=last_line,
                    value=float(series.values[origin.rows[first], column]),
                )
                stretches.setdefault(table, []).append(stretch)
    return [
        LeftOut(
            table=table,
            row_word=row_word,
            fault=fault,
            count=counts[table, row_word],
            stretches=tuple(sorted(found, key=lambda stretch: stretch.first_line)),
        )
        for (table, row_word), found in stretches.items()
    ]
