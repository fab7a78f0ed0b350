"""The Dulmage-Mendelsohn decomposition."""

from collections import defaultdict
from dataclasses import dataclass
from graphlib import TopologicalSorter

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from pipework.arrays import Ints
from structural.isolability import equation_classes
from structural.matching import alternating_graph, maximum_matching, partners
from structural.model import StructuralModel


@dataclass(frozen=True)
class Part:
    """Some of a model's equations, with the unknowns that belong to them.

    Parameters
    ----------
    equations, unknowns
        Their names, in the model's order.

    Examples
    --------
    >>> from structural import StructuralModel, dulmage_mendelsohn
    >>> model = StructuralModel.from_equations({"a": ["x"], "b": ["x"]}, ["x"], [])
    >>> dulmage_mendelsohn(model).overdetermined
    Part(equations=('a', 'b'), unknowns=('x',))
    """

    equations: tuple[str, ...]
    unknowns: tuple[str, ...]


@dataclass(frozen=True)
class Decomposition:
    """A model's three canonical parts, as `dulmage_mendelsohn` returns them.

    Parameters
    ----------
    underdetermined
        The part with fewer equations than unknowns.
    determined
        Square blocks, in the order of solving. Each needs only `overdetermined` and the blocks
        before it.
    overdetermined
        The part with more equations than unknowns. Every residual comes from it.

    Examples
    --------
    >>> from structural import StructuralModel, dulmage_mendelsohn
    >>> model = StructuralModel.from_equations({"a": ["x", "y"]}, ["x", "y"], [])
    >>> parts = dulmage_mendelsohn(model)
    >>> parts.underdetermined.unknowns, parts.redundancy
    (('x', 'y'), 0)
    """

    underdetermined: Part
    determined: tuple[Part, ...]
    overdetermined: Part

    @property
    def redundancy(self) -> int:
        """How many independent residuals the model offers."""
        return len(self.overdetermined.equations) - len(self.overdetermined.unknowns)


def dulmage_mendelsohn(model: StructuralModel) -> Decomposition:
    """Split a model into its three canonical parts (Dulmage and Mendelsohn, 1958).

    Parameters
    ----------
    model
        Any structural model.

    Returns
    -------
    Decomposition
        The parts with too few equations, just enough, and more than enough.

    Examples
    --------
    >>> from structural import StructuralModel, dulmage_mendelsohn
    >>> rows = {"a": ["x"], "b": ["x"], "c": ["x", "y"], "d": ["u", "v"]}
    >>> parts = dulmage_mendelsohn(StructuralModel.from_equations(rows, "xyuv", []))
    >>> parts.overdetermined.equations, parts.determined[0].unknowns, parts.redundancy
    (('a', 'b'), ('y',), 1)
    """
    matched = maximum_matching(model.incidence)
    owner = partners(matched, len(model.unknowns))
    needs = alternating_graph(model.incidence, matched)
    over = _reached(needs)
    under = _reached(alternating_graph(model.incidence.T, owner))
    rest = np.setdiff1d(np.arange(len(matched)), np.concatenate([over, owner[under]]))

    def part(rows: Ints, columns: Ints) -> Part:
        return Part(
            tuple(model.equations[row] for row in np.sort(rows[rows >= 0])),
            tuple(model.unknowns[column] for column in np.sort(columns[columns >= 0])),
        )

    blocks = (rest[block] for block in _blocks_in_order(needs[rest][:, rest]))
    determined = tuple(part(rows, matched[rows]) for rows in blocks)
    return Decomposition(part(owner[under], under), determined, part(over, matched[over]))


def equivalence_classes(model: StructuralModel) -> tuple[Part, ...]:
    """The overdetermined part, in classes of equations that a residual holds all or none of.

    Parameters
    ----------
    model
        Any structural model.

    Returns
    -------
    tuple of Part
        Each class, with the unknowns that no other holds: one fewer than its equations. Faults in
        one class cannot be told apart.

    Examples
    --------
    >>> from structural import StructuralModel, equivalence_classes
    >>> rows = {"a": ["x"], "b": ["x"], "c": ["x", "y"], "d": ["y"]}
    >>> equivalence_classes(StructuralModel.from_equations(rows, "xy", []))[-1]
    Part(equations=('c', 'd'), unknowns=('y',))
    """
    labels = equation_classes(model.incidence)
    equations: dict[int, list[str]] = defaultdict(list)
    for name, label in zip(model.equations, labels.tolist(), strict=True):
        if label >= 0:
            equations[label].append(name)
    unknowns: dict[int, list[str]] = defaultdict(list)
    by_column = model.incidence.tocsc()
    holders = np.split(labels[by_column.indices], by_column.indptr[1:])[:-1]
    for name, held_by in zip(model.unknowns, holders, strict=True):
        classes = set(held_by.tolist()) - {-1}
        if len(classes) == 1:
            unknowns[classes.pop()].append(name)
    return tuple(Part(tuple(names), tuple(unknowns[label])) for label, names in equations.items())


def overdetermined_rows(incidence: csr_array) -> Ints:
    """The rows of the overdetermined part, in order."""
    return np.sort(_reached(alternating_graph(incidence, maximum_matching(incidence))))


def underdetermined_columns(incidence: csr_array) -> Ints:
    """The unknowns that the equations do not determine, in order."""
    return overdetermined_rows(csr_array(incidence.T))


def determined_blocks(incidence: csr_array) -> list[tuple[Ints, Ints]]:
    """The rows and columns of a just-determined system's blocks, in the order of solving."""
    matched = maximum_matching(incidence)
    needs = alternating_graph(incidence, matched)[:-1, :-1]
    return [(np.array(rows), np.sort(matched[rows])) for rows in _blocks_in_order(needs)]


def _reached(graph: csr_array) -> Ints:
    reached: Ints = breadth_first_order(graph, graph.shape[0] - 1, return_predecessors=False)
    return reached[1:]


def _blocks_in_order(needs: csr_array) -> list[list[int]]:
    if not needs.shape[0]:
        return []
    count, labels = connected_components(needs, connection="strong")
    members: list[list[int]] = [[] for _ in range(count)]
    for row, label in enumerate(labels.tolist()):
        members[label].append(row)
    order: TopologicalSorter[int] = TopologicalSorter(dict.fromkeys(range(count), ()))
    arcs = needs.tocoo()
    for block, needed in zip(labels[arcs.row].tolist(), labels[arcs.col].tolist(), strict=True):
        if block != needed:
            order.add(block, needed)
    return [members[label] for label in order.static_order()]
