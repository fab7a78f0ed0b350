"""Isolability when differential constraints may only be integrated, or only differentiated.

The definitions are those of Frisk, Bregon, Åslund, Krysander, Pulido and Biswas (2012).
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, diags_array

from pipework.arrays import Ints, Mask
from pipework.errors import InputError
from structural.decomposition import overdetermined_rows, underdetermined_columns
from structural.isolability import Verdicts, structural_verdicts, with_one_equation_per_fault
from structural.model import StructuralModel, pattern

CAUSALITIES = ("mixed", "int", "der")


@dataclass(frozen=True)
class CausalVerdicts(Verdicts):
    """Faults with one label cannot be told apart either way. Others may be so one way only."""

    #: For each fault, the places of the faults that are isolable from it.
    isolable_from: tuple[tuple[int, ...], ...]

    def only(self, places: Sequence[int], names: Sequence[str]) -> "CausalVerdicts":
        kept = self.isolable()[np.ix_(list(places), list(places))]
        isolable_from = tuple(tuple(np.flatnonzero(column).tolist()) for column in kept.T)
        groups = super().only(places, names)
        return CausalVerdicts(groups.faults, groups.labels, isolable_from)

    def isolable(self) -> Mask:
        matrix = np.zeros((len(self.faults), len(self.faults)), bool)
        for other, faults in enumerate(self.isolable_from):
            matrix[list(faults), other] = True
        return matrix


def check_causality(causality: str) -> None:
    if causality not in CAUSALITIES:
        raise InputError(f"The causality is mixed, int or der, not '{causality}'.")


def causal_verdicts(model: StructuralModel, causality: str = "mixed") -> Verdicts:
    """Single-fault verdicts for residuals that are computed with one causality.

    Parameters
    ----------
    model
        Its `derivatives` are the differential constraints.
    causality
        "int" lets a residual integrate but not differentiate, "der" the reverse, and "mixed" both.

    Returns
    -------
    Verdicts
        `isolable()` need not be symmetric. A group's faults are not isolable either way.

    Raises
    ------
    InputError
        For any other causality.

    Examples
    --------
    A position is measured, and a law holds its second derivative. Differentiating twice gives a
    residual. So does integrating twice:

    >>> from structural import StructuralModel, causal_verdicts
    >>> rows = {"gauge": ["x", "y"], "law": ["a", "u", "f"]}
    >>> rows |= {"speed": ["v", "x", "diff"], "acceleration": ["a", "v", "diff"]}
    >>> model = StructuralModel.from_equations(rows, ["x", "v", "a"], ["f"])
    >>> causal_verdicts(model, "der").groups, causal_verdicts(model, "int").groups
    ([['f']], [['f']])
    """
    check_causality(causality)
    if causality == "mixed" or not model.derivatives:
        return structural_verdicts(model)
    incidence, fault_rows = with_one_equation_per_fault(model)
    incidence = csr_array(incidence, dtype=np.int32)
    barred = _barred_edges(model, causality, incidence.shape)
    usable_part = _integral_part if causality == "int" else _derivative_part

    whole = usable_part(incidence, barred, np.arange(incidence.shape[0]))
    is_detectable = np.isin(fault_rows, whole)
    # Without an undetectable fault's equation, the usable part stays whole.
    isolable_from_row = {}
    for row in set(fault_rows.tolist()):
        part = usable_part(incidence, barred, whole[whole != row]) if row in whole else whole
        isolable_from_row[row] = tuple(np.flatnonzero(np.isin(fault_rows, part)).tolist())
    isolable_from = tuple(isolable_from_row[row] for row in fault_rows.tolist())
    keys = (key if seen else None for key, seen in zip(isolable_from, is_detectable, strict=True))
    groups = Verdicts.from_keys(model.faults, keys)
    return CausalVerdicts(groups.faults, groups.labels, isolable_from)


def _barred_edges(model: StructuralModel, causality: str, shape: tuple[int, int]) -> csr_array:
    """For each differential constraint, the unknown that it may not be solved for."""
    column_of = {name: column for column, name in enumerate(model.unknowns)}
    cells = []
    for row, (derivative, state) in zip(
        model.equation_indices(model.derivatives), model.derivatives.values(), strict=True
    ):
        barred = derivative if causality == "int" else state
        if barred in column_of:
            cells.append((row, column_of[barred]))
    rows, columns = np.array(cells, int).reshape(-1, 2).T
    return csr_array(pattern(rows, columns, shape), dtype=np.int32)


def _integral_part(incidence: csr_array, barred: csr_array, rows: Ints) -> Ints:
    """Drop the equations that need an unknown which only differentiation gives, until none does."""
    allowed = incidence - barred
    while True:
        rows = rows[overdetermined_rows(incidence[rows])]
        is_missing = np.zeros(incidence.shape[1], np.int32)
        is_missing[underdetermined_columns(allowed[rows])] = 1
        is_usable = incidence[rows] @ is_missing == 0
        if is_usable.all():
            return rows
        rows = rows[is_usable]


def _derivative_part(incidence: csr_array, barred: csr_array, rows: Ints) -> Ints:
    """Compute what can be, and differentiate a variable only once it is computed."""
    is_missing = np.ones(incidence.shape[1], np.int32)
    while True:
        ready = rows[barred[rows] @ is_missing == 0]
        remaining = csr_array(incidence[ready] @ diags_array(is_missing, dtype=np.int32))
        remaining.eliminate_zeros()
        still_missing = np.zeros_like(is_missing)
        still_missing[underdetermined_columns(remaining)] = 1
        still_missing &= is_missing
        if still_missing.sum() == is_missing.sum():
            break
        is_missing = still_missing
    rows = rows[incidence[rows] @ is_missing == 0]
    return rows[overdetermined_rows(incidence[rows])]
