"""The result of `report` on a structural model, which need have nothing to do with water."""

import sys
from dataclasses import dataclass
from functools import cached_property
from itertools import compress
from typing import TYPE_CHECKING, Any

import numpy as np

from leaklocus.render.blocks import Block, Bullets, Heading, Table
from leaklocus.results.base import PlottedResult
from leaklocus.results.structure_layout import decomposition_layout, isolability_layout
from pipework import InputError
from pipework.phrases import counted, listed
from structural import StructuralModel, Verdicts
from structural.causality import CausalVerdicts

if TYPE_CHECKING:
    from matplotlib.figure import Figure

# Of faults in a list, and of groups, so that a summary fits a screen. A file has them all.
_MOST_ON_SCREEN = 8
# `not_isolable_from` can grow as the square of the faults. So many names fill about 50 MB of JSON.
_MOST_PAIRS = 5_000_000
# A judgement: beyond so many faults, a cell of the isolability matrix is far smaller than a pixel.
_MOST_FAULTS_DRAWN = 2000
_CAUSALITY_WORDS = {"mixed": "mixed", "int": "integral", "der": "derivative"}


def _has_too_many_pairs(verdicts: Verdicts) -> bool:
    pairs = sum(len(group) ** 2 for group in verdicts.groups)
    return pairs + len(verdicts.undetectable) * len(verdicts.faults) > _MOST_PAIRS


def size_warnings(verdicts: Verdicts) -> list[str]:
    if not _has_too_many_pairs(verdicts):
        return []
    return [f"not_isolable_from would hold over {_MOST_PAIRS:,} names, and is null in the JSON."]


