"""A structural model's JSON file, as plain data."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipework.errors import InputError
from pipework.files import FilePath, read_text
from pipework.phrases import listed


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
        data = json.loads(text, object_pairs_hook=_without_repeated_keys)
        return _model_file(Path(path).name, data)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}).") from None
    except (ValueError, RecursionError) as error:
        # Our own InputError, or JSON with a number too long or lists too deep for Python.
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

    used: set[str] = set().union(*equations.values())
    undeclared = sorted(used - {*known, *unknowns, *faults})
    warnings = []
    # In a file that lists its known variables, any other may be a misspelling.
    if undeclared and "known" in data:
        warnings.append(f"{name}: declared nowhere, and taken as known: {listed(undeclared)}.")
    return ModelFile(
        name=name, equations=equations, unknowns=unknowns, faults=faults, warnings=tuple(warnings)
    )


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
