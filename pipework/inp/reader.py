"""From an .inp file to a Network. EPANET parses, in the file's own units; we convert."""

import math
from functools import cache
from pathlib import Path
from typing import Any, Literal

from pipework.errors import ElementError, InputError
from pipework.files import FilePath, read_text
from pipework.inp.engine import (
    Clock,
    Complaint,
    Count,
    Engine,
    EngineError,
    LinkValue,
    NodeValue,
    Option,
    describe,
    stated_power,
)
from pipework.inp.sections import Line, Sections, affects_hydraulics, join_words, split_sections
from pipework.model.elements import (
    Curve,
    Demand,
    Junction,
    Link,
    Node,
    Pattern,
    Pipe,
    Point,
    Pump,
    Reservoir,
    Tank,
    Valve,
    ValveKind,
)
from pipework.model.network import WATER_VISCOSITY, Network, PressureDriven, Times
from pipework.model.units import FLOW_UNITS, PRESSURE_UNITS, Units
from pipework.phrases import counted, near_matches

_NODES, _LINKS = ("JUNCTIONS", "RESERVOIRS", "TANKS"), ("PIPES", "PUMPS", "VALVES")
_HEADLOSS: tuple[Literal["H-W", "D-W", "C-M"], ...] = ("H-W", "D-W", "C-M")
_VALVES: dict[int, ValveKind] = {
    3: "PRV",
    4: "PSV",
    5: "PBV",
    6: "FCV",
    7: "TCV",
    8: "GPV",
    9: "PCV",
}
_SOLVER_OPTIONS = (
    *("TRIAL", "ACCU", "UNBA", "CHECKFREQ", "MAXCHECK", "DAMPLIMIT"),
    *("HEADERROR", "FLOWCHANGE", "HTOL", "QTOL", "RQTOL"),
)


def read_inp(path: FilePath, encoding: str | None = None) -> Network:
    """Read an EPANET 2.0 to 2.3 input file. Raises InputError with the reason and the line.

    Faults that cannot affect hydraulics are left in the network's `warnings`.
    `encoding` names the code page of a file that is not Unicode.
    """
    name = Path(path).name
    text = read_text(path, encoding)
    sections, warnings = split_sections(text.content, name)
    ids = (line.words[0] for section in _NODES + _LINKS for line in sections[section])
    if text.guessed and (odd := next((id for id in ids if not id.isascii()), None)):
        warnings.append(
            f"{name} is not UTF-8 and was read as Windows-1252. "
            f"If the ID {odd} looks wrong, name the code page with --encoding."
        )
    try:
        with _open_forgivingly(sections, name, warnings) as engine:
            return _Converter(engine, sections, name, warnings).network()
    except ElementError as error:
        lines = (line for s in (_LINKS if error.is_link else _NODES) for line in sections[s])
        number = next((line.number for line in lines if line.words[0] == error.id), "?")
        raise InputError(f"{name}, line {number}: {error}") from None


def _open_forgivingly(sections: Sections, name: str, warnings: list[str]) -> Engine:
    try:
        return Engine(sections)
    except EngineError as error:
        complaints = error.complaints
    grave = [c for c in complaints if not c.line or affects_hydraulics(c.section, c.line.words)]
    if grave:
        more = f" ({counted(len(grave) - 1, 'more error')} after it.)" if grave[1:] else ""
        raise InputError(_explain(grave[0], sections, name) + more)
    for section in dict.fromkeys(complaint.section for complaint in complaints):
        own = [complaint for complaint in complaints if complaint.section == section]
        more = f" and {len(own) - 1} more" if own[1:] else ""
        warnings.append(
            f"{_place(own[0], name)}: {describe(own[0])}. "
            f"This line{more} cannot affect hydraulics: skipped."
        )
    skipped = {complaint.line.number for complaint in complaints if complaint.line}
    kept = {s: [n for n in lines if n.number not in skipped] for s, lines in sections.items()}
    return _open_forgivingly(kept, name, warnings)


def _place(complaint: Complaint, name: str) -> str:
    return f"{name}, line {complaint.line.number}" if complaint.line else name


def _explain(complaint: Complaint, sections: Sections, name: str) -> str:
    word, mend = complaint.reason.rpartition(" ")[2], ""
    words = complaint.line.words if complaint.line else [""]
    defining = {203: _NODES, 204: _LINKS, 205: ("PATTERNS",), 206: ("CURVES",)}
    if complaint.code in defining:
        known = (line.words[0] for s in defining[complaint.code] for line in sections[s])
        mend = " Define it or correct the ID." + near_matches(word, known)
    elif complaint.code == 215:
        family = _NODES if complaint.section in _NODES else _LINKS
        lines = [n.number for s in family for n in sections[s] if n.words[0] == words[0]]
        mend = f" It is defined on lines {lines[0]} and {lines[-1]}: rename one."
    elif complaint.section == "PUMPS" and words[3:] and words[3][0].isdigit():
        mend = " This is EPANET 1's pump syntax: list the points in [CURVES] and write HEAD <ID>."
    elif complaint.code == 202:
        mend = " Use a decimal point." if "," in word else ""
    return f"{_place(complaint, name)}: {describe(complaint)}.{mend}"


