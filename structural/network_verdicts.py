"""The exact verdicts on a leak at each junction of a network, with their reasons."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import compress

from pipework import Network, OperatingPoint, Sensors
from structural.hydraulic import HydraulicModel
from structural.idle_sensors import IdleSensors, idle_sensors
from structural.isolability import Verdicts, structural_verdicts
from structural.reasons import GroupReason, Reasons, UndetectableReason


@dataclass(frozen=True)
class SensorFault:
    """Whether a sensor's own fault shows, and the leaks and faults that look the same."""

    detectable: bool
    confused_with_junctions: list[str]
    confused_with_sensors: list[str]

    @property
    def is_isolable(self) -> bool:
        is_confused = self.confused_with_junctions or self.confused_with_sensors
        return self.detectable and not is_confused


@dataclass(frozen=True, kw_only=True)
class NetworkVerdicts:
    """What perfect readings could show of leaks at the supplied junctions, named by their IDs."""

    #: By generic rank.
    exact: Verdicts
    #: By bipartite matching, which misses cancellations.
    structural: Verdicts
    cut_off: list[str]
    undetectable_reasons: dict[str, UndetectableReason]
    #: One for each group of several junctions, in the order of `exact.groups`.
    group_reasons: list[GroupReason]
    #: By the sensor's name. None unless asked for.
    sensor_faults: dict[str, SensorFault] | None
    #: The chance, at most, that any exact verdict is wrong.
    error_bound: float
    notices: list[IdleSensors]

    @property
    def isolable_count(self) -> int:
        """How many junctions can be told from every other."""
        return sum(len(group) == 1 for group in self.exact.groups)

    @property
    def differs_at(self) -> list[str]:
        """The junctions on which the matching's verdict is not the exact one."""
        if self.exact.labels == self.structural.labels:
            return []
        labels = list(zip(self.exact.labels, self.structural.labels, strict=True))
        # Where the two agree, each group of the one overlaps just one group of the other.
        overlaps = {pair for pair in labels if min(pair) >= 0}
        exact_overlaps = Counter(exact for exact, _ in overlaps)
        structural_overlaps = Counter(structural for _, structural in overlaps)
        differing = []
        for id, (exact, structural) in zip(self.exact.faults, labels, strict=True):
            detection_differs = (exact < 0) != (structural < 0)
            group_differs = exact_overlaps[exact] > 1 or structural_overlaps[structural] > 1
            if detection_differs or group_differs:
                differing.append(id)
        return differing


def network_verdicts(
    network: Network,
    sensors: Sensors,
    point: OperatingPoint,
    *,
    sensor_faults: bool = False,
    seed: int = 0,
) -> NetworkVerdicts:
    """Judge a leak at each junction, with the link states of this operating point.

    >>> from pipework import load_network, operating_point
    >>> hanoi = load_network("hanoi")
    >>> network_verdicts(hanoi, Sensors("13,22"), operating_point(hanoi)).group_reasons
    [SharedGateway(junctions=('2', '3'), gateway='3')]
    """
    # Sensor faults are always judged: a leak that looks like one is seen by that sensor alone.
    model = HydraulicModel(network, sensors, point, sensor_faults=True)
    ids = [network.junction_ids[junction] for junction in model.junctions]
    leaks = range(len(ids))
    with_sensor_faults = model.exact_verdicts(seed)
    # The leaks come first, so their labels are the same with and without the sensor faults.
    exact = with_sensor_faults.only(leaks, ids)
    sensor_labels = with_sensor_faults.labels[len(ids) :]

    reasons = Reasons(model)
    return NetworkVerdicts(
        exact=exact,
        structural=structural_verdicts(model.structure).only(leaks, ids),
        cut_off=list(compress(network.junction_ids, ~model.is_supplied)),
        undetectable_reasons={id: reasons.undetectable(id) for id in exact.undetectable},
        group_reasons=_group_reasons(reasons, exact, sensor_labels),
        sensor_faults=_sensor_faults(sensors, exact, sensor_labels) if sensor_faults else None,
        error_bound=model.error_bound,
        notices=idle_sensors(model, point.time),
    )


def _group_reasons(
    reasons: Reasons, leaks: Verdicts, sensor_labels: Sequence[int]
) -> list[GroupReason]:
    first_sensor_with_label: dict[int, int] = {}
    for sensor, label in enumerate(sensor_labels):
        first_sensor_with_label.setdefault(label, sensor)
    return [
        reasons.confused(group, only_sensor=first_sensor_with_label.get(label))
        for label, group in enumerate(leaks.groups)
        if len(group) > 1
    ]


def _sensor_faults(
    sensors: Sensors, leaks: Verdicts, sensor_labels: Sequence[int]
) -> dict[str, SensorFault]:
    """Faults with one label look the same. The label -1, for undetectable, joins none."""
    junctions_with_label = dict(enumerate(leaks.groups))
    sensors_with_label = defaultdict(list)
    for name, label in zip(sensors.names, sensor_labels, strict=True):
        if label >= 0:
            sensors_with_label[label].append(name)
    faults = {}
    for name, label in zip(sensors.names, sensor_labels, strict=True):
        faults[name] = SensorFault(
            detectable=label >= 0,
            confused_with_junctions=junctions_with_label.get(label, []),
            confused_with_sensors=[other for other in sensors_with_label[label] if other != name],
        )
    return faults
