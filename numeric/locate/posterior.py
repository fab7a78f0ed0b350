"""The probability of each single-leak hypothesis, allowing that the assumptions may be off.

Half the prior weight is on the stated covariance. The rest is spread over others: all of it
larger or smaller, the noise weighed differently, with and without roughness error. So exact data
give a sharp answer, and data that fit no hypothesis well give a wide one.
"""

from itertools import product

import numpy as np
from scipy.special import erfcx, log_ndtr

from numeric.detection.uncertainty import whitener
from numeric.locate.evidence import Evidence
from pipework.arrays import Floats
from pipework.model.units import LITRE

_NOISE_WEIGHTS, _ROUGHNESS_WEIGHTS = (1 / 30, 1.0, 30.0, 900.0), (0.0, 1.0)
_SCALES = np.geomspace(1e-7, 1e2, 46)
# The prior on a leak's size is a blend of exponentials, with these means as shares of the demand.
# Without it, a burst beside a reservoir would rival every small leak whose direction it shares.
_SIZE_SHARES = np.array([0.001, 0.003, 0.01, 0.03, 0.1, 0.3])
_SIZE_WEIGHTS = np.array([1, 2, 3, 2, 1, 0.5]) / 9.5
# Terms this far below the best, in log-likelihood, cannot matter.
_NEGLIGIBLE = 40.0


class Posterior:
    def __init__(self, evidence: Evidence) -> None:
        self._residual = evidence.residual
        self._rates = 1 / (_SIZE_SHARES * max(evidence.response.total_demand, LITRE))
        variants = list(product(_NOISE_WEIGHTS, _ROUGHNESS_WEIGHTS))
        spread = np.full(len(_SCALES), 0.5 / len(_SCALES) / len(variants))
        self._variants = [(evidence.whitening, np.ones(1), np.array([0.5]))]
        self._variants += [
            (whitener(evidence.covariance.total(*v)), _SCALES, spread) for v in variants
        ]

    def log_evidence(self, slopes: Floats, offsets: Floats) -> Floats:
        """For hypotheses whose effect is offset + slope · flow, a row each."""
        fits, alongs, strengths = [], [], []
        for whitening, scales, weights in self._variants:
            column, rest = slopes @ whitening.T, (self._residual - offsets) @ whitening.T
            strength = np.maximum(np.linalg.norm(column, axis=1), 1e-100)
            along = np.sum(column * rest, axis=1) / strength
            misfit = np.sum((rest - column * (along / strength)[:, None]) ** 2, axis=1)
            volume = np.linalg.slogdet(whitening)[1] - len(whitening) * np.log(scales)
            fits.append(np.log(weights) + volume - misfit[:, None] / (2 * scales**2))
            alongs.append(along[:, None] / scales)
            strengths.append(strength[:, None] / scales)
        fit, along, strength = map(np.hstack, (fits, alongs, strengths))
        # The integral over sizes is at most its peak, so most terms need not be worked out.
        peak = fit - np.minimum(along, 0) ** 2 / 2
        best = peak.max(axis=1)
        matters = peak > np.maximum(best - _NEGLIGIBLE / 4, best.max() - _NEGLIGIBLE)[:, None]
        terms = fit[matters] + self._over_sizes(along[matters], strength[matters])
        total = np.full(len(slopes), -np.inf)
        np.logaddexp.at(total, np.nonzero(matters)[0], terms)
        # Hopeless hypotheses still need an order.
        return np.where(np.isfinite(total), total, best - _NEGLIGIBLE)

    def _over_sizes(self, along: Floats, strength: Floats) -> Floats:
        """log ∫ prior(f) exp(-(strength · f - along)² / 2) df, over f from zero up."""
        rate = self._rates / strength[:, None]
        shifted = along[:, None] - rate
        # Two forms of one number, each free of cancellation on its side.
        ahead = log_ndtr(np.maximum(shifted, 0)) - rate * (shifted + rate / 2)
        behind = np.log(erfcx(np.maximum(-shifted, 0) / np.sqrt(2)) / 2) - along[:, None] ** 2 / 2
        terms = np.log(rate * np.sqrt(2 * np.pi)) + np.where(shifted > 0, ahead, behind)
        peak = terms.max(axis=1)
        return np.asarray(peak + np.log(np.exp(terms - peak[:, None]) @ _SIZE_WEIGHTS))


def probabilities(log_evidence: Floats) -> Floats:
    weights = np.exp(log_evidence - log_evidence.max())
    return np.asarray(weights / weights.sum())
