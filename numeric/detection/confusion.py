"""Which junctions a leak is confused with, found quickly among very many.

Single precision halves the cost of the products here. It only ever rules pairs out, with a margin
for its rounding, and double precision has the last word.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from pipework.arrays import Floats, Ints, Mask

# Once single precision leaves more than one pair in so many in doubt, a product in double
# precision is taken to cost less than going through those pairs.
_PAIRS_PER_DOUBT = 50
# Rivals are tried in batches that double in size between these. A judgement: small batches waste
# little when a far rival is confused, and large ones spend less time in Python when none is.
_FIRST_BATCH = 256
_LARGEST_BATCH = 4096
# Judgements of speed: so many pivots share one pass over all directions, and so many cosines
# stay in the processor's cache.
_PIVOTS_AT_ONCE = 48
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

    def candidates(self, groups: Sequence[Ints], is_rival: Mask) -> Iterator["Candidates"]:
        """For each group of junctions, the rivals that one product with a pivot leaves in doubt."""
        for first in range(0, len(groups), _PIVOTS_AT_ONCE):
            some = groups[first : first + _PIVOTS_AT_ONCE]
            pivots = [self._pivot(group) for group in some]
            table = np.array([pivot for pivot, _ in pivots]) @ self._single_directions.T
            for group, cosines, (_, needed) in zip(some, table, pivots, strict=True):
                rivals = np.flatnonzero((cosines >= needed.min()) & is_rival)
                rivals = rivals[np.argsort(-cosines[rivals])]
                counts = np.searchsorted(-cosines[rivals], -needed, side="right")
                yield Candidates(self, group, rivals, counts)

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


@dataclass(frozen=True)
class Candidates:
    """Each of the `junctions` can be confused only with the first few `rivals`: its `counts`."""

    test: ConfusionTest
    junctions: Ints
    rivals: Ints
    counts: Ints

    def of_junctions(self, rows: Ints) -> "Candidates":
        """Those of some of the junctions. Rivals that only the others need are dropped."""
        counts = self.counts[rows]
        rivals = self.rivals[: counts.max(initial=0)]
        return Candidates(self.test, self.junctions[rows], rivals, counts)

    def of_rivals(self, is_kept: Mask) -> "Candidates":
        """Those among some of the rivals. `is_kept` has an entry for each of `rivals`."""
        kept = np.flatnonzero(is_kept)
        counts = np.searchsorted(kept, self.counts)
        return Candidates(self.test, self.junctions, self.rivals[kept], counts)

    def confusions(self) -> tuple[Ints, Mask]:
        """The rivals that any of the junctions is confused with, and `is_confused` for those."""
        is_confused = np.zeros((len(self.junctions), len(self.rivals)), bool)
        first = 0
        while len(tested := np.flatnonzero(self.counts > first)):
            block = slice(first, first + max(_COSINES_AT_ONCE // len(tested), 1))
            junctions = self.junctions[tested]
            is_confused[tested, block] = self.test.is_confused(junctions, self.rivals[block])
            first = block.stop
        is_kept = is_confused.any(axis=0)
        return self.rivals[is_kept], is_confused.compress(is_kept, axis=1)

    def farthest(self, distances: Floats) -> Floats:
        """For each junction, the distance of its farthest candidate, or zero if it has none.

        `distances` has an entry per node.
        """
        return np.maximum.accumulate(np.append(0.0, distances[self.rivals]))[self.counts]

    def farthest_confused(self, distances: Floats) -> Floats:
        """The same among the rivals that it is confused with, tried from the farthest in."""
        untried = np.argsort(-distances[self.rivals])
        farthest = np.zeros(len(self.junctions))
        is_waiting = np.ones(len(self.junctions), bool)
        batch_size = _FIRST_BATCH
        while len(waiting := is_waiting.nonzero()[0]):
            untried = untried[untried < self.counts[waiting].max()]
            if not len(untried):
                break
            tested = waiting[self.counts[waiting] > untried[:batch_size].min()]
            rivals = self.rivals[untried[:batch_size]]
            untried = untried[batch_size:]
            batch_size = min(2 * batch_size, _LARGEST_BATCH)

            is_confused = self.test.is_confused(self.junctions[tested], rivals)
            has_rival = is_confused.any(axis=1)
            farthest[tested[has_rival]] = distances[rivals[is_confused.argmax(axis=1)[has_rival]]]
            is_waiting[tested[has_rival]] = False
        return farthest
