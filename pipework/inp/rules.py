"""The lines of [RULES] as data."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial

from pipework.inp.controls import link_place, node_place, parse_action
from pipework.inp.sections import Line
from pipework.inp.words import WordError, keyword, number, seconds
from pipework.model.boundary import LinkState
from pipework.model.controls import Action, Attribute, Condition, Relation, Rule
from pipework.model.elements import Valve
from pipework.model.network import Network

_KEYWORDS = ("RULE", "IF", "AND", "OR", "THEN", "ELSE", "PRIO", "DISABLED")
# The parts of a rule after which each keyword may come.
_FOLLOWS = {
    "IF": ("RULE",),
    "AND": ("IF", "THEN", "ELSE"),
    "OR": ("IF",),
    "THEN": ("IF",),
    "ELSE": ("THEN",),
    "PRIO": ("THEN", "ELSE"),
    "DISABLED": ("THEN", "ELSE", "PRIO"),
}
_NODE_WORDS = ("JUNC", "RESER", "TANK", "NODE")
_LINK_WORDS = ("PIPE", "PUMP", "VALVE", "LINK")
_STATUSES = ("OPEN", "CLOSED", "ACTIVE")
# The longer signs come first, since a word is matched by its beginning.
_RELATIONS = {relation.value: relation for relation in Relation} | {
    "IS": Relation.EQUAL,
    "NOT": Relation.UNEQUAL,
    "BELOW": Relation.BELOW,
    "ABOVE": Relation.ABOVE,
}
# EPANET's, in the file's units.
_TOLERANCE = 1e-3


@dataclass
class _Draft:
    """A rule while its lines are read. `part` is the keyword that began the present part."""

    name: str
    part: str = "RULE"
    clauses: list[list[Condition]] = field(default_factory=list)
    actions: dict[str, list[Action]] = field(default_factory=lambda: {"THEN": [], "ELSE": []})
    priority: float = 0.0
    is_disabled: bool = False


def parse_rules(network: Network, lines: Iterable[Line]) -> tuple[Rule, ...]:
    """The rules that are not disabled, in order. Raises InputError, quoting the line."""
    drafts: list[_Draft] = []
    for line in lines:
        try:
            _read_line(network, drafts, line.words)
        except WordError as error:
            raise error.on(line, "RULES", network.name) from None
    return tuple(
        Rule(
            name=draft.name,
            clauses=tuple(map(tuple, draft.clauses)),
            then_actions=tuple(draft.actions["THEN"]),
            else_actions=tuple(draft.actions["ELSE"]),
            priority=draft.priority,
        )
        for draft in drafts
        if not draft.is_disabled
    )


def _read_line(network: Network, drafts: list[_Draft], words: list[str]) -> None:
    word = keyword(words[0], _KEYWORDS)
    if word is None or (word in ("RULE", "PRIO") and len(words) < 2):
        raise WordError("syntax error")
    if word == "RULE":
        drafts.append(_Draft(" ".join(words[1:])))
        return
    if not drafts or drafts[-1].part not in _FOLLOWS[word]:
        raise WordError("misplaced rule clause")
    draft = drafts[-1]
    if word in ("IF", "THEN", "ELSE", "PRIO"):
        draft.part = word
    if word == "DISABLED":
        draft.is_disabled = True
    elif word == "PRIO":
        draft.priority = number(words[1])
    elif word == "OR":
        draft.clauses[-1].append(_condition(network, words))
    elif draft.part == "IF":
        draft.clauses.append([_condition(network, words)])
    elif len(words) == 6:
        draft.actions[draft.part].append(parse_action(network, words[2], words[5], _STATUSES))
    else:
        raise WordError("syntax error")


def _condition(network: Network, words: list[str]) -> Condition:
    """IF SYSTEM attribute relation value [unit], or IF object id attribute relation value."""
    if len(words) in (5, 6) and keyword(words[1], ["SYSTEM"]):
        return _system_condition(network, words[2], _relation(words[3]), words[4:])
    if len(words) == 6 and keyword(words[1], _NODE_WORDS):
        place = node_place(network, words[2])
        return _node_condition(network, place, words[3], _relation(words[4]), words[5])
    if len(words) == 6 and keyword(words[1], _LINK_WORDS):
        place = link_place(network, words[2])
        return _link_condition(network, place, words[3], _relation(words[4]), words[5])
    raise WordError("syntax error")


def _relation(word: str) -> Relation:
    if sign := keyword(word, _RELATIONS):
        return _RELATIONS[sign]
    raise WordError(f"syntax error at {word}")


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
    name = keyword(word, ("DEMAND", "TIME", "CLOCKTIME"))
    if name is None:
        raise WordError(f"syntax error at {word}")
    if name == "DEMAND":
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
    name = keyword(word, ("DEMAND", "HEAD", "GRADE", "LEVEL", "PRESSURE", "FILLTIME", "DRAINTIME"))
    if name == "DEMAND":
        return measured(Attribute.DEMAND, size("flow"))
    if name in ("HEAD", "GRADE"):
        return measured(Attribute.HEAD, size("length"))
    if name in ("LEVEL", "PRESSURE"):
        unit = size("length" if name == "LEVEL" else "pressure")
        return measured(Attribute.HEAD, unit, datum=network.nodes[place].elevation)
    if name is None or place < len(network.junctions):
        raise WordError(f"syntax error at {word}")
    return Condition(
        attribute=Attribute.FILL_TIME if name == "FILLTIME" else Attribute.DRAIN_TIME,
        place=place,
        relation=relation,
        value=number(value) * 3600,
        tolerance=_TOLERANCE,
    )


def _link_condition(
    network: Network, place: int, word: str, relation: Relation, value: str
) -> Condition:
    measured = partial(_measured, place=place, relation=relation, value=value)
    name = keyword(word, ("FLOW", "STATUS", "SETTING"))
    if name is None:
        raise WordError(f"syntax error at {word}")
    if status := keyword(value, _STATUSES):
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
