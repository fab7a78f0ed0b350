"""The errors of a record's mean residual, as a reference or a saved calibration shows them."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from numeric.calibration.learnt import LearntErrors
from numeric.calibration.parameters import PARTS_OF_DAY, Family
from numeric.calibration.persistence import Mean, variances_of_means
from numeric.calibration.samples import SAMPLE_SECONDS
from numeric.calibration.strata import stratify
from numeric.calibration.track import LEAST_SHARE_OF_FIT, NOISE_RULES, Track, filled, fitted_series
from numeric.detection.study import Span, Study
from numeric.locate.errors import Learnt
from numeric.locate.evidence import Evidence
from numeric.locate.lesson import Lesson
from numeric.locate.levels import column_means
from pipework.arrays import Floats, Ints
from pipework.model.units import HOUR

_MOST_STRATA = 24
# A wider learnt error is that of a few pipes, such as one with a throttled valve. A judgement.
_MOST_ROUGHNESS_ERROR = 0.2
# Directions are of three kinds by their variance over the noise's: noise rules below the first
# figure, and the demands above the second. The two fade differently.
_KIND_LIMITS = (NOISE_RULES, 20.0)
# The scatter between the two records serves where its variance is this many times less than that
# about the model. A judgement: the lesser of two like estimates would be too small on average.
_PLAINLY_LESS = 2.0
# A record may outlast its reference by so many seconds, and hardly use any of it twice.
_OVERHANG = 3 * HOUR
# Beforehand, one day's demand is taken to differ from another's by this share. A judgement, which
# matters only where the demand hardly varies within the record.
_LEVEL_CHANGE = 0.2


def from_calibration(errors: LearntErrors, evidence: Evidence) -> Learnt:
    """For readings that it has corrected, against its fitted model."""
    study = Study(
        network=evidence.network,
        sensors=evidence.sensors,
        span=Span(
            evidence.points, samples=1 + int(np.ptp(evidence.readings.times)) // _step(evidence)
        ),
        uncertainty=errors.uncertainty(),
        leak_size=0.0,
    )
    # A sensor that was not calibrated has the stated noise.
    stated = evidence.uncertainty
    noises = {name: getattr(stated, name) for name in ("pressure_noise", "flow_noise_share")}
    study = replace(study, uncertainty=replace(study.uncertainty, **noises))
    shares = evidence.states.weights.mean(axis=1)
    covariance = errors.covariance(study, evidence.solutions, shares)
    one_sample = replace(study, span=Span(evidence.points, samples=1))
    by_gaps = _by_gaps(evidence)
    return Learnt(
        noise=covariance.noise * by_gaps,
        demand=covariance.demand * by_gaps + covariance.roughness,
        roughness=Family.PIPE.first_guess,
        of_one_sample=errors.covariance(one_sample, evidence.solutions, shares).total(),
    )


def _step(evidence: Evidence) -> int:
    """A calibration's scatter is that of half-hourly means, so closer samples count as one."""
    steps = np.diff(evidence.readings.times)
    return max(int(np.median(steps)), SAMPLE_SECONDS) if len(steps) else SAMPLE_SECONDS


def from_reference(lesson: Lesson, evidence: Evidence) -> Learnt:
    """For residuals that are taken against the lesson's reference."""
    record = lesson.record_track
    reference = lesson.reference_track
    differences = record.residuals - lesson.at_record(reference.residuals)
    # How much each sample of the reference counts in the mean that the record is compared with.
    shares = column_means(lesson.at_record(np.eye(len(reference.samples))))
    of_record = Mean.plain(lesson.record_samples.times)
    scatter = _Scatter(lesson)
    noise, demand = scatter.of_difference(
        differences, of_record, Mean(shares, reference.samples.times)
    )

    by_level = evidence.demand_effect
    loads = lesson.at_record(reference.loads[:, None])
    level_changes = (record.loads[:, None] - loads) / (column_means(loads).item() or np.inf)
    level_change = column_means(level_changes).item()
    # Tracking also explains some of the residual by tanks that were not read, by links that
    # switched at other times, and by the curvature of the demand's effect. None shows a leak.
    explained = evidence.residual - column_means(differences) - by_level * level_change
    by_gaps = _by_gaps(evidence)
    demand = demand * by_gaps + np.outer(explained, explained) + _error_of_fit(lesson, shares)
    demand += _level_variance(lesson, level_changes, of_record) * np.outer(by_level, by_level)
    return Learnt(
        noise=noise * by_gaps,
        demand=demand,
        roughness=min(lesson.fit.widths[Family.PIPE], _MOST_ROUGHNESS_ERROR),
        level_change=level_change,
    )


def _by_gaps(evidence: Evidence) -> Floats:
    """Factors on a covariance, since a sensor with gaps has a less certain mean."""
    factors = np.sqrt(evidence.counts.max() / evidence.counts)
    return np.outer(factors, factors)


