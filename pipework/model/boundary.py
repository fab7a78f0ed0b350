"""What a network is asked to do at one instant."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np
from numpy.typing import NDArray

from pipework.arrays import Floats
from pipework.model.elements import Pattern, Pipe, Pump, Reservoir, Valve
from pipework.model.network import Network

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
    simulator reads. `states` is what each link then does in EPANET's solution: a check valve may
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
        self._demand_patterns: dict[int, tuple[int, Pattern]] = {}
        junctions, bases, patterns = [], [], []
        for index, junction in enumerate(network.junctions):
            others = ((demand.base, demand.pattern) for demand in junction.other_demands)
            for base, pattern in ((junction.demand, junction.pattern), *others):
                fresh = (len(self._demand_patterns), pattern)
                junctions.append(index)
                bases.append(base)
                patterns.append(self._demand_patterns.setdefault(id(pattern), fresh)[0])
        self._junctions, self._patterns = np.array([junctions, patterns], dtype=np.intp)
        self._bases = np.array(bases, dtype=float)
        self._commands = np.array([not link.closed for link in network.links], dtype=np.int8)
        self._machines = [
            (index, link) for index, link in enumerate(network.links) if not isinstance(link, Pipe)
        ]

    def _factor(self, pattern: Pattern, time: int) -> float:
        times = self._network.times
        period = (time + times.pattern_start) // times.pattern_step
        return pattern[period % len(pattern)] if len(pattern) else 1.0

    def at(self, time: int) -> OperatingPoint:
        network = self._network
        factors = np.array([self._factor(p, time) for _, p in self._demand_patterns.values()])
        flows = self._bases * factors[self._patterns]
        demands = np.bincount(self._junctions, flows, len(network.junctions)).astype(float)
        heads = [
            source.head * (self._factor(source.pattern, time) if type(source) is Reservoir else 1)
            for source in network.sources
        ]
        commands, settings = self._commands.copy(), np.zeros(len(network.links))
        for index, link in self._machines:
            if isinstance(link, Pump) and len(link.pattern):
                settings[index] = self._factor(link.pattern, time)
                commands[index] = settings[index] > 0
            elif isinstance(link, Pump):
                settings[index] = link.speed
                commands[index] &= link.speed > 0
            elif isinstance(link, Valve) and not link.fixed and link.kind != "GPV":
                commands[index], settings[index] = LinkState.ACTIVE, link.setting
        return OperatingPoint(time, demands, np.array(heads, float), commands, settings, commands)
