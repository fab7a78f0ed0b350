"""Which junctions a leak is confused with, found quickly among very many.

Single precision halves the cost of the products here. It only ever rules pairs out, with a margin
for its rounding, and double precision has the last word.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pipework.arrays import Floats, Ints, Mask

# Once single precision leaves more than one pair in so many in doubt, a product in double
# precision is taken to cost less than going through those pairs.
_PAIRS_PER_DOUBT = 50
# Rivals are tried in batches that double in size between these. A judgement: small batches waste
# little when a far rival is confused, and large ones spend less time in Python when none is.
_FIRST_BATCH = 256
_LARGEST_BATCH = 4096
# Once the rivals exceed one in so many junctions, a product with every junction's direction is
# taken to cost less than copying theirs out.
_JUNCTIONS_PER_COPIED_RIVAL = 3
# Judgements of speed: so many pivots share one pass over all directions, and so many cosines
# stay in the processor's cache.
_PIVOTS_AT_ONCE = 16
_COSINES_AT_ONCE = 2**17


class ConfusionTest:
    """A junction is confused with a rival when their directions' cosine exceeds its least cosine.

    `directions` holds a unit vector, or zeros, for each junction.
    """

    def __init__(self, directions: Floats, least_cosine: Floats) -> None:
        self._directions = directions
        self._single_directions = directions.astype(np.float32)
        self._least_cosine = least_cosine
        # Twice the most that rounding can move a product of two unit vectors.
        self._margin = (directions.shape[1] + 3) * float(np.finfo(np.float32).eps)

    def is_confused(self, junctions: Ints, rivals: Ints) -> Mask:
        """A row per junction and a column per rival."""
        least_cosine = self._least_cosine[junctions, None]
        single = self._single_directions
        cosines = single[junctions] @ single.take(rivals, axis=0).T
        is_confused: Mask = cosines > (least_cosine + self._margin).astype(np.float32)
        may_be = cosines > (least_cosine - self._margin).astype(np.float32)
        in_doubt = np.flatnonzero(may_be ^ is_confused)
        if _PAIRS_PER_DOUBT * len(in_doubt) > cosines.size:
            return self._directions[junctions] @ self._directions[rivals].T > least_cosine
        if len(in_doubt):
            rows, columns = np.divmod(in_doubt, len(rivals))
            exact = np.vecdot(self._directions[junctions[rows]], self._directions[rivals[columns]])
            is_confused[rows, columns] = exact > least_cosine[rows, 0]
        return is_confused

    def may_be_confused(self, groups: Sequence[Ints]) -> Iterator[Mask]:
        """For each group, a mask over all junctions that keeps those confused with any of it."""
        for first in range(0, len(groups), _PIVOTS_AT_ONCE):
            pivots = [self._pivot(group) for group in groups[first : first + _PIVOTS_AT_ONCE]]
            cosines = np.array([pivot for pivot, _ in pivots]) @ self._single_directions.T
            for row, (_, needed_cosines) in zip(cosines, pivots, strict=True):
                yield row >= needed_cosines.min()

    def confusions(self, junctions: Ints, rivals: Ints) -> tuple[Ints, Mask]:
        """The rivals that any of the junctions is confused with, and `is_confused` for those."""
        needed_cosines, rival_cosines = self._cosines_with_pivot(junctions, rivals)
        rivals = rivals[rival_cosines >= needed_cosines.min()]
        is_confused = np.empty((len(junctions), len(rivals)), bool)
        width = max(_COSINES_AT_ONCE // len(junctions), 1)
        for first in range(0, len(rivals), width):
            block = slice(first, first + width)
            is_confused[:, block] = self.is_confused(junctions, rivals[block])
        counts = is_confused.any(axis=0)
        return rivals[counts], is_confused.compress(counts, axis=1)

    def farthest_confused(self, junctions: Ints, rivals: Ints, distances: Floats) -> Floats:
        """For each junction, the largest of `distances` among the rivals that it is confused with.

        That is zero if there is none. The rivals are tried from the farthest in.
        """
        needed_cosines, rival_cosines = self._cosines_with_pivot(junctions, rivals)
        untried = np.flatnonzero(rival_cosines >= needed_cosines.min())
        untried = untried[np.argsort(-distances[untried])]

        farthest = np.zeros(len(junctions))
        is_waiting = np.ones(len(junctions), bool)
        batch_size = _FIRST_BATCH
        while len(waiting := is_waiting.nonzero()[0]):
            untried = untried[rival_cosines[untried] >= needed_cosines[waiting].min()]
            if not len(untried):
                break
            batch = untried[:batch_size]
            untried = untried[batch_size:]
            batch_size = min(2 * batch_size, _LARGEST_BATCH)

            tested = waiting[needed_cosines[waiting] <= rival_cosines[batch].max()]
            is_confused = self.is_confused(junctions[tested], rivals[batch])
            has_rival = is_confused.any(axis=1)
            farthest[tested[has_rival]] = distances[batch[is_confused.argmax(axis=1)[has_rival]]]
            is_waiting[tested[has_rival]] = False
        return farthest

    def _pivot(self, junctions: Ints) -> tuple[np.ndarray, Floats]:
        """The junctions' mean direction, and the least cosine with it that each one's rivals need.

        Angles obey the triangle inequality, so one product with this pivot rules out most rivals.
        """
        directions = self._directions[junctions]
        pivot = directions.sum(axis=0)
        pivot /= np.linalg.norm(pivot) or 1.0
        angle_of_confusion = np.arccos(np.clip(self._least_cosine[junctions], -1, 1))
        angle_to_pivot = np.arccos(np.clip(directions @ pivot, -1, 1))
        widest_angle = np.minimum(angle_of_confusion + angle_to_pivot, np.pi)
        return pivot.astype(np.float32), np.cos(widest_angle) - self._margin

    def _cosines_with_pivot(self, junctions: Ints, rivals: Ints) -> tuple[Floats, np.ndarray]:
        """The least cosine with a pivot that each junction's rivals need, and each rival's own."""
        pivot, needed_cosines = self._pivot(junctions)
        if _JUNCTIONS_PER_COPIED_RIVAL * len(rivals) > len(self._directions):
            rival_cosines = (self._single_directions @ pivot)[rivals]
        else:
            rival_cosines = self._single_directions.take(rivals, axis=0) @ pivot
        return needed_cosines, rival_cosines
