"""The explanations with the fewest faults, on any meter graph.

A tree takes one pass of dynamic programming. Loops are opened at chords, and branch and bound
decides each chord that an optimum uses: its meters are either right or faulty.
"""

import heapq
import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from itertools import count
from typing import NamedTuple

from numeric.balance.backtracking import optimal_ties, used_chord
from numeric.balance.explanation import Imbalance
from numeric.balance.forest import FAULT_COST, Forest, Link
from numeric.balance.ties import Ties, either
from structural.partition import Partition

# The problem is NP-hard, so a dense mesh full of faults must be able to give up. The limit is a
# judgement, which weighs the time for a day against the days that are left unproved.
MOST_BRANCHES = 400


class _Branch(NamedTuple):
    """The `links` that may still be faulty, solved with their loops open. Cheapest sorts first."""

    lower_bound: int
    serial_number: int
    forest: Forest
    links: list[Link]


def fewest_faults(day: Imbalance, cap: int) -> tuple[Ties, bool]:
    """All explanations with the fewest faults, and whether it is proved that none has fewer.

    At most `cap` of them are listed. Raises ToleranceTooFine.
    """
    if not day.known and not day.unbalanced_zones():
        return Ties(), True
    day = _rounded_for_exact_sums(day)
    serial_numbers = count()
    heap: list[_Branch] = []

    def add_branch(links: list[Link], forced: Mapping[Link, int]) -> None:
        tree, chords = _open_loops(links, forced)
        forest = Forest(day, tree, forced, chords)
        heapq.heappush(heap, _Branch(forest.cost, next(serial_numbers), forest, links))

    links = _links(day)
    add_branch(links, forced={link: 0 for link in links if link.meters[0] in day.known})
    optima: list[Forest] = []
    is_complete = False
    for _ in range(MOST_BRANCHES):
        if not heap or (optima and heap[0].lower_bound > optima[0].cost):
            is_complete = True
            break
        branch = heapq.heappop(heap)
        if chord := used_chord(branch.forest):
            add_branch([link for link in branch.links if link != chord], branch.forest.forced)
            add_branch(branch.links, {**branch.forest.forced, chord: FAULT_COST})
        else:
            optima.append(branch.forest)
    if not optima:
        return _best_without_chords(day, heap, cap)
    choices = [optimal_ties(forest, cap) for forest in optima]
    return either(choices, cap, complete=is_complete), True


def _best_without_chords(day: Imbalance, heap: list[_Branch], cap: int) -> tuple[Ties, bool]:
    """When the search gives up: the best open branch, with the meters of its chords all right."""

    def without_chords(branch: _Branch) -> Forest:
        tree, _ = _open_loops(branch.links, branch.forest.forced)
        return Forest(day, tree, branch.forest.forced)

    best = min(map(without_chords, heap), key=lambda forest: forest.cost)
    meets_lower_bound = best.cost - heap[0].lower_bound < FAULT_COST // 2
    return replace(optimal_ties(best, cap), complete=False), meets_lower_bound


def _rounded_for_exact_sums(day: Imbalance) -> Imbalance:
    """Flows rounded in their fifteenth digit, so that sums are exact in whatever order."""
    all_flows = [*day.excess.values(), *day.tolerance.values(), *day.existing_leaks.values()]
    # Multiples of this are exact up to well beyond the sum of all the flows.
    resolution = math.ulp(4 * sum(map(abs, all_flows)))

    def rounded(flows: Mapping[str, float]) -> dict[str, float]:
        return {zone: round(flow / resolution) * resolution for zone, flow in flows.items()}

    return replace(
        day,
        excess=rounded(day.excess),
        tolerance={zone: max(flow, resolution) for zone, flow in rounded(day.tolerance).items()},
        existing_leaks=rounded(day.existing_leaks),
    )


def _links(day: Imbalance) -> list[Link]:
    """The links between zones, nearest to an imbalance first.

    Chords are the last links of their loops, so they then fall where no fault is needed.
    """
    meters_between = defaultdict(list)
    neighbours = defaultdict(list)
    for fault, (tail, head) in day.graph.edges.items():
        if tail is not None and head is not None:
            meters_between[min(tail, head), max(tail, head)].append(fault)
            neighbours[tail].append(head)
            neighbours[head].append(tail)
    links = []
    for (one, other), meters in meters_between.items():
        known_faulty = [meter for meter in meters if meter in day.known]
        links.append(Link(one, other, tuple(known_faulty or meters)))
    hops = _hops_from(day.unbalanced_zones(), neighbours)
    return sorted(links, key=lambda link: hops.get(link.one, 0) + hops.get(link.other, 0))


def _hops_from(zones: list[str], neighbours: Mapping[str, list[str]]) -> dict[str, int]:
    """How many links lie between each zone and the nearest of these."""
    hops = dict.fromkeys(zones, 0)
    queue = list(zones)
    for zone in queue:
        for neighbour in neighbours.get(zone, ()):
            if neighbour not in hops:
                hops[neighbour] = hops[zone] + 1
                queue.append(neighbour)
    return hops


def _open_loops(links: list[Link], forced: Mapping[Link, int]) -> tuple[list[Link], list[Link]]:
    """A spanning forest that holds the forced links, and the chords that could still be of use."""
    connected = Partition[str]()
    for link in forced:
        connected.join(link.one, link.other)
    # A further fault between zones that forced links already join would explain nothing more.
    useful = [link for link in links if connected[link.one] != connected[link.other]]
    tree = list(forced)
    chords = []
    for link in useful:
        if connected.join(link.one, link.other):
            tree.append(link)
        else:
            chords.append(link)
    return tree, chords
