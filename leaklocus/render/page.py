"""One self-contained page that works offline."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from leaklocus.render.blocks import Block, Heading, Table, as_html
from leaklocus.render.colours import DOT_GROWTH, colour_scale
from leaklocus.render.geometry import focus_box, geometry
from leaklocus.render.map_data import TABLE_SLOT, Comparison, Layer, Map
from leaklocus.render.plain_data import plain
from leaklocus.version import __version__
from pipework.arrays import Floats

# A judgement: a larger isolability matrix is too wide to read.
_MOST_JUNCTIONS_IN_MATRIX = 60
# A judgement: more decimals place nodes better at the closest zoom, and make the page larger.
_COORDINATE_DECIMALS = 6
# Finer than any logger in any unit, and than the eye along a ramp of colours.
_READING_DECIMALS = 7
_SHARE_DECIMALS = 2
# The scripts' mark for a junction with no group, or no reason.
_NONE = -1


def page(
    map: Map, summary: Sequence[Block], table: Table, *, warnings: Sequence[str], command: str
) -> str:
    """The first block of `summary` is its title."""
    templates = Environment(
        loader=PackageLoader("leaklocus.render"), autoescape=True, undefined=StrictUndefined
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    junction_ids = map.network.junction_ids
    matrix = []
    if map.shows_matrix and len(junction_ids) <= _MOST_JUNCTIONS_IN_MATRIX:
        matrix = list(zip(junction_ids, _group_numbers(map), strict=True))
    lead, rest = _lead_and_rest(summary[1:])
    return templates.get_template("page.html").render(
        title=map.title,
        warnings=warnings,
        lead=_html_parts(lead),
        rest=_html_parts(rest),
        has_table_in_summary=any(block is TABLE_SLOT for block in summary),
        comparison=map.comparison,
        data=plain(_script_data(map, table)),
        matrix=matrix,
        has_episodes=bool(map.episodes and map.episodes.items),
        version=__version__,
        command=command,
    )


def _lead_and_rest(blocks: Sequence[Block]) -> tuple[Sequence[Block], Sequence[Block]]:
    """The first section, which a narrow screen shows above the map, and the others."""
    for place, block in enumerate(blocks):
        if place and isinstance(block, Heading):
            return blocks[:place], blocks[place:]
    return blocks, []


def _html_parts(blocks: Sequence[Block]) -> list[Markup | None]:
    """None stands for the result's table."""
    return [None if block is TABLE_SLOT else Markup(as_html([block])) for block in blocks]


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
        "comparison": _comparison_data(map.comparison) if map.comparison else None,
    }


def _comparison_data(comparison: Comparison) -> dict[str, Any]:
    sensors = [
        {
            "name": sensor.name,
            "unit": sensor.unit,
            "measured": sensor.measured,
            "expected": sensor.expected,
            "withLeaks": sensor.with_leaks,
            "noise": sensor.noise,
            "measuredSeries": np.round(sensor.measured_series, _READING_DECIMALS),
            "expectedSeries": np.round(sensor.expected_series, _READING_DECIMALS),
        }
        for sensor in comparison.sensors
    ]
    return {
        "sensors": sensors,
        "leaksName": comparison.leaks_name,
        "times": list(comparison.times),
        "timeLabels": list(comparison.time_labels),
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

    focus = focus_box(map, places)
    return {
        "focus": None if focus is None else in_unit_square(focus),
        "nodes": in_unit_square(places.nodes),
        "links": [in_unit_square(line) for line in places.links],
        "gauges": in_unit_square(places.pressure_sensors),
        "meters": in_unit_square(places.flow_meters),
        "schematic": places.is_schematic,
    }


def _layer_data(layer: Layer) -> dict[str, Any]:
    data = {
        "title": layer.title,
        "values": layer.values,
        "scale": layer.scale,
        "missing": layer.missing,
    }
    if layer.scale == "group":
        return data
    scale = colour_scale(layer)
    return data | {
        "ramp": scale.ramp,
        "shares": np.round(scale.shares, _SHARE_DECIMALS),
        "labels": scale.labels,
        "growth": DOT_GROWTH if layer.is_likelihood else None,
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
