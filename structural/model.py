"""A structural model: which unknowns and faults appear in which equations."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from pipework.errors import InputError
from pipework.phrases import near_matches

# One fault's name, or several that act at once.
Faults = str | Iterable[str]


@dataclass(frozen=True, eq=False)
class StructuralModel:
    """The two incidences have a row per equation, and a column per unknown or per fault."""

    equations: Sequence[str]
    unknowns: Sequence[str]
    faults: Sequence[str]
    incidence: csr_array
    fault_incidence: csr_array

    @classmethod
    def from_equations(
        cls,
        equations: Mapping[str, Iterable[str]],
        unknowns: Sequence[str],
        faults: Sequence[str],
    ) -> "StructuralModel":
        """Build a model from the variables of each equation. Raises InputError.

        Any other variable is taken as known.

        >>> rows = {"tank": ["x", "leak"], "gauge": ["x", "y"]}
        >>> StructuralModel.from_equations(rows, ["x"], ["leak"]).incidence.toarray().tolist()
        [[True], [True]]
        """
        declared = Counter([*unknowns, *faults])
        if twice := [name for name, count in declared.items() if count > 1]:
            raise InputError(f"The variable {twice[0]} is declared twice.")
        variables = {name: list(row) for name, row in equations.items()}

        def incidence(names: Sequence[str]) -> csr_array:
            place = {name: column for column, name in enumerate(names)}
            rows = enumerate(variables.values())
            cells = [(index, place[v]) for index, row in rows for v in row if v in place]
            at, columns = np.array(cells, int).reshape(-1, 2).T
            return pattern(at, columns, (len(variables), len(names)))

        names = tuple(variables), tuple(unknowns), tuple(faults)
        return cls(*names, incidence(unknowns), incidence(faults))

    @cached_property
    def _fault_places(self) -> dict[str, int]:
        return {name: place for place, name in enumerate(self.faults)}

    def fault_indices(self, faults: Faults) -> list[int]:
        """The columns of these faults. Raises InputError for an unknown one."""
        names = [faults] if isinstance(faults, str) else list(faults)
        for name in names:
            if name not in self._fault_places:
                raise InputError(f"No fault is called {name!r}.{near_matches(name, self.faults)}")
        return [self._fault_places[name] for name in names]


def pattern(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> csr_array:
    """A sparse boolean matrix that is true at the given cells."""
    return csr_array((np.ones(len(rows), bool), (rows, columns)), shape=shape)
