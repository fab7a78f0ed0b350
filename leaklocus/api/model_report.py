"""`report` on a structural model."""

import os
from dataclasses import dataclass
from typing import Any

from leaklocus.results.model_report import ModelReport, size_warnings
from pipework.errors import InputError, errors_at
from pipework.files import FilePath
from pipework.records.model_file import read_model_file
from structural import StructuralModel, causal_verdicts, dulmage_mendelsohn


def is_structural_model(source: Any) -> bool:
    """Whether this is a StructuralModel or the path of one, and not a network."""
    if isinstance(source, str | os.PathLike):
        return os.fspath(source).lower().endswith(".json")
    return isinstance(source, StructuralModel)


def refuse_sensors_and_time(pressure: Any, flow: Any, sensors: Any, time: Any) -> None:
    """Raises InputError if a structural model was given what only a network takes."""
    # The number 0 is an ID too.
    has_ids = any(ids or ids == 0 for ids in (pressure, flow))
    if has_ids or sensors or str(time) != "0":
        raise InputError("A structural model holds its own sensors, and has no time.")


@dataclass(frozen=True)
class NamedModel:
    """A structural model, with its file's name and warnings."""

    model: StructuralModel
    name: str = "structural model"
    warnings: tuple[str, ...] = ()


def load_model(source: StructuralModel | FilePath) -> NamedModel:
    """Raises InputError."""
    if isinstance(source, StructuralModel):
        return NamedModel(source)
    file = read_model_file(source)
    with errors_at(str(source)):
        model = StructuralModel.from_equations(file.equations, file.unknowns, file.faults)
    return NamedModel(model, file.name, file.warnings)


def report_model(source: StructuralModel | FilePath, causality: str = "mixed") -> ModelReport:
    """Raises InputError."""
    named = load_model(source)
    verdicts = causal_verdicts(named.model, causality)
    return ModelReport(
        name=named.name,
        model=named.model,
        verdicts=verdicts,
        redundancy=dulmage_mendelsohn(named.model).redundancy,
        warnings=(*named.warnings, *size_warnings(verdicts)),
        causality=causality,
    )
