"""The interval method's scheduling variables: zone demands, inflows and source heads."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numeric.locate.evidence import Evidence
from pipework import InputError, OperatingPoint
from pipework.arrays import Floats, Ints
from pipework.phrases import near_matches

_MOST_ZONES, _MOST_HEADS = 3, 2


@dataclass(frozen=True)
class Schedule:
    """Sums of junctions' demands, sources' heads by their place, and flow readings by their row."""

    names: list[str]
    zones: list[Ints]
    sources: list[int]
    meters: list[int]

    def values(self, points: Sequence[OperatingPoint], readings: Floats) -> Floats:
        rows = [
            [*(point.demands[zone].sum() for zone in self.zones), *point.source_heads[self.sources]]
            for point in points
        ]
        return np.hstack([np.reshape(rows, (len(points), -1)), readings[:, self.meters]])


def choose_schedule(evidence: Evidence, names: Sequence[str]) -> Schedule:
    """The variables named, or else the demands of a few zones and the heads that move most."""
    network, sensors = evidence.network, evidence.sensors
    count = len(network.junctions)
    if not names:
        return _usual_schedule(evidence)
    offered = {f"demand:{id}": "zone" for id in network.junction_ids}
    offered |= {f"{kind}:{s.id}": "source" for s in network.sources for kind in ("level", "head")}
    offered |= {f"flow:{id}": "meter" for id in sensors.flow}
    by_kind: dict[str, list[str]] = {"zone": [], "source": [], "meter": []}
    for name in dict.fromkeys(names):
        if name not in offered:
            raise InputError(
                f"Cannot schedule by '{name}'. Name demand:<junction>, level:<tank>, "
                f"head:<reservoir>, or a flow:<link> that is read.{near_matches(name, offered)}"
            )
        by_kind[offered[name]].append(name)
    if len(by_kind["meter"]) == len(sensors):
        raise InputError("Every sensor is a scheduling variable, which leaves no residual.")
    return Schedule(
        [name for kind in by_kind.values() for name in kind],
        [np.array([network.node_index(name.partition(":")[2])]) for name in by_kind["zone"]],
        [network.node_index(name.partition(":")[2]) - count for name in by_kind["source"]],
        [sensors.names.index(name) for name in by_kind["meter"]],
    )


def _usual_schedule(evidence: Evidence) -> Schedule:
    """A zone is a metered junction, or the junctions of one pattern. Small ones are merged."""
    network, metered = evidence.network, evidence.readings.demands
    members: dict[object, list[int]] = {}
    for index, junction in enumerate(network.junctions):
        demands = [(junction.demand, junction.pattern)]
        demands += [(demand.base, demand.pattern) for demand in junction.other_demands]
        base, pattern = max(demands, key=lambda demand: abs(demand[0]))
        if index in metered or (base and len(pattern)):
            members.setdefault(junction.id if index in metered else id(pattern), []).append(index)
    drawn = np.abs(np.mean([solution.point.demands for solution in evidence.solutions], axis=0))
    zones = sorted(map(np.array, members.values()), key=lambda zone: -drawn[zone].sum())
    if len(zones) > _MOST_ZONES:
        zones = [*zones[: _MOST_ZONES - 1], np.concatenate(zones[_MOST_ZONES - 1 :])]
    swing = np.ptp([point.source_heads for point in evidence.points], axis=0)
    sources = [int(s) for s in np.argsort(-swing, kind="stable")[:_MOST_HEADS] if swing[s] > 0]
    ids = network.junction_ids
    names = [
        f"demand:{ids[z[0]]}" if len(z) == 1 else f"the demand of {len(z)} junctions" for z in zones
    ]
    return Schedule(names + [f"head:{network.sources[s].id}" for s in sources], zones, sources, [])
