"""Measured against expected readings, as a figure's panels."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import SubFigure

from leaklocus.render.figure import BLUE, ORANGE, literal
from leaklocus.render.map_data import ComparedSensor, Comparison

# Judgements of what stays legible: the sensors in a panel, the most whose names lie flat, and the
# sensors' worth of room that a panel's axis takes.
_MOST_SENSORS = 40
_MOST_FLAT_NAMES = 12
_AXIS_ROOM = 1


def draw_comparison(figure: SubFigure, comparison: Comparison) -> None:
    """A panel for the pressures and one for the flows, with those that stray farthest first."""
    by_quantity: dict[str, list[ComparedSensor]] = {}
    for sensor in comparison.sensors:
        by_quantity.setdefault(sensor.name.partition(":")[0], []).append(sensor)
    groups = list(by_quantity.items())
    widths = [min(len(sensors), _MOST_SENSORS) + _AXIS_ROOM for _, sensors in groups]
    panels = figure.subplots(1, len(groups), squeeze=False, width_ratios=widths)[0]
    for axes, (quantity, sensors) in zip(panels, groups, strict=True):
        _draw_panel(axes, sensors[:_MOST_SENSORS], comparison.leaks_name)
        left_out = len(sensors) - _MOST_SENSORS
        axes.set_ylabel(f"{quantity} [{sensors[0].unit}]", fontsize=9)
        if left_out > 0:
            axes.set_xlabel(f"and {left_out:,} more that stray less", fontsize=8)
        if max(widths) - _AXIS_ROOM > _MOST_FLAT_NAMES:
            axes.tick_params(axis="x", labelrotation=90)
    figure.suptitle("mean readings, less those expected with no leak", fontsize=10)


def _draw_panel(axes: Axes, sensors: Sequence[ComparedSensor], leaks_name: str) -> None:
    places = np.arange(len(sensors))
    axes.use_sticky_edges = False
    axes.axhline(0, color="0.4", linewidth=0.8)
    measured = [sensor.measured - sensor.expected for sensor in sensors]
    axes.bar(places, measured, width=0.5, color=BLUE, label="measured")
    noise = max(sensor.noise for sensor in sensors)
    axes.update_datalim([(0, -noise), (0, noise)])
    if leaks_name:
        leaking = [sensor.with_leaks - sensor.expected for sensor in sensors]
        axes.plot(places, leaking, "_", color=ORANGE, markersize=15, mew=2.5, label=leaks_name)
    axes.autoscale_view()
    axes.set_xticks(places, [literal(sensor.name.partition(":")[2]) for sensor in sensors])
    axes.set_xlim(-0.7, len(sensors) - 0.3)
    axes.tick_params(labelsize=8)
    axes.spines[["top", "right"]].set_visible(False)
