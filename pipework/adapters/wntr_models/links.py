"""A model's links, in the order that an .inp file gives them."""

import re
from typing import Any, Literal

from pipework.adapters.wntr_models.attributes import curve_of, described, number_of, point
from pipework.adapters.wntr_models.conversion import (
    ACTIVE,
    CHECK_VALVE,
    CLOSED,
    OPEN,
    Conversion,
)
from pipework.adapters.wntr_models.patterns import PatternSampler
from pipework.errors import InputError
from pipework.inp.statuses import pump_at_speed
from pipework.model.elements import Link, Pipe, Pump, Valve

_FIXED: dict[int, Literal["open", "closed"] | None] = {CLOSED: "closed", OPEN: "open", ACTIVE: None}


def links(conversion: Conversion, patterns: PatternSampler) -> list[Link]:
    model = conversion.model
    roughness_size = _roughness_size(conversion)
    return [
        *(_pipe(pipe, roughness_size) for _, pipe in model.pipes()),
        *(_pump(conversion, pump, patterns) for _, pump in model.pumps()),
        *(_valve(conversion, valve) for _, valve in model.valves()),
    ]


def _route(link: Any) -> dict[str, Any]:
    return {
        "id": link.name,
        "start": link.start_node_name,
        "end": link.end_node_name,
        "vertices": tuple(filter(None, map(point, link.vertices))),
    }


def _is_wntr_before(major: int, minor: int) -> bool:
    import wntr

    return tuple(map(int, re.findall(r"\d+", wntr.__version__)[:2])) < (major, minor)


def _roughness_size(conversion: Conversion) -> float:
    """Before version 1.3, WNTR left a Darcy-Weisbach roughness in the file's units."""
    if _is_wntr_before(1, 3):
        return conversion.units.roughness(conversion.model.options.hydraulic.headloss)
    return 1.0


def _pipe(pipe: Any, roughness_size: float) -> Pipe:
    return Pipe(
        length=number_of(pipe, "length"),
        diameter=number_of(pipe, "diameter"),
        roughness=number_of(pipe, "roughness") * roughness_size,
        minor_loss=number_of(pipe, "minor_loss"),
        closed=pipe.initial_status == CLOSED,
        check_valve=bool(pipe.check_valve) or pipe.initial_status == CHECK_VALVE,
        **_route(pipe),
    )


def _pump(conversion: Conversion, given: Any, patterns: PatternSampler) -> Pump:
    has_curve = given.pump_type == "HEAD"
    pump = Pump(
        curve=curve_of(conversion, given, "pump_curve_name") if has_curve else (),
        power=0.0 if has_curve else number_of(given, "power"),
        speed=number_of(given, "base_speed"),
        pattern=patterns.of(given.speed_timeseries),
        **_route(given),
    )
    # A speed in [STATUS] becomes the initial setting. EpanetSimulator passes over one of 1.
    if given.initial_setting is not None:
        setting = number_of(given, "initial_setting")
        if pump.speed not in (1, setting):
            conversion.warn(
                "Pump {ids} has both a base_speed and an initial_setting. As in EpanetSimulator, "
                "the setting is the speed unless it is 1.",
                pump.id,
            )
        if setting != 1:
            pump = pump_at_speed(pump, setting)
    if given.initial_status == CLOSED:
        pump = pump_at_speed(pump, 0.0)
    if pump.pattern and pump.speed != 1:
        conversion.warn(
            "As in EPANET, the speed pattern of pump {ids} alone gives its speed, whatever its "
            "base_speed and initial_status.",
            pump.id,
        )
    return pump


def _valve(conversion: Conversion, valve: Any) -> Valve:
    status = int(valve.initial_status)
    if status not in _FIXED:
        raise InputError(f"{described(valve, 'initial_status')} must be Open, Closed or Active.")
    common = _route(valve)
    common["diameter"] = number_of(valve, "diameter")
    common["minor_loss"] = number_of(valve, "minor_loss")
    if valve.valve_type == "GPV":
        curve = curve_of(conversion, valve, "headloss_curve_name")
        if _is_wntr_before(1, 4):
            # It held a head loss in thousands of the file's unit of length.
            size = 1000 * conversion.units.size("length")
            curve = tuple((flow, loss * size) for flow, loss in curve)
        # A GPV that is open follows its curve.
        return Valve(kind="GPV", curve=curve, fixed=None if status else "closed", **common)
    setting = conversion.setting(valve, number_of(valve, "initial_setting"))
    return Valve(kind=valve.valve_type, setting=setting, fixed=_FIXED[status], **common)
