"""Noise and model error as users state them, and as results repeat them."""

from dataclasses import replace
from typing import Any, TypedDict

from leaklocus.api.inputs import Amount
from numeric.uncertainty import Uncertainty
from pipework import InputError, Sensors, Units
from pipework.errors import near_matches
from pipework.units import LITRE, parse_share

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


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def describe(
    uncertainty: Uncertainty, units: Units, sensors: Sensors, roughness: bool = True
) -> str:
    """The assumptions in one sentence."""
    noise = [f"{units.show(uncertainty.pressure_noise, 'pressure')} on pressures"] * bool(
        sensors.pressure
    )
    if sensors.flow:
        share = uncertainty.flow_noise_share
        noise.append(
            f"{percent(share) if share else units.show(uncertainty.flow_noise, 'flow')} on flows"
        )
    lasting = (
        "" if uncertainty.persistence == 1 else f" (persistence {percent(uncertainty.persistence)})"
    )
    pipes = f"; {percent(uncertainty.roughness)} in each pipe's roughness" * roughness
    return (
        f"Standard deviations: noise of {' and '.join(noise)}; "
        f"error of {percent(uncertainty.demand)} in each demand "
        f"and {percent(uncertainty.common_demand)} in all together{lasting}{pipes}."
    )


def assumptions_payload(uncertainty: Uncertainty) -> dict[str, float]:
    return {
        "pressure_noise_m": uncertainty.pressure_noise,
        "flow_noise_lps": uncertainty.flow_noise / LITRE,
        "flow_noise_share": uncertainty.flow_noise_share,
        "demand_uncertainty": uncertainty.demand,
        "common_demand_uncertainty": uncertainty.common_demand,
        "roughness_uncertainty": uncertainty.roughness,
        "persistence": uncertainty.persistence,
        "false_alarm_rate": uncertainty.false_alarm_rate,
        "power": uncertainty.power,
        "confidence": uncertainty.confidence,
    }
