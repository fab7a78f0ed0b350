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
    """One category of a junction's demand: a base flow in m³/s and its pattern."""

    base: float
    pattern: Pattern = field(default=(), repr=False)


@dataclass(frozen=True, slots=True)
class Junction:
    """A node of unknown head. It loses `demand` m³/s, and `emitter` · pressure^exponent."""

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
    """A source of known head."""

    id: str
    head: float
    _: KW_ONLY
    pattern: Pattern = field(default=(), repr=False)
    position: Point | None = None

    @property
    def elevation(self) -> float:
        return self.head


@dataclass(frozen=True, slots=True)
class Tank:
    """A store whose level is known at each instant. `volume_curve` holds (level, volume)."""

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
        return self.elevation + self.level


@dataclass(frozen=True, slots=True)
class HeadLossLaw:
    """A pipe's own law: head lost (m) as a function of signed flow (m³/s), and its derivative.

    Both take and return numpy arrays. The loss must rise with the flow.
    """

    loss: Callable[[Any], Any]
    slope: Callable[[Any], Any]


@dataclass(frozen=True, slots=True)
class Pipe:
    """A pipe. `roughness` is Hazen-Williams C, a Darcy-Weisbach height in m, or Manning's n.

    A `law` replaces the network's friction formula. `leak_area` (m² per m of pipe) and
    `leak_expansion` (the same per m of pressure) are EPANET's background leakage.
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
    """A pump with a `curve` of (flow, head) points, or a constant `power` in watts."""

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
    """One of EPANET's valves. It follows its setting unless `fixed` holds it open or closed.

    `setting` is a pressure in m (PRV, PSV, PBV), a flow (FCV), a loss coefficient (TCV) or the
    percentage open (PCV). `curve` holds (flow, head loss) for a GPV, and (percentage open,
    percentage of full flow coefficient) for a PCV.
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
        return self.fixed == "closed"


Source = Reservoir | Tank
Node = Junction | Reservoir | Tank
Link = Pipe | Pump | Valve
