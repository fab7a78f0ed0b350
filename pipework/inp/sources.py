"""[RESERVOIRS] and [TANKS]. As in EPANET, a line's form says which it is, and not its section."""

from functools import partial

from pipework.inp.definitions import Definitions
from pipework.inp.document import Document
from pipework.inp.sections import Line
from pipework.inp.words import choice, number, require, zero_or_more
from pipework.model.elements import Curve, Reservoir, Source, Tank

_TANK_FORM = "a tank's ID, elevation, initial, lowest and highest level, and diameter"
_CURVE_WORD = 7


def read_sources(document: Document, definitions: Definitions) -> list[Source]:
    """Tanks are as their lines state them, and still need `with_tanks_sized`."""
    read_line = partial(_source, document, definitions)
    return document.read("RESERVOIRS", read_line) + document.read("TANKS", read_line)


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
    if tank.diameter == 0 and (tank.volume_curve or tank.min_level != tank.max_level):
        document.warn(
            line,
            "tank {id} has a diameter of zero, so its level never moves, as in EPANET. "
            "If it should, give it a diameter above zero, even with a volume curve.",
        )
    return tank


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
