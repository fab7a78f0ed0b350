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
    """What a link does, or is told to do.

    Attributes
    ----------
    CLOSED
        It passes no water.
    OPEN
        It follows its own law. A pump runs, and a valve is fully open.
    ACTIVE
        A valve follows its setting.

    Examples
    --------
    >>> from pipework import LinkState, load_network, operating_point
    >>> LinkState(operating_point(load_network("hanoi")).states[0]).name
    'OPEN'
    """

    CLOSED = 0
    OPEN = 1
    ACTIVE = 2


@dataclass(frozen=True, eq=False)
class OperatingPoint:
    """The boundary conditions at one instant, as arrays in the network's order and in SI units.

    Get one from `operating_point`, and change it with `dataclasses.replace`.

    Parameters
    ----------
    time
        Seconds from the model's start.
    demands
        What each junction asks for, in m³/s. Emitters and leakage come on top.
    source_heads
        The head of each of the network's `sources`, in m.
    commands
        A `LinkState` for each link: what the model and its controls tell it to do. The simulator
        reads these, and not `states`.
    settings
        For each link: a pump's relative speed, a valve's setting in the unit that `Valve` gives, or
        else zero.
    states
        A `LinkState` for each link: what it then does in the solution. A check valve may shut, or a
        pressure valve open fully.
    warnings
        What went wrong in running the model up to this time.

    Examples
    --------
    >>> from pipework import load_network, operating_point
    >>> point = operating_point(load_network("two-node"), time=6 * 3600)
    >>> point.demands.round(4).tolist(), point.source_heads.tolist()
    ([0.018, 0.0078], [15.0, 15.0])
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
