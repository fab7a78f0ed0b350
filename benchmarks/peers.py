"""The other libraries, asked our questions."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from structural import StructuralModel, Verdicts


def toolbox_verdicts(
    equations: Mapping[str, Sequence[str]], unknowns: Sequence[str], faults: Sequence[str]
) -> Verdicts:
    """faultdiagnosistoolbox's detectability and isolability."""
    import faultdiagnosistoolbox

    known = sorted({name for row in equations.values() for name in row} - {*unknowns, *faults})
    definition = {"x": list(unknowns), "f": list(faults), "z": known}
    model = faultdiagnosistoolbox.DiagnosisModel(
        definition | {"type": "VarStruc", "rels": [list(row) for row in equations.values()]}
    )
    detectable = set(model.DetectabilityAnalysis()[0])
    # It writes 1 where a row's fault is not isolable from a column's.
    rows = zip(faults, model.IsolabilityAnalysis().tolist(), strict=True)
    return Verdicts.from_keys(faults, (tuple(row) if f in detectable else None for f, row in rows))


def as_equations(model: StructuralModel) -> dict[str, list[str]]:
    unknowns, faults = model.incidence.tolil().rows, model.fault_incidence.tolil().rows
    return {
        name: [model.unknowns[c] for c in unknowns[row]] + [model.faults[c] for c in faults[row]]
        for row, name in enumerate(model.equations)
    }


def toolbox_model(model: StructuralModel) -> Any:
    """The same structure as a faultdiagnosistoolbox.DiagnosisModel."""
    import faultdiagnosistoolbox

    rows = as_equations(model)
    for name, (derivative, state) in model.derivatives.items():
        rows[name] = faultdiagnosistoolbox.DiffConstraint(derivative, state)
    definition = {"x": list(model.unknowns), "f": list(model.faults), "z": []}
    return faultdiagnosistoolbox.DiagnosisModel(
        definition | {"type": "VarStruc", "rels": list(rows.values())}
    )


def sets_by_name(model: StructuralModel, sets: Iterable[Iterable[int]]) -> list[tuple[str, ...]]:
    """The toolbox's sets of rows, as ours are named, and sorted."""
    return sorted(tuple(model.equations[row] for row in sorted(rows)) for rows in sets)
