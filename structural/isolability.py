"""Detectability and isolability by structural rank."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import block_array, csr_array, eye_array, hstack

from pipework.arrays import Ints, Mask
from structural.dominators import top_dominators
from structural.matching import alternating_graph, maximum_matching, structural_rank
from structural.model import Faults, StructuralModel


@dataclass(frozen=True)
class Verdicts:
    """Which single faults can be detected, and which can be told apart.

    Parameters
    ----------
    faults
        The faults' names.
    labels
        A number for each fault, counting up from 0. Faults with one label cannot be told apart, and
        those labelled -1 cannot be detected.

    Examples
    --------
    >>> from structural import Verdicts
    >>> verdicts = Verdicts(faults=("f", "g", "h"), labels=(0, 1, -1))
    >>> verdicts.groups, verdicts.undetectable
    ([['f'], ['g']], ['h'])
    """

    faults: tuple[str, ...]
    labels: tuple[int, ...]

    @classmethod
    def from_keys(cls, faults: Sequence[str], keys: Iterable[Hashable | None]) -> "Verdicts":
        """Group faults by equal keys.

        Parameters
        ----------
        faults
            The faults' names.
        keys
            Anything hashable for each fault, or None for one that is undetectable.

        Returns
        -------
        Verdicts
            With labels that count up as groups appear.

        Examples
        --------
        >>> from structural import Verdicts
        >>> Verdicts.from_keys(["f", "g", "h"], ["a", None, "a"]).labels
        (0, -1, 0)
        """
        labels: dict[Hashable, int] = {}
        found = (-1 if key is None else labels.setdefault(key, len(labels)) for key in keys)
        return cls(tuple(faults), tuple(found))

    @cached_property
    def undetectable(self) -> list[str]:
        """The faults that no residual feels."""
        return [fault for fault, label in zip(self.faults, self.labels, strict=True) if label < 0]

    @cached_property
    def groups(self) -> list[list[str]]:
        """A partition of the detectable faults. One that can be located stands alone."""
        groups: list[list[str]] = [[] for _ in range(max(self.labels, default=-1) + 1)]
        for fault, label in zip(self.faults, self.labels, strict=True):
            if label >= 0:
                groups[label].append(fault)
        return groups

    def only(self, places: Sequence[int], names: Sequence[str]) -> "Verdicts":
        """The verdicts on some of the faults.

        Parameters
        ----------
        places
            Their indices in `faults`.
        names
            What to call each.

        Returns
        -------
        Verdicts
            On those faults alone, in that order.

        Examples
        --------
        >>> from structural import Verdicts
        >>> verdicts = Verdicts(faults=("f", "g", "h"), labels=(0, 1, -1))
        >>> verdicts.only([1, 2], ["pump", "valve"]).groups
        [['pump']]
        """
        labels = (self.labels[place] for place in places)
        return Verdicts.from_keys(names, (None if label < 0 else label for label in labels))

    def isolable(self) -> Mask:
        """The isolability matrix.

        Returns
        -------
        ndarray of bool
            Square, in the order of `faults`: whether the row's fault is isolable from the column's.

        Examples
        --------
        >>> from structural import Verdicts
        >>> verdicts = Verdicts(faults=("f", "g", "h"), labels=(0, 1, -1))
        >>> verdicts.isolable().astype(int).tolist()
        [[0, 1, 1], [1, 0, 1], [0, 0, 0]]
        """
        labels = np.array(self.labels, int)
        matrix: Mask = (labels[:, None] != labels) & (labels[:, None] >= 0)
        return matrix


def structural_verdicts(model: StructuralModel) -> Verdicts:
    """All single-fault verdicts, from one matching and one dominator tree.

    Two faults are isolable when disjoint alternating paths reach their equations from the unmatched
    ones, that is, when they lie under different children of the root.

    Parameters
    ----------
    model
        Any structural model. Its differential constraints may be used either way.

    Returns
    -------
    Verdicts
        The best that any model of this pattern allows. A network can do worse: see
        `HydraulicModel.exact_verdicts`.

    Examples
    --------
    >>> from structural import StructuralModel, structural_verdicts
    >>> rows = {"a": ["x", "f"], "b": ["x", "g"], "c": ["y", "h"]}
    >>> verdicts = structural_verdicts(StructuralModel.from_equations(rows, "xy", "fgh"))
    >>> verdicts.groups, verdicts.undetectable
    ([['f', 'g']], ['h'])
    """
    incidence, rows = with_one_equation_per_fault(model)
    tops = equation_classes(incidence)[rows].tolist()
    return Verdicts.from_keys(model.faults, (None if top < 0 else top for top in tops))


def equation_classes(incidence: csr_array) -> Ints:
    """A label for each row, equal for those that no residual parts, and -1 for those in none."""
    graph = alternating_graph(incidence, maximum_matching(incidence))
    return top_dominators(graph, incidence.shape[0])[:-1]


def with_one_equation_per_fault(model: StructuralModel) -> tuple[csr_array, Ints]:
    """The incidence, and each fault's row in it.

    A fault in several equations becomes an unknown, which one new equation sets.
    """
    incidence, faults = model.incidence, model.fault_incidence.tocsc()
    is_simple = np.diff(faults.indptr) == 1
    rows = np.zeros(len(model.faults), np.intp)
    rows[is_simple] = faults.indices[faults.indptr[:-1][is_simple]]
    if others := np.flatnonzero(~is_simple).tolist():
        rows[others] = incidence.shape[0] + np.arange(len(others))
        blocks = [[incidence, faults[:, others]], [None, eye_array(len(others))]]
        incidence = block_array(blocks, format="csr", dtype=bool)
    return incidence, rows


def is_detectable(model: StructuralModel, faults: Faults) -> bool:
    """Whether some residual feels a fault: s-rank [G F] > s-rank G.

    Parameters
    ----------
    model
        Any structural model. G is its incidence.
    faults
        One fault's name, or several that act at once. F is their incidence.

    Returns
    -------
    bool
        True if the condition holds.

    Raises
    ------
    InputError
        If a name is no fault's.

    Examples
    --------
    >>> from structural import StructuralModel, is_detectable
    >>> rows = {"a": ["x", "f"], "b": ["x"], "c": ["y", "g"]}
    >>> model = StructuralModel.from_equations(rows, ["x", "y"], ["f", "g"])
    >>> is_detectable(model, "f"), is_detectable(model, "g")
    (True, False)
    """
    return is_isolable(model, faults, ())


def is_isolable(model: StructuralModel, faults: Faults, others: Faults) -> bool:
    """Whether `faults` can give readings that `others` cannot: s-rank [G F F'] > s-rank [G F'].

    These are conditions (19) and (20) of Rosich and Puig (2013).

    Parameters
    ----------
    model
        Any structural model. G is its incidence.
    faults, others
        Each is one fault's name, or several that act at once. F and F' are their incidences.

    Returns
    -------
    bool
        True if the condition holds.

    Raises
    ------
    InputError
        If a name is no fault's.

    Examples
    --------
    >>> from structural import StructuralModel, is_isolable
    >>> rows = {"a": ["x", "f"], "b": ["x", "g"], "c": ["x", "h"]}
    >>> model = StructuralModel.from_equations(rows, ["x"], ["f", "g", "h"])
    >>> is_isolable(model, "f", "g"), is_isolable(model, "f", ["g", "h"])
    (True, False)
    """

    def rank(columns: list[int]) -> int:
        chosen = model.fault_incidence[:, sorted(set(columns))]
        return structural_rank(csr_array(hstack([model.incidence, chosen])))

    rivals = model.fault_indices(others)
    return rank(model.fault_indices(faults) + rivals) > rank(rivals)
