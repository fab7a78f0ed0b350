"""[PUMPS]."""

from dataclasses import replace
from functools import partial

from pipework.inp.definitions import Definitions
from pipework.inp.document import Document
from pipework.inp.links import id_and_ends
from pipework.inp.sections import Line
from pipework.inp.words import WordError, keyword, number, positive, require, zero_or_more
from pipework.model.elements import Pump

_KEYWORDS = ("POWE", "HEAD", "PATT", "SPEE")


def read_pumps(document: Document, definitions: Definitions) -> list[Pump]:
    return document.read("PUMPS", partial(_pump, document, definitions))


def _pump(document: Document, definitions: Definitions, line: Line) -> Pump:
    words = line.words
    require(words, 3, "the pump's ID, its two nodes, and HEAD <curve ID> or POWER <value>")
    id, start, end = id_and_ends(document, words)
    pump = Pump(id, start, end, vertices=definitions.vertices.get(id, ()))
    values = words[3:]
    if values and values[0][0] in "0123456789.+-":
        return _with_numbers(definitions, pump, values)
    for name, value in zip(values[::2], values[1::2], strict=False):
        pump = _with_property(definitions, pump, name, value)
    if not pump.curve and not pump.power:
        document.warn(
            line, "pump {id} has no curve or power. Write HEAD <curve ID> or POWER <value>."
        )
    elif len(values) % 2:
        document.warn(
            line, "{word} has no value after it, and is ignored as in EPANET.", word=values[-1]
        )
    if pump.curve and pump.power:
        document.warn(
            line,
            "pump {id} has both a curve and a power. The curve counts, as in EPANET 2.3; "
            "earlier versions take the power. Remove one.",
        )
        return replace(pump, power=0.0)
    return pump


def _with_property(definitions: Definitions, pump: Pump, word: str, value: str) -> Pump:
    name = keyword(word, _KEYWORDS)
    if name == "POWE":
        return replace(pump, power=positive(value, "power") * definitions.units.power)
    if name == "HEAD":
        return replace(pump, curve=definitions.curve(value, definitions.flow, definitions.length))
    if name == "PATT":
        return replace(pump, pattern=definitions.pattern(value))
    if name == "SPEE":
        return replace(pump, speed=zero_or_more(value, "speed"))
    raise WordError(f"syntax error at {word}", " Write HEAD, POWER, SPEED or PATTERN.")


def _with_numbers(definitions: Definitions, pump: Pump, words: list[str]) -> Pump:
    """EPANET 1's syntax, which 2.0 and 2.2 still read and InfoWater writes.

    It is a power; or a design head and flow; or a shutoff head and two pairs of head and flow,
    after which a largest flow is ignored.
    """
    values = [number(word) for word in words]
    if len(values) == 1:
        return replace(pump, power=positive(words[0], "power") * definitions.units.power)
    hint = " In EPANET 1's pump syntax, "
    if len(values) == 2:
        points = [(values[1], values[0])]
        is_falling = min(values) > 0
    elif len(values) >= 5:
        shutoff, design_head, design_flow, low_head, high_flow = values[:5]
        points = [(0.0, shutoff), (design_flow, design_head), (high_flow, low_head)]
        is_falling = shutoff > design_head > low_head and 0 < design_flow < high_flow
    else:
        raise WordError("syntax error", hint + "a pump has one, two or five numbers.")
    if not is_falling:
        raise WordError("invalid pump curve", hint + "each head comes before its flow, and falls.")
    curve = tuple((flow * definitions.flow, head * definitions.length) for flow, head in points)
    return replace(pump, curve=curve)
