"""Days' faults gathered into episodes."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

from numeric.balance.days import Day
from structural.meter_graph import Fault


@dataclass(frozen=True)
class Episode:
    """A fault that is in the best explanation of a site's balances on days in a row.

    Attributes
    ----------
    fault
        The leak or the meter's fault.
    first, last
        The days' numbers. `Balance.calendar.label` names them.
    size
        The median over those days, as a flow in `Balance.unit`.
    low, high
        The medians of its least and greatest size among the explanations that tie.
    certain_days
        On how many it is in every such explanation.
    rivals
        The faults next to it that stand in for it on most of the other days.

    Examples
    --------
    >>> import leaklocus
    >>> episode = leaklocus.balance("four-zone").episodes[0]
    >>> str(episode.fault), episode.days, episode.certain_days
    ('leak:3', 12, 12)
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
        """How many days it lasts."""
        return self.last - self.first + 1


def find_episodes(days: Sequence[Day]) -> list[Episode]:
    """The episodes in order of their first days."""
    runs: list[tuple[Fault, list[Day]]] = []
    latest_run: dict[Fault, list[Day]] = {}
    for day in days:
        for fault in day.ties.best[0].sizes:
            continues = fault in latest_run and latest_run[fault][-1].number == day.number - 1
            if not continues:
                latest_run[fault] = []
                runs.append((fault, latest_run[fault]))
            latest_run[fault].append(day)
    return [_episode(fault, run) for fault, run in runs]


def _episode(fault: Fault, days: list[Day]) -> Episode:
    ranges = [day.ties.ranges[fault] for day in days]
    doubtful_days = [day for day in days if not day.is_certain(fault)]
    votes = Counter(rival for day in doubtful_days for rival in _rivals(day, fault))
    rivals = [rival for rival, count in votes.most_common() if 2 * count >= len(doubtful_days)]
    return Episode(
        fault=fault,
        first=days[0].number,
        last=days[-1].number,
        size=median(day.ties.best[0].sizes[fault] for day in days),
        low=median(low for low, _ in ranges),
        high=median(high for _, high in ranges),
        certain_days=len(days) - len(doubtful_days),
        rivals=tuple(rivals),
    )


def _rivals(day: Day, fault: Fault) -> list[Fault]:
    """The faults near this one that other explanations have and the best has not."""
    graph = day.graph
    best = day.ties.best[0].sizes
    zones = [zone for zone in graph.edges[fault] if zone is not None]
    # Faulty meters pass an excess along, so the whole group that they link is near.
    for zone in zones:
        for other in graph.incident[zone]:
            if other in best:
                zones += [end for end in graph.edges[other] if end is not None and end not in zones]
    nearby = dict.fromkeys(other for zone in zones for other in graph.incident[zone])
    return [other for other in nearby if other in day.ties.ranges and other not in best]
