"""Simple controls: on the time, on a tank's level, and on a junction's pressure."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from numeric.hydraulics.orders import Order, Orders, order_for
from numeric.hydraulics.sensed import sensed_heads
from numeric.hydraulics.solution import Solution
from numeric.hydraulics.tanks import Storage
from pipework import Network
from pipework.inp.controls import parse_controls, stored_lines
from pipework.model.boundary import States
from pipework.model.controls import HeadControl, TimeControl
from pipework.model.units import DAY, FOOT

# EPANET's head tolerance: a junction this near to a control's pressure has reached it.
_HEAD_TOLERANCE = 0.0005 * FOOT
# In metres. A tank that starts at a control's level is at it, whatever its units round to.
_LEVEL_ROUNDING = 1e-9


class _OnTime(NamedTuple):
    """Due at `time` on the model's clock, and then again after each `period` if there is one."""

    order: Order
    time: int
    period: int

    def is_due(self, now: int, volumes: Sequence[float], inflows: Sequence[float]) -> bool:
        return (now - self.time) % self.period == 0 if self.period else now == self.time

    def wait(self, now: int, volumes: Sequence[float], inflows: Sequence[float]) -> float:
        if self.period:
            return (self.time - now) % self.period or self.period
        return self.time - now if self.time > now else math.inf


class _OnLevel(NamedTuple):
    """Due while a tank holds at least `volume` (`side` 1), or at most that (`side` -1)."""

    order: Order
    tank: int
    volume: float
    side: int

    def is_due(self, now: int, volumes: Sequence[float], inflows: Sequence[float]) -> bool:
        # Time is in whole seconds, so a second's flow short of the level is near enough.
        return self.side * (self.volume - volumes[self.tank]) <= abs(inflows[self.tank])

    def wait(self, now: int, volumes: Sequence[float], inflows: Sequence[float]) -> float:
        lacking = self.side * (self.volume - volumes[self.tank])
        approach = self.side * inflows[self.tank]
        return lacking / approach if lacking > 0 and approach > 0 else math.inf


class _Always(NamedTuple):
    """A control on a reservoir. EPANET compares volumes, and finds them equal at any head."""

    order: Order

    def is_due(self, now: int, volumes: Sequence[float], inflows: Sequence[float]) -> bool:
        return True

    def wait(self, now: int, volumes: Sequence[float], inflows: Sequence[float]) -> float:
        return math.inf


class Controls:
    """A network's simple controls. Of two that act on one link at once, the later one wins."""

    def __init__(self, network: Network, tanks: Sequence[Storage]) -> None:
        self._before_solving: list[_OnTime | _OnLevel | _Always] = []
        self.on_pressure: list[tuple[Order, HeadControl]] = []
        junctions = len(network.junctions)
        tank_at = {junctions + tank.source: number for number, tank in enumerate(tanks)}
        for control in parse_controls(network, stored_lines(network.controls)):
            order = order_for(network, control.action)
            if isinstance(control, TimeControl) and control.is_daily:
                first = control.time - network.times.start_clock
                self._before_solving.append(_OnTime(order, first, period=DAY))
            elif isinstance(control, TimeControl):
                self._before_solving.append(_OnTime(order, control.time, period=0))
            elif control.node < junctions:
                self.on_pressure.append((order, control))
            elif control.node in tank_at:
                number = tank_at[control.node]
                side = 1 if control.is_above else -1
                volume = tanks[number].volume_at(control.head - side * _LEVEL_ROUNDING)
                self._before_solving.append(_OnLevel(order, number, volume, side))
            else:
                self._before_solving.append(_Always(order))

    def __bool__(self) -> bool:
        return bool(self._before_solving or self.on_pressure)

    def before_solving(
        self, orders: Orders, now: int, volumes: Sequence[float], inflows: Sequence[float]
    ) -> Orders:
        """The orders once the controls on time and on tank levels have acted."""
        for control in self._before_solving:
            if control.is_due(now, volumes, inflows):
                orders = orders.given(control.order)
        return orders

    def orders(self) -> list[Order]:
        on_pressure = [order for order, _ in self.on_pressure]
        return [control.order for control in self._before_solving] + on_pressure

    def after_solving(self, orders: Orders, state: Solution) -> Orders:
        """The orders once the controls on pressure have acted on this state."""
        heads = sensed_heads(state)
        for order, control in self.on_pressure:
            excess = heads[control.node] - control.head
            if excess >= -_HEAD_TOLERANCE if control.is_above else excess <= _HEAD_TOLERANCE:
                orders = orders.given(order)
        return orders

    def shorten(
        self,
        step: int,
        *,
        now: int,
        orders: Orders,
        states: States,
        volumes: Sequence[float],
        inflows: Sequence[float],
    ) -> int:
        """The step, cut short where a control on time or level would change a link."""
        for control in self._before_solving:
            wait = control.wait(now, volumes, inflows)
            if wait < step:
                order = control.order
                if not orders.holds(order) or states[order.link] != order.command:
                    step = whole_seconds(wait)
        return step


def whole_seconds(wait: float) -> int:
    return max(int(wait + 0.5), 1)
