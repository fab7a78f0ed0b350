"""Leaks and meter faults day by day: a strip a fault, with its range across the explanations."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, date2num
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from leaklocus.render.figure import BLUE, RED, literal, new_figure
from numeric.balance.days import Day
from structural.meter_graph import Fault

_MOST_STRIPS = 12
_COLOURS = {"leak": BLUE, "meter": RED}
_GREY, _PALE = "0.7", 0.3


def timeline(name: str, days: Sequence[Day], dated: bool, unit: str | None) -> Figure:
    """The faults of greatest volume, on one time axis."""
    volumes: dict[Fault, float] = defaultdict(float)
    for day in days:
        for fault, span in day.ties.ranges.items():
            volumes[fault] += max(map(abs, span))
    shown = sorted(sorted(volumes, key=lambda fault: -volumes[fault])[:_MOST_STRIPS])
    figure = new_figure(10, 1.5 + 0.85 * max(len(shown), 1))
    strips = figure.subplots(max(len(shown), 1), sharex=True, squeeze=False)[:, 0]
    origin = date2num(np.datetime64("0001-01-01")) if dated else 0.5
    edges = origin + np.arange(days[0].number, days[-1].number + 2)
    for axes, fault in zip(strips, shown, strict=False):
        _draw(axes, fault, days, edges)
    if not shown:
        strips[0].set_yticks([])
        strips[0].text(0.5, 0.5, "No fault found", ha="center", transform=strips[0].transAxes)
    figure.align_ylabels(strips)
    last = strips[-1]
    last.set_xlim(edges[0], edges[-1])
    if dated:
        last.xaxis.set_major_locator(locator := AutoDateLocator())
        last.xaxis.set_major_formatter(ConciseDateFormatter(locator, show_offset=False))
        years = {day.astype("datetime64[Y]") for day in _ends(days)}
        last.set_xlabel(" to ".join(map(str, sorted(years))))
    else:
        last.xaxis.set_major_locator(MaxNLocator(integer=True))
        last.set_xlabel("day")
    title = f"{name}: leaks and meter faults" + (f" in {unit}" if unit else "")
    cut = f" (the {len(shown)} largest of {len(volumes)})" if len(shown) < len(volumes) else ""
    figure.suptitle(literal(title + cut))
    keys = [
        Patch(color="0.3", label="in every explanation"),
        Patch(color="0.3", alpha=_PALE, linewidth=0, label="in some"),
        Line2D([], [], color="0.1", label="best explanation"),
        Patch(color=_GREY, fill=False, hatch="////", label="no readings to tell"),
    ]
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure


def _ends(days: Sequence[Day]) -> list[np.datetime64]:
    return [np.datetime64("0001-01-01") + day.number for day in (days[0], days[-1])]


def _draw(axes: Axes, fault: Fault, days: Sequence[Day], edges: np.ndarray) -> None:
    low, high, best = np.zeros((3, len(edges) - 1))
    is_blind = np.ones(len(best), bool)
    # A merged zone exists only now and then, and its absence is no gap in the readings.
    is_merged = fault.kind == "leak" and any(fault.id in day.merged for day in days)
    sure = np.zeros(len(best))
    for day in days:
        at = day.number - days[0].number
        is_blind[at] = fault not in day.graph.edges and not is_merged
        low[at], high[at] = day.ties.ranges.get(fault, (0, 0))
        best[at] = day.ties.best[0].sizes.get(fault, np.nan)
        sure[at] = np.clip(0, low[at], high[at]) * day.is_certain(fault)
    colour, base = _COLOURS[fault.kind], np.minimum(low, 0)
    axes.stairs(np.maximum(high, 0), edges, baseline=base, fill=True, color=colour, alpha=_PALE)
    axes.stairs(sure, edges, fill=True, color=colour)
    drawn = np.flatnonzero(abs(best) > 0)
    axes.hlines(best[drawn], edges[drawn], edges[drawn + 1], color="0.1", linewidth=1.2)
    for start, stop in np.flatnonzero(np.diff(is_blind, prepend=0, append=0)).reshape(-1, 2):
        axes.axvspan(edges[start], edges[stop], color=_GREY, fill=False, hatch="////", linewidth=0)
    axes.axhline(0, color="0.5", linewidth=0.6)
    axes.yaxis.set_major_locator(MaxNLocator(3))
    axes.spines[["top", "right"]].set_visible(False)
    label = f"leak in zone {fault.id}" if fault.kind == "leak" else f"error of meter {fault.id}"
    label = textwrap.fill(label, 22, max_lines=3, placeholder="…")
    axes.set_ylabel("\n".join(map(literal, label.split("\n"))), rotation=0, ha="right", va="center")
