"""Dense arithmetic modulo the prime 2^61 - 1, in numpy."""

from random import Random

import numpy as np
from numpy.typing import NDArray

PRIME = 2**61 - 1
Residues = NDArray[np.uint64]

_LIMB = 21
# Three sums of this many products of two limbs stay exact in a float's 53 bits.
_LONGEST_SUM = 512


def random_matrix(height: int, width: int, random: Random) -> Residues:
    values = [random.randrange(PRIME) for _ in range(height * width)]
    return np.array(values, np.uint64).reshape(height, width)


def reduced(values: Residues) -> Residues:
    """Any unsigned 64-bit numbers, modulo the prime."""
    folded = (values & PRIME) + (values >> 61)
    return np.minimum(folded, folded - PRIME)  # the difference wraps around when it is negative


def _shifted(values: Residues, bits: int) -> Residues:
    """Times 2^bits, which modulo this prime is a rotation. Not fully reduced."""
    return ((values << bits) & PRIME) + (values >> (61 - bits))


def times(left: Residues, right: Residues) -> Residues:
    """The elementwise product."""
    left_high, left_low, right_high, right_low = (
        *(left >> 31, left & (2**31 - 1)),
        *(right >> 31, right & (2**31 - 1)),
    )
    middle = _shifted(left_high * right_low + left_low * right_high, 31)
    return reduced(2 * left_high * right_high + middle + left_low * right_low)


def minus(left: Residues, right: Residues) -> Residues:
    return reduced(left + (PRIME - right))


def matmul(left: Residues, right: Residues) -> Residues:
    """The matrix product, by floating-point products of 21-bit pieces, which are exact."""
    total = np.zeros((left.shape[0], right.shape[1]), np.uint64)
    for at in range(0, left.shape[1], _LONGEST_SUM):
        a, b = _limbs(left[:, at : at + _LONGEST_SUM]), _limbs(right[at : at + _LONGEST_SUM])
        for power in range(5):
            part = sum(a[i] @ b[power - i] for i in range(max(0, power - 2), min(2, power) + 1))
            total += _shifted(np.asarray(part).astype(np.uint64), power * _LIMB % 61)
        total = reduced(total)
    return total


def _limbs(values: Residues) -> list[NDArray[np.float64]]:
    return [((values >> (_LIMB * i)) & (2**_LIMB - 1)).astype(np.float64) for i in range(3)]


def regular_part(matrix: Residues) -> tuple[list[int], list[int], Residues]:
    """The rows and columns of a largest regular submatrix, and its inverse. Early rows win."""
    height, width = matrix.shape
    work = np.hstack([matrix, np.eye(height, dtype=np.uint64)])
    is_free = np.ones(height, bool)
    rows, columns = [], []
    for column in range(width):
        candidates = np.flatnonzero(is_free & (work[:, column] != 0))
        if not len(candidates):
            continue
        row = int(candidates[0])
        inverse = pow(int(work[row, column]), -1, PRIME)
        factors = [value * inverse % PRIME for value in work[:, column].tolist()]
        factors[row] = (1 - inverse) % PRIME
        work = minus(work, times(np.array(factors, np.uint64)[:, None], work[row]))
        is_free[row] = False
        rows.append(row)
        columns.append(column)
    return rows, columns, work[rows][:, [width + row for row in rows]]
