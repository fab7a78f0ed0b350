"""The map as a figure, for papers and notebooks."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import LinearSegmentedColormap, Normalize
from matplotlib.figure import Figure, SubFigure
from matplotlib.patches import Rectangle

from leaklocus.render.colours import DOT_GROWTH, LIKELIHOOD_RAMP, colour_scale
from leaklocus.render.comparison_figure import draw_comparison
from leaklocus.render.episodes import draw_episodes
from leaklocus.render.figure import COLOURS, RED, literal, new_figure
from leaklocus.render.geometry import Geometry, focus_box, geometry
from leaklocus.render.map_data import Layer, Map
from pipework.arrays import Floats, Ints

# The sizes and limits here are judgements of what stays legible on a page.
_MOST_PANELS = 2
_MOST_NODES_LABELLED = 50
_LEGEND_COLUMNS_PER_PANEL = 4
_MOST_STARS_LABELLED = 9
_TITLE_CHARACTERS_PER_PANEL = 70
# In inches.
_PANEL_WIDTH = 6.2
_MAP_WIDTH = 5.6
_MAP_HEIGHT_RANGE = (1.5, 7)
_SIDE_MARGINS = 1
_TITLE_AND_LEGEND_HEIGHT = 1.3
_COMPARISON_HEIGHT = 2.4
# In square points. The junctions share the total.
_TOTAL_DOT_AREA = 5000
_DOT_AREA_RANGE = (2, 70)


def draw_map(map: Map) -> Figure:
    """Panels for the first layers, a close-up and any episodes; any readings; and one legend."""
    places = geometry(map)
    layers = map.layers[:_MOST_PANELS]
    focus = focus_box(map, places)
    count = len(layers) + (focus is not None) + (map.episodes is not None)
    figure, upper = _empty_figure(map, places, count)
    figure.suptitle(textwrap.fill(literal(map.title), _TITLE_CHARACTERS_PER_PANEL * count))
    panels = upper.subplots(1, count, squeeze=False)[0]
    for axes, layer in zip(panels, layers, strict=False):
        _draw_panel(axes, map, places, layer)
    if focus is not None:
        _draw_close_up(panels[len(layers)], map, places, focus)
        panels[0].add_patch(Rectangle(tuple(focus[0]), *np.ptp(focus, axis=0), fill=False))
    if map.episodes is not None:
        draw_episodes(panels[-1], map.episodes)
    _add_legend(figure, most_columns=_LEGEND_COLUMNS_PER_PANEL * count)
    return figure


def _empty_figure(map: Map, places: Geometry, count: int) -> tuple[Figure, SubFigure]:
    """The figure with any comparison drawn in it, and the part that is left for so many maps."""
    width, height = np.ptp(places.nodes, axis=0) + 1e-9  # a network may lie on one line
    heights = [float(np.clip(_MAP_WIDTH * height / width, *_MAP_HEIGHT_RANGE))]
    if map.comparison is not None:
        heights.append(_COMPARISON_HEIGHT)
    figure = new_figure(
        width=_PANEL_WIDTH * count + _SIDE_MARGINS,
        height=sum(heights) + _TITLE_AND_LEGEND_HEIGHT,
    )
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    upper = figure.add_subfigure(grid[0])
    if map.comparison is not None:
        draw_comparison(figure.add_subfigure(grid[1]), map.comparison)
    return figure, upper


def _draw_panel(axes: Axes, map: Map, places: Geometry, layer: Layer) -> None:
    _draw_network(axes, map, places, layer, np.arange(len(places.nodes)))
    if layer.scale != "group":
        _add_colour_bar(axes, layer)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()


def _draw_close_up(axes: Axes, map: Map, places: Geometry, focus: Floats) -> None:
    is_inside = ((places.nodes >= focus[0]) & (places.nodes <= focus[1])).all(axis=1)
    _draw_network(axes, map, places, map.layers[0], np.flatnonzero(is_inside))
    axes.set(xlim=focus[:, 0], ylim=focus[:, 1], xticks=[], yticks=[], aspect="equal")


def _draw_network(axes: Axes, map: Map, places: Geometry, layer: Layer, in_view: Ints) -> None:
    """The nodes `in_view` share the room for dots and names."""
    junctions = places.nodes[: len(map.network.junctions)]
    dot_area = float(np.clip(_TOTAL_DOT_AREA / len(in_view), *_DOT_AREA_RANGE))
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
    _draw_markers(axes, map, places, layer, dot_area)
    _label_nodes(axes, map, places, in_view)


def _draw_groups(axes: Axes, junctions: Floats, layer: Layer, dot_area: float) -> None:
    has_value = np.isfinite(layer.values)
    groups = layer.values[has_value]
    colours = [COLOURS[int(group) % len(COLOURS)] if group else "0.6" for group in groups]
    x, y = junctions[has_value].T
    axes.scatter(x, y, s=dot_area, c=colours, linewidths=0)
    axes.set_title(literal(layer.title), fontsize=10)


def _draw_values(axes: Axes, junctions: Floats, layer: Layer, dot_area: float) -> None:
    scale = colour_scale(layer)
    with_value = np.flatnonzero(np.isfinite(scale.shares))
    largest_on_top = with_value[np.argsort(scale.shares[with_value])]
    shares = scale.shares[largest_on_top]
    style: dict[str, Any] = {"s": dot_area, "linewidths": 0}
    if layer.is_likelihood:
        # Yellow on white needs an outline.
        areas = dot_area * np.interp(shares, (0, 1), DOT_GROWTH) ** 2
        style = {"s": areas, "edgecolors": "0.2", "linewidths": np.where(shares > 0, 0.4, 0)}
    x, y = junctions[largest_on_top].T
    axes.scatter(x, y, c=_colour_map(scale.ramp)(shares), **style)


def _colour_map(ramp: Sequence[str]) -> LinearSegmentedColormap:
    return LinearSegmentedColormap.from_list("ramp", list(ramp))


def _add_colour_bar(axes: Axes, layer: Layer) -> None:
    scale = colour_scale(layer)
    if not scale.labels:
        return
    colours = ScalarMappable(Normalize(0, 1), _colour_map(scale.ramp))
    bar = axes.figure.colorbar(colours, ax=axes, shrink=0.75, label=literal(layer.title))
    ticks = np.linspace(0, 1, len(scale.labels)).tolist() if len(scale.labels) > 1 else [0.5]
    bar.set_ticks(ticks, labels=scale.labels)


def _draw_markers(axes: Axes, map: Map, places: Geometry, layer: Layer, dot_area: float) -> None:
    """Sources, sensors and the junctions that stand out, each larger than a junction's dot."""
    network = map.network
    sources = places.nodes[len(network.junctions) :]
    ring_name, ring_ids = map.ringed
    rings = places.nodes[[network.node_index(id) for id in ring_ids]]
    star_name, star_ids = map.stars
    stars = places.nodes[[network.node_index(id) for id in star_ids]]

    black_outline = {"facecolors": "none", "edgecolors": "black", "linewidths": 1.0}
    red_outline = black_outline | {"edgecolors": RED}
    star_fill = {"color": RED, "edgecolors": "white", "linewidths": 0.5}
    if layer.is_likelihood:
        star_fill |= {"color": LIKELIHOOD_RAMP[-1], "edgecolors": "black"}
    _mark(axes, sources, "source", "s", s=45, color="black")
    _mark(axes, rings, ring_name, "o", s=3 * dot_area + 15, **red_outline)
    _mark(
        axes, places.pressure_sensors, "pressure sensor", "^", s=3 * dot_area + 50, **black_outline
    )
    _mark(axes, places.flow_meters, "flow meter", "D", s=dot_area + 30, **black_outline)
    _mark(axes, stars, star_name, "*", s=3 * dot_area + 140, **star_fill)


