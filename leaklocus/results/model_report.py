"""The result of `report` on a structural model, which need have nothing to do with water."""

import sys
from dataclasses import dataclass
from typing import Any

from leaklocus.render.blocks import Block, Bullets, Heading, Table
from leaklocus.results.base import Result
from pipework.phrases import counted, listed
from structural import StructuralModel, Verdicts

# Of faults in a list, and of groups, so that a summary fits a screen. A file has them all.
_MOST_ON_SCREEN = 8


@dataclass(frozen=True, repr=False, eq=False)
class ModelReport(Result):
    """Which faults of a structural model are detectable and isolable, by structural rank."""

    name: str
    model: StructuralModel
    verdicts: Verdicts
    redundancy: int
    warnings: tuple[str, ...] = ()

    @property
    def undetectable(self) -> list[str]:
        return self.verdicts.undetectable

    @property
    def groups(self) -> list[list[str]]:
        """The detectable faults, in groups that cannot be told apart."""
        return self.verdicts.groups

    def _payload(self) -> dict[str, Any]:
        return {
            "model": self.name,
            "redundancy": self.redundancy,
            "undetectable": self.undetectable,
            "groups": self.groups,
        }

    def _table(self) -> Table:
        rows: list[list[Any]] = []
        for fault, label in zip(self.verdicts.faults, self.verdicts.labels, strict=True):
            if label < 0:
                rows.append([fault, False, None, None])
            else:
                rows.append([fault, True, label + 1, len(self.groups[label])])
        return Table(["fault", "detectable", "group", "group size"], rows)

    def _summary(self, full: bool) -> list[Block]:
        model = self.model
        most = sys.maxsize if full else _MOST_ON_SCREEN
        larger_groups = [group for group in self.groups if len(group) > 1]
        detectable = len(model.faults) - len(self.undetectable)
        isolable = len(self.groups) - len(larger_groups)
        blocks: list[Block] = [
            Heading(
                f"{self.name}: {counted(len(model.equations), 'equation')}, "
                f"{counted(len(model.unknowns), 'unknown')}, redundancy {self.redundancy}"
            ),
            f"Of {counted(len(model.faults), 'fault')}, {detectable:,} can be detected and "
            f"{isolable:,} isolated from every other.",
        ]
        if self.undetectable:
            blocks += [Heading("Undetectable"), listed(self.undetectable, most)]
        if larger_groups:
            lines = [listed(group, most) for group in larger_groups]
            blocks += [Heading("Cannot be told apart"), Bullets(lines).first(most)]
        return blocks
