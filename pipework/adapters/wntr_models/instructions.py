"""A model's controls and rules, with their actions as orders to links."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from pipework.adapters.wntr_models.conversion import (
    ACTIVE,
    CLOSED,
    OPEN,
    Conversion,
    finite,
    is_link,
    valve_kind,
)
from pipework.adapters.wntr_models.state import LEAKS_LEFT_OUT
from pipework.errors import InputError, errors_at

STATUS_WORDS: dict[float, str] = {CLOSED: "CLOSED", OPEN: "OPEN", ACTIVE: "ACTIVE"}
_NOT_HYDRAULIC = (
    *("tag", "coordinates", "vertices", "initial_quality", "bulk_coeff", "wall_coeff"),
    *("mixing_model", "mixing_fraction", "energy_price", "energy_pattern"),
    *("efficiency", "efficiency_curve_name"),
)


class Order(NamedTuple):
    """For WNTR's `link`, whose ID is written `id`: a status or a number, in EPANET's syntax."""

    link: Any
    id: str
    value: str

    @property
    def is_status(self) -> bool:
        return self.value in STATUS_WORDS.values()


@dataclass(frozen=True, kw_only=True)
class Instruction:
    """A simple control or a rule. `name` is its key in the model, and `condition` is WNTR's."""

    name: str
    is_rule: bool
    condition: Any
    then_orders: list[Order]
    else_orders: list[Order]
    priority: float

    @property
    def orders(self) -> list[Order]:
        return self.then_orders + self.else_orders


def instructions(conversion: Conversion) -> list[Instruction]:
    """Those that give an order to a link, in the model's order."""
    found = []
    for name, control in conversion.model.controls():
        with errors_at(f"Control {name!r}"):
            instruction = Instruction(
                name=str(name),
                is_rule=control.epanet_control_type.name == "rule",
                condition=control.condition,
                then_orders=_orders(conversion, control._then_actions),
                else_orders=_orders(conversion, control._else_actions),
                priority=finite(control.priority or 0, "Its priority"),
            )
        if instruction.orders:
            found.append(instruction)
    return found


def defining_class(instance: Any, method: str) -> str:
    """The class whose method runs. A user's subclass that overrides it is not one of WNTR's."""
    classes = type(instance).__mro__
    return next((each for each in classes if method in vars(each)), classes[0]).__name__


def _orders(conversion: Conversion, actions: list[Any]) -> list[Order]:
    orders = []
    for action in actions:
        kind = defining_class(action, "run_control_action")
        if kind != "ControlAction":
            raise InputError(f"A {kind} cannot be followed. Use a ControlAction.")
        target, attribute = action.target()
        if attribute.startswith("leak_"):
            conversion.warn(LEAKS_LEFT_OUT, target.name)
        elif attribute not in _NOT_HYDRAULIC:
            value = _value(conversion, target, attribute, action._value)
            orders.append(Order(target, conversion.id_word(target), value))
    return orders


def _value(conversion: Conversion, target: Any, attribute: str, value: Any) -> str:
    id = getattr(target, "name", type(target).__name__)
    if not is_link(target) or attribute not in ("status", "setting", "base_speed"):
        raise InputError(
            f"It changes the {attribute} of {id}, and only a link's status, setting or base_speed "
            "can be controlled. Remove it, and give that value from the start."
        )
    if getattr(target, "check_valve", False):
        raise InputError(
            f"Pipe {id} has a check_valve, so it cannot be controlled. "
            "Control a plain pipe in series with it."
        )
    kind = valve_kind(target)
    if attribute == "status":
        if value not in (CLOSED, OPEN, ACTIVE):
            raise InputError(f"It gives {id} the status {value!r}. Use a LinkStatus.")
        can_regulate = kind not in ("", "GPV")
        return STATUS_WORDS[OPEN if value == ACTIVE and not can_regulate else int(value)]
    if kind == "GPV":
        raise InputError(f"The GPV {id} cannot take a setting. Switch between two GPVs instead.")
    setting = finite(value, f"The {attribute} that it gives {id}")
    if setting < 0 and not kind:
        raise InputError(f"It gives {id} the {attribute} {setting:g}. Make that zero or more.")
    return conversion.setting_word(target, setting)
