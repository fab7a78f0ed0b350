"""The loop matrix, bordered by the paths to some sensors and some leaks."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from sympy import Add, Expr, Matrix

from analytic.branches import Signs
from analytic.multilinear import Multilinear, determinant
from pipework.model.topology import components


@dataclass(frozen=True)
class BorderedLoops:
    """The loop matrix with a row for each sensor and a column for each leak.

    It is left · diag(slopes) · rightᵀ. Its Schur complement is the sensors' sensitivities.
    A flow meter has a column of its own in `left` and `right`, whose slope is 1.
    """

    left: Signs
    right: Signs
    slopes: tuple[Expr, ...]
    loops: int

    def only(self, sensors: Iterable[int], leaks: Iterable[int]) -> "BorderedLoops":
        """With these of its sensors and leaks, by their places."""
        rows = [*range(self.loops), *(self.loops + sensor for sensor in sensors)]
        columns = [*range(self.loops), *(self.loops + leak for leak in leaks)]
        return replace(self, left=self.left[rows], right=self.right[columns])

    def determinant(self) -> Multilinear:
        """That of the sensitivities, times the loop matrix's. Raises TooManyTermsError."""
        return determinant(self.left, self.right)

    def quotient(self) -> tuple[Multilinear, Multilinear]:
        """One sensor's sensitivity to one leak, as a numerator and a denominator."""
        return self.determinant(), self.only([], []).determinant()

    def matrix(self) -> Matrix:
        return weighted_product(self.left, self.slopes, self.right)

    def coupled(self) -> "BorderedLoops":
        """Less each block of loops that the sensors miss, or the leaks do."""
        loops = self.loops
        is_entry = np.abs(self.left, dtype=np.float32) @ np.abs(self.right.T, dtype=np.float32) > 0
        rows, columns = np.nonzero(is_entry[:loops, :loops])
        blocks = components(2 * loops, rows, columns + loops)
        row_blocks = blocks[:loops]
        column_blocks = blocks[loops:]
        leaked = row_blocks[is_entry[:loops, loops:].any(axis=1)]
        sensed = column_blocks[is_entry[loops:, :loops].any(axis=0)]
        kept = np.intersect1d(leaked, sensed)
        lost_rows = np.flatnonzero(~np.isin(row_blocks, kept))
        lost_columns = np.flatnonzero(~np.isin(column_blocks, kept))
        return replace(
            self,
            left=np.delete(self.left, lost_rows, axis=0),
            right=np.delete(self.right, lost_columns, axis=0),
            loops=loops - len(lost_rows),
        )


def weighted_product(left: Signs, slopes: Sequence[Expr], right: Signs) -> Matrix:
    """left · diag(slopes) · rightᵀ."""

    def entry(row: int, column: int) -> Expr:
        signs = left[row] * right[column]
        shared = np.flatnonzero(signs).tolist()
        return Add(*(int(signs[branch]) * slopes[branch] for branch in shared))

    return Matrix(len(left), len(right), entry)
