"""What a tank's curve of (level, volume) must be for its level to follow from its volume."""

import math
from bisect import bisect_left
from collections.abc import Iterable
from itertools import pairwise

from pipework.errors import ElementError
from pipework.model.elements import Curve, Tank

# By how many metres a level may lie off the end of its curve. EPANET allows as much.
_LEVEL_TOLERANCE = 1e-6


def check_volume_curves(tanks: Iterable[Tank]) -> None:
    """Raise ElementError unless each curve never falls, spans its tank's levels and holds water.

    A flat stretch is allowed: the level jumps across it.
    """
    shape_faults: dict[int, str | None] = {}
    for tank in tanks:
        curve = tank.volume_curve
        if curve is None or len(curve) == 0:
            continue
        # Many tanks may share one long curve.
        if id(curve) not in shape_faults:
            shape_faults[id(curve)] = shape_fault(curve)
        if fault := shape_faults[id(curve)] or _level_fault(tank):
            raise ElementError(f"Tank {tank.id}: its volume curve {fault}.", tank.id)


def shape_fault(curve: Curve) -> str | None:
    """What is wrong with the curve for any tank, as the end of a sentence about it."""
    try:
        is_finite = all(math.isfinite(level) and math.isfinite(volume) for level, volume in curve)
    except (TypeError, ValueError):
        is_finite = False
    if not is_finite:
        return "must hold pairs of finite numbers: a level and a volume"
    if len(curve) < 2:
        return "needs two or more points"
    for count, (low, high) in enumerate(pairwise(curve), 2):
        if high[0] <= low[0]:
            return f"must list its levels in rising order, and point {count} does not rise"
        if high[1] < low[1]:
            return f"falls at point {count}, and the volume must rise with the level"
    if curve[-1][1] == curve[0][1]:
        return "is flat, and the volume must rise with the level"
    return None


def _level_fault(tank: Tank) -> str | None:
    if not spans_levels(tank):
        return "must reach from the tank's lowest level to its highest"
    curve = tank.volume_curve
    capacity = volume_at(curve, tank.max_level) - volume_at(curve, tank.min_level)
    if tank.min_level < tank.max_level and capacity <= 0:
        return "is flat from the tank's lowest level to its highest, so the tank holds no water"
    return None


def spans_levels(tank: Tank) -> bool:
    bottom = tank.volume_curve[0][0] - _LEVEL_TOLERANCE
    top = tank.volume_curve[-1][0] + _LEVEL_TOLERANCE
    return bottom <= tank.min_level and tank.max_level <= top


def volume_at(curve: Curve, level: float) -> float:
    """The volume on a curve with no `shape_fault`. The end segments run on."""
    above = bisect_left(curve, level, 1, len(curve) - 1, key=lambda point: point[0])
    low_level, low_volume = curve[above - 1]
    high_level, high_volume = curve[above]
    area = (high_volume - low_volume) / (high_level - low_level)
    return low_volume + area * (level - low_level)
