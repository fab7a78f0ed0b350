"""Left null vectors of a sparse matrix modulo a prime, by Gaussian elimination.

Row i and column i are eliminated together where they can be. Narrow rows are eliminated as
dictionaries. What is left of a closely meshed network goes through dense frontal matrices
(Duff and Reid, 1983), where a zero pivot simply waits for a later front.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from itertools import chain
from random import Random

import numpy as np
import qdldl
from scipy.sparse import csc_array, diags_array

from pipework.arrays import Ints
from structural.modular import PRIME, Residues, matmul, minus, random_matrix, reduced, regular_part

Row = dict[int, int]

_WIDEST_ROW = 16
_PIVOTS_PER_FRONT = 48
# A judgement: for so many vectors, numpy's calls cost less than Python's arithmetic.
_MANY_VECTORS = 64


def left_null_vectors(square: list[Row], extra: list[Row], count: int, random: Random) -> Residues:
    """`count` random vectors y with yᵀ [square; extra] = 0, as the columns of the result.

    The extra rows are blended into a few, so the work hardly depends on their number.
    """
    size, blends = len(square), count
    while True:
        blends = min(blends, len(extra))
        weights = random_matrix(len(extra), blends, random)
        rows = [row.copy() for row in square] + [_blend(extra, w) for w in weights.T.tolist()]
        record = _eliminate(rows, size)
        # Blends are spent as pivots where the square part is singular: then take more.
        if blends == len(extra) or sum(record.is_free[size:]) >= count:
            vectors = np.zeros((len(rows), count), np.uint64)
            vectors[np.array(record.is_free, bool)] = random_matrix(
                sum(record.is_free), count, random
            )
            vectors = record.undo(vectors)
            return np.vstack([vectors[:size], matmul(weights, vectors[size:])])
        blends *= 2


def left_null_vector_per_row(square: list[Row], extra: list[Row]) -> Residues:
    """For each extra row, the y that weighs it by 1 and the other extra rows by 0.

    A row that a singular square part needs as a pivot gets zeros.
    """
    record = _eliminate([row.copy() for row in square + extra], len(square))
    vectors = np.zeros((len(record.is_free), len(extra)), np.uint64)
    vectors[len(square) :] = np.diag(record.is_free[len(square) :])
    return record.undo(vectors)


def left_null_basis(square: list[Row], extra: list[Row]) -> tuple[Residues, Ints]:
    """A basis of all y with yᵀ [square; extra] = 0, as columns, and the row that each belongs to.

    Each vector weighs its own row by 1, and the rows of the others by 0.
    """
    record = _eliminate([row.copy() for row in square + extra], len(square))
    free = np.flatnonzero(record.is_free)
    vectors = np.zeros((len(record.is_free), len(free)), np.uint64)
    vectors[free, np.arange(len(free))] = 1
    return record.undo(vectors), free


def _blend(rows: list[Row], weights: list[int]) -> Row:
    total: Row = {}
    for row, weight in zip(rows, weights, strict=True):
        for column, value in row.items():
            total[column] = (total.get(column, 0) + weight * value) % PRIME
    return total


@dataclass
class _Record:
    """The row operations: each pivot row, the rows it was taken from, and the multipliers."""

    is_free: list[bool]
    narrow: list[tuple[int, list[int], list[int]]] = field(default_factory=list)
    fronts: list[tuple[Ints, Ints, Residues]] = field(default_factory=list)

    def undo(self, vectors: Residues) -> Residues:
        """Rows that were never pivots end as zero. Given their weights, fill in the pivots'."""
        for pivots, targets, multipliers in reversed(self.fronts):
            vectors[pivots] = minus(vectors[pivots], matmul(multipliers.T, vectors[targets]))
        if vectors.shape[1] >= _MANY_VECTORS:
            for pivot, rows, factors in reversed(self.narrow):
                weights = np.array([factors], np.uint64)
                vectors[pivot] = minus(vectors[pivot], matmul(weights, vectors[rows])[0])
            return vectors
        for place, vector in enumerate(vectors.T.tolist()):
            for pivot, rows, factors in reversed(self.narrow):
                total = sum([f * vector[row] for row, f in zip(rows, factors, strict=True)])
                vector[pivot] = -total % PRIME
            vectors[:, place] = vector
        return vectors


def _eliminate(rows: list[Row], size: int) -> _Record:
    for index in range(size):
        # With a symmetric pattern, a row's keys also say which rows hold its column.
        for column in rows[index]:
            rows[column].setdefault(index, 0)
    record = _Record([True] * len(rows))
    _eliminate_narrow(rows, size, range(size), 3, record)
    _eliminate_narrow(rows, size, _sparse_order(rows, size, record), _WIDEST_ROW, record)
    _eliminate_fronts(
        rows, _sparse_order(rows, size, record) + list(range(size, len(rows))), record
    )
    return record


