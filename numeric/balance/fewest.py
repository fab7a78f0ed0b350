"""The explanations with the fewest faults, on any meter graph.

A tree takes one pass of dynamic programming. Loops are opened at chords, and branch and bound
decides each chord that an optimum leans on: its meter is either sound or faulty.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import count

from numeric.balance.explanation import Imbalance
from numeric.balance.forest import FAULT, Forest, Link
from numeric.balance.ties import Ties, either
from structural.partition import Partition

# The problem is NP-hard, so a dense mesh full of faults must be able to give up.
MOST_BRANCHES = 400


def fewest_faults(day: Imbalance, cap: int) -> tuple[Ties, bool]:
    """All explanations with the fewest faults, and whether it is proved that none has fewer."""
    if not day.known and not day.upset_zones():
        return Ties(), True
    day = _on_grid(day)
    links = _links(day)
    known = {link: 0 for link in links if link.meters[0] in day.known}
    order = count()
    heap: list[tuple[int, int, Forest, list[Link]]] = []

    def branch(links: list[Link], forced: dict[Link, int]) -> None:
        tree, chords = _open_loops(links, forced)
        forest = Forest(day, tree, forced, chords)
        heapq.heappush(heap, (forest.cost, next(order), forest, links))

    branch(links, known)
    optima: list[Forest] = []
    for _ in range(MOST_BRANCHES):
        if not heap or (optima and heap[0][0] > optima[0].cost):
            return either([forest.ties(cap) for forest in optima], cap), True
        _, _, forest, links = heapq.heappop(heap)
        if chord := forest.used_chord():
            branch([link for link in links if link != chord], dict(forest.forced))
            branch(links, {**forest.forced, chord: FAULT})
        else:
            optima.append(forest)
    if optima:
        return either([forest.ties(cap) for forest in optima], cap, complete=False), True
    tries = (Forest(day, _open_loops(ls, f.forced)[0], f.forced) for _, _, f, ls in heap)
    forest = min(tries, key=lambda forest: forest.cost)
    return replace(forest.ties(cap), complete=False), forest.cost - heap[0][0] < FAULT // 2


def _on_grid(day: Imbalance) -> Imbalance:
    """Flows rounded in their fifteenth digit, so that sums are exact in whatever order."""
    tables = (day.excess, day.tolerance, day.standing)
    total = sum(abs(flow) for table in tables for flow in table.values())
    unit = math.ulp(4 * total)
    excess, tolerance, standing = (
        {zone: round(flow / unit) * unit for zone, flow in table.items()} for table in tables
    )
    tolerance = {zone: max(flow, unit) for zone, flow in tolerance.items()}
    return replace(day, excess=excess, tolerance=tolerance, standing=standing)


def _links(day: Imbalance) -> list[Link]:
    """The links between zones, nearest to trouble first: chords then fall where all is calm."""
    bundles, around = defaultdict(list), defaultdict(list)
    for fault, (tail, head) in day.graph.edges.items():
        if tail is not None and head is not None:
            bundles[min(tail, head), max(tail, head)].append(fault)
            around[tail].append(head)
            around[head].append(tail)
    reached = day.upset_zones()
    steps = dict.fromkeys(reached, 0)
    for zone in reached:
        for other in around[zone]:
            if other not in steps:
                steps[other] = steps[zone] + 1
                reached.append(other)
    links = [
        Link(*ends, tuple([meter for meter in meters if meter in day.known] or meters))
        for ends, meters in bundles.items()
    ]
    return sorted(links, key=lambda link: steps.get(link.one, 0) + steps.get(link.other, 0))


def _open_loops(links: list[Link], forced: Mapping[Link, int]) -> tuple[list[Link], list[Link]]:
    """A spanning forest that holds the forced links, and the chords that could still be of use."""
    joined = Partition[str]()
    for link in forced:
        joined.join(link.one, link.other)
    tree, chords = list(forced), list[Link]()
    for link in [link for link in links if joined[link.one] != joined[link.other]]:
        (tree if joined.join(link.one, link.other) else chords).append(link)
    return tree, chords
