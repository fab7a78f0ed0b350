"""How many leaks a set of sensors isolates exactly, for many sets at little cost."""

from collections.abc import Sequence
from random import Random

import numpy as np

from pipework.arrays import Floats, Ints
from structural.hydraulic import HydraulicModel, verdicts_of
from structural.modular import PRIME, Residues, matmul, random_matrix, reduced, times


class IsolableCount:
    """Sets are rows of the model's sensors. One elimination serves them all."""

    def __init__(self, model: HydraulicModel, seed: int = 0) -> None:
        self._rows = np.ascontiguousarray(model.sensor_signatures(seed).T)
        self._blend = random_matrix(2, len(self._rows), Random(seed + 1))
        self._salt = random_matrix(1, self._rows.shape[1] + 1, Random(seed + 2))[0]

    def _state(self, chosen: Sequence[int]) -> tuple[Residues, Ints, np.ndarray]:
        blended = matmul(self._blend[:, list(chosen)], self._rows[list(chosen)])
        labels = np.array(verdicts_of([""] * blended.shape[1], blended.T).labels, int)
        return blended[0], labels, (labels >= 0) & (np.bincount(labels + 1)[labels + 1] == 1)

    def figure(self, chosen: Sequence[int]) -> float:
        return float(self._state(chosen)[2].sum())

    def costs_with(self, chosen: Sequence[int], candidates: Ints) -> Floats:
        """Minus the count with each candidate added. More groups, then more seen, break ties."""
        first, labels, is_alone = self._state(chosen)
        rest, labels = np.flatnonzero(~is_alone), labels[~is_alone]
        rows = self._rows[candidates][:, rest]
        inverses = np.array([pow(x or 1, -1, PRIME) for x in first[rest].tolist()], np.uint64)
        # A group splits by the new reading's ratio to the old. Leaks first seen now form one.
        keys = reduced(times(rows, inverses) + self._salt[labels])
        keys = np.sort(np.where(labels < 0, (rows != 0).astype(np.uint64), keys), axis=1)
        is_seen, is_new = keys != 0, np.ones((len(keys), len(rest) + 1), bool)
        is_new[:, 1:-1] = keys[:, 1:] != keys[:, :-1]
        groups = is_new[:, :-1] & is_seen
        alone, scale = groups & is_new[:, 1:], len(is_alone) + 1
        ties = is_alone.sum() + groups.sum(axis=1) + (is_alone.sum() + is_seen.sum(axis=1)) / scale
        return np.asarray(-(is_alone.sum() + alone.sum(axis=1) + ties / scale), float)
