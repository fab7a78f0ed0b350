"""A record explained day by day."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

from numeric.balance.choices import closest_to, least_l1
from numeric.balance.excess import Balances, Members
from numeric.balance.explanation import Sizes
from numeric.balance.fewest import fewest_faults
from numeric.balance.following import Follower
from numeric.balance.ties import Ties
from structural.meter_graph import Fault, MeterGraph

CHOICES = ("fewest", "yesterday", "l1")


@dataclass(frozen=True)
class Day:
    """One day's explanations of a site's balances. Sizes are flows in `Balance.unit`.

    Attributes
    ----------
    number
        `Balance.calendar.label` names it.
    graph
        The site without the meters that are down. With no zone left, the day says nothing.
    ties
        The equally good explanations. It has their `count`; the `best` few, each with `sizes` by
        fault; each fault's least and greatest size in `ranges`; the faults that are `certain`; and
        whether the search was `complete`.
    proved
        False if the search for the fewest faults gave up.
    down
        The meters that have no readings.
    merged
        The zones that those make, each with its members.
    unobserved
        The zones that they leave with no balance.
    falls
        By zone, a sudden fall in use, which is taken for a repair or less demand and not for a
        fault.

    Examples
    --------
    >>> import leaklocus
    >>> found = leaklocus.balance("four-zone")
    >>> day = found.days[32]
    >>> found.calendar.label(day.number), [str(fault) for fault in day.ties.best[0].sizes]
    ('2024-02-02', ['leak:3'])
    """

    number: int
    graph: MeterGraph
    ties: Ties
    proved: bool
    down: Sequence[str]
    merged: dict[str, tuple[str, ...]]
    unobserved: tuple[str, ...]
    falls: dict[str, float] = field(default_factory=dict)

    def is_certain(self, fault: Fault) -> bool:
        """Whether a fault is known to be in every explanation that ties.

        Parameters
        ----------
        fault
            A `structural.Fault`.

        Returns
        -------
        bool
            False, too, if the search was cut short.

        Examples
        --------
        >>> import leaklocus
        >>> from structural import Fault
        >>> leaklocus.balance("four-zone").days[32].is_certain(Fault("leak", "3"))
        True
        """
        return self.ties.complete and fault in self.ties.certain


def explain_days(
    balances: Balances,
    choice: str,
    known: Sequence[Fault],
    cap: int,
    follower: Follower | None = None,
) -> Iterator[Day]:
    """Each day's explanations, by one of `CHOICES`, with the `known` faults in all of them.

    At most `cap` are listed for a day. With a `follower`, days are judged against its levels.
    """
    yesterday: Sizes = {}
    for place, number in enumerate(balances.readings.days.tolist()):
        balance = balances.on_day(place)
        imbalance, members, meters_down = balance
        graph = imbalance.graph
        imbalance = replace(imbalance, known=_on_merged_graph(known, graph, members))
        falls: dict[str, float] = {}
        if follower:
            imbalance, falls = follower.imbalance(place, balance._replace(imbalance=imbalance))
        if choice == "yesterday":
            ties, proved = closest_to(yesterday, imbalance, cap)
        elif choice == "l1":
            ties = least_l1(imbalance, cap)
            proved = True
        else:
            ties, proved = fewest_faults(imbalance, cap)
        if follower:
            follower.learn(place, balance, ties.best[0].sizes)
        if graph.zones:  # a day without readings does not clear the faults
            yesterday = ties.best[0].sizes
        yield Day(
            number=number,
            graph=graph,
            ties=ties,
            proved=proved,
            down=meters_down,
            merged={zone: members[zone] for zone in graph.zones if len(members[zone]) > 1},
            unobserved=members.get(None, ()),
            falls=falls,
        )


def _on_merged_graph(
    faults: Sequence[Fault], graph: MeterGraph, members: Members
) -> tuple[Fault, ...]:
    """The faults that can still be seen and sized. A leak follows its zone into a merged one."""
    merged_zone_of = {member: zone for zone in graph.zones for member in members[zone]}
    visible = []
    for fault in faults:
        if fault.kind == "leak" and fault.id in merged_zone_of:
            visible.append(Fault("leak", merged_zone_of[fault.id]))
        elif fault.kind == "meter" and fault in graph.edges:
            visible.append(fault)
    return tuple(graph.independent(visible))
