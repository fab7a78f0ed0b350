"""What explains the readings: nothing amiss, a leak, a faulty sensor, or none of these."""

from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logsumexp, ndtri

from numeric.detection.uncertainty import unit_rows, whitener
from numeric.hydraulics.leaks import Leak
from numeric.locate.alarm import SIGNIFICANCE, Alarm, leak_alarm, scatter_factor
from numeric.locate.errors import SensorOffset
from numeric.locate.evidence import Evidence
from numeric.locate.explanation import BestLeak, best_leak
from numeric.locate.fitting import by_misfit, fit_leaks
from numeric.locate.leak_sets import linear_leak_sets, representatives
from numeric.locate.posterior import Posterior
from numeric.locate.sizing import Sizing
from pipework.arrays import Floats
from pipework.model.units import LITRE
from pipework.progress import Progress, silent

# Beside a leak, the prior odds of a fault in some sensor. A judgement, as in `monitor`.
_SENSOR_ODDS = 0.3
# An offset overrules a raised alarm above the first probability, and is mentioned above the second.
# Judgements: a leak that is sent away costs more than a logger that is checked in vain.
_SURE = 0.9
_POSSIBLE = 0.2
# An offset's prior is that of a leak, with this many metres in place of the demand.
_OFFSET_SCALE = 10.0
# A χ² that is larger by this is a likelihood 150 times smaller: no rival.
_DECISIVE_MISFIT = 10.0
# Before the model is blamed, up to so many leaks at once are tried, in the best so many sets.
_MOST_LEAKS = 3
_SETS_TRIED = 4
# One leak and one offset take two sizes and two places, which fit any fewer sensors than this.
_FEWEST_FOR_BOTH = 4


@dataclass(frozen=True)
class Verdict:
    """`detected` means evidence of a leak, which a raised `alarm` alone is not."""

    alarm: Alarm
    detected: bool
    #: The sensor that is at fault, with or without a leak.
    offset: SensorOffset | None = None
    #: One that explains the readings about as well as the detected leak does.
    rival: SensorOffset | None = None
    #: A leak that explains the readings about as well as the `offset` alone does.
    rival_leak: Leak | None = None
    #: How many times the allowed scatter is left, if no leaks and no offset explain the readings.
    excess_scatter: float | None = None


def verdict_on(evidence: Evidence, seed: int, progress: Progress = silent) -> Verdict:
    """It is worked out once for each evidence and seed."""
    key = (Verdict, seed)
    if key not in evidence.memo:
        evidence.memo[key] = _verdict(evidence, leak_alarm(evidence, seed), progress)
    found: Verdict = evidence.memo[key]
    return found


def _verdict(evidence: Evidence, alarm: Alarm, progress: Progress) -> Verdict:
    count = len(evidence.sensors)
    # The linear model settles the usual cases, and costs no hydraulic solution.
    signatures = evidence.response.leak.T[evidence.visible]
    linear = _Rivals(evidence.whitening, signatures, evidence.residual[None], evidence.residual)
    if alarm.raised:
        has_rival = linear.needs_both or linear.of_offset < linear.of_leak + _DECISIVE_MISFIT
        if _fits(linear.of_leak, count - 1) and not has_rival:
            return Verdict(alarm, detected=True)
    elif _fits(evidence.leak_free_misfit, count) and not linear.has_odd_sensor:
        return Verdict(alarm, detected=False)
    return _examined(evidence, alarm, linear, best_leak(evidence, progress))


def _examined(evidence: Evidence, alarm: Alarm, linear: "_Rivals", best: BestLeak) -> Verdict:
    """Try the explanations from the simplest on, on the nonlinear model."""
    count = len(evidence.sensors)
    rival = None
    if linear.has_odd_sensor and _fits(linear.of_offset, count - 1):
        offset = _lone_offset(evidence, linear, best)
        if offset.probability > (_SURE if alarm.raised else 0.5):
            is_rival = best.sizing.misfit < linear.of_offset + _DECISIVE_MISFIT
            rival_leak = best.leak if is_rival and best.leak.flow > 0 else None
            return Verdict(alarm, detected=False, offset=offset, rival_leak=rival_leak)
        if offset.probability > _POSSIBLE and alarm.raised:
            rival = offset

    hypotheses = best.hypotheses
    whitening = whitener(best.sizing.covariance.total())
    residuals = evidence.residual - hypotheses.offsets
    leaking = _Rivals(whitening, hypotheses.slopes, residuals, evidence.residual)
    fits = alarm.raised and _fits(best.sizing.misfit, count - 1)
    if fits and not leaking.needs_both:
        return Verdict(alarm, detected=True, rival=rival)
    of_pair = _misfit_of_leaks(evidence, 2) if alarm.raised else np.inf
    both_fit = leaking.needs_both and _fits(leaking.of_both, count - 2)
    if both_fit and leaking.of_both < of_pair:
        return Verdict(alarm, detected=alarm.raised, offset=leaking.offset_beside_leak)
    if fits or _fits(of_pair, count - 2):
        return Verdict(alarm, detected=True, rival=rival)
    most_leaks = max(min(_MOST_LEAKS, count - 2), evidence.leaks_sought)
    for leaks in range(3, most_leaks + 1 if alarm.raised else 0):
        if _fits(_misfit_of_leaks(evidence, leaks), count - leaks):
            return Verdict(alarm, detected=True)
    if not alarm.raised and _fits(evidence.leak_free_misfit, count):
        return Verdict(alarm, detected=False)
    detected = alarm.raised and _stands_out(evidence, best)
    misfit = best.sizing.misfit if detected else evidence.leak_free_misfit
    excess = (misfit / max(count - detected, 1)) ** 0.5
    return Verdict(alarm, detected=detected, excess_scatter=excess)


