"""The figure of `leaklocus calibrate`."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from leaklocus.render.figure import BLUE, ORANGE, literal, new_figure
from numeric.calibration.demands import daily_totals
from numeric.calibration.validation import Calibrated, Validation
from pipework import Units
from pipework.arrays import Floats
from pipework.model.units import HOUR, Quantity

# More than these cannot be read at the figure's size.
_MOST_BARS = 30
_MOST_SERIES = 6
_MOST_SAMPLES = 200
_COLUMNS = 2
_LEAST_SERIES_SAMPLES = 4
# A step this many times the usual one is the gap between two blocks.
_GAP_FACTOR = 1.5


def draw_calibration(title: str, calibrated: Calibrated) -> Figure:
    """Above, each sensor's error and the daily demand. Below, some sensors' unseen readings."""
    validation = calibrated.validation
    units = calibrated.errors.network.units
    shown = _rows_to_show(validation)
    lines = 1 + -(-len(shown) // _COLUMNS)
    figure = new_figure(12, 1.8 + 2.2 * lines)
    figure.suptitle(literal(title))
    panels = list(figure.subplots(lines, _COLUMNS, height_ratios=[1.4] + [1] * (lines - 1)).flat)
    _draw_errors(panels[0], validation, units)
    _draw_demand(panels[1], calibrated)
    for axes, row in zip(panels[2:], shown, strict=False):
        _draw_series(axes, validation, row, units)
    for axes in panels[2 + len(shown) :]:
        axes.remove()
    for axes in figure.axes:
        axes.spines[["top", "right"]].set_visible(False)
    keys = [
        Line2D([], [], color=ORANGE, label="model as given"),
        Line2D([], [], color=BLUE, label="fitted model"),
    ]
    if shown:
        keys.append(Line2D([], [], color="k", marker=".", linestyle="", label="unseen readings"))
    figure.legend(handles=keys, loc="outside lower center", ncols=len(keys), frameon=False)
    return figure


def _worst_first(validation: Validation) -> list[int]:
    """The pressure rows that have an error."""
    errors = validation.rmse_by_row(validation.after)
    rows = np.flatnonzero(validation.samples.rows.is_pressure & ~np.isnan(errors))
    return sorted(rows.tolist(), key=lambda row: -errors[row])


def _rows_to_show(validation: Validation) -> list[int]:
    """Pressure sensors from the worst fitted to the best, and the first flow meter."""
    if len(validation.samples) < _LEAST_SERIES_SAMPLES:
        return []
    meters = np.flatnonzero(validation.samples.rows.is_flow)[:1].tolist()
    ranked = _worst_first(validation)
    count = min(len(ranked), _MOST_SERIES - len(meters))
    return [ranked[round(rank)] for rank in np.linspace(0, len(ranked) - 1, count)] + meters


def _draw_errors(axes: Axes, validation: Validation, units: Units) -> None:
    rows = _worst_first(validation)[:_MOST_BARS]
    places = np.arange(len(rows))
    for shift, predicted, colour in (
        (-0.2, validation.before, ORANGE),
        (0.2, validation.after, BLUE),
    ):
        errors = validation.rmse_by_row(predicted)[rows] / units.size("pressure")
        axes.bar(places + shift, errors, width=0.4, color=colour)
    ids = validation.samples.rows.sensors.pressure
    axes.set_xticks(places, [literal(ids[row]) for row in rows], rotation=90)
    axes.set(
        title="Error in unseen pressures, by sensor",
        ylabel=f"root mean square ({units.label('pressure')})",
    )


def _draw_demand(axes: Axes, calibrated: Calibrated) -> None:
    errors = calibrated.errors
    units = errors.network.units
    given = daily_totals(errors.original) / units.size("flow")
    fitted = daily_totals(errors.network, errors.outflows) / units.size("flow")
    for totals, colour in ((given, ORANGE), (fitted, BLUE)):
        axes.stairs(totals, np.linspace(0, 24, len(totals) + 1), baseline=None, color=colour)
    axes.set_ylim(bottom=min(0, axes.get_ylim()[0]))
    axes.set(
        title="Total demand on a mean day",
        xlabel="hour of the day",
        ylabel=f"flow ({literal(units.label('flow'))})",
        xticks=range(0, 25, 3),
        xlim=(0, 24),
    )


def _draw_series(axes: Axes, validation: Validation, row: int, units: Units) -> None:
    """Blocks of time stand side by side, parted by a line."""
    samples = validation.samples
    quantity: Quantity = "pressure" if samples.rows.is_pressure[row] else "flow"
    steps = np.diff(samples.times[:_MOST_SAMPLES])
    usual = np.median(steps)
    is_gap = steps > _GAP_FACTOR * usual
    hours = np.append(0, np.cumsum(np.where(is_gap, usual, steps))) / HOUR
    starts = np.flatnonzero(is_gap) + 1

    def broken(values: Floats) -> Floats:
        return np.insert(values[: len(hours)], starts, np.nan)

    size = units.size(quantity)
    axes.plot(broken(hours), broken(validation.before[:, row]) / size, color=ORANGE, linewidth=1)
    axes.plot(broken(hours), broken(validation.after[:, row]) / size, color=BLUE, linewidth=1.2)
    axes.plot(hours, samples.values[: len(hours), row] / size, "k.", markersize=3)
    for start in starts:
        axes.axvline((hours[start - 1] + hours[start]) / 2, color="0.8", linewidth=0.8)
    axes.ticklabel_format(useOffset=False)
    axes.set(
        title=literal(samples.rows.names[row]),
        xlabel="hours of unseen readings",
        ylabel=literal(units.label(quantity)),
    )
