"""The nodes and links of a network, in SI units."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal

Point = tuple[float, float]
Curve = tuple[Point, ...]
# Multipliers, one per pattern step, repeating. Empty means constant.
Pattern = tuple[float, ...]
ValveKind = Literal["PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV"]


@dataclass(frozen=True, slots=True)
class Demand:
    """One category of a junction's demand.

    Parameters
    ----------
    base
        The flow, in m³/s. A negative one is an inflow.
    pattern
        Multipliers of `base`, one per pattern step, repeating. Empty means constant.

    Examples
    --------
    >>> from pipework import Demand, Junction
    >>> factory = Demand(0.004, pattern=(0.0, 1.0))
    >>> Junction("A", demand=0.001, other_demands=(factory,)).other_demands
    (Demand(base=0.004),)
    """

    base: float
    pattern: Pattern = field(default=(), repr=False)


@dataclass(frozen=True, slots=True)
class Junction:
    """A node of unknown head, in SI units.

    Parameters
    ----------
    id
        Its name, as text.
    elevation
        In m. Pressure is head less elevation.
    demand
        The base demand, in m³/s. A negative one is an inflow.
    pattern
        Multipliers of `demand`, one per pattern step, repeating. Empty means constant.
    other_demands
        Further categories of demand, each with its own pattern.
    emitter
        An orifice's flow in m³/s at 1 m of pressure. It grows as the pressure to the network's
        `emitter_exponent`.
    position
        Map coordinates (x, y), in the model's own system. They are never converted.

    Examples
    --------
    A junction 12 m above the datum that draws 5 L/s:

    >>> from pipework import Junction
    >>> Junction("A", elevation=12, demand=0.005).demand
    0.005
    """

    id: str
    elevation: float = 0.0
    demand: float = 0.0
    _: KW_ONLY
    pattern: Pattern = field(default=(), repr=False)
    other_demands: tuple[Demand, ...] = ()
    emitter: float = 0.0
    position: Point | None = None


@dataclass(frozen=True, slots=True)
class Reservoir:
    """A source of known head.

    Parameters
    ----------
    id
        Its name, as text.
    head
        In m above the datum.
    pattern
        Multipliers of `head`, one per pattern step, repeating. Empty means constant.
    position
        Map coordinates (x, y), in the model's own system. They are never converted.

    Examples
    --------
    >>> from pipework import Reservoir
    >>> Reservoir("R", head=50).elevation
    50
    """

    id: str
    head: float
    _: KW_ONLY
    pattern: Pattern = field(default=(), repr=False)
    position: Point | None = None

    @property
    def elevation(self) -> float:
        """The same as `head`, in m, as in EPANET."""
        return self.head


@dataclass(frozen=True, slots=True)
class Tank:
    """A store whose level is known at each instant, in SI units.

    Parameters
    ----------
    id
        Its name, as text.
    elevation
        Of its floor, in m.
    level
        At the model's start, in m above the floor.
    min_level, max_level
        In m above the floor. An empty tank gives no water, and a full one takes none.
    diameter
        In m. A `volume_curve` overrides it.
    min_volume
        What it holds at `min_level`, in m³. It has no effect on heads or flows.
    volume_curve
        Points of (level in m, volume in m³), for a tank that is no cylinder.
    overflow
        Whether a full tank goes on taking water, and spills it.
    position
        Map coordinates (x, y), in the model's own system. They are never converted.

    Examples
    --------
    >>> from pipework import Tank
    >>> Tank("T", elevation=40, level=3).head
    43
    """

    id: str
    elevation: float
    level: float
    min_level: float = 0.0
    max_level: float = 10.0
    diameter: float = 10.0
    _: KW_ONLY
    min_volume: float = 0.0
    volume_curve: Curve = ()
    overflow: bool = False
    position: Point | None = None

    @property
    def head(self) -> float:
        """The head at the model's start, in m: `elevation` plus `level`."""
        return self.elevation + self.level


@dataclass(frozen=True, slots=True)
class HeadLossLaw:
    """A pipe's own law of head loss. Both functions take and return numpy arrays.

    Parameters
    ----------
    loss
        The head lost along the whole pipe, in m, at a signed flow in m³/s. It must rise with the
        flow.
    slope
        Its derivative, in m per m³/s.

    Examples
    --------
    >>> from numeric import Simulator
    >>> from pipework import HeadLossLaw, Junction, Network, Pipe, Reservoir
    >>> law = HeadLossLaw(loss=lambda q: 400 * q * abs(q), slope=lambda q: 800 * abs(q))
    >>> nodes = [Reservoir("R", head=50), Junction("A", demand=0.1)]
    >>> round(Simulator(Network(nodes, [Pipe("1", "R", "A", law=law)])).solve().head("A"), 6)
    46.0
    """

    loss: Callable[[Any], Any]
    slope: Callable[[Any], Any]


