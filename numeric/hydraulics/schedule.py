"""Operating points over time. EPANET replays the controls, rules and tank levels."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Self

import numpy as np

from pipework.arrays import Floats
from pipework.errors import InputError
from pipework.inp.engine import Clock, Engine, EngineError, LinkValue, NodeValue, Option, describe
from pipework.inp.sections import Line, Sections
from pipework.inp.writer import to_sections
from pipework.model.boundary import LinkState, OperatingPoint, Patterns, States
from pipework.model.elements import Tank
from pipework.model.network import Network
from pipework.model.topology import components
from pipework.model.units import show_time

MAX_STEPS = 1_000_000
# Tank levels carry every step's error forward, so the replay is as tight as EPANET can manage.
_ACCURACIES = (1e-7, 1e-6, 1e-5, 1e-4, 1e-3)
_TRIALS = 100
# EPANET's inner link states. Lower ones are closed by the hydraulics, not by an order.
_SHUT, _REGULATING = 2, 4


def operating_points(network: Network, times: Iterable[int]) -> list[OperatingPoint]:
    """The operating point at each of these times, from one replay."""
    times = [int(time) for time in times]
    points = {}
    with Replay(network, max(times, default=0)) as replay:
        for time in sorted(set(times)):
            replay.advance_to(time)
            points[time] = replay.point()
    return [points[time] for time in times]


class Replay:
    """Steps through a model's schedule up to `duration` seconds. Use it in a `with` block."""

    def __init__(self, network: Network, duration: int) -> None:
        self.network, self.time = network, 0
        self._patterns = Patterns(network)
        self._engine: Engine | None = None
        self._warnings: dict[str, str] = {}
        self._is_solved = False
        self._accuracies = list(_ACCURACIES)
        self._outflow_categories: dict[int, int] = {}
        self._is_tank = np.array([isinstance(source, Tank) for source in network.sources])
        columns = network.columns
        has_states = not columns.is_pipe.all() or columns.check_valve.any() or self._is_tank.any()
        if not (has_states or network.controls or network.rules):
            return
        if duration > MAX_STEPS * network.times.hydraulic_step:
            raise InputError(f"{show_time(duration)} is over {MAX_STEPS:,} hydraulic steps away.")
        if columns.has_law.any():
            self._warnings["law"] = (
                "EPANET replays the controls, and uses roughness for pipes with their own law."
            )
        try:
            self._open(duration)
        except EngineError as error:
            if faulty := [c for c in error.complaints if c.section in ("CONTROLS", "RULES")]:
                raise InputError(f"{network.name}: {describe(faulty[0])}") from None
            self._give_up(error)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._engine:
            self._engine.__exit__()

    def _open(self, duration: int) -> None:
        network = self.network
        sections = to_sections(network)
        _tie_islands(network, sections)
        sections["PATTERNS"].append(Line(0, ["constant", "1"]))
        engine = self._engine = Engine(sections)
        self._nodes = np.array([engine.index("node", node.id) - 1 for node in network.nodes])
        self._links = np.array([engine.index("link", link.id) - 1 for link in network.links], int)
        self._sources = self._nodes[len(network.junctions) :]
        self._live_check_valves = network.columns.check_valve & (self._patterns.at(0).commands > 0)
        self._setting_sizes = np.ones(len(network.links))
        for kind in ("PRV", "PSV", "PBV", "FCV"):
            self._setting_sizes[network.columns.kind == kind] = network.units.setting(kind)
        engine.call("settimeparam", Clock.DURATION, duration)
        engine.call("setoption", Option.TRIALS, _TRIALS)
        engine.call("setoption", Option.UNBALANCED, 10)
        engine.start()

    def _give_up(self, error: EngineError) -> None:
        self._engine = None
        self._warnings["unsolved"] = (
            f"EPANET cannot solve {self.network.name} at {show_time(self.time)} ({error}). "
            "The file's initial link states and tank levels are used, without its controls."
        )

    def advance_to(self, time: int) -> None:
        while self._engine and self.time < time:
            self.advance(time)
        self.time = time

    def point(self) -> OperatingPoint:
        """The operating point at the present time, after the controls have acted."""
        self._solve()
        point = self._patterns.at(self.time)
        if engine := self._engine:
            heads = engine.node_values(NodeValue.HEAD)[self._sources]
            heads *= self.network.units.size("length")
            commands, settings, states = self._link_states(engine)
            heads = np.where(self._is_tank, heads, point.source_heads)
            point = OperatingPoint(self.time, point.demands, heads, commands, settings, states)
        return replace(point, warnings=tuple(self._warnings.values()))

    def advance(self, limit: int) -> None:
        """Take one step, to the next event or to `limit` if that comes first."""
        step = min(self.network.times.hydraulic_step, limit - self.time)
        self._solve()
        if self._engine:
            self._engine.call("settimeparam", Clock.HYDRAULIC_STEP, step)
            step = self._engine.call("nextH")
        self.time += step
        self._is_solved = False

    def source_inflows(self) -> Floats | None:
        """The flows into tanks and reservoirs by which `advance` moves the levels, if it does."""
        self._solve()
        if not self._engine:
            return None
        inflows = self._engine.node_values(NodeValue.DEMAND)[self._sources]
        return inflows * self.network.units.size("flow")

    def set_levels(self, levels: Mapping[int, float]) -> None:
        """Move tanks, by their place among the nodes, so that the controls see these levels."""
        length = self.network.units.size("length")
        for index, level in levels.items():
            tank = self.network.nodes[index]
            if self._engine and isinstance(tank, Tank):
                # EPANET refuses a level that rounding puts a hair outside the tank.
                level = min(max(level, tank.min_level + 1e-8), tank.max_level - 1e-8)
                number = int(self._nodes[index]) + 1
                self._engine.call("setnodevalue", number, NodeValue.LEVEL, level / length)
                self._is_solved = False

    def set_outflows(self, outflows: Mapping[int, float]) -> None:
        """Draw extra flows at junctions, so that events fall when they would with these leaks."""
        if not (engine := self._engine):
            return
        for index, flow in outflows.items():
            number = int(self._nodes[index]) + 1
            if index not in self._outflow_categories:
                engine.call("adddemand", number, 0.0, "constant", "leak")
                self._outflow_categories[index] = engine.call("getnumdemands", number)
            flow /= self.network.units.size("flow")
            engine.call("setbasedemand", number, self._outflow_categories[index], flow)
            self._is_solved = False

    def _solve(self) -> None:
        if self._is_solved:
            return
        self._is_solved = True
        try:
            while self._engine:
                self._engine.call("setoption", Option.ACCURACY, self._accuracies[0])
                if self._engine.solve():
                    return
                if len(self._accuracies) == 1:
                    self._warnings.setdefault(
                        "unbalanced",
                        f"EPANET does not converge on {self.network.name} at "
                        f"{show_time(self.time)}, so link states and tank levels are doubtful.",
                    )
                    return
                del self._accuracies[0]
        except EngineError as error:
            self._give_up(error)

    def _link_states(self, engine: Engine) -> tuple[States, Floats, States]:
        columns = self.network.columns
        inner, status, settings, loss = (
            engine.link_values(value)[self._links]
            for value in (LinkValue.STATE, LinkValue.STATUS, LinkValue.SETTING, LinkValue.HEAD_LOSS)
        )
        is_pump, is_breaker = columns.kind == "Pump", columns.kind == "PBV"
        has_setting = ~columns.is_pipe & ~is_pump & (columns.kind != "GPV")
        settings = np.where(has_setting | is_pump, settings * self._setting_sizes, 0.0)
        shuts_itself = self._live_check_valves | np.isin(columns.kind, ("PRV", "PSV")) & (
            settings != 0
        )
        commands = np.full(len(inner), LinkState.OPEN, np.int8)
        # A valve that is held open or closed reports a setting of zero.
        commands[has_setting & ((settings != 0) | (inner >= _REGULATING))] = LinkState.ACTIVE
        commands[(inner == _SHUT) & ~shuts_itself | is_pump & (settings == 0)] = LinkState.CLOSED
        states = np.where(has_setting & (inner == _REGULATING), LinkState.ACTIVE, LinkState.OPEN)
        loss *= self.network.units.size("length")
        breaks = (commands == LinkState.ACTIVE) & (settings != 0) & (loss < settings + 1e-4)
        states[is_breaker] = np.where(breaks, LinkState.ACTIVE, LinkState.OPEN)[is_breaker]
        states[(status == 0) | (commands == LinkState.CLOSED)] = LinkState.CLOSED
        return commands, settings, states.astype(np.int8)


def _tie_islands(network: Network, sections: Sections) -> None:
    """EPANET solves nothing if some junction has no link to a source: give it a closed one."""
    columns, count = network.columns, len(network.junctions)
    labels = components(len(network.nodes), columns.start, columns.end)
    is_island = ~np.isin(labels[:count], labels[count:])
    ids = {network.junction_ids[index] for index in np.flatnonzero(is_island)}
    for id in sorted(ids):
        tie = [f"tie;{id}", id, network.sources[0].id, "1", "1", "1", "0", "CLOSED"]
        sections["PIPES"].append(Line(0, tie))
    for line in sections["JUNCTIONS"] if ids else ():
        if line.words[0] in ids:
            line.words[2] = "0"
    sections["DEMANDS"] = [line for line in sections["DEMANDS"] if line.words[0] not in ids]
