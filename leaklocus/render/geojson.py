"""Nodes and links as GeoJSON geometry, in the model's own coordinates."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, Literal

from leaklocus.render.plain_data import plain
from pipework import Network

Point = tuple[float, float]


@dataclass(frozen=True)
class Feature:
    """A node or a link in some `role`. Each value is text, a number, a boolean or None."""

    role: str
    element: Literal["node", "link"]
    id: str
    values: dict[str, Any] = field(default_factory=dict)
    #: For a point on a link, the share of the way from its start.
    along: float | None = None


def geojson_features(network: Network, features: Sequence[Feature]) -> list[dict[str, Any]]:
    """A feature whose node, or either of whose link's ends, has no coordinates has no geometry."""
    positions = _known_positions(network)
    return [
        {
            "type": "Feature",
            "geometry": _geometry(network, positions, feature),
            "properties": {
                "role": feature.role,
                "element": feature.element,
                "id": feature.id,
                **plain(feature.values),
            },
        }
        for feature in features
    ]


def may_be_degrees(network: Network) -> bool:
    """Whether every node's coordinates could be a longitude and a latitude."""
    return all(abs(x) <= 180 and abs(y) <= 90 for x, y in _known_positions(network).values())


def _known_positions(network: Network) -> dict[str, Point]:
    positions = {
        node.id: node.position
        for node in network.nodes
        if node.position is not None and _is_finite(node.position)
    }
    # Some programs put every node at (0, 0) when they have no map.
    is_one_spot = len(positions) > 1 and len(set(map(tuple, positions.values()))) == 1
    return {} if is_one_spot else positions


def _is_finite(point: Point) -> bool:
    return all(map(math.isfinite, point))


def _geometry(
    network: Network, positions: dict[str, Point], feature: Feature
) -> dict[str, Any] | None:
    if feature.element == "node":
        position = positions.get(feature.id)
        return None if position is None else _point(position)
    link = network.links[network.link_index(feature.id)]
    if link.start not in positions or link.end not in positions:
        return None
    line = [positions[link.start], *filter(_is_finite, link.vertices), positions[link.end]]
    if feature.along is not None:
        return _point(_point_along(line, feature.along))
    return {"type": "LineString", "coordinates": [[float(x), float(y)] for x, y in line]}


def _point(position: Point) -> dict[str, Any]:
    return {"type": "Point", "coordinates": [float(value) for value in position]}


def _point_along(line: Sequence[Point], share: float) -> Point:
    """The point at this share of a line's length.

    >>> _point_along([(0, 0), (3, 0), (3, 1)], 0.875)
    (3.0, 0.5)
    """
    remaining = share * sum(math.dist(start, end) for start, end in pairwise(line))
    for start, end in pairwise(line):
        length = math.dist(start, end)
        if remaining < length:
            step = remaining / length
            return start[0] + step * (end[0] - start[0]), start[1] + step * (end[1] - start[1])
        remaining -= length
    return line[-1]
