"""The one leak that best explains the readings, and the scatter that it leaves."""

from dataclasses import dataclass, replace

import numpy as np

from numeric.detection.response import Covariance
from numeric.hydraulics.leaks import Leak
from numeric.locate.evidence import Evidence
from numeric.locate.fitting import LEAST_SQUARED_LENGTH
from numeric.locate.single_leaks import SingleLeaks
from numeric.locate.sizing import Sizing
from pipework.arrays import Floats
from pipework.progress import Progress, silent


@dataclass(frozen=True, eq=False)
class BestLeak:
    """The `hypotheses` are refined, and are weighed by the scatter at this leak's state."""

    hypotheses: SingleLeaks
    leak: Leak
    sizing: Sizing


def best_leak(evidence: Evidence, progress: Progress = silent) -> BestLeak:
    """It is worked out once for each evidence."""
    if BestLeak not in evidence.memo:
        evidence.memo[BestLeak] = _best_leak(evidence, progress)
    found: BestLeak = evidence.memo[BestLeak]
    return found


def _best_leak(evidence: Evidence, progress: Progress) -> BestLeak:
    hypotheses = SingleLeaks(evidence)
    hypotheses.refine(progress)
    row = hypotheses.ranking()[0][0]
    sizing = Sizing(
        evidence,
        [hypotheses.leak(row)],
        slopes=hypotheses.slopes[[row]].T,
        unexplained=hypotheses.unexplained(row),
    )
    hypotheses.weigh_by(_for_ranking(evidence, sizing.covariance, hypotheses.slopes[row]))
    row = hypotheses.ranking()[0][0]
    sizing.judge(hypotheses.flows()[[row]], hypotheses.slopes[[row]].T, hypotheses.unexplained(row))
    return BestLeak(hypotheses, hypotheses.leak(row), sizing)


def _for_ranking(evidence: Evidence, leaking: Covariance, signature: Floats) -> Covariance:
    """Without the error that only rescales the leak's effect.

    Against a reference, all roughness error is that of the effect. Left in, it would explain the
    effect itself, and let a junction with no leak at all rival the best.
    """
    if evidence.roughness_weight:
        return leaking
    whitened = evidence.whitening @ signature
    size_per_residual = (
        whitened @ evidence.whitening / max(float(whitened @ whitened), LEAST_SQUARED_LENGTH)
    )
    across = np.eye(len(signature)) - np.outer(signature, size_per_residual)
    return replace(leaking, roughness=across @ leaking.roughness @ across.T)
