"""The order in which an MSO set's equations give its unknowns, and then its residual."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from pipework.arrays import Ints
from pipework.errors import InputError
from structural.causality import check_causality
from structural.decomposition import determined_blocks, overdetermined_rows
from structural.hydraulic import HydraulicModel, generic_rows
from structural.matching import structural_rank
from structural.model import StructuralModel
from structural.modular import matmul, regular_part
from structural.residual_space import Model


@dataclass(frozen=True)
class Step:
    """Equations that are solved together for as many unknowns.

    Parameters
    ----------
    kind
        "solve", "algebraic loop", "differentiate", "integrate" or "differential loop".
    equations, unknowns
        Their names.
    inner
        The steps within a differential loop. They take the states as known, and end with their
        integration.

    Examples
    --------
    >>> from structural import StructuralModel, computation_order
    >>> rows = {"law": ["dx", "u"], "rate": ["dx", "x", "diff"], "gauge": ["x", "y"]}
    >>> order = computation_order(StructuralModel.from_equations(rows, ["x", "dx"], []), rows)
    >>> order.steps[-1]
    Step(kind='integrate', equations=('rate',), unknowns=('x',), inner=())
    """

    kind: str
    equations: tuple[str, ...]
    unknowns: tuple[str, ...]
    inner: tuple["Step", ...] = ()


@dataclass(frozen=True, kw_only=True)
class ComputationOrder:
    """How to compute one residual, as `computation_order` returns it.

    Parameters
    ----------
    steps
        In order. Each needs only those before it.
    residual_equation
        The equation that is left over. What remains of it is the residual.
    residual_kind
        "solve", or for a differential constraint "differentiate" or "integrate".
    arbitrary
        Unknowns of a network that cancel from the residual, and may take any value.

    Examples
    --------
    >>> from structural import StructuralModel, computation_order
    >>> rows = {"law": ["dx", "u"], "rate": ["dx", "x", "diff"], "gauge": ["x", "y"]}
    >>> order = computation_order(StructuralModel.from_equations(rows, ["x", "dx"], []), rows)
    >>> [step.kind for step in order.flat_steps], order.residual_equation, order.causality
    (['solve', 'integrate'], 'gauge', 'int')
    """

    steps: tuple[Step, ...]
    residual_equation: str
    residual_kind: str
    arbitrary: tuple[str, ...] = ()

    @property
    def flat_steps(self) -> list[Step]:
        """The steps, with each differential loop replaced by its inner ones."""
        return [part for step in self.steps for part in step.inner or (step,)]

    @property
    def algebraic_loops(self) -> list[Step]:
        """The steps that solve several equations at once, with no derivative among them."""
        return [step for step in self.flat_steps if step.kind == "algebraic loop"]

    @property
    def causality(self) -> str:
        """One of "algebraic", "int", "der" and "mixed"."""
        kinds = {self.residual_kind, *(step.kind for step in self.flat_steps)}
        if "integrate" in kinds:
            return "mixed" if "differentiate" in kinds else "int"
        return "der" if "differentiate" in kinds else "algebraic"


def computation_order(
    model: Model,
    equations: Iterable[str],
    residual_equation: str | None = None,
    causality: str = "mixed",
) -> ComputationOrder:
    """Order the computation of an MSO set's residual.

    Parameters
    ----------
    model
        A StructuralModel or a HydraulicModel.
    equations
        The names of an MSO set's equations.
    residual_equation
        The one that is left over to test. By default, one that avoids mixing integration with
        differentiation, then differentiation, and then has the smallest algebraic loops.
    causality
        "int" or "der" admits only orders that never differentiate, or never integrate.

    Returns
    -------
    ComputationOrder
        The steps, and the equation that is left over.

    Raises
    ------
    InputError
        If the equations are not an MSO set, or no order has that causality.

    Examples
    --------
    >>> from structural import StructuralModel, computation_order
    >>> rows = {"a": ["x", "u"], "b": ["x", "z"], "c": ["z", "y"]}
    >>> order = computation_order(StructuralModel.from_equations(rows, "xz", []), "a b c".split())
    >>> [(step.equations, step.unknowns) for step in order.steps], order.residual_equation
    ([(('a',), ('x',)), (('b',), ('z',))], 'c')
    """
    check_causality(causality)
    structure = model.structure if isinstance(model, HydraulicModel) else model
    rows = np.unique(np.array(structure.equation_indices(equations), np.intp))
    used = np.unique(structure.incidence[rows].indices)
    if isinstance(model, HydraulicModel):
        columns = _independent_columns(model, rows, used)
    else:
        columns = used
        _check_minimal(structure.incidence[rows])
    choices = rows[::-1].tolist()
    if residual_equation is not None:
        choices = structure.equation_indices([residual_equation])
        if choices[0] not in rows:
            raise InputError(f"The residual equation {residual_equation} is not in the set.")

    best = None
    for row in choices:
        steps = tuple(_steps(structure, rows[rows != row], columns))
        for kind in _residual_kinds(structure, row):
            order = ComputationOrder(
                steps=steps,
                residual_equation=structure.equations[row],
                residual_kind=kind,
                arbitrary=tuple(structure.unknowns[c] for c in np.setdiff1d(used, columns)),
            )
            is_admitted = causality == "mixed" or order.causality in ("algebraic", causality)
            if is_admitted and (best is None or _burden(order) < _burden(best)):
                best = order
        if best is not None and not any(_burden(best)):
            break
    if best is None:
        avoided = "differentiating" if causality == "int" else "integrating"
        raise InputError(f"This residual cannot be computed without {avoided}.")
    return best


def _burden(order: ComputationOrder) -> tuple[int, int]:
    # Differentiation amplifies noise, so integration is preferred.
    causality = {"algebraic": 0, "int": 0, "der": 1, "mixed": 2}[order.causality]
    if any(inner.kind == "differentiate" for step in order.steps for inner in step.inner):
        # Differentiating inside a loop that is integrated is unstable.
        causality += 1
    return causality, sum(len(loop.unknowns) for loop in order.algebraic_loops)


def _residual_kinds(model: StructuralModel, row: int) -> tuple[str, ...]:
    is_differential = model.equations[row] in model.derivatives
    return ("integrate", "differentiate") if is_differential else ("solve",)


def _check_minimal(incidence: csr_array) -> None:
    redundancy = incidence.shape[0] - structural_rank(incidence)
    _check_redundancy(redundancy)
    if len(overdetermined_rows(incidence)) < incidence.shape[0]:
        raise InputError("These equations are not an MSO set: the residual needs only some.")


def _check_redundancy(redundancy: int) -> None:
    if redundancy != 1:
        raise InputError(
            f"These equations are not an MSO set: their redundancy is {redundancy}, not 1."
        )


def _independent_columns(model: HydraulicModel, rows: Ints, used: Ints) -> Ints:
    """The unknowns to solve for. A network's exact set may hold more, which cancel."""
    square, extra = generic_rows(model, seed=0)
    coefficients = square + extra
    place = {column: at for at, column in enumerate(used.tolist())}
    matrix = np.zeros((len(rows), len(used)), np.uint64)
    for at, row in enumerate(rows.tolist()):
        for column, value in coefficients[row].items():
            matrix[at, place[column]] = value
    pivot_rows, columns, inverse = regular_part(matrix)
    _check_redundancy(len(rows) - len(columns))
    spare_row = np.delete(matrix, pivot_rows, axis=0)
    if not matmul(spare_row[:, columns], inverse).all():
        raise InputError("These equations are not an MSO set: the residual needs only some.")
    return used[columns]


