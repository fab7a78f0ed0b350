"""The fault signature matrix of Rosich and Puig's Table I, as a file."""

from dataclasses import dataclass
from typing import Any, ClassVar

from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.results.base import Result
from pipework import InputError
from structural import Verdicts

# The matrix grows as their square, and with so many it fills about 50 MB as CSV.
MOST_FAULTS = 5000


@dataclass(frozen=True, repr=False, eq=False)
class Signatures(Result):
    """A row per residual, each decoupled from one fault. A 1 says that it feels the column's."""

    formats: ClassVar[tuple[str, ...]] = (".csv", ".md")
    verdicts: Verdicts
    warnings: tuple[str, ...] = ()

    def _table(self) -> Table:
        faults = self.verdicts.faults
        if len(faults) > MOST_FAULTS:
            raise InputError(f"The signature matrix is written for up to {MOST_FAULTS:,} faults.")
        # The residual decoupled from a fault feels those that are isolable from that fault.
        matrix = self.verdicts.isolable().T.astype(int).tolist()
        rows = [[fault, *feels] for fault, feels in zip(faults, matrix, strict=True)]
        return Table(["decoupled from", *faults], rows)

    def _payload(self) -> dict[str, Any]:
        return {"faults": self.verdicts.faults, "matrix": [row[1:] for row in self._table().rows]}

    def _summary(self, full: bool) -> list[Block]:
        return [Heading("Fault signature matrix"), self._table()]
