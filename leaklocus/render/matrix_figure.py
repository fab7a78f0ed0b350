"""Matrices as dots: decompositions, isolability and fault signatures."""

import math
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from leaklocus.render.figure import BLUE, GREEN, ORANGE, RED, literal, new_figure
from leaklocus.render.matrix_data import MatrixPicture

_BOX_COLOURS = {
    "underdetermined": ORANGE,
    "just determined": GREEN,
    "overdetermined": "#BBBBBB",
    "equivalence class": BLUE,
}
# In inches. Judgements: a cell holds a name's height, and a matrix fits a page.
_CELL = 0.24
_SHORTEST_SIDE = 2.6
_LONGEST_SIDE = 9.0
_MARGIN = 1.9
_POINTS_PER_INCH = 72
# So many names fit along the longest side in the smallest type that can be read.
_MOST_NAMES = 80
_LONGEST_NAME = 24
# Beyond so many, dots are stored as pixels even in a vector format, to keep the file small.
_MOST_VECTOR_DOTS = 20_000


def matrix_figure(title: str, pictures: Sequence[MatrixPicture]) -> Figure:
    """The pictures side by side."""
    widths = [_side(len(picture.column_names)) for picture in pictures]
    heights = [_side(len(picture.row_names)) for picture in pictures]
    figure = new_figure(sum(widths) + _MARGIN * len(pictures), max(heights) + _MARGIN)
    figure.suptitle(literal(title))
    (panels,) = figure.subplots(1, len(pictures), width_ratios=widths, squeeze=False)
    for axes, picture, width, height in zip(panels, pictures, widths, heights, strict=True):
        axes.set_box_aspect(height / width)
        axes.set_anchor("N")
        cell_width = width / max(len(picture.column_names), 1)
        cell_height = height / max(len(picture.row_names), 1)
        _draw(axes, picture, cell=min(cell_width, cell_height, _CELL) * _POINTS_PER_INCH)
    handles, labels = panels[0].get_legend_handles_labels()
    if handles:
        figure.legend(
            handles, labels, loc="outside lower left", ncols=3, frameon=False, fontsize="small"
        )
    return figure


def _side(cells: int) -> float:
    return min(max(cells * _CELL, _SHORTEST_SIDE), _LONGEST_SIDE)


def _draw(axes: Axes, picture: MatrixPicture, cell: float) -> None:
    """`cell` is the size of one, in points."""
    type_size = min(max(0.8 * cell, 6), 9)
    _shade(axes, picture)
    axes.plot(
        picture.columns,
        picture.rows,
        "o",
        color="#222222",
        markersize=max(0.45 * cell, 0.8),
        markeredgewidth=0,
        rasterized=len(picture.rows) > _MOST_VECTOR_DOTS,
    )
    for (row, column), letter in picture.letters.items():
        axes.text(column, row, letter, ha="center", va="center", size=0.7 * cell, weight="bold")
    axes.set_xlim(-0.5, max(len(picture.column_names), 1) - 0.5)
    axes.set_ylim(max(len(picture.row_names), 1) - 0.5, -0.5)
    _name_ticks(axes.xaxis, dict(enumerate(picture.column_names)), len(picture.column_names))
    _name_ticks(axes.yaxis, dict(enumerate(picture.row_names)), len(picture.row_names))
    axes.tick_params(labelsize=type_size, length=2)
    axes.tick_params(axis="x", labelrotation=90)
    axes.set_title(literal(picture.title), fontsize="medium")
    axes.set_xlabel(picture.column_title)
    axes.set_ylabel(picture.row_title)
    if picture.faults:
        left, right = axes.get_xlim()
        rows = list(picture.faults)
        thickness = min(max(0.08 * cell, 0.15), 0.8)
        axes.hlines(rows, left, right, RED, "dotted", label="fault", linewidth=thickness, zorder=1)
        beside = axes.secondary_yaxis("right")
        _name_ticks(beside.yaxis, dict(picture.faults), len(picture.row_names))
        beside.tick_params(labelsize=type_size, length=2, colors=RED)


def _shade(axes: Axes, picture: MatrixPicture) -> None:
    for kind, colour in _BOX_COLOURS.items():
        outlines = []
        for box in picture.boxes:
            if box.kind == kind:
                left, right = box.columns.start - 0.5, box.columns.stop - 0.5
                top, bottom = box.rows.start - 0.5, box.rows.stop - 0.5
                outlines.append([(left, top), (right, top), (right, bottom), (left, bottom)])
        if outlines:
            shades = PolyCollection(
                outlines, facecolor=(colour, 0.25), edgecolor=colour, label=kind
            )
            axes.add_collection(shades)


def _name_ticks(axis: Axis, names: dict[int, str], cells: int) -> None:
    """As many of the names as fit."""
    gap = math.ceil(cells / _MOST_NAMES)
    shown: list[int] = []
    for place in sorted(names):
        if not shown or place - shown[-1] >= gap:
            shown.append(place)
    axis.set_ticks(shown, [literal(_shortened(names[place])) for place in shown])


def _shortened(name: str) -> str:
    return name if len(name) <= _LONGEST_NAME else name[: _LONGEST_NAME - 1] + "…"
