"""The probability of each single-leak hypothesis, allowing that the assumptions may be off.

Half the prior weight is on the stated covariance. The rest is spread over others: all of it
larger or smaller, the noise weighed differently, with and without roughness error. So exact data
give a sharp answer, and data that fit no hypothesis well give a wide one.
"""

from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.special import erfcx, log_ndtr

from numeric.detection.response import Covariance
from numeric.detection.uncertainty import whitener
from numeric.locate.evidence import Evidence
from pipework.arrays import Floats
from pipework.model.units import LITRE

# The priors are judgements: wide enough for data from exact to badly modelled, in few terms.
_PRIOR_ON_STATED = 0.5
# Factors on the variances of the noise and of the roughness error.
_NOISE_WEIGHTS = (1 / 30, 1.0, 30.0, 900.0)
_ROUGHNESS_WEIGHTS = (0.0, 1.0)
# Factors on all standard deviations together, five to a decade.
_SCALES = np.geomspace(1e-7, 1e2, 46)
# A model that was never calibrated errs by this share in roughness and demands, and by one of
# these in its heads and its loggers' levels, in metres.
_UNCALIBRATED_SHARE = 0.3
_UNCALIBRATED_HEADS = (0.01, 0.03, 0.1, 0.3, 1.0, 3.0)
# The prior on a leak's size is a blend of exponentials, with these means as shares of the demand.
# Without it, a burst beside a reservoir would rival every small leak whose direction it shares.
_SIZE_SHARES = np.array([0.001, 0.003, 0.01, 0.03, 0.1, 0.3])
_SIZE_ODDS = np.array([1, 2, 3, 2, 1, 0.5])
_SIZE_WEIGHTS = _SIZE_ODDS / _SIZE_ODDS.sum()
# In m³/s: gives that prior a scale in a network with no demand.
_LEAST_DEMAND = LITRE

# A term is left out when its log-likelihood is this far below the best of all, which is beyond
# double precision, or this far below the best of its own hypothesis, which is under 1 in 20,000.
_NEGLIGIBLE_OVERALL = 40.0
_NEGLIGIBLE_IN_HYPOTHESIS = 10.0
# Keeps a signature of zeros from a division by zero.
_LEAST_STRENGTH = 1e-100


class _CovarianceFamily(NamedTuple):
    """One covariance at several scales, each with its prior probability."""

    whitening: Floats
    scales: Floats
    priors: Floats


class _Terms(NamedTuple):
    """A row per hypothesis, and a column per covariance."""

    #: The log of the covariance's prior times the likelihood at the best flow, of either sign.
    log_fit: Floats
    #: The residual along the hypothesis's signature, in standard deviations.
    signal: Floats
    #: The signature's length, in standard deviations per m³/s.
    strength: Floats


