"""The least number of faults on a forest of zones, by dynamic programming.

Faulty meters link zones into groups, and a group is explained when the flow that it leaves
unexplained can be zero. From the leaves up, each zone gets a table of the least cost of every
flow that its group could leave. `backtracking` reads the optima from those tables.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from numeric.balance.explanation import Imbalance
from numeric.balance.steps import Step, Steps, added, simplified
from structural.meter_graph import Fault, MeterGraph

# Costs are whole numbers, so that ties are exact. A fault's is so large that the discounts on the
# ends of chords add up to half a fault only with a million of them.
FAULT_COST = 2**21
# A shade under half, so that an optimum uses the end of a chord whenever one could.
_CHORD_END_COST = FAULT_COST // 2 - 1


class Link(NamedTuple):
    """The meters between two zones. At most one of them is needed in an explanation."""

    one: str
    other: str
    meters: tuple[Fault, ...]


class Option(NamedTuple):
    """What one zone can leave unexplained, and at what cost, with these faults or chords."""

    step: Step
    faults: tuple[Fault, ...] = ()
    chords: tuple[Link, ...] = ()


class Forest:
    """Solves a day on the `links`, which hold no cycle. `forced` ones are faulty, at their cost.

    Each end of a chord may take up any flow at half the cost of a fault, which makes `cost` a
    lower bound for the graph with its chords.

    `tables[zone][k]` covers the zone and the subtrees of its first k children, and has children
    before their parents. `balanced_cost[zone]` is the least cost at which the zone's subtree
    passes nothing up; a subtree that cannot do so has no entry.
    """

    def __init__(
        self,
        day: Imbalance,
        links: Sequence[Link],
        forced: Mapping[Link, int],
        chords: Sequence[Link] = (),
    ) -> None:
        self.day = day
        self.forced = forced
        self.options = {zone: _own_options(day, zone) for zone in day.graph.zones}
        for chord in chords:
            chord_end = Option((_CHORD_END_COST, -math.inf, math.inf), chords=(chord,))
            self.options[chord.one].append(chord_end)
            self.options[chord.other].append(chord_end)
        self.roots, self.children, depths = _rooted(day.graph, links)
        self.tables: dict[str, list[Steps]] = {}
        self.balanced_cost: dict[str, int] = {}
        for zone in reversed(depths):
            self._tabulate(zone, depths[zone])
        self.cost = sum(self.balanced_cost[root] for root in self.roots)

    def link_cost(self, link: Link) -> int:
        """What it costs to take one of the link's meters as faulty."""
        return self.forced.get(link, FAULT_COST)

    def can_cut(self, child: str, link: Link) -> bool:
        """Whether the meters between a child and its parent can all be right."""
        return child in self.balanced_cost and link not in self.forced

    def _tabulate(self, zone: str, depth: int) -> None:
        # Faults on every meter up to the inlet explain any flow, so nothing dearer is of use.
        slack = FAULT_COST * (depth + 1)
        tables = [simplified(option.step for option in self.options[zone])]
        for child, link in self.children[zone]:
            tables.append(added(tables[-1], self._passed_up(child, link), slack))
        self.tables[zone] = tables
        for cost, low, high in tables[-1]:
            if low <= 0 <= high:
                self.balanced_cost[zone] = cost
                break

    def _passed_up(self, child: str, link: Link) -> Steps:
        """The flows that a subtree can leave to its parent: none, or any by a faulty meter."""
        link_cost = self.link_cost(link)
        steps = [(cost + link_cost, low, high) for cost, low, high in self.tables[child][-1]]
        if self.can_cut(child, link):
            return [(self.balanced_cost[child], 0.0, 0.0), *steps]
        return steps


def _own_options(day: Imbalance, zone: str) -> list[Option]:
    """What a zone can leave unexplained with its known faults to the outside, and one more."""
    to_outside = [fault for fault in day.graph.incident[zone] if None in day.graph.edges[fault]]
    known = tuple(fault for fault in to_outside if fault in day.known)
    options = [_option(day, zone, known, cost=0)]
    for fault in to_outside:
        if fault not in known:
            options.append(_option(day, zone, (*known, fault), FAULT_COST))
    return options


def _option(day: Imbalance, zone: str, faults: tuple[Fault, ...], cost: int) -> Option:
    low = day.excess[zone] - day.tolerance[zone]
    high = day.excess[zone] + day.tolerance[zone]
    for fault in faults:
        # Any fault can take up an excess. A leak takes up a deficit only by being repaired.
        low = -math.inf
        high += day.existing_leaks.get(zone, 0.0) if fault.kind == "leak" else math.inf
    return Option((cost, low, high), faults)


def _rooted(
    graph: MeterGraph, links: Sequence[Link]
) -> tuple[list[str], dict[str, list[tuple[str, Link]]], dict[str, int]]:
    """Roots that have a meter to the outside, each zone's children, and depths, top first."""
    neighbours = defaultdict(list)
    for link in links:
        neighbours[link.one].append((link.other, link))
        neighbours[link.other].append((link.one, link))
    roots = []
    children = {}
    depths: dict[str, int] = {}
    for meter in graph.meters:
        if meter.start is not None and meter.end is not None:
            continue
        root = str(meter.start or meter.end)
        if root in depths:
            continue
        roots.append(root)
        depths[root] = 0
        queue = [root]
        for zone in queue:
            children[zone] = [(far, link) for far, link in neighbours[zone] if far not in depths]
            for child, _ in children[zone]:
                depths[child] = depths[zone] + 1
                queue.append(child)
    return roots, children, depths
