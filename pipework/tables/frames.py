"""Rows of cells from a DataFrame, so that it is read just as a file is."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from pipework.tables.rows import Row, trimmed

if TYPE_CHECKING:
    from pandas import DataFrame

# Rows turned into Python objects at a time: more would take memory, and fewer time.
_FRAME_BLOCK_ROWS = 2000


def frame_rows(frame: "DataFrame") -> Iterable[Row]:
    """A DataFrame as the rows of a file, with its header as row 0.

    An index that is no mere row number comes first, and is called `time` if it has no name.
    """
    if any(frame.index.names) or frame.index.dtype.kind not in "iu":
        names = [name or "time" for name in frame.index.names]
        if not set(names) & set(frame.columns):
            frame = frame.reset_index(names=names)
    return _FrameRows(frame)


@dataclass(frozen=True)
class _FrameRows:
    frame: "DataFrame"

    def __iter__(self) -> Iterator[Row]:
        yield Row(0, [_joined_levels(label) for label in self.frame.columns])
        for first in range(0, len(self.frame), _FRAME_BLOCK_ROWS):
            block = self.frame.iloc[first : first + _FRAME_BLOCK_ROWS]
            is_missing = block.isna().to_numpy()
            cells = block.to_numpy(dtype=object, copy=True)
            cells[is_missing] = math.nan
            is_blank = is_missing.all(axis=1)
            for index, row in enumerate(cells.tolist()):
                if not is_blank[index]:
                    yield Row(first + index + 1, [trimmed(cell) for cell in row])


def _joined_levels(label: Any) -> Any:
    """A column called ('flow', 1) is headed flow:1."""
    return ":".join(map(str, label)) if type(label) is tuple else label
