"""Every hyperplane that some vectors span, modulo a prime.

A hyperplane is reached once, by its first basis: merge parallel vectors, choose the first of a
class as a pivot, take the others modulo it, and go on with later pivots. Many branches advance
together, as one array.

The coordinates are such that the vectors from any place onward span the first few axes. So the
last coordinate shows where too few are left to go on, and the search never enters there.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from random import Random

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from pipework.arrays import Ints, Mask
from pipework.errors import InputError
from structural.modular import (
    NO_SLOPE,
    Residues,
    inverses,
    matmul,
    minus,
    parallel_classes,
    random_matrix,
    slopes,
    times,
)

# Numbers in one step of the search: enough to outweigh numpy's calls, and few enough for the cache.
_BATCH_NUMBERS = 2**15
# Hyperplanes in one block, which bounds the memory of their masks.
_BLOCK_ROWS = 2048
# The first branch keeps vectors x rank² / 2 numbers. This many take 2 GB.
_MOST_KEPT_NUMBERS = 250_000_000


@dataclass(frozen=True)
class Block:
    """Some hyperplanes. Each row of `is_outside` says which of the `members` lie outside one."""

    members: Ints
    is_outside: Mask


@dataclass(frozen=True)
class _Branches:
    """Partial bases. Each has its own columns, which are classes of members, padded with zeros."""

    #: By coordinate, branch and column, modulo the branch's pivots.
    vectors: Residues
    #: By branch and column, the first member. They rise from column to column.
    leaders: Ints
    #: By branch and member, the column.
    columns: NDArray[np.unsignedinteger]
    #: By branch, the member that was its last pivot.
    last_pivots: Ints


class Hyperplanes:
    """The hyperplanes spanned by the rows for which `is_spanning` holds, within those rows' span.

    The other rows are only carried along, to see on which side they lie.

    >>> vectors = np.array([[1, 0], [2, 0], [0, 1], [1, 1]], np.uint64)
    >>> search = Hyperplanes(vectors, np.ones(4, bool))
    >>> [search.rows_outside(block).astype(int).tolist() for block in search]
    [[[0, 0, 1, 1], [1, 1, 0, 1], [1, 1, 1, 0]]]
    """

    def __init__(self, vectors: Residues, is_spanning: Mask, seed: int = 0) -> None:
        # Parallel rows are one member. The spanning members come first.
        order = np.argsort(~is_spanning, kind="stable")
        self._member_of_row = np.empty(len(vectors), np.intp)
        self._member_of_row[order] = labels = parallel_classes(vectors[order])
        found, firsts = np.unique(labels, return_index=True)
        leaders = order[firsts[found >= 0]]
        self._spanning = int(is_spanning[leaders].sum())
        reduced, rank = _staircase(vectors[leaders], self._spanning)
        self._vectors = reduced[:, :rank]
        self._is_beyond_span = reduced[:, rank:].any(axis=1)
        # Seeded apart from whatever made the vectors.
        self._blend = random_matrix(2, rank, Random(f"blend {seed}"))
        #: How many numbers have been tested for zero, at most.
        self.zero_tests = vectors.size * sum(vectors.shape)

    def __iter__(self) -> Iterator[Block]:
        """Blocks may be empty, so that a caller can stop a fruitless search.

        Raises InputError if the search would not fit in memory.
        """
        for coordinates in axis_components(self._vectors[: self._spanning]):
            members = np.flatnonzero(self._vectors[:, coordinates].any(axis=1))
            if len(members) * len(coordinates) ** 2 / 2 > _MOST_KEPT_NUMBERS:
                raise InputError(
                    f"A part of the model has a redundancy of {len(coordinates):,}, which is too "
                    "much to list its sets. Use fewer sensors, or a part of the model."
                )
            vectors = self._vectors[np.ix_(members, coordinates)].T[:, None, :]
            places = np.arange(len(members))[None, :]
            columns = places.astype(np.min_scalar_type(len(members)))
            root = _Branches(vectors, places, columns, last_pivots=np.array([-1]))
            for is_outside in self._search(root, spanning=int((members < self._spanning).sum())):
                yield Block(members, is_outside)

    def rows_outside(self, block: Block) -> Mask:
        """For each hyperplane of a block, which of the given rows lie outside it."""
        # The extra column is for the zero rows, whose member is -1.
        table = np.zeros((len(block.is_outside), len(self._vectors) + 1), bool)
        table[:, block.members] = block.is_outside
        table[:, :-1] |= self._is_beyond_span
        return table.take(self._member_of_row, axis=1)

    def _search(self, root: _Branches, spanning: int) -> Iterator[Mask]:
        stack = [iter([root])]
        while stack:
            branches = next(stack[-1], None)
            if branches is None:
                stack.pop()
                continue
            rank, _, width = branches.vectors.shape
            self.zero_tests += branches.vectors.size + branches.leaders.size * width
            if rank == 1:
                yield np.ones((1, width), bool)
            elif rank == 2:
                yield from _lines(branches, spanning)
            else:
                branches = _merged(branches, self._blend[:, :rank])
                is_outside, is_pivot = _last_hyperplanes_and_pivots(branches, spanning)
                yield is_outside
                stack.append(_children(branches, is_pivot))


def _classes(directions: Residues) -> tuple[Ints, Mask]:
    """For each column, the first of its branch with its direction. And which are such, not zero."""
    order = directions.argsort(axis=1, kind="stable")
    ordered = np.take_along_axis(directions, order, axis=1)
    places = np.arange(directions.shape[1])
    starts_run = np.ones(directions.shape, bool)
    starts_run[:, 1:] = ordered[:, 1:] != ordered[:, :-1]
    run_starts = np.maximum.accumulate(np.where(starts_run, places, 0), axis=1)
    firsts = np.empty_like(order)
    np.put_along_axis(firsts, order, np.take_along_axis(order, run_starts, axis=1), axis=1)
    return firsts, (firsts == places) & (directions != NO_SLOPE)


def _merged(branches: _Branches, blend: Residues) -> _Branches:
    """With one column for each class of parallel vectors, which two random blends reveal."""
    rank, count, _ = branches.vectors.shape
    directions = slopes(*matmul(blend, branches.vectors.reshape(rank, -1))).reshape(count, -1)
    firsts, is_leader = _classes(directions)
    targets = is_leader.cumsum(axis=1) - 1
    # The last column stays zero, for the members that the pivots span.
    width = int(targets.max()) + 2
    rows, sources = np.nonzero(is_leader)
    vectors = np.zeros((rank, count, width), np.uint64)
    vectors[:, rows, targets[rows, sources]] = branches.vectors[:, rows, sources]
    leaders = np.full((count, width), -1)
    leaders[rows, targets[rows, sources]] = branches.leaders[rows, sources]
    moves = np.where(directions == NO_SLOPE, width - 1, np.take_along_axis(targets, firsts, axis=1))
    columns = np.take_along_axis(moves.astype(branches.columns.dtype), branches.columns, axis=1)
    return _Branches(vectors, leaders, columns, branches.last_pivots)


def _last_hyperplanes_and_pivots(branches: _Branches, spanning: int) -> tuple[Mask, Mask]:
    """The members after the last that uses the last axis span one hyperplane, and are no pivots."""
    uses_last_axis = branches.vectors[-1] != 0
    is_outside = np.take_along_axis(uses_last_axis, branches.columns, axis=1)
    ends = spanning - 1 - is_outside[:, spanning - 1 :: -1].argmax(axis=1)
    is_early = (branches.leaders >= 0) & (branches.leaders <= ends[:, None])
    is_new = ~(is_early & ~uses_last_axis).any(axis=1)
    return is_outside[is_new], is_early & (branches.leaders > branches.last_pivots[:, None])


def _children(branches: _Branches, is_pivot: Mask) -> Iterator[_Branches]:
    vectors = branches.vectors
    rank, _, width = vectors.shape
    all_parents, all_places = np.nonzero(is_pivot)
    step = min(_BLOCK_ROWS, max(1, _BATCH_NUMBERS // (rank * width)))
    for start in range(0, len(all_parents), step):
        parents = all_parents[start : start + step]
        places = all_places[start : start + step]
        # Dropping the pivot's last axis keeps the staircase.
        dropped = rank - 1 - (vectors[::-1, parents, places] != 0).argmax(axis=0)
        kept = np.arange(rank - 1)[:, None]
        kept = kept + (kept >= dropped)
        pivots = times(vectors[kept, parents, places], inverses(vectors[dropped, parents, places]))
        multiples = times(pivots[:, :, None], vectors[dropped, parents])
        yield _Branches(
            vectors=minus(vectors[kept, parents], multiples),
            leaders=branches.leaders[parents],
            columns=branches.columns[parents],
            last_pivots=branches.leaders[parents, places],
        )


def _lines(branches: _Branches, spanning: int) -> Iterator[Mask]:
    """In a plane, each class of parallel members is a hyperplane."""
    directions = slopes(*branches.vectors)
    firsts, is_leader = _classes(directions)
    leaders = branches.leaders
    is_new = is_leader & (leaders > branches.last_pivots[:, None]) & (leaders < spanning)
    fruitful = np.flatnonzero(is_new.any(axis=1))
    zero_label = directions.shape[1]
    labels = np.where(directions == NO_SLOPE, zero_label, firsts)[fruitful]
    # Small labels compare several times faster.
    labels = labels.astype(np.min_scalar_type(zero_label))
    labels = np.take_along_axis(labels, branches.columns[fruitful], axis=1)
    all_parents, all_places = np.nonzero(is_new[fruitful])
    for start in range(0, len(all_parents), _BLOCK_ROWS):
        rows = labels[all_parents[start : start + _BLOCK_ROWS]]
        own_labels = all_places[start : start + _BLOCK_ROWS, None].astype(labels.dtype)
        yield (rows != own_labels) & (rows != zero_label)


def _staircase(vectors: Residues, spanning: int) -> tuple[Residues, int]:
    """The rows in a basis chosen backwards from the first `spanning` of them, and its size."""
    vectors = vectors.copy()
    rank = 0
    for row in reversed(range(spanning)):
        new_axes = np.flatnonzero(vectors[row, rank:])
        if not len(new_axes):
            continue
        axis = rank + new_axes[0]
        vectors[:, [rank, axis]] = vectors[:, [axis, rank]]
        users = np.flatnonzero(vectors[:, rank])
        weights = times(vectors[users, rank], inverses(vectors[row, rank : rank + 1]))
        axes = np.flatnonzero(vectors[row])
        cells = np.ix_(users, axes)
        vectors[cells] = minus(vectors[cells], times(weights[:, None], vectors[row, axes]))
        vectors[users, rank] = weights
        rank += 1
    return vectors, rank


def axis_components(vectors: Residues) -> list[Ints]:
    """Sets of axes that no vector joins. A hyperplane holds all but one of them whole."""
    if not vectors.size:
        return []
    uses = csr_array(vectors != 0)
    count, labels = connected_components(uses.T @ uses, directed=False)
    return [np.flatnonzero(labels == label) for label in range(count)]
