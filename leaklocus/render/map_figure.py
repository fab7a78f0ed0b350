"""The map as a figure, for papers and notebooks."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from leaklocus.render.episodes import draw_episodes
from leaklocus.render.figure import COLOURS, RED, literal, new_figure
from leaklocus.render.geometry import Geometry, colour_range, geometry
from leaklocus.render.map_data import Layer, Map
from pipework.arrays import Floats
from pipework.model.units import rounded

# The sizes and limits here are judgements of what stays legible on a page.
_MOST_PANELS = 2
_MOST_JUNCTIONS_LABELLED = 40
_MOST_STARS_LABELLED = 9
_TITLE_CHARACTERS_PER_PANEL = 70
# In inches.
_PANEL_WIDTH = 6.2
_MAP_WIDTH = 5.6
_MAP_HEIGHT_RANGE = (1.5, 7)
_SIDE_MARGINS = 1
_TITLE_AND_LEGEND_HEIGHT = 1.3
# In square points. The junctions share the total.
_TOTAL_DOT_AREA = 5000
_DOT_AREA_RANGE = (2, 70)
# A logarithmic colour bar whose ends are within these ratios gets ticks between the powers of ten.
_RATIO_FOR_SOME_TICKS = 300
_RATIO_FOR_ALL_TICKS = 5


def draw_map(map: Map) -> Figure:
    """A panel for each of the first layers, and one for any episodes, above one legend."""
    places = geometry(map)
    layers = map.layers[:_MOST_PANELS]
    count = len(layers) + (map.episodes is not None)
    figure = _empty_figure(places, count)
    figure.suptitle(textwrap.fill(literal(map.title), _TITLE_CHARACTERS_PER_PANEL * count))
    panels = figure.subplots(1, count, squeeze=False)[0]
    for axes, layer in zip(panels, layers, strict=False):
        _draw_panel(axes, map, places, layer)
    if map.episodes is not None:
        draw_episodes(panels[-1], map.episodes)
    _add_legend(figure, panels)
    return figure


def _empty_figure(places: Geometry, panel_count: int) -> Figure:
    width, height = np.ptp(places.nodes, axis=0) + 1e-9  # a network may lie on one line
    map_height = float(np.clip(_MAP_WIDTH * height / width, *_MAP_HEIGHT_RANGE))
    return new_figure(
        width=_PANEL_WIDTH * panel_count + _SIDE_MARGINS,
        height=map_height + _TITLE_AND_LEGEND_HEIGHT,
    )


def _draw_panel(axes: Axes, map: Map, places: Geometry, layer: Layer) -> None:
    junctions = places.nodes[: len(map.network.junctions)]
    dot_area = float(np.clip(_TOTAL_DOT_AREA / len(junctions), *_DOT_AREA_RANGE))
    link_width = 0.3 + dot_area / 60
    axes.add_collection(LineCollection(places.links, colors="0.7", linewidths=link_width, zorder=0))
    if layer.scale == "group":
        _draw_groups(axes, junctions, layer, dot_area)
    else:
        _draw_values(axes, junctions, layer, dot_area)
    if layer.missing:
        without_value = junctions[~np.isfinite(layer.values)]
        cross_area = max(dot_area, 10)
        _mark(axes, without_value, layer.missing, "x", s=cross_area, color=RED, linewidths=0.9)
    _draw_markers(axes, map, places, dot_area)
    _label_nodes(axes, map, places)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()


def _draw_groups(axes: Axes, junctions: Floats, layer: Layer, dot_area: float) -> None:
    has_value = np.isfinite(layer.values)
    groups = layer.values[has_value]
    colours = [COLOURS[int(group) % len(COLOURS)] if group else "0.6" for group in groups]
    x, y = junctions[has_value].T
    axes.scatter(x, y, s=dot_area, c=colours, linewidths=0)
    axes.set_title(literal(layer.title), fontsize=10)


def _draw_values(axes: Axes, junctions: Floats, layer: Layer, dot_area: float) -> None:
    low, high = colour_range(layer)
    is_log = layer.scale == "log"
    with_value = np.flatnonzero(np.isfinite(layer.values))
    largest_on_top = with_value[np.argsort(layer.values[with_value])]
    x, y = junctions[largest_on_top].T
    dots = axes.scatter(
        x,
        y,
        s=dot_area,
        c=np.clip(layer.values[largest_on_top], low, high),
        cmap="viridis_r",
        norm=LogNorm(low, high) if is_log else Normalize(low, high),
        linewidths=0,
    )
    bar = axes.figure.colorbar(dots, ax=axes, shrink=0.75, label=literal(layer.title))
    scale = bar.ax.yaxis
    scale.set_major_formatter(FuncFormatter(lambda value, _: rounded(value)))
    scale.set_minor_formatter(NullFormatter())
    if is_log and high < _RATIO_FOR_SOME_TICKS * low:
        multiples = (1, 2, 5) if high > _RATIO_FOR_ALL_TICKS * low else range(1, 10)
        scale.set_major_locator(LogLocator(subs=multiples))


def _draw_markers(axes: Axes, map: Map, places: Geometry, dot_area: float) -> None:
    """Sources, sensors and the junctions that stand out, each larger than a junction's dot."""
    network = map.network
    sources = places.nodes[len(network.junctions) :]
    ring_name, ring_ids = map.ringed
    rings = places.nodes[[network.node_index(id) for id in ring_ids]]
    star_name, star_ids = map.stars
    stars = places.nodes[[network.node_index(id) for id in star_ids]]

    black_outline = {"facecolors": "none", "edgecolors": "black", "linewidths": 1.0}
    red_outline = black_outline | {"edgecolors": RED}
    red_fill = {"color": RED, "edgecolors": "white", "linewidths": 0.5}
    _mark(axes, sources, "source", "s", s=45, color="black")
    _mark(axes, rings, ring_name, "o", s=2 * dot_area + 20, **red_outline)
    _mark(
        axes, places.pressure_sensors, "pressure sensor", "^", s=3 * dot_area + 50, **black_outline
    )
    _mark(axes, places.flow_meters, "flow meter", "D", s=dot_area + 30, **black_outline)
    _mark(axes, stars, star_name, "*", s=dot_area + 160, **red_fill)


def _mark(axes: Axes, points: Floats, label: str, marker: str, **style: Any) -> None:
    """With no points there is no entry in the legend either."""
    if len(points):
        axes.scatter(points[:, 0], points[:, 1], marker=marker, label=label, **style)


def _label_nodes(axes: Axes, map: Map, places: Geometry) -> None:
    """Every node of a small network, and else the stars, if they are few."""
    labels_all = len(map.network.junctions) <= _MOST_JUNCTIONS_LABELLED
    _, star_ids = map.stars
    labelled_stars = star_ids if len(star_ids) <= _MOST_STARS_LABELLED else ()
    for node, place in zip(map.network.nodes, places.nodes, strict=True):
        if labels_all or node.id in labelled_stars:
            axes.annotate(literal(node.id), place, (7, 5), textcoords="offset points", fontsize=8)


def _add_legend(figure: Figure, panels: Sequence[Axes]) -> None:
    handle_by_label: dict[str, Artist] = {}
    for axes in panels:
        handles, labels = axes.get_legend_handles_labels()
        handle_by_label.update(zip(labels, handles, strict=True))
    figure.legend(
        list(handle_by_label.values()),
        list(handle_by_label),
        loc="outside lower center",
        ncols=len(handle_by_label),
        fontsize=8,
        columnspacing=0.8,
        frameon=False,
    )
