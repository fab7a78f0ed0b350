"""The law of one pump or valve under one order."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

from numeric.hydraulics.friction import CFS, minor_resistance
from numeric.hydraulics.pumps import STALL_HEAD, characteristic
from pipework import Network, NoSolutionError, Pump, Valve
from pipework.model.elements import Curve
from pipework.model.units import FOOT

#: In m/s, a usual speed in a main. It only sets the flows that a solve starts from.
USUAL_VELOCITY = 0.3
# What EPANET gives an open valve that has no loss coefficient.
_OPEN_VALVE_SLOPE = 1e-6 * FOOT / CFS
# EPANET's bounds on a PCV: its share of the full flow coefficient, and its resistance in feet.
_LEAST_CAPACITY = 1e-6
_LARGEST_RESISTANCE = 1e8


class DeviceLaw(NamedTuple):
    """The loss is `resistance * q * |q|**(exponent - 1) - shutoff`, unless a `curve` gives it.

    A pressure breaker never loses less than its `forced_loss`.
    """

    resistance: float = 0.0
    exponent: float = 1.0
    shutoff: float = 0.0
    usual_flow: float = 0.0
    most_lift: float = 0.0
    forced_loss: float = 0.0
    curve: Curve = ()

    @property
    def minor_resistance(self) -> float:
        """A valve's m in the loss m q |q|."""
        return self.resistance if self.exponent == 2 else 0.0


def links_of_kinds(network: Network, *kinds: str) -> list[int]:
    """The places of the pumps or valves of these kinds."""
    devices = (~network.columns.is_pipe).nonzero()[0]
    found = zip(devices.tolist(), network.columns.kind[devices].tolist(), strict=True)
    return [link for link, kind in found if kind in kinds]


def pump_law(pump: Pump, speed: float) -> DeviceLaw:
    """Scaled by the affinity laws. Raises NoSolutionError."""
    fit = characteristic(pump)
    usual_flow = speed * fit.usual_flow
    shutoff = speed**2 * fit.shutoff
    if fit.points:
        losses = tuple((speed * flow, -(speed**2) * head) for flow, head in fit.points)
        return DeviceLaw(usual_flow=usual_flow, most_lift=shutoff, curve=losses)
    return DeviceLaw(
        resistance=fit.resistance * speed ** (2 - fit.exponent),
        exponent=fit.exponent,
        shutoff=shutoff,
        usual_flow=usual_flow,
        most_lift=STALL_HEAD if fit.has_constant_power else shutoff,
    )


def valve_law(valve: Valve, setting: float | None) -> DeviceLaw:
    """With no setting, the valve is held open. Raises NoSolutionError."""
    usual_flow = USUAL_VELOCITY * np.pi / 4 * valve.diameter**2
    if valve.kind == "GPV":
        if any(q2 <= q1 for (q1, _), (q2, _) in pairwise(valve.curve)):
            raise NoSolutionError(f"Valve {valve.id}: the flows on its curve must rise.")
        return DeviceLaw(usual_flow=usual_flow, curve=valve.curve)
    coefficient = valve.minor_loss if setting is None else _loss_coefficient(valve, setting)
    forced_loss = setting if valve.kind == "PBV" and setting else 0.0
    if coefficient <= 0:
        return DeviceLaw(_OPEN_VALVE_SLOPE, 1.0, usual_flow=usual_flow, forced_loss=forced_loss)
    resistance = minor_resistance(coefficient, valve.diameter)
    return DeviceLaw(resistance, 2.0, usual_flow=usual_flow, forced_loss=forced_loss)


def _loss_coefficient(valve: Valve, setting: float) -> float:
    if valve.kind == "TCV":
        return setting
    if valve.kind != "PCV" or setting >= 100:
        return valve.minor_loss
    largest = _LARGEST_RESISTANCE * (valve.diameter / FOOT) ** 4 / 0.02517
    if setting <= 0:
        return largest
    inner = [point for point in valve.curve if point[0] > 0]
    opening, capacity = zip((0, 0), *inner, (100, 100), strict=True)
    share = np.clip(np.interp(setting, opening, capacity) / 100, _LEAST_CAPACITY, 1)
    return float(min(valve.minor_loss / share**2, largest))
