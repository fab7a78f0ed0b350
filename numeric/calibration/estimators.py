"""From one sample's residual to its level of demand, and to the heads of its unread tanks."""

import math
from collections import OrderedDict
from functools import cached_property

import numpy as np

from numeric.calibration.samples import Rows
from numeric.calibration.scatter import Scatter
from numeric.calibration.slopes import Conditions, Slopes
from pipework.arrays import Floats, Mask

# One linearisation serves total demands within about 15% of its own.
_DEMAND_BAND = 0.3
# A sample with this χ² for each row holds a fault. That is taken to be a leak of about this share
# of the demand, or offsets of so many metres.
_FAULTY_MISFIT = 30.0
_UNKNOWN_LEAK_SHARE = 0.05
_UNKNOWN_OFFSET = 1.0
# Ten pumps give a thousand combinations of states and demands. So many bytes of them are kept.
_KEPT_BYTES = 250e6


class Estimator:
    """Near one state. It keeps only those of the state's slopes that each sample needs."""

    def __init__(self, slopes: Slopes, scatter: Scatter, level_deviation: float | None) -> None:
        self.by_demand = slopes.demand
        self.by_free = slopes.free
        self._by_leak = slopes.outflow
        self._total_demand = slopes.conditions.level * slopes.conditions.unit_demands.sum()
        self._level_deviation = level_deviation
        self._covariance = scatter.of_one_sample(slopes)
        self._scatter = scatter
        #: The rows' covariance with the level that the demands' own scatter adds.
        self.with_level = scatter.covariance_with_level(slopes)
        self._by_gaps: dict[bytes, tuple[Floats, Floats]] = {}

    @property
    def trusts_patterns(self) -> bool:
        """Whether the level is held near 1, as when a fitted model predicts."""
        return self._level_deviation is not None

    @cached_property
    def _with_unknown_fault(self) -> Floats:
        """The covariance if there may be a large leak anywhere, or any pressure be far off."""
        leaks = self._by_leak * _UNKNOWN_LEAK_SHARE * self._total_demand
        offsets = np.diag(_UNKNOWN_OFFSET**2 * self._scatter.causes.rows.is_pressure)
        return self._covariance + leaks @ leaks.T / leaks.shape[1] + offsets

    def matrices(
        self, is_read: Mask, is_unread: Mask, *, has_fault: bool = False
    ) -> tuple[Floats, Floats]:
        """The gain for the free quantities, and the precision that is left. Zero where not read."""
        key = is_read.tobytes() + is_unread.tobytes() + bytes([has_fault])
        if key not in self._by_gaps:
            covariance = self._with_unknown_fault if has_fault else self._covariance
            deviations = self._scatter.causes.free_deviations(is_unread)
            if self._level_deviation is not None:
                deviations[0] = self._level_deviation
            free = self.by_free * deviations
            kept = np.ix_(is_read, is_read)
            precision = np.zeros_like(self._covariance)
            precision[kept] = inverse((covariance + free @ free.T)[kept])
            self._by_gaps[key] = (deviations[:, None] * free.T @ precision, precision)
        return self._by_gaps[key]

    def change(self, residual: Floats, level: float, is_unread: Mask) -> Floats:
        """The step in the free quantities, from a state at this level of demand."""
        is_read = ~np.isnan(residual)
        gain, precision = self.matrices(is_read, is_unread)
        to_prior = 0.0 if self._level_deviation is None else 1 - level
        by_level = self.by_free[:, 0]
        read = np.where(is_read, residual - to_prior * by_level, 0.0)
        change = gain @ read
        # The finest sensors could take a fault for a wild level of demand, so it is kept near
        # an estimate that allows for one.
        if read @ precision @ read > _FAULTY_MISFIT * len(read):
            gain, _ = self.matrices(is_read, is_unread, has_fault=True)
            cautious = gain @ read
            reach = _UNKNOWN_LEAK_SHARE * level
            gap = abs(change[0] - cautious[0])
            change = cautious + (change - cautious) * (reach / gap if gap > reach else 1.0)
        change[0] += to_prior
        return change


class Estimators:
    """One for each combination of link states and demand, made when it is first needed."""

    def __init__(self, rows: Rows, scatter: Scatter, level_deviation: float | None) -> None:
        self._rows = rows
        self._scatter = scatter
        self._level_deviation = level_deviation
        self._kept: OrderedDict[object, Estimator] = OrderedDict()

    def near(self, conditions: Conditions) -> Estimator:
        unit_total = conditions.unit_demands.sum() + 1e-9
        key = (
            conditions.solution.states.tobytes(),
            round(math.log(unit_total) / _DEMAND_BAND),
            round(math.log(conditions.level) / _DEMAND_BAND),
        )
        if key in self._kept:
            self._kept.move_to_end(key)
            return self._kept[key]
        estimator = Estimator(Slopes(conditions, self._rows), self._scatter, self._level_deviation)
        # Its matrices for different gaps take about as much again as its slopes.
        if self._kept and 2 * estimator.by_demand.nbytes * len(self._kept) > _KEPT_BYTES:
            self._kept.popitem(last=False)
        self._kept[key] = estimator
        return estimator


def inverse(covariance: Floats) -> Floats:
    """Scaled first, since metres and cubic metres a second differ by many powers of ten."""
    scale = np.sqrt(np.diag(covariance))
    outer = np.outer(scale, scale)
    return np.linalg.inv(covariance / outer + 1e-13 * np.eye(len(scale))) / outer
