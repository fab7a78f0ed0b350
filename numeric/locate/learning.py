"""What a leak-free reference teaches: the model's lasting errors, and the real scatter."""

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from numeric.calibration.fit import Fit, fit_errors
from numeric.calibration.parameters import PARTS_OF_DAY, Family
from numeric.calibration.samples import SAMPLE_SECONDS, Samples, samples_of
from numeric.calibration.strata import Stratum, stratify
from numeric.calibration.tracking import Tracked
from numeric.detection.uncertainty import Uncertainty
from numeric.locate.baseline import match_reference
from numeric.locate.evidence import Evidence, Learnt
from numeric.locate.levels import at_times, tracked_levels
from numeric.locate.persistence import FEWEST_CONTRASTS, variances_of_means
from pipework import Network, NoSolutionError
from pipework.arrays import Floats, Ints
from pipework.model.units import DAY, WEEK
from pipework.progress import Progress
from pipework.records.model_clock import is_steady
from pipework.records.readings import Readings

# A mean and a response to the demand are taken out of a series before its scatter is learnt.
_FEWEST_SAMPLES = FEWEST_CONTRASTS + 3
# Each half-hourly sample is solved in every round of the fit, so a longer reference is fitted on
# its last week, and a longer record is tracked at a week's worth of its samples.
_MOST_SAMPLES = WEEK // SAMPLE_SECONDS
_MOST_STRATA = 24
# A series is taken to scatter by at least this share of the variance that the fit expects of it.
# Otherwise the rounding errors of exact data would pass for a slow drift.
_LEAST_SHARE_OF_FIT = 1e-3
# The scatter between the two records serves where its variance is this many times less than that
# about the model. A judgement: the lesser of two like estimates would be too small on average.
_PLAINLY_LESS = 2.0
# Beforehand, one day's demand is taken to differ from another's by this share. It only keeps a
# demand that hardly varies from being divided by.
_LEVEL_CHANGE = 0.2


