"""Noise and model error as users state them."""

from dataclasses import replace
from typing import Any, TypedDict

from leaklocus.api.inputs import Amount
from numeric.detection.uncertainty import Uncertainty
from pipework import InputError, Units
from pipework.model.units import parse_share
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
    changes: dict[str, float] = {}
    given: dict[str, Any] = dict(stated)
    for name, value in given.items():
        if name not in Assumptions.__annotations__:
            hint = near_matches(name, Assumptions.__annotations__)
            raise TypeError(f"Unexpected keyword argument '{name}'.{hint}")
        try:
            if value is None:
                continue
            if name == "pressure_noise":
                changes[name] = units.parse(value, "pressure")
            elif name != "flow_noise":
                changes[name.removesuffix("_uncertainty")] = parse_share(value)
            elif str(value).strip().endswith("%"):
                changes["flow_noise_share"] = parse_share(value)
            else:
                changes |= {name: units.parse(value, "flow"), "flow_noise_share": 0.0}
        except InputError as error:
            raise InputError(f"--{name.replace('_', '-')}: {error}") from None
    if "demand" in changes:
        changes.setdefault("common_demand", changes["demand"] / 2)
    return replace(base or Uncertainty(), **changes)
