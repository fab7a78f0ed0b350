"""What `locate` gives a GIS: the junctions and pipes to search, and the sensors."""

from typing import Any

from leaklocus.render.geojson import Feature
from leaklocus.results.features import sensor_feature
from numeric.locate.evidence import Evidence
from numeric.locate.expected import expected_readings
from numeric.locate.finding import Finding
from numeric.locate.likelihood import OneLeak
from pipework.model.units import LITRE


def location_features(
    evidence: Evidence, finding: Finding, faulty_sensor: str | None
) -> list[Feature]:
    """Each junction and pipe says whether a leak was detected, since they are ranked anyway."""
    features = _junction_features(evidence, finding)
    if isinstance(finding.details, OneLeak):
        features += _pipe_features(finding.details, finding.detected)
    return features + _sensor_features(evidence, faulty_sensor)


def _sensor_features(evidence: Evidence, faulty_sensor: str | None) -> list[Feature]:
    """With the mean reading, and the one that no leak would give."""
    measured, expected = expected_readings(evidence).means
    features = []
    for row, name in enumerate(evidence.sensors.names):
        unit, size = ("m", 1.0) if row < len(evidence.sensors.pressure) else ("lps", LITRE)
        values = {
            f"measured_{unit}": measured[row] / size,
            f"expected_{unit}": expected[row] / size,
        }
        role = "faulty sensor" if name == faulty_sensor else "sensor"
        features.append(sensor_feature(role, name, values))
    return features


def _junction_features(evidence: Evidence, finding: Finding) -> list[Feature]:
    """The candidates, best first, and then the rest of the best set and of the search area."""
    ranks = {each.node: rank for rank, each in enumerate(finding.candidates, 1)}
    flows = {each.node: each.flow / LITRE for each in (*finding.candidates, *finding.leaks)}
    best = {leak.node for leak in finding.leaks}
    region = set(finding.region)
    features = []
    for id in dict.fromkeys([*flows, *finding.region]):
        values = {
            "detected": finding.detected,
            "rank": ranks.get(id),
            "score": finding.scores[evidence.network.junction_index(id)],
            "flow_lps": flows.get(id),
            "in_region": id in region,
        }
        role = "leak" if finding.detected and id in best else "candidate"
        features.append(Feature(role, "node", id, values))
    return features


def _pipe_features(details: OneLeak, detected: bool) -> list[Feature]:
    """The pipes in the same way, and the likeliest point of the first."""
    region = set(details.pipe_region)
    values: dict[str, dict[str, Any]] = {}
    for rank, each in enumerate(details.pipes, 1):
        values[each.pipe] = {"rank": rank, "score": each.probability, "flow_lps": each.flow / LITRE}
    features = []
    for id in dict.fromkeys([*values, *details.pipe_region]):
        known = {"detected": detected, **values.get(id, {}), "in_region": id in region}
        features.append(Feature("candidate pipe", "link", id, known))
    if details.pipes:
        best = details.pipes[0]
        known = features[0].values | {"position": best.position}
        features.append(Feature("likeliest point", "link", best.pipe, known, along=best.position))
    return features
