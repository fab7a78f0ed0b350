"""Minimal structurally overdetermined (MSO) sets, and minimal test equation supports (MTES).

An MSO set (Krysander, Åslund and Nyberg, 2008) is what lies outside a hyperplane of the equations'
vectors. An MTES (Krysander, Åslund and Frisk, 2010) is the same for the faulty equations' span.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import NamedTuple

import numpy as np

from pipework.arrays import Mask
from pipework.progress import Progress, silent
from structural.hyperplanes import Hyperplanes
from structural.modular import modulo_rows
from structural.residual_space import Model, ResidualSpace, residual_space

KINDS = ("mso", "mtes")


class ResidualSet(NamedTuple):
    """Equations with redundancy, and the faults in them.

    Parameters
    ----------
    equations, faults
        Their names, in the model's order.

    Examples
    --------
    >>> from structural import StructuralModel, mso_sets
    >>> model = StructuralModel.from_equations({"a": ["x", "f"], "b": ["x"]}, ["x"], ["f"])
    >>> next(mso_sets(model))
    ResidualSet(equations=('a', 'b'), faults=('f',))
    """

    equations: tuple[str, ...]
    faults: tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Listing:
    """The first `count` sets. They are `complete` if the search found that there is no other."""

    count: int
    complete: bool
    #: A row for each set and a column for each equation. None if they were only counted.
    sets: Mask | None
    error_bound: float


def mso_sets(model: Model, seed: int = 0) -> Iterator[ResidualSet]:
    """Stream every minimal structurally overdetermined set: each gives one residual.

    Parameters
    ----------
    model
        A StructuralModel, or a HydraulicModel, for which the sets are exact and not structural.
    seed
        Fixes the random coefficients, modulo a prime, that stand for generic ones.

    Returns
    -------
    Iterator of ResidualSet
        Each set once. Their number can grow exponentially with the redundancy.

    Raises
    ------
    InputError
        If the search would not fit in memory.

    Examples
    --------
    >>> from structural import StructuralModel, mso_sets
    >>> model = StructuralModel.from_equations({"a": "xf", "b": "xg", "c": "x"}, "x", "fg")
    >>> sorted(found.equations for found in mso_sets(model))
    [('a', 'b'), ('a', 'c'), ('b', 'c')]
    """
    return _stream(residual_space(model, seed), "mso")


def mtes_sets(model: Model, seed: int = 0) -> Iterator[ResidualSet]:
    """Stream every minimal test equation support.

    Each is a least set of faults that some residual feels, with every equation that such a
    residual can use. They are far fewer than the MSO sets, and isolate as much.

    Parameters
    ----------
    model, seed
        As for `mso_sets`.

    Returns
    -------
    Iterator of ResidualSet
        Each set once.

    Raises
    ------
    InputError
        If the search would not fit in memory.

    Examples
    --------
    >>> from structural import StructuralModel, mtes_sets
    >>> model = StructuralModel.from_equations({"a": "xf", "b": "x", "c": "x"}, "x", "f")
    >>> list(mtes_sets(model))
    [ResidualSet(equations=('a', 'b', 'c'), faults=('f',))]
    """
    return _stream(residual_space(model, seed), "mtes")


def named_sets(space: ResidualSpace, sets: Mask) -> Iterator[ResidualSet]:
    """The sets that the rows of a mask stand for."""
    equations, faults = space.structure.equations, space.structure.faults
    # compress reads bytes several times faster than it reads an array.
    for members, signature in zip(sets, space.signatures(sets), strict=True):
        yield ResidualSet(
            tuple(compress(equations, members.tobytes())),
            tuple(compress(faults, signature.tobytes())),
        )


def list_sets(
    space: ResidualSpace,
    kind: str,
    *,
    limit: int,
    seconds: float = math.inf,
    keep: bool = True,
    progress: Progress = silent,
) -> Listing:
    """Up to `limit` sets of a kind, or those found in time. Unless `keep`, only their count."""
    deadline = time.monotonic() + seconds
    search = _search(space, kind)
    blocks: Iterator[Mask]
    if keep or _needs_sifting(space, kind):
        blocks = _masks(space, kind, search)
    else:
        blocks = (block.is_outside for block in search)
    kept = [np.zeros((0, len(space.vectors)), bool)]
    found = 0
    is_complete = True
    for block in blocks:
        if keep:
            kept.append(block[: limit - found])
        found += len(block)
        progress(min(found, limit), limit)
        if found > limit or time.monotonic() > deadline:
            is_complete = False
            break
    return Listing(
        count=min(found, limit),
        complete=is_complete,
        sets=np.concatenate(kept) if keep else None,
        error_bound=space.error_bound(search.zero_tests),
    )


def spanning_rows(space: ResidualSpace, kind: str) -> Mask:
    """The equations by leaving out which the sets of this kind arise."""
    return space.is_faulty if kind == "mtes" else np.ones(len(space.vectors), bool)


def _stream(space: ResidualSpace, kind: str) -> Iterator[ResidualSet]:
    for sets in _masks(space, kind, _search(space, kind)):
        if len(sets):
            yield from named_sets(space, sets)


def _search(space: ResidualSpace, kind: str) -> Hyperplanes:
    return Hyperplanes(space.vectors, spanning_rows(space, kind), space.seed)


def _needs_sifting(space: ResidualSpace, kind: str) -> bool:
    return kind == "mtes" and space.has_spread_faults


def _masks(space: ResidualSpace, kind: str, search: Hyperplanes) -> Iterator[Mask]:
    if _needs_sifting(space, kind):
        return _with_least_faults(space, search)
    return (search.rows_outside(block) for block in search)


def _with_least_faults(space: ResidualSpace, search: Hyperplanes) -> Iterator[Mask]:
    """Where a fault is in several equations, fewest faulty equations need not be fewest faults."""
    seen = set()
    for block in search:
        # An empty block lets the caller look at the clock.
        yield np.zeros((0, len(space.vectors)), bool)
        for signature in space.signatures(search.rows_outside(block)):
            if signature.tobytes() in seen:
                continue
            seen.add(signature.tobytes())
            vectors = space.vectors
            for rows in compress(space.fault_rows, ~signature):
                vectors = modulo_rows(vectors, rows)
            search.zero_tests += space.vectors.size * len(signature)
            is_least = not any(
                modulo_rows(vectors, rows)[space.is_faulty].any()
                for rows in compress(space.fault_rows, signature)
            )
            members = np.asarray(vectors.any(axis=1))[None, :]
            yield members if is_least else members[:0]
