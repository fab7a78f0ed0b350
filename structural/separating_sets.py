"""Sets built to part given pairs of faults, for models whose sets are too many to list."""

import numpy as np
from numpy.random import Generator

from pipework.arrays import Floats, Ints, Mask
from structural.modular import NO_SLOPE, PRIME, Residues, matmul, modulo_row, modulo_rows, slopes
from structural.residual_sets import spanning_rows
from structural.residual_space import ResidualSpace


class SeparatingSets:
    """Builds a set by leaving out one class of equations after another, the most useful first.

    A matrix of pairs has a row and a column for each of `faults`. It is true where a set is wanted
    that holds the row's fault and not the column's. Its diagonal asks for detection alone.
    """

    def __init__(self, space: ResidualSpace, kind: str, faults: Ints, random: Generator) -> None:
        self._space = space
        self._faults = faults
        self._fault_rows = [space.fault_rows[fault] for fault in faults]
        self._first_rows = np.array([rows[0] for rows in self._fault_rows], np.intp)
        self._is_spanning = spanning_rows(space, kind)
        self._random = random
        #: How many numbers have been tested for zero, at most.
        self.zero_tests = 0
        # In a random basis, two coordinates are enough to see which vectors are parallel.
        self._parts = []
        for axes in space.parts:
            basis = random.integers(PRIME, size=(len(axes), len(axes)), dtype=np.uint64)
            self._parts.append(matmul(space.vectors[:, axes], basis))
        # An MTES also holds the equations of every residual that feels no fault.
        self._always_held: Mask = np.zeros(len(space.vectors), bool)
        if kind == "mtes":
            faulty = np.flatnonzero(space.is_faulty)
            self._always_held = np.asarray(modulo_rows(space.vectors, faulty).any(axis=1))

    def family(self, pairs: Mask) -> Mask:
        """Sets that together part all these pairs: a row each, with a column for each equation."""
        pairs = pairs.copy()
        sets = []
        while pairs.any():
            sets.append(self.one_set(pairs))
            holds = self._space.signatures(sets[-1][None, :])[0, self._faults]
            pairs[np.ix_(holds, ~holds)] = False
            pairs[holds, holds] = False
        return np.array(sets, bool).reshape(-1, len(self._always_held))

    def one_set(self, pairs: Mask) -> Mask:
        """A set that parts many of these pairs, and one for certain, so that a family ends."""
        held, shunned = divmod(int(self._random.choice(np.flatnonzero(pairs))), len(pairs))
        for kept_row in self._fault_rows[held]:
            vectors = self._parts[self._space.part_of_row[kept_row]]
            if held != shunned:
                vectors = modulo_rows(vectors, self._fault_rows[shunned])
            if vectors[kept_row].any():
                break

        gains = _Gains(pairs)
        rows = np.arange(len(vectors))
        while True:
            directions = _directions(vectors)
            self.zero_tests += vectors.size + len(vectors) ** 2
            is_alive = directions != NO_SLOPE
            rows = rows[is_alive]
            vectors = vectors[is_alive]
            _, leaders, labels = np.unique(
                directions[is_alive], return_index=True, return_inverse=True
            )
            class_of_row = np.full(len(self._always_held), -1)
            class_of_row[rows] = labels
            is_open = np.bincount(labels, self._is_spanning[rows]) > 0
            is_open[class_of_row[kept_row]] = False
            if not is_open.any():
                return (class_of_row >= 0) | self._always_held
            scores = gains.by_class(class_of_row[self._first_rows], len(leaders))
            # Scores are whole numbers, so this only breaks ties.
            scores += self._random.random(len(scores))
            vectors = modulo_row(vectors, leaders[np.argmax(np.where(is_open, scores, -np.inf))])


class _Gains:
    """How many more pairs a set would part if it also left out a class of equations."""

    def __init__(self, pairs: Mask) -> None:
        self._pairs = pairs
        self._is_out = np.zeros(len(pairs), bool)
        # Leaving out a fault parts it from those still held, and undoes its own partings.
        self._alone = pairs.sum(axis=0) - 2 * pairs.diagonal()

    def by_class(self, labels: Ints, classes: int) -> Floats:
        """`labels` gives each fault's class, or -1 if it is left out already."""
        newly_out = (labels < 0) & ~self._is_out
        self._alone -= self._pairs[newly_out].sum(axis=0) + self._pairs[:, newly_out].sum(axis=1)
        self._is_out |= newly_out
        held = np.flatnonzero(labels >= 0)
        gains = np.bincount(labels[held], self._alone[held], classes).astype(float)
        # Faults that go out together are not parted from each other.
        shared = held[np.bincount(labels[held], minlength=classes)[labels[held]] > 1]
        together = self._pairs[np.ix_(shared, shared)] & (labels[shared, None] == labels[shared])
        losses = together.sum(axis=0) - together.diagonal()
        return gains - np.bincount(labels[shared], losses, classes)


def _directions(vectors: Residues) -> Residues:
    second = vectors[:, 1] if vectors.shape[1] > 1 else np.zeros_like(vectors[:, 0])
    return slopes(vectors[:, 0], second)
