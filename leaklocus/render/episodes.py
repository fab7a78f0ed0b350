"""Episodes along a time axis, for a page's script and as a figure's panel."""

from datetime import datetime, timedelta
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.ticker import MaxNLocator

from leaklocus.render.figure import BLUE, ORANGE, literal
from leaklocus.render.map_data import Episode, Episodes
from pipework import Network
from pipework.arrays import Floats
from pipework.model.units import DAY

_MOST_TICKS = 7
# For ticks at years, months, days, hours, minutes and seconds.
_FORMATS = ["%Y", "%b", "%d %b", "%H:%M", "%H:%M", "%S"]
_FORMATS_AT_TURNS = ["", "%Y", "%d %b", "%d %b", "%H:%M", "%H:%M"]
# An episode fills this share of its row at its largest, and the second at its smallest.
_TALLEST = 0.85
_THINNEST = 0.08


def episode_data(episodes: Episodes, network: Network) -> dict[str, Any]:
    """Times and heights are shares of the timeline's width and of a row's height."""
    items = [
        {
            "label": episode.label,
            "isLeak": episode.is_leak,
            "nodes": [network.node_index(id) for id in episode.nodes],
            "reported": episode.reported / episodes.seconds,
            "outline": np.round(_outline(episode, episodes.seconds), 4).ravel(),
            "facts": episode.facts,
        }
        for episode in episodes.items
    ]
    return {"items": items, "ticks": _ticks(episodes)}


def draw_episodes(axes: Axes, episodes: Episodes) -> None:
    for row, episode in enumerate(episodes.items):
        x, y = _outline(episode, episodes.seconds).T
        axes.fill(x, row + y, color=BLUE if episode.is_leak else ORANGE, linewidth=0)
        axes.vlines(episode.reported / episodes.seconds, row, row + 1, "black", label="reported")
    labels = [literal(episode.label) for episode in episodes.items]
    axes.set_yticks(np.arange(len(labels)) + 0.6, labels, fontsize=8)
    ticks = _ticks(episodes)
    axes.set_xticks([place for place, _ in ticks], [text for _, text in ticks], fontsize=8)
    axes.set(xlim=(0, 1.005), ylim=(max(len(labels), 1), 0))
    axes.spines[["top", "right"]].set_visible(False)


def _outline(episode: Episode, seconds: int) -> Floats:
    """Its size over time, beside its own largest, as corners in a unit square with y downward."""
    shares = episode.sizes / (episode.sizes.max() or 1.0)
    heights = np.maximum(_TALLEST * shares, _THINNEST)
    x = np.repeat(episode.times / seconds, 2)
    return np.column_stack([x, 1 - np.concatenate([[0], np.repeat(heights, 2), [0]])])


def _ticks(episodes: Episodes) -> list[tuple[float, str]]:
    first = episodes.first
    length = episodes.seconds / DAY
    if isinstance(first, datetime):
        locator = AutoDateLocator(minticks=3, maxticks=_MOST_TICKS)
        origin = float(date2num(first))
        last = first + timedelta(days=length)
        days = np.asarray(locator.tick_values(first, last))  # type: ignore[arg-type]
        texts = ConciseDateFormatter(
            locator, formats=_FORMATS, zero_formats=_FORMATS_AT_TURNS
        ).format_ticks(days.tolist())
    else:
        origin = first.total_seconds() / DAY
        days = np.asarray(
            MaxNLocator(_MOST_TICKS, integer=True).tick_values(origin, origin + length)
        )
        texts = [f"{day:g} d" for day in days]
    places = ((days - origin) / length).tolist()
    return [(place, text) for place, text in zip(places, texts, strict=True) if 0 <= place <= 1]
