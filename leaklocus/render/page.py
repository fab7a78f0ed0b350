"""One self-contained page that works offline."""

import base64
from collections.abc import Sequence
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from leaklocus.render.blocks import Block, Table, as_html
from leaklocus.render.geometry import colour_range, geometry
from leaklocus.render.map_data import Map
from leaklocus.render.plain_data import plain
from leaklocus.version import __version__

MATRIX_JUNCTIONS = 60


def page(map: Map, summary: Sequence[Block], table: Table, command: str) -> str:
    """The first block of `summary` is its title."""
    templates = Environment(
        loader=PackageLoader("leaklocus.render"), autoescape=True, undefined=StrictUndefined
    )
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    label = {id: place for place, group in enumerate(map.groups) for id in group}
    ids = map.network.junction_ids
    return templates.get_template("page.html").render(
        title=map.title,
        summary=Markup(as_html(summary[1:])),
        data=plain(_data(map, table, [label.get(id, -1) for id in ids])),
        matrix=[(id, label.get(id, -1)) for id in ids]
        if map.shows_matrix and len(ids) <= MATRIX_JUNCTIONS
        else [],
        version=__version__,
        command=command,
    )


def _data(map: Map, table: Table, labels: list[int]) -> dict[str, Any]:
    network, places = map.network, geometry(map)
    corner, extent = places.nodes.min(axis=0), np.ptp(places.nodes, axis=0).max() or 1.0

    def flat(points: np.ndarray) -> list[float]:
        """As x, y, x, y in a unit square."""
        return list(np.round((points - corner) / extent, 6).ravel().tolist())

    reasons = {text: place for place, text in enumerate(dict.fromkeys(map.reasons.values()))}
    directions = None
    if map.directions is not None and map.least_cosine is not None:
        packed = base64.b64encode(map.directions.astype("<f4").tobytes()).decode()
        # Squared chords, which single precision holds far better than cosines near 1.
        directions = {"packed": packed, "reach": 2 * (1 - map.least_cosine), "text": map.confusion}
    return {
        "ids": [node.id for node in network.nodes],
        "nodes": flat(places.nodes),
        "links": [flat(line) for line in places.links],
        "gauges": flat(places.gauges),
        "meters": flat(places.meters),
        "schematic": places.is_schematic,
        "layers": [vars(layer) | {"range": colour_range(layer)} for layer in map.layers],
        **{
            name: {"name": text, "nodes": [network.node_index(id) for id in ids]}
            for name, (text, ids) in (("stars", map.stars), ("ringed", map.ringed))
        },
        "groups": labels,
        "reasons": list(reasons),
        "reasonOf": [reasons.get(map.reasons.get(id, ""), -1) for id in network.junction_ids],
        "directions": directions,
        "columns": [name for name in table.columns if name != "reason"],
        "rows": [row[: len(row) - (table.columns[-1] == "reason")] for row in table.rows],
    }
