"""From readings to evidence: residuals against the model, or against a leak-free record."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.measured_points import measured_points
from numeric.hydraulics.simulator import Simulator
from numeric.locate.baseline import match_reference, model_readings
from numeric.locate.evidence import Evidence
from numeric.locate.plausibility import check_plausible
from numeric.locate.switch_times import with_observed_switches
from pipework import InputError, Network, OperatingPoint, Sensors, Tank
from pipework.arrays import Floats
from pipework.phrases import listed
from pipework.progress import Progress, silent
from pipework.records.model_clock import is_steady
from pipework.records.readings import Readings


def gather_evidence(
    simulator: Simulator,
    readings: Readings,
    uncertainty: Uncertainty,
    reference: Readings | None = None,
    progress: Progress = silent,
    points: Sequence[OperatingPoint] | None = None,
) -> Evidence:
    """`points` stands in for the replay where they are known. Raises InputError."""
    network, warnings = simulator.network, list(readings.warnings)
    if reference:
        warnings += reference.warnings
        is_shared = [name in reference.sensors.names for name in readings.sensors.names]
        readings = _keep(readings, is_shared, f"missing from {reference.name}", warnings)
        reference = reference.of(readings.sensors)
    uses_model = not reference or _share_boundaries(network, readings, reference, warnings)
    points = points or measured_points(network, readings, progress)
    expected = model_readings(simulator, points, readings.sensors, progress)
    warnings += [*points[-1].warnings, *check_plausible(network, readings, expected)]
    warnings += _unread_tanks(network, readings)
    if uses_model:
        points, expected = with_observed_switches(
            simulator, readings, points, expected, uncertainty
        )
    evidence = Evidence(simulator, uncertainty, readings, points, readings.values - expected)
    if reference:
        evidence = _against_reference(evidence, reference, expected, uses_model, warnings)
    has_values = [not np.isnan(column).all() for column in evidence.residuals.T]
    if not all(has_values):
        readings = _keep(readings, has_values, "cut off, or without a sample to compare", warnings)
        reference = reference and reference.of(readings.sensors)
        evidence = gather_evidence(simulator, readings, uncertainty, reference, points=points)
    return replace(evidence, warnings=tuple(dict.fromkeys(warnings)))


def _unread_tanks(network: Network, readings: Readings) -> list[str]:
    sources = enumerate(network.sources, len(network.junctions))
    unread = [s.id for at, s in sources if isinstance(s, Tank) and at not in readings.source_heads]
    message = (
        f"{readings.name} has no level for tank {listed(unread)}. A leak drains tanks and shifts "
        "their controls, which is not allowed for and can mislead. Add a level:<tank> column."
    )
    return [message] if unread and readings.times.any() else []


def _keep(readings: Readings, is_kept: list[bool], why: str, warnings: list[str]) -> Readings:
    sensors = readings.sensors
    if lost := [name for name, kept in zip(sensors.names, is_kept, strict=True) if not kept]:
        if len(lost) == len(sensors):
            raise InputError(f"Every sensor of {readings.name} is {why}.")
        warnings.append(f"Not used, being {why}: {listed(lost)}.")
    pressure = [id for id in sensors.pressure if f"pressure:{id}" not in lost]
    return readings.of(Sensors(pressure, [id for id in sensors.flow if f"flow:{id}" not in lost]))


def _share_boundaries(
    network: Network, readings: Readings, reference: Readings, warnings: list[str]
) -> bool:
    """Whether both records measure some boundary conditions, and the same ones."""
    kinds = network.columns.kind
    pumps = [id for id in readings.sensors.flow if kinds[network.link_index(id)] == "Pump"]
    now, then = ({*r.source_heads, *r.demands, *pumps} for r in (readings, reference))
    if now != then:
        warnings.append(
            f"{readings.name} and {reference.name} do not hold the same levels, heads and demands, "
            "so differences in those are not allowed for."
        )
    return bool(now) and now == then


def _against_reference(
    evidence: Evidence, reference: Readings, expected: Floats, uses_model: bool, warnings: list[str]
) -> Evidence:
    readings, network, simulator = evidence.readings, evidence.network, evidence.simulator
    usual = np.broadcast_to(np.median(expected, axis=0), reference.values.shape)
    warnings += check_plausible(network, reference, usual)
    now, then = readings.values, reference.values
    if uses_model:
        # What the boundary readings explain of the difference is no leak.
        points = measured_points(network, reference)
        theirs = model_readings(simulator, points, reference.sensors)
        theirs = with_observed_switches(simulator, reference, points, theirs, evidence.uncertainty)[
            1
        ]
        now, then = now - expected, then - theirs
    matched, counts, rule = match_reference(readings, reference, then, is_steady(network))
    if lost := int(np.isnan(matched).all(axis=1).sum()):
        warnings.append(f"{reference.name} has no match for {lost} of the {len(now)} samples.")
    return replace(
        evidence,
        residuals=now - matched,
        reference=reference,
        reference_counts=np.maximum(counts, 1),
        baseline=f"{reference.name}, matched by {rule}",
    )
