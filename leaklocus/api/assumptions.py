"""Noise and model error as users state them."""

from dataclasses import replace
from typing import Any, TypedDict

from leaklocus.api.inputs import Amount
from numeric.detection.noise import Noise
from numeric.detection.uncertainty import Uncertainty, sensor_noise
from pipework import InputError, Units
from pipework.model.units import parse_share, split_number
from pipework.phrases import near_matches

# A fraction such as 0.1, or text such as "10%".
Share = float | str


class Assumptions(TypedDict, total=False):
    """Keywords of `report`, `locate`, `evaluate` and `place`. None takes the default."""

    pressure_noise: Amount | None
    flow_noise: Amount | None
    demand_uncertainty: Share | None
    common_demand_uncertainty: Share | None
    roughness_uncertainty: Share | None
    persistence: Share | None
    false_alarm_rate: Share | None
    power: Share | None
    confidence: Share | None


def parse_assumptions(
    units: Units, stated: Assumptions, base: Uncertainty | None = None
) -> Uncertainty:
    """Raises InputError. The common demand error is by default half of each junction's."""
    base = base or Uncertainty()
    changes: dict[str, float] = {}
    for name, value in stated.items():
        if name not in Assumptions.__annotations__:
            hint = near_matches(name, Assumptions.__annotations__)
            raise TypeError(f"Unexpected keyword argument '{name}'.{hint}")
        if value is None:
            continue
        try:
            changes |= _changed_fields(name, value, units, base)
        except InputError as error:
            raise InputError(f"--{name.replace('_', '-')}: {error}") from None
    if "demand" in changes:
        changes.setdefault("common_demand", changes["demand"] / 2)
    return replace(base, **changes)


def _changed_fields(name: str, value: Any, units: Units, base: Uncertainty) -> dict[str, float]:
    """The fields of `Uncertainty` that one keyword sets."""
    if name == "pressure_noise":
        return {"pressure_noise": units.parse(value, "pressure")}
    if name == "flow_noise":
        noise = with_flow_noise(sensor_noise(base), value, units.label("flow"))
        return {"flow_noise": noise.flow, "flow_noise_share": noise.flow_share}
    return {name.removesuffix("_uncertainty"): parse_share(value)}


def with_flow_noise(noise: Noise, stated: Amount, flow_unit: str) -> Noise:
    """Apply `--flow-noise`. A bare number is in `flow_unit`. Raises InputError.

    A percentage replaces the share of the reading. A flow is the whole of a meter's noise.

    >>> usual = Noise(head=0.02, flow=1e-5, flow_share=0.01)
    >>> with_flow_noise(usual, "2%", "L/s")
    Noise(head=0.02, flow=1e-05, flow_share=0.02)
    >>> with_flow_noise(usual, 2, "L/s")
    Noise(head=0.02, flow=0.002, flow_share=0.0)
    """
    amount, unit = split_number(stated)
    if unit.endswith("%"):
        return replace(noise, flow_share=parse_share(stated))
    return replace(noise, flow=amount * Units().size("flow", unit or flow_unit), flow_share=0.0)
