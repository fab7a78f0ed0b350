"""How sure a leak's size is.

A leak changes the flows, and with them what errors in demand and roughness do to the readings.
So sizes are judged by the scatter at the leaking state, though the alarm is set by the leak-free.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from numeric.detection.uncertainty import whitener
from numeric.hydraulics.leaks import Leak
from numeric.locate.alarm import scatter_factor
from numeric.locate.evidence import Evidence
from numeric.locate.fitting import nonnegative_fit
from pipework import NoSolutionError
from pipework.arrays import Floats
from pipework.notices import Notice

# The leaking state's scatter is taken over so many strata. A judgement: an interval's width needs
# less accuracy than its centre, and each stratum costs hydraulic solutions.
_STRATA = 4
# Only a singular value lost in rounding is dropped: leaks that are hard to part get wide intervals.
_RANK_TOLERANCE = 1e-14


@dataclass(frozen=True)
class ExcessScatter(Notice):
    """The best answer leaves `factor` times the scatter that the assumptions allow."""

    factor: float


class Sizing:
    """The scatter about the best answer, which is `leaks`.

    `slopes` has a column per leak, and `unexplained` is the mean residual less their effect.
    """

    def __init__(
        self, evidence: Evidence, leaks: Sequence[Leak], *, slopes: Floats, unexplained: Floats
    ) -> None:
        self._evidence = evidence
        try:
            self.covariance = evidence.covariance_with(leaks, _STRATA)
        except NoSolutionError:
            roughness = evidence.roughness_weight * evidence.covariance.roughness
            self.covariance = replace(evidence.covariance, roughness=roughness)
        self.judge(np.array([leak.flow for leak in leaks]), slopes, unexplained)

    def judge(self, flows: Floats, slopes: Floats, unexplained: Floats) -> None:
        """Take an answer that is near enough to the first to share its covariance."""
        whitening = whitener(self.covariance.total())
        signatures = whitening @ slopes
        target = whitening @ (unexplained + slopes @ flows)
        # Under this covariance, slightly different sizes fit best. An inflow is no leak.
        fitted = signatures @ nonnegative_fit(signatures, target)
        self.misfit = float(np.sum((target - fitted) ** 2))
        self.scatter_factor = scatter_factor(self.misfit, len(unexplained) - slopes.shape[1])

    def intervals(self, flows: Floats, slopes: Floats) -> list[tuple[float, float]]:
        """Confidence intervals of leaks that were fitted together, with a column of slopes each."""
        whitening = self._evidence.whitening
        estimator = np.linalg.pinv(whitening @ slopes, rcond=_RANK_TOLERANCE) @ whitening
        variances = np.sum((estimator @ self.covariance.total()) * estimator, axis=1)
        two_sided_quantile = ndtri((1 + self._evidence.uncertainty.confidence) / 2)
        margins = self.scatter_factor * np.sqrt(np.abs(variances)) * two_sided_quantile
        lowest = np.maximum(flows - margins, 0)
        highest = flows + margins
        return list(zip(lowest.tolist(), highest.tolist(), strict=True))

    @property
    def notices(self) -> list[Notice]:
        return [ExcessScatter(self.scatter_factor)] if self.scatter_factor > 1 else []
