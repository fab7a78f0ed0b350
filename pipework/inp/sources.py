"""[RESERVOIRS] and [TANKS]. As in EPANET, a line's form says which it is, and not its section."""

import math
from bisect import bisect_right
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

from pipework.inp.definitions import Definitions
from pipework.inp.document import Document
from pipework.inp.sections import Line
from pipework.inp.words import WordError, choice, number, require, zero_or_more
from pipework.model.elements import Curve, Reservoir, Source, Tank
from pipework.model.volume_curves import shape_fault, spans_levels, volume_at

_TANK_FORM = "a tank's ID, elevation, initial, lowest and highest level, and diameter"
_CURVE_WORD = 7


class _Stated(NamedTuple):
    """A tank as its line gives it, before its volume curve is checked."""

    line: Line
    tank: Tank


def read_sources(document: Document, definitions: Definitions) -> list[Source]:
    sources: dict[str, Source] = {}
    tanks_by_curve: dict[str, list[_Stated]] = {}

    def read_line(line: Line) -> None:
        source = _source(document, definitions, line)
        sources[source.id] = source
        if isinstance(source, Tank) and source.volume_curve:
            tanks_by_curve.setdefault(line.words[_CURVE_WORD], []).append(_Stated(line, source))

    document.read("RESERVOIRS", read_line)
    document.read("TANKS", read_line)
    for curve_id, users in tanks_by_curve.items():
        line, tank = users[0]
        if fault := shape_fault(tank.volume_curve):
            error = WordError(f"invalid curve {curve_id}", f" The volume curve {fault}.")
            document.fail(line, document.nodes[tank.id], error)
        else:
            sources |= _fitted_to_curve(document, users)
    return list(sources.values())


def floors_of_fixed_tanks(document: Document) -> dict[str, float]:
    """The elevation, in the file's units, of each tank that has no diameter and so is a reservoir.

    Call it only once the sources have been read without error.
    """
    lines = document.sections["RESERVOIRS"] + document.sections["TANKS"]
    tanks = (line.words for line in lines if len(line.words) > 3)
    return {words[0]: number(words[1]) for words in tanks if number(words[5]) == 0}


def _source(document: Document, definitions: Definitions, line: Line) -> Source:
    """A reservoir's line is ID head [pattern]. A longer one is a tank's."""
    words = line.words
    require(words, 2, "the ID, and a reservoir's head or a tank's sizes")
    if len(words) <= 3:
        return Reservoir(
            words[0],
            number(words[1]) * definitions.length,
            pattern=definitions.pattern(words[2]) if len(words) == 3 else (),
            position=definitions.positions.get(words[0]),
        )
    tank = _tank(definitions, words)
    if min(tank.level, tank.min_level) < 0:
        document.warn(line, "tank {id} has a level below its floor, which only EPANET 2.0 takes.")
    if tank.diameter == 0:
        if tank.volume_curve or tank.min_level != tank.max_level:
            document.warn(
                line,
                "tank {id} has a diameter of zero, so its level never moves, as in EPANET. "
                "If it should, give it a diameter above zero, even with a volume curve.",
            )
        return Reservoir(tank.id, tank.head, position=tank.position)
    if tank.min_volume > 0:
        return tank
    return replace(tank, min_volume=math.pi / 4 * tank.diameter**2 * tank.min_level)


def _tank(definitions: Definitions, words: list[str]) -> Tank:
    """ID elevation level lowest highest diameter [lowest volume [curve or * [overflow]]]."""
    require(words, 6, _TANK_FORM)
    length = definitions.length
    curve: Curve = ()
    if len(words) > _CURVE_WORD and not words[_CURVE_WORD].startswith("*"):
        curve = definitions.curve(words[_CURVE_WORD], length, length**3)
    return Tank(
        words[0],
        elevation=number(words[1]) * length,
        level=number(words[2]) * length,
        min_level=number(words[3]) * length,
        max_level=number(words[4]) * length,
        diameter=zero_or_more(words[5], "diameter") * length,
        min_volume=number(words[6]) * length**3 if len(words) > 6 else 0.0,
        volume_curve=curve,
        overflow=len(words) > 8 and choice(words[8], ("YES", "NO")) == "YES",
        position=definitions.positions.get(words[0]),
    )


def _fitted_to_curve(document: Document, users: list[_Stated]) -> dict[str, Tank]:
    """Tanks that share a curve. It gives their lowest volume, and its mean area their diameter."""
    curve = _spanning_curve(document, users)
    _warn_of_flat_stretches(document, users, curve)
    area = (curve[-1][1] - curve[0][1]) / (curve[-1][0] - curve[0][0])
    return {
        tank.id: replace(
            tank,
            diameter=math.sqrt(4 * area / math.pi),
            min_volume=volume_at(curve, tank.min_level),
            volume_curve=curve,
        )
        for _, tank in users
    }


def _spanning_curve(document: Document, users: list[_Stated]) -> Curve:
    curve = users[0].tank.volume_curve
    lowest = curve[0][0]
    highest = curve[-1][0]
    for line, tank in users:
        if not spans_levels(tank):
            lowest = min(lowest, tank.min_level)
            highest = max(highest, tank.max_level)
            document.warn(
                line,
                "the volume curve of tank {id} does not span its levels, so its end segments are "
                "continued. EPANET refuses this: add points for the lowest and highest levels.",
            )
    below = [(lowest, volume_at(curve, lowest))] if lowest < curve[0][0] else []
    above = [(highest, volume_at(curve, highest))] if highest > curve[-1][0] else []
    return (*below, *curve, *above)


def _warn_of_flat_stretches(document: Document, users: list[_Stated], curve: Curve) -> None:
    stretches = [(low[0], high[0]) for low, high in pairwise(curve) if low[1] == high[1]]
    for line, tank in users:
        first = bisect_right(stretches, tank.min_level, key=lambda stretch: stretch[1])
        if first < len(stretches) and stretches[first][0] < tank.max_level:
            document.warn(
                line,
                "the volume curve of tank {id} is flat between two points, "
                "so its level jumps there.",
            )
