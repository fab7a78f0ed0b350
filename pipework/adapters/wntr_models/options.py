"""A model's units, clock, fluid and demand model."""

from typing import Any

from pipework.adapters.wntr_models.conversion import Conversion, finite, number_word
from pipework.adapters.wntr_models.loaded_text import file_omits_rule_step
from pipework.errors import InputError
from pipework.inp.options import PRESSURE_GAP
from pipework.inp.words import keyword
from pipework.model.network import PressureDriven, Times
from pipework.model.time_steps import with_workable_steps
from pipework.model.units import DAY, FLOW_UNITS, PRESSURE_UNITS, Units
from pipework.phrases import listed

# WNTR's stand-ins for two of EPANET's defaults, which vary with the units and the time step.
_WNTR_REQUIRED_PRESSURE = 0.07
_WNTR_RULE_STEP = 360
_DEMAND_PARAMETERS = ("minimum_pressure", "required_pressure", "pressure_exponent")
_SOLVER_OPTIONS = (
    *("trials", "accuracy", "checkfreq", "maxcheck"),
    *("headerror", "flowchange", "damplimit"),
)


def hydraulic(model: Any, option: str) -> float:
    return finite(getattr(model.options.hydraulic, option), f"options.hydraulic.{option}")


def positive(model: Any, option: str) -> float:
    value = hydraulic(model, option)
    if value <= 0:
        raise InputError(f"options.hydraulic.{option} is {value:g}. Make it more than zero.")
    return value


def units(model: Any) -> Units:
    options = model.options.hydraulic
    flow = options.inpfile_units
    if flow is None:
        flow = "GPM"
    elif flow in range(len(FLOW_UNITS)):
        flow = list(FLOW_UNITS)[flow]
    pressure = options.inpfile_pressure_units
    return Units(
        flow=_unit(flow, FLOW_UNITS, "inpfile_units"),
        pressure=_unit(pressure, PRESSURE_UNITS, "inpfile_pressure_units") if pressure else "",
        specific_gravity=positive(model, "specific_gravity"),
    )


def _unit(given: Any, known: dict[str, Any], option: str) -> str:
    if unit := keyword(str(given), known):
        return unit
    choices = listed(list(known), most=len(known), last="or")
    raise InputError(f"options.hydraulic.{option} is {given}. Use {choices}.")


def hydraulic_step(conversion: Conversion) -> int:
    """WNTRSimulator's step, which is never longer than the report's."""
    return min(conversion.seconds("hydraulic_timestep"), _report_step(conversion))


def _report_step(conversion: Conversion) -> int:
    if str(conversion.model.options.time.report_timestep).upper() == "ALL":
        return conversion.seconds("hydraulic_timestep")
    return conversion.seconds("report_timestep") or conversion.seconds("pattern_timestep")


def start_clock(conversion: Conversion) -> int:
    return conversion.seconds("start_clocktime") % DAY


def times(conversion: Conversion, pattern_step: int) -> Times:
    model = conversion.model
    rule_step = conversion.seconds("rule_timestep")
    is_filled_in = rule_step == _WNTR_RULE_STEP and file_omits_rule_step(model)
    stated = Times(
        duration=conversion.seconds("duration"),
        hydraulic_step=conversion.seconds("hydraulic_timestep"),
        pattern_step=pattern_step,
        pattern_start=conversion.seconds("pattern_start"),
        report_step=_report_step(conversion),
        rule_step=0 if is_filled_in else rule_step,
        start_clock=start_clock(conversion),
    )
    workable = with_workable_steps(stated)
    has_rules = any(each.epanet_control_type.name == "rule" for _, each in model.controls())
    if has_rules and is_filled_in and workable.rule_step != rule_step:
        conversion.warn(
            f"The model's file gives no rule step, so rules are checked every {workable.rule_step} "
            f"s, as EPANET checks them. WNTR fills in {rule_step} s; any other rule_timestep is "
            "honoured."
        )
    return workable


def pressure_driven(conversion: Conversion) -> PressureDriven | None:
    model = conversion.model
    if model.options.hydraulic.demand_model not in ("PDA", "PDD"):
        return None
    general = [hydraulic(model, name) for name in _DEMAND_PARAMETERS]
    shared = [_shared_by_consumers(model, name) for name in _DEMAND_PARAMETERS]
    minimum, required, exponent = shared
    # A junction's own values exist only for WNTRSimulator, which takes them as they stand.
    if shared == general:
        minimum = conversion.pressure(minimum)
        if required == _WNTR_REQUIRED_PRESSURE:
            required = minimum + PRESSURE_GAP * conversion.units.size("pressure")
        else:
            required = conversion.pressure(required)
    if required <= minimum or exponent <= 0:
        raise InputError(
            "Make required_pressure more than minimum_pressure, and pressure_exponent positive."
        )
    return PressureDriven(minimum, required, exponent)


def _shared_by_consumers(model: Any, name: str) -> float:
    """The one value that a parameter has at every junction with a demand."""
    general = hydraulic(model, name)
    first_with: dict[float, str] = {}
    for id, junction in model.junctions():
        if any(demand.base_value for demand in junction.demand_timeseries_list):
            own = getattr(junction, name)
            value = general if own is None else finite(own, f"Junction {id}: {name}")
            first_with.setdefault(value, id)
    if len(first_with) > 1:
        found = listed([f"{value} at {id}" for value, id in first_with.items()], most=3)
        raise InputError(
            f"{name} differs among the junctions ({found}), and a network holds only one. "
            f"Set options.hydraulic.{name}, and each junction's own to None."
        )
    return next(iter(first_with), general)


def solver_lines(conversion: Conversion) -> list[str]:
    """EPANET's own settings, which are kept for `write_inp`."""
    model = conversion.model
    options = model.options.hydraulic
    if options.hydraulics is not None:
        conversion.warn("options.hydraulic.hydraulics: hydraulics files are never read or written.")
    values = {name: hydraulic(model, name) for name in _SOLVER_OPTIONS}
    lines = [f"{name.upper()} {number_word(value)}" for name, value in values.items() if value]
    extra_trials = "" if options.unbalanced_value is None else f" {options.unbalanced_value}"
    return [*lines, f"UNBALANCED {options.unbalanced}{extra_trials}"]
