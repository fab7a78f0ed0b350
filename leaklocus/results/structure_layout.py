"""The order of rows and columns in the pictures of a structural model."""

from collections.abc import Sequence

import numpy as np

from leaklocus.render.matrix_data import Box, MatrixPicture
from pipework.arrays import Mask
from structural import StructuralModel, Verdicts, dulmage_mendelsohn, equivalence_classes
from structural.decomposition import Part


def decomposition_layout(model: StructuralModel) -> MatrixPicture:
    """Upper block triangular: each block needs only those below it."""
    parts = dulmage_mendelsohn(model)
    equations: list[str] = []
    unknowns: list[str] = []
    boxes = []

    def add(kind: str, part: Part) -> None:
        rows = range(len(equations), len(equations) + len(part.equations))
        columns = range(len(unknowns), len(unknowns) + len(part.unknowns))
        if rows and columns:
            boxes.append(Box(kind, rows, columns))
        equations.extend(part.equations)
        unknowns.extend(part.unknowns)

    add("underdetermined", parts.underdetermined)
    for block in reversed(parts.determined):
        add("just determined", block)
    over_rows = range(len(equations), len(model.equations))
    if over_rows:
        boxes.append(Box("overdetermined", over_rows, range(len(unknowns), len(model.unknowns))))
    for part in sorted(equivalence_classes(model), key=lambda part: not part.unknowns):
        add("equivalence class", part)
    placed = set(unknowns)
    unknowns += [name for name in parts.overdetermined.unknowns if name not in placed]

    order = model.equation_indices(equations)
    cells = model.incidence[order][:, model.unknown_indices(unknowns)].tocoo()
    letters = _derivative_letters(model, equations, unknowns)
    dots = [cell for cell in zip(cells.row, cells.col, strict=True) if cell not in letters]
    rows, columns = np.array(dots, np.intp).reshape(-1, 2).T
    faults_by_row = model.fault_incidence[order].tolil().rows
    return MatrixPicture(
        title="Dulmage-Mendelsohn decomposition",
        row_title="equation",
        column_title="unknown (D: derivative, I: its integral)" if letters else "unknown",
        row_names=equations,
        column_names=unknowns,
        rows=rows,
        columns=columns,
        letters=letters,
        boxes=boxes,
        faults={
            row: ", ".join(model.faults[fault] for fault in faults)
            for row, faults in enumerate(faults_by_row)
            if faults
        },
    )


def _derivative_letters(
    model: StructuralModel, equations: list[str], unknowns: list[str]
) -> dict[tuple[int, int], str]:
    column_of = {name: column for column, name in enumerate(unknowns)}
    letters = {}
    for row, equation in enumerate(equations):
        for letter, name in zip("DI", model.derivatives.get(equation, ()), strict=False):
            if name in column_of:
                letters[row, column_of[name]] = letter
    return letters


def isolability_layout(verdicts: Verdicts, title: str) -> MatrixPicture:
    """Groups lie together, and a fault comes before those that could explain it."""
    explains = ~verdicts.isolable()
    order = np.lexsort((verdicts.labels, -explains.sum(axis=1)))
    names = [verdicts.faults[fault] for fault in order]
    rows, columns = np.nonzero(explains[np.ix_(order, order)])
    return MatrixPicture(
        title=title,
        row_title="fault that is present",
        column_title="fault that could explain it",
        row_names=names,
        column_names=names,
        rows=rows,
        columns=columns,
    )


def signature_layout(
    signatures: Mask, numbers: Sequence[int], faults: Sequence[str], title: str
) -> MatrixPicture:
    rows, columns = np.nonzero(signatures)
    return MatrixPicture(
        title=title,
        row_title="set",
        column_title="fault that it responds to",
        row_names=[str(number) for number in numbers],
        column_names=faults,
        rows=rows,
        columns=columns,
    )
