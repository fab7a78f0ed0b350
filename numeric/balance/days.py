"""A record explained day by day, and its faults gathered into episodes."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from statistics import median

from numeric.balance.choices import closest_to, least_l1
from numeric.balance.excess import Balances
from numeric.balance.explanation import Sizes
from numeric.balance.fewest import fewest_faults
from numeric.balance.ties import Ties
from structural.meter_graph import Fault, MeterGraph

CHOICES = ("fewest", "yesterday", "l1")


@dataclass(frozen=True)
class Day:
    """One day's answer, on that day's graph. With no zone left in the graph, it says nothing.

    `proved` is false if the search for the fewest faults gave up.
    """

    number: int
    graph: MeterGraph
    ties: Ties
    proved: bool
    down: Sequence[str]
    merged: dict[str, tuple[str, ...]]
    unobserved: tuple[str, ...]

    def is_certain(self, fault: Fault) -> bool:
        """Whether the fault is known to be in every explanation that ties."""
        return self.ties.complete and fault in self.ties.certain


@dataclass(frozen=True)
class Episode:
    """A fault that is in the best explanation on days in a row. Sizes are medians over them.

    `rivals` are the faults next to it that stand in for it on most of its doubtful days.
    """

    fault: Fault
    first: int
    last: int
    size: float
    low: float
    high: float
    certain_days: int
    rivals: tuple[Fault, ...]

    @property
    def days(self) -> int:
        return self.last - self.first + 1


def explain_days(
    balances: Balances, choice: str, known: Sequence[Fault], cap: int
) -> Iterator[Day]:
    """Each day's explanations, by one of `CHOICES`, with the `known` faults in all of them."""
    yesterday: Sizes = {}
    for at, number in enumerate(balances.readings.days.tolist()):
        day, members, down = balances.on_day(at)
        homes = {zone: name for name in day.graph.zones for zone in members[name]}
        moved = (Fault("leak", homes.get(f.id, "")) if f.kind == "leak" else f for f in known)
        present = day.graph.independent(fault for fault in moved if fault in day.graph.edges)
        day = replace(day, known=tuple(present))
        if choice == "yesterday":
            ties, proved = closest_to(yesterday, day, cap)
            yesterday = ties.best[0].sizes if day.graph.zones else yesterday
        else:
            ties, proved = (least_l1(day, cap), True) if choice == "l1" else fewest_faults(day, cap)
        merged = {name: members[name] for name in day.graph.zones if len(members[name]) > 1}
        yield Day(number, day.graph, ties, proved, down, merged, members.get(None, ()))


def episodes(days: Sequence[Day]) -> list[Episode]:
    """The episodes in order of their first days."""
    runs: list[tuple[Fault, list[tuple[Day, float]]]] = []
    latest: dict[Fault, list[tuple[Day, float]]] = {}
    for day in days:
        for fault, size in day.ties.best[0].sizes.items():
            if fault not in latest or latest[fault][-1][0].number != day.number - 1:
                latest[fault] = []
                runs.append((fault, latest[fault]))
            latest[fault].append((day, size))
    return [_episode(fault, run) for fault, run in runs]


def _episode(fault: Fault, run: list[tuple[Day, float]]) -> Episode:
    days, sizes = zip(*run, strict=True)
    lows, highs = zip(*(day.ties.ranges[fault] for day in days), strict=True)
    doubtful = [day for day in days if not day.is_certain(fault)]
    votes = Counter(rival for day in doubtful for rival in _rivals(day, fault))
    rivals = tuple(rival for rival, count in votes.most_common() if 2 * count >= len(doubtful))
    spans = (median(sizes), median(lows), median(highs))
    return Episode(
        fault, days[0].number, days[-1].number, *spans, len(days) - len(doubtful), rivals
    )


def _rivals(day: Day, fault: Fault) -> list[Fault]:
    """The faults near this one that other explanations have and the best has not."""
    graph, best = day.graph, day.ties.best[0].sizes
    zones = [zone for zone in graph.edges[fault] if zone is not None]
    # Faulty meters pass an excess along, so the whole group that they link is near.
    for zone in zones:
        linked = (graph.edges[other] for other in graph.incident[zone] if other in best)
        zones += [end for ends in linked for end in ends if end is not None and end not in zones]
    near = dict.fromkeys(other for zone in zones for other in graph.incident[zone])
    return [other for other in near if other in day.ties.ranges and other not in best]
