"""Strategies for what makes a network change over time: tanks, patterns, controls and rules."""

from dataclasses import replace
from itertools import cycle

from hypothesis import strategies as st

from pipework import Junction, Network, Pipe, Pump, Reservoir, Tank, Times, Valve
from pipework.model.elements import Link, Node
from pipework.model.units import show_time
from proofs.drawn_networks import MOST_DRAWN
from proofs.grid_numbers import steps

# In seconds. A judgement: long enough for controls to act, and short enough to run quickly.
DURATION = 12 * 3600
_TIMES = st.integers(0, DURATION // 600).map(lambda count: show_time(600 * count))
_CLOCK_TIMES = st.integers(0, 95).map(lambda count: show_time(900 * count))
_NUMBER_RELATIONS = st.sampled_from(("ABOVE", "BELOW", ">", "<", ">=", "<="))
_TIME_RELATIONS = st.sampled_from((">=", "<", "=", ">", "<=", "<>"))
_LEVELS = steps(1, 6, 0.25)
_PRESSURES = steps(30, 90, 1)
_FLOWS_LPS = steps(1, 60, 1)


@st.composite
def model_times(draw: st.DrawFn) -> Times:
    hydraulic_step = draw(st.sampled_from((3600, 1800, 900)))
    pattern_step = draw(st.sampled_from((3600, 7200)))
    return Times(
        duration=DURATION,
        hydraulic_step=hydraulic_step,
        pattern_step=pattern_step,
        pattern_start=pattern_step * draw(st.integers(0, 2)),
        rule_step=draw(st.sampled_from((hydraulic_step // 10, 300, 420))),
        start_clock=3600 * draw(st.integers(0, 23)),
    )


@st.composite
def with_tanks(draw: st.DrawFn, network: Network, roughness: float) -> Network:
    """One to three tanks near the first reservoir's head, each on a pipe to a junction."""
    tanks = []
    pipes = []
    for number in range(1, draw(st.integers(1, 3)) + 1):
        has_curve = draw(st.booleans())
        tank = Tank(
            f"T{number}",
            elevation=network.sources[0].head - 4 + draw(steps(-12, 4, 1)),
            level=draw(_LEVELS),
            min_level=0.5,
            max_level=6.0,
            diameter=draw(steps(8, 20, 2)),
            volume_curve=((0.0, 0.0), (2.0, 150.0), (7.0, 1150.0)) if has_curve else (),
            overflow=draw(st.booleans()),
        )
        ends = [draw(st.sampled_from(network.junction_ids)), tank.id]
        start, end = reversed(ends) if draw(st.booleans()) else ends
        length = draw(steps(500, 2000, 100))
        diameter = draw(st.sampled_from((0.15, 0.1, 0.2)))
        tanks.append(tank)
        pipes.append(Pipe(f"LT{number}", start, end, length, diameter, roughness))
    return replace(network, nodes=[*network.nodes, *tanks], links=[*network.links, *pipes])


@st.composite
def with_patterns(draw: st.DrawFn, network: Network) -> Network:
    """A demand pattern on every junction, and a pattern on some reservoirs and pumps."""

    def patterns(factors: st.SearchStrategy[float]) -> st.SearchStrategy[tuple[float, ...]]:
        return st.lists(factors, min_size=2, max_size=6).map(tuple)

    demand_patterns = draw(st.lists(patterns(steps(0, 2.5, 0.1)), min_size=1, max_size=2))
    # A large network repeats its first choices, since an example may draw only so much.
    count = min(len(network.junctions), MOST_DRAWN)
    by_junction = cycle([draw(st.sampled_from(demand_patterns)) for _ in range(count)])
    nodes: list[Node] = []
    for node in network.nodes:
        if isinstance(node, Junction):
            node = replace(node, pattern=next(by_junction))
        elif isinstance(node, Reservoir) and draw(st.booleans()):
            node = replace(node, pattern=draw(patterns(steps(0.9, 1.1, 0.02))))
        nodes.append(node)
    links: list[Link] = []
    pumps = [link.id for link in network.links if isinstance(link, Pump)][:MOST_DRAWN]
    for link in network.links:
        if isinstance(link, Pump) and link.id in pumps and draw(st.booleans()):
            link = replace(link, pattern=draw(patterns(st.sampled_from((1.0, 0.8, 1.2, 0.0)))))
        links.append(link)
    return replace(network, nodes=nodes, links=links)


@st.composite
def controls(draw: st.DrawFn, network: Network) -> list[str]:
    """One to four simple controls: on a level, a pressure, the time or the clock time."""
    side = st.sampled_from(("ABOVE", "BELOW"))
    triggers = [
        _words("AT TIME", _TIMES),
        _words("AT CLOCKTIME", _CLOCK_TIMES),
        _words("IF NODE", st.sampled_from(network.junction_ids), side, _PRESSURES),
    ]
    if tanks := _tank_ids(network):
        triggers.insert(0, _words("IF NODE", st.sampled_from(tanks), side, _LEVELS))
    lines = []
    for _ in range(draw(st.integers(1, 4))):
        id, value = draw(_orders(network))
        lines.append(f"LINK {id} {value} {draw(st.one_of(triggers))}")
    return lines


@st.composite
def rules(draw: st.DrawFn, network: Network) -> list[str]:
    """The lines of one to three rules, with AND, OR, ELSE and priorities."""

    def action() -> str:
        id, value = draw(_orders(network))
        return f"LINK {id} {'STATUS' if value.isalpha() else 'SETTING'} IS {value}"

    conditions = _conditions(network)
    lines = []
    for number in range(1, draw(st.integers(1, 3)) + 1):
        lines += [f"RULE {number}", f"IF {draw(conditions)}"]
        for word in draw(st.lists(st.sampled_from(("AND", "OR")), max_size=2)):
            lines.append(f"{word} {draw(conditions)}")
        lines.append(f"THEN {action()}")
        for word in ("AND", "ELSE"):
            if draw(st.booleans()):
                lines.append(f"{word} {action()}")
        if priority := draw(st.integers(0, 2)):
            lines.append(f"PRIORITY {priority}")
    return lines


def _conditions(network: Network) -> st.SearchStrategy[str]:
    junctions = st.sampled_from(network.junction_ids)
    links = st.sampled_from([link.id for link in network.links])
    statuses = st.sampled_from(("OPEN", "CLOSED", "ACTIVE"))
    kinds = [
        _words("SYSTEM TIME", _TIME_RELATIONS, _TIMES),
        _words("SYSTEM CLOCKTIME", _TIME_RELATIONS, _CLOCK_TIMES),
        _words("SYSTEM DEMAND", _NUMBER_RELATIONS, _FLOWS_LPS),
        _words("JUNCTION", junctions, "PRESSURE", _NUMBER_RELATIONS, _PRESSURES),
        _words("JUNCTION", junctions, "HEAD", _NUMBER_RELATIONS, steps(50, 100, 1)),
        _words("JUNCTION", junctions, "DEMAND", _NUMBER_RELATIONS, steps(1, 15, 1)),
        _words("LINK", links, "FLOW", _NUMBER_RELATIONS, _FLOWS_LPS),
        _words("LINK", links, "STATUS", st.sampled_from(("IS", "NOT")), statuses),
    ]
    if pumps := [link.id for link in network.links if isinstance(link, Pump)]:
        speeds = steps(0.1, 1.1, 0.2)
        kinds.append(_words("PUMP", st.sampled_from(pumps), "SETTING", _NUMBER_RELATIONS, speeds))
    if ids := _tank_ids(network):
        tanks = st.sampled_from(ids)
        waits = st.sampled_from(("FILLTIME", "DRAINTIME"))
        kinds.insert(0, _words("TANK", tanks, "LEVEL", _NUMBER_RELATIONS, _LEVELS))
        kinds.append(_words("TANK", tanks, waits, _NUMBER_RELATIONS, steps(1, 8, 1)))
    return st.one_of(kinds)


@st.composite
def _orders(draw: st.DrawFn, network: Network) -> tuple[str, str]:
    """A link's ID, and a status or a setting for it.

    Later links come first: they close loops or reach tanks, so shutting one seldom cuts off a zone.
    """
    link = draw(st.sampled_from(network.links[::-1]))
    values = ["CLOSED", "OPEN"]
    if isinstance(link, Pump):
        values += ["0.8", "1.2"]
    elif isinstance(link, Valve) and link.kind != "GPV":
        setting = link.setting / network.units.setting(link.kind)
        values += [f"{setting / 2:g}", f"{setting:g}"]
    return link.id, draw(st.sampled_from(values))


def _tank_ids(network: Network) -> list[str]:
    return [source.id for source in network.sources if isinstance(source, Tank)]


def _words(*parts: str | st.SearchStrategy[object]) -> st.SearchStrategy[str]:
    drawn = (st.just(part) if isinstance(part, str) else part for part in parts)
    return st.tuples(*drawn).map(lambda words: " ".join(map(str, words)))