class Lesson:
    """The fit to a reference, and the record as the fitted model follows it."""

    def __init__(self, fit: Fit, readings: Readings, reference: Readings, whole: Samples) -> None:
        """`whole` is all of the reference, of which the fit may have had only a part."""
        self._fit = fit
        self.network = fit.network
        #: The steady outflows that the fitted network needs, by junction.
        self.outflows = fit.parameters.corrections(fit.vector).outflows
        self._readings = readings
        self._reference = reference
        self._whole = whole
        self._whole_tracked = fit.tracked if whole is fit.samples else self._follow(whole)
        samples = samples_of(fit.network, readings)
        self._record_times = samples.times
        stride = 1 + (len(samples) - 1) // _MOST_SAMPLES
        self._samples = samples.only(slice(None, None, stride))
        self._tracked = self._follow(self._samples)
        self._count = len(readings.sensors)
        self.reference_levels = at_times(
            reference.times, whole.times, tracked_levels(self._whole_tracked)
        )
        levels = self._matched(readings, reference, self.reference_levels[:, None])
        #: For each sample of the record, the reference's level of demand at the matching time.
        self.levels = at_times(readings.times, readings.times, levels[:, 0])

    def _follow(self, samples: Samples) -> list[Tracked | None]:
        return self._fit.tracker(samples).follow(range(len(samples)))

    def _matched(self, readings: Readings, reference: Readings, values: Floats) -> Floats:
        return match_reference(readings, reference, values, is_steady(self.network)).values

    def _at_record(self, values: Floats) -> Floats:
        """From a row per sample of the reference, to one per sample of the record."""
        later = np.searchsorted(self._whole.last_times, self._reference.times)
        by_reading = self._matched(self._readings, self._reference, values[later])
        nearest = np.searchsorted(self._readings.times, self._samples.times)
        return by_reading[np.minimum(nearest, len(by_reading) - 1)]

    def learnt(self, evidence: Evidence) -> Learnt:
        """The errors of this evidence's mean residual, which is taken against the reference."""
        fit = self._fit
        count = self._count
        differences = _residuals(self._tracked, count)
        differences -= self._at_record(_residuals(self._whole_tracked, count))
        # How much each sample of the reference counts in the mean that the record is compared with.
        shares = _means(self._at_record(np.eye(len(self._whole))))
        count_of_record = len(self._record_times)
        means = [
            (np.full(count_of_record, 1 / count_of_record), self._record_times),
            (shares, self._whole.times),
        ]
        noise, demand = self._scatter(differences, means)
        # A sensor with gaps has a less certain mean.
        gaps = np.sqrt(evidence.counts.max() / evidence.counts)
        by_gaps = np.outer(gaps, gaps)

        by_level = evidence.demand_effect
        level_changes = tracked_levels(self._tracked)
        level_changes /= self._at_record(tracked_levels(self._whole_tracked)[:, None])[:, 0]
        level_changes -= 1
        level_variance = self._level_variance(level_changes, means)
        # Tracking also explains some of the residual by tanks that were not read, by links that
        # switched at other times, and by the curvature of the demand's effect. That is no leak's.
        explained = evidence.residual - _means(differences)
        explained -= by_level * _means(level_changes[:, None])
        demand = demand * by_gaps + level_variance * np.outer(by_level, by_level)
        demand += np.outer(explained, explained) + self._error_of_fit(shares)
        return Learnt(
            noise=noise * by_gaps,
            demand=demand,
            roughness=fit.widths[Family.PIPE],
            level_change=float(_means(level_changes[:, None])[0]),
            sample_noise=_mean_over(
                fit.strata, [fit.scatter.noise_at(s.slopes) for s in fit.strata]
            )[:count],
        )

    def _scatter(
        self, differences: Floats, means: Sequence[tuple[Floats, Ints]]
    ) -> tuple[Floats, Floats]:
        """Covariances of the mean difference: where noise rules, and where the demands do.

        The fit gives the directions in which samples scatter independently. Its strata are too
        short to show slow errors, so each direction's size and fading are learnt here.
        """
        fit = self._fit
        count = self._count
        slopes = [stratum.slopes for stratum in fit.strata]
        noise = _mean_over(fit.strata, [fit.scatter.noise_at(each) for each in slopes])[:count]
        one_sample = _mean_over(fit.strata, [fit.scatter.of_one_sample(each) for each in slopes])
        expected, axes = np.linalg.eigh(one_sample[:count, :count] / np.outer(noise, noise))
        is_demand = expected > 2

        def variances(
            table: Floats,
            samples: Samples,
            regressors: Floats,
            wanted: Sequence[tuple[Floats, Ints]],
        ) -> Floats:
            return variances_of_means(
                _filled(table, samples.times) / noise @ axes,
                samples.times,
                regressors=regressors,
                floors=_LEAST_SHARE_OF_FIT * expected,
                kinds=is_demand.astype(np.intp),
                means=wanted,
            )

        regressors = np.hstack([_conditions(fit.tracked), _times_of_day(fit.samples)])
        found = variances(_residuals(fit.tracked, count), fit.samples, regressors, means)
        if self._differences_are_independent(differences):
            # What the model misses alike in both records cancels, but a leak's changes count too.
            between = variances(differences, self._samples, _conditions(self._tracked), means[:1])
            found = np.minimum(found, _PLAINLY_LESS * between)
        found = np.where(np.isfinite(found), found, expected)
        columns = noise[:, None] * axes * np.sqrt(found)
        by_noise = columns[:, ~is_demand]
        by_demand = columns[:, is_demand]
        return by_noise @ by_noise.T, by_demand @ by_demand.T

    def _differences_are_independent(self, differences: Floats) -> bool:
        """They are not if a short reference is used again and again, or if many are missing."""
        is_long_enough = np.ptp(self._samples.times) <= np.ptp(self._whole.times) + DAY / 8
        return bool(is_long_enough and np.isnan(differences).all(axis=1).mean() < 0.5)

    def _level_variance(self, changes: Floats, means: Sequence[tuple[Floats, Ints]]) -> float:
        """Of the mean relative change in demand, beyond what is assumed.

        A leak adds about the same flow by day and by night, while a busier day adds most at its
        peak. So the part of the change that grows with the demand is allowed for, however large.
        """
        times = self._samples.times
        loads = self._at_record(_loads(self._whole_tracked)[:, None])
        loads = _filled(loads, times)[:, 0]
        if not np.all(loads > 0):
            return 0.0
        loads /= loads.mean()
        added = _filled(changes[:, None], times) * loads[:, None]
        swings = loads - 1
        floors = np.array([1e-12])
        kinds = np.zeros(1, np.intp)
        regressors = np.column_stack([np.ones(len(loads)), swings])
        (variance,) = variances_of_means(
            added, times, regressors=regressors, floors=floors, kinds=kinds, means=means[:1]
        )
        if not np.isfinite(variance):
            # The record is too short to tell, and may differ as the reference's samples do.
            levels = tracked_levels(self._whole_tracked)
            return float(np.nanvar(np.log(levels)))
        ridge = len(loads) * variance / _LEVEL_CHANGE**2
        growth = swings @ added[:, 0] / (swings @ swings + ridge + 1e-3)
        return float(variance + growth**2)

    def _error_of_fit(self, shares: Floats) -> Floats:
        """What the fit leaves uncertain cancels only as far as the two records' flows are alike."""
        equal = np.full(len(self._samples), 1 / len(self._samples))
        of_record = self._mean_jacobian(self._samples, self._tracked, equal)
        of_reference = self._mean_jacobian(self._whole, self._whole_tracked, shares)
        if of_record is None or of_reference is None:
            return np.zeros((self._count, self._count))
        change = (of_record - of_reference)[: self._count]
        return change @ self._fit.covariance_times(change.T)

    def _mean_jacobian(
        self, samples: Samples, tracked: Sequence[Tracked | None], shares: Floats
    ) -> Floats | None:
        numbers = range(len(samples))
        strata = stratify(samples, numbers, tracked, parts_of_day=PARTS_OF_DAY, most=_MOST_STRATA)
        weights = [shares[stratum.numbers].sum() for stratum in strata]
        if not sum(weights):
            return None
        total = sum(
            weight * self._fit.parameters.jacobian(stratum)
            for weight, stratum in zip(weights, strata, strict=True)
        )
        return np.asarray(total / sum(weights))


