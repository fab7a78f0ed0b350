"""Whether the readings need as many leaks as were looked for.

A spare leak always fits some of the noise, so a method that is asked for two finds two.
"""

from dataclasses import replace

import numpy as np
from scipy.special import chdtri

from numeric.locate.alarm import scatter_factor
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Finding, candidate
from numeric.locate.fitting import Fit, fit_leaks
from numeric.locate.leak_sets import ROUNDING_SHARE, best_leak_sets
from numeric.locate.verdict import verdict_on
from pipework.progress import silent

# The scatter that a fit leaves is taken at its upper bound of this confidence, since a few spare
# sensors can agree by chance.
_SCATTER_CONFIDENCE = 0.99


def with_fewer_leaks(evidence: Evidence, finding: Finding, seed: int) -> Finding:
    """With `fewer_leaks` set, if a smaller set explains the readings about as well as its own."""
    if not finding.detected or len(finding.leaks) < 2:
        return finding
    fit = fit_leaks(evidence, [evidence.network.node_index(leak.node) for leak in finding.leaks])
    if fit is None:
        return finding
    # A further leak must stand out from what the others leave, as far as the first must.
    threshold = verdict_on(evidence, seed).alarm.threshold
    most_misfit = fit.misfit + _variance_left(evidence, fit) * threshold**2
    for count in reversed(range(1, len(finding.leaks))):
        fits = best_leak_sets(evidence, count, silent)
        if not fits or fits[0].misfit > most_misfit:
            break
        best = fits[0]
        gain = (evidence.leak_free_misfit - best.misfit) / 2
        leaks = [
            candidate(evidence, best.junctions[place], gain, best.flows[place])
            for place in np.argsort(-best.flows)
        ]
        finding = replace(finding, fewer_leaks=leaks)
    return finding


def _variance_left(evidence: Evidence, fit: Fit) -> float:
    """Over the one allowed for. Exact readings leave none, and so show the least of leaks."""
    freedom = len(evidence.sensors) - len(fit.junctions)
    if freedom < 1:
        return 1.0
    misfit = fit.misfit + ROUNDING_SHARE * evidence.leak_free_misfit
    bound = misfit / float(chdtri(freedom, _SCATTER_CONFIDENCE))
    return min(bound, scatter_factor(fit.misfit, freedom) ** 2)
