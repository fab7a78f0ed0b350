"""What a map of the network shows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal

from pipework import Network, Sensors
from pipework.arrays import Floats


@dataclass(frozen=True, eq=False)
class Layer:
    """A value per junction, in the units of its title. NaN is marked if `missing` names it.

    On the "group" scale, 0 is a junction that stands alone, and equal values share a colour.
    """

    title: str
    values: Floats
    scale: Literal["linear", "log", "group"]
    missing: str = ""
    #: The percentile at which the colours end, so that a few extremes do not flatten the rest.
    top: float = 100


@dataclass(frozen=True, eq=False)
class Map:
    """`stars` and `ringed` are IDs to stand out, with their names for the legend.

    A click on a junction shows its `reasons` entry, its group, and the junctions whose
    `directions` come closer to its own than its `least_cosine`.
    """

    title: str
    network: Network
    sensors: Sensors
    layers: Sequence[Layer]
    stars: tuple[str, Sequence[str]] = ("", ())
    ringed: tuple[str, Sequence[str]] = ("", ())
    groups: Sequence[Sequence[str]] = ()
    reasons: dict[str, str] = field(default_factory=dict)
    directions: Floats | None = None
    least_cosine: Floats | None = None
    confusion: str = ""
    shows_matrix: bool = False
