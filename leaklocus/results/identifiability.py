"""What a site's meters can tell apart, before any readings."""

import sys
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from leaklocus.render.blocks import Block, Bullets, Heading, Table
from leaklocus.results.base import Result
from pipework.phrases import counted, listed
from structural.meter_graph import Fault, MeterGraph, Zone

# Judgements of what can be read at a glance.
_LONGEST_LIST_ON_SCREEN = 12
_MOST_DIGITS = 12


def longest_list(full: bool) -> int:
    """How many items a summary names. The full one, for a file, names all."""
    return sys.maxsize if full else _LONGEST_LIST_ON_SCREEN


def fault_text(fault: Fault) -> str:
    """A fault in running text."""
    return f"leak in zone {fault.id}" if fault.kind == "leak" else f"fault of meter {fault.id}"


def fault_names(faults: Iterable[Fault]) -> list[str]:
    """Faults as users write them, such as 'leak:3'."""
    return [str(fault) for fault in faults]


@dataclass(frozen=True, repr=False, eq=False)
class Identifiability(Result):
    """What a site's meters can tell apart, as `balance` returns it without readings.

    Attributes
    ----------
    name
        The site's.
    graph
        Its zones and meters.
    assumed
        The faults that are taken to be present, all at once.
    warnings
        What may make the answer less sure, in words.

    Examples
    --------
    >>> import leaklocus
    >>> found = leaklocus.balance("four-zone", assume="leak:1,meter:1")
    >>> found.identifiable, found.cycle
    (False, ['leak:1', 'meter:1'])
    """

    name: str
    graph: MeterGraph
    assumed: Sequence[Fault] = ()
    warnings: tuple[str, ...] = ()

    @property
    def identifiable(self) -> bool:
        """Whether the zones' balances fix the size of each assumed fault."""
        return self.graph.is_identifiable(self.assumed)

    @property
    def cycle(self) -> list[str]:
        """Faults that can offset one another, such as ['leak:1', 'meter:1']."""
        return fault_names(self.graph.cycle(self.assumed))

    @property
    def bearable(self) -> list[str]:
        """The further faults of which any one would leave the set identifiable."""
        return fault_names(self.graph.bearable(self.assumed))

    @property
    def site(self) -> str:
        """The site's name and size."""
        zones = counted(len(self.graph.zones), "zone")
        meters = counted(len(self.graph.meters), "meter")
        return f"{self.name}: {zones}, {meters}"

    def look_alikes(self) -> list[list[Fault]]:
        """The faults that no readings can tell apart.

        Returns
        -------
        list of list of Fault
            Each group of two or more.

        Examples
        --------
        >>> import leaklocus
        >>> found = leaklocus.balance("four-zone", assume="leak:1,meter:1")
        >>> [[str(fault) for fault in group] for group in found.look_alikes()]
        [['leak:1', 'meter:1']]
        """
        by_ends: dict[frozenset[Zone], list[Fault]] = {}
        for fault, ends in self.graph.edges.items():
            by_ends.setdefault(frozenset(ends), []).append(fault)
        return [group for group in by_ends.values() if len(group) > 1]

    def _payload(self) -> dict[str, Any]:
        return {
            "zones": self.graph.zones,
            "meters": [meter.id for meter in self.graph.meters],
            "structures": self.graph.count_structures(),
            "look_alikes": [fault_names(group) for group in self.look_alikes()],
            "assumed": fault_names(self.assumed),
            "identifiable": self.identifiable,
            "cycle": self.cycle,
            "bearable": self.bearable,
        }

    def _table(self) -> Table:
        assumed = set(self.assumed)
        cycle = set(self.graph.cycle(self.assumed))
        bearable = set(self.graph.bearable(self.assumed))
        rows = [
            [fault.kind, fault.id, fault in assumed, fault in cycle, fault in bearable]
            for fault in self.graph.faults
        ]
        return Table(["kind", "id", "assumed", "in cycle", "bearable"], rows)

    def verdict(self, most: int) -> list[Block]:
        """The answer about the assumed faults, in words.

        Parameters
        ----------
        most
            The most faults to name in a list.

        Returns
        -------
        list
            A heading and then a paragraph. It is empty if no fault is assumed.

        Examples
        --------
        >>> import leaklocus
        >>> found = leaklocus.balance("four-zone", assume="leak:1,meter:1")
        >>> found.verdict(5)[1].partition(",")[0]
        'Not identifiable: leak:1 and meter:1 form a cycle'
        """
        if not self.assumed:
            return []
        heading = Heading(f"Assumed: {listed(fault_names(self.assumed), most)}")
        if cycle := self.cycle:
            return [
                heading,
                f"Not identifiable: {listed(cycle, most)} form a cycle, so they can offset one "
                "another with no change in any balance. Rule one of them out in the field.",
            ]
        if bearable := self.bearable:
            further = f"It could bear any one of {listed(bearable, most, last='or')} as well."
        else:
            further = "It could bear no further fault."
        return [heading, f"Identifiable: the balances fix the size of each. {further}"]

    def _summary(self, full: bool) -> list[Block]:
        most = longest_list(full)
        blocks: list[Block] = [
            Heading(self.site),
            f"At most {counted(len(self.graph.zones), 'fault')} can be sized at once, and "
            f"{_large_count(self.graph.count_structures())} sets of that many are identifiable.",
            *self.verdict(most),
        ]
        look_alikes = []
        for group in self.look_alikes():
            look_alikes.append(listed([fault_text(fault) for fault in group], most, last="or"))
        if look_alikes:
            blocks += [Heading("Look alike in any readings"), Bullets(look_alikes).first(most)]
        return blocks


def _large_count(count: int) -> str:
    power_of_ten = len(str(count)) - 1
    if power_of_ten < _MOST_DIGITS:
        return f"{count:,}"
    return f"over 10^{power_of_ten}"
