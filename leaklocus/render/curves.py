"""The figure of `leaklocus parallel`."""

from collections.abc import Sequence
from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from leaklocus.render.figure import COLOURS, literal, new_figure
from numeric.parallel.confusion import Curves
from numeric.parallel.diagnosis import Diagnosis

# Pipes often share one confusion flow, and different dashes let each show through.
_DASHES = ("-", "--", ":", "-.")
_MOST_JOINED = 30


def draw_curves(
    names: Sequence[str], found: Diagnosis, curves: Curves, unit: str, size: float
) -> Figure:
    """Flow residuals, confusion flows, and each state's positions. `size` is the unit's, in SI."""
    figure, unit, first = new_figure(13, 4.4), literal(unit), curves.state
    residuals, confusion, positions = figure.subplots(1, 3)
    figure.suptitle(f"If pipe {literal(names[found.supposed])} is the one that leaks")
    numbers, handles = np.arange(1, found.positions.shape[1] + 1), []
    for pipe, (name, colour, dash) in enumerate(zip(names, cycle(COLOURS), cycle(_DASHES))):
        verdict = "plausible" if found.plausible[pipe] else "ruled out"
        style = {"color": colour, "linestyle": dash, "label": f"pipe {literal(name)}: {verdict}"}
        if pipe != found.supposed:
            residuals.plot(curves.inflows / size, curves.residuals[pipe] / size, **style)
            confusion.plot(curves.drops, curves.confusion_flows[pipe] / size, **style)
        style["linestyle"] = dash if len(numbers) <= _MOST_JOINED else "none"
        handles += positions.plot(numbers, found.positions[pipe], marker="o", markersize=4, **style)
    residuals.axhline(0, color="0.7", linewidth=0.8)
    residuals.plot(first[2] / size, 0, "ko")
    residuals.set(
        title=f"Flow residual at a drop of {first[0] - first[1]:.4g} m",
        xlabel=f"inflow ({unit})",
        ylabel=f"outflow less its prediction ({unit})",
    )
    drops, excess = curves.states
    handles += confusion.plot(drops, excess / size, "ko", markersize=4, label="states")
    confusion.set(
        title="Confusion flows",
        xlabel="head drop (m)",
        ylabel=f"inflow above the leak-free flow ({unit})",
    )
    positions.set(
        title="Position in each state", xlabel="state", ylabel="from inlet (0) to outlet (1)"
    )
    positions.xaxis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))
    positions.ticklabel_format(useOffset=False)
    # Where pipes cannot be told apart, only rounding is left. It must not fill a panel.
    for axes, least in ((positions, 1e-3), (residuals, 1e-6 * np.ptp(curves.inflows) / size)):
        low, high = axes.get_ylim()
        axes.set_ylim(min(low, (low + high - least) / 2), max(high, (low + high + least) / 2))
    figure.legend(handles=handles, loc="outside lower center", ncols=6, frameon=False)
    return figure
