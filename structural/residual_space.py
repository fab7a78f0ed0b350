"""All of a model's residuals at once: a vector for each equation, modulo a prime."""

from dataclasses import dataclass
from functools import cached_property
from random import Random

import numpy as np
from scipy.sparse import csr_array

from pipework.arrays import Ints, Mask
from pipework.errors import InputError
from structural.elimination import Row, left_null_basis
from structural.hydraulic import HydraulicModel, generic_rows
from structural.hyperplanes import axis_components
from structural.matching import maximum_matching, partners
from structural.model import StructuralModel
from structural.modular import PRIME, Residues

#: A structural model, or a network, whose ±1 coefficients are kept.
Model = StructuralModel | HydraulicModel

# The vectors of so many numbers take 400 MB, and working on them takes a few times that.
_MOST_NUMBERS = 50_000_000


@dataclass(frozen=True, eq=False)
class ResidualSpace:
    """`vectors[e]` holds equation e's weight in each residual of a basis.

    A residual can do without a set of equations unless their vectors span the whole space.
    """

    structure: StructuralModel
    vectors: Residues
    #: For each residual of the basis, the equation that is in no other.
    own_rows: Ints
    seed: int

    @property
    def redundancy(self) -> int:
        return int(self.vectors.shape[1])

    @cached_property
    def fault_rows(self) -> list[Ints]:
        """Each fault's equations, less those that are in no residual."""
        by_fault = self.structure.fault_incidence.tocsc()
        is_used = np.asarray(self.vectors.any(axis=1))
        groups = np.split(by_fault.indices.astype(np.intp), by_fault.indptr[1:])[:-1]
        return [rows[is_used[rows]] for rows in groups]

    @cached_property
    def is_faulty(self) -> Mask:
        """Whether each equation holds a fault."""
        return np.diff(self.structure.fault_incidence.indptr) > 0

    @cached_property
    def has_spread_faults(self) -> bool:
        """Whether some fault is in several equations of the residuals."""
        return any(len(rows) > 1 for rows in self.fault_rows)

    @cached_property
    def parts(self) -> list[Ints]:
        """The coordinates of each independent part of the model. An MSO set lies within one."""
        return axis_components(self.vectors)

    @cached_property
    def part_of_row(self) -> Ints:
        """Each equation's place in `parts`, or -1 if it is in no residual."""
        labels = np.full(len(self.vectors), -1)
        for label, axes in enumerate(self.parts):
            labels[self.vectors[:, axes].any(axis=1)] = label
        return labels

    @cached_property
    def _equations_of_faults(self) -> csr_array:
        return csr_array(self.structure.fault_incidence.T, dtype=bool)

    def signatures(self, sets: Mask) -> Mask:
        """For sets of equations, a row each, the faults that they hold."""
        return np.ascontiguousarray((self._equations_of_faults @ sets.T).T)

    def error_bound(self, zero_tests: int) -> float:
        """The chance, at most, that any of so many minors is zero by accident (Schwartz-Zippel)."""
        # Comparing two blends of vectors takes a product of two minors.
        degree = 2 * (len(self.structure.unknowns) + 1)
        elimination_tests = len(self.structure.equations) ** 2
        return min(1.0, (zero_tests + elimination_tests) * degree / (PRIME - 1))


def residual_space(model: Model, seed: int = 0) -> ResidualSpace:
    """Raises InputError if the model is too large."""
    if isinstance(model, HydraulicModel):
        structure = model.structure
        square, extra = generic_rows(model, seed)
        order = np.arange(len(structure.equations))
        # Nothing fixes the head where a sensor is cut off, so its reading tests nothing.
        unusable = len(square) + np.flatnonzero(~model.is_supplied[model.pressure_nodes])
    else:
        structure = model
        square, extra, order = _random_rows(model, Random(seed))
        unusable = np.zeros(0, np.intp)
    if len(order) * len(extra) > _MOST_NUMBERS:
        raise InputError(
            f"{len(order):,} equations with {len(extra):,} residuals or candidate sensors are too "
            f"many: their product is limited to {_MOST_NUMBERS:,}. Use fewer of them."
        )
    basis, own_rows = left_null_basis(square, extra)
    is_usable = ~np.isin(own_rows, unusable)
    vectors = np.empty((len(order), is_usable.sum()), np.uint64)
    vectors[order] = basis if is_usable.all() else basis[:, is_usable]
    return ResidualSpace(structure, vectors, order[own_rows[is_usable]], seed)


def _random_rows(model: StructuralModel, random: Random) -> tuple[list[Row], list[Row], Ints]:
    """The matched rows, the others, and the equations that they are.

    An unmatched unknown's column is a combination of the matched ones, and is left out.
    """
    matched = maximum_matching(model.incidence)
    order = np.argsort(matched < 0, kind="stable")
    size = int((matched >= 0).sum())
    places = partners(matched[order], len(model.unknowns))[model.incidence.indices].tolist()
    bounds = model.incidence.indptr.tolist()
    rows = []
    for equation in order.tolist():
        columns = places[bounds[equation] : bounds[equation + 1]]
        rows.append({column: random.randrange(1, PRIME) for column in columns if column >= 0})
    return rows[:size], rows[size:], order