class _Rivals:
    """The least χ² that is left by a leak, by one sensor's offset, and by both together.

    Each leak has a row of `slopes`, and one of `residuals` that its flow is to explain.
    """

    def __init__(
        self, whitening: Floats, slopes: Floats, residuals: Floats, leak_free: Floats
    ) -> None:
        sensors, lengths = unit_rows(whitening.T)
        # Some sensor stands out by this many deviations no more often than the significance.
        limit = -ndtri(SIGNIFICANCE / 2 / len(sensors))
        whitened = whitening @ leak_free
        signals = sensors @ whitened
        self.row = int(np.argmax(np.abs(signals)))
        self.offset = float(signals[self.row] / lengths[self.row])
        self.of_offset = float(whitened @ whitened - signals[self.row] ** 2)
        # A sensor is odd only beside others.
        self.has_odd_sensor = len(sensors) > 1 and bool(abs(signals[self.row]) > limit)

        leaks, _ = unit_rows(slopes @ whitening.T)
        targets = np.broadcast_to(residuals @ whitening.T, leaks.shape)
        along_leaks = np.sum(leaks * targets, axis=1)
        totals = np.sum(targets**2, axis=1)
        self.of_leak = float(np.min(totals - np.maximum(along_leaks, 0) ** 2, initial=np.inf))

        cosines = leaks @ sensors.T
        sines_squared = np.maximum(1 - cosines**2, 1e-9)
        offsets = (targets @ sensors.T - cosines * along_leaks[:, None]) / sines_squared
        misfits = (totals - along_leaks**2)[:, None] - offsets**2 * sines_squared
        # A leak that would have to take water in is none.
        misfits[along_leaks[:, None] < offsets * cosines] = np.inf
        self.of_both = float(np.min(misfits, initial=np.inf))
        gain = self.of_leak - self.of_both
        self.needs_both = len(sensors) >= _FEWEST_FOR_BOTH and gain > limit**2
        self.offset_beside_leak = None
        if self.needs_both:
            leak, row = np.unravel_index(np.argmin(misfits), misfits.shape)
            by_sensor = misfits.min(axis=0)
            probability = 1 / np.sum(np.exp((self.of_both - by_sensor) / 2))
            size = offsets[leak, row] / lengths[row]
            self.offset_beside_leak = SensorOffset(int(row), float(size), float(probability))


def _lone_offset(evidence: Evidence, linear: _Rivals, best: BestLeak) -> SensorOffset:
    """The best offset, with the probability that a sensor is at fault and not a leak."""
    demand = max(evidence.response.total_demand, LITRE)
    is_pressure = np.arange(len(evidence.sensors)) < len(evidence.sensors.pressure)
    per_flow = np.diag(np.where(is_pressure, _OFFSET_SCALE / demand, 1.0))
    slopes = np.vstack([per_flow, -per_flow])
    posterior = Posterior(evidence)
    of_sensors = _log_mean(posterior.log_evidence(slopes, np.zeros_like(slopes)))
    of_leaks = _log_mean(posterior.log_evidence(best.hypotheses.slopes, best.hypotheses.offsets))
    log_factor = of_sensors - of_leaks
    if best.leak.flow > demand:
        # The prior all but rules out such a burst, which is no reason to send it away.
        log_factor = min(log_factor, (best.sizing.misfit - linear.of_offset) / 2)
    probability = expit(log_factor + np.log(_SENSOR_ODDS))
    return SensorOffset(linear.row, linear.offset, float(probability))


def _misfit_of_leaks(evidence: Evidence, count: int) -> float:
    """The χ² that so many leaks leave, after a short search."""
    junctions = representatives(evidence)
    if count > min(len(junctions), len(evidence.sensors)):
        return np.inf
    signatures = evidence.whitening @ evidence.response.leak[:, junctions]
    sets = linear_leak_sets(signatures, evidence.whitened_residual, count)[:_SETS_TRIED]
    fits = by_misfit(fit_leaks(evidence, junctions[list(each)].tolist()) for each in sets)
    if not fits:
        return np.inf
    fit = fits[0]
    ids = [evidence.network.junction_ids[junction] for junction in fit.junctions]
    leaks = [Leak(id, flow) for id, flow in zip(ids, fit.flows.tolist(), strict=True)]
    unexplained = evidence.residual - fit.effect
    return Sizing(evidence, leaks, slopes=fit.slopes, unexplained=unexplained).misfit


def _stands_out(evidence: Evidence, best: BestLeak) -> bool:
    """Whether a leak is still needed when the model may be as wrong as an uncalibrated one.

    With no leak, and errors of such kinds, the Bayes factor exceeds 1 / rate at most at that rate.
    """
    posterior = Posterior(evidence, doubts_model=True)
    hypotheses = best.hypotheses
    nothing = np.zeros((1, len(evidence.sensors)))
    log_factor = _log_mean(posterior.log_evidence(hypotheses.slopes, hypotheses.offsets))
    log_factor -= posterior.log_evidence(nothing, nothing).item()
    return bool(log_factor > -np.log(evidence.uncertainty.false_alarm_rate))


def _fits(misfit: float, degrees_of_freedom: int) -> bool:
    """Sizes cannot be negative, so an explanation can fail even with no freedom left."""
    return scatter_factor(misfit, max(degrees_of_freedom, 1)) == 1


def _log_mean(logarithms: Floats) -> float:
    return float(logsumexp(logarithms) - np.log(len(logarithms)))
