"""Every optimum of a forest, read from its tables from the top down with no dead end."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

from numeric.balance.explanation import size_faults
from numeric.balance.forest import FAULT_COST, Forest, Link
from numeric.balance.steps import ZERO_FLOW, Steps, added, least_cost, reaches_zero
from numeric.balance.ties import Ties, either, together
from structural.meter_graph import Fault

# The ways to form one group can be exponentially many. So many are tried, or the cap if larger:
# a judgement, which weighs time against the days whose ties are reported as incomplete.
_GROUPS_TRIED = 100


class _Group(NamedTuple):
    """A group's faults and ends of chords, and the zones below it that head their own groups."""

    faults: tuple[Fault, ...] = ()
    chords: tuple[Link, ...] = ()
    heads_below: tuple[str, ...] = ()


class _Position(NamedTuple):
    """Where the walk through a group stands: at a zone with so many children yet to decide.

    It goes on at `parent` once this zone is done. `table_above` covers all that is undecided there
    and further up.
    """

    zone: str
    children_left: int
    parent: "_Position | None" = None
    table_above: Steps = ZERO_FLOW


class _PartialGroup(NamedTuple):
    """A group being built. Its finished zones leave a flow between `low` and `high`.

    `budget` is the cost that remains for the rest.
    """

    position: _Position
    group: _Group
    budget: int
    low: float = 0.0
    high: float = 0.0


def used_chord(forest: Forest) -> Link | None:
    """A chord that some optimum uses. If there is none, the forest's cost is exact."""
    waiting = list(forest.roots)
    while waiting:
        zone = waiting.pop()
        # Only the end of a chord makes a cost that is no whole number of faults.
        if forest.balanced_cost[zone] % FAULT_COST:
            group = next(_optimal_groups(forest, zone))
            if group.chords:
                return group.chords[0]
            waiting += group.heads_below
    return None


def optimal_ties(forest: Forest, cap: int) -> Ties:
    """All the optima, with at most `cap` of them listed."""
    most = max(cap, _GROUPS_TRIED)
    groups = _groups_by_head(forest, most + 1)  # one more shows whether `most` were all
    ties: dict[str, Ties] = {}
    for zone in forest.tables:  # children before their parents
        if zone not in groups:
            continue
        choices = []
        for group in groups[zone][:most]:
            parts = [ties[head] for head in group.heads_below if head in ties]
            if group.faults:
                parts.append(Ties.of(size_faults(forest.day, group.faults).explanation))
            choices.append(parts[0] if len(parts) == 1 else together(parts, cap))
        ties[zone] = either(choices, cap, complete=len(groups[zone]) <= most)
    return together([ties[root] for root in forest.roots if root in ties], cap)


def _groups_by_head(forest: Forest, most: int) -> dict[str, list[_Group]]:
    """The groups that each zone heads in some optimum. Subtrees with no fault are passed over."""
    groups: dict[str, list[_Group]] = {}
    waiting = list(forest.roots)
    while waiting:
        zone = waiting.pop()
        # Known faults cost nothing, so with them a free subtree may still hold one.
        may_hold_faults = forest.balanced_cost[zone] or forest.day.known
        if may_hold_faults and zone not in groups:
            groups[zone] = list(islice(_optimal_groups(forest, zone), most))
            for group in groups[zone]:
                waiting += group.heads_below
    return groups


def _optimal_groups(forest: Forest, head: str) -> Iterator[_Group]:
    """The groups that a zone can head in an optimum of its subtree, by depth-first search."""
    start = _Position(head, len(forest.children[head]))
    stack = [_PartialGroup(start, _Group(), forest.balanced_cost[head])]
    while stack:
        partial = stack.pop()
        position = partial.position
        table = forest.tables[position.zone][position.children_left]
        if not reaches_zero(table, position.table_above, partial.low, partial.high, partial.budget):
            continue
        if position.children_left:
            stack += _decide_child(forest, partial)
        elif position.parent:
            stack += _finish_zone(forest, partial, position.parent)
        else:
            for whole in _finish_zone(forest, partial, position):
                if whole.budget >= 0 and whole.low <= 0 <= whole.high:
                    yield whole.group


def _decide_child(forest: Forest, partial: _PartialGroup) -> Iterator[_PartialGroup]:
    """The last undecided child joins the group by a faulty meter, or heads a group of its own."""
    position, group, budget, low, high = partial
    zone = position.zone
    children_left = position.children_left - 1
    child, link = forest.children[zone][children_left]
    afterwards = _Position(zone, children_left, position.parent, position.table_above)

    budget_if_joined = budget - forest.link_cost(link)
    if budget_if_joined >= least_cost(forest.tables[child][-1]):
        above = added(forest.tables[zone][children_left], position.table_above, budget_if_joined)
        at_child = _Position(child, len(forest.children[child]), afterwards, above)
        for meter in link.meters:
            joined = _Group((*group.faults, meter), group.chords, group.heads_below)
            yield _PartialGroup(at_child, joined, budget_if_joined, low, high)

    if forest.can_cut(child, link):
        apart = _Group(group.faults, group.chords, (*group.heads_below, child))
        yield _PartialGroup(afterwards, apart, budget - forest.balanced_cost[child], low, high)


def _finish_zone(
    forest: Forest, partial: _PartialGroup, next_position: _Position
) -> Iterator[_PartialGroup]:
    """With its children decided, a zone takes each of its own options in turn."""
    group = partial.group
    for option in forest.options[partial.position.zone]:
        cost, low, high = option.step
        grown = _Group(
            group.faults + option.faults, group.chords + option.chords, group.heads_below
        )
        yield _PartialGroup(
            position=next_position,
            group=grown,
            budget=partial.budget - cost,
            low=partial.low + low,
            high=partial.high + high,
        )
