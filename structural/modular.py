"""Dense arithmetic modulo the prime 2^61 - 1, in numpy."""

from random import Random

import numpy as np
from numpy.typing import NDArray

from pipework.arrays import Ints

PRIME = 2**61 - 1
NO_SLOPE = PRIME + 1
Residues = NDArray[np.uint64]

_LIMB = 21
# Three sums of this many products of two limbs stay exact in a float's 53 bits.
_LONGEST_SUM = 512
# Up to so many numbers, Python's own arithmetic is quicker than the calls that numpy needs.
_FEW_NUMBERS = 128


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


def sums(keys: Ints, values: Residues) -> tuple[Ints, Residues]:
    """The distinct keys in rising order, and the sum of each one's rows of values.

    >>> keys, totals = sums(np.array([7, 2, 7]), np.array([PRIME - 1, 5, 3], np.uint64))
    >>> keys.tolist(), totals.tolist()
    ([2, 7], [5, 2])
    """
    order = keys.argsort(kind="stable")
    keys = keys[order]
    values = values[order]
    starts = np.diff(keys, prepend=-1).nonzero()[0]
    # The halves are added apart, so that no sum of under 2^30 values overflows.
    high = np.add.reduceat(values >> 31, starts)
    low = np.add.reduceat(values & (2**31 - 1), starts)
    return keys[starts], reduced(_shifted(high, 31) + low)


def inverses(values: Residues) -> Residues:
    """The elementwise inverse, or 1 for zero. It takes one true inversion (Montgomery's trick).

    >>> values = np.arange(300, dtype=np.uint64)
    >>> set(times(values, inverses(values))[1:].tolist())
    {1}
    """
    level = np.maximum(values.ravel(), 1)
    levels = []
    while len(level) > _FEW_NUMBERS:
        if len(level) % 2:
            level = np.append(level, np.uint64(1))
        levels.append(level.reshape(2, -1))
        level = times(*levels[-1])
    inverted = np.array(_few_inverses(level.tolist()), np.uint64)
    for halves in reversed(levels):
        inverted = times(halves[::-1], inverted[: halves.shape[1]]).ravel()
    return inverted[: values.size].reshape(values.shape)


def _few_inverses(values: list[int]) -> list[int]:
    products = [1]
    for value in values:
        products.append(products[-1] * value % PRIME)
    running = pow(products.pop(), -1, PRIME)
    for place in reversed(range(len(values))):
        products[place] = products[place] * running % PRIME
        running = running * values[place] % PRIME
    return products


def slopes(first: Residues, second: Residues) -> Residues:
    """Equal for parallel pairs: their ratio, PRIME if only the first is 0, and NO_SLOPE if both."""
    ratios = times(second, inverses(first))
    ratios[first == 0] = PRIME
    ratios[(first == 0) & (second == 0)] = NO_SLOPE
    return ratios


def parallel_classes(vectors: Residues) -> Ints:
    """A label for each row, equal for parallel rows and -1 for zero. They count up from 0."""
    labels = np.full(len(vectors), -1, np.intp)
    rows = np.flatnonzero(vectors.any(axis=1))
    if len(rows):
        leading = vectors[rows, (vectors[rows] != 0).argmax(axis=1)]
        scaled = times(vectors[rows], inverses(leading)[:, None])
        seen: dict[bytes, int] = {}
        labels[rows] = [seen.setdefault(row.tobytes(), len(seen)) for row in scaled]
    return labels


def modulo_row(vectors: Residues, row: int) -> Residues:
    """The rows modulo one of them, in one coordinate fewer. Its multiples become zero."""
    coordinates = np.flatnonzero(vectors[row])
    if not len(coordinates):
        return vectors
    last = coordinates[-1]
    pivot = times(np.delete(vectors[row], last), inverses(vectors[row, last : last + 1]))
    return minus(np.delete(vectors, last, axis=1), times(vectors[:, last, None], pivot))


def modulo_rows(vectors: Residues, rows: Ints) -> Residues:
    """The rows modulo the span of some of them."""
    for row in rows.tolist():
        vectors = modulo_row(vectors, row)
    return vectors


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
