"""What a tank's gauge says between two samples, and near its limits."""

import numpy as np

from numeric.calibration.estimators import Estimator
from numeric.calibration.samples import Rows
from numeric.calibration.scatter import Causes
from numeric.calibration.slopes import Conditions
from numeric.hydraulics.solution import Solution
from pipework import Network, Tank
from pipework.arrays import Floats

# The share of the earlier sample's flow in the flow between two samples. It is a half where flows
# change smoothly, and 1 where they hold until the next sample, as a simulator's do.
_EARLIER_SHARE = 0.75
# A tank that reads within so many metres of a limit may be at it: a few times a gauge's noise.
_LIMIT_MARGIN = 0.05


class TankLimits:
    """Arrays run over the sources, and hold heads."""

    def __init__(self, network: Network, causes: Causes) -> None:
        sources = network.sources
        self.is_tank = np.array([isinstance(source, Tank) for source in sources])
        self.lowest = np.array([s.elevation + getattr(s, "min_level", 0) for s in sources])
        self.highest = np.array([s.elevation + getattr(s, "max_level", 0) for s in sources])
        self._gauged = np.array(causes.rows.tanks, np.intp) - len(network.junctions)
        self._flows_per_level = causes.flows_per_level[causes.rows.is_tank]

    def held_heads(self, solution: Solution, read_heads: Floats) -> Floats | None:
        """The heads, if a tank must be put at the limit that it is near and would soon reach.

        A full tank takes no water, however its gauge's noise falls.
        """
        sources = self._gauged
        if not len(sources):
            return None
        rises = solution.source_inflows[sources] / self._flows_per_level
        limits = np.where(rises > 0, self.highest[sources], self.lowest[sources])
        gaps = (limits - read_heads[sources]) * np.sign(rises)
        is_held = (gaps > 0) & (gaps < np.minimum(np.abs(rises), _LIMIT_MARGIN))
        if not is_held.any():
            return None
        heads = read_heads.copy()
        heads[sources[is_held]] = limits[is_held]
        return heads

    def is_any_held(self, solution: Solution, read_heads: Floats) -> bool:
        """Whether a tank was put at a limit that its gauge had not reached."""
        if not len(self._gauged):
            return False
        heads = solution.point.source_heads
        is_full = (heads >= self.highest) & (read_heads < heads)
        is_empty = (heads <= self.lowest) & (read_heads > heads)
        return bool((is_full | is_empty)[self._gauged].any())


def has_switched(then: Conditions, now: Conditions) -> bool:
    return then.solution.states.tobytes() != now.solution.states.tobytes()


def lag_by_level(rows: Rows, then: Conditions, now: Conditions, estimator: Estimator) -> Floats:
    """By tank: the level of demand's part in its mean inflow since `then`, less that `now`."""
    # A step in a pattern that is trusted is known beforehand, and must not pass for the level's.
    earlier = now.unit_demands if estimator.trusts_patterns else then.unit_demands
    following = then.level * earlier - now.level * now.unit_demands
    return _EARLIER_SHARE * estimator.by_demand[rows.is_tank] @ following


def lag_by_others(
    rows: Rows, then: Conditions | None, now: Conditions, estimator: Estimator
) -> Floats:
    """The rest of that difference. NaN if a link switched, at a time that is not known."""
    if then is None or has_switched(then, now):
        return np.full(len(rows.tanks), np.nan)
    earlier = rows.read(then.solution.heads, then.solution.flows)
    change = earlier - rows.read(now.solution.heads, now.solution.flows)
    return _EARLIER_SHARE * change[rows.is_tank] - lag_by_level(rows, then, now, estimator)
