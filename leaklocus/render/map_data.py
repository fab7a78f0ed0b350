"""What a map of the network shows."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal

from pipework import Network, Sensors
from pipework.arrays import Floats, Ints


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


@dataclass(frozen=True, eq=False, kw_only=True)
class Episode:
    """Something that ran for a time at some `nodes`. Times are seconds along the timeline.

    It had each of the `sizes` from the same place in `times` to the next.
    """

    label: str
    is_leak: bool
    nodes: Sequence[str]
    reported: int
    times: Ints
    sizes: Floats
    facts: Sequence[str]


@dataclass(frozen=True, eq=False, kw_only=True)
class Episodes:
    """A timeline of so many `seconds`, from a timestamp or an elapsed time."""

    first: datetime | timedelta
    seconds: int
    items: Sequence[Episode]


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
    #: With these, a page's table has a row for each of them, numbered from 1.
    episodes: Episodes | None = None
