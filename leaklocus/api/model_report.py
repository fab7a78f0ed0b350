"""`report` on a structural model."""

import os
from typing import Any

from leaklocus.results.model_report import ModelReport
from pipework.errors import InputError
from pipework.files import FilePath
from pipework.records.model_file import read_model_file
from structural import StructuralModel, dulmage_mendelsohn, structural_verdicts


def is_structural_model(source: Any) -> bool:
    """Whether this is a StructuralModel or the path of one, and not a network."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source).lower().endswith(".json")
    return isinstance(source, StructuralModel)


def report_model(source: StructuralModel | FilePath) -> ModelReport:
    """Raises InputError."""
    if isinstance(source, StructuralModel):
        return _report(source, name="structural model")
    file = read_model_file(source)
    try:
        model = StructuralModel.from_equations(file.equations, file.unknowns, file.faults)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None
    return _report(model, name=file.name, warnings=file.warnings)


def _report(model: StructuralModel, name: str, warnings: tuple[str, ...] = ()) -> ModelReport:
    return ModelReport(
        name=name,
        model=model,
        verdicts=structural_verdicts(model),
        redundancy=dulmage_mendelsohn(model).redundancy,
        warnings=warnings,
    )
