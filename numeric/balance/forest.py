"""The fewest faults on a forest of zones, by dynamic programming.

Faulty meters link zones into groups, and a group is explained when the flow that it leaves
unexplained can be zero. From the leaves up, each zone gets the least cost of every flow that its
group could leave. From the top down, those tables then give every optimum with no dead end.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import NamedTuple

from numeric.balance.explanation import Imbalance, size_faults
from numeric.balance.steps import NOTHING, Step, Steps, added, reaches_zero, simplified
from numeric.balance.ties import Ties, either, together
from structural.meter_graph import Fault

FAULT = 2**21
# A shade under half, so that an optimum uses the end of a chord whenever one could.
CHORD_END = FAULT // 2 - 1
# The ways to form one group can be exponentially many. So many are tried, or the cap if larger.
_GROUPS_TRIED = 100


class Link(NamedTuple):
    """The meters between two zones. At most one of them is needed in an explanation."""

    one: str
    other: str
    meters: tuple[Fault, ...]


class _Group(NamedTuple):
    """A group's faults and ends of chords, and the zones below it that start their own groups."""

    faults: tuple[Fault, ...]
    chords: tuple[Link, ...]
    below: tuple[str, ...]


class _Waiting(NamedTuple):
    """A zone with children yet to decide. `table` is the sum of its table and all `under` it."""

    zone: str
    children: int
    table: Steps
    under: "_Waiting | None"


class Forest:
    """Solves a day on the `links`, which hold no cycle. `forced` ones are faulty, at their cost.

    Each end of a chord may take up any flow at half the cost of a fault, which makes `cost` a
    lower bound for the graph with its chords.
    """

    def __init__(
        self,
        day: Imbalance,
        links: Sequence[Link],
        forced: Mapping[Link, int],
        chords: Sequence[Link] = (),
    ) -> None:
        self.day, self.forced = day, forced
        self._options = {zone: _own_options(day, zone) for zone in day.graph.zones}
        for chord in chords:
            for zone in (chord.one, chord.other):
                end = ((CHORD_END, -math.inf, math.inf), _Group((), (chord,), ()))
                self._options[zone].append(end)
        self._roots, self._children, depths = _rooted(day, links)
        self._tables: dict[str, list[Steps]] = {}
        self._alone: dict[str, int] = {}
        for zone in reversed(depths):
            # Faults on every meter up to the inlet explain any flow, so nothing dearer is of use.
            slack = FAULT * (depths[zone] + 1)
            tables = [simplified(step for step, _ in self._options[zone])]
            for child, link in self._children[zone]:
                tables.append(added(tables[-1], self._offers(child, link), slack))
            self._tables[zone] = tables
            if costs := [cost for cost, low, high in tables[-1] if low <= 0 <= high]:
                self._alone[zone] = costs[0]
        self.cost = sum(self._alone[root] for root in self._roots)

    def _offers(self, child: str, link: Link) -> Steps:
        price = self.forced.get(link, FAULT)
        offers = [(cost + price, low, high) for cost, low, high in self._tables[child][-1]]
        if child not in self._alone or link in self.forced:
            return offers
        return [(self._alone[child], 0.0, 0.0), *offers]

    def used_chord(self) -> Link | None:
        """A chord that some optimum leans on. If there is none, `cost` is exact."""
        waiting = list(self._roots)
        while waiting:
            if self._alone[zone := waiting.pop()] % FAULT:
                group = next(self._groups(zone))
                if group.chords:
                    return group.chords[0]
                waiting += group.below
        return None

    def ties(self, cap: int) -> Ties:
        """All the optima."""
        most = max(cap, _GROUPS_TRIED)
        groups: dict[str, list[_Group]] = {}
        waiting = list(self._roots)
        while waiting:
            zone = waiting.pop()
            if zone not in groups and (self._alone[zone] or self.day.known):
                groups[zone] = list(islice(self._groups(zone), most + 1))
                waiting += [child for group in groups[zone] for child in group.below]
        ties: dict[str, Ties] = {}
        for zone in filter(groups.__contains__, self._tables):
            choices = []
            for faults, _, below in groups[zone][:most]:
                parts = [ties[child] for child in below if child in ties]
                if faults:
                    parts.append(Ties.of(size_faults(self.day, faults)[0]))
                choices.append(parts[0] if len(parts) == 1 else together(parts, cap))
            ties[zone] = either(choices, cap, complete=len(groups[zone]) <= most)
        return together([ties[root] for root in self._roots if root in ties], cap)

    def _groups(self, top: str) -> Iterator[_Group]:
        """The groups that `top` can head in an optimum of its subtree."""
        stack: list[tuple[str, int, _Waiting | None, float, float, int, _Group]]
        stack = [
            (top, len(self._children[top]), None, 0.0, 0.0, self._alone[top], _Group((), (), ()))
        ]
        while stack:
            zone, left, under, low, high, budget, group = stack.pop()
            rest = under.table if under else NOTHING
            if not reaches_zero(self._tables[zone][left], rest, low, high, budget):
                continue
            faults, chords, below = group
            if left:
                child, link = self._children[zone][left - 1]
                spare = budget - self.forced.get(link, FAULT)
                if spare >= self._tables[child][-1][0][0]:
                    table = added(self._tables[zone][left - 1], rest, spare)
                    parent = _Waiting(zone, left - 1, table, under)
                    for meter in link.meters:
                        grown = _Group((*faults, meter), chords, below)
                        count = len(self._children[child])
                        stack.append((child, count, parent, low, high, spare, grown))
                if child in self._alone and link not in self.forced:
                    spare, grown = (
                        budget - self._alone[child],
                        _Group(faults, chords, (*below, child)),
                    )
                    stack.append((zone, left - 1, under, low, high, spare, grown))
                continue
            for (cost, a, b), own in self._options[zone]:
                grown = _Group(faults + own.faults, chords + own.chords, below)
                if under:
                    state = (low + a, high + b, budget - cost, grown)
                    stack.append((under.zone, under.children, under.under, *state))
                elif cost <= budget and low + a <= 0 <= high + b:
                    yield grown


