"""How sure a leak's size is.

A leak changes the flows, and with them what errors in demand and roughness do to the readings.
So sizes are judged by the scatter at the leaking state, though the alarm is set by the sound one.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import ndtri

from numeric.detection.uncertainty import whitener
from numeric.hydraulics.leaks import Leak
from numeric.locate.evidence import Evidence
from numeric.locate.finding import excess_scatter
from pipework import NoSolutionError
from pipework.arrays import Floats


class Sizing:
    """`slopes` has a column per leak of the best answer, and `left` is what it leaves over."""

    def __init__(
        self, evidence: Evidence, leaks: Sequence[Leak], slopes: Floats, left: Floats
    ) -> None:
        self._evidence = evidence
        try:
            self._covariance = evidence.coarse(4).covariance_with(leaks)
        except NoSolutionError:
            self._covariance = evidence.covariance.total(roughness=evidence.roughness_weight)
        whitening = whitener(self._covariance)
        columns, rest = whitening @ slopes, whitening @ left
        self.misfit = float(np.sum((rest - columns @ np.linalg.lstsq(columns, rest)[0]) ** 2))
        self.stretch = excess_scatter(self.misfit, len(left) - len(leaks))

    def intervals(self, flows: Floats, slopes: Floats) -> list[tuple[float, float]]:
        """For leaks that were fitted together, with a column of `slopes` each."""
        evidence = self._evidence
        estimator = np.linalg.pinv(evidence.whitening @ slopes, 1e-14) @ evidence.whitening
        deviations = np.sqrt(np.abs(np.sum(estimator @ self._covariance * estimator, axis=1)))
        margins = self.stretch * deviations * ndtri((1 + evidence.uncertainty.confidence) / 2)
        return list(
            zip(np.maximum(flows - margins, 0).tolist(), (flows + margins).tolist(), strict=True)
        )

    @property
    def warnings(self) -> list[str]:
        message = (
            f"The best answer leaves {self.stretch:.1f} times the scatter that the assumptions "
            "allow. They may be too tight, or there may be another leak (--leaks) "
            "or a faulty sensor."
        )
        return [message] if self.stretch > 1 else []
