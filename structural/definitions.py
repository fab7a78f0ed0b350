"""The forms in which equations come: lists of variables, sympy, and the toolbox's definitions.

sympy is loaded only for an equation that is its own, by when the caller has loaded it.
"""

import re
from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from pipework.errors import InputError

#: The third name in the list of a differential constraint.
DIFFERENTIAL_MARK = "diff"
# How faultdiagnosistoolbox marks a differential constraint's two variables in its matrix.
_STATE_CODE = 2
_DERIVATIVE_CODE = 3


def is_symbolic(equation: Any) -> bool:
    return hasattr(equation, "free_symbols")


def residual_form(name: str, equation: Any, declared: Container[str]) -> Any:
    """A sympy equation as an expression that is zero. Raises InputError."""
    from sympy import Derivative, Equality, Expr, Integral
    from sympy.core.function import AppliedUndef

    if isinstance(equation, Equality):
        equation = equation.lhs - equation.rhs
    if not isinstance(equation, Expr) or equation.is_Matrix:
        raise InputError(f"Equation {name} is {equation}, which is not one equality.")
    if equation.has(Derivative, Integral):
        raise InputError(
            f"Equation {name} holds a derivative or an integral. Give the derivative a symbol "
            'of its own, such as dx, and add the equation ["dx", "x", "diff"].'
        )
    # x(t) is no symbol, so an unknown x that is written in this way would be missed.
    for call in equation.atoms(AppliedUndef):
        if call.name in declared or str(call) in declared:
            raise InputError(f"Equation {name} holds {call}. Write {call.name} as a plain symbol.")
    return equation


def variables_of(name: str, equation: Any, declared: Container[str]) -> list[str]:
    """The names in an equation. Raises InputError."""
    if is_symbolic(equation):
        return sorted(map(str, equation.free_symbols))
    if not isinstance(equation, Iterable):
        raise InputError(
            f"Equation {name} must be a list of variables or a sympy equation, not {equation!r}."
        )
    # Text is a list of its letters, in which a longer name would be missed.
    if isinstance(equation, str):
        words = re.findall(r"\w{2,}", equation)
        if any(word in declared for word in words):
            raise InputError(
                f"Equation {name} is the text {equation!r}. "
                "Give a list of its variables, or a sympy equation."
            )
    return [str(variable) for variable in equation]


def derivative_pair(variables: Sequence[str], declared: Container[str]) -> tuple[str, str] | None:
    """The derivative and its variable, if this is the list of a differential constraint."""
    if len(variables) != 3 or variables[2] != DIFFERENTIAL_MARK or DIFFERENTIAL_MARK in declared:
        return None
    # Nothing is named as its own derivative, so such a list is a plain one.
    return None if variables[0] == variables[1] else (variables[0], variables[1])


def toolbox_equations(definition: Any) -> dict[str, Any]:
    """The arguments of `StructuralModel.from_equations`. Raises InputError."""
    names = None
    if all(hasattr(definition, key) for key in ("X", "F", "x", "f", "e")):
        names = list(definition.e)
        definition = _definition_of(definition)
    if not isinstance(definition, Mapping):
        raise InputError("A toolbox model is a dictionary with a 'type', or a DiagnosisModel.")
    kind = definition.get("type")
    if kind not in ("Symbolic", "VarStruc", "MatrixStruc"):
        raise InputError(f"The model's type is Symbolic, VarStruc or MatrixStruc, not {kind!r}.")
    for key in ("X", "F") if kind == "MatrixStruc" else ("x", "f", "rels"):
        if key not in definition:
            raise InputError(f"A model of type {kind} needs the key '{key}'.")
    if kind == "MatrixStruc":
        definition = _from_matrices(definition)
    relations = list(definition["rels"])
    names = names or [f"e{number}" for number in range(1, len(relations) + 1)]
    if not len(set(names)) == len(names) == len(relations):
        raise InputError("Each of the model's equations needs a name of its own.")
    return {
        "equations": dict(zip(names, relations, strict=True)),
        "unknowns": definition["x"],
        "faults": definition["f"],
        "parameters": definition.get("parameters", ()),
    }


def _definition_of(model: Any) -> dict[str, Any]:
    names = {"x": model.x, "f": model.f, "parameters": model.parameters}
    if model.modelType == "Symbolic":
        return names | {"type": "Symbolic", "rels": model.syme}
    return names | {"type": "MatrixStruc", "X": model.X, "F": model.F}


def _from_matrices(definition: Mapping[str, Any]) -> dict[str, Any]:
    codes, unknowns = _named_matrix(definition, "X", height=len(definition["X"]))
    fault_codes, faults = _named_matrix(definition, "F", height=len(codes))
    relations = []
    for number, (row, fault_row) in enumerate(zip(codes, fault_codes, strict=True), 1):
        variables = [unknowns[column] for column in np.flatnonzero(row)]
        variables += [faults[column] for column in np.flatnonzero(fault_row)]
        if row.max(initial=0) > 1:
            if sorted(row[row != 0]) != [_STATE_CODE, _DERIVATIVE_CODE] or fault_row.any():
                raise InputError(
                    f"Row {number} of 'X' must hold only 0 and 1, or be a differential "
                    "constraint: one 2, one 3 and no fault."
                )
            derivative = unknowns[np.argmax(row == _DERIVATIVE_CODE)]
            state = unknowns[np.argmax(row == _STATE_CODE)]
            variables = [derivative, state, DIFFERENTIAL_MARK]
        relations.append(variables)
    return {**definition, "x": unknowns, "f": faults, "rels": relations}


def _named_matrix(
    definition: Mapping[str, Any], key: str, height: int
) -> tuple[np.ndarray, list[str]]:
    """A matrix and the names of its columns, which are x1, x2 and so on unless given."""
    try:
        matrix = np.array(definition[key], int)
    except (TypeError, ValueError):
        raise InputError(f"'{key}' must be a matrix of whole numbers.") from None
    if not matrix.size:
        matrix = np.zeros((height, 0), int)
    if matrix.ndim != 2 or len(matrix) != height:
        raise InputError(f"'{key}' must be a matrix with a row for each equation.")
    letter = key.lower()
    numbered = [f"{letter}{number}" for number in range(1, matrix.shape[1] + 1)]
    names = list(definition.get(letter, numbered))
    if len(names) != matrix.shape[1]:
        raise InputError(f"'{letter}' must have a name for each column of '{key}'.")
    return matrix, names
