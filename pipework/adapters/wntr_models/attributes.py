"""The numbers, points and curves of WNTR's elements, checked."""

import math
from typing import Any

from pipework.adapters.wntr_models.conversion import Conversion, finite
from pipework.errors import InputError
from pipework.model.elements import Curve, Point


def described(element: Any, attribute: str) -> str:
    return f"The {attribute} of {element.name}"


def number_of(element: Any, attribute: str) -> float:
    return finite(getattr(element, attribute), described(element, attribute))


def point(pair: Any) -> Point | None:
    try:
        x, y = map(float, pair)
    except (TypeError, ValueError):
        return None
    return (x, y) if math.isfinite(x) and math.isfinite(y) else None


def curve_of(conversion: Conversion, element: Any, attribute: str) -> Curve:
    name = getattr(element, attribute)
    curve = conversion.model.curves.get(name)
    if curve is None or not len(curve.points):
        what = described(element, attribute)
        raise InputError(f"{what} is {name!r}, which has no points. Add them with add_curve.")
    if curve.curve_type is None:
        conversion.warn(
            "Curve {ids} has no curve_type, and is taken to be in SI units. "
            "WNTR leaves a curve that its file did not use in that file's units.",
            name,
        )
    what = f"A point of curve {name}"
    return tuple(sorted((finite(x, what), finite(y, what)) for x, y in curve.points))
