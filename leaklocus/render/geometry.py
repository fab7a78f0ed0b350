"""Where a map's nodes, links and sensors go, and how values become colours."""

from dataclasses import dataclass

import numpy as np

from leaklocus.render.map_data import Layer, Map
from pipework.arrays import Floats
from pipework.model.positions import node_positions


@dataclass(frozen=True)
class Geometry:
    nodes: Floats
    links: list[Floats]
    gauges: Floats
    meters: Floats
    is_schematic: bool


def geometry(map: Map) -> Geometry:
    network = map.network
    nodes, is_given = node_positions(network)
    ends = zip(network.links, nodes[network.columns.start], nodes[network.columns.end], strict=True)
    links = [
        np.array([start, *(link.vertices if is_given else ()), end]) for link, start, end in ends
    ]
    metered = (links[network.link_index(id)] for id in map.sensors.flow)
    meters = [line[len(line) // 2 - 1 : len(line) // 2 + 1].mean(axis=0) for line in metered]
    gauges = nodes[[network.node_index(id) for id in map.sensors.pressure]]
    return Geometry(nodes, links, gauges, np.reshape(meters, (-1, 2)), not is_given)


def colour_range(layer: Layer) -> tuple[float, float]:
    """The values at the ends of the colour scale."""
    values = layer.values[np.isfinite(layer.values)]
    if layer.scale == "log":
        values = values[values > 0]
    if not len(values):
        return 1.0, 2.0
    low, high = np.percentile(values, [0, layer.top]).tolist()
    return low, high if high > low + 1e-9 * abs(low) else low + (abs(low) or 1.0)
