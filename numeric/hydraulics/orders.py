"""What each link has been told to do."""

from typing import NamedTuple

from numeric.hydraulics.layout import ACTIVE, CLOSED, OPEN
from pipework import LinkState, Network, Pump, Valve
from pipework.arrays import Floats
from pipework.model.boundary import States
from pipework.model.controls import Action


class Order(NamedTuple):
    """A link's entries in an operating point's `commands` and `settings`."""

    link: int
    command: int
    setting: float


class Orders(NamedTuple):
    """Every link's standing order. The arrays are shared, and never changed."""

    commands: States
    settings: Floats

    def holds(self, order: Order) -> bool:
        return (
            self.commands.item(order.link) == order.command
            and self.settings.item(order.link) == order.setting
        )

    def given(self, order: Order) -> "Orders":
        if self.holds(order):
            return self
        commands = self.commands.copy()
        settings = self.settings.copy()
        commands[order.link] = order.command
        settings[order.link] = order.setting
        return Orders(commands, settings)

    def key(self) -> bytes:
        return self.commands.tobytes() + self.settings.tobytes()


def speed_order(pump: int, speed: float) -> Order:
    return Order(pump, OPEN, speed) if speed > 0 else Order(pump, CLOSED, 0.0)


def order_for(network: Network, action: Action) -> Order:
    """Opening a pump runs it at full speed. Opening a valve ends its regulation."""
    link = network.links[action.link]
    is_opening = action.status != LinkState.CLOSED
    if isinstance(link, Pump):
        speed = float(is_opening) if action.setting is None else action.setting
        return speed_order(action.link, speed)
    if isinstance(link, Valve) and action.setting is not None:
        return Order(action.link, ACTIVE, action.setting)
    return Order(action.link, OPEN if is_opening else CLOSED, 0.0)
