"""A picture of a matrix, as plain data. It loads no matplotlib."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from pipework.arrays import Ints


@dataclass(frozen=True)
class Box:
    """Shaded rows and columns. Boxes of one `kind` share a colour and a line of the legend."""

    kind: str
    rows: range
    columns: range


@dataclass(frozen=True, kw_only=True)
class MatrixPicture:
    """A dot at each cell that `rows` and `columns` give together."""

    title: str
    row_title: str
    column_title: str
    row_names: Sequence[str]
    column_names: Sequence[str]
    rows: Ints
    columns: Ints
    #: By row and column, a letter to show in place of the dot.
    letters: Mapping[tuple[int, int], str] = field(default_factory=dict)
    boxes: Sequence[Box] = ()
    #: By row, the faults to mark beside it.
    faults: Mapping[int, str] = field(default_factory=dict)
