"""Which junctions no readings of a record can tell apart."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from numeric.hydraulics.solution import Solution
from pipework import Network, OperatingPoint, Sensors
from pipework.arrays import Ints
from structural import HydraulicModel

# Groups are worked out under so many of the record's commonest patterns of link states.
# A judgement: each further pattern may part a group, but costs an exact rank analysis.
_MOST_STATE_PATTERNS = 3


def group_labels(network: Network, sensors: Sensors, solutions: Sequence[Solution]) -> Ints:
    """A label per junction, shared by those that look alike in all of these states."""
    points = _commonest_states(solutions)
    labels = np.full((len(points), len(network.junctions)), -1)
    for row, point in enumerate(points):
        model = HydraulicModel(network, sensors, point)
        labels[row, model.junctions] = model.exact_verdicts().labels
    # Nothing is known of a junction that only a rarer pattern shows, so it stands alone.
    unseen = np.flatnonzero((labels < 0).all(axis=0))
    labels[0, unseen] = -2 - unseen
    # Two junctions share a label only if they do under every pattern.
    _, combined = np.unique(labels, axis=1, return_inverse=True)
    return combined.ravel()


def _commonest_states(solutions: Sequence[Solution]) -> list[OperatingPoint]:
    """An operating point for each of the commonest patterns of link states."""
    points = {}
    frequency = Counter[bytes]()
    for solution in solutions:
        pattern = solution.states.tobytes()
        points[pattern] = replace(solution.point, states=solution.states)
        frequency[pattern] += 1
    return [points[pattern] for pattern, _ in frequency.most_common(_MOST_STATE_PATTERNS)]
