"""The map as a figure, for papers and notebooks."""

import textwrap
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from leaklocus.render.figure import COLOURS, RED, literal, new_figure
from leaklocus.render.geometry import Geometry, colour_range, geometry
from leaklocus.render.map_data import Layer, Map
from pipework.model.units import rounded

_MOST_PANELS, _MOST_LABELS = 2, 40


def draw_map(map: Map) -> Figure:
    places, layers = geometry(map), map.layers[:_MOST_PANELS]
    width, height = np.ptp(places.nodes, axis=0) + 1e-9
    figure = new_figure(6.2 * len(layers) + 1, float(np.clip(5.6 * height / width, 1.5, 7)) + 1.3)
    figure.suptitle(textwrap.fill(literal(map.title), 70 * len(layers)))
    panels = figure.subplots(1, len(layers), squeeze=False)[0]
    for axes, layer in zip(panels, layers, strict=True):
        _draw_panel(figure, axes, map, places, layer)
    legend: dict[str, Any] = {}
    for axes in panels:
        legend |= dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    figure.legend(
        list(legend.values()),
        list(legend),
        loc="outside lower center",
        ncols=len(legend),
        fontsize=8,
        columnspacing=0.8,
        frameon=False,
    )
    return figure


def _draw_panel(figure: Figure, axes: Axes, map: Map, places: Geometry, layer: Layer) -> None:
    network, count = map.network, len(map.network.junctions)
    size = float(np.clip(5000 / count, 2, 70))
    junctions, has_value = places.nodes[:count], np.isfinite(layer.values)
    axes.add_collection(
        LineCollection(places.links, colors="0.7", linewidths=0.3 + size / 60, zorder=0)
    )
    if layer.scale == "group":
        colours = [COLOURS[int(v) % len(COLOURS)] if v else "0.6" for v in layer.values[has_value]]
        x, y = junctions[has_value].T
        axes.scatter(x, y, size, colours, linewidths=0)
        axes.set_title(literal(layer.title), fontsize=10)
    else:
        low, high = colour_range(layer)
        order = np.flatnonzero(has_value)[np.argsort(layer.values[has_value])]
        norm = (LogNorm if layer.scale == "log" else Normalize)(low, high)
        values = np.clip(layer.values[order], low, high)
        x, y = junctions[order].T
        dots = axes.scatter(x, y, size, values, cmap="viridis_r", norm=norm, linewidths=0)
        bar = figure.colorbar(dots, ax=axes, shrink=0.75, label=literal(layer.title))
        bar.ax.yaxis.set_major_formatter(FuncFormatter(lambda value, _: rounded(value)))
        bar.ax.yaxis.set_minor_formatter(NullFormatter())
        if layer.scale == "log" and high < 300 * low:
            bar.ax.yaxis.set_major_locator(
                LogLocator(subs=(1, 2, 5) if high > 5 * low else range(1, 10))
            )

    def mark(points: np.ndarray, label: str, marker: str, area: float, **style: Any) -> None:
        if len(points):
            axes.scatter(points[:, 0], points[:, 1], area, marker=marker, label=label, **style)

    def at(ids: Sequence[str]) -> np.ndarray:
        return places.nodes[[network.node_index(id) for id in ids]]

    hollow = {"facecolors": "none", "edgecolors": "black", "linewidths": 1.0}
    if layer.missing:
        mark(junctions[~has_value], layer.missing, "x", max(size, 10), color=RED, linewidths=0.9)
    mark(places.nodes[count:], "source", "s", 45, color="black")
    mark(at(map.ringed[1]), map.ringed[0], "o", 2 * size + 20, **hollow | {"edgecolors": RED})
    mark(places.gauges, "pressure sensor", "^", 3 * size + 50, **hollow)
    mark(places.meters, "flow meter", "D", size + 30, **hollow)
    mark(
        at(map.stars[1]),
        map.stars[0],
        "*",
        size + 160,
        color=RED,
        edgecolors="white",
        linewidths=0.5,
    )
    for node, place in zip(network.nodes, places.nodes, strict=True):
        if count <= _MOST_LABELS or (node.id in map.stars[1] and len(map.stars[1]) < 10):
            axes.annotate(literal(node.id), place, (7, 5), textcoords="offset points", fontsize=8)
    axes.set_aspect("equal", adjustable="datalim")
    axes.set_axis_off()
