"""Where a map's nodes, links and sensors go, and how values become colours."""

from dataclasses import dataclass

import numpy as np

from leaklocus.render.map_data import Layer, Map
from pipework.arrays import Floats
from pipework.model.positions import node_positions

# Values that differ by less than this share differ only by rounding, and get one colour.
_NEGLIGIBLE_SPREAD = 1e-9


@dataclass(frozen=True)
class Geometry:
    """Points as rows of x and y. The layout `is_schematic` if the file has no coordinates."""

    nodes: Floats
    links: list[Floats]
    pressure_sensors: Floats
    flow_meters: Floats
    is_schematic: bool


def geometry(map: Map) -> Geometry:
    network = map.network
    nodes, has_coordinates = node_positions(network)
    starts = nodes[network.columns.start]
    ends = nodes[network.columns.end]
    links = []
    for link, start, end in zip(network.links, starts, ends, strict=True):
        vertices = link.vertices if has_coordinates else ()
        links.append(np.array([start, *vertices, end]))
    flow_meters = [_middle(links[network.link_index(id)]) for id in map.sensors.flow]
    return Geometry(
        nodes=nodes,
        links=links,
        pressure_sensors=nodes[[network.node_index(id) for id in map.sensors.pressure]],
        flow_meters=np.reshape(flow_meters, (-1, 2)),
        is_schematic=not has_coordinates,
    )


def _middle(line: Floats) -> Floats:
    """The centre of a line's middle segment."""
    half = len(line) // 2
    return line[half - 1 : half + 1].mean(axis=0)


def colour_range(layer: Layer) -> tuple[float, float]:
    """The values at the ends of the colour scale. They always differ."""
    values = layer.values[np.isfinite(layer.values)]
    if layer.scale == "log":
        values = values[values > 0]
    if not len(values):
        return 1.0, 2.0  # any range that suits both scales
    low, high = np.percentile(values, [0, layer.top]).tolist()
    if high > low + _NEGLIGIBLE_SPREAD * abs(low):
        return low, high
    return low, low + (abs(low) or 1.0)
