"""What a map of the network shows."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from typing import Literal

from leaklocus.render.blocks import Table
from pipework import Network, Sensors
from pipework.arrays import Floats, Ints

#: In a page's summary, this stands for the result's own table, which is then not repeated below.
TABLE_SLOT = Table((), ())


@dataclass(frozen=True, eq=False)
class Layer:
    """A value per junction, in the units of its title. NaN is marked if `missing` names it.

    On the "group" scale, 0 is a junction that stands alone, and equal values share a colour.
    On the "quantile" scale, each range of colour has as many junctions as the next.
    """

    title: str
    values: Floats
    scale: Literal["linear", "log", "quantile", "group"]
    missing: str = ""
    #: Whether high values are what is sought. They are then bright and large, and the rest recede.
    is_likelihood: bool = False
    #: Lower values all get the first colour.
    floor: float = -math.inf


@dataclass(frozen=True, eq=False, kw_only=True)
class ComparedSensor:
    """Means over a record, and series in time, in the sensor's `unit`. NaN is unknown."""

    name: str
    unit: str
    measured: float
    expected: float
    with_leaks: float
    #: Of one reading. No scale is finer than this, so that rounding never looks like a signal.
    noise: float
    measured_series: Floats
    expected_series: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Comparison:
    """Measured against expected readings. `leaks_name` is empty if no leak is supposed."""

    sensors: Sequence[ComparedSensor]
    leaks_name: str
    times: Sequence[int]
    time_labels: Sequence[str]
    caption: str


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
    #: The nodes that a page opens on, and that a figure shows close up.
    focus: Sequence[str] = ()
    comparison: Comparison | None = None
