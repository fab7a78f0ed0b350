"""From readings to evidence: residuals against the model, or against a leak-free record."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np

from numeric.calibration.learnt import LearntErrors
from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.simulator import Simulator
from numeric.locate.baseline import match_reference, model_readings
from numeric.locate.evidence import Evidence
from numeric.locate.learning import from_calibration, from_reference
from numeric.locate.lesson import Lesson, boundary_nodes, lesson_of
from numeric.locate.levels import following_meters, metered_levels, with_levels
from numeric.locate.plausibility import check_plausible, is_model_error
from numeric.locate.replay import replayed
from numeric.locate.switch_times import with_observed_switches
from numeric.locate.unread_tanks import unread_tanks
from pipework import InputError, Network, OperatingPoint, Pump, Sensors
from pipework.arrays import Floats
from pipework.notices import Notice
from pipework.progress import Progress, silent
from pipework.records.model_clock import is_steady
from pipework.records.readings import Readings


@dataclass(frozen=True)
class SensorsNotInReference(Notice):
    """These sensors are left out, since the reference lacks them."""

    reference: str
    sensors: tuple[str, ...]


@dataclass(frozen=True)
class SensorsWithoutResidual(Notice):
    """These sensors are left out: they are cut off, or none of their samples has a match."""

    sensors: tuple[str, ...]


@dataclass(frozen=True)
class DifferentBoundaries(Notice):
    """A record and its reference do not measure the same levels, heads and demands."""

    record: str
    reference: str


@dataclass(frozen=True)
class DemandsFollowRecord(Notice):
    """The reference cannot give the record's level of demand, which is fitted to the record."""

    record: str
    reference: str


@dataclass(frozen=True)
class UnreadTanks(Notice):
    """A record runs past the model's start without these tanks' levels."""

    record: str
    tanks: tuple[str, ...]


@dataclass(frozen=True)
class UncalibratedSensors(Notice):
    """The calibration knows nothing of these sensors' offsets."""

    sensors: tuple[str, ...]


@dataclass(frozen=True)
class UnmatchedSamples(Notice):
    """The reference has nothing at the times of `count` of the record's `total` samples."""

    reference: str
    count: int
    total: int


def gather_evidence(
    simulator: Simulator,
    readings: Readings,
    uncertainty: Uncertainty,
    reference: Readings | None = None,
    progress: Progress = silent,
    points: Sequence[OperatingPoint] | None = None,
    *,
    fits_reference: bool = True,
) -> Evidence:
    """`points` stands in for the replay where they are known. Raises InputError.

    A method that learns from the reference by itself needs the model as it was given.
    """
    network = simulator.network
    notices: list[Notice | str] = [*readings.warnings]
    uses_model = True
    if reference:
        notices += reference.warnings
        readings, left_out = _sensors_in_both(readings, reference)
        notices += left_out
        reference = reference.of(readings.sensors)
        has_same_boundaries = boundary_nodes(readings) == boundary_nodes(reference)
        if not has_same_boundaries:
            notices.append(DifferentBoundaries(readings.name, reference.name))
        # Otherwise the two records are compared as they stand.
        uses_model = has_same_boundaries and _measures_boundaries(network, readings)

    points = as_modelled = points or replayed(network, readings, progress)
    expected = model_readings(simulator, points, readings.sensors, progress)
    notices += points[-1].warnings
    followed = following_meters(
        simulator, readings, points=points, expected=expected, uncertainty=uncertainty
    )
    if followed:
        points, expected, demands_follow = followed
    notices += check_plausible(network, readings, expected)
    unread = unread_tanks(network, readings)
    if unread:
        notices.append(UnreadTanks(readings.name, tuple(network.nodes[tank].id for tank in unread)))
    lesson = None
    if reference:
        if followed:
            # The record's level of demand says nothing of the reference's.
            typical = _at_own_level(simulator, reference, uncertainty)
        else:
            typical = np.broadcast_to(np.mean(expected, axis=0), reference.values.shape)
        notices += check_plausible(network, reference, typical)
    if reference and fits_reference:
        lesson = lesson_of(network, readings, reference, uncertainty, progress)
    if lesson:
        notices = [notice for notice in notices if not is_model_error(notice, readings)]
        simulator = Simulator(lesson.network)
        points = lesson.points(of_reference=False)
        expected = model_readings(simulator, points, readings.sensors, progress)
        if lesson.follows_record:
            notices.append(DemandsFollowRecord(readings.name, lesson.reference.name))
    elif followed:
        notices.append(demands_follow)
    follows_meters = lesson.follows_record if lesson else bool(followed)
    uses_model |= follows_meters
    if uses_model:
        points, expected = with_observed_switches(
            simulator, readings, points=points, expected=expected, uncertainty=uncertainty
        )
    evidence = Evidence(
        simulator=simulator,
        uncertainty=uncertainty,
        readings=readings,
        points=points,
        residuals=readings.values - expected,
        notices=tuple(notices),
        follows_meters=follows_meters,
        unread_tanks=unread,
    )
    if reference:
        evidence = _against_reference(evidence, reference, lesson, uses_model=uses_model)
    if np.isnan(evidence.residuals).all(axis=0).any():
        return _without_empty_sensors(
            evidence, Simulator(network), as_modelled, fits_reference=fits_reference
        )
    return replace(evidence, learnt=from_reference(lesson, evidence)) if lesson else evidence