@dataclass(frozen=True, repr=False, eq=False)
class ModelReport(PlottedResult):
    """Which faults of a structural model are detectable and isolable, as `report` returns it.

    Attributes
    ----------
    name
        The model's.
    model
        The model.
    verdicts
        By structural rank. Its `isolable()` is the isolability matrix.
    redundancy
        How many independent residuals the model offers.
    warnings
        What may make the answer less sure, in words.
    causality
        That of the verdicts: "mixed", "int" or "der".

    Examples
    --------
    >>> import leaklocus
    >>> from structural import StructuralModel
    >>> rows = {"a": ["x", "f"], "b": ["x", "g"], "c": ["y", "h"]}
    >>> model = StructuralModel.from_equations(rows, ["x", "y"], ["f", "g", "h"])
    >>> found = leaklocus.report(model)
    >>> found.groups, found.undetectable, found.not_isolable_from["f"]
    ([['f', 'g']], ['h'], ['g'])
    """

    name: str
    model: StructuralModel
    verdicts: Verdicts
    redundancy: int
    warnings: tuple[str, ...] = ()
    causality: str = "mixed"

    @property
    def undetectable(self) -> list[str]:
        """The faults that no residual feels."""
        return self.verdicts.undetectable

    @property
    def groups(self) -> list[list[str]]:
        """The detectable faults, in groups that cannot be told apart."""
        return self.verdicts.groups

    @cached_property
    def not_isolable_from(self) -> dict[str, list[str]]:
        """By fault, the others that could explain all it does. For an undetectable one, all."""
        faults = self.verdicts.faults
        rivals: list[Any]
        if isinstance(self.verdicts, CausalVerdicts):
            rivals = [compress(faults, row) for row in ~self.verdicts.isolable()]
        else:
            rivals = [faults if label < 0 else self.groups[label] for label in self.verdicts.labels]
        return {
            fault: [other for other in others if other != fault]
            for fault, others in zip(faults, rivals, strict=True)
        }

    def plot(self, picture: str = "both") -> "Figure":
        """Draw the model's structure and what it can isolate.

        Parameters
        ----------
        picture
            "decomposition": the Dulmage-Mendelsohn decomposition, with its equivalence classes and
            faults. "isolability": the isolability matrix. "both" leaves that out past 2,000 faults.

        Returns
        -------
        matplotlib.figure.Figure
            It displays in a notebook, and needs no screen.

        Raises
        ------
        InputError
            For any other picture, or an isolability matrix that is too large.

        Examples
        --------
        >>> import leaklocus
        >>> from structural import StructuralModel
        >>> rows = {"a": ["x", "f"], "b": ["x", "g"], "c": ["y", "h"]}
        >>> model = StructuralModel.from_equations(rows, ["x", "y"], ["f", "g", "h"])
        >>> figure = leaklocus.report(model).plot("isolability")
        """
        from leaklocus.render.matrix_figure import matrix_figure

        if picture not in ("both", "decomposition", "isolability"):
            raise InputError(f"The picture is decomposition, isolability or both, not '{picture}'.")
        is_drawable = len(self.verdicts.faults) <= _MOST_FAULTS_DRAWN
        if picture == "isolability" and not is_drawable:
            raise InputError(f"The matrix is drawn for up to {_MOST_FAULTS_DRAWN:,} faults.")
        matrices = []
        if picture != "isolability":
            matrices.append(decomposition_layout(self.model))
        if picture != "decomposition" and is_drawable:
            title = f"Isolability{self._causality_text()}"
            matrices.append(isolability_layout(self.verdicts, title))
        return matrix_figure(self.name, matrices)

    def _causality_text(self) -> str:
        if not self.model.derivatives:
            return ""
        return f", under {_CAUSALITY_WORDS[self.causality]} causality"

    def _one_way(self) -> dict[str, list[str]]:
        """By detectable fault, the others that can be told from it though it cannot from them."""
        if not isinstance(self.verdicts, CausalVerdicts):
            return {}
        faults = self.verdicts.faults
        isolable = self.verdicts.isolable()
        one_way = ~isolable & isolable.T & (np.array(self.verdicts.labels) >= 0)[:, None]
        rows = zip(faults, one_way, strict=True)
        return {fault: list(compress(faults, row)) for fault, row in rows if row.any()}

    def _payload(self) -> dict[str, Any]:
        is_too_long = _has_too_many_pairs(self.verdicts)
        return {
            "model": self.name,
            "redundancy": self.redundancy,
            "undetectable": self.undetectable,
            "groups": self.groups,
            "causality": self.causality,
            "not_isolable_from": None if is_too_long else self.not_isolable_from,
        }

    def _table(self) -> Table:
        rows: list[list[Any]] = []
        for fault, label in zip(self.verdicts.faults, self.verdicts.labels, strict=True):
            if label < 0:
                rows.append([fault, False, None, None])
            else:
                rows.append([fault, True, label + 1, len(self.groups[label])])
        columns = ["fault", "detectable", "group", "group size"]
        if isinstance(self.verdicts, CausalVerdicts):
            columns.append("not isolable from")
            for row in rows:
                row.append(", ".join(self.not_isolable_from[row[0]]))
        return Table(columns, rows)

    def _summary(self, full: bool) -> list[Block]:
        model = self.model
        most = sys.maxsize if full else _MOST_ON_SCREEN
        larger_groups = [group for group in self.groups if len(group) > 1]
        detectable = len(model.faults) - len(self.undetectable)
        one_way = self._one_way()
        isolable = sum(len(group) == 1 and group[0] not in one_way for group in self.groups)
        blocks: list[Block] = [
            Heading(
                f"{self.name}: {counted(len(model.equations), 'equation')}, "
                f"{counted(len(model.unknowns), 'unknown')}, redundancy {self.redundancy}"
            ),
            f"Of {counted(len(model.faults), 'fault')}, {detectable:,} can be detected and "
            f"{isolable:,} isolated from every other{self._causality_text()}.",
        ]
        if self.undetectable:
            blocks += [Heading("Undetectable"), listed(self.undetectable, most)]
        if larger_groups:
            lines = [listed(group, most) for group in larger_groups]
            blocks += [Heading("Cannot be told apart"), Bullets(lines).first(most)]
        if one_way:
            lines = [
                f"{fault} cannot be isolated from {listed(others, most, last='or')}"
                for fault, others in one_way.items()
            ]
            blocks += [Heading("Told apart one way only"), Bullets(lines).first(most)]
        return blocks
