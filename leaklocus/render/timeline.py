"""Flows day by day: a strip for each, with its range across the explanations."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from leaklocus.render.figure import literal, new_figure
from pipework.arrays import Floats

_DAY_ZERO = np.datetime64("0001-01-01")
# In inches.
_WIDTH = 10
_STRIP_HEIGHT = 0.85
_TITLE_AND_LEGEND_HEIGHT = 1.5

_RANGE_OPACITY = 0.3
_BEST_COLOUR = "0.1"
_GAP_COLOUR = "0.7"
_GAP_HATCH = "////"


@dataclass(frozen=True, eq=False, kw_only=True)
class Strip:
    """One flow, with a value for every day of the timeline.

    It lies between `low` and `high`, and is at least `certain` in size. `best` may be NaN.
    """

    label: str
    colour: str
    low: Floats
    high: Floats
    best: Floats
    certain: Floats
    is_unobserved: NDArray[np.bool_]


@dataclass(frozen=True, eq=False, kw_only=True)
class Timeline:
    """Days are numbered from 0, which if `is_dated` is 1 January of the year 1."""

    title: str
    first_day: int
    last_day: int
    is_dated: bool
    strips: Sequence[Strip]


def draw_timeline(timeline: Timeline) -> Figure:
    """The strips one above the other, on one time axis."""
    panel_count = max(len(timeline.strips), 1)
    figure = new_figure(_WIDTH, _TITLE_AND_LEGEND_HEIGHT + _STRIP_HEIGHT * panel_count)
    panels = figure.subplots(panel_count, sharex=True, squeeze=False)[:, 0]
    # Without dates, day 0 is called "day 1" and is centred on that tick.
    origin = date2num(_DAY_ZERO) if timeline.is_dated else 0.5
    midnights = origin + np.arange(timeline.first_day, timeline.last_day + 2, dtype=float)
    if timeline.strips:
        for axes, strip in zip(panels, timeline.strips, strict=True):
            _draw_strip(axes, strip, midnights)
    else:
        panels[0].set_yticks([])
        panels[0].text(0.5, 0.5, "No fault found", ha="center", transform=panels[0].transAxes)
    figure.align_ylabels(panels)
    panels[-1].set_xlim(midnights[0], midnights[-1])
    _label_time_axis(panels[-1], timeline)
    figure.suptitle(literal(timeline.title))
    _add_legend(figure)
    return figure


def _draw_strip(axes: Axes, strip: Strip, midnights: Floats) -> None:
    axes.stairs(
        np.maximum(strip.high, 0),
        midnights,
        baseline=np.minimum(strip.low, 0),
        fill=True,
        color=strip.colour,
        alpha=_RANGE_OPACITY,
    )
    axes.stairs(strip.certain, midnights, fill=True, color=strip.colour)
    days = np.flatnonzero(abs(strip.best) > 0)
    axes.hlines(
        strip.best[days], midnights[days], midnights[days + 1], color=_BEST_COLOUR, linewidth=1.2
    )
    gap_edges = np.flatnonzero(np.diff(strip.is_unobserved, prepend=0, append=0))
    for start, stop in midnights[gap_edges].reshape(-1, 2):
        axes.axvspan(start, stop, color=_GAP_COLOUR, fill=False, hatch=_GAP_HATCH, linewidth=0)
    axes.axhline(0, color="0.5", linewidth=0.6)
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.spines[["top", "right"]].set_visible(False)
    lines = textwrap.wrap(strip.label, width=22, max_lines=3, placeholder="…")
    axes.set_ylabel("\n".join(map(literal, lines)), rotation=0, ha="right", va="center")


def _label_time_axis(axes: Axes, timeline: Timeline) -> None:
    if not timeline.is_dated:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_xlabel("day")
        return
    locator = AutoDateLocator()
    axes.xaxis.set_major_locator(locator)
    axes.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
    ends = _DAY_ZERO + np.array([timeline.first_day, timeline.last_day])
    years = np.unique(ends.astype("datetime64[Y]"))
    axes.set_xlabel(" to ".join(map(str, years)))


def _add_legend(figure: Figure) -> None:
    keys = [
        Patch(color="0.3", label="in every explanation"),
        Patch(color="0.3", alpha=_RANGE_OPACITY, linewidth=0, label="in some"),
        Line2D([], [], color=_BEST_COLOUR, label="best explanation"),
        Patch(color=_GAP_COLOUR, fill=False, hatch=_GAP_HATCH, label="no readings to tell"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