def _sparse_order(rows: list[Row], size: int, record: _Record) -> list[int]:
    """What is left of the square part, in the minimum-degree order that qdldl finds."""
    left = np.flatnonzero(record.is_free[:size])
    if len(left) < 3:
        return left.tolist()
    widths = np.array([len(rows[index]) for index in left.tolist()])
    columns = np.fromiter(chain.from_iterable(rows[index] for index in left.tolist()), np.intp)
    cells = (np.repeat(np.arange(len(left)), widths), np.searchsorted(left, columns))
    graph = csc_array((np.ones(len(columns)), cells), shape=(len(left), len(left)))
    return left[qdldl.Solver(graph + diags_array(widths + 1.0)).factors()[2]].tolist()


def _eliminate_narrow(
    rows: list[Row], size: int, order: Iterable[int], widest: int, record: _Record
) -> None:
    blends = range(size, len(rows))
    for pivot in order:
        pivot_row = rows[pivot]
        if len(pivot_row) > widest or not pivot_row.get(pivot):
            continue
        inverse = pow(pivot_row.pop(pivot), -1, PRIME)
        targets = [*pivot_row, *(blend for blend in blends if pivot in rows[blend])]
        factors = []
        for target in targets:
            row = rows[target]
            factor = row.pop(pivot) * inverse % PRIME
            factors.append(factor)
            for column, value in pivot_row.items():
                row[column] = (row.get(column, 0) - factor * value) % PRIME
        pivot_row.clear()
        record.is_free[pivot] = False
        record.narrow.append((pivot, targets, factors))


@dataclass
class _Block:
    """A dense piece of the matrix, by places in the elimination order. Pieces add up."""

    rows: Ints
    columns: Ints
    values: Residues


def _eliminate_fronts(rows: list[Row], order: list[int], record: _Record) -> None:
    names = np.array(order, np.intp)
    place = {index: at for at, index in enumerate(order)}
    cells: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
    for at, index in enumerate(order):
        for column, value in rows[index].items():
            cells[min(at, place[column])].append((at, place[column], value))
    waiting: dict[int, list[_Block]] = defaultdict(list)
    for end, own_cells, blocks in _fronts(len(order), cells, waiting):
        front = _assemble(own_cells, blocks)
        ready = front.values[front.rows < end][:, front.columns < end]
        pivot_rows, pivot_columns, inverse = regular_part(ready)
        rest = np.delete(np.arange(len(front.rows)), pivot_rows)
        kept = np.delete(np.arange(len(front.columns)), pivot_columns)
        multipliers = matmul(front.values[rest][:, pivot_columns], inverse)
        update = matmul(multipliers, front.values[pivot_rows][:, kept])
        left = _Block(
            front.rows[rest], front.columns[kept], minus(front.values[rest][:, kept], update)
        )
        pivots = names[front.rows[pivot_rows]]
        record.fronts.append((pivots, names[left.rows], multipliers))
        for pivot in pivots.tolist():
            record.is_free[pivot] = False
        later = np.concatenate([left.rows[left.rows >= end], left.columns[left.columns >= end]])
        if len(later) and left.values.size:
            waiting[int(later.min())].append(left)


def _fronts(
    size: int, cells: dict[int, list[tuple[int, int, int]]], waiting: dict[int, list[_Block]]
) -> Iterator[tuple[int, list[tuple[int, int, int]], list[_Block]]]:
    """Runs of linked places, each with its end and all that its rows and columns hold."""
    end = 0
    while end < size:
        start, own_cells, blocks, touched = end, [], [], {end}
        while end in touched and end - start < _PIVOTS_PER_FRONT:
            for cell in cells.pop(end, ()):
                own_cells.append(cell)
                touched.add(max(cell[:2]))
            for block in waiting.pop(end, ()):
                blocks.append(block)
                touched.update(block.rows.tolist())
            end += 1
        if own_cells or blocks:
            yield end, own_cells, blocks


def _assemble(cells: list[tuple[int, int, int]], blocks: list[_Block]) -> _Block:
    cell_rows, cell_columns, cell_values = np.array(cells, np.int64).reshape(-1, 3).T
    rows = np.unique(np.concatenate([cell_rows, *(block.rows for block in blocks)]))
    columns = np.unique(np.concatenate([cell_columns, *(block.columns for block in blocks)]))
    values = np.zeros((len(rows), len(columns)), np.uint64)
    values[np.searchsorted(rows, cell_rows), np.searchsorted(columns, cell_columns)] = cell_values
    for block in blocks:
        where = np.ix_(np.searchsorted(rows, block.rows), np.searchsorted(columns, block.columns))
        values[where] = reduced(values[where] + block.values)
    return _Block(rows, columns, values)
