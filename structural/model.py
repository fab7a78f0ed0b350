"""A structural model: which unknowns and faults appear in which equations."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from pipework.errors import InputError
from pipework.phrases import near_matches
from structural.definitions import (
    derivative_pair,
    is_symbolic,
    residual_form,
    toolbox_equations,
    variables_of,
)

# One fault's name, or several that act at once.
Faults = str | Iterable[str]


@dataclass(frozen=True, eq=False)
class StructuralModel:
    """Which unknowns and faults appear in which equations.

    It holds no numbers, and so no units. Build one with `from_equations` or `from_toolbox`.

    Parameters
    ----------
    equations, unknowns, faults
        Their names, in the order of the rows and columns.
    incidence
        True where an equation (row) holds an unknown (column).
    fault_incidence
        True where an equation (row) holds a fault (column).
    derivatives
        For each differential constraint, the derivative and the variable that it is of.
    expressions
        For each equation that was given in sympy, the expression that is zero.
    parameters
        The known variables that are constant in time.

    Examples
    --------
    >>> from structural import StructuralModel
    >>> rows = {"tank": ["x", "leak"], "gauge": ["x", "y"]}
    >>> model = StructuralModel.from_equations(rows, ["x"], ["leak"])
    >>> model.equations, model.fault_incidence.toarray().tolist()
    (('tank', 'gauge'), [[True], [False]])
    """

    equations: Sequence[str]
    unknowns: Sequence[str]
    faults: Sequence[str]
    incidence: csr_array
    fault_incidence: csr_array
    derivatives: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    expressions: Mapping[str, Any] = field(default_factory=dict)
    parameters: Sequence[str] = ()

    @classmethod
    def from_equations(
        cls,
        equations: Mapping[str, Any],
        unknowns: Sequence[Any],
        faults: Sequence[Any],
        parameters: Sequence[Any] = (),
    ) -> "StructuralModel":
        """Build a model from its equations, or from the variables of each.

        Parameters
        ----------
        equations
            By name: a list of variables, a sympy equation, or a sympy expression that is zero.
            The list `["dx", "x", "diff"]` says that dx is the derivative of x in time.
        unknowns, faults
            Names or sympy symbols. Any other variable is taken as known.
        parameters
            The known variables that are constant in time.

        Returns
        -------
        StructuralModel
            With the equations in the order given.

        Raises
        ------
        InputError
            If a variable is declared twice, or an equation has none of these forms.

        Examples
        --------
        >>> from structural import StructuralModel
        >>> rows = {"tank": ["x", "leak"], "gauge": ["x", "y"]}
        >>> StructuralModel.from_equations(rows, ["x"], ["leak"]).incidence.toarray().tolist()
        [[True], [True]]
        """
        unknowns = [str(name) for name in unknowns]
        faults = [str(name) for name in faults]
        parameters = [str(name) for name in parameters]
        declared = Counter([*unknowns, *faults, *parameters])
        if twice := [name for name, count in declared.items() if count > 1]:
            raise InputError(f"The variable {twice[0]} is declared twice.")
        variables, derivatives, expressions = {}, {}, {}
        for name, equation in equations.items():
            if is_symbolic(equation):
                equation = expressions[name] = residual_form(name, equation, declared)
            variables[name] = variables_of(name, equation, declared)
            if name not in expressions and (pair := derivative_pair(variables[name], declared)):
                derivatives[name] = pair

        def incidence(names: Sequence[str]) -> csr_array:
            place = {name: column for column, name in enumerate(names)}
            rows = enumerate(variables.values())
            cells = [(index, place[v]) for index, row in rows for v in row if v in place]
            at, columns = np.array(cells, int).reshape(-1, 2).T
            return pattern(at, columns, (len(variables), len(names)))

        names = tuple(variables), tuple(unknowns), tuple(faults)
        return cls(
            *names,
            incidence(unknowns),
            incidence(faults),
            derivatives=derivatives,
            expressions=expressions,
            parameters=tuple(parameters),
        )

    @classmethod
    def from_toolbox(cls, definition: Any) -> "StructuralModel":
        """Build a model from a definition written for faultdiagnosistoolbox.

        Parameters
        ----------
        definition
            A dictionary whose `type` is Symbolic, VarStruc or MatrixStruc, or a DiagnosisModel.
            A dictionary's equations are named e1, e2 and so on, as the toolbox names them.

        Returns
        -------
        StructuralModel
            With the definition's equations, unknowns and faults.

        Raises
        ------
        InputError
            If the definition lacks a key, or its parts do not fit together.

        Examples
        --------
        >>> from structural import StructuralModel
        >>> rels = [["dx", "u", "f"], ["dx", "x", "diff"], ["x", "y"]]
        >>> definition = {"type": "VarStruc", "x": ["x", "dx"], "f": ["f"], "rels": rels}
        >>> StructuralModel.from_toolbox(definition).derivatives
        {'e2': ('dx', 'x')}
        """
        return cls.from_equations(**toolbox_equations(definition))

    def equation_indices(self, equations: Iterable[str]) -> list[int]:
        """Find equations by name.

        Parameters
        ----------
        equations
            One name, or several.

        Returns
        -------
        list of int
            Their rows in `incidence`.

        Raises
        ------
        InputError
            If a name is no equation's.

        Examples
        --------
        >>> from structural import StructuralModel
        >>> rows = {"tank": ["x", "leak"], "gauge": ["x", "y"]}
        >>> model = StructuralModel.from_equations(rows, ["x"], ["leak"])
        >>> model.equation_indices(["gauge", "tank"])
        [1, 0]
        """
        return _places(equations, self.equations, "equation")

    def unknown_indices(self, unknowns: Iterable[str]) -> list[int]:
        """Find unknowns by name.

        Parameters
        ----------
        unknowns
            One name or sympy symbol, or several.

        Returns
        -------
        list of int
            Their columns in `incidence`.

        Raises
        ------
        InputError
            If a name is no unknown's.

        Examples
        --------
        >>> from structural import StructuralModel
        >>> rows = {"tank": ["x", "leak"], "gauge": ["x", "y"]}
        >>> model = StructuralModel.from_equations(rows, ["x"], ["leak"])
        >>> model.unknown_indices("x")
        [0]
        """
        return _places(unknowns, self.unknowns, "unknown")

    @cached_property
    def _fault_places(self) -> dict[str, int]:
        return {str(name): place for place, name in enumerate(self.faults)}

    def fault_indices(self, faults: Faults) -> list[int]:
        """Find faults by name.

        Parameters
        ----------
        faults
            One name or sympy symbol, or several.

        Returns
        -------
        list of int
            Their columns in `fault_incidence`.

        Raises
        ------
        InputError
            If a name is no fault's.

        Examples
        --------
        >>> from structural import StructuralModel
        >>> rows = {"tank": ["x", "leak"], "gauge": ["x", "y"]}
        >>> model = StructuralModel.from_equations(rows, ["x"], ["leak"])
        >>> model.fault_indices("leak")
        [0]
        """
        names = _as_names(faults)
        for name in names:
            if name not in self._fault_places:
                raise InputError(f"No fault is called {name!r}.{near_matches(name, self.faults)}")
        return [self._fault_places[name] for name in names]


def _as_names(names: Any) -> list[str]:
    """From one name or symbol, or from several."""
    if isinstance(names, str) or not isinstance(names, Iterable):
        return [str(names)]
    return [str(name) for name in names]


def _places(names: Iterable[str], known: Sequence[str], noun: str) -> list[int]:
    known = _as_names(known)
    place = {name: index for index, name in enumerate(known)}
    names = _as_names(names)
    for name in names:
        if name not in place:
            raise InputError(f"No {noun} is called {name!r}.{near_matches(name, known)}")
    return [place[name] for name in names]


def pattern(rows: np.ndarray, columns: np.ndarray, shape: tuple[int, int]) -> csr_array:
    """A sparse boolean matrix that is true at the given cells."""
    return csr_array((np.ones(len(rows), bool), (rows, columns)), shape=shape)
