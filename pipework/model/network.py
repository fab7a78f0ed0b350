"""A frozen water network in SI units."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from pipework.arrays import Floats, Ints, Mask
from pipework.errors import ElementError, InputError
from pipework.model.checks import check_elements
from pipework.model.elements import Junction, Link, Node, Pipe, Source, Valve
from pipework.model.units import FOOT, HOUR, Units
from pipework.model.volume_curves import check_volume_curves
from pipework.phrases import counted, listed, near_matches

# EPANET's kinematic viscosity of water at 20 °C, in m²/s.
WATER_VISCOSITY = 1.1e-5 * FOOT**2


@dataclass(frozen=True)
class PressureDriven:
    """Demand that falls with the pressure, as in EPANET's pressure-driven analysis.

    Parameters
    ----------
    minimum
        The pressure, in m, up to which a junction gets no water.
    required
        The pressure, in m, from which it gets its whole demand.
    exponent
        Between the two, it gets ((pressure - minimum) / (required - minimum)) to this power.

    Raises
    ------
    InputError
        Unless `required` is above `minimum`, and `exponent` above zero.

    Examples
    --------
    At a quarter of the required pressure, half the demand is served:

    >>> from numeric import Simulator
    >>> from pipework import Junction, Network, Pipe, PressureDriven, Reservoir
    >>> nodes = [Reservoir("R", head=5), Junction("A", demand=0.002)]
    >>> network = Network(nodes, [Pipe("1", "R", "A")], pressure_driven=PressureDriven(0, 20))
    >>> round(Simulator(network).solve().flow("1"), 5)
    0.001
    """

    minimum: float = 0.0
    required: float = 20.0
    exponent: float = 0.5

    def __post_init__(self) -> None:
        if not (self.required > self.minimum and self.exponent > 0):
            raise InputError(
                "Pressure-driven demand needs a required pressure above the minimum "
                "and a positive exponent."
            )


@dataclass(frozen=True)
class Times:
    """The model's clock. Every field is in seconds.

    Parameters
    ----------
    duration
        The length of the run that the file asks for.
    hydraulic_step
        The longest time between two solutions.
    pattern_step
        How long each multiplier of a pattern lasts.
    pattern_start
        How far into its patterns the model starts.
    report_step
        The usual time between readings.
    rule_step
        The time between two checks of the rules.
    start_clock
        The time of day at which the model starts, from midnight.

    Examples
    --------
    >>> from pipework import Times
    >>> Times(duration=24 * 3600).pattern_step
    3600
    """

    duration: int = 0
    hydraulic_step: int = HOUR
    pattern_step: int = HOUR
    pattern_start: int = 0
    report_step: int = HOUR
    rule_step: int = 360
    start_clock: int = 0


@dataclass(frozen=True)
class Network:
    """Nodes and links in SI units, with the options that bear on hydraulics.

    It is frozen: `dataclasses.replace` gives a changed copy.

    Parameters
    ----------
    nodes
        Junctions, reservoirs and tanks. They are stored with the junctions first, and every array
        over nodes follows that order.
    links
        Pipes, pumps and valves, in the order of every array over links.
    name
        What messages and results call it.
    headloss
        The friction formula: Hazen-Williams, Darcy-Weisbach or Chezy-Manning. It decides what each
        pipe's `roughness` means.
    viscosity
        Kinematic, in m²/s. The default is EPANET's, for water at 20 °C.
    emitter_exponent
        The power of the pressure by which emitters' flows grow.
    emitter_backflow
        Whether an emitter draws water in where the pressure is negative.
    pressure_driven
        How demand falls with pressure. With None, every demand is met in full.
    units
        Those of its file, and so of the arguments and tables of `leaklocus`. They do not change the
        elements' numbers.
    times
        The model's clock.
    controls, rules, epanet_options
        Lines in EPANET's syntax, and in `units`, not SI.
    warnings
        What its reader left out or found odd.

    Raises
    ------
    InputError
        If there is no source, an ID is repeated or undefined, or a number is out of range.

    Examples
    --------
    >>> from pipework import Junction, Network, Pipe, Reservoir
    >>> Network([Reservoir("R", head=50), Junction("A", demand=0.01)], [Pipe("1", "R", "A")])
    <Network 'network': 1 junction, 1 source, 1 link>
    """

    nodes: Sequence[Node]
    links: Sequence[Link]
    _: KW_ONLY
    name: str = "network"
    headloss: Literal["H-W", "D-W", "C-M"] = "H-W"
    viscosity: float = WATER_VISCOSITY
    emitter_exponent: float = 0.5
    emitter_backflow: bool = True
    pressure_driven: PressureDriven | None = None
    units: Units = field(default_factory=Units)
    times: Times = field(default_factory=Times)
    controls: Sequence[str] = ()
    rules: Sequence[str] = ()
    epanet_options: Sequence[str] = ()
    warnings: Sequence[str] = field(default=(), compare=False)

    def __post_init__(self) -> None:
        nodes = sorted(self.nodes, key=lambda node: not isinstance(node, Junction))
        object.__setattr__(self, "nodes", tuple(nodes))
        for name in ("links", "controls", "rules", "epanet_options", "warnings"):
            given = getattr(self, name)
            items = given.splitlines() if isinstance(given, str) else given
            object.__setattr__(self, name, tuple(items))
        check_elements(self.nodes, self.links)
        if self.headloss not in ("H-W", "D-W", "C-M"):
            raise InputError(f"headloss must be 'H-W', 'D-W' or 'C-M', not {self.headloss!r}.")
        if not (0 < self.emitter_exponent < np.inf and 0 < self.viscosity < np.inf):
            raise InputError("The emitter exponent and the viscosity must be more than zero.")
        # A copy made by `replace` has these warnings already.
        found = [*check_volume_curves(self.nodes), *self._roughness_warnings()]
        fresh = [each for each in found if each not in self.warnings]
        object.__setattr__(self, "warnings", (*self.warnings, *fresh))
        if self.headloss != "D-W":
            self._check_roughness()

    def _roughness_warnings(self) -> list[str]:
        """A Hazen-Williams C, such as the default, gives plausible heads under Darcy-Weisbach."""
        if self.headloss != "D-W":
            return []
        too_rough = [
            link.id
            for link in self.links
            if isinstance(link, Pipe) and link.law is None and link.roughness >= link.diameter
        ]
        if not too_rough:
            return []
        return [
            f"The roughness is as large as the diameter in {counted(len(too_rough), 'pipe')} "
            f"({listed(too_rough)}). Under Darcy-Weisbach it is a height, not a Hazen-Williams C."
        ]

    def _check_roughness(self) -> None:
        """Only a Darcy-Weisbach height can be zero: that of a smooth pipe."""
        for link in self.links:
            if isinstance(link, Pipe) and link.roughness == 0:
                message = f"Pipe {link.id}: roughness must be more than zero under {self.headloss}."
                raise ElementError(message, link.id, is_link=True)

    def __repr__(self) -> str:
        parts = {"junction": self.junctions, "source": self.sources, "link": self.links}
        sizes = ", ".join(counted(len(part), noun) for noun, part in parts.items())
        return f"<Network {self.name!r}: {sizes}>"

    @cached_property
    def junctions(self) -> tuple[Junction, ...]:
        """The junctions, which come first in `nodes`."""
        return tuple(node for node in self.nodes if isinstance(node, Junction))

    @cached_property
    def sources(self) -> tuple[Source, ...]:
        """The reservoirs and tanks."""
        return tuple(node for node in self.nodes if not isinstance(node, Junction))

    @cached_property
    def junction_ids(self) -> tuple[str, ...]:
        """The junctions' IDs, in the order of every array over junctions."""
        return tuple(junction.id for junction in self.junctions)

    def node_index(self, id: str) -> int:
        """Find a node by its ID.

        Parameters
        ----------
        id
            The ID, as text.

        Returns
        -------
        int
            Its place in `nodes`.

        Raises
        ------
        InputError
            If there is none. The message offers near matches.

        Examples
        --------
        >>> from pipework import load_network
        >>> load_network("hanoi").node_index("1")
        31
        """
        if id not in self.node_places:
            raise self._unknown_id(id, "node")
        return self.node_places[id]

    def link_index(self, id: str) -> int:
        """Find a link by its ID.

        Parameters
        ----------
        id
            The ID, as text.

        Returns
        -------
        int
            Its place in `links`.

        Raises
        ------
        InputError
            If there is none. The message offers near matches.

        Examples
        --------
        >>> from pipework import load_network
        >>> load_network("hanoi").link_index("13")
        12
        """
        if id not in self.link_places:
            raise self._unknown_id(id, "link")
        return self.link_places[id]

    def junction_index(self, id: str) -> int:
        """Find a junction by its ID.

        Parameters
        ----------
        id
            The ID, as text.

        Returns
        -------
        int
            Its place in `junctions`, and so in `nodes`.

        Raises
        ------
        InputError
            If there is no such node, or it is a reservoir or a tank.

        Examples
        --------
        >>> from pipework import load_network
        >>> load_network("hanoi").junction_index("13")
        11
        """
        index = self.node_index(id)
        if index >= len(self.junctions):
            kind = type(self.nodes[index]).__name__.lower()
            raise InputError(f"{self.name}: {id} is a {kind}, and a junction is needed here.")
        return index

    def _unknown_id(self, id: str, noun: Literal["node", "link"]) -> InputError:
        places = {"node": self.node_places, "link": self.link_places}
        other_noun = "link" if noun == "node" else "node"
        message = f"{self.name} has no {noun} {id!r}."
        if id in places[other_noun]:
            message += f" That is the ID of a {other_noun}."
        return InputError(message + near_matches(str(id), places[noun]))

    @cached_property
    def node_places(self) -> dict[str, int]:
        """Each node's place in `nodes`, by ID."""
        return {node.id: index for index, node in enumerate(self.nodes)}

    @cached_property
    def link_places(self) -> dict[str, int]:
        """Each link's place in `links`, by ID."""
        return {link.id: index for index, link in enumerate(self.links)}

    @cached_property
    def columns(self) -> "Columns":
        """The elements' numbers as read-only arrays, in SI units.

        Each is named as the elements' field is: `elevation` over nodes, `emitter` over junctions,
        and `length`, `diameter`, `roughness` and so on over links. What a link lacks is zero.
        `start` and `end` hold places in `nodes`.
        """
        return Columns(self)


