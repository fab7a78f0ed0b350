"""From a Network to an .inp file, in the network's `units`."""

from pipework.errors import InputError
from pipework.files import FilePath, replacing
from pipework.inp.options import LARGEST_ABSOLUTE_VISCOSITY
from pipework.inp.pipes import SMOOTH
from pipework.inp.sections import HYDRAULIC, MAP, Line, Sections, join_words, split_words
from pipework.model.elements import Curve, Junction, Pattern, Pipe, Pump, Reservoir, Tank, Valve
from pipework.model.network import WATER_VISCOSITY, Network
from pipework.model.units import show_time
from pipework.model.volume_curves import spanning_curve


def inp_text(network: Network) -> str:
    """A network as EPANET input.

    Parameters
    ----------
    network
        The network. Patterns and curves get new names.

    Returns
    -------
    str
        The file's text, in the network's `units`.

    Raises
    ------
    InputError
        For what that format cannot hold: a pipe's own law, or an ID with a character such as a
        semicolon.

    Examples
    --------
    Here the length is in m, and the diameter in mm:

    >>> from pipework import inp_text, load_network
    >>> inp_text(load_network("two-node")).partition("[PIPES]")[2].split()[:6]
    ['p1', 'r1', 'n1', '1000', '200', '100']
    """
    for link in network.links:
        if isinstance(link, Pipe) and link.law:
            raise InputError(f"Pipe {link.id} has a head-loss law that an .inp file cannot hold.")
    for id in (*network.node_places, *network.link_places):
        if set(id) & set(';"\r\n\0\ufeff') or id.startswith("["):
            raise InputError(f"An .inp file cannot hold the ID {id!r}.")
    sections = _hydraulic_sections(network)
    for node in network.nodes:
        if node.position:
            sections["COORDINATES"].append(_line(node.id, *node.position))
    for link in network.links:
        sections["VERTICES"] += [_line(link.id, *point) for point in link.vertices]
    blocks = [
        "\n".join([f"[{name}]", *(join_words(line.words) for line in lines)])
        for name, lines in sections.items()
        if lines
    ]
    return "\n\n".join([*blocks, "[END]\n"])


def write_inp(network: Network, path: FilePath) -> None:
    """Write a network as an EPANET input file, whole or not at all.

    Parameters
    ----------
    network
        The network. It is written in its `units`.
    path
        The file, which is replaced if it exists. It is in UTF-8.

    Raises
    ------
    InputError
        If the file cannot be written, or `inp_text` refuses the network.

    Examples
    --------
    >>> from pathlib import Path
    >>> from tempfile import TemporaryDirectory
    >>> from pipework import load_network, read_inp, write_inp
    >>> with TemporaryDirectory() as folder:
    ...     write_inp(load_network("hanoi"), Path(folder, "hanoi.inp"))
    ...     read_inp(Path(folder, "hanoi.inp"))
    <Network 'hanoi.inp': 31 junctions, 1 source, 34 links>
    """
    with replacing(path) as scratch:
        scratch.write_text(inp_text(network), encoding="utf-8")


def _hydraulic_sections(network: Network) -> Sections:
    writer = _Writer(network)
    writer.options()
    for node in network.nodes:
        if isinstance(node, Junction):
            writer.junction(node)
        else:
            writer.source(node)
    for link in network.links:
        if isinstance(link, Pipe):
            writer.pipe(link)
        elif isinstance(link, Pump):
            writer.pump(link)
        else:
            writer.valve(link)
    return writer.sections


def _line(*values: str | float) -> Line:
    # Twelve digits undo the rounding of the trip through SI, and give back the file's own.
    return Line(0, [value if isinstance(value, str) else f"{value:.12g}" for value in values])


