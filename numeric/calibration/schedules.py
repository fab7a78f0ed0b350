"""Users with a pattern of their own, such as a factory: they do not follow the general demand."""

from collections import Counter
from dataclasses import replace

import numpy as np

from pipework import Demand, Junction, Network
from pipework.arrays import Floats
from pipework.model.boundary import Patterns


def own_schedules(network: Network) -> set[int]:
    """The identities of the patterns that one demand alone has, unless most demands have such."""
    patterns = [
        demand.pattern
        for junction in network.junctions
        for demand in demands_of(junction)
        if demand.base > 0
    ]
    users = Counter(map(id, patterns))
    own = {id(pattern) for pattern in patterns if len(pattern) and users[id(pattern)] == 1}
    return own if len(own) < len(patterns) / 2 else set()


def demands_of(junction: Junction) -> tuple[Demand, ...]:
    return (Demand(junction.demand, junction.pattern), *junction.other_demands)


class Schedules:
    """The part of each junction's demand that is such users'."""

    def __init__(self, network: Network) -> None:
        self._count = len(network.junctions)
        own = own_schedules(network)

        def scheduled(junction: Junction) -> Junction:
            kept = [each for each in demands_of(junction) if id(each.pattern) in own]
            return replace(junction, demand=0.0, pattern=(), other_demands=tuple(kept))

        self._patterns = None
        if own:
            nodes = [*map(scheduled, network.junctions), *network.sources]
            self._patterns = Patterns(replace(network, nodes=nodes))

    def demands(self, time: int) -> Floats:
        return self._patterns.demands(time) if self._patterns else np.zeros(self._count)
