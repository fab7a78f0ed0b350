"""One day's balances, and the sizes that a set of faults needs to explain them."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field
from operator import add
from typing import NamedTuple

from structural.meter_graph import Fault, MeterGraph

Sizes = dict[Fault, float]


@dataclass(frozen=True)
class Imbalance:
    """Each zone's use beyond its reference, and how much of that may be left unexplained.

    `known` faults are in every explanation, and must be identifiable. A leak's size is at least
    zero, or as far below zero as `standing` says: a leak already allowed for can be mended.
    """

    graph: MeterGraph
    excess: Mapping[str, float]
    tolerance: Mapping[str, float]
    known: tuple[Fault, ...] = ()
    standing: Mapping[str, float] = field(default_factory=dict)

    def upset_zones(self) -> list[str]:
        return [zone for zone in self.graph.zones if abs(self.excess[zone]) > self.tolerance[zone]]


class Explanation(NamedTuple):
    """Faults with their sizes, in parts that many explanations share. Lower ranks come first.

    `misfit` is the sum of squares left unexplained, in tolerances, less a constant of the day.
    `total` is the sum of the faults' absolute sizes.
    """

    misfit: float
    meter_faults: int
    total: float
    parts: tuple[Sizes, ...]

    @classmethod
    def of(cls, sizes: Sizes, misfit: float = 0.0) -> "Explanation":
        meter_faults = sum(fault.kind == "meter" for fault in sizes)
        return cls(misfit, meter_faults, math.fsum(map(abs, sizes.values())), (sizes,))

    def beside(self, other: "Explanation") -> "Explanation":
        return Explanation(*map(add, self, other))

    @property
    def rank(self) -> tuple[float, int, float]:
        return round(self.misfit, 9), self.meter_faults, self.total

    @property
    def sizes(self) -> Sizes:
        return {fault: size for part in self.parts for fault, size in part.items()}


def size_faults(day: Imbalance, faults: Collection[Fault]) -> tuple[Explanation, bool]:
    """The faults' sizes, and whether they bring every zone that they touch within tolerance.

    This is least squares with weights 1 / tolerance, which fits whenever any sizes do: zones
    linked by faulty meters share what is left over in proportion to their tolerances.
    """
    links, outer = defaultdict(list), defaultdict(list)
    for fault in faults:
        tail, head = day.graph.edges[fault]
        if tail is None or head is None:
            outer[str(tail or head)].append(fault)
        else:
            links[tail].append((fault, head))
            links[head].append((fault, tail))
    sizes = dict.fromkeys(faults, 0.0)
    misfit, fits = 0.0, True
    came_by: dict[str, tuple[Fault, str] | None] = {}
    for root in [*links, *outer]:
        if root in came_by:
            continue
        came_by[root], group = None, [root]
        for zone in group:
            for fault, other in links.get(zone, ()):
                if other not in came_by:
                    came_by[other] = (fault, zone)
                    group.append(other)
        left = {zone: day.excess[zone] for zone in group}
        rest = _drain(day, left, [(f, z) for z in group for f in outer.get(z, ())], sizes)
        share = rest / math.fsum(day.tolerance[zone] for zone in group)
        fits &= abs(share) <= 1
        for zone in reversed(group):
            misfit += share**2 - min(abs(day.excess[zone]) / day.tolerance[zone], 1) ** 2
            if step := came_by[zone]:
                flow = left[zone] - share * day.tolerance[zone]
                sizes[step[0]] = flow if day.graph.edges[step[0]][1] == zone else -flow
                left[step[1]] += flow
    return Explanation.of(sizes, misfit), fits


def explain(day: Imbalance, faults: Collection[Fault]) -> Explanation | None:
    """The faults with their sizes, if they explain the whole day."""
    touched = {zone for fault in faults for zone in day.graph.edges[fault]}
    if not touched.issuperset(day.upset_zones()):
        return None
    explanation, fits = size_faults(day, faults)
    return explanation if fits else None


def _drain(
    day: Imbalance, left: dict[str, float], outer: Iterable[tuple[Fault, str]], sizes: Sizes
) -> float:
    """Put a group's total excess on its faults to the outside, and return what they cannot take."""
    rest = math.fsum(left.values())
    for fault, zone in sorted(outer, key=lambda pair: (pair[0].kind == "leak", -left[pair[1]])):
        flow = max(rest, -day.standing.get(zone, 0.0)) if fault.kind == "leak" else rest
        sizes[fault] = (flow if day.graph.edges[fault][1] == zone else -flow) + 0.0
        left[zone] -= flow
        rest -= flow
    return rest
