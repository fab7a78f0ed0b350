"""A tank's volume: what its curve of (level, volume) must be, and the sizes that follow."""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TypeGuard

from pipework.errors import ElementError
from pipework.model.elements import Curve, Node, Reservoir, Tank
from pipework.phrases import listed

# By how many metres a level may lie off the end of its curve. EPANET allows as much.
_LEVEL_TOLERANCE = 1e-6


def check_volume_curves(nodes: Iterable[Node]) -> list[str]:
    """Warnings of short and flat curves. Raises ElementError where no level follows from one."""
    # Many tanks may share one long curve, which is gone through only once.
    flats_by_curve: dict[int, list[tuple[float, float]]] = {}
    short = []
    jumping = []
    for tank in filter(_has_curve, nodes):
        curve = tank.volume_curve
        if id(curve) not in flats_by_curve:
            _refuse(tank, _shape_fault(curve))
            flats_by_curve[id(curve)] = [
                (low[0], high[0]) for low, high in pairwise(curve) if low[1] == high[1]
            ]
        _refuse(tank, _level_fault(tank))
        if _levels_beyond_curve(tank):
            short.append(tank.id)
        if _meets_any(tank, flats_by_curve[id(curve)]):
            jumping.append(tank.id)
    warnings = []
    if short:
        warnings.append(
            f"The volume curve of tank {listed(short)} does not span its levels, so its end "
            "segments are continued. EPANET refuses this: add points for the lowest and highest "
            "levels."
        )
    if jumping:
        warnings.append(
            f"The volume curve of tank {listed(jumping)} is flat between two points, "
            "so its level jumps there."
        )
    return warnings


def spanning_curve(tank: Tank) -> Curve:
    """The tank's curve, if any, with its end segments continued to the tank's levels."""
    if not _has_curve(tank):
        return ()
    curve = tank.volume_curve
    ends = [(level, _volume_at(curve, level)) for level in _levels_beyond_curve(tank)]
    return tuple(sorted([*ends, *curve], key=lambda point: point[0]))


def with_tanks_sized(nodes: Sequence[Node]) -> list[Node]:
    """The nodes, with each tank as EPANET completes it. Raises ElementError.

    One of no diameter is a reservoir. A curve gives the least volume, and its mean area the
    diameter. A cylinder with no least volume has that below its lowest level.
    """
    check_volume_curves(node for node in nodes if not has_no_diameter(node))
    return [_sized(node) if isinstance(node, Tank) else node for node in nodes]


def has_no_diameter(node: Node) -> bool:
    return isinstance(node, Tank) and node.diameter == 0


def _sized(tank: Tank) -> Tank | Reservoir:
    if has_no_diameter(tank):
        return Reservoir(tank.id, tank.head, position=tank.position)
    if curve := tank.volume_curve:
        area = (curve[-1][1] - curve[0][1]) / (curve[-1][0] - curve[0][0])
        diameter = math.sqrt(4 * area / math.pi)
        return replace(tank, diameter=diameter, min_volume=_volume_at(curve, tank.min_level))
    if tank.min_volume > 0:
        return tank
    return replace(tank, min_volume=math.pi / 4 * tank.diameter**2 * tank.min_level)


def _has_curve(node: Node) -> TypeGuard[Tank]:
    # A user's curve may be an array, which has no truth value.
    return isinstance(node, Tank) and node.volume_curve is not None and len(node.volume_curve) > 0


def _refuse(tank: Tank, fault: str | None) -> None:
    if fault:
        raise ElementError(f"Tank {tank.id}: its volume curve {fault}.", tank.id)


def _shape_fault(curve: Curve) -> str | None:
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
    curve = tank.volume_curve
    capacity = _volume_at(curve, tank.max_level) - _volume_at(curve, tank.min_level)
    if tank.min_level < tank.max_level and capacity <= 0:
        return "is flat from the tank's lowest level to its highest, so the tank holds no water"
    return None


def _levels_beyond_curve(tank: Tank) -> set[float]:
    bottom = tank.volume_curve[0][0] - _LEVEL_TOLERANCE
    top = tank.volume_curve[-1][0] + _LEVEL_TOLERANCE
    return {level for level in (tank.min_level, tank.max_level) if not bottom <= level <= top}


def _meets_any(tank: Tank, stretches: list[tuple[float, float]]) -> bool:
    """Whether the tank's level can enter one of these ordered stretches of levels."""
    first = bisect_right(stretches, tank.min_level, key=lambda stretch: stretch[1])
    return first < len(stretches) and stretches[first][0] < tank.max_level


def _volume_at(curve: Curve, level: float) -> float:
    """The volume on a curve with no `_shape_fault`. The end segments run on."""
    above = bisect_left(curve, level, 1, len(curve) - 1, key=lambda point: point[0])
    low_level, low_volume = curve[above - 1]
    high_level, high_volume = curve[above]
    area = (high_volume - low_volume) / (high_level - low_level)
    return low_volume + area * (level - low_level)
