"""Readings that are far from the model's, and the likely cause."""

from dataclasses import dataclass

import numpy as np

from pipework import InputError, Network
from pipework.arrays import Floats
from pipework.model.units import Quantity
from pipework.phrases import listed
from pipework.records.readings import Readings

_USUAL_UNITS: dict[Quantity, tuple[str, ...]] = {
    "pressure": ("m", "psi", "kPa", "bar", "ft", "cm", "Pa"),
    "flow": ("L/s", "m3/h", "gpm", "m3/s", "L/min", "m3/d", "L/h", "cfs", "ML/d", "MGD"),
}


@dataclass(frozen=True)
class _Suspect:
    header: str
    figures: str
    cause: str = ""
    #: No leak could do this, so one column is proof enough.
    is_certain: bool = False
    is_close: bool = False
    has_unit: bool = False
    quantity: Quantity = "pressure"


def check_plausible(network: Network, readings: Readings, expected: Floats) -> list[str]:
    """Warnings for odd columns. Raises InputError where a mix-up is beyond doubt.

    That is when no leak could explain a column, or when one cause closely fits all of a kind.
    A header that states its unit is believed.
    """
    sensors, suspects = readings.sensors, []
    for name, read, model in zip(sensors.names, readings.values.T, expected.T, strict=True):
        is_known = ~np.isnan(read + model)
        if name in readings.columns and is_known.any():
            usual = (float(np.mean(values[is_known])) for values in (read, model))
            if suspect := _examine(network, readings, name, *usual):
                suspects.append(suspect)
    warnings = []
    for cause in dict.fromkeys(suspect.cause for suspect in suspects):
        alike = [suspect for suspect in suspects if suspect.cause == cause]
        first = alike[0]
        peers = len(sensors.pressure if first.quantity == "pressure" else sensors.flow)
        others = f" Likewise {listed([s.header for s in alike[1:]])}." if alike[1:] else ""
        advice = cause or "A large leak, a faulty sensor or a wrong elevation could do that."
        message = f"{readings.name}: '{first.header}' {first.figures}.{others} {advice}"
        is_sure = any(s.is_certain for s in alike) or 1 < sum(s.is_close for s in alike) == peers
        if cause and is_sure and not all(s.has_unit for s in alike):
            raise InputError(message)
        warnings.append(message)
    return warnings


def _examine(
    network: Network, readings: Readings, name: str, read: float, model: float
) -> _Suspect | None:
    kind, _, id = name.partition(":")
    quantity: Quantity = "pressure" if kind == "pressure" else "flow"
    column, units, gap = readings.columns[name], network.units, abs(read - model)
    if gap < max(0.25 * abs(model), 2.0 if quantity == "pressure" else 1e-3):
        return None
    figures = (
        f"averages {units.show(read, quantity)} where the model has {units.show(model, quantity)}"
    )
    repairs = []
    for unit in _USUAL_UNITS[quantity]:
        factor = units.size(quantity, unit) / units.size(quantity, column.unit)
        cause = f"The values look like {unit}: write the unit in the header, as in '[{unit}]'."
        repairs.append((read * factor, cause))
    if quantity == "flow":
        repairs.append((-read, "The sign looks reversed: flow counts from a link's start."))
    elif column.name.casefold().startswith("head"):
        cause = "The values look like pressures: head the column pressure:<node>."
        repairs.append((read + network.nodes[network.node_index(id)].elevation, cause))
    else:
        cause = "The values look like heads: head the column head:<node>."
        repairs.append((read - network.nodes[network.node_index(id)].elevation, cause))
    repaired, cause = min(repairs, key=lambda repair: abs(repair[0] - model))
    error = abs(repaired - model)
    # A leak lowers pressures, and may raise a flow severalfold, but no more than that.
    is_certain = read > model + 2 if quantity == "pressure" else abs(read) > 50 * abs(model)
    if error < gap / 4 and (error < 0.15 * abs(model) or (is_certain and quantity == "pressure")):
        is_close = error < 0.05 * abs(model)
        return _Suspect(
            column.header, figures, cause, is_certain, is_close, bool(column.unit), quantity
        )
    is_far = gap > max(0.5 * abs(model), 10.0 if quantity == "pressure" else 0.0)
    return _Suspect(column.header, figures) if is_far else None
