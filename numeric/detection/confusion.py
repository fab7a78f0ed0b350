"""Which junctions a leak is confused with, found quickly among very many.

Single precision halves the cost of the products here. It only ever rules pairs out, with a margin
for its rounding, and double precision has the last word.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from pipework.arrays import Floats, Ints, Mask

# Above this cosine, within about two degrees, the pairs are tested in double precision at once.
# A judgement: the narrower the angle, the more the margin widens it.
_NARROW_ANGLE_COSINE = 0.9995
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
_COSINES_AT_ONCE = 2**16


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
        cosines = self._directions[junctions] @ self._directions.take(rivals, axis=0).T
        return cosines > self._least_cosine[junctions, None]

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
        waiting = np.arange(len(junctions))
        batch_size = _FIRST_BATCH
        while len(waiting):
            untried = untried[rival_cosines[untried] >= needed_cosines[waiting].min()]
            if not len(untried):
                break
            batch = untried[:batch_size]
            untried = untried[batch_size:]
            batch_size = min(2 * batch_size, _LARGEST_BATCH)

            tested = waiting[needed_cosines[waiting] <= rival_cosines[batch].max()]
            has_rival, first_rival = self._first_confused(junctions[tested], rivals[batch])
            farthest[tested[has_rival]] = distances[batch[first_rival[has_rival]]]
            waiting = np.setdiff1d(waiting, tested[has_rival], assume_unique=True)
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

    def _first_confused(self, junctions: Ints, rivals: Ints) -> tuple[Mask, Ints]:
        """For each junction, whether it is confused with any rival, and the first one's place."""
        least_cosine = self._least_cosine[junctions]
        if least_cosine.max(initial=0.0) >= _NARROW_ANGLE_COSINE:
            return _first_true(self.is_confused(junctions, rivals))

        single = self._single_directions
        rough_cosines = single[junctions] @ single.take(rivals, axis=0).T
        lowered = (least_cosine - self._margin).astype(np.float32)
        has_rival, first_rival = _first_true(rough_cosines > lowered[:, None])

        # The margin may have let in a rival just outside the angle.
        cosines = (self._directions[junctions] * self._directions[rivals[first_rival]]).sum(axis=1)
        is_wrong = has_rival & (cosines <= least_cosine)
        if is_wrong.any():
            is_confused = self.is_confused(junctions[is_wrong], rivals)
            has_rival[is_wrong], first_rival[is_wrong] = _first_true(is_confused)
        return has_rival, first_rival


def _first_true(matrix: Mask) -> tuple[Mask, Ints]:
    """For each row, whether any entry is true, and the place of the first."""
    return np.asarray(matrix.any(axis=1)), matrix.argmax(axis=1)