def _own_options(day: Imbalance, zone: str) -> list[tuple[Step, _Group]]:
    """What a zone can leave unexplained with its known faults to the outside, and one more."""
    excess, tolerance = day.excess[zone], day.tolerance[zone]
    outer = [fault for fault in day.graph.incident[zone] if None in day.graph.edges[fault]]
    known = tuple(fault for fault in outer if fault in day.known)
    options = []
    for faults in [known, *((*known, fault) for fault in outer if fault not in known)]:
        low, high = excess - tolerance, excess + tolerance
        for fault in faults:
            low = -math.inf
            high += day.standing.get(zone, 0.0) if fault.kind == "leak" else math.inf
        options.append(((FAULT * (len(faults) - len(known)), low, high), _Group(faults, (), ())))
    return options


def _rooted(
    day: Imbalance, links: Sequence[Link]
) -> tuple[list[str], dict[str, list[tuple[str, Link]]], dict[str, int]]:
    """Roots that have a meter to the outside, each zone's children, and depths, top first."""
    around = defaultdict(list)
    for link in links:
        around[link.one].append((link.other, link))
        around[link.other].append((link.one, link))
    roots, children, depths = [], {}, dict[str, int]()
    for meter in day.graph.meters:
        if (
            None in (meter.start, meter.end)
            and (root := str(meter.start or meter.end)) not in depths
        ):
            roots.append(root)
            depths[root], tree = 0, [root]
            for zone in tree:
                children[zone] = [pair for pair in around[zone] if pair[0] not in depths]
                for child, _ in children[zone]:
                    depths[child] = depths[zone] + 1
                    tree.append(child)
    return roots, children, depths
