"""Why a leak cannot be detected, or cannot be told from another."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from pipework.arrays import Ints, Mask
from structural.dominators import top_dominators
from structural.hydraulic import HydraulicModel
from structural.model import pattern


@dataclass(frozen=True)
class NoSensor:
    """There is no pressure sensor and no flow meter."""


@dataclass(frozen=True)
class PathsBlocked:
    """A source, a closed link or a regulating valve stops the leak's effect on every path."""


@dataclass(frozen=True)
class NoMeteredFlowChanges:
    """The leak's effect reaches no pressure sensor, and its water passes no meter."""

    has_pressure_sensors: bool


@dataclass(frozen=True)
class EffectsCancel:
    """The leak's effect reaches a pressure sensor along paths whose contributions sum to zero."""


@dataclass(frozen=True)
class SharedGateway:
    """Every path from these junctions to a sensor runs through the node `gateway`."""

    junctions: tuple[str, ...]
    gateway: str


@dataclass(frozen=True)
class SingleSensor:
    """One sensor alone responds: the meter on the link `site`, or the gauge at that node."""

    junctions: tuple[str, ...]
    site: str
    is_meter: bool


@dataclass(frozen=True)
class ProportionalSignatures:
    """Leaks at these junctions move all sensors in the same proportions, for no plainer cause."""

    junctions: tuple[str, ...]


UndetectableReason = NoSensor | PathsBlocked | NoMeteredFlowChanges | EffectsCancel
GroupReason = SharedGateway | SingleSensor | ProportionalSignatures


class Reasons:
    """Explains exact verdicts by the paths along which a leak's effect can travel.

    An effect passes along open links, and stops at sources. Where a valve fixes a junction's
    head, the valve takes up any change of flow there and hands it to its other end.
    """

    def __init__(self, model: HydraulicModel) -> None:
        self._model = model
        start = model.network.columns.start
        end = model.network.columns.end
        # One more vertex, beyond the nodes, stands for all sensors together.
        self._root = len(model.network.nodes)

        has_free_head = _nodes_with_free_head(model)
        joins_heads = model.is_free | model.holds_drop
        passes_forward = (joins_heads & has_free_head[start]) | model.holds_start
        passes_backward = (joins_heads & has_free_head[end]) | model.holds_end
        self._causes = np.concatenate([start[passes_forward], end[passes_backward]])
        self._effects = np.concatenate([end[passes_forward], start[passes_backward]])

        gauged_nodes = model.pressure_nodes[has_free_head[model.pressure_nodes]]
        meters = model.flow_links
        metered_starts = start[meters[passes_forward[meters]]]
        metered_ends = end[meters[passes_backward[meters]]]
        sensed_nodes = np.concatenate([gauged_nodes, metered_starts, metered_ends])
        self._gateways = top_dominators(self._paths_back_from(sensed_nodes), self._root)

        reached = breadth_first_order(
            self._paths_back_from(gauged_nodes), self._root, return_predecessors=False
        )
        self._reaches_gauge: Mask = np.zeros(self._root + 1, bool)
        self._reaches_gauge[reached] = True

    def _paths_back_from(self, sensed_nodes: Ints) -> csr_array:
        """Arcs that lead from the root, through these nodes, to the leaks that they could feel."""
        tails = np.concatenate([self._effects, np.full(len(sensed_nodes), self._root)])
        heads = np.concatenate([self._causes, sensed_nodes])
        size = self._root + 1
        return pattern(tails, heads, (size, size))

    def undetectable(self, junction: str) -> UndetectableReason:
        """Why no sensor responds to a leak at this junction."""
        sensors = self._model.sensors
        node = self._model.network.node_index(junction)
        if not len(sensors):
            return NoSensor()
        if self._gateways[node] < 0:
            return PathsBlocked()
        if not self._reaches_gauge[node]:
            return NoMeteredFlowChanges(has_pressure_sensors=bool(sensors.pressure))
        return EffectsCancel()

    def confused(self, junctions: Sequence[str], only_sensor: int | None = None) -> GroupReason:
        """Why these junctions form a group.

        If just one sensor responds to them, `only_sensor` is its place in `Sensors.names`.
        """
        sensors = self._model.sensors
        group = tuple(junctions)
        is_meter = only_sensor is not None and only_sensor >= len(sensors.pressure)
        gateway = self._shared_gateway(group)
        if gateway is not None and not is_meter:
            return SharedGateway(group, gateway)
        if only_sensor is not None:
            sites = (*sensors.pressure, *sensors.flow)
            return SingleSensor(group, site=sites[only_sensor], is_meter=is_meter)
        return ProportionalSignatures(group)

    def _shared_gateway(self, junctions: Sequence[str]) -> str | None:
        network = self._model.network
        gateways = self._gateways[[network.node_index(id) for id in junctions]]
        if gateways[0] < 0 or (gateways != gateways[0]).any():
            return None
        return network.nodes[int(gateways[0])].id


def _nodes_with_free_head(model: HydraulicModel) -> Mask:
    """The supplied junctions, less those whose head a valve fixes."""
    columns = model.network.columns
    has_free_head = np.zeros(len(model.network.nodes), bool)
    has_free_head[model.junctions] = True
    has_free_head[columns.end[model.holds_end]] = False
    has_free_head[columns.start[model.holds_start]] = False
    return has_free_head
