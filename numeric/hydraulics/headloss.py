"""The head that each link loses when water flows through it freely."""

from bisect import bisect_left
from collections.abc import Mapping

import numpy as np

from numeric.hydraulics.devices import USUAL_VELOCITY, DeviceLaw, pump_law, valve_law
from numeric.hydraulics.friction import Friction, minor_resistance
from numeric.hydraulics.layout import ACTIVE, CLOSED
from numeric.hydraulics.pumps import STALL_HEAD
from numeric.hydraulics.recent import Recent
from pipework import Network, OperatingPoint, Pump, Valve
from pipework.arrays import Floats, Ints
from pipework.model.elements import Curve

# In m³/s. A pump's exponent may be below 1, and its law is never evaluated nearer to zero flow.
_LEAST_DEVICE_FLOW = 1e-12


class PipeLosses:
    """Friction and minor losses, which no order changes."""

    def __init__(self, network: Network) -> None:
        columns = network.columns
        self.friction = Friction(network)
        self.has_own_laws = bool(columns.has_law.any())
        self.usual_flow: Floats = USUAL_VELOCITY * np.pi / 4 * columns.diameter**2
        self._with_minor: Ints = np.flatnonzero(columns.is_pipe & (columns.minor_loss > 0))
        self._minor = minor_resistance(
            columns.minor_loss[self._with_minor], columns.diameter[self._with_minor]
        )

    def __call__(self, flow: Floats) -> tuple[Floats, Floats]:
        loss, slope = self.friction(flow)
        pipes = self._with_minor
        if len(pipes):
            through = flow.take(pipes, axis=-1)
            secant = self._minor * np.abs(through)
            loss[..., pipes] += secant * through
            slope[..., pipes] += 2 * secant
        return loss, slope


class HeadLoss:
    """The laws of all links under one set of orders. `devices` holds those that are not shut."""

    def __init__(self, pipes: PipeLosses, devices: Mapping[int, DeviceLaw]) -> None:
        self.pipes = pipes
        self.devices = devices
        laws = devices.values()
        self._places: Ints = np.array(list(devices), np.intp)
        self._resistance = np.array([law.resistance for law in laws])
        self._exponent = np.array([law.exponent for law in laws])
        self._secant_exponent = self._exponent - 1
        self._shutoff = np.array([law.shutoff for law in laws])
        self._curves = [(link, law) for link, law in devices.items() if law.curve]
        self.breakers = [(link, law) for link, law in devices.items() if law.forced_loss]
        #: The pumps that run.
        self.pumps = [link for link, law in devices.items() if law.most_lift]
        #: By constant-power pump: the flow below which its law runs on as a tangent, and so
        #: stays finite.
        self.stall_flows = {
            link: -law.resistance / STALL_HEAD for link, law in devices.items() if law.exponent < 0
        }
        #: Whether a full Newton step may overshoot, since some law need not be convex.
        self.may_overshoot = bool(self._curves) or pipes.has_own_laws

    def usual_flow(self) -> Floats:
        """A flow of the right order for each link, to start from."""
        flows = self.pipes.usual_flow.copy()
        flows[self._places] = [law.usual_flow for law in self.devices.values()]
        return flows

    def __call__(self, flow: Floats) -> tuple[Floats, Floats]:
        """The loss from start to end of each link, and its derivative by the flow.

        `flow` may have a row for each of several states, unless a pipe has its own law.
        """
        loss, slope = self.pipes(flow)
        if not self.devices:
            return loss, slope
        through = flow.take(self._places, axis=-1)
        size = np.maximum(np.abs(through), _LEAST_DEVICE_FLOW)
        secant = self._resistance * size**self._secant_exponent
        loss[..., self._places] = secant * through - self._shutoff
        slope[..., self._places] = self._exponent * secant
        if self.stall_flows or self.breakers or self._curves:
            for row in np.ndindex(flow.shape[:-1]) if flow.ndim > 1 else [()]:
                self._mend_special_laws(flow[row], loss[row], slope[row])
        return loss, slope

    def _mend_special_laws(self, flow: Floats, loss: Floats, slope: Floats) -> None:
        for link, stall_flow in self.stall_flows.items():
            if flow[link] < stall_flow:
                slope[link] = STALL_HEAD / stall_flow
                loss[link] = slope[link] * flow[link] - 2 * STALL_HEAD
        for link, law in self.breakers:
            if law.minor_resistance * flow[link] ** 2 <= law.forced_loss:
                loss[link] = law.forced_loss
                slope[link] = 0.0
        for link, law in self._curves:
            # A valve's curve is mirrored for reverse flow. A pump's runs on.
            sign = -1.0 if flow[link] < 0 and not law.most_lift else 1.0
            value, slope[link] = _on_polyline(law.curve, sign * flow.item(link))
            loss[link] = sign * value


class HeadLosses:
    """Gives a network's HeadLoss under any orders, and remembers the recent ones."""

    def __init__(self, network: Network) -> None:
        self._links = network.links
        self._pipes = PipeLosses(network)
        #: The places of the pumps and valves.
        self.devices: Ints = np.flatnonzero(~network.columns.is_pipe)
        self._laws: dict[int, tuple[int, float, DeviceLaw]] = {}
        self._recent = Recent[bytes, HeadLoss]()

    def under(self, point: OperatingPoint) -> HeadLoss:
        """Raises NoSolutionError for a device that has no usable curve."""
        commands = point.commands[self.devices]
        settings = point.settings[self.devices]
        key = commands.tobytes() + settings.tobytes()
        if key not in self._recent:
            orders = zip(self.devices.tolist(), commands.tolist(), settings.tolist(), strict=True)
            laws = {
                link: self._law(link, command, setting)
                for link, command, setting in orders
                if command != CLOSED
            }
            self._recent[key] = HeadLoss(self._pipes, laws)
        return self._recent[key]

    def _law(self, link: int, command: int, setting: float) -> DeviceLaw:
        last = self._laws.get(link)
        if last and last[0] == command and last[1] == setting:
            return last[2]
        device = self._links[link]
        if isinstance(device, Pump):
            law = pump_law(device, setting)
        else:
            assert isinstance(device, Valve)
            law = valve_law(device, setting if command == ACTIVE else None)
        self._laws[link] = (command, setting, law)
        return law


def _on_polyline(curve: Curve, x: float) -> tuple[float, float]:
    """The value and slope at x. The end segments run on."""
    after = min(max(bisect_left(curve, (x, -np.inf)), 1), len(curve) - 1)
    x1, y1 = curve[after - 1]
    x2, y2 = curve[after]
    slope = (y2 - y1) / (x2 - x1)
    return y1 + slope * (x - x1), slope
