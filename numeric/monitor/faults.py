"""A leak or a sensor's fault, as it is believed at present."""

from dataclasses import dataclass, field
from enum import Enum, auto
from typing import NamedTuple

from pipework.arrays import Floats, Ints


class Kind(Enum):
    LEAK = auto()
    SENSOR = auto()
    #: Less water leaves somewhere than in the leak-free days, as when an older leak is repaired.
    SAVING = auto()


class Change(NamedTuple):
    """From sample `start` on, a fault jumps, or else grows. It was fitted up to sample `seen`.

    `size` is about that of the jump, or the growth in a day.
    """

    start: int
    is_sudden: bool
    size: float
    seen: int


@dataclass(frozen=True, eq=False, kw_only=True)
class Place:
    """Where a fault is. Its `direction` errs by `errors` times independent unit normals."""

    kind: Kind
    direction: Floats
    errors: Floats
    #: A sensor's row.
    row: int = -1
    #: A leak's link, and the junctions that its flow is shared between.
    link: int = -1
    junctions: Ints | None = None
    #: By junction, the outflows that give its direction, and then those that give each error.
    outflows: Floats | None = None
    #: The logarithm of its chance at each of the points along the pipes.
    log_chances: Floats | None = None
    #: A meter's fault would explain the leak nearly as well.
    is_like_meter: bool = False

    def is_of_kind(self, other: "Place") -> bool:
        """Both are leaks, savings, or faults of one sensor."""
        return self.kind is other.kind and self.row == other.row


class Search(NamedTuple):
    """The link to begin at, the links to search, and the chance that the leak is near the first."""

    link: int
    region: tuple[int, ...]
    chance_nearby: float


class Report(NamedTuple):
    """What was said at the time. It never changes."""

    number: int
    search: Search | None


@dataclass(eq=False)
class Fault:
    """`changes` are in order of time, and the first is its start. `end` is a sample's number."""

    place: Place
    changes: list[Change]
    #: The last sample when it was first noticed, and when it was last fitted.
    noticed: int
    fitted: int
    #: How many deviations it stood out by then.
    strength: float
    #: Its start was so plain that it is not sought again.
    is_timed: bool = False
    #: It began with a jump that left no doubt.
    was_plain: bool = False
    end: int | None = None
    report: Report | None = None
    #: Its size in each epoch, by the number of the epoch's first sample.
    sizes: dict[int, float] = field(default_factory=dict)

    @property
    def start(self) -> int:
        return self.changes[0].start

    @property
    def largest_size(self) -> float:
        return max(map(abs, self.sizes.values()), default=0.0)

    def jumps(self, *, only_falls: bool = False) -> list[int]:
        """The samples at which it changed suddenly, and its end if it has one."""
        sudden = [change for change in self.changes if change.is_sudden]
        starts = [change.start for change in sudden if change.size < 0 or not only_falls]
        return starts if self.end is None else [*starts, self.end]

    def runs_in(self, numbers: range) -> bool:
        return self.start < numbers.stop and (self.end is None or numbers.start < self.end)
