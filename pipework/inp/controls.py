"""The lines of [CONTROLS] as data."""

from collections.abc import Iterable

from pipework.inp.sections import Line, split_words
from pipework.inp.words import WordError, keyword, number, seconds
from pipework.model.boundary import LinkState
from pipework.model.controls import Action, Control, HeadControl, TimeControl
from pipework.model.elements import Pipe, Valve
from pipework.model.network import Network
from pipework.phrases import near_matches

DAY = 86400


def stored_lines(texts: Iterable[str]) -> list[Line]:
    """A network's own `controls` or `rules`, which have no line numbers."""
    split = (split_words(text) for text in "\n".join(texts).split("\n"))
    return [Line(0, words) for words in split if words]


def parse_controls(network: Network, lines: Iterable[Line]) -> tuple[Control, ...]:
    """The controls that are not disabled, in order. Raises InputError, quoting the line."""
    controls = []
    for line in lines:
        is_disabled = keyword(line.words[-1], ["DISABLED"])
        try:
            control = _control(network, line.words[:-1] if is_disabled else line.words)
        except WordError as error:
            raise error.on(line, "CONTROLS", network.name) from None
        if not is_disabled:
            controls.append(control)
    return tuple(controls)


def _control(network: Network, words: list[str]) -> Control:
    """LINK id status, then AT TIME t, AT CLOCKTIME t, or IF NODE id ABOVE|BELOW value."""
    if len(words) < 6:
        raise WordError("syntax error")
    action = parse_action(network, words[1], words[2], ("OPEN", "CLOSED"))
    if clock := keyword(words[4], ("TIME", "CLOCKTIME")):
        time = seconds(*words[5:7])
        is_daily = clock == "CLOCKTIME"
        return TimeControl(action, time % DAY if is_daily else time, is_daily)
    if len(words) < 8:
        raise WordError("syntax error")
    node = node_place(network, words[5])
    side = keyword(words[6], ("ABOVE", "BELOW"))
    if not side:
        raise WordError(f"invalid option value {words[6]}", " Write ABOVE or BELOW.")
    unit = network.units.size("pressure" if node < len(network.junctions) else "length")
    head = network.nodes[node].elevation + number(words[7]) * unit
    return HeadControl(action, node, head, is_above=side == "ABOVE")


def parse_action(network: Network, id: str, value: str, statuses: Iterable[str]) -> Action:
    """The order that gives link `id` one of these statuses, or a setting. Raises WordError."""
    place = link_place(network, id)
    link = network.links[place]
    if isinstance(link, Pipe) and link.check_valve:
        raise WordError(f"attempt to control the check valve {id}")
    if status := keyword(value, statuses):
        return Action(place, status=LinkState[status])
    setting = number(value)
    if isinstance(link, Valve):
        if link.kind == "GPV":
            raise WordError(f"attempt to give a setting to the GPV {id}")
        return Action(place, setting=setting * network.units.setting(link.kind))
    if setting < 0:
        raise WordError(f"illegal link property value {value}")
    if isinstance(link, Pipe):
        return Action(place, status=LinkState.OPEN if setting else LinkState.CLOSED)
    return Action(place, setting=setting)


def node_place(network: Network, id: str) -> int:
    return _place(network.node_places, id, "node")


def link_place(network: Network, id: str) -> int:
    return _place(network.link_places, id, "link")


def _place(places: dict[str, int], id: str, noun: str) -> int:
    if id not in places:
        hint = " Define it or correct the ID." + near_matches(id, places)
        raise WordError(f"undefined {noun} {id}", hint)
    return places[id]
