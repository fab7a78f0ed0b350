"""Pump characteristics, as EPANET fits them."""

from dataclasses import dataclass
from itertools import pairwise
from math import log

from numeric.hydraulics.friction import CFS
from pipework import NoSolutionError, Pump
from pipework.model.elements import Curve
from pipework.model.units import FOOT, HORSEPOWER

#: A constant-power pump that would have to lift this many metres is pumping against a closed end.
STALL_HEAD = 1e4
# EPANET's constant: a horsepower lifts a cubic foot a second through 8.814 feet.
_LIFT_PER_WATT = 8.814 * FOOT * CFS / HORSEPOWER
# In metres, a usual service pressure. It only sets a constant-power pump's first flow.
_USUAL_LIFT = 50.0
# EPANET's curve through one point: its shutoff head as a multiple of that point's head.
_SHUTOFF_RATIO = 1.33334
# EPANET refuses a fit that is steeper.
_LARGEST_EXPONENT = 20


@dataclass(frozen=True)
class Characteristic:
    """At full speed a pump adds `shutoff - resistance * q**exponent`, or follows `points`."""

    shutoff: float
    resistance: float
    exponent: float
    usual_flow: float
    points: Curve = ()

    @property
    def has_constant_power(self) -> bool:
        return self.exponent < 0


def characteristic(pump: Pump) -> Characteristic:
    """Raises NoSolutionError for a pump that has no usable curve."""
    curve = pump.curve
    if not curve and not pump.power:
        raise NoSolutionError(f"Pump {pump.id} has no curve or power, so it has no flow to find.")
    if not curve:
        lift_times_flow = _LIFT_PER_WATT * pump.power
        return Characteristic(0.0, -lift_times_flow, -1.0, usual_flow=lift_times_flow / _USUAL_LIFT)
    if len(curve) == 1:
        flow, head = curve[0]
        curve = ((0.0, _SHUTOFF_RATIO * head), (flow, head), (2 * flow, 0.0))
    if any(q2 <= q1 or h2 >= h1 for (q1, h1), (q2, h2) in pairwise(curve)):
        raise NoSolutionError(f"Pump {pump.id}: the head on its curve must fall as the flow rises.")
    if len(curve) != 3 or curve[0][0] != 0:
        middle_flow = (curve[0][0] + curve[-1][0]) / 2
        return Characteristic(curve[0][1], 0.0, 1.0, usual_flow=middle_flow, points=curve)
    (_, h0), (q1, h1), (q2, h2) = curve
    exponent = log((h0 - h2) / (h0 - h1)) / log(q2 / q1)
    if exponent > _LARGEST_EXPONENT:
        raise NoSolutionError(f"Pump {pump.id}: its curve falls too abruptly to be fitted.")
    return Characteristic(h0, (h0 - h1) / q1**exponent, exponent, usual_flow=q1)
