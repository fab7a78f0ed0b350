"""Rows of cells from a DataFrame, so that it is read just as a file is."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from pipework.tables.rows import Row, trimmed
from pipework.tables.time_headers import counts_seconds

if TYPE_CHECKING:
    from pandas import DataFrame

# Rows turned into Python objects at a time: more would take memory, and fewer time.
_FRAME_BLOCK_ROWS = 2000
# Enough of an index to see its step.
_SNIFFED_ROWS = 200


def frame_rows(frame: "DataFrame") -> Iterable[Row]:
    """A DataFrame as the rows of a file, with its header as row 0.

    An index that is no mere row number comes first. With no name it is called `time`, unless it
    may count seconds: it then stays unnamed, as in the file that pandas would write.
    """
    index = frame.index
    is_unnamed = not any(index.names)
    if is_unnamed and index.dtype.kind in "iuf" and counts_seconds(index[:_SNIFFED_ROWS].tolist()):
        return _FrameRows(frame, index_names=[""])
    if is_unnamed and index.dtype.kind in "iu":
        return _FrameRows(frame, index_names=[])
    names = [name or "time" for name in index.names]
    is_in_columns = bool(set(names) & set(frame.columns))
    return _FrameRows(frame, index_names=[] if is_in_columns else names)


@dataclass(frozen=True)
class _FrameRows:
    """The index is not reset into a column: on a wide frame, pandas would warn of fragmentation."""

    frame: "DataFrame"
    index_names: list[Any]

    def __iter__(self) -> Iterator[Row]:
        yield Row(0, [*self.index_names, *map(_joined_levels, self.frame.columns)])
        for first in range(0, len(self.frame), _FRAME_BLOCK_ROWS):
            block = self.frame.iloc[first : first + _FRAME_BLOCK_ROWS]
            tables = [block.index.to_frame(index=False), block] if self.index_names else [block]
            is_missing = np.hstack([table.isna().to_numpy(bool) for table in tables])
            cells = np.hstack([table.to_numpy(dtype=object) for table in tables])
            cells[is_missing] = math.nan
            is_blank = np.asarray(is_missing.all(axis=1))
            for index, row in enumerate(cells.tolist()):
                if not is_blank[index]:
                    yield Row(first + index + 1, [trimmed(cell) for cell in row])


def _joined_levels(label: Any) -> Any:
    """A column called ('flow', 1) is headed flow:1."""
    return ":".join(map(str, label)) if type(label) is tuple else label
