"""The lines of [RULES] as data."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from pipework.inp.conditions import STATUSES, condition_doubt, parse_condition
from pipework.inp.controls import parse_action
from pipework.inp.document import Document
from pipework.inp.sections import Line
from pipework.inp.words import WordError, keyword, number
from pipework.model.boundary import LinkState
from pipework.model.controls import Action, Condition, Rule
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
_ORDER_HINT = " A rule's lines begin with RULE, IF, AND or OR, THEN, AND, ELSE, AND and PRIORITY."
_NO_ACTION = (
    "STATUS IS ACTIVE does nothing, as in EPANET. Give the valve a SETTING to make it active."
)
_SECOND_ACTION = (
    "of two actions on one link, only the first counts, as in EPANET. "
    "A SETTING alone also opens a pump or makes a valve active."
)


@dataclass
class _Draft:
    """A rule while its lines are read. `part` is the keyword that began the present part."""

    name: str
    line: Line
    part: str = "RULE"
    clauses: list[list[Condition]] = field(default_factory=list)
    actions: dict[str, list[Action]] = field(default_factory=lambda: {"THEN": [], "ELSE": []})
    #: By the part and the link's place.
    first_actions: dict[tuple[str, int], Action] = field(default_factory=dict)
    priority: float = 0.0
    is_disabled: bool = False
    doubts: list[tuple[Line, str]] = field(default_factory=list)


def parse_rules(network: Network, lines: Iterable[Line]) -> tuple[Rule, ...]:
    """The rules that are not disabled, in order. Raises InputError, quoting the line."""
    return tuple(
        Rule(
            name=draft.name,
            clauses=tuple(map(tuple, draft.clauses)),
            then_actions=tuple(draft.actions["THEN"]),
            else_actions=tuple(draft.actions["ELSE"]),
            priority=draft.priority,
        )
        for draft in _enabled_drafts(network, lines)
    )


def rule_doubts(network: Network, lines: Iterable[Line]) -> list[tuple[str, str]]:
    """A rule's name and a warning, for each line that does not do what it seems to say."""
    drafts = _enabled_drafts(network, lines)
    return [(draft.name, doubt) for draft in drafts for _, doubt in draft.doubts]


def _enabled_drafts(network: Network, lines: Iterable[Line]) -> list[_Draft]:
    drafts: list[_Draft] = []
    for line in lines:
        try:
            _read_line(network, drafts, line)
        except WordError as error:
            raise error.on(line, "RULES", network.name) from None
    return [draft for draft in drafts if not draft.is_disabled]


def check_rules(document: Document, network: Network) -> None:
    """Leave the warnings of a file's rules in its document, or their first error."""
    drafts: list[_Draft] = []
    for line in document.sections["RULES"]:
        try:
            _read_line(network, drafts, line)
        except WordError as error:
            document.fail(line, "RULES", error)
            return
    for draft in drafts:
        if not draft.actions["THEN"]:
            document.warn(draft.line, "rule {rule} has no THEN, and does nothing.", rule=draft.name)
        elif not draft.is_disabled:
            for line, doubt in draft.doubts:
                document.warn(line, doubt)


def _read_line(network: Network, drafts: list[_Draft], line: Line) -> None:
    words = line.words
    word = keyword(words[0], _KEYWORDS)
    if word is None:
        raise WordError(f"syntax error at {words[0]}", _ORDER_HINT)
    if word in ("RULE", "PRIO") and len(words) < 2:
        raise WordError(f"missing value after {words[0]}")
    if word == "RULE":
        drafts.append(_Draft(" ".join(words[1:]), line))
        return
    if not drafts or drafts[-1].part not in _FOLLOWS[word]:
        raise WordError("misplaced rule clause", _ORDER_HINT)
    draft = drafts[-1]
    if word in ("IF", "THEN", "ELSE", "PRIO"):
        draft.part = word
    if word == "DISABLED":
        draft.is_disabled = True
    elif word == "PRIO":
        draft.priority = number(words[1])
    elif draft.part == "IF":
        condition = parse_condition(network, words)
        if word != "OR":
            draft.clauses.append([])
        draft.clauses[-1].append(condition)
        if doubt := condition_doubt(network, condition, words):
            draft.doubts.append((line, doubt))
    elif len(words) == 6:
        action = parse_action(network, words[2], words[5], STATUSES)
        draft.actions[draft.part].append(action)
        if draft.first_actions.setdefault((draft.part, action.link), action) != action:
            draft.doubts.append((line, _SECOND_ACTION))
        elif action.status == LinkState.ACTIVE:
            draft.doubts.append((line, _NO_ACTION))
    else:
        raise WordError("syntax error", " Write LINK id STATUS IS status, or SETTING IS value.")