class _Scatter:
    """The fit gives the directions in which samples scatter independently.

    Its strata are too short to show slow errors, so each direction's size and fading are learnt.
    """

    def __init__(self, lesson: Lesson) -> None:
        self._lesson = lesson
        fit = lesson.fit
        count = len(lesson.readings.sensors)
        weights = [len(stratum.numbers) for stratum in fit.strata]
        noises = [fit.scatter.noise_at(stratum.slopes)[:count] for stratum in fit.strata]
        noise = np.average(noises, axis=0, weights=weights)
        # A day's fit may put all of one logger's noise down to the demands.
        is_pressure = fit.samples.rows.is_pressure[:count]
        if is_pressure.any():
            noise[is_pressure] = np.maximum(noise[is_pressure], np.mean(noise[is_pressure]))
        effects = [fit.scatter.effects(each.slopes)[:count] / noise[:, None] for each in fit.strata]
        by_causes = np.average([each @ each.T for each in effects], axis=0, weights=weights)
        self._noise = noise
        self._expected, self._axes = np.linalg.eigh(np.eye(count) + by_causes)
        self._kinds = np.searchsorted(_KIND_LIMITS, self._expected)
        self._shares_of_loggers = np.sum(self._axes[is_pressure] ** 2, axis=0)

    def of_difference(
        self, differences: Floats, of_record: Mean, of_reference: Mean
    ) -> tuple[Floats, Floats]:
        """Covariances of the difference of two means: where noise rules, and elsewhere."""
        fit = self._lesson.fit
        residuals, regressors = fitted_series(fit)
        variances = self._variances(
            residuals, fit.samples.times, regressors, [of_record, of_reference]
        )

        record = self._lesson.record_track
        is_covered = np.ptp(of_record.times) <= np.ptp(of_reference.times) + _OVERHANG
        if is_covered and np.isnan(differences).mean() < 0.5:
            # What the model misses alike in both records cancels, but a leak's changes count too.
            between = self._variances(
                differences, record.samples.times, record.conditions, [of_record]
            )
            variances = np.minimum(variances, _PLAINLY_LESS * between)
        variances = np.where(np.isfinite(variances), variances, 2 * self._expected)
        is_noise = self._kinds == 0
        if is_noise.any():
            # Slow noise is in every direction, even where quick changes of demand hide it.
            variances[~is_noise] = np.maximum(variances[~is_noise], np.mean(variances[is_noise]))
        shares = self._shares_of_loggers
        if shares[is_noise].sum() > 1:
            # A day holds few independent samples of slow noise, so a logger may be quiet by chance.
            usual = np.average(variances[is_noise], weights=shares[is_noise])
            variances = np.maximum(variances, usual * shares)
        columns = self._noise[:, None] * self._axes * np.sqrt(variances)
        by_noise = columns[:, is_noise]
        by_demand = columns[:, ~is_noise]
        return by_noise @ by_noise.T, by_demand @ by_demand.T

    def _variances(
        self, table: Floats, times: Ints, regressors: Floats, means: Sequence[Mean]
    ) -> Floats:
        return variances_of_means(
            filled(table, times) / self._noise @ self._axes,
            times,
            regressors=regressors,
            floors=LEAST_SHARE_OF_FIT * self._expected,
            kinds=self._kinds,
            means=means,
        )


def _level_variance(lesson: Lesson, changes: Floats, of_record: Mean) -> float:
    """Of the mean relative change in demand, beyond what is assumed.

    A leak adds about the same flow by day and by night, while a busier day adds most at its peak.
    So the part of the change that grows with the demand is allowed for, however large it is.
    """
    times = lesson.record_track.samples.times
    reference = lesson.reference_track
    loads = filled(lesson.at_record(reference.loads[:, None]), times)
    if not np.all(loads > 0):
        return 0.0
    loads /= loads.mean()
    added = filled(changes, times)
    swings = loads - 1
    variance = variances_of_means(
        added,
        times,
        regressors=np.hstack([np.ones_like(swings), swings]),
        floors=np.array([1e-12]),
        kinds=np.zeros(1, np.intp),
        means=[of_record],
    ).item()
    if not np.isfinite(variance):
        # The record is too short to tell, and may differ as the reference's samples do.
        return float(np.nanvar(np.log(reference.levels)))
    ridge = len(loads) * variance / _LEVEL_CHANGE**2
    growth = np.sum(swings * added) / (np.sum(swings**2) + ridge)
    return float(variance + growth**2)


def _error_of_fit(lesson: Lesson, shares: Floats) -> Floats:
    """What the fit leaves uncertain cancels only as far as the two records' flows are alike."""
    count = len(lesson.readings.sensors)
    record = lesson.record_track
    of_record = _mean_jacobian(lesson, record, np.ones(len(record.samples)))
    of_reference = _mean_jacobian(lesson, lesson.reference_track, shares)
    if of_record is None or of_reference is None:
        return np.zeros((count, count))
    change = (of_record - of_reference)[:count]
    return change @ lesson.fit.covariance_times(change.T)


def _mean_jacobian(lesson: Lesson, track: Track, weights: Floats) -> Floats | None:
    """Over samples with these weights. None if no sample that counts has a solution."""
    numbers = range(len(track.samples))
    strata = stratify(
        track.samples, numbers, track.tracked, parts_of_day=PARTS_OF_DAY, most=_MOST_STRATA
    )
    totals = [weights[stratum.numbers].sum() for stratum in strata]
    if not sum(totals):
        return None
    jacobian = lesson.fit.parameters.jacobian
    weighted = (total * jacobian(stratum) for total, stratum in zip(totals, strata, strict=True))
    return np.asarray(sum(weighted) / sum(totals))
