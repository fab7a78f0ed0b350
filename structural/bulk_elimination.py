"""The first steps of a large sparse elimination modulo a prime, many pivots at a time.

Diagonal pivots that share no entry can be eliminated together, by a few operations on arrays.
What is left of a water network is a small part of it, which `structural.elimination` finishes.
"""

from random import Random
from typing import NamedTuple

import numpy as np

from pipework.arrays import Ints, Mask
from structural.elimination import Row, left_null_vectors
from structural.modular import Residues, inverses, minus, sums, times

# Both were timed on street grids. A round with fewer pivots than this share of the entries, or
# than this number, is no quicker than Python's own arithmetic.
_FEWEST_PIVOTS_PER_ENTRY = 0.001
_FEWEST_PIVOTS = 100
# A pivot may update so many entries. Beyond that, dense fronts are quicker.
_MOST_UPDATES = 600


class Entries(NamedTuple):
    """Those of a sparse matrix."""

    rows: Ints
    columns: Ints
    values: Residues

    def only(self, kept: Mask | Ints) -> "Entries":
        return Entries(self.rows[kept], self.columns[kept], self.values[kept])

    def as_rows(self, height: int) -> list[Row]:
        rows: list[Row] = [{} for _ in range(height)]
        for row, column, value in zip(*(part.tolist() for part in self), strict=True):
            rows[row][column] = value
        return rows


def sparse_left_null_vectors(
    matrix: Entries, shape: tuple[int, int], count: int, random: Random
) -> Residues:
    """`count` random vectors y with yᵀ matrix = 0, as columns. It has no more columns than rows."""
    height, width = shape
    is_left = np.ones(height, bool)
    rounds = []
    matrix = _merged(matrix, width)
    while True:
        is_pivot = _independent_pivots(matrix, height)
        fewest = max(_FEWEST_PIVOTS, _FEWEST_PIVOTS_PER_ENTRY * len(matrix.rows))
        if np.count_nonzero(is_pivot) < fewest:
            break
        matrix, multipliers = _eliminated(matrix, is_pivot, width)
        rounds.append(multipliers)
        is_left &= ~is_pivot

    place = is_left.cumsum() - 1
    rest = Entries(place[matrix.rows], place[matrix.columns], matrix.values)
    rows = rest.as_rows(int(is_left.sum()))
    size = int(is_left[:width].sum())
    vectors = np.zeros((height, count), np.uint64)
    vectors[is_left] = left_null_vectors(rows[:size], rows[size:], count, random)

    # A pivot's row has the weight that cancels its column.
    for multipliers in reversed(rounds):
        terms = times(multipliers.values[:, None], vectors[multipliers.rows])
        pivots, totals = sums(multipliers.columns, terms)
        vectors[pivots] = minus(np.zeros_like(totals), totals)
    return vectors


def _merged(matrix: Entries, width: int) -> Entries:
    """Row by row, with the entries of one cell added up, and no zero."""
    cells, values = sums(matrix.rows * width + matrix.columns, matrix.values)
    rows, columns = np.divmod(cells[values != 0], max(width, 1))
    return Entries(rows, columns, values[values != 0])


def _independent_pivots(matrix: Entries, height: int) -> Mask:
    """Diagonal entries that cause fewer updates than any other in their row or column would."""
    rows, columns, _ = matrix
    updates = (np.bincount(rows, minlength=height) - 1) * (
        np.bincount(columns, minlength=height) - 1
    )
    is_pivot = np.zeros(height, bool)
    is_pivot[rows[rows == columns]] = True
    is_pivot &= updates <= _MOST_UPDATES
    # Ties are broken in a shuffled order: along a main, the given one would leave one pivot.
    priority = updates + np.random.default_rng(0).random(height)
    is_clash = is_pivot[rows] & is_pivot[columns] & (rows != columns)
    rows = rows[is_clash]
    columns = columns[is_clash]
    is_pivot[np.where(priority[rows] > priority[columns], rows, columns)] = False
    return is_pivot


def _eliminated(matrix: Entries, is_pivot: Mask, width: int) -> tuple[Entries, Entries]:
    """The matrix without the pivots' rows and columns, and the multiples of their rows taken."""
    in_pivot_row = is_pivot[matrix.rows]
    in_pivot_column = is_pivot[matrix.columns]
    diagonal = matrix.only(in_pivot_row & in_pivot_column)
    beside = matrix.only(in_pivot_row & ~in_pivot_column)
    below = matrix.only(~in_pivot_row & in_pivot_column)
    rest = matrix.only(~in_pivot_row & ~in_pivot_column)

    inverse = np.zeros(len(is_pivot), np.uint64)
    inverse[diagonal.rows] = inverses(diagonal.values)
    multipliers = below._replace(values=times(below.values, inverse[below.columns]))

    # Pair each entry below a pivot with each one beside it. The latter lie row by row.
    row_lengths = np.bincount(beside.rows, minlength=len(is_pivot))
    row_ends = row_lengths.cumsum()
    pairs = row_lengths[below.columns]
    left = multipliers.only(np.repeat(np.arange(len(pairs)), pairs))
    offsets = np.repeat(row_ends[below.columns] - pairs.cumsum(), pairs)
    right = beside.only(offsets + np.arange(len(offsets)))
    products = times(left.values, right.values)
    updated = Entries(
        np.concatenate([rest.rows, left.rows]),
        np.concatenate([rest.columns, right.columns]),
        np.concatenate([rest.values, minus(np.zeros_like(products), products)]),
    )
    return _merged(updated, width), multipliers