class _Writer:
    def __init__(self, network: Network) -> None:
        self.network, self.units = network, network.units
        self.flow, self.length = self.units.size("flow"), self.units.size("length")
        self.diameter, self.roughness = self.units.diameter, self.units.roughness(network.headloss)
        self.sections: Sections = {name: [] for name in (*HYDRAULIC, *MAP)}
        self.pattern_names: dict[Pattern, str] = {}
        self.names_by_identity: dict[int, str] = {}

    def add(self, section: str, *values: str | float) -> None:
        self.sections[section].append(_line(*values))

    def pattern(self, pattern: Pattern) -> list[str]:
        """The word that names a pattern, or no word."""
        if len(pattern) == 0:
            return []
        # Thousands of demands share one long tuple: hash it once.
        if id(pattern) not in self.names_by_identity:
            factors, fresh = tuple(pattern), f"pattern{len(self.pattern_names) + 1}"
            if factors not in self.pattern_names:
                for at in range(0, len(factors), 12):
                    self.add("PATTERNS", fresh, *factors[at : at + 12])
            self.names_by_identity[id(pattern)] = self.pattern_names.setdefault(factors, fresh)
        return [self.names_by_identity[id(pattern)]]

    def curve(self, curve: Curve, x_size: float, y_size: float) -> str:
        name = f"curve{len(self.sections['CURVES']) + 1}"
        for x, y in curve:
            self.add("CURVES", name, x / x_size, y / y_size)
        return name

    def options(self) -> None:
        network, units, times = self.network, self.units, self.network.times
        self.add("OPTIONS", "UNITS", units.flow)
        self.add("OPTIONS", "PRESSURE", units.pressure)
        self.add("OPTIONS", "HEADLOSS", network.headloss)
        self.add("OPTIONS", "SPECIFIC", "GRAVITY", units.specific_gravity)
        viscosity = network.viscosity / WATER_VISCOSITY
        if viscosity <= LARGEST_ABSOLUTE_VISCOSITY:
            viscosity = network.viscosity / self.length**2
        self.add("OPTIONS", "VISCOSITY", viscosity)
        self.add("OPTIONS", "EMITTER", "EXPONENT", network.emitter_exponent)
        if not network.emitter_backflow:
            self.add("OPTIONS", "BACKFLOW", "ALLOWED", "NO")
        if model := network.pressure_driven:
            self.add("OPTIONS", "DEMAND", "MODEL", "PDA")
            self.add("OPTIONS", "MINIMUM", "PRESSURE", model.minimum / units.size("pressure"))
            self.add("OPTIONS", "REQUIRED", "PRESSURE", model.required / units.size("pressure"))
            self.add("OPTIONS", "PRESSURE", "EXPONENT", model.exponent)
        for name, seconds in [
            ("DURATION", times.duration),
            ("HYDRAULIC TIMESTEP", times.hydraulic_step),
            ("PATTERN TIMESTEP", times.pattern_step),
            ("PATTERN START", times.pattern_start),
            ("REPORT TIMESTEP", times.report_step),
            ("RULE TIMESTEP", times.rule_step),
            ("START CLOCKTIME", times.start_clock),
        ]:
            self.add("TIMES", *name.split(), show_time(seconds))
        for section, lines in [
            ("OPTIONS", network.epanet_options),
            ("CONTROLS", network.controls),
            ("RULES", network.rules),
        ]:
            for words in map(split_words, "\n".join(lines).split("\n")):
                if words:
                    self.add(section, *words)

    def junction(self, junction: Junction) -> None:
        first: list[str | float] = [junction.demand / self.flow, *self.pattern(junction.pattern)]
        self.add("JUNCTIONS", junction.id, junction.elevation / self.length, *first)
        if junction.other_demands:
            self.add("DEMANDS", junction.id, *first)
        for demand in junction.other_demands:
            self.add("DEMANDS", junction.id, demand.base / self.flow, *self.pattern(demand.pattern))
        if junction.emitter:
            size = self.units.emitter(self.network.emitter_exponent)
            self.add("EMITTERS", junction.id, junction.emitter / size)

    def source(self, node: Reservoir | Tank) -> None:
        length = self.length
        if isinstance(node, Reservoir):
            self.add("RESERVOIRS", node.id, node.head / length, *self.pattern(node.pattern))
            return
        lengths = (node.elevation, node.level, node.min_level, node.max_level, node.diameter)
        curve = spanning_curve(node)
        extra = [self.curve(curve, length, length**3)] if curve else []
        if node.overflow:
            extra = [*(extra or ["*"]), "YES"]
        sizes = [round(value / length, 10) for value in lengths]
        # EPANET refuses a negative volume, and works out a zero from the levels.
        self.add("TANKS", node.id, *sizes, max(node.min_volume, 0) / length**3, *extra)

    def pipe(self, pipe: Pipe) -> None:
        self.add(
            "PIPES",
            *(pipe.id, pipe.start, pipe.end),
            pipe.length / self.length,
            pipe.diameter / self.diameter,
            max(pipe.roughness / self.roughness, SMOOTH),
            pipe.minor_loss,
            "CLOSED" if pipe.closed else "CV" if pipe.check_valve else "OPEN",
        )
        if pipe.leak_area or pipe.leak_expansion:
            size = self.units.leak_area
            self.add("LEAKAGE", pipe.id, pipe.leak_area / size, pipe.leak_expansion / size)

    def pump(self, pump: Pump) -> None:
        words: list[str | float] = ["SPEED", pump.speed]
        if pump.curve:
            words += ["HEAD", self.curve(pump.curve, self.flow, self.length)]
        elif pump.power:
            words += ["POWER", pump.power / self.units.power]
        if len(pump.pattern):
            words += ["PATTERN", *self.pattern(pump.pattern)]
        self.add("PUMPS", pump.id, pump.start, pump.end, *words)
        if pump.closed:
            self.add("STATUS", pump.id, "CLOSED")

    def valve(self, valve: Valve) -> None:
        setting: str | float = valve.setting / self.units.setting(valve.kind)
        if valve.kind == "GPV":
            setting = self.curve(valve.curve, self.flow, self.length)
        opening = [self.curve(valve.curve, 1, 1)] if valve.kind == "PCV" and valve.curve else []
        ends, diameter = (valve.start, valve.end), valve.diameter / self.diameter
        self.add(
            "VALVES", valve.id, *ends, diameter, valve.kind, setting, valve.minor_loss, *opening
        )
        if valve.fixed:
            self.add("STATUS", valve.id, valve.fixed.upper())