def with_calibrated_errors(evidence: Evidence, errors: LearntErrors) -> Evidence:
    """For evidence of the fitted model and corrected readings. A reference's errors come first."""
    if evidence.reference:
        return evidence
    unknown = tuple(name for name in evidence.sensors.names if name not in errors.names)
    calibrated = replace(evidence, learnt=from_calibration(errors, evidence))
    return calibrated.noting(UncalibratedSensors(unknown)) if unknown else calibrated


def _at_own_level(simulator: Simulator, reference: Readings, uncertainty: Uncertainty) -> Floats:
    """The model's readings for the reference, at its metered demand if that is far lower."""
    points = replayed(simulator.network, reference)
    expected = model_readings(simulator, points, reference.sensors)
    followed = following_meters(
        simulator, reference, points=points, expected=expected, uncertainty=uncertainty
    )
    return followed[1] if followed else expected


def _sensors_in_both(readings: Readings, reference: Readings) -> tuple[Readings, list[Notice]]:
    """The readings of the sensors that the reference has too, and a notice of any others."""
    missing = tuple(name for name in readings.sensors.names if name not in reference.sensors.names)
    if len(missing) == len(readings.sensors):
        raise InputError(f"Every sensor of {readings.name} is missing from {reference.name}.")
    notices: list[Notice] = [SensorsNotInReference(reference.name, missing)] if missing else []
    return _without_sensors(readings, missing), notices


def _without_sensors(readings: Readings, names: Collection[str]) -> Readings:
    pressure = [id for id in readings.sensors.pressure if f"pressure:{id}" not in names]
    flow = [id for id in readings.sensors.flow if f"flow:{id}" not in names]
    return readings.of(Sensors(pressure, flow))


def _measures_boundaries(network: Network, readings: Readings) -> bool:
    """A pump's meter counts too, since it tells when the pump runs."""
    metered_links = [network.links[network.link_index(id)] for id in readings.sensors.flow]
    has_metered_pump = any(isinstance(link, Pump) for link in metered_links)
    return has_metered_pump or bool(boundary_nodes(readings))


def _against_reference(
    evidence: Evidence, reference: Readings, lesson: Lesson | None, *, uses_model: bool
) -> Evidence:
    """The same evidence, with its residuals taken against the reference."""
    network = evidence.network
    notices = list(evidence.notices)
    if uses_model:
        # What the boundary readings explain of the difference is no leak.
        values = evidence.residuals
        reference_values = _model_residuals(evidence, reference, lesson)
    else:
        values = evidence.readings.values
        reference_values = reference.values
    matched = match_reference(evidence.readings, reference, reference_values, is_steady(network))
    unmatched = int(np.isnan(matched.values).all(axis=1).sum())
    if unmatched:
        notices.append(UnmatchedSamples(reference.name, unmatched, total=len(values)))
    return replace(
        evidence,
        residuals=values - matched.values,
        reference=reference,
        time_match=matched.time_match,
        reference_counts=np.maximum(matched.counts, 1),
        notices=tuple(notices),
    )


def _model_residuals(evidence: Evidence, reference: Readings, lesson: Lesson | None) -> Floats:
    """Of the reference, against the model that the record was compared with."""
    simulator = evidence.simulator
    uncertainty = evidence.uncertainty
    points = lesson.points(of_reference=True) if lesson else replayed(evidence.network, reference)
    if evidence.follows_meters and not lesson:
        levels = metered_levels(evidence.network, reference, uncertainty)
        points = with_levels(evidence.network, points, reference, levels)
    expected = model_readings(simulator, points, reference.sensors)
    _, expected = with_observed_switches(
        simulator, reference, points=points, expected=expected, uncertainty=uncertainty
    )
    return reference.values - expected


def _without_empty_sensors(
    evidence: Evidence,
    simulator: Simulator,
    points: Sequence[OperatingPoint],
    *,
    fits_reference: bool,
) -> Evidence:
    """Gather the evidence again, without the sensors that have no residual at all."""
    is_empty = np.isnan(evidence.residuals).all(axis=0)
    if is_empty.all():
        raise InputError(
            f"Every sensor of {evidence.readings.name} is cut off, or without a sample to compare."
        )
    empty = tuple(evidence.sensors.names[row] for row in np.flatnonzero(is_empty))
    readings = _without_sensors(evidence.readings, empty)
    reference = evidence.reference.of(readings.sensors) if evidence.reference else None
    regathered = gather_evidence(
        simulator,
        readings,
        evidence.uncertainty,
        reference,
        points=points,
        fits_reference=fits_reference,
    )
    return replace(regathered, notices=(*evidence.notices, SensorsWithoutResidual(empty)))