def _steps(model: StructuralModel, rows: Ints, columns: Ints) -> Iterator[Step]:
    for block_rows, block_columns in _blocks(model, rows, columns):
        step = _plain_step(model, block_rows, block_columns)
        if step.kind == "algebraic loop" and not model.derivatives.keys().isdisjoint(
            step.equations
        ):
            inner = _opened_loop(model, block_rows, block_columns)
            step = Step("differential loop", step.equations, step.unknowns, inner)
        yield step


def _blocks(model: StructuralModel, rows: Ints, columns: Ints) -> list[tuple[Ints, Ints]]:
    blocks = determined_blocks(model.incidence[rows][:, columns])
    return [(rows[block_rows], columns[block_columns]) for block_rows, block_columns in blocks]


def _plain_step(model: StructuralModel, rows: Ints, columns: Ints) -> Step:
    equations = tuple(model.equations[row] for row in rows)
    unknowns = tuple(model.unknowns[column] for column in columns)
    if len(equations) > 1:
        kind = "algebraic loop"
    elif equations[0] in model.derivatives:
        _, state = model.derivatives[equations[0]]
        kind = "integrate" if unknowns == (state,) else "differentiate"
    else:
        kind = "solve"
    return Step(kind, equations, unknowns)


def _opened_loop(model: StructuralModel, rows: Ints, columns: Ints) -> tuple[Step, ...]:
    """Take states as known, one at a time, until no loop holds a differential constraint.

    Within a block, any equation can be matched to any of its unknowns, so the rest stays solvable.
    """
    integrations: list[Step] = []
    while True:
        steps = [_plain_step(model, *block) for block in _blocks(model, rows, columns)]
        in_loops = [name for step in steps if len(step.equations) > 1 for name in step.equations]
        constraint = next((name for name in in_loops if name in model.derivatives), None)
        if constraint is None:
            return (*steps, *integrations)
        _, state = model.derivatives[constraint]
        integrations.append(Step("integrate", (constraint,), (state,)))
        rows = rows[rows != model.equation_indices([constraint])[0]]
        columns = columns[columns != model.unknown_indices([state])[0]]