@dataclass(frozen=True, slots=True)
class Pipe:
    """A pipe, in SI units.

    Parameters
    ----------
    id
        Its name, as text. A node may have the same.
    start, end
        Its nodes' IDs. Flow is positive from `start` to `end`.
    length
        In m.
    diameter
        In m, not mm.
    roughness
        By the network's `headloss`: Hazen-Williams C, a Darcy-Weisbach height in m (not mm), or
        Manning's n. The default suits only the first.
    minor_loss
        The fittings' loss coefficient, in velocity heads.
    closed
        Whether it is shut at the model's start.
    check_valve
        Whether it passes water only from `start` to `end`.
    leak_area
        EPANET's background leakage: the cracks' area, in m² per m of pipe.
    leak_expansion
        How that area grows, in m² per m of pipe and per m of pressure.
    law
        Replaces the network's friction formula for this pipe.
    vertices
        The map coordinates (x, y) of its bends, from `start` to `end`.

    Examples
    --------
    800 m of 200 mm main:

    >>> from pipework import Pipe
    >>> Pipe("1", "R", "A", length=800, diameter=0.2).roughness
    130.0
    """

    id: str
    start: str
    end: str
    length: float = 100.0
    diameter: float = 0.3
    roughness: float = 130.0
    _: KW_ONLY
    minor_loss: float = 0.0
    closed: bool = False
    check_valve: bool = False
    leak_area: float = 0.0
    leak_expansion: float = 0.0
    law: HeadLossLaw | None = None
    vertices: tuple[Point, ...] = ()


@dataclass(frozen=True, slots=True)
class Pump:
    """A pump, with a head curve or a constant power.

    Parameters
    ----------
    id
        Its name, as text. A node may have the same.
    start, end
        The IDs of the nodes on its suction and delivery sides.
    curve
        Points of (flow in m³/s, head added in m) at full speed. As in EPANET, a power law is fitted
        to one point, or to three that start at no flow. Others are joined by lines.
    power
        What it gives the water, in W, not kW. It is used only if there is no `curve`.
    speed
        Relative to that of the curve. Zero is off.
    pattern
        Its speed at each pattern step, repeating. It overrides `speed` and `closed`.
    closed
        Whether it is off at the model's start.
    vertices
        The map coordinates (x, y) of its bends, from `start` to `end`.

    Examples
    --------
    >>> from numeric import Simulator
    >>> from pipework import Junction, Network, Pump, Reservoir
    >>> nodes = [Reservoir("R", head=10), Junction("A", demand=0.05)]
    >>> pump = Pump("P", "R", "A", curve=((0.05, 30.0),))
    >>> round(Simulator(Network(nodes, [pump])).solve().head("A"), 6)
    40.0
    """

    id: str
    start: str
    end: str
    curve: Curve = ()
    _: KW_ONLY
    power: float = 0.0
    speed: float = 1.0
    pattern: Pattern = field(default=(), repr=False)
    closed: bool = False
    vertices: tuple[Point, ...] = ()


@dataclass(frozen=True, slots=True)
class Valve:
    """One of EPANET's valves, in SI units.

    Parameters
    ----------
    id
        Its name, as text. A node may have the same.
    start, end
        Its nodes' IDs. Flow is positive from `start` to `end`.
    kind
        "PRV" (pressure reducing), "PSV" (pressure sustaining), "PBV" (pressure breaker), "FCV"
        (flow control), "TCV" (throttle), "GPV" (general purpose) or "PCV" (positional).
    setting
        A pressure in m: at `end` for a PRV, at `start` for a PSV, and the drop for a PBV. A flow in
        m³/s for an FCV, a loss coefficient for a TCV, and the percentage open for a PCV.
    diameter
        In m, not mm.
    minor_loss
        The loss coefficient when fully open, in velocity heads.
    curve
        For a GPV, points of (flow in m³/s, head loss in m). For a PCV, points of (percentage open,
        percentage of the full flow coefficient).
    fixed
        "open" or "closed" holds it so at the model's start. With None it follows its setting.
    vertices
        The map coordinates (x, y) of its bends, from `start` to `end`.

    Examples
    --------
    >>> from numeric import Simulator
    >>> from pipework import Junction, Network, Pipe, Reservoir, Valve
    >>> nodes = [Reservoir("R", 80), Junction("A"), Junction("B", elevation=5, demand=0.01)]
    >>> links = [Pipe("1", "R", "A"), Valve("V", "A", "B", "PRV", setting=30)]
    >>> round(Simulator(Network(nodes, links)).solve().head("B"), 6)
    35.0
    """

    id: str
    start: str
    end: str
    kind: ValveKind
    setting: float = 0.0
    diameter: float = 0.3
    _: KW_ONLY
    minor_loss: float = 0.0
    curve: Curve = ()
    fixed: Literal["open", "closed"] | None = None
    vertices: tuple[Point, ...] = ()

    @property
    def closed(self) -> bool:
        """Whether `fixed` holds it shut."""
        return self.fixed == "closed"


Source = Reservoir | Tank
Node = Junction | Reservoir | Tank
Link = Pipe | Pump | Valve