class Posterior:
    """Weighs hypotheses against one record's mean residual."""

    def __init__(
        self, evidence: Evidence, leaking: Covariance | None = None, *, doubts_model: bool = False
    ) -> None:
        """The scatter is that of the `leaking` state if it is given, and else the leak-free."""
        self._residual = evidence.residual
        mean_sizes = _SIZE_SHARES * max(evidence.response.total_demand, _LEAST_DEMAND)
        self._size_rates = 1 / mean_sizes
        #: For the stated covariance.
        self.whitening = whitener(leaking.total()) if leaking else evidence.whitening
        stated = _CovarianceFamily(self.whitening, np.ones(1), np.array([_PRIOR_ON_STATED]))
        self._families = [stated]
        causes = leaking or evidence.covariance
        weightings = product(_NOISE_WEIGHTS, _ROUGHNESS_WEIGHTS)
        others = [causes.total(noise=noise, roughness=roughness) for noise, roughness in weightings]
        if doubts_model:
            others += _of_uncalibrated_model(evidence)
        priors = np.full(len(_SCALES), (1 - _PRIOR_ON_STATED) / len(_SCALES) / len(others))
        self._families += [_CovarianceFamily(whitener(each), _SCALES, priors) for each in others]

    def log_evidence(self, slopes: Floats, offsets: Floats) -> Floats:
        """The log marginal likelihood of hypotheses whose effect is offset + slope · flow.

        Each is a row of `slopes` and of `offsets`.
        """
        by_family = [self._terms(family, slopes, offsets) for family in self._families]
        log_fit = np.hstack([terms.log_fit for terms in by_family])
        signal = np.hstack([terms.signal for terms in by_family])
        strength = np.hstack([terms.strength for terms in by_family])

        # The integral over sizes is at most its peak, so most terms need not be worked out.
        peaks = log_fit - np.minimum(signal, 0) ** 2 / 2
        best_peaks = peaks.max(axis=1)
        cut_offs = np.maximum(
            best_peaks - _NEGLIGIBLE_IN_HYPOTHESIS, best_peaks.max() - _NEGLIGIBLE_OVERALL
        )
        matters = peaks > cut_offs[:, None]
        log_integrals = self._log_integral_over_sizes(signal[matters], strength[matters])
        hypothesis_of_term, _ = np.nonzero(matters)
        totals = np.full(len(slopes), -np.inf)
        np.logaddexp.at(totals, hypothesis_of_term, log_fit[matters] + log_integrals)
        # Hypotheses with no term that matters still need an order.
        return np.where(np.isfinite(totals), totals, best_peaks - _NEGLIGIBLE_OVERALL)

    def _terms(self, family: _CovarianceFamily, slopes: Floats, offsets: Floats) -> _Terms:
        whitening, scales, priors = family
        signatures = slopes @ whitening.T
        residuals = (self._residual - offsets) @ whitening.T
        strength = np.maximum(np.linalg.norm(signatures, axis=1), _LEAST_STRENGTH)
        signal = np.sum(signatures * residuals, axis=1) / strength
        best_flows = signal / strength
        misfit = np.sum((residuals - signatures * best_flows[:, None]) ** 2, axis=1)
        log_normaliser = np.linalg.slogdet(whitening).logabsdet - len(whitening) * np.log(scales)
        return _Terms(
            log_fit=np.log(priors) + log_normaliser - misfit[:, None] / (2 * scales**2),
            signal=signal[:, None] / scales,
            strength=strength[:, None] / scales,
        )

    def _log_integral_over_sizes(self, signal: Floats, strength: Floats) -> Floats:
        """log ∫ prior(f) exp(-(strength · f - signal)² / 2) df, over f from zero up."""
        # A column per exponential of the prior. With each, the integrand is a shifted normal curve.
        rate = self._size_rates / strength[:, None]
        centre = signal[:, None] - rate
        # Two forms of one number, each free of cancellation on its side of zero.
        if_positive = log_ndtr(np.maximum(centre, 0)) - rate * (centre + rate / 2)
        scaled_tail = erfcx(np.maximum(-centre, 0) / np.sqrt(2)) / 2
        if_negative = np.log(scaled_tail) - signal[:, None] ** 2 / 2
        logs = np.log(rate * np.sqrt(2 * np.pi)) + np.where(centre > 0, if_positive, if_negative)
        largest = logs.max(axis=1)
        return np.asarray(largest + np.log(np.exp(logs - largest[:, None]) @ _SIZE_WEIGHTS))


def _of_uncalibrated_model(evidence: Evidence) -> list[Floats]:
    """Covariances with errors that the assumptions lack: offsets, and errors common to all."""
    response = evidence.response
    is_pressure = 1.0 * (np.arange(len(evidence.sensors)) < len(evidence.sensors.pressure))
    of_heads = np.diag(is_pressure) + np.outer(is_pressure, is_pressure)
    by_all_pipes = response.roughness.sum(axis=1)
    of_pipes = response.roughness @ response.roughness.T + np.outer(by_all_pipes, by_all_pipes)
    of_flows = _UNCALIBRATED_SHARE**2 * (
        of_pipes
        + response.demand @ response.demand.T
        + np.outer(evidence.demand_effect, evidence.demand_effect)
    )
    stated = evidence.covariance.total()
    return [stated + of_flows + metres**2 * of_heads for metres in _UNCALIBRATED_HEADS]


def probabilities(log_evidence: Floats) -> Floats:
    """Of hypotheses that were equally likely beforehand, and of which one is true."""
    weights = np.exp(log_evidence - log_evidence.max())
    return np.asarray(weights / weights.sum())
