"""The figure of `leaklocus parallel`."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from leaklocus.render.figure import COLOURS, literal, new_figure
from numeric.parallel.confusion import Curves
from numeric.parallel.diagnosis import Diagnosis

# Pipes often share one confusion flow, and different dashes let each show through.
_DASHES = ("-", "--", ":", "-.")
# With more states than this, lines between them would hide the points.
_MOST_JOINED_STATES = 30
# Where pipes cannot be told apart, only rounding is left. These keep it from filling a panel:
# the least height of the positions' panel, and of the residuals' as a share of the inflows' range.
_LEAST_POSITION_RANGE = 1e-3
_LEAST_RESIDUAL_SHARE = 1e-6

Style = dict[str, Any]


def draw_curves(
    names: Sequence[str], diagnosis: Diagnosis, curves: Curves, flow_unit: str, flow_size: float
) -> Figure:
    """Flow residuals, confusion flows, and each state's positions. `flow_size` is in m³/s."""
    figure = new_figure(13, 4.4)
    figure.suptitle(f"If pipe {literal(names[diagnosis.supposed])} is the one that leaks")
    left, middle, right = figure.subplots(1, 3)
    styles = _pipe_styles(names, diagnosis.plausible)
    unit = literal(flow_unit)
    _draw_residuals(left, curves, styles, unit, flow_size)
    state_points = _draw_confusion_flows(middle, curves, styles, unit, flow_size)
    pipe_lines = _draw_positions(right, diagnosis, styles)
    figure.legend(
        handles=pipe_lines + state_points, loc="outside lower center", ncols=6, frameon=False
    )
    return figure


def _pipe_styles(names: Sequence[str], plausible: Sequence[bool]) -> list[Style]:
    styles = []
    for pipe, (name, colour, dash) in enumerate(zip(names, cycle(COLOURS), cycle(_DASHES))):
        verdict = "plausible" if plausible[pipe] else "ruled out"
        label = f"pipe {literal(name)}: {verdict}"
        styles.append({"color": colour, "linestyle": dash, "label": label})
    return styles


def _draw_residuals(
    axes: Axes, curves: Curves, styles: list[Style], unit: str, flow_size: float
) -> None:
    head_in, head_out, inflow, _ = curves.state
    for pipe, residuals in curves.residuals.items():
        axes.plot(curves.inflows / flow_size, residuals / flow_size, **styles[pipe])
    axes.axhline(0, color="0.7", linewidth=0.8)
    axes.plot(inflow / flow_size, 0, "ko")
    axes.set(
        title=f"Flow residual at a drop of {head_in - head_out:.4g} m",
        xlabel=f"inflow ({unit})",
        ylabel=f"outflow less its prediction ({unit})",
    )
    _widen(axes, least_range=_LEAST_RESIDUAL_SHARE * np.ptp(curves.inflows) / flow_size)


def _draw_confusion_flows(
    axes: Axes, curves: Curves, styles: list[Style], unit: str, flow_size: float
) -> list[Line2D]:
    """Returns the states' points, for the legend."""
    for pipe, flows in curves.confusion_flows.items():
        axes.plot(curves.drops, flows / flow_size, **styles[pipe])
    axes.set(
        title="Confusion flows",
        xlabel="head drop (m)",
        ylabel=f"inflow above the leak-free flow ({unit})",
    )
    inflows = curves.seen_inflows / flow_size
    return axes.plot(curves.seen_drops, inflows, "ko", markersize=4, label="states")


def _draw_positions(axes: Axes, diagnosis: Diagnosis, styles: list[Style]) -> list[Line2D]:
    """Returns each pipe's line, for the legend."""
    state_numbers = np.arange(1, diagnosis.positions.shape[1] + 1)
    lines = []
    for positions, style in zip(diagnosis.positions, styles, strict=True):
        if len(state_numbers) > _MOST_JOINED_STATES:
            style = style | {"linestyle": "none"}
        lines += axes.plot(state_numbers, positions, marker="o", markersize=4, **style)
    axes.set(title="Position in each state", xlabel="state", ylabel="from inlet (0) to outlet (1)")
    axes.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    axes.ticklabel_format(useOffset=False)
    _widen(axes, least_range=_LEAST_POSITION_RANGE)
    return lines


def _widen(axes: Axes, least_range: float) -> None:
    low, high = axes.get_ylim()
    bottom = min(low, (low + high - least_range) / 2)
    top = max(high, (low + high + least_range) / 2)
    axes.set_ylim(bottom, top)
