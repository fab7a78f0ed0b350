"""Controls and rules as data: in SI units, with nodes and links by their places in the network."""

from dataclasses import dataclass
from enum import Enum

from pipework.model.boundary import LinkState


@dataclass(frozen=True)
class Action:
    """An order to a link: to open, to close, or to take a `setting` (a pump's is its speed).

    With a setting, `status` is None.
    """

    link: int
    status: LinkState | None = None
    setting: float | None = None


@dataclass(frozen=True)
class TimeControl:
    """Acts at `time` seconds from the model's start, or with `is_daily` from each midnight."""

    action: Action
    time: int
    is_daily: bool


@dataclass(frozen=True)
class HeadControl:
    """Acts while a node's head is at or above `head` metres, or else at or below it."""

    action: Action
    node: int
    head: float
    is_above: bool


Control = TimeControl | HeadControl


class Attribute(Enum):
    """What a rule's condition looks at."""

    TIME = "time"
    CLOCK_TIME = "clock time"
    SYSTEM_DEMAND = "system demand"
    DEMAND = "demand"
    HEAD = "head"
    FILL_TIME = "fill time"
    DRAIN_TIME = "drain time"
    FLOW = "flow"
    STATUS = "status"
    SETTING = "setting"


class Relation(Enum):
    EQUAL = "="
    UNEQUAL = "<>"
    AT_MOST = "<="
    AT_LEAST = ">="
    BELOW = "<"
    ABOVE = ">"


@dataclass(frozen=True, kw_only=True)
class Condition:
    """Compares an attribute of the node or link at `place` with `value`.

    A level or a pressure is given as the head that it stands for, and a status as a LinkState.
    Numbers within `tolerance` of each other count as equal.
    """

    attribute: Attribute
    place: int
    relation: Relation
    value: float
    tolerance: float = 0.0


@dataclass(frozen=True, kw_only=True)
class Rule:
    """Its premise holds when each of its `clauses` has a condition that holds.

    So OR binds more tightly than AND, as in EPANET.
    """

    name: str
    clauses: tuple[tuple[Condition, ...], ...]
    then_actions: tuple[Action, ...]
    else_actions: tuple[Action, ...] = ()
    priority: float = 0.0
