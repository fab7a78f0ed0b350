"""One self-contained page that works offline."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from leaklocus.render.blocks import Block, Table, as_html
from leaklocus.render.geometry import colour_range, geometry
from leaklocus.render.map_data import Layer, Map
from leaklocus.render.plain_data import plain
from leaklocus.version import __version__
from pipework.arrays import Floats

# A judgement: a larger isolability matrix is too wide to read.
_MOST_JUNCTIONS_IN_MATRIX = 60
# A judgement: more decimals place nodes better at the closest zoom, and make the page larger.
_COORDINATE_DECIMALS = 6
# The scripts' mark for a junction with no group, or no reason.
_NONE = -1


def page(map: Map, summary: Sequence[Block], table: Table, command: str) -> str:
    """The first block of `summary` is its title."""
    templates = Environment(
        loader=PackageLoader("leaklocus.render"), autoescape=True, undefined=StrictUndefined
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    junction_ids = map.network.junction_ids
    matrix = []
    if map.shows_matrix and len(junction_ids) <= _MOST_JUNCTIONS_IN_MATRIX:
        matrix = list(zip(junction_ids, _group_numbers(map), strict=True))
    return templates.get_template("page.html").render(
        title=map.title,
        summary=Markup(as_html(summary[1:])),
        data=plain(_script_data(map, table)),
        matrix=matrix,
        has_episodes=bool(map.episodes and map.episodes.items),
        version=__version__,
        command=command,
    )


def _script_data(map: Map, table: Table) -> dict[str, Any]:
    """The object that the page's scripts know as `data`."""
    return {
        "ids": [node.id for node in map.network.nodes],
        **_geometry_data(map),
        "layers": [_layer_data(layer) for layer in map.layers],
        "stars": _marked_nodes(map, *map.stars),
        "ringed": _marked_nodes(map, *map.ringed),
        "groups": _group_numbers(map),
        **_reason_data(map),
        "directions": _direction_data(map),
        **_table_data(table),
        **_episode_data(map),
    }


def _episode_data(map: Map) -> dict[str, Any]:
    if map.episodes is None:
        return {}
    # It loads matplotlib, which other pages do without.
    from leaklocus.render.episodes import episode_data

    return {"episodes": episode_data(map.episodes, map.network)}


def _table_data(table: Table) -> dict[str, Any]:
    shown = slice(-1) if table.ends_with_reasons else slice(None)
    return {"columns": table.columns[shown], "rows": [row[shown] for row in table.rows]}


def _geometry_data(map: Map) -> dict[str, Any]:
    places = geometry(map)
    corner = places.nodes.min(axis=0)
    extent = np.ptp(places.nodes, axis=0).max() or 1.0

    def in_unit_square(points: Floats) -> Floats:
        """As x, y, x, y."""
        return np.round((points - corner) / extent, _COORDINATE_DECIMALS).ravel()

    return {
        "nodes": in_unit_square(places.nodes),
        "links": [in_unit_square(line) for line in places.links],
        "gauges": in_unit_square(places.pressure_sensors),
        "meters": in_unit_square(places.flow_meters),
        "schematic": places.is_schematic,
    }


def _layer_data(layer: Layer) -> dict[str, Any]:
    return {
        "title": layer.title,
        "values": layer.values,
        "scale": layer.scale,
        "missing": layer.missing,
        "top": layer.top,
        "range": colour_range(layer),
    }


def _marked_nodes(map: Map, name: str, ids: Sequence[str]) -> dict[str, Any]:
    return {"name": name, "nodes": [map.network.node_index(id) for id in ids]}


def _group_numbers(map: Map) -> list[int]:
    """Each junction's place in `map.groups`."""
    group_of = {id: number for number, group in enumerate(map.groups) for id in group}
    return [group_of.get(id, _NONE) for id in map.network.junction_ids]


def _reason_data(map: Map) -> dict[str, Any]:
    """Each distinct reason once, and each junction's place among them."""
    reasons = list(dict.fromkeys(map.reasons.values()))
    place_of = {reason: place for place, reason in enumerate(reasons)}
    places = [place_of.get(map.reasons.get(id, ""), _NONE) for id in map.network.junction_ids]
    return {"reasons": reasons, "reasonOf": places}


def _direction_data(map: Map) -> dict[str, Any] | None:
    if map.directions is None or map.least_cosine is None:
        return None
    return {
        "packed": base64.b64encode(map.directions.astype("<f4").tobytes()).decode(),
        # Squared chords, which single precision holds far better than cosines near 1.
        "reach": 2 * (1 - map.least_cosine),
        "text": map.confusion,
    }
