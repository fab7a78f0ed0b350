"""The leak sizes that sum up a network's smallest detectable leaks."""

import math
from typing import NamedTuple

import numpy as np

from numeric.detection.limits import largest_plausible_leak
from pipework.arrays import Floats


class NeededSizes(NamedTuple):
    """The least leaks, in m³/s, that are detected at half and at nine in ten of the junctions.

    Junctions that are cut off do not count. A size is infinite where no leak would do.
    """

    half: float
    nine_in_ten: float


def needed_sizes(min_detectable: Floats) -> NeededSizes:
    """From each junction's smallest detectable leak, which is NaN where it is cut off.

    >>> needed_sizes(np.array([3.0, 1.0, np.nan, np.inf, 2.0]))
    NeededSizes(half=2.0, nine_in_ten=inf)
    """
    ordered = np.sort(min_detectable[~np.isnan(min_detectable)])
    if not len(ordered):
        return NeededSizes(np.inf, np.inf)
    half_count = math.ceil(len(ordered) / 2)
    nine_in_ten_count = math.ceil(9 * len(ordered) / 10)
    return NeededSizes(ordered.item(half_count - 1), ordered.item(nine_in_ten_count - 1))


def overall_size(sizes: NeededSizes, total_demand: float) -> float:
    """The geometric mean of the two, by which changes are ranked. Beyond any real leak, all tie."""
    largest = largest_plausible_leak(total_demand)
    return math.sqrt(min(sizes.half, largest) * min(sizes.nine_in_ten, largest))
