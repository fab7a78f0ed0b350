"""The exact verdicts on a network, gathered with their reasons."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

from leaklocus.render.blocks import Block, Bullets, Heading
from pipework import Network, OperatingPoint, Sensors
from pipework.model.units import show_time
from pipework.phrases import counted, listed, name_nodes
from structural import HydraulicModel, Verdicts, structural_verdicts
from structural.reasons import Reasons


@dataclass(frozen=True)
class SensorFault:
    """Whether a sensor's own fault shows, and the leaks and faults that look the same."""

    detectable: bool
    confused_with_junctions: list[str]
    confused_with_sensors: list[str]


@dataclass(frozen=True)
class ExactVerdicts:
    """`reasons` covers each junction that cannot be located. `sensor_faults` is by request."""

    exact: Verdicts
    structural: Verdicts
    cut_off: list[str]
    reasons: dict[str, str]
    sensor_faults: dict[str, SensorFault] | None
    error_bound: float

    @property
    def differs_at(self) -> list[str]:
        """The junctions on which the matching's verdict is not the exact one."""
        pairs = list(zip(self.exact.labels, self.structural.labels, strict=True))
        seen_by_both = {pair for pair in pairs if min(pair) >= 0}
        splits = Counter(exact for exact, _ in seen_by_both)
        merges = Counter(structural for _, structural in seen_by_both)
        return [
            id
            for id, (exact, structural) in zip(self.exact.faults, pairs, strict=True)
            if (exact < 0) != (structural < 0) or splits[exact] > 1 or merges[structural] > 1
        ]

    def payload(self) -> dict[str, Any]:
        payload = {
            "undetectable": self.exact.undetectable,
            "groups": self.exact.groups,
            "cut_off": self.cut_off,
            "structural": {
                "undetectable": self.structural.undetectable,
                "groups": self.structural.groups,
                "differs_at": self.differs_at,
            },
            "reasons": self.reasons,
            "error_probability_bound": self.error_bound,
        }
        if self.sensor_faults is not None:
            payload["sensor_faults"] = {name: vars(f) for name, f in self.sensor_faults.items()}
        return payload

    def blocks(self, full: bool, when: str = "") -> list[Block]:
        names, most = (10**9, None) if full else (6, 4)
        exact, total = self.exact, len(self.exact.faults)
        shared = sorted((group for group in exact.groups if len(group) > 1), key=len, reverse=True)
        alone = len(exact.groups) - len(shared)
        rest = f" The other {sum(map(len, shared)):,} fall in {counted(len(shared), 'group')}."
        blocks: list[Block] = [
            Heading(f"In theory{when}, with perfect readings and a perfect model"),
            f"A leak can be detected at {total - len(exact.undetectable):,} of "
            f"{counted(total, 'supplied junction' if self.cut_off else 'junction')}, "
            f"and located at {alone:,}.{rest * bool(shared)}",
            Bullets([self.reasons[group[0]] for group in shared]).first(most),
        ]
        unseen = defaultdict(list)
        for id in exact.undetectable:
            unseen[self.reasons[id]].append(id)
        if unseen:
            lines = [f"{name_nodes(ids, names)}: {reason}" for reason, ids in unseen.items()]
            blocks += [Heading("Undetectable"), Bullets(lines)]
        if self.cut_off:
            heading = Heading(f"Cut off from every source{when}")
            blocks += [heading, name_nodes(self.cut_off, names)]
        if differs := self.differs_at:
            blocks += [
                Heading("Where a matching errs"),
                "Structural rank misses cancellations, "
                f"and misjudges {name_nodes(differs, names)}. "
                f"It finds {len(self.structural.undetectable):,} undetectable and "
                f"{counted(len(self.structural.groups), 'group')}; the exact rank finds "
                f"{len(exact.undetectable):,} and {len(exact.groups):,}.",
            ]
        if self.sensor_faults is not None:
            blocks += [Heading("Sensor faults"), *self._sensor_fault_blocks(names, most)]
        return blocks

    def _sensor_fault_blocks(self, names: int, most: int | None) -> list[Block]:
        faults, lines = self.sensor_faults or {}, []
        for name, fault in faults.items():
            twins = []
            if fault.confused_with_junctions:
                twins.append(f"a leak at {name_nodes(fault.confused_with_junctions, names)}")
            if fault.confused_with_sensors:
                twins.append(f"a fault of {listed(fault.confused_with_sensors, names, 'or')}")
            if twins or not fault.detectable:
                lines.append(
                    f"{name}: {'looks like ' + ', or '.join(twins) if twins else 'unseen'}"
                )
        return [
            f"{len(faults) - len(lines)} of {len(faults)} can be told from every leak and "
            "from each other.",
            Bullets(lines).first(most),
        ]


def exact_verdicts(
    network: Network, sensors: Sensors, point: OperatingPoint, sensor_faults: bool, seed: int
) -> tuple[ExactVerdicts, list[str]]:
    """The verdicts, and warnings about sensors that can see nothing."""
    # Sensor faults are always judged: a leak that looks like one is seen by that sensor alone.
    model = HydraulicModel(network, sensors, point, sensor_faults=True)
    everything = model.exact_verdicts(seed)
    ids = [network.junction_ids[junction] for junction in model.junctions]
    exact = everything.only(range(len(ids)), ids)
    sensor_labels = dict(zip(sensors.names, everything.labels[len(ids) :], strict=True))
    sensors_by_label = defaultdict(list)
    for name, label in sensor_labels.items():
        sensors_by_label[label].append(name)

    why = Reasons(model)
    reasons = {id: why.undetectable(id) for id in exact.undetectable}
    # The leaks come first, so their labels are the same with and without the sensor faults.
    for label, group in enumerate(exact.groups):
        if len(group) > 1:
            reasons |= dict.fromkeys(group, why.confused(group, *sensors_by_label[label][:1]))
    faults = {
        name: SensorFault(
            label >= 0,
            exact.groups[label] if 0 <= label < len(exact.groups) else [],
            [other for other in sensors_by_label[label] if other != name and label >= 0],
        )
        for name, label in sensor_labels.items()
    }
    is_supplied = zip(network.junction_ids, model.is_supplied, strict=False)
    verdicts = ExactVerdicts(
        exact,
        structural_verdicts(model.structure).only(range(len(ids)), ids),
        [id for id, supplied in is_supplied if not supplied],
        reasons,
        faults if sensor_faults else None,
        model.error_bound,
    )
    return verdicts, _idle_sensor_warnings(model, show_time(point.time))


def _idle_sensor_warnings(model: HydraulicModel, when: str) -> list[str]:
    network, nodes, links = model.network, model.pressure_nodes, model.flow_links
    count = len(nodes)
    names = model.sensors.names
    is_dry = ~model.is_supplied[network.columns.start[links]]
    idle = {
        "at a reservoir or tank, whose head is taken as known": nodes >= len(network.junctions),
        "cut off from every source": ~model.is_supplied[nodes],
    }
    found = {
        why: [n for n, hit in zip(names, mask, strict=False) if hit] for why, mask in idle.items()
    }
    held = zip(names[count:], model.holds_flow[links] | is_dry, strict=True)
    found["on a link that is closed, cut off or held at a set flow"] = [n for n, hit in held if hit]
    return [
        f"At {when}, no leak shows at {listed(hits)}: {why}." for why, hits in found.items() if hits
    ]
