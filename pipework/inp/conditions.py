"""The conditions of rules. A keyword is the shortest beginning by which any EPANET knows it."""

from collections.abc import Iterable
from functools import partial

from pipework.inp.controls import link_place, node_place
from pipework.inp.sections import Line, join_words
from pipework.inp.words import WordError, keyword, number, seconds
from pipework.model.boundary import LinkState
from pipework.model.controls import Attribute, Condition, Relation
from pipework.model.elements import Node, Pump, Reservoir, Valve
from pipework.model.network import Network
from pipework.model.units import Units
from pipework.model.volume_curves import has_no_diameter

_NODE_WORDS = ("JUNC", "RESER", "TANK", "NODE")
_LINK_WORDS = ("PIPE", "PUMP", "VALVE", "LINK")
STATUSES = ("OPEN", "CLOSED", "ACTIVE")
# The longer signs come first, since a word is matched by its beginning.
_RELATIONS = {relation.value: relation for relation in Relation} | {
    "IS": Relation.EQUAL,
    "NOT": Relation.UNEQUAL,
    "BELOW": Relation.BELOW,
    "ABOVE": Relation.ABOVE,
}
# EPANET's, in the file's units.
_TOLERANCE = 1e-3


def parse_condition(network: Network, words: list[str]) -> Condition:
    """IF SYSTEM attribute relation value [unit], or IF object id attribute relation value."""
    if len(words) in (5, 6) and keyword(words[1], ["SYST"]):
        return _system_condition(network, words[2], _relation(words[3]), words[4:])
    if len(words) == 6 and keyword(words[1], _NODE_WORDS):
        place = node_place(network, words[2])
        return _node_condition(network, place, words[3], _relation(words[4]), words[5])
    if len(words) == 6 and keyword(words[1], _LINK_WORDS):
        place = link_place(network, words[2])
        return _link_condition(network, place, words[3], _relation(words[4]), words[5])
    raise WordError("syntax error", " Write a condition such as TANK T1 LEVEL > 4.")


def _relation(word: str) -> Relation:
    if sign := keyword(word, _RELATIONS):
        return _RELATIONS[sign]
    raise WordError(f"syntax error at {word}", " Write =, <>, <, <=, >, >=, IS or NOT.")


def _measured(
    attribute: Attribute,
    unit: float,
    *,
    place: int,
    relation: Relation,
    value: str,
    datum: float = 0,
) -> Condition:
    """A condition on a number, which the file gives in units of this size above the `datum`."""
    return Condition(
        attribute=attribute,
        place=place,
        relation=relation,
        value=datum + number(value) * unit,
        tolerance=_TOLERANCE * unit,
    )


def _system_condition(
    network: Network, word: str, relation: Relation, values: list[str]
) -> Condition:
    name = keyword(word, ("DEMA", "TIME", "CLOCKTIME"))
    if name is None:
        raise WordError(f"syntax error at {word}", " Write DEMAND, TIME or CLOCKTIME.")
    if name == "DEMA":
        unit = network.units.size("flow")
        return _measured(
            Attribute.SYSTEM_DEMAND, unit, place=0, relation=relation, value=values[-1]
        )
    attribute = Attribute.TIME if name == "TIME" else Attribute.CLOCK_TIME
    return Condition(attribute=attribute, place=0, relation=relation, value=seconds(*values))


def _node_condition(
    network: Network, place: int, word: str, relation: Relation, value: str
) -> Condition:
    measured = partial(_measured, place=place, relation=relation, value=value)
    size = network.units.size
    name = keyword(word, ("DEMA", "HEAD", "GRADE", "LEVEL", "PRES", "FILL", "DRAI"))
    if name == "DEMA":
        return measured(Attribute.DEMAND, size("flow"))
    if name in ("HEAD", "GRADE"):
        return measured(Attribute.HEAD, size("length"))
    if name in ("LEVEL", "PRES"):
        unit = size("length" if name == "LEVEL" else "pressure")
        return measured(Attribute.HEAD, unit, datum=network.nodes[place].elevation)
    if name is None or place < len(network.junctions):
        hint = " Write DEMAND, HEAD, LEVEL or PRESSURE, or for a tank FILLTIME or DRAINTIME."
        raise WordError(f"syntax error at {word}", hint)
    return Condition(
        attribute=Attribute.FILL_TIME if name == "FILL" else Attribute.DRAIN_TIME,
        place=place,
        relation=relation,
        value=number(value) * 3600,
        tolerance=_TOLERANCE,
    )


def _link_condition(
    network: Network, place: int, word: str, relation: Relation, value: str
) -> Condition:
    measured = partial(_measured, place=place, relation=relation, value=value)
    name = keyword(word, ("FLOW", "STATUS", "SETT"))
    if name is None:
        raise WordError(f"syntax error at {word}", " Write FLOW, STATUS or SETTING.")
    if status := keyword(value, STATUSES):
        return Condition(
            attribute=Attribute.STATUS, place=place, relation=relation, value=LinkState[status]
        )
    if name == "STATUS":
        # EPANET takes this, and the condition never holds.
        number(value)
        return Condition(attribute=Attribute.STATUS, place=place, relation=Relation.BELOW, value=0)
    if name == "FLOW":
        return measured(Attribute.FLOW, network.units.size("flow"))
    link = network.links[place]
    unit = network.units.setting(link.kind) if isinstance(link, Valve) else 1.0
    return measured(Attribute.SETTING, unit)


def condition_doubt(network: Network, condition: Condition, words: list[str]) -> str | None:
    """A warning, where the condition on this line does not do what it seems to say."""
    attribute = condition.attribute
    is_equality = condition.relation in (Relation.EQUAL, Relation.UNEQUAL)
    if attribute == Attribute.STATUS and not is_equality:
        return (
            "this condition never holds, as in EPANET. "
            "Compare a status by IS or NOT with OPEN, CLOSED or ACTIVE."
        )
    if "=>" in words or "=<" in words:
        return "=> and =< mean = here, as in EPANET. Write >= or <=."
    is_tank_time = attribute in (Attribute.FILL_TIME, Attribute.DRAIN_TIME)
    if is_tank_time and isinstance(network.nodes[condition.place], Reservoir):
        return "a reservoir never fills or drains, so this condition never holds, as in EPANET."
    if attribute == Attribute.SETTING:
        link = network.links[condition.place]
        if isinstance(link, Pump) and link.closed:
            return (
                "this pump starts closed, so its setting starts at zero, as in EPANET 2.3. "
                "Earlier versions keep its speed."
            )
    return None


def with_levels_as_heads(lines: Iterable[Line], nodes: Iterable[Node], units: Units) -> list[str]:
    """The text of rules, with each condition on a tank of no diameter written as one on its head.

    Such a tank becomes a Reservoir, which has no floor to measure a level or a pressure from.
    """
    length = units.size("length")
    floors = {node.id: node.elevation / length for node in nodes if has_no_diameter(node)}
    return [join_words(_level_as_head(line.words, floors, units)) for line in lines]


def _level_as_head(words: list[str], floors: dict[str, float], units: Units) -> list[str]:
    if len(words) != 6 or words[2] not in floors or not keyword(words[1], _NODE_WORDS):
        return words
    name = keyword(words[3], ("LEVEL", "PRES"))
    if name is None:
        return words
    try:
        height = number(words[5])
    except WordError:
        return words  # Parsing the rule reports it.
    if name == "PRES":
        height *= units.size("pressure") / units.size("length")
    head = floors[words[2]] + height
    return [*words[:3], "HEAD", words[4], f"{head:.12g}"]
