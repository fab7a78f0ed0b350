"""One day's balances, and the sizes that a set of faults needs to explain them."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from structural.meter_graph import Fault, MeterGraph

Sizes = dict[Fault, float]
# A faulty meter, and the zone on its far side.
_Crossing = tuple[Fault, str]

# Misfits that differ only by rounding must tie, so that the next criterion decides.
_MISFIT_DECIMALS = 9


@dataclass(frozen=True)
class Imbalance:
    """Each zone's use beyond its reference, and how much of that may be left unexplained.

    `known` faults are in every explanation, and must be identifiable. `existing_leaks` are
    already taken out of the excess. Their repair is a negative leak, down to minus their size;
    no other leak is below zero.
    """

    graph: MeterGraph
    excess: Mapping[str, float]
    tolerance: Mapping[str, float]
    known: tuple[Fault, ...] = ()
    existing_leaks: Mapping[str, float] = field(default_factory=dict)

    def unbalanced_zones(self) -> list[str]:
        """The zones whose excess is beyond their tolerance."""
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
        """The explanation with these faults as its one part."""
        meter_faults = sum(fault.kind == "meter" for fault in sizes)
        total = math.fsum(map(abs, sizes.values()))
        return cls(misfit, meter_faults, total, (sizes,))

    def beside(self, other: "Explanation") -> "Explanation":
        """Both at once. They must have no zone in common."""
        return Explanation(
            self.misfit + other.misfit,
            self.meter_faults + other.meter_faults,
            self.total + other.total,
            self.parts + other.parts,
        )

    @property
    def rank(self) -> tuple[float, int, float]:
        return round(self.misfit, _MISFIT_DECIMALS), self.meter_faults, self.total

    @property
    def sizes(self) -> Sizes:
        return {fault: size for part in self.parts for fault, size in part.items()}


class Fit(NamedTuple):
    """Faults with their sizes, and whether every zone that they touch is then in balance."""

    explanation: Explanation
    is_within_tolerance: bool


def explains(day: Imbalance, faults: Collection[Fault]) -> bool:
    """Whether some sizes of these faults bring every zone within its tolerance."""
    touched = {zone for fault in faults for zone in day.graph.edges[fault]}
    if not touched.issuperset(day.unbalanced_zones()):
        return False
    return size_faults(day, faults).is_within_tolerance


def size_faults(day: Imbalance, faults: Collection[Fault]) -> Fit:
    """Size the faults by least squares with weights 1 / tolerance.

    That fits whenever any sizes do: zones linked by faulty meters share what is left over in
    proportion to their tolerances.
    """
    crossings, to_outside = _by_zone(day.graph, faults)
    sizes = dict.fromkeys(faults, 0.0)
    misfit = 0.0
    is_within_tolerance = True
    for group in _linked_groups([*crossings, *to_outside], crossings):
        unexplained = {zone: day.excess[zone] for zone in group}
        outlets = [(fault, zone) for zone in group for fault in to_outside.get(zone, ())]
        left_over = _size_outlets(day, outlets, unexplained, sizes)
        share = left_over / math.fsum(day.tolerance[zone] for zone in group)
        is_within_tolerance &= abs(share) <= 1
        # From the leaves up, each zone keeps its share and passes the rest through its meter.
        for zone, way_up in reversed(group.items()):
            misfit_if_untouched = min(abs(day.excess[zone]) / day.tolerance[zone], 1) ** 2
            misfit += share**2 - misfit_if_untouched
            if way_up:
                meter, parent = way_up
                flow = unexplained[zone] - share * day.tolerance[zone]
                sizes[meter] = _size_for(day.graph, meter, zone, flow)
                unexplained[parent] += flow
    return Fit(Explanation.of(sizes, misfit), is_within_tolerance)


def _by_zone(
    graph: MeterGraph, faults: Iterable[Fault]
) -> tuple[dict[str, list[_Crossing]], dict[str, list[Fault]]]:
    """Each zone's faults that lead to another zone, and those that lead to the outside."""
    crossings = defaultdict(list)
    to_outside = defaultdict(list)
    for fault in faults:
        tail, head = graph.edges[fault]
        if tail is None or head is None:
            to_outside[str(tail or head)].append(fault)
        else:
            crossings[tail].append((fault, head))
            crossings[head].append((fault, tail))
    return crossings, to_outside


def _linked_groups(
    zones: Iterable[str], crossings: Mapping[str, list[_Crossing]]
) -> Iterator[dict[str, _Crossing | None]]:
    """The zones that faulty meters link, breadth first, each with its way up to the first."""
    visited: set[str] = set()
    for root in zones:
        if root in visited:
            continue
        group: dict[str, _Crossing | None] = {root: None}
        queue = [root]
        for zone in queue:
            for meter, neighbour in crossings.get(zone, ()):
                if neighbour not in group:
                    group[neighbour] = (meter, zone)
                    queue.append(neighbour)
        visited.update(group)
        yield group


def _size_outlets(
    day: Imbalance, outlets: list[tuple[Fault, str]], unexplained: dict[str, float], sizes: Sizes
) -> float:
    """Put a group's total excess on its faults to the outside, and return what they cannot take.

    Updates `unexplained` and `sizes`.
    """

    def meters_then_largest_excess(outlet: tuple[Fault, str]) -> tuple[bool, float]:
        fault, zone = outlet
        return fault.kind == "leak", -unexplained[zone]

    left_over = math.fsum(unexplained.values())
    for fault, zone in sorted(outlets, key=meters_then_largest_excess):
        flow = left_over
        if fault.kind == "leak":
            flow = max(flow, -day.existing_leaks.get(zone, 0.0))
        sizes[fault] = _size_for(day.graph, fault, zone, flow) + 0.0  # never -0.0
        unexplained[zone] -= flow
        left_over -= flow
    return left_over


def _size_for(graph: MeterGraph, fault: Fault, zone: str, excess: float) -> float:
    """The size at which a fault accounts for this much of the excess of a zone at its end."""
    _, head = graph.edges[fault]
    return excess if head == zone else -excess
