"""What a network is asked to do at one instant."""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from pipework.arrays import Floats
from pipework.model.elements import Pattern, Pump, Reservoir, Valve
from pipework.model.network import Network, Times

States = NDArray[np.int8]


class LinkState(IntEnum):
    """ACTIVE is a valve that follows its setting."""

    CLOSED = 0
    OPEN = 1
    ACTIVE = 2


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """Boundary conditions at `time` seconds, as arrays in the network's order.

    `commands` is what the model and its controls tell each link to do, and is all that the
    simulator reads. `states` is what each link then does in the solution: a check valve may
    shut, or a pressure valve open fully. `settings` holds pump speeds and valve settings.
    """

    time: int
    demands: Floats
    source_heads: Floats
    commands: States
    settings: Floats
    states: States
    warnings: tuple[str, ...] = ()


class Patterns:
    """A network's operating points by its patterns alone, with no control or tank movement."""

    def __init__(self, network: Network) -> None:
        self._network = network
        # Thousands of demands share a few patterns, which are told apart by identity.
        numbers: dict[int, int] = {}
        self._demand_patterns: list[Pattern] = []
        junctions = []
        bases = []
        pattern_numbers = []
        for index, junction in enumerate(network.junctions):
            others = ((demand.base, demand.pattern) for demand in junction.other_demands)
            for base, pattern in ((junction.demand, junction.pattern), *others):
                if id(pattern) not in numbers:
                    numbers[id(pattern)] = len(self._demand_patterns)
                    self._demand_patterns.append(pattern)
                junctions.append(index)
                bases.append(base)
                pattern_numbers.append(numbers[id(pattern)])
        self._junctions = np.array(junctions, np.intp)
        self._bases = np.array(bases, float)
        self._pattern_numbers = np.array(pattern_numbers, np.intp)
        self._heads = np.array([source.head for source in network.sources], float)
        self._head_patterns = [
            (index, source.pattern)
            for index, source in enumerate(network.sources)
            if isinstance(source, Reservoir) and len(source.pattern)
        ]
        self._speed_patterns: list[tuple[int, Pattern]] = []
        self._commands = np.array([not link.closed for link in network.links], np.int8)
        self._settings = np.zeros(len(network.links))
        for index in np.flatnonzero(~network.columns.is_pipe).tolist():
            link = network.links[index]
            if isinstance(link, Pump) and len(link.pattern):
                self._speed_patterns.append((index, link.pattern))
            elif isinstance(link, Pump):
                self._settings[index] = link.speed
                self._commands[index] &= link.speed > 0
            elif isinstance(link, Valve) and not link.fixed and link.kind != "GPV":
                self._settings[index] = link.setting
                self._commands[index] = LinkState.ACTIVE

    def _factors(self, patterns: Iterable[Pattern], time: int) -> list[float]:
        times = self._network.times
        period = (time + times.pattern_start) // (times.pattern_step or Times.pattern_step)
        return [pattern[period % len(pattern)] if len(pattern) else 1.0 for pattern in patterns]

    def _by_category(self, time: int) -> Floats:
        factors = np.array(self._factors(self._demand_patterns, time), float)
        return self._bases * factors.take(self._pattern_numbers)

    def demands(self, time: int) -> Floats:
        demands = np.bincount(self._junctions, self._by_category(time))
        return demands.astype(float, copy=False)

    def total_demand(self, time: int) -> float:
        """The sum of the demands that draw water. Inflows do not count."""
        return float(np.maximum(self._by_category(time), 0).sum())

    def source_heads(self, time: int) -> Floats:
        """Tanks are at their initial levels."""
        heads = self._heads.copy()
        for source, pattern in self._head_patterns:
            heads[source] *= self._factors([pattern], time)[0]
        return heads

    def pump_speeds(self, time: int) -> list[tuple[int, float]]:
        """The place and the speed of each pump that has a pattern."""
        return [(pump, self._factors([pattern], time)[0]) for pump, pattern in self._speed_patterns]

    def at(self, time: int) -> OperatingPoint:
        commands = self._commands.copy()
        settings = self._settings.copy()
        for pump, speed in self.pump_speeds(time):
            settings[pump] = speed
            commands[pump] = speed > 0
        return OperatingPoint(
            time=time,
            demands=self.demands(time),
            source_heads=self.source_heads(time),
            commands=commands,
            settings=settings,
            states=commands.copy(),
        )
