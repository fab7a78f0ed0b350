"""What a model holds beside its initial state: WNTR's leaks, and the traces of a run."""

from typing import Any

from pipework.adapters.wntr_models.conversion import Conversion, valve_kind
from pipework.errors import InputError

LEAKS_LEFT_OUT = "WNTR's leaks at {ids} are not carried over."


def check_state(conversion: Conversion) -> None:
    """Warn of what is left out. Raises InputError where a run has erased an initial value."""
    model = conversion.model
    for id, node in model.nodes():
        if node._leak or node._leak_status:
            conversion.warn(LEAKS_LEFT_OUT, id)
    if model.sim_time:
        _check_speeds_survived(model)
        conversion.warn(
            "The model's sim_time has been advanced by a run. Its initial state is used, and "
            "times count from its start. To go on from where the run stopped, set init_level, "
            "initial_status and initial_setting; else call reset_initial_values()."
        )
        return
    for id, link in model.links():
        is_reset = valve_kind(link) in ("", "GPV") or link.setting == link.initial_setting
        if not is_reset or link._user_status != link.initial_status:
            conversion.warn(
                "The present status or setting of {ids} is not the initial one. "
                "Only initial_status and initial_setting are used.",
                id,
            )
    for id, element in (*model.nodes(), *model.links()):
        if element._is_isolated:
            conversion.warn(
                "The _is_isolated flag of {ids} is not used. To cut a part off, close its links.",
                id,
            )


def _check_speeds_survived(model: Any) -> None:
    """A control writes over a pump's base_speed, and WNTR keeps no copy of the first."""
    for name, control in model.controls():
        for action in control.actions():
            pump, attribute = action.target()
            # Full speed is the only one at which WNTRSimulator starts a pump.
            if attribute == "base_speed" and pump.base_speed == action._value != 1:
                raise InputError(
                    f"Control {name!r} may have overwritten the base_speed of pump {pump.name} "
                    "in a run. Set its first base_speed again, and call reset_initial_values()."
                )
