"""Sensors whose reading no leak can change."""

from dataclasses import dataclass
from enum import Enum, auto
from itertools import compress

from pipework.notices import Notice
from structural.hydraulic import HydraulicModel


class IdleCause(Enum):
    AT_SOURCE = auto()
    CUT_OFF = auto()
    #: A meter's link is closed, cut off, or held at a set flow.
    FIXED_FLOW = auto()


@dataclass(frozen=True)
class IdleSensors(Notice):
    """At `time` seconds, no leak shows at the sensors with these names."""

    time: int
    sensors: tuple[str, ...]
    cause: IdleCause


def idle_sensors(model: HydraulicModel, time: int) -> list[IdleSensors]:
    """A notice for each cause that applies to some sensor."""
    network = model.network
    nodes = model.pressure_nodes
    links = model.flow_links
    gauges = model.sensors.names[: len(nodes)]
    meters = model.sensors.names[len(nodes) :]
    is_link_cut_off = ~model.is_supplied[network.columns.start[links]]
    by_cause = {
        IdleCause.AT_SOURCE: tuple(compress(gauges, nodes >= len(network.junctions))),
        IdleCause.CUT_OFF: tuple(compress(gauges, ~model.is_supplied[nodes])),
        IdleCause.FIXED_FLOW: tuple(compress(meters, model.holds_flow[links] | is_link_cut_off)),
    }
    return [IdleSensors(time, names, cause) for cause, names in by_cause.items() if names]
