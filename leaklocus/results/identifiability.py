"""What a site's meters can tell apart, before any readings."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from leaklocus.render.blocks import Block, Bullets, Heading, Table
from leaklocus.results.base import Result
from pipework.phrases import counted, listed
from structural.meter_graph import Fault, MeterGraph


def worded(fault: Fault) -> str:
    """A fault in running text."""
    return f"leak in zone {fault.id}" if fault.kind == "leak" else f"fault of meter {fault.id}"


@dataclass(frozen=True, repr=False, eq=False)
class Identifiability(Result):
    """Whether the zones' balances can size the `assumed` faults, if all are present at once."""

    name: str
    graph: MeterGraph
    assumed: Sequence[Fault] = ()
    warnings: tuple[str, ...] = ()

    @property
    def identifiable(self) -> bool:
        return self.graph.is_identifiable(self.assumed)

    @property
    def cycle(self) -> list[str]:
        """Faults that can offset one another, such as ['leak:1', 'meter:1']."""
        return list(map(str, self.graph.cycle(self.assumed)))

    @property
    def bearable(self) -> list[str]:
        """The further faults of which any one would leave the set identifiable."""
        return list(map(str, self.graph.bearable(self.assumed)))

    @property
    def site(self) -> str:
        zones, meters = len(self.graph.zones), len(self.graph.meters)
        return f"{self.name}: {counted(zones, 'zone')}, {counted(meters, 'meter')}"

    def look_alikes(self) -> list[list[Fault]]:
        """Groups of faults that no readings can tell apart."""
        graph = self.graph
        groups = {frozenset(graph.edges[f]): [*graph.twins(f), f] for f in graph.faults}
        return [group for group in groups.values() if len(group) > 1]

    def _payload(self) -> dict[str, Any]:
        return {
            "zones": self.graph.zones,
            "meters": [meter.id for meter in self.graph.meters],
            "structures": self.graph.count_structures(),
            "look_alikes": [list(map(str, group)) for group in self.look_alikes()],
            "assumed": list(map(str, self.assumed)),
            "identifiable": self.identifiable,
            "cycle": self.cycle,
            "bearable": self.bearable,
        }

    def _table(self) -> Table:
        sets = (set(map(str, self.assumed)), set(self.cycle), set(self.bearable))
        rows = [[*fault, *(str(fault) in names for names in sets)] for fault in self.graph.faults]
        return Table(["kind", "id", "assumed", "in cycle", "bearable"], rows)

    def verdict(self, most: int) -> list[Block]:
        """The answer about the assumed faults, naming at most `most` in a list."""
        if not self.assumed:
            return []
        heading = Heading(f"Assumed: {listed(list(map(str, self.assumed)), most)}")
        if cycle := self.cycle:
            return [
                heading,
                f"Not identifiable: {listed(cycle, most)} form a cycle, so they can offset one "
                "another with no change in any balance. Rule one of them out in the field.",
            ]
        further = f"It could bear any one of {listed(self.bearable, most, 'or')} as well."
        return [
            heading,
            "Identifiable: the balances fix the size of each. "
            + (further if self.bearable else "It could bear no further fault."),
        ]

    def _summary(self, full: bool) -> list[Block]:
        most, count = 10**9 if full else 12, self.graph.count_structures()
        ways = f"{count:,}" if count < 10**12 else f"over 10^{len(str(count)) - 1}"
        alike = [listed(list(map(worded, group)), most, "or") for group in self.look_alikes()]
        blocks: list[Block] = [
            Heading(self.site),
            f"At most {counted(len(self.graph.zones), 'fault')} can be sized at once, and {ways} "
            "sets of that many are identifiable.",
            *self.verdict(most),
        ]
        if alike:
            blocks += [Heading("Look alike in any readings"), Bullets(alike).first(most)]
        return blocks