def lesson_of(
    network: Network,
    readings: Readings,
    reference: Readings,
    uncertainty: Uncertainty,
    progress: Progress,
) -> Lesson | None:
    """None if the reference is too short to learn from, or the fit has no hydraulic solution."""
    in_both = {*readings.source_heads, *readings.demands}
    in_both &= {*reference.source_heads, *reference.demands}
    readings = _with_boundaries(readings, in_both)
    reference = _with_boundaries(reference, in_both)
    whole = samples_of(network, reference)
    if len(whole) < _FEWEST_SAMPLES:
        return None
    latest = whole if len(whole) <= _MOST_SAMPLES else whole.only(slice(-_MOST_SAMPLES, None))
    try:
        fit = fit_errors(network, latest, uncertainty, progress)
    except NoSolutionError:
        return None
    return Lesson(fit, readings, reference, whole)


def _with_boundaries(readings: Readings, nodes: Collection[int]) -> Readings:
    return replace(
        readings,
        source_heads={node: each for node, each in readings.source_heads.items() if node in nodes},
        demands={node: each for node, each in readings.demands.items() if node in nodes},
    )


def _residuals(tracked: Sequence[Tracked | None], count: int) -> Floats:
    """Of the first `count` rows, which are the sensors."""
    return np.array([each.residual[:count] if each else np.full(count, np.nan) for each in tracked])


def _loads(tracked: Sequence[Tracked | None]) -> Floats:
    """Each sample's total unmetered demand."""
    totals = [each.conditions.unit_demands.sum() if each else np.nan for each in tracked]
    return np.array(totals) * tracked_levels(tracked)


def _conditions(tracked: Sequence[Tracked | None]) -> Floats:
    """What a lasting error's effect varies with: a column for the demand, and one per link states."""
    states = [each.conditions.solution.states.tobytes() if each else b"" for each in tracked]
    by_states = np.array([[each == kind for kind in dict.fromkeys(states)] for each in states])
    totals = [each.conditions.solution.point.demands.sum() if each else 0.0 for each in tracked]
    loads = np.array(totals) / (np.max(np.abs(totals)) or 1.0)
    return np.column_stack([by_states, loads])


def _times_of_day(samples: Samples) -> Floats:
    """A column for each time of day, if the samples span days enough to show what repeats."""
    slots = samples.times_of_day // SAMPLE_SECONDS
    distinct = np.unique(slots)
    if len(slots) < 2 * len(distinct):
        return np.empty((len(slots), 0))
    return 1.0 * (slots[:, None] == distinct)


def _means(table: Floats) -> Floats:
    """Of each column, over what it has. Zero if that is nothing."""
    return np.asarray(np.nansum(table, axis=0) / np.maximum(np.sum(~np.isnan(table), axis=0), 1))


def _mean_over(strata: Sequence[Stratum], values: Sequence[Floats]) -> Floats:
    return np.asarray(np.average(values, axis=0, weights=[len(each.numbers) for each in strata]))


def _filled(table: Floats, times: Ints) -> Floats:
    """With each gap bridged by a straight line."""
    return np.column_stack([at_times(times, times, column) for column in table.T])
