"""A structural model's JSON file, as plain data."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipework.errors import InputError
from pipework.files import FilePath, read_text
from pipework.phrases import listed, near_matches


@dataclass(frozen=True, kw_only=True)
class ModelFile:
    """`equations` gives each equation's variables. Any but the unknowns and faults is known."""

    name: str
    equations: dict[str, list[str]]
    unknowns: list[str]
    faults: list[str]
    warnings: tuple[str, ...]


def read_model_file(path: FilePath) -> ModelFile:
    """Read JSON with the keys `model`, `unknown`, `faults` and, optionally, `known`.

    Raises InputError, which names the file.
    """
    text = read_text(path).content
    try:
        # No number means anything here, and Python refuses very long integers.
        data = json.loads(text, object_pairs_hook=_without_repeated_keys, parse_int=float)
        return _model_file(Path(path).name, data)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}).") from None
    except RecursionError:
        raise InputError(
            f"{path}: its lists or objects are nested too deeply. "
            "In a structural model, each equation is one flat list of names."
        ) from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _model_file(name: str, data: Any) -> ModelFile:
    if not isinstance(data, dict) or not isinstance(data.get("model"), dict):
        raise InputError("a structural model needs 'model', giving each equation's variables.")
    equations = {
        equation: _names(variables, f"equation {equation}")
        for equation, variables in data["model"].items()
    }
    unknowns = _names(data.get("unknown"), "'unknown'")
    faults = _names(data.get("faults"), "'faults'")
    known = set(_names(data.get("known", []), "'known'"))
    if declared_twice := known & {*unknowns, *faults}:
        raise InputError(f"The variable {min(declared_twice)} is declared twice.")

    constraints = [] if "diff" in (*unknowns, *faults) else _differential_constraints(equations)
    warnings = _misspellings(equations, constraints, [*unknowns, *faults, *sorted(known)])
    if constraints and "diff" in known:
        warnings.append(
            f"diff is declared as known, but in {listed(constraints)} it marks a derivative. "
            "If it is a variable there, rename it."
        )
    return ModelFile(
        name=name,
        equations=equations,
        unknowns=unknowns,
        faults=faults,
        warnings=tuple(f"{name}: {warning}" for warning in warnings),
    )


def _differential_constraints(equations: dict[str, list[str]]) -> list[str]:
    return [
        name
        for name, variables in equations.items()
        if variables[2:] == ["diff"] and variables[0] != variables[1]
    ]


def _misspellings(
    equations: dict[str, list[str]], constraints: list[str], declared: list[str]
) -> list[str]:
    """A misspelt name is used and not declared, or declared and not used, and often both."""
    used: set[str] = set()
    unmarked = {name: equations[name][:2] for name in constraints}
    for variables in (equations | unmarked).values():
        used.update(variables)
    undeclared = sorted(used.difference(declared))
    if constraints:
        used.add("diff")
    unused = [name for name in declared if name not in used]
    warnings = []
    if undeclared:
        suggestion = near_matches(undeclared[0], unused) if len(undeclared) == 1 else ""
        advice = suggestion or " If that is meant, add to the list 'known'."
        warnings.append(f"declared nowhere, and taken as known: {listed(undeclared)}.{advice}")
    if unused:
        warnings.append(f"declared, and never used in an equation: {listed(unused)}.")
    return warnings


def _without_repeated_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """A JSON object. Python's reader would silently keep the last of two equal keys."""
    members: dict[str, Any] = {}
    for key, value in pairs:
        if key in members:
            raise InputError(f"{key!r} is given twice.")
        members[key] = value
    return members


def _names(value: Any, what: str) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
        raise InputError(f"{what} must be a list of names.")
    return value
