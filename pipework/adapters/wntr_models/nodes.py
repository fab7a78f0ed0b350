"""A model's nodes, in the order that an .inp file gives them."""

import math
from typing import Any

from pipework.adapters.wntr_models.attributes import curve_of, number_of, point
from pipework.adapters.wntr_models.conversion import Conversion, finite
from pipework.adapters.wntr_models.options import hydraulic
from pipework.adapters.wntr_models.patterns import PatternSampler
from pipework.errors import InputError
from pipework.model.elements import Demand, Junction, Node, Point, Reservoir, Tank
from pipework.model.units import Units


def nodes(conversion: Conversion, patterns: PatternSampler, emitter_exponent: float) -> list[Node]:
    model = conversion.model
    if not model.num_junctions:
        raise InputError("The model has no junctions. Add one.")
    multiplier = hydraulic(model, "demand_multiplier")
    found: list[Node] = []
    for id, junction in model.junctions():
        demands = [
            Demand(finite(each.base_value, f"A demand at {id}") * multiplier, patterns.of(each))
            for each in junction.demand_timeseries_list
        ]
        first, *others = demands or [Demand(0.0)]
        found.append(
            Junction(
                id,
                elevation=number_of(junction, "elevation"),
                demand=first.base,
                pattern=first.pattern,
                other_demands=tuple(others),
                emitter=_emitter(conversion, junction, emitter_exponent),
                position=_position(junction),
            )
        )
    for id, reservoir in model.reservoirs():
        head = number_of(reservoir, "base_head")
        pattern = patterns.of(reservoir.head_timeseries)
        found.append(Reservoir(id, head, pattern=pattern, position=_position(reservoir)))
    return found + [_tank(conversion, tank) for _, tank in model.tanks()]


def _position(node: Any) -> Point | None:
    # Coordinates that were given are a tuple. Until then WNTR holds the list [0, 0].
    return None if node.coordinates == [0, 0] else point(node.coordinates)


def _emitter(conversion: Conversion, junction: Any, exponent: float) -> float:
    if not junction.emitter_coefficient:
        return 0.0
    units = conversion.units
    # WNTR converts a coefficient as if for pure water and an exponent of a half.
    scale = units.emitter(exponent) / Units(units.flow).emitter(0.5)
    if not math.isclose(scale, 1):
        conversion.warn(
            f"Under this emitter_exponent and specific_gravity, WNTR's emitter_coefficient in a "
            f"{units.flow} model is not in SI units. Each is multiplied by {scale:.4g}, as EPANET "
            "reads it."
        )
    return number_of(junction, "emitter_coefficient") * scale


def _tank(conversion: Conversion, tank: Any) -> Tank:
    """As the model states it. It still needs `with_tanks_sized`."""
    diameter = number_of(tank, "diameter")
    if diameter == 0:
        conversion.warn(
            "Tank {ids} has no diameter, so it is a reservoir, as in EPANET, and a simple control "
            "on its level always acts.",
            tank.name,
        )
    has_curve = diameter != 0 and tank.vol_curve_name not in (None, "", "*")
    return Tank(
        tank.name,
        elevation=number_of(tank, "elevation"),
        level=number_of(tank, "init_level"),
        min_level=number_of(tank, "min_level"),
        max_level=number_of(tank, "max_level"),
        diameter=diameter,
        min_volume=number_of(tank, "min_vol"),
        volume_curve=curve_of(conversion, tank, "vol_curve_name") if has_curve else (),
        overflow=bool(tank.overflow),
        position=_position(tank),
    )
