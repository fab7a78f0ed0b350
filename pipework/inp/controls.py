"""The lines of [CONTROLS] as data."""

from collections.abc import Iterable

from pipework.inp.document import Document
from pipework.inp.sections import Line, split_words
from pipework.inp.words import WordError, choice, defined, keyword, number, require, seconds
from pipework.model.boundary import LinkState
from pipework.model.controls import Action, Control, HeadControl, TimeControl
from pipework.model.elements import Pipe, Reservoir, Valve
from pipework.model.network import Network
from pipework.model.units import DAY

_FORM = "LINK id status, then AT TIME t, AT CLOCKTIME t, or IF NODE id ABOVE or BELOW value"


def stored_lines(texts: Iterable[str]) -> list[Line]:
    """A network's own `controls` or `rules`, which have no line numbers."""
    split = (split_words(text) for text in "\n".join(texts).split("\n"))
    return [Line(0, words) for words in split if words]


def parse_controls(network: Network, lines: Iterable[Line]) -> tuple[Control, ...]:
    """The controls that are not disabled, in order. Raises InputError, quoting the line."""
    controls = []
    for line in lines:
        try:
            control = _enabled_control(network, line.words)
        except WordError as error:
            raise error.on(line, "CONTROLS", network.name) from None
        if control:
            controls.append(control)
    return tuple(controls)


def check_controls(document: Document, network: Network) -> None:
    """Leave the errors and warnings of a file's controls in its document."""

    def check(line: Line) -> None:
        control = _enabled_control(network, line.words)
        if isinstance(control, HeadControl) and isinstance(network.nodes[control.node], Reservoir):
            document.warn(
                line,
                "a control on the level of reservoir {node} always acts, as in EPANET. "
                "Write a rule on its HEAD instead.",
                node=line.words[5],
            )

    document.read("CONTROLS", check)


def _enabled_control(network: Network, words: list[str]) -> Control | None:
    if keyword(words[-1], ["DISABLED"]):
        _control(network, words[:-1])
        return None
    return _control(network, words)


def _control(network: Network, words: list[str]) -> Control:
    require(words, 6, _FORM)
    action = parse_action(network, words[1], words[2], ("OPEN", "CLOSED"))
    if clock := keyword(words[4], ("TIME", "CLOCKTIME")):
        time = seconds(*words[5:7])
        is_daily = clock == "CLOCKTIME"
        return TimeControl(action, time % DAY if is_daily else time, is_daily)
    require(words, 8, _FORM)
    node = node_place(network, words[5])
    side = choice(words[6], ("ABOVE", "BELOW"))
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
    return defined(network.node_places, id, "node")


def link_place(network: Network, id: str) -> int:
    return defined(network.link_places, id, "link")
