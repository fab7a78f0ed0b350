"""The report on a structural model that need have nothing to do with water."""

import json
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from leaklocus.render.blocks import Block, Bullets, Heading, Table
from leaklocus.results.base import Result
from pipework.errors import InputError
from pipework.files import FilePath, read_text
from pipework.phrases import counted, listed
from structural import StructuralModel, Verdicts, dulmage_mendelsohn, structural_verdicts


@dataclass(frozen=True, repr=False, eq=False)
class ModelReport(Result):
    """Which faults of a structural model are detectable and isolable, by structural rank."""

    name: str
    model: StructuralModel
    verdicts: Verdicts
    redundancy: int
    warnings: tuple[str, ...] = ()

    @property
    def undetectable(self) -> list[str]:
        return self.verdicts.undetectable

    @property
    def groups(self) -> list[list[str]]:
        return self.verdicts.groups

    def _payload(self) -> dict[str, Any]:
        verdicts = {"undetectable": self.undetectable, "groups": self.groups}
        return {"model": self.name, "redundancy": self.redundancy, **verdicts}

    def _table(self) -> Table:
        rows = [
            [fault, False, None, None]
            if label < 0
            else [fault, True, label + 1, len(self.groups[label])]
            for fault, label in zip(self.verdicts.faults, self.verdicts.labels, strict=True)
        ]
        return Table(["fault", "detectable", "group", "group size"], rows)

    def _summary(self, full: bool) -> list[Block]:
        model, most = self.model, 10**9 if full else 8
        shared = [listed(group, most) for group in self.groups if len(group) > 1]
        blocks: list[Block] = [
            Heading(
                f"{self.name}: {counted(len(model.equations), 'equation')}, "
                f"{counted(len(model.unknowns), 'unknown')}, redundancy {self.redundancy}"
            ),
            f"Of {counted(len(model.faults), 'fault')}, "
            f"{len(model.faults) - len(self.undetectable):,} can be detected and "
            f"{len(self.groups) - len(shared):,} isolated from every other.",
        ]
        if self.undetectable:
            blocks += [Heading("Undetectable"), listed(self.undetectable, most)]
        if shared:
            blocks += [Heading("Cannot be told apart"), Bullets(shared).first(most)]
        return blocks


def report_model(source: StructuralModel | FilePath) -> ModelReport:
    if isinstance(source, StructuralModel):
        name, model, warnings = "structural model", source, list[str]()
    else:
        name, (model, warnings) = Path(source).name, read_model(source)
    redundancy = dulmage_mendelsohn(model).redundancy
    return ModelReport(name, model, structural_verdicts(model), redundancy, tuple(warnings))


def read_model(path: FilePath) -> tuple[StructuralModel, list[str]]:
    """Read JSON with `model` (each equation's variables), `unknown`, `faults` and `known`.

    Also gives warnings.
    """
    text = read_text(path).content
    try:
        data = json.loads(text, object_pairs_hook=_without_repeats)
        if not isinstance(data, dict) or not isinstance(data.get("model"), dict):
            raise InputError("a structural model needs 'model', giving each equation's variables.")
        equations = {name: _names(row, f"equation {name}") for name, row in data["model"].items()}
        unknowns, faults = (_names(data.get(key), f"'{key}'") for key in ("unknown", "faults"))
        known = set(_names(data.get("known", []), "'known'"))
        if both := sorted(known & {*unknowns, *faults}):
            raise InputError(f"The variable {both[0]} is declared twice.")
        model = StructuralModel.from_equations(equations, unknowns, faults)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON ({error.msg}).") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: {error}") from None
    stray = sorted(
        {name for row in equations.values() for name in row} - {*known, *unknowns, *faults}
    )
    note = f"{Path(path).name}: declared nowhere, and taken as known: {listed(stray)}."
    return model, [note] if stray and "known" in data else []


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for key, value in pairs:
        if key in found:
            raise InputError(f"{key!r} is given twice.")
        found[key] = value
    return found


def _names(value: Any, what: str) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(name, str) for name in value):
        raise InputError(f"{what} must be a list of names.")
    return value
