"""Which junctions a leak is confused with, found quickly among very many.

Single precision halves the cost of the products here. It only ever rules pairs out, with a margin
for its rounding, and double precision has the last word.
"""

import numpy as np

from pipework.arrays import Floats, Ints, Mask

# Margins for the rounding of a cosine in single precision, whose resolution is about 1e-7.
_PAIR_MARGIN = 1e-6
_PIVOT_MARGIN = 1e-5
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


class ConfusionTest:
    """A junction is confused with a rival when their directions' cosine exceeds its least cosine.

    `directions` holds a unit vector, or zeros, for each junction.
    """

    def __init__(self, directions: Floats, least_cosine: Floats) -> None:
        self._directions = directions
        self._single_directions = directions.astype(np.float32)
        self._least_cosine = least_cosine

    def is_confused(self, junctions: Ints, rivals: Ints) -> Mask:
        """A row per junction and a column per rival."""
        cosines = self._directions[junctions] @ self._directions.take(rivals, axis=0).T
        return cosines > self._least_cosine[junctions, None]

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

    def _cosines_with_pivot(self, junctions: Ints, rivals: Ints) -> tuple[Floats, np.ndarray]:
        """The least cosine with a pivot that each junction's rivals need, and each rival's own.

        The pivot is the junctions' mean direction. Angles obey the triangle inequality, so this
        one product rules out most rivals.
        """
        directions = self._directions[junctions]
        pivot = directions.sum(axis=0)
        pivot /= np.linalg.norm(pivot) or 1.0
        angle_of_confusion = np.arccos(np.clip(self._least_cosine[junctions], -1, 1))
        angle_to_pivot = np.arccos(np.clip(directions @ pivot, -1, 1))
        widest_angle = np.minimum(angle_of_confusion + angle_to_pivot, np.pi)
        needed_cosines = np.cos(widest_angle) - _PIVOT_MARGIN

        single_pivot = pivot.astype(np.float32)
        if _JUNCTIONS_PER_COPIED_RIVAL * len(rivals) > len(self._directions):
            rival_cosines = (self._single_directions @ single_pivot)[rivals]
        else:
            rival_cosines = self._single_directions.take(rivals, axis=0) @ single_pivot
        return needed_cosines, rival_cosines

    def _first_confused(self, junctions: Ints, rivals: Ints) -> tuple[Mask, Ints]:
        """For each junction, whether it is confused with any rival, and the first one's place."""
        least_cosine = self._least_cosine[junctions]
        if least_cosine.max(initial=0.0) >= _NARROW_ANGLE_COSINE:
            return _first_true(self.is_confused(junctions, rivals))

        single = self._single_directions
        rough_cosines = single[junctions] @ single.take(rivals, axis=0).T
        lowered = (least_cosine - _PAIR_MARGIN).astype(np.float32)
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
