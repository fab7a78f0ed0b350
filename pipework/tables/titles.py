"""The kind of reading and the unit that a sheet's or a file's title gives its columns."""

import re
from collections.abc import Sequence
from dataclasses import replace

from pipework.tables.headers import KIND_AND_ID, parse_column
from pipework.tables.samples import Series

_KIND_WORD = re.compile(r"(?<![a-z])(pressure|head|level|flow|demand|amr)(?:s|rates?)?(?![a-z])")


def kinds_of_titles(titles: Sequence[str], *, believe_one: bool) -> list[str | None]:
    """The kind that each title names, where they name several kinds between them.

    With `believe_one`, a title that is nothing but a kind and a unit counts by itself.

    >>> kinds_of_titles(["2019_SCADA_Flows", "2019_SCADA_Levels", "notes"], believe_one=False)
    ['flow', 'level', None]
    >>> kinds_of_titles(["Low demand", "Demands (L_h)"], believe_one=True)
    [None, 'demand']
    """
    kinds = [_kind_named(title) for title in titles]
    if len(set(kinds) - {None}) > 1:
        return kinds
    return [
        kind if believe_one and _is_only_a_kind(title) else None
        for title, kind in zip(titles, kinds, strict=True)
    ]


def with_title(series: Series, title: str, kind: str | None) -> Series:
    """Give the title's kind and unit to the columns that state none of their own."""
    if kind is None:
        return series
    unit = parse_column(_with_slashes(title), any_unit=True).unit
    # Other text in brackets, as in "Flows (2019)" or "Pressures (north)", is no unit.
    if not parse_column(_with_slashes(title)).unit and "/" not in (unit or ""):
        unit = None
    columns = []
    for column in series.columns:
        prefixed = KIND_AND_ID.fullmatch(column.name)
        is_other_kind = prefixed is not None and _kind_named(prefixed["kind"]) != kind
        if not (column.kind or is_other_kind):
            column = replace(column, kind=kind, unit=column.unit or unit)
        columns.append(column)
    return replace(series, columns=tuple(columns))


def _kind_named(title: str) -> str | None:
    words = {word.replace("amr", "demand") for word in _KIND_WORD.findall(title.casefold())}
    return words.pop() if len(words) == 1 else None


def _is_only_a_kind(title: str) -> bool:
    name = parse_column(title, any_unit=True).name
    return bool(_KIND_WORD.fullmatch(name.casefold().strip()))


def _with_slashes(title: str) -> str:
    """A title cannot hold a slash, so m3/h is written m3_h."""
    return re.sub(r"(?<=[lL3³])[_-](?=[a-z]+[\])]$)", "/", title.strip())
