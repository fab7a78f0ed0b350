"""A model fitted to a leak-free reference, and both records as that model follows them."""

from collections.abc import Collection
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from numeric.calibration.fit import Fit, fit_errors
from numeric.calibration.persistence import FEWEST_CONTRASTS
from numeric.calibration.samples import SAMPLE_SECONDS, Samples, samples_of
from numeric.calibration.track import Track, at_times
from numeric.detection.uncertainty import Uncertainty
from numeric.locate.baseline import MatchedReference, TimeMatch, match_reference
from numeric.locate.levels import with_levels
from numeric.locate.replay import replayed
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
# A level of demand that scatters by less than this share counts as steady. A judgement: a real
# day's scatters by about a third, and the assumed errors by a twentieth.
_STEADY_LEVEL = 0.12
# No leak lowers the demand. Below this share of the reference's, leaks that were simulated at the
# reference's demand would be sized too small. A judgement, as for the model's demand in `levels`.
_MUCH_QUIETER = 0.8


@dataclass(frozen=True, eq=False, kw_only=True)
class Lesson:
    """`readings` and `reference` are the records as they were read, and the tracks half-hourly."""

    fit: Fit
    #: The model to locate with: the fitted one, or the given one where that is surer.
    network: Network
    readings: Readings
    reference: Readings
    record_track: Track
    reference_track: Track
    #: All of the record's half hours, of which its track may have only some.
    record_samples: Samples

    @cached_property
    def follows_record(self) -> bool:
        """Whether the reference's level of demand cannot stand for the record's.

        That is so if the meters show far less, or if it varies and the reference lacks these hours.
        """
        if self.reference.sensors.flow and self._is_much_quieter():
            return True
        nothing = np.zeros((len(self.reference.times), 1))
        if self._match(nothing).time_match is not TimeMatch.ANY_TIME:
            return False
        levels = np.concatenate([self.record_track.levels, self.reference_track.levels])
        return bool(np.nanstd(np.log(levels)) > _STEADY_LEVEL)

    def points(self, *, of_reference: bool) -> list[OperatingPoint]:
        """As a rule both records get the reference's level of demand, which holds no leak."""
        readings = self.reference if of_reference else self.readings
        points = replayed(self.network, readings)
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

    def _is_much_quieter(self) -> bool:
        usual = self.at_record(self.reference_track.loads[:, None])[:, 0]
        loads = self.record_track.loads
        is_known = ~np.isnan(usual + loads)
        return bool(loads[is_known].sum() < _MUCH_QUIETER * usual[is_known].sum())

    def _match(self, values: Floats) -> MatchedReference:
        return match_reference(self.readings, self.reference, values, is_steady(self.network))


def lesson_of(
    network: Network,
    readings: Readings,
    reference: Readings,
    uncertainty: Uncertainty,
    progress: Progress,
) -> Lesson | None:
    """None if the reference is too short to learn from, or the fit has no hydraulic solution."""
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
    # Pressures alone cannot tell rougher pipes from more demand, so such a fit may put the flows,
    # and with them a leak's size, anywhere. It serves only a model that lacks a day of its own.
    is_fit_better = bool(reference.sensors.flow) or is_steady(network)
    return Lesson(
        fit=fit,
        network=fit.network if is_fit_better else network,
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
