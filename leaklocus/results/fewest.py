"""The results of `place` on a structural model, and of `place --fewest` on a network."""

import sys
from dataclasses import dataclass
from typing import Any

from leaklocus.render.blocks import Block, Bullets, Heading, Table
from leaklocus.results.base import Result
from leaklocus.results.features import sensor_features
from leaklocus.results.flags import sensor_flags
from leaklocus.results.placed import PlacedResult, Places
from pipework import Network, Sensors
from pipework.phrases import counted, listed
from structural import Verdicts

# Of names in a list, and of lines, so that a summary fits a screen. A file has them all.
_MOST_ON_SCREEN = 12


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class _Fewest(Result):
    """What the two results share. `_verdicts` are those with the sensors in place."""

    name: str
    objective: str
    lower_bound: int
    warnings: tuple[str, ...] = ()
    _verdicts: Verdicts

    def _verdict_payload(self) -> dict[str, Any]:
        payload: dict[str, Any] = {
            "objective": self.objective,
            "lower_bound": self.lower_bound,
            "undetectable": self._verdicts.undetectable,
        }
        if self.objective == "isolable":
            payload["groups"] = self._verdicts.groups
        return payload

    def _verdict_blocks(self, noun: str, full: bool) -> list[Block]:
        most = sys.maxsize if full else _MOST_ON_SCREEN
        verdicts = self._verdicts
        larger_groups = [group for group in verdicts.groups if len(group) > 1]
        detectable = len(verdicts.faults) - len(verdicts.undetectable)
        reach = f"Of {counted(len(verdicts.faults), noun)}, {detectable:,} can be detected"
        if self.objective == "isolable":
            reach += f" and {len(verdicts.groups) - len(larger_groups):,} isolated from every other"
        blocks: list[Block] = [Heading("As with every candidate"), f"{reach}."]
        lines = []
        if verdicts.undetectable:
            lines.append(f"undetectable: {listed(verdicts.undetectable, most)}")
        if self.objective == "isolable":
            lines += [f"not told apart: {listed(group, most)}" for group in larger_groups]
        return [*blocks, Bullets(lines).first(most)] if lines else blocks

    def _bound_text(self, size: int) -> str:
        if size <= self.lower_bound:
            return "No fewer will do."
        return f"The time ran out. Fewer may do, but not fewer than {self.lower_bound:,}."


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class SensorSets(_Fewest):
    """The minimal sets of unknowns to measure in a structural model, as `place` returns them.

    They are certain: no random coefficient enters.

    Attributes
    ----------
    name
        The model's.
    objective
        "isolable" or "detectable".
    lower_bound
        No set has fewer sensors.
    warnings
        What may make the answer less sure, in words.
    sensor_sets
        The smallest first. A name that stands twice needs two sensors. If the model needs none,
        there is one set, which is empty.
    complete
        Whether there is no other minimal set.

    Examples
    --------
    >>> import leaklocus
    >>> from structural import StructuralModel
    >>> rows = {"inlet": ["x", "f"], "valve": ["x", "y"]}
    >>> leaklocus.place(StructuralModel.from_equations(rows, ["x", "y"], ["f"])).sensor_sets
    [['x'], ['y']]
    """

    sensor_sets: list[list[str]]
    complete: bool

    @property
    def optimal(self) -> bool:
        """Whether it was shown that no set is smaller than the first."""
        return len(self.sensor_sets[0]) <= self.lower_bound

    def _payload(self) -> dict[str, Any]:
        return {
            "model": self.name,
            "sensor_sets": self.sensor_sets,
            "complete": self.complete,
            "optimal": self.optimal,
            **self._verdict_payload(),
        }

    def _table(self) -> Table:
        rows = [[len(names), ", ".join(names)] for names in self.sensor_sets]
        return Table(["sensors", "unknowns to measure"], rows)

    def _summary(self, full: bool) -> list[Block]:
        smallest = len(self.sensor_sets[0])
        if not smallest:
            title = Heading(f"{self.name}: no candidate adds anything")
            return [title, *self._verdict_blocks("fault", full)]
        found = counted(len(self.sensor_sets), "minimal set")
        if not self.complete:
            found = f"at least {found}"
        lines = [", ".join(names) for names in self.sensor_sets]
        return [
            Heading(f"{self.name}: {found} of unknowns to measure"),
            f"The smallest has {counted(smallest, 'sensor')}. {self._bound_text(smallest)}",
            Bullets(lines).first(None if full else _MOST_ON_SCREEN),
            *self._verdict_blocks("fault", full),
        ]


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class FewestSensors(_Fewest, PlacedResult):
    """A smallest set of pressure sensors that does all that the candidates can, by exact rank.

    `place` returns it with `fewest`. Noise plays no part.

    Attributes
    ----------
    name
        The network's.
    objective
        "isolable" or "detectable".
    lower_bound
        No fewer new sensors will do.
    warnings
        What may make the answer less sure, in words.
    pressure, added
        The IDs of all pressure sensors' nodes, and of the new ones.
    error_bound
        The chance, at most, that the candidates can do more, or that `lower_bound` is wrong.

    Examples
    --------
    >>> import leaklocus
    >>> found = leaklocus.place("two-node", fewest=True)
    >>> found.added, found.optimal
    (['n1', 'n2'], True)
    """

    pressure: list[str]
    added: list[str]
    error_bound: float
    _network: Network
    #: The installed flow meters, on which the verdicts rest too.
    _meters: tuple[str, ...] = ()

    @property
    def optimal(self) -> bool:
        """Whether it was shown that no fewer will do."""
        return len(self.added) <= self.lower_bound

    def _payload(self) -> dict[str, Any]:
        return {
            "network": self.name,
            "pressure": self.pressure,
            "added": self.added,
            "optimal": self.optimal,
            "error_bound": self.error_bound,
            **self._verdict_payload(),
        }

    def _places(self) -> Places:
        sensors = Sensors(self.pressure, self._meters)
        return Places(self._network, sensor_features(sensors, self.added))

    def _table(self) -> Table:
        """In the form of a file of sensors."""
        rows = [["pressure", id] for id in self.pressure]
        rows += [["flow", id] for id in self._meters]
        return Table(["kind", "id"], rows)

    def _summary(self, full: bool) -> list[Block]:
        blocks: list[Block] = [
            Heading(f"{self.name}: add {counted(len(self.added), 'pressure sensor')}")
        ]
        if self.pressure:
            blocks.append(sensor_flags("--pressure", self.pressure))
        if self._meters:
            blocks.append(sensor_flags("--flow", self._meters))
        if self.added:
            blocks.append(self._bound_text(len(self.added)))
        blocks.append("This is for perfect readings. Under noise, place by --budget.")
        return [*blocks, *self._verdict_blocks("leak", full)]
