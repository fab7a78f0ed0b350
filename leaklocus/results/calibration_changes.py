"""How the fitted model differs from the given one, in JSON and in words."""

from typing import Any, NamedTuple

import numpy as np

from numeric.calibration.parameters import Part
from numeric.calibration.validation import Calibrated
from pipework import Pump
from pipework.arrays import Floats
from pipework.model.units import LITRE, show_time

# Smaller changes get no line: a decimetre of a head or a setting, and 1% of a pump's head.
_LEAST_HEAD_CHANGE = 0.1
_LEAST_PUMP_CHANGE = 0.01


class _Changes(NamedTuple):
    """By ID: rises in m, and factors on the pumps' heads."""

    source_heads: dict[str, float]
    valve_settings: dict[str, float]
    pump_heads: dict[str, float]


def _changes(calibrated: Calibrated) -> _Changes:
    fit = calibrated.fit
    network = fit.network
    places = fit.parameters.places
    rises = zip(network.sources, fit.vector[places[Part.SOURCE_HEAD]].tolist(), strict=True)
    changes = _Changes({source.id: rise for source, rise in rises if rise}, {}, {})
    devices = np.flatnonzero(~network.columns.is_pipe).tolist()
    for place, change in zip(devices, fit.vector[places[Part.DEVICE]].tolist(), strict=True):
        link = network.links[place]
        if change and isinstance(link, Pump):
            changes.pump_heads[link.id] = float(np.exp(change))
        elif change:
            changes.valve_settings[link.id] = change
    return changes


def _roughness_factors(calibrated: Calibrated) -> Floats:
    """The 5th, 50th and 95th percentiles over the pipes."""
    fit = calibrated.fit
    logarithms = fit.vector[fit.parameters.places[Part.ROUGHNESS]][fit.network.columns.is_pipe]
    return np.exp(np.percentile(logarithms, [5, 50, 95])) if len(logarithms) else np.ones(3)


def changes_payload(calibrated: Calibrated) -> dict[str, Any]:
    shape = calibrated.shape
    changes = _changes(calibrated)
    return {
        "roughness_factors": _roughness_factors(calibrated),
        "demand_level": calibrated.demand_level,
        "demand_shape": shape.from_midnight(calibrated.errors.original),
        "demand_shape_step_s": shape.step,
        "steady_outflow_lps": calibrated.errors.outflows.sum() / LITRE,
        "source_head_changes_m": changes.source_heads,
        "valve_setting_changes_m": changes.valve_settings,
        "pump_head_factors": changes.pump_heads,
    }


def change_lines(calibrated: Calibrated) -> list[str]:
    original = calibrated.errors.original
    show = original.units.show
    low, middle, high = _roughness_factors(calibrated)
    noun = {"H-W": "Hazen-Williams C", "D-W": "Roughness height", "C-M": "Manning's n"}
    shape = calibrated.shape
    factors = shape.from_midnight(original)
    demand = f"Demand: {calibrated.demand_level:.2f} times the model's in all"
    if f"{factors.min():.2f}" != f"{factors.max():.2f}":
        demand += (
            f". The factor on its own patterns runs from {factors.min():.2f} at "
            f"{show_time(factors.argmin() * shape.step)} to {factors.max():.2f} at "
            f"{show_time(factors.argmax() * shape.step)}"
        )
    lines = [
        f"{noun[original.headloss]}: typically {middle:.2f} times the model's, and "
        f"{low:.2f} to {high:.2f} times in nine pipes of ten.",
        f"{demand}. Steady outflows add up to {show(calibrated.errors.outflows.sum(), 'flow')}.",
    ]
    changes = _changes(calibrated)
    for id, rise in changes.source_heads.items():
        if abs(rise) >= _LEAST_HEAD_CHANGE:
            lines.append(f"Reservoir {id}: its head is {show(abs(rise), 'length')} {_way(rise)}.")
    for id, rise in changes.valve_settings.items():
        if abs(rise) >= _LEAST_HEAD_CHANGE:
            lines.append(f"Valve {id}: its setting is {show(abs(rise), 'pressure')} {_way(rise)}.")
    for id, factor in changes.pump_heads.items():
        if abs(factor - 1) >= _LEAST_PUMP_CHANGE:
            lines.append(f"Pump {id}: its head is {abs(factor - 1):.0%} {_way(factor - 1)}.")
    return lines


def _way(change: float) -> str:
    return "higher" if change > 0 else "lower"