class _Converter:
    """Reads an open project's values into SI elements."""

    def __init__(self, engine: Engine, sections: Sections, name: str, warnings: list[str]) -> None:
        self.engine, self.sections, self.name, self.warnings = engine, sections, name, warnings
        self.option = {option: engine.call("getoption", option) for option in Option}
        self.units = Units(
            list(FLOW_UNITS)[engine.call("getflowunits")],
            list(PRESSURE_UNITS)[int(self.option[Option.PRESSURE_UNITS])],
            self.option[Option.GRAVITY],
        )
        self.flow, self.length = self.units.size("flow"), self.units.size("length")
        self.headloss = _HEADLOSS[int(self.option[Option.HEADLOSS])]
        # Cached, so that elements with one pattern share one tuple.
        self.pattern = cache(self._pattern)

    def network(self) -> Network:
        nodes = self._nodes()
        is_pressure_driven, minimum, required, exponent = self.engine.call("getdemandmodel")
        pressure = self.units.size("pressure")
        times = {clock.name.lower(): self.engine.call("gettimeparam", clock) for clock in Clock}
        options = (line.words for line in self.sections["OPTIONS"])
        try:
            return Network(
                nodes,
                self._links([node.id for node in nodes]),
                name=self.name,
                headloss=self.headloss,
                viscosity=self.option[Option.VISCOSITY] * WATER_VISCOSITY,
                emitter_exponent=self.option[Option.EMITTER_EXPONENT],
                emitter_backflow=bool(self.option[Option.BACKFLOW]),
                pressure_driven=PressureDriven(minimum * pressure, required * pressure, exponent)
                if is_pressure_driven
                else None,
                units=self.units,
                times=Times(**times),
                controls=[join_words(line.words) for line in self.sections["CONTROLS"]],
                rules=[join_words(line.words) for line in self.sections["RULES"]],
                epanet_options=[
                    join_words(words)
                    for words in options
                    if words[0].upper().startswith(_SOLVER_OPTIONS)
                ],
                warnings=self.warnings,
            )
        except ElementError:
            raise
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None

    def _pattern(self, index: int) -> Pattern:
        periods = range(1, self.engine.call("getpatternlen", index) + 1) if index else ()
        return tuple(self.engine.call("getpatternvalue", index, period) for period in periods)

    def _curve(self, index: float, x_size: float, y_size: float) -> Curve:
        xs, ys = self.engine.call("getcurve", int(index)) if index else ((), ())
        return tuple((x * x_size, y * y_size) for x, y in zip(xs, ys, strict=True))

    def _points(self, section: str) -> dict[str, list[Point]]:
        points: dict[str, list[Point]] = {}
        unreadable = []
        for line in self.sections[section]:
            if point := _point(line):
                points.setdefault(line.words[0], []).append(point)
            else:
                unreadable.append(line.number)
        if unreadable:
            self.warnings.append(
                f"{self.name}, line {unreadable[0]}: unreadable coordinates are left off the map "
                f"({counted(len(unreadable), 'line')} in all)."
            )
        return points

    def _demands(self, node: int) -> list[Demand]:
        call, scale = self.engine.call, self.flow * self.option[Option.DEMAND_MULTIPLIER]
        default = int(self.option[Option.PATTERN])
        return [
            Demand(
                call("getbasedemand", node, category) * scale,
                self.pattern(call("getdemandpattern", node, category) or default),
            )
            for category in range(1, call("getnumdemands", node) + 1)
        ]

    def _nodes(self) -> list[Node]:
        engine, length = self.engine, self.length
        positions = {id: points[-1] for id, points in self._points("COORDINATES").items()}
        emitter = self.units.emitter(self.option[Option.EMITTER_EXPONENT])
        emitters = (engine.node_values(NodeValue.EMITTER) * emitter).tolist()
        elevations = (engine.node_values(NodeValue.ELEVATION) * length).tolist()
        junction_count = len(elevations) - engine.call("getcount", Count.SOURCES)
        nodes: list[Node] = []
        for number, elevation in enumerate(elevations, 1):
            id = engine.id("node", number)
            if number > junction_count:
                nodes.append(self._source(number, id, elevation, positions.get(id)))
                continue
            first, *others = self._demands(number)
            nodes.append(
                Junction(
                    id,
                    elevation,
                    first.base,
                    pattern=first.pattern,
                    other_demands=tuple(others),
                    emitter=emitters[number - 1],
                    position=positions.get(id),
                )
            )
        return nodes

    def _source(self, number: int, id: str, elevation: float, position: Point | None) -> Node:
        value = {v: self.engine.call("getnodevalue", number, v) for v in NodeValue}
        length = self.length
        level = value[NodeValue.LEVEL] * length
        if not value[NodeValue.DIAMETER]:
            pattern = self.pattern(int(value[NodeValue.PATTERN]))
            return Reservoir(id, elevation + level, pattern=pattern, position=position)
        return Tank(
            id,
            elevation,
            level,
            value[NodeValue.MIN_LEVEL] * length,
            value[NodeValue.MAX_LEVEL] * length,
            value[NodeValue.DIAMETER] * length,
            min_volume=value[NodeValue.MIN_VOLUME] * length**3,
            volume_curve=self._curve(value[NodeValue.VOLUME_CURVE], length, length**3),
            overflow=bool(value[NodeValue.OVERFLOW]),
            position=position,
        )

    def _links(self, node_ids: list[str]) -> list[Link]:
        engine, units = self.engine, self.units
        vertices = self._points("VERTICES")
        pump_lines = {line.words[0]: line for line in self.sections["PUMPS"]}
        leak = units.leak_area
        pipe_sizes = {
            LinkValue.LENGTH: self.length,
            LinkValue.DIAMETER: units.diameter,
            LinkValue.ROUGHNESS: units.roughness(self.headloss),
            LinkValue.MINOR_LOSS: 1.0,
            LinkValue.FIRST_STATUS: 1.0,
            LinkValue.LEAK_AREA: leak,
            LinkValue.LEAK_EXPANSION: leak,
        }
        columns = [(engine.link_values(v) * size).tolist() for v, size in pipe_sizes.items()]
        links: list[Link] = []
        for number, row in enumerate(zip(*columns, strict=True), 1):
            id, kind = engine.id("link", number), engine.call("getlinktype", number)
            start, end = (node_ids[node - 1] for node in engine.call("getlinknodes", number))
            common: dict[str, Any] = {"id": id, "start": start, "end": end}
            common["vertices"] = tuple(vertices.get(id, ()))
            length, diameter, roughness, minor_loss, status, leak_area, leak_expansion = row
            if kind == 2:
                links.append(self._pump(number, pump_lines[id], status, common))
                continue
            common |= {"diameter": diameter, "minor_loss": minor_loss}
            if kind in _VALVES:
                links.append(self._valve(number, _VALVES[kind], status, common))
                continue
            common |= {"leak_area": leak_area, "leak_expansion": leak_expansion}
            common |= {"closed": not status, "check_valve": kind == 0}
            links.append(Pipe(length=length, roughness=roughness, **common))
        return links

    def _pump(self, number: int, line: Line, status: float, common: dict[str, Any]) -> Pump:
        value = {v: self.engine.call("getlinkvalue", number, v) for v in LinkValue}
        curve = self._curve(value[LinkValue.HEAD_CURVE], self.flow, self.length)
        power = stated_power(line) * self.units.power
        if not curve and not power:
            self.warnings.append(
                f"{self.name}, line {line.number}: pump {line.words[0]} has no curve or power. "
                "Write HEAD <curve ID> or POWER <value>."
            )
        return Pump(
            curve=curve,
            power=power,
            speed=value[LinkValue.FIRST_SETTING],
            pattern=self.pattern(int(value[LinkValue.PATTERN])),
            closed=not status,
            **common,
        )

    def _valve(self, number: int, kind: ValveKind, status: float, common: dict[str, Any]) -> Valve:
        value = {v: self.engine.call("getlinkvalue", number, v) for v in LinkValue}
        if kind == "GPV":
            curve = self._curve(value[LinkValue.GPV_CURVE], self.flow, self.length)
            return Valve(kind=kind, curve=curve, fixed=None if status else "closed", **common)
        return Valve(
            kind=kind,
            setting=value[LinkValue.FIRST_SETTING] * self.units.setting(kind),
            curve=self._curve(value[LinkValue.PCV_CURVE], 1.0, 1.0),
            fixed=None if status == 2 else "open" if status else "closed",
            **common,
        )


def _point(line: Line) -> Point | None:
    try:
        x, y = map(float, line.words[1:3])
    except ValueError:
        return None
    return (x, y) if math.hypot(x, y) < 1e100 else None
