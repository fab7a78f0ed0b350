"""The result of `residuals`."""

import sys
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import TYPE_CHECKING, Any

import numpy as np

from leaklocus.render.blocks import Block, Bullets, Heading, Table
from leaklocus.results.base import PlottedResult
from leaklocus.results.computation import order_blocks, order_payload
from leaklocus.results.structure_layout import signature_layout
from pipework import InputError
from pipework.arrays import Mask
from pipework.phrases import counted, listed
from structural import ComputationOrder, HydraulicModel, ResidualSet, computation_order
from structural.residual_sets import Listing, named_sets
from structural.residual_space import Model, ResidualSpace
from structural.selection import Selection

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from numeric.residuals.generator import ResidualGenerator

# So that a summary fits a screen. A file has them all.
_SETS_ON_SCREEN = 12
_NAMES_ON_SCREEN = 6
# A judgement: more rows than this are a grey blur.
_MOST_SETS_DRAWN = 500
_NOUNS = {"mso": "MSO set", "mtes": "minimal test equation support"}


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class ResidualSets(PlottedResult):
    """The minimal redundant sets of a model or a network, as `residuals` returns them.

    Attributes
    ----------
    name
        The model's or the network's.
    kind
        "mso" or "mtes".
    count
        How many sets were found. If tests were selected from sets too many to list, how many were
        built.
    complete
        Whether there is no other set.
    error_bound
        The chance, at most, that an unlucky random coefficient has spoilt the answer.
    warnings
        What may make the answer less sure, in words.

    Examples
    --------
    >>> import leaklocus
    >>> from structural import StructuralModel
    >>> model = StructuralModel.from_equations({"a": ["x", "f"], "b": ["x"]}, ["x"], ["f"])
    >>> found = leaklocus.residuals(model)
    >>> found.sets, found.signature_matrix.tolist()
    ([ResidualSet(equations=('a', 'b'), faults=('f',))], [[True]])
    """

    name: str
    kind: str
    count: int
    complete: bool
    error_bound: float
    warnings: tuple[str, ...] = ()
    _model: Model
    _space: ResidualSpace
    _masks: Mask | None
    _selection: Selection | None = None
    #: The set whose order of computation is shown, and that order.
    _shown_order: tuple[int, ComputationOrder] | None = None

    @cached_property
    def sets(self) -> list[ResidualSet]:
        """Each with its `equations` and `faults`. InputError if they were only counted."""
        return list(named_sets(self._space, self._listed()))

    @property
    def faults(self) -> Sequence[str]:
        """All the model's faults: the columns of `signature_matrix`."""
        return self._space.structure.faults

    @property
    def selected(self) -> list[int] | None:
        """Indices into `sets`, if tests were selected."""
        return None if self._selection is None else self._selection.chosen.tolist()

    @property
    def optimal(self) -> bool | None:
        """Whether it was shown that no smaller selection will do."""
        return None if self._selection is None else self._selection.is_optimal

    @property
    def signature_matrix(self) -> Mask:
        """Whether each selected set, or else each set, holds each of `faults`."""
        return self._space.signatures(self._listed()[self._shown()])

    def order(
        self, index: int, residual_equation: str | None = None, causality: str = "mixed"
    ) -> ComputationOrder:
        """The order in which one MSO set's residual is computed.

        Parameters
        ----------
        index
            Its place in `sets`, from 0.
        residual_equation
            The one that is left over to test. By default, the best is chosen.
        causality
            "int" never differentiates, "der" never integrates, and "mixed" may do both.

        Returns
        -------
        ComputationOrder
            As `structural.computation_order` gives it.

        Raises
        ------
        InputError
            If there is no such MSO set, or no order has that causality.

        Examples
        --------
        >>> import leaklocus
        >>> from structural import StructuralModel
        >>> model = StructuralModel.from_equations({"a": ["x", "f"], "b": ["x"]}, ["x"], ["f"])
        >>> found = leaklocus.residuals(model)
        >>> found.order(0).residual_equation
        'b'
        """
        return computation_order(
            self._model, self._set(index).equations, residual_equation, causality
        )

    def generator(
        self, index: int, residual_equation: str | None = None, causality: str = "mixed"
    ) -> "ResidualGenerator":
        """Turn one MSO set into a residual that can be computed.

        Parameters
        ----------
        index
            Its place in `sets`, from 0.
        residual_equation
            The one that is left over to test. By default, the best is chosen.
        causality
            "int" never differentiates, "der" never integrates, and "mixed" may do both.

        Returns
        -------
        ResidualGenerator
            As `residual_generator` gives it. For a network it works in m and m³/s.

        Raises
        ------
        InputError
            If there is no such MSO set, or the model's equations are not in sympy.

        Examples
        --------
        >>> import leaklocus
        >>> from sympy import symbols
        >>> from structural import StructuralModel
        >>> x, u, y, f = symbols("x u y f")
        >>> model = StructuralModel.from_equations({"a": x - 2 * u + f, "b": y - x}, [x], [f])
        >>> leaklocus.residuals(model).generator(0).expression
        -2*u + y
        """
        from numeric.residuals.generator import residual_generator

        equations = self._set(index).equations
        return residual_generator(self._model, equations, residual_equation, causality)

    def plot(self) -> "Figure":
        """Draw the fault signature matrix of the selected sets, or else of the first 500.

        Returns
        -------
        matplotlib.figure.Figure
            It displays in a notebook, and needs no screen.

        Raises
        ------
        InputError
            If the sets were only counted.

        Examples
        --------
        >>> import leaklocus
        >>> from structural import StructuralModel
        >>> model = StructuralModel.from_equations({"a": ["x", "f"], "b": ["x"]}, ["x"], ["f"])
        >>> found = leaklocus.residuals(model)
        >>> figure = found.plot()
        """
        from leaklocus.render.matrix_figure import matrix_figure

        shown = self._shown()
        numbers = shown[:_MOST_SETS_DRAWN]
        title = "Fault signatures"
        if len(numbers) < len(shown):
            title += f" of the first {len(numbers)}"
        signatures = self._space.signatures(self._listed()[numbers])
        layout = signature_layout(signatures, numbers, self.faults, title)
        return matrix_figure(self._title(), [layout])

    def to_dict(self) -> dict[str, Any]:
        """The result as plain data.

        Returns
        -------
        dict
            What `--json` prints.

        Examples
        --------
        >>> import leaklocus
        >>> from structural import StructuralModel
        >>> model = StructuralModel.from_equations({"a": ["x", "f"], "b": ["x"]}, ["x"], ["f"])
        >>> found = leaklocus.residuals(model)
        >>> found.to_dict()["sets"]
        [{'equations': ['a', 'b'], 'faults': ['f']}]
        """
        data = super().to_dict()
        # Millions of names, which are plain already.
        if self._masks is not None:
            data["sets"] = [
                {"equations": list(each.equations), "faults": list(each.faults)}
                for each in named_sets(self._space, self._masks)
            ]
        return data

    def _listed(self) -> Mask:
        if self._masks is None:
            raise InputError("The sets were only counted. Leave out --count to have them.")
        return self._masks

    def _set(self, index: int) -> ResidualSet:
        masks = self._listed()
        if not isinstance(index, Integral) or not 0 <= index < len(masks):
            raise InputError(
                f"There is no set {index}: the list has {len(masks):,}, numbered from 0."
            )
        return next(named_sets(self._space, masks[[index]]))

    def _shown(self) -> list[int]:
        return list(range(self.count)) if self.selected is None else self.selected

    def _payload(self) -> dict[str, Any]:
        payload: dict[str, Any] = {
            "model": self.name,
            "kind": self.kind,
            "redundancy": self._space.redundancy,
            "count": self.count,
            "complete": self.complete,
            "error_bound": self.error_bound,
        }
        if self._selection is not None:
            payload["selected"] = self.selected
            payload["optimal"] = self.optimal
            payload["lower_bound"] = self._selection.bound
            payload["faults"] = self.faults
            payload["signature_matrix"] = self.signature_matrix.astype(int)
        if self._shown_order is not None:
            index, order = self._shown_order
            payload["order"] = {"set": index, **order_payload(order)}
        return payload

    def _table(self) -> Table:
        if self._masks is None:
            return Table(["kind", "count", "complete"], [[self.kind, self.count, self.complete]])
        numbers = self._shown()
        sets = named_sets(self._space, self._masks[numbers])
        signatures = self.signature_matrix.astype(np.int8).tolist()
        rows = [
            [number, ", ".join(each.equations), *signature]
            for number, each, signature in zip(numbers, sets, signatures, strict=True)
        ]
        return Table(["set", "equations", *self.faults], rows)

    def _title(self) -> str:
        found = counted(self.count, _NOUNS[self.kind])
        if self.complete:
            return f"{self.name}: {found}"
        if self._selection is not None:
            return f"{self.name}: {found}, built for the selection"
        return f"{self.name}: at least {found}"

    def _summary(self, full: bool) -> list[Block]:
        structure = self._space.structure
        basis = "exact" if isinstance(self._model, HydraulicModel) else "structural"
        blocks: list[Block] = [
            Heading(self._title()),
            f"{counted(len(structure.equations), 'equation')}, "
            f"{counted(len(structure.unknowns), 'unknown')}, "
            f"{counted(len(structure.faults), 'fault')}, redundancy {self._space.redundancy}. "
            f"The sets are {basis}, but for a chance of at most {self.error_bound:.0e}.",
        ]
        if self._selection is not None:
            blocks += self._selection_blocks(self._selection)
        if self._shown_order is not None:
            blocks += order_blocks(*self._shown_order, full=full)
        if self._masks is not None and (full or self._shown_order is None):
            blocks += self._set_blocks(self._masks, full)
        return blocks

    def _selection_blocks(self, selection: Selection) -> list[Block]:
        if selection.is_optimal:
            verdict = "No fewer will do."
        else:
            verdict = f"Fewer may do, but not fewer than {selection.bound:,}."
        tests = counted(len(selection.chosen), "test")
        return [Heading(f"Selected: {tests}"), f"They isolate all that the sets can. {verdict}"]

    def _set_blocks(self, masks: Mask, full: bool) -> list[Block]:
        shown = self._shown()
        numbers = shown if full else shown[:_SETS_ON_SCREEN]
        lines = [
            f"set {number}: {self._set_text(each, full)}"
            for number, each in zip(numbers, named_sets(self._space, masks[numbers]), strict=True)
        ]
        if len(numbers) < len(shown):
            lines.append(f"and {len(shown) - len(numbers):,} more, which --json and -o give")
        return [Bullets(lines)] if lines else []

    def _set_text(self, found: ResidualSet, full: bool) -> str:
        most = sys.maxsize if full else _NAMES_ON_SCREEN
        if len(found.equations) <= most:
            equations = listed(found.equations, most)
        else:
            equations = counted(len(found.equations), "equation")
        # Naming the few faults that a set ignores says more than naming the many that it holds.
        held = set(found.faults)
        ignored = [fault for fault in self.faults if fault not in held]
        if not held:
            return f"{equations}; responds to no fault"
        if len(held) <= most or len(held) <= len(ignored):
            return f"{equations}; responds to {listed(found.faults, most)}"
        exceptions = f" but {listed(ignored, most)}" if ignored else ""
        return f"{equations}; responds to every fault{exceptions}"


def search_warnings(
    space: ResidualSpace, listing: Listing, selection: Selection | None, limit: int
) -> list[str]:
    warnings = []
    if not listing.complete:
        flag = "--limit" if listing.count >= limit else "--time-limit"
        stop = f"The search stopped at its {flag}, after {counted(listing.count, 'set')}"
        if selection is None:
            warnings.append(
                f"{stop}. The sets' number grows exponentially; --select needs no list."
            )
        else:
            warnings.append(
                f"{stop}, so the tests were built one by one, and only they are listed."
            )
    spread = [
        fault
        for fault, rows in zip(space.structure.faults, space.fault_rows, strict=True)
        if len(rows) > 1
    ]
    if spread:
        warnings.append(
            f"In several equations: {listed(spread)}. A set holds such a fault if it has any of "
            "them, so the sets may isolate less than `report` finds. To isolate as much, write an "
            "unknown in the fault's place, and add one equation that sets it to the fault."
        )
    return warnings
