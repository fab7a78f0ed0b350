"""Where a map's nodes, links and sensors go."""

from dataclasses import dataclass

import numpy as np

from leaklocus.render.map_data import Map
from pipework.arrays import Floats
from pipework.model.positions import node_positions

# Chosen by eye: a close-up shows so many nodes at least, so that its streets can be recognised. It
# has this share of its size as a margin, and is left out above the last share of the whole.
_LEAST_NODES_IN_FOCUS = 20
_FOCUS_MARGIN = 0.08
_LARGEST_FOCUS = 0.6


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


def focus_box(map: Map, places: Geometry) -> Floats | None:
    """The lower and the upper corner around the map's focus and its neighbourhood.

    None where that would be most of the network anyway.
    """
    if not map.focus:
        return None
    focus = places.nodes[[map.network.node_index(id) for id in map.focus]]
    distances = np.linalg.norm(places.nodes - focus.mean(axis=0), axis=1)
    nearest = places.nodes[np.argsort(distances)[:_LEAST_NODES_IN_FOCUS]]
    shown = np.vstack([focus, nearest])
    size = np.ptp(shown, axis=0).max()
    if not 0 < size < _LARGEST_FOCUS * np.ptp(places.nodes, axis=0).max():
        return None
    margin = _FOCUS_MARGIN * size
    return np.array([shown.min(axis=0) - margin, shown.max(axis=0) + margin])
