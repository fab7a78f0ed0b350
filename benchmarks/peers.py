"""The other libraries, asked our questions."""

from collections.abc import Mapping, Sequence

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
