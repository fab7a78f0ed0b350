"""The interval method's scheduling variables: zone demands, source heads and inflows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numeric.locate.evidence import Evidence
from pipework import InputError, Junction, OperatingPoint
from pipework.arrays import Floats, Ints
from pipework.model.elements import Pattern
from pipework.phrases import near_matches

# Judgements: more variables fit the network better, but the model's parameters, and with them the
# leak-free samples that it needs, grow as the square of their number.
_MOST_ZONES = 3
_MOST_HEADS = 2


@dataclass(frozen=True)
class ZoneDemand:
    """The total demand of so many junctions: a variable that no column's name stands for."""

    junction_count: int


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """The variables are the zones' demands, then the sources' heads, then the meters' readings."""

    #: For each variable, the name that a column of it would have, such as demand:J5.
    variables: list[str | ZoneDemand]
    #: Each is the places of its junctions.
    zones: list[Ints]
    #: Places among the network's sources.
    sources: list[int]
    #: The sensors that serve as variables, and the rest, whose readings the model predicts.
    meter_rows: list[int]
    output_rows: list[int]

    def values(self, points: Sequence[OperatingPoint], readings: Floats) -> Floats:
        """A row per sample, and a column per variable."""
        boundaries = []
        for point in points:
            zone_demands = [point.demands[zone].sum() for zone in self.zones]
            boundaries.append([*zone_demands, *point.source_heads[self.sources]])
        return np.hstack([np.reshape(boundaries, (len(points), -1)), readings[:, self.meter_rows]])


def choose_schedule(evidence: Evidence, names: Sequence[str]) -> Schedule:
    """The variables named, or else the demands of a few zones and the heads that move most."""
    return _named_schedule(evidence, names) if names else _default_schedule(evidence)


def _named_schedule(evidence: Evidence, names: Sequence[str]) -> Schedule:
    network = evidence.network
    sensors = evidence.sensors
    junctions = {f"demand:{id}": place for place, id in enumerate(network.junction_ids)}
    sources = {}
    for place, source in enumerate(network.sources):
        sources[f"level:{source.id}"] = place
        sources[f"head:{source.id}"] = place
    meters = {f"flow:{id}": row for row, id in enumerate(sensors.flow, len(sensors.pressure))}
    offered = junctions | sources | meters
    for name in names:
        if name not in offered:
            raise InputError(
                f"Cannot schedule by '{name}'. Name demand:<junction>, level:<tank>, "
                f"head:<reservoir>, or a flow:<link> that is read.{near_matches(name, offered)}"
            )

    distinct = dict.fromkeys(names)
    demand_names = [name for name in distinct if name in junctions]
    source_names = [name for name in distinct if name in sources]
    meter_names = [name for name in distinct if name in meters]
    meter_rows = [meters[name] for name in meter_names]
    output_rows = [row for row in range(len(sensors)) if row not in meter_rows]
    if not output_rows:
        raise InputError("Every sensor is a scheduling variable, which leaves no residual.")
    return Schedule(
        variables=[*demand_names, *source_names, *meter_names],
        zones=[np.array([junctions[name]]) for name in demand_names],
        sources=[sources[name] for name in source_names],
        meter_rows=meter_rows,
        output_rows=output_rows,
    )


def _default_schedule(evidence: Evidence) -> Schedule:
    network = evidence.network
    zones = _demand_zones(evidence)
    if evidence.follows_meters and not zones:
        # A model with no patterns has no zone, and yet its demand now varies.
        zones = [np.arange(len(network.junctions))]
    sources = _most_varying_sources(evidence.points)
    variables: list[str | ZoneDemand] = []
    for zone in zones:
        if len(zone) == 1:
            variables.append(f"demand:{network.junction_ids[zone[0]]}")
        else:
            variables.append(ZoneDemand(len(zone)))
    variables += [f"head:{network.sources[source].id}" for source in sources]
    return Schedule(
        variables=variables,
        zones=zones,
        sources=sources,
        meter_rows=[],
        output_rows=list(range(len(evidence.sensors))),
    )


def _demand_zones(evidence: Evidence) -> list[Ints]:
    """A zone is a metered junction, or the junctions of one pattern. The smallest are merged."""
    members: dict[str | int, list[int]] = {}
    for place, junction in enumerate(evidence.network.junctions):
        base, pattern = _main_demand(junction)
        if place in evidence.readings.demands:
            members.setdefault(junction.id, []).append(place)
        elif base and len(pattern):
            members.setdefault(id(pattern), []).append(place)
    demands = [solution.point.demands for solution in evidence.solutions]
    mean_demands = np.abs(np.mean(demands, axis=0))
    zones = [np.array(places) for places in members.values()]
    zones.sort(key=lambda zone: -mean_demands[zone].sum())
    if len(zones) <= _MOST_ZONES:
        return zones
    return [*zones[: _MOST_ZONES - 1], np.concatenate(zones[_MOST_ZONES - 1 :])]


def _main_demand(junction: Junction) -> tuple[float, Pattern]:
    """The base and the pattern of the junction's largest category of demand."""
    categories = [(junction.demand, junction.pattern)]
    categories += [(demand.base, demand.pattern) for demand in junction.other_demands]
    return max(categories, key=lambda category: abs(category[0]))


def _most_varying_sources(points: Sequence[OperatingPoint]) -> list[int]:
    head_ranges = np.ptp([point.source_heads for point in points], axis=0)
    widest = np.argsort(-head_ranges, kind="stable")[:_MOST_HEADS].tolist()
    return [source for source in widest if head_ranges[source] > 0]
