"""The water that tanks hold, and how it changes under steady inflows."""

import math
from collections.abc import Sequence

import numpy as np

from numeric.hydraulics.friction import CFS
from pipework import Network, Tank
from pipework.model.volume_curves import spanning_curve

#: In m³/s. EPANET takes a tank with a smaller inflow to be at rest.
LEAST_INFLOW = 1e-6 * CFS


class Storage:
    """One tank's volume as a function of its head. `source` is its place among the sources."""

    def __init__(self, tank: Tank, source: int) -> None:
        self.tank = tank
        self.source = source
        self._area = math.pi / 4 * tank.diameter**2
        self._levels, self._volumes = np.reshape(spanning_curve(tank), (-1, 2)).T
        self.lowest_head = tank.elevation + tank.min_level
        self.highest_head = tank.elevation + tank.max_level
        self.empty = self.volume_at(self.lowest_head)
        self.full = self.volume_at(self.highest_head)
        self.first = self.within_limits(self.volume_at(tank.head))

    def volume_at(self, head: float) -> float:
        level = head - self.tank.elevation
        if not len(self._levels):
            return self._area * level
        return float(np.interp(level, self._levels, self._volumes))

    def head_at(self, volume: float) -> float:
        if volume >= self.full:
            return self.highest_head
        if volume <= self.empty:
            return self.lowest_head
        if volume == self.first:  # exactly, and on a flat stretch of the curve too
            return self.tank.head
        if not len(self._levels):
            return self.tank.elevation + volume / self._area
        return self.tank.elevation + float(np.interp(volume, self._volumes, self._levels))

    def within_limits(self, volume: float) -> float:
        return min(max(volume, self.empty), self.full)

    def volume_after(self, volume: float, inflow: float, seconds: int) -> float:
        """Time is in whole seconds, so a tank within a second of its limit has reached it."""
        volume += inflow * seconds
        if inflow > 0 and volume + inflow >= self.full:
            return self.full
        if inflow < 0 and volume + inflow <= self.empty:
            return self.empty
        return volume

    def is_negligible_beside(self, inflow: float) -> bool:
        """Whether this flow would fill it from empty within a second."""
        return self.full - self.empty <= abs(inflow)

    def seconds_to_limit(self, volume: float, inflow: float) -> float:
        """How soon it fills or empties. Infinite if it is at rest, or overflows already."""
        if inflow > 0 and volume < self.full:
            return (self.full - volume) / inflow
        if inflow < 0 and volume > self.empty:
            return (self.empty - volume) / inflow
        return math.inf


def storages(network: Network) -> list[Storage]:
    return [
        Storage(source, place)
        for place, source in enumerate(network.sources)
        if isinstance(source, Tank)
    ]


def tank_inflows(tanks: Sequence[Storage], source_inflows: Sequence[float]) -> list[float]:
    inflows = (source_inflows[tank.source] for tank in tanks)
    return [inflow if abs(inflow) > LEAST_INFLOW else 0.0 for inflow in inflows]