def _mark(axes: Axes, points: Floats, label: str, marker: str, **style: Any) -> None:
    """With no points there is no entry in the legend either."""
    if len(points):
        axes.scatter(points[:, 0], points[:, 1], marker=marker, label=label, **style)


def _label_nodes(axes: Axes, map: Map, places: Geometry, in_view: Ints) -> None:
    """Every node in view if they are few, and else the stars, if they are."""
    _, star_ids = map.stars
    labelled = [map.network.node_index(id) for id in star_ids]
    if len(in_view) <= _MOST_NODES_LABELLED:
        labelled = in_view.tolist()
    elif len(labelled) > _MOST_STARS_LABELLED:
        return
    for node in labelled:
        name = literal(map.network.nodes[node].id)
        text = axes.annotate(name, places.nodes[node], (7, 5), textcoords="offset points", size=8)
        text.set_in_layout(False)


def _add_legend(figure: Figure, most_columns: int) -> None:
    handle_by_label: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        handle_by_label.update(zip(labels, handles, strict=True))
    figure.legend(
        list(handle_by_label.values()),
        list(handle_by_label),
        loc="outside lower center",
        ncols=min(len(handle_by_label), most_columns),
        fontsize=8,
        columnspacing=0.8,
        labelspacing=1.0,
        frameon=False,
    )
