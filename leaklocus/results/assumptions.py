"""Noise and model error as results repeat them."""

from numeric import Uncertainty
from pipework import Sensors, Units
from pipework.model.units import LITRE


def percent(share: float) -> str:
    return f"{100 * share:.3g}%"


def describe_noise(uncertainty: Uncertainty, units: Units, sensors: Sensors) -> str:
    noises = []
    if sensors.pressure:
        noises.append(f"{units.show(uncertainty.pressure_noise, 'pressure')} on pressures")
    if sensors.flow and uncertainty.flow_noise_share:
        noises.append(f"{percent(uncertainty.flow_noise_share)} on flows")
    elif sensors.flow:
        noises.append(f"{units.show(uncertainty.flow_noise, 'flow')} on flows")
    return f"noise of {' and '.join(noises)}"


def describe(
    uncertainty: Uncertainty, units: Units, sensors: Sensors, roughness: bool = True
) -> str:
    """The assumptions in one sentence."""
    text = (
        f"Standard deviations: {describe_noise(uncertainty, units, sensors)}; "
        f"error of {percent(uncertainty.demand)} in each demand "
        f"and {percent(uncertainty.common_demand)} in all together"
    )
    if uncertainty.persistence != 1:
        text += f" (persistence {percent(uncertainty.persistence)})"
    if roughness:
        text += f"; {percent(uncertainty.roughness)} in each pipe's roughness"
    return text + "."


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