class Columns:
    """Read-only arrays over a network's nodes and links. What a link lacks is zero."""

    def __init__(self, network: Network) -> None:
        links = network.links
        place = network.node_places

        def of_links(name: str) -> Floats:
            return _read_only([getattr(link, name, 0.0) for link in links], float)

        self.elevation: Floats = _read_only([node.elevation for node in network.nodes], float)
        self.emitter: Floats = _read_only([node.emitter for node in network.junctions], float)
        self.start: Ints = _read_only([place[link.start] for link in links], np.intp)
        self.end: Ints = _read_only([place[link.end] for link in links], np.intp)
        kinds = [link.kind if isinstance(link, Valve) else type(link).__name__ for link in links]
        #: "Pipe", "Pump", or a valve's kind.
        self.kind: NDArray[np.str_] = _read_only(kinds, "U4")
        self.is_pipe: Mask = _read_only(self.kind == "Pipe", bool)
        self.length = of_links("length")
        self.diameter = of_links("diameter")
        self.roughness = of_links("roughness")
        self.minor_loss = of_links("minor_loss")
        self.leak_area = of_links("leak_area")
        self.leak_expansion = of_links("leak_expansion")
        self.check_valve: Mask = _read_only(of_links("check_valve"), bool)
        self.has_law: Mask = _read_only([bool(getattr(link, "law", None)) for link in links], bool)


def _read_only(values: Any, dtype: Any) -> Any:
    array = np.array(values, dtype=dtype)
    array.flags.writeable = False
    return array
