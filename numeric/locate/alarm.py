"""Is there a leak at all? The likelihood-ratio test that most methods share."""

from dataclasses import dataclass

from scipy.special import chdtrc

from numeric.detection.uncertainty import alarm_threshold, unit_rows
from numeric.locate.evidence import Evidence

# Scatter counts as wider than stated when chance would give its χ² less often than this.
# A judgement: rare enough that right assumptions are all but never overruled.
_SCATTER_SIGNIFICANCE = 1e-3
# Scatter that no leak explains lifts the threshold, by at most this factor. A judgement: a wrong
# model should not raise the alarm, but two leaks must not mask each other.
_MOST_THRESHOLD_FACTOR = 2.5


@dataclass(frozen=True)
class Alarm:
    """The likelihood-ratio test for a leak at any one junction, in standard deviations."""

    statistic: float
    threshold: float

    @property
    def raised(self) -> bool:
        return self.statistic > self.threshold


def leak_alarm(evidence: Evidence, seed: int) -> Alarm:
    """Test the mean residual along the signature of each visible junction."""
    signatures = evidence.response.leak.T[evidence.visible] @ evidence.whitening.T
    directions, _ = unit_rows(signatures)
    residual = evidence.whitened_residual
    statistic = float((directions @ residual).max(initial=0.0))
    threshold = alarm_threshold(directions, evidence.uncertainty.false_alarm_rate, seed)
    unexplained = float(residual @ residual) - statistic**2
    factor = scatter_factor(unexplained, degrees_of_freedom=len(residual) - 1)
    return Alarm(statistic, threshold * min(factor, _MOST_THRESHOLD_FACTOR))


def scatter_factor(misfit: float, degrees_of_freedom: int) -> float:
    """How many times wider than stated a χ² shows the scatter to be; 1 unless it plainly is."""
    if degrees_of_freedom > 0 and chdtrc(degrees_of_freedom, misfit) < _SCATTER_SIGNIFICANCE:
        return (misfit / degrees_of_freedom) ** 0.5
    return 1.0
