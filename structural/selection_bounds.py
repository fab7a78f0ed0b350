"""How few tests could possibly do, without a list of the sets."""

import math
from itertools import count

import numpy as np

from pipework.arrays import Ints, Mask
from structural.modular import modulo_row, parallel_classes
from structural.residual_space import ResidualSpace

# A judgement: so many signatures are found in a second or two, and the programme can take them.
_MOST_SIGNATURES = 30_000
# The same for those that are not the last of their branch, each of which costs an elimination.
_MOST_ELIMINATIONS = 3000


def counting_bound(space: ResidualSpace, faults: Ints) -> int:
    """`faults` has one of each group.

    Each independent part of the model needs tests of its own. Its faults need signatures of which
    none holds another, and n tests have at most C(n, n // 2) such (Sperner, 1928).
    """
    if space.has_spread_faults:
        return len(faults).bit_length()
    rows = np.array([space.fault_rows[fault][0] for fault in faults], np.intp)
    _, sizes = np.unique(space.part_of_row[rows], return_counts=True)
    return sum(
        next(tests for tests in count(1) if math.comb(tests, tests // 2) >= size) for size in sizes
    )


def possible_signatures(space: ResidualSpace) -> Mask | None:
    """Every set of faults that some residual feels, a row each. None if they are too many.

    Any MSO set or MTES has one of them, so no family of sets does better than the best of these.
    """
    faulty = np.flatnonzero(space.is_faulty)
    vectors = space.vectors[faulty]
    everything = vectors.any(axis=1)
    found = [everything]
    stack = [(vectors, -1)]
    for _ in range(_MOST_ELIMINATIONS):
        if not stack or len(found) > _MOST_SIGNATURES:
            break
        vectors, pivot = stack.pop()
        if pivot >= 0:
            vectors = modulo_row(vectors, pivot)
        labels = parallel_classes(vectors)
        classes, leaders = np.unique(labels, return_index=True)
        # Leaving out classes in rising order reaches each signature once.
        for leader in leaders[(classes >= 0) & (leaders > pivot)].tolist():
            felt = (labels >= 0) & (labels != labels[leader])
            if felt.any():
                found.append(felt)
                if vectors.shape[1] > 2:
                    stack.append((vectors, leader))
    if stack or len(found) > _MOST_SIGNATURES:
        return None
    sets = np.zeros((len(found), len(space.vectors)), bool)
    sets[:, faulty] = found
    return space.signatures(sets)


def most_zero_tests(space: ResidualSpace) -> int:
    """How many minors the bounds, and the pairs of faults that they are for, can rest on."""
    faulty = int(space.is_faulty.sum())
    return (_MOST_ELIMINATIONS + faulty) * faulty * (faulty + space.redundancy) + space.vectors.size
