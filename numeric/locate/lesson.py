"""A model fitted to a leak-free reference, and both records as that model follows them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numeric.calibration.fit import Fit, fit_errors
from numeric.calibration.samples import SAMPLE_SECONDS, Samples, samples_of
from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.measured_points import measured_points
from numeric.hydraulics.simulator import Simulator
from numeric.locate.baseline import MatchedReference, TimeMatch, match_reference, model_readings
from numeric.locate.levels import Track, at_times, with_levels
from numeric.locate.persistence import FEWEST_CONTRASTS
from pipework import Network, NoSolutionError, OperatingPoint
from pipework.arrays import Floats
from pipework.model.units import WEEK
from pipework.progress import Progress
from pipework.records.model_clock import is_steady
from pipework.records.readings import Readings

# A mean and a response to the demand are taken out of a series before its scatter is learnt.
_FEWEST_SAMPLES = FEWEST_CONTRASTS + 3
# Each half-hourly sample is solved in every pass of the fit. So a longer reference is fitted on its
# last week, and a longer record is followed at a week's worth of its samples.
_MOST_SAMPLES = WEEK // SAMPLE_SECONDS
# A model that has the pressures' daily swings right to this share, and their means to so many
# metres, is left as it is. Judgements: a fit without a flow meter is less sure than that.
_SWING_ERROR = 0.05
_LARGEST_OFFSET = 1.0
# A level of demand that scatters by less than this share counts as steady. A judgement: a real
# day's scatters by about a third, and the assumed errors by a twentieth.
_STEADY_LEVEL = 0.12


@dataclass(frozen=True, eq=False, kw_only=True)
class Lesson:
    """`readings` and `reference` are the records as they were read, and the tracks half-hourly."""

    fit: Fit
    #: The model to locate with: the fitted one, unless the given one is as good.
    network: Network
    readings: Readings
    reference: Readings
    record_track: Track
    reference_track: Track
    #: All of the record's half hours, of which its track may have only some.
    record_samples: Samples

    @cached_property
    def follows_record(self) -> bool:
        """Whether the demand varies, and the reference lacks the record's times of day."""
        nothing = np.zeros((len(self.reference.times), 1))
        if self._match(nothing).time_match is not TimeMatch.ANY_TIME:
            return False
        levels = np.concatenate([self.record_track.levels, self.reference_track.levels])
        return bool(np.nanstd(np.log(levels)) > _STEADY_LEVEL)

    def points(self, *, of_reference: bool) -> list[OperatingPoint]:
        """As a rule both records get the reference's level of demand, which holds no leak."""
        readings = self.reference if of_reference else self.readings
        points = measured_points(self.network, readings)
        if self.network is not self.fit.network:
            return points
        track = self.reference_track
        levels = at_times(self.reference.times, track.samples.times, track.levels)
        if not of_reference and self.follows_record:
            track = self.record_track
            levels = at_times(readings.times, track.samples.times, track.levels)
        elif not of_reference:
            matched = self._match(levels[:, None]).values[:, 0]
            levels = at_times(readings.times, readings.times, matched)
        outflows = self.fit.parameters.corrections(self.fit.vector).outflows
        return with_levels(self.network, points, readings, levels, outflows=outflows)

    def at_record(self, values: Floats) -> Floats:
        """From a row per sample of the reference's track, to one per sample of the record's."""
        half_hours = np.searchsorted(self.reference_track.samples.last_times, self.reference.times)
        by_reading = self._match(values[half_hours]).values
        nearest = np.searchsorted(self.readings.times, self.record_track.samples.times)
        return by_reading[np.minimum(nearest, len(by_reading) - 1)]

    def _match(self, values: Floats) -> MatchedReference:
        return match_reference(self.readings, self.reference, values, is_steady(self.network))


def lesson_of(
    simulator: Simulator,
    readings: Readings,
    reference: Readings,
    uncertainty: Uncertainty,
    progress: Progress,
) -> Lesson | None:
    """None if the reference is too short to learn from, or the fit has no hydraulic solution."""
    network = simulator.network
    in_both = boundary_nodes(readings) & boundary_nodes(reference)
    whole = samples_of(network, _with_boundaries(reference, in_both))
    if len(whole) < _FEWEST_SAMPLES:
        return None
    latest = whole if len(whole) <= _MOST_SAMPLES else whole.only(slice(-_MOST_SAMPLES, None))
    try:
        fit = fit_errors(network, latest, uncertainty, progress)
    except NoSolutionError:
        return None

    def follow(samples: Samples) -> Track:
        return Track(samples, fit.tracker(samples).follow(range(len(samples))))

    record = samples_of(network, _with_boundaries(readings, in_both))
    stride = 1 + (len(record) - 1) // _MOST_SAMPLES
    return Lesson(
        fit=fit,
        network=network if _needs_no_fit(simulator, reference) else fit.network,
        readings=readings,
        reference=reference,
        record_track=follow(record.only(slice(None, None, stride))),
        reference_track=Track(whole, fit.tracked) if latest is whole else follow(whole),
        record_samples=record,
    )


def boundary_nodes(readings: Readings) -> set[int]:
    """The nodes whose level, head or demand is measured."""
    return {*readings.source_heads, *readings.demands}


def _with_boundaries(readings: Readings, nodes: Collection[int]) -> Readings:
    return replace(
        readings,
        source_heads={node: each for node, each in readings.source_heads.items() if node in nodes},
        demands={node: each for node, each in readings.demands.items() if node in nodes},
    )


def _needs_no_fit(simulator: Simulator, reference: Readings) -> bool:
    """Pressures alone cannot tell rougher pipes from more demand, so a fit can do harm."""
    if reference.sensors.flow:
        return False
    try:
        points = measured_points(simulator.network, reference)
        modelled = model_readings(simulator, points, reference.sensors)
    except NoSolutionError:
        return False
    is_missing = np.isnan(reference.values + modelled)
    gaps = np.ma.array(reference.values - modelled, mask=is_missing)
    swings = np.ma.array(modelled, mask=is_missing).anom(axis=0)
    powers = np.sum(swings**2, axis=0)
    errors = np.sum(gaps * swings, axis=0) / powers
    has_swings = powers.sum() > len(swings) * (_SWING_ERROR * _LARGEST_OFFSET) ** 2
    return bool(
        has_swings
        and np.sum(errors**2 * powers) < _SWING_ERROR**2 * powers.sum()
        and np.abs(gaps.mean(axis=0)).max() < _LARGEST_OFFSET
    )
