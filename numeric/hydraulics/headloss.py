"""The head that each link loses when water flows through it freely."""

from bisect import bisect_left
from itertools import pairwise

import numpy as np

from numeric.hydraulics.friction import CFS, Friction, minor_resistance
from numeric.hydraulics.layout import ACTIVE
from numeric.hydraulics.pumps import STALL_HEAD, characteristic
from pipework import Network, NoSolutionError, OperatingPoint, Pump, Valve
from pipework.arrays import Floats, Ints
from pipework.model.elements import Curve
from pipework.model.units import FOOT

# What EPANET gives an open valve that has no loss coefficient.
_OPEN_VALVE_SLOPE = 1e-6 * FOOT / CFS
_USUAL_VELOCITY = 0.3


class HeadLoss:
    """The laws of all links under one set of commands and settings."""

    def __init__(self, network: Network, friction: Friction, point: OperatingPoint) -> None:
        columns = network.columns
        self.friction, self._commands, self._settings = friction, point.commands, point.settings
        #: A flow of the right order for each link, to start from.
        self.usual_flow = _USUAL_VELOCITY * np.pi / 4 * columns.diameter**2
        #: The most head that each link can add.
        self.most_lift = np.zeros(len(network.links))
        #: Curves of (flow, loss), and whether each is mirrored for reverse flow.
        self._curves: list[tuple[int, Curve, bool]] = []
        coefficients, pumps = columns.minor_loss.copy(), []
        valves, breakers = [], []
        for index in np.flatnonzero(~columns.is_pipe & (point.commands > 0)).tolist():
            link, setting = network.links[index], float(point.settings[index])
            is_set = point.commands[index] == ACTIVE
            if isinstance(link, Pump):
                pumps += self._add_pump(index, link, setting)
            elif isinstance(link, Valve) and link.kind == "GPV":
                if any(q2 <= q1 for (q1, _), (q2, _) in pairwise(link.curve)):
                    raise NoSolutionError(f"Valve {link.id}: the flows on its curve must rise.")
                self._curves.append((index, link.curve, True))
            elif isinstance(link, Valve):
                coefficients[index] = (
                    _loss_coefficient(link, setting) if is_set else link.minor_loss
                )
                valves.append(index)
                if link.kind == "PBV" and is_set and setting:
                    breakers.append(index)
        self._with_minor: Ints = np.flatnonzero(coefficients > 0)
        self.minor = np.zeros(len(network.links))
        self.minor[self._with_minor] = minor_resistance(
            coefficients[self._with_minor], columns.diameter[self._with_minor]
        )
        self._lossless = np.array([valve for valve in valves if coefficients[valve] <= 0], int)
        self._breakers = np.array(breakers, int)
        places, self._shutoff, self._resistance, self._exponent = np.reshape(pumps, (-1, 4)).T
        self.fitted_pumps: Ints = places.astype(int)
        self.power_pumps: Ints = self.fitted_pumps[self._exponent < 0]
        #: Below this flow a power pump's law runs on as its tangent, and so stays finite.
        self.stall_flows = -self._resistance[self._exponent < 0] / STALL_HEAD
        #: Whether a full Newton step may overshoot, since some law need not be convex.
        self.is_irregular = bool(self._curves) or bool(columns.has_law.any())

    def _add_pump(self, index: int, pump: Pump, speed: float) -> list[tuple[float, ...]]:
        """Scale by the affinity laws. Gives the row of a fitted curve, if it has one."""
        fit = characteristic(pump)
        self.usual_flow[index] = speed * fit.usual_flow
        self.most_lift[index] = STALL_HEAD if fit.exponent < 0 else speed**2 * fit.shutoff
        if fit.points:
            points = tuple((speed * flow, -(speed**2) * head) for flow, head in fit.points)
            self._curves.append((index, points, False))
            return []
        resistance = fit.resistance * speed ** (2 - fit.exponent)
        return [(index, speed**2 * fit.shutoff, resistance, fit.exponent)]

    def fits(self, point: OperatingPoint) -> bool:
        """Whether these laws serve that operating point too."""
        if point.commands is self._commands and point.settings is self._settings:
            return True
        same_commands = np.array_equal(point.commands, self._commands)
        return same_commands and np.array_equal(point.settings, self._settings)

    def __call__(self, flow: Floats) -> tuple[Floats, Floats]:
        """The loss from start to end of each link, and its derivative by the flow."""
        loss, slope = self.friction(flow)
        if len(links := self._with_minor):
            secant = self.minor[links] * np.abs(flow[links])
            loss[links] += secant * flow[links]
            slope[links] += 2 * secant
        if len(links := self._lossless):
            loss[links], slope[links] = _OPEN_VALVE_SLOPE * flow[links], _OPEN_VALVE_SLOPE
        if len(links := self.fitted_pumps):
            secant = self._resistance * np.maximum(np.abs(flow[links]), 1e-12) ** (
                self._exponent - 1
            )
            loss[links], slope[links] = (
                secant * flow[links] - self._shutoff,
                self._exponent * secant,
            )
        if len(links := self.power_pumps) and (is_low := flow[links] < self.stall_flows).any():
            links = links[is_low]
            slope[links] = STALL_HEAD / self.stall_flows[is_low]
            loss[links] = slope[links] * flow[links] - 2 * STALL_HEAD
        if len(links := self._breakers):
            links = links[self.minor[links] * flow[links] ** 2 <= self._settings[links]]
            loss[links], slope[links] = self._settings[links], 0.0
        for link, curve, is_mirrored in self._curves:
            sign = -1.0 if is_mirrored and flow[link] < 0 else 1.0
            value, slope[link] = _on_polyline(curve, sign * flow[link])
            loss[link] = sign * value
        return loss, slope


def _on_polyline(curve: Curve, x: float) -> tuple[float, float]:
    """The value and slope at x. The end segments run on."""
    after = min(max(bisect_left(curve, (x, -np.inf)), 1), len(curve) - 1)
    (x1, y1), (x2, y2) = curve[after - 1], curve[after]
    slope = (y2 - y1) / (x2 - x1)
    return y1 + slope * (x - x1), slope


def _loss_coefficient(valve: Valve, setting: float) -> float:
    if valve.kind == "TCV":
        return setting
    if valve.kind != "PCV" or setting >= 100:
        return valve.minor_loss
    inner = [point for point in valve.curve if point[0] > 0]
    opening, capacity = zip((0, 0), *inner, (100, 100), strict=True)
    share = np.clip(np.interp(setting, opening, capacity) / 100, 1e-6, 1)
    # EPANET caps the resistance at 1e8 in its own units, and gives a shut valve that much.
    most = 1e8 * (valve.diameter / FOOT) ** 4 / 0.02517
    return most if setting <= 0 else float(min(valve.minor_loss / share**2, most))
