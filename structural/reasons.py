"""Why a leak cannot be seen or told apart, in an operator's words."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order

from pipework.arrays import Ints, Mask
from pipework.phrases import name_nodes
from structural.dominators import top_dominators
from structural.hydraulic import HydraulicModel
from structural.model import pattern


class Reasons:
    """Explains exact verdicts by the paths along which a leak's effect can travel.

    An effect passes along open links, and stops at sources. Where a valve holds a junction's
    head, the valve takes up any change of flow there and hands it to its other end.
    """

    def __init__(self, model: HydraulicModel) -> None:
        self._model = model
        columns = model.network.columns
        start, end = columns.start, columns.end
        self._root = len(model.network.nodes)
        is_loose = np.zeros(self._root, bool)
        is_loose[model.junctions] = True
        is_loose[end[model.holds_end]] = is_loose[start[model.holds_start]] = False
        passes = model.is_free | model.holds_drop
        forward = passes & is_loose[start] | model.holds_start
        backward = passes & is_loose[end] | model.holds_end
        self._causes = np.concatenate([start[forward], end[backward]])
        self._effects = np.concatenate([end[forward], start[backward]])
        gauged = model.pressure_nodes[is_loose[model.pressure_nodes]]
        meters = model.flow_links
        metered = np.concatenate([start[meters[forward[meters]]], end[meters[backward[meters]]]])
        paths = self._paths_from(np.concatenate([gauged, metered]))
        self._gateway = top_dominators(paths, self._root)
        self._reaches_gauge: Mask = np.zeros(self._root + 1, bool)
        self._reaches_gauge[breadth_first_order(self._paths_from(gauged), self._root)[0]] = True

    def _paths_from(self, sensed: Ints) -> csr_array:
        """Arcs that lead from the sensors back to the leaks that they could feel."""
        tails = np.concatenate([self._effects, np.full(len(sensed), self._root)])
        return pattern(tails, np.concatenate([self._causes, sensed]), (self._root + 1,) * 2)

    def undetectable(self, junction: str) -> str:
        index = self._model.network.node_index(junction)
        if not self._model.sensors:
            return "there is no sensor"
        if self._gateway[index] < 0:
            return "a source, a closed link or a regulating valve lies on every path to a sensor"
        if not self._reaches_gauge[index]:
            gauges = ", and out of reach of every pressure sensor" * bool(
                self._model.sensors.pressure
            )
            return f"upstream of every meter or beside it, so no metered flow changes{gauges}"
        return "its effects on the sensors cancel, whatever the pipes' sizes"

    def confused(self, junctions: Sequence[str], only_sensor: str | None = None) -> str:
        """Why these junctions form a group. `only_sensor` is the one that responds, if just one."""
        network, nodes = self._model.network, name_nodes(junctions)
        gateways = {int(self._gateway[network.node_index(id)]) for id in junctions}
        is_meter = bool(only_sensor and only_sensor.startswith("flow:"))
        if len(gateways) == 1 and min(gateways) >= 0 and not is_meter:
            return f"{nodes} reach every sensor through node {network.nodes[min(gateways)].id}"
        if only_sensor:
            sensor = "the meter on link" if is_meter else "the pressure sensor at node"
            return f"{nodes} are seen only by {sensor} {only_sensor.partition(':')[2]}"
        return f"{nodes} move all the sensors in the same proportions"
