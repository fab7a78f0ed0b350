"""The rank of A diag(x) Bᵀ for generic x, with no random values.

By the Cauchy-Binet formula it is the most columns that are independent in both A and B. For the
loops of a network, that counts disjoint paths. The matrices must be totally unimodular, so that
elimination keeps every entry at -1, 0 or 1.
"""

from collections import deque

import numpy as np
from numpy.typing import NDArray

from pipework.arrays import Mask

Signs = NDArray[np.int8]


class _Tableau:
    """A matrix, reduced so that each chosen column is zero outside its own row."""

    def __init__(self, matrix: Signs) -> None:
        self.matrix = matrix.copy()
        self.row_of: dict[int, int] = {}
        self._is_spare = np.ones(len(matrix), bool)

    def can_choose(self, column: int) -> bool:
        return bool(self.matrix[self._is_spare, column].any())

    def choosable(self) -> Mask:
        return np.asarray(self.matrix[self._is_spare].any(axis=0))

    def choose(self, column: int) -> None:
        entries = self.matrix[:, column].copy()
        row = int(np.flatnonzero(self._is_spare & (entries != 0))[0])
        pivot_row = self.matrix[row] * entries[row]
        touched = np.flatnonzero(entries)
        self.matrix[touched] -= np.outer(entries[touched], pivot_row)
        self.matrix[row] = pivot_row
        self.row_of[column] = row
        self._is_spare[row] = False

    def release(self, column: int) -> None:
        self._is_spare[self.row_of.pop(column)] = True


def independent_rows(matrix: Signs) -> list[int]:
    """The rows that are no combination of those above them."""
    tableau = _Tableau(np.ascontiguousarray(matrix.T))
    for row in range(len(matrix)):
        if tableau.can_choose(row):
            tableau.choose(row)
    return list(tableau.row_of)


def generic_rank(left: Signs, right: Signs) -> int:
    """By matroid intersection: a greedy start, then shortest augmenting paths.

    >>> first, second = np.eye(2, dtype=np.int8)
    >>> generic_rank(first[None], first[None]), generic_rank(first[None], second[None])
    (1, 0)
    """
    tableaux = _Tableau(left), _Tableau(right)
    for column in np.flatnonzero(left.any(axis=0) & right.any(axis=0)).tolist():
        if all(tableau.can_choose(column) for tableau in tableaux):
            for tableau in tableaux:
                tableau.choose(column)
    while path := _augmenting_path(*tableaux):
        for tableau in tableaux:
            for column in path[1::2]:
                tableau.release(column)
            for column in path[::2]:
                tableau.choose(column)
    return len(tableaux[0].row_of)


def _augmenting_path(left: _Tableau, right: _Tableau) -> list[int]:
    """Columns to choose and to release, in turn. Empty if no more can be chosen."""
    is_end = right.choosable()
    chosen_in_row = {row: column for column, row in right.row_of.items()}
    came_from = dict.fromkeys(np.flatnonzero(left.choosable()).tolist(), -1)
    waiting = deque(came_from)
    while waiting:
        column = waiting.popleft()
        if is_end[column]:
            path = [column]
            while came_from[path[-1]] >= 0:
                path.append(came_from[path[-1]])
            return path
        if column in left.row_of:
            steps = np.flatnonzero(left.matrix[left.row_of[column]]).tolist()
        else:
            steps = [chosen_in_row[row] for row in np.flatnonzero(right.matrix[:, column]).tolist()]
        for step in steps:
            if step not in came_from:
                came_from[step] = column
                waiting.append(step)
    return []
