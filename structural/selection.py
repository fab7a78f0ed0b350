"""A smallest family of sets that detects and isolates all that the model's sets do."""

import math
import time
from dataclasses import dataclass

import numpy as np

from pipework.arrays import Floats, Ints, Mask
from pipework.errors import InputError
from pipework.progress import Progress, silent
from structural.covering import Cover, cheapest_cover
from structural.modular import modulo_rows, parallel_classes
from structural.residual_space import ResidualSpace
from structural.selection_bounds import counting_bound, most_zero_tests, possible_signatures
from structural.separating_sets import SeparatingSets

# The matrix of pairs grows as their square, and with so many it takes 25 MB.
_MOST_FAULTS = 5000
# Requirements that join the programme at once, and their cells. Judged for few, quick rounds.
_MOST_NEW_ROWS = 2000
_MOST_NEW_CELLS = 10_000_000
# Rounds of building sets that may bring no gain before the search ends. A judgement.
_PATIENCE = 60
# The share of a family that a round replaces. A judgement: enough to get out of a poor choice.
_REPLACED_SHARE = 0.3
# The share of the time after which no more sets are built. The rest is the integer programme's.
_BUILDING_SHARE = 0.75
# The building is greedy with random ties, so a second try may succeed. A judgement.
_TRIES_PER_SIGNATURE = 5


@dataclass(frozen=True)
class Selection:
    """`chosen` are rows of `sets`. No family of this kind of set is smaller than `bound`."""

    sets: Mask
    chosen: Ints
    bound: int
    #: The chance, at most, that a set which was built, or the bound, is wrong.
    error_bound: float = 0.0

    @property
    def is_optimal(self) -> bool:
        return len(self.chosen) <= self.bound


def select_among(space: ResidualSpace, sets: Mask, seconds: float) -> Selection:
    """Choose among all the sets of a kind. Of those with the same faults, the shortest serves."""
    by_size = np.argsort(sets.sum(axis=1), kind="stable")
    signatures = space.signatures(sets)[by_size]
    distinct = _distinct_rows(signatures)
    signatures = signatures[distinct]
    faults = _distinct_rows(signatures.T)
    _refuse_too_many(len(faults))
    signatures = signatures[:, faults]
    pairs = _parted(signatures)
    cover = _cover(signatures, pairs, seconds=seconds, bound=counting_bound(space, faults))
    return Selection(sets, np.sort(by_size[distinct][cover.chosen]), cover.bound)


def select_by_building(
    space: ResidualSpace, kind: str, seconds: float, progress: Progress = silent
) -> Selection:
    """Build sets for the pairs of faults that need them, and choose among those.

    The first family is finished however long it takes. Raises InputError.
    """
    if kind == "mtes" and space.has_spread_faults:
        raise InputError(
            "Where a fault is in several equations, MTES can be selected only from a full list, "
            "and this one is cut short. Select MSO sets, or raise the limit."
        )
    started = time.monotonic()
    faults, pairs = _pairs_of_model(space)
    bound = counting_bound(space, faults)
    random = np.random.default_rng(space.seed)
    builder = SeparatingSets(space, kind, faults, random)
    family = builder.family(pairs)
    pool = [family]

    # Where the faults allow few signatures, the best family of those gives a bound and an aim.
    possible = possible_signatures(space)
    if possible is not None and len(family) > bound:
        possible = possible[:, faults]
        ideal = _cover(possible, pairs, seconds=seconds / 2, bound=bound)
        bound = ideal.bound
        aimed = _aimed_family(builder, space, faults, possible[ideal.chosen])
        aimed = np.vstack([aimed, builder.family(_unparted(space, faults, pairs, aimed))])
        pool.append(aimed)
        family = min(family, aimed, key=len)

    idle_rounds = 0
    while len(family) > bound and idle_rounds < _PATIENCE:
        if time.monotonic() > started + _BUILDING_SHARE * seconds:
            break
        progress(idle_rounds, _PATIENCE)
        replaced = math.ceil(random.uniform(0, _REPLACED_SHARE) * len(family)) + 1
        kept = random.permutation(family)[replaced:]
        pool.append(builder.family(_unparted(space, faults, pairs, kept)))
        rebuilt = np.vstack([kept, pool[-1]])
        idle_rounds = 0 if len(rebuilt) < len(family) else idle_rounds + 1
        if len(rebuilt) <= len(family):
            family = rebuilt

    sets = np.vstack([family, *pool])
    sets = sets[_distinct_rows(sets)]
    cover = _cover(
        space.signatures(sets)[:, faults],
        pairs,
        seconds=started + seconds - time.monotonic(),
        bound=bound,
        start=np.arange(len(family)),
    )
    # The programme's own bound holds only for the sets that were built.
    zero_tests = builder.zero_tests + most_zero_tests(space)
    return Selection(
        sets=sets[cover.chosen],
        chosen=np.arange(len(cover.chosen)),
        bound=bound,
        error_bound=space.error_bound(zero_tests),
    )


def _aimed_family(
    builder: SeparatingSets, space: ResidualSpace, faults: Ints, signatures: Mask
) -> Mask:
    """For each signature, a set with just those faults, or with as nearly those as was found."""
    sets = []
    for signature in signatures:
        wanted = np.outer(signature, ~signature) | np.diag(signature)
        for _ in range(_TRIES_PER_SIGNATURE):
            members = builder.one_set(wanted)
            if (space.signatures(members[None, :])[0, faults] == signature).all():
                break
        sets.append(members)
    return np.array(sets)


def _unparted(space: ResidualSpace, faults: Ints, pairs: Mask, sets: Mask) -> Mask:
    return pairs & ~_parted(space.signatures(sets)[:, faults])


def _parted(signatures: Mask) -> Mask:
    """Whether some set holds the row's fault and not the column's. On the diagonal: holds it."""
    holds = signatures.astype(np.float32)
    pairs: Mask = holds.T @ (1 - holds) > 0
    np.fill_diagonal(pairs, signatures.any(axis=0))
    return pairs


def _distinct_rows(matrix: Mask) -> Ints:
    """The first of each kind of row that is not all false, in order."""
    firsts: dict[bytes, int] = {}
    packed = np.packbits(matrix, axis=1)
    for index in np.flatnonzero(matrix.any(axis=1)).tolist():
        firsts.setdefault(packed[index].tobytes(), index)
    return np.array(list(firsts.values()), np.intp)


def _pairs_of_model(space: ResidualSpace) -> tuple[Ints, Mask]:
    """One detectable fault of each group, and the pairs of them that some set parts."""
    labels = parallel_classes(space.vectors)
    by_classes: dict[frozenset[int], int] = {}
    for fault, rows in enumerate(space.fault_rows):
        if len(rows):
            by_classes.setdefault(frozenset(labels[rows].tolist()), fault)
    faults = np.array(list(by_classes.values()), np.intp)
    _refuse_too_many(len(faults))
    # For each fault, all the equations that a residual without it can use.
    usable = np.zeros((len(faults), len(labels)), bool)
    for place, (classes, fault) in enumerate(by_classes.items()):
        rows = space.fault_rows[fault]
        if len(classes) == 1:
            usable[place] = (labels >= 0) & (labels != labels[rows[0]])
        else:
            usable[place] = modulo_rows(space.vectors, rows).any(axis=1)
    # Faults in different equations are still one group if the same residuals avoid them.
    distinct = np.sort(np.unique(np.packbits(usable, axis=1), axis=0, return_index=True)[1])
    faults = faults[distinct]
    pairs = space.signatures(usable[distinct])[:, faults].T.copy()
    np.fill_diagonal(pairs, True)
    return faults, pairs


def _refuse_too_many(groups: int) -> None:
    if groups > _MOST_FAULTS:
        raise InputError(
            f"Tests are selected for up to {_MOST_FAULTS:,} groups of faults, not {groups:,}."
        )


def _cover(
    signatures: Mask, pairs: Mask, *, seconds: float, bound: int, start: Ints | None = None
) -> Cover:
    by_fault = np.ascontiguousarray(signatures.T)
    most_rows = max(1, min(_MOST_NEW_ROWS, _MOST_NEW_CELLS // max(1, len(signatures))))
    # A fault that is parted from another is detected. Rows that said so would be dense.
    needed = pairs.copy()
    np.fill_diagonal(needed, pairs.sum(axis=1) == 1)

    def unmet(chosen: Ints) -> Mask:
        wanted = np.flatnonzero(needed & ~_parted(signatures[chosen]))
        # An even sample, since neighbouring pairs are often parted by the same sets.
        stride = max(1, math.ceil(len(wanted) / most_rows))
        held, shunned = np.divmod(wanted[::stride], len(pairs))
        rows: Mask = by_fault[held] & (~by_fault[shunned] | (held == shunned)[:, None])
        return rows

    costs = np.ones(len(signatures), np.intp)
    implied = _twice_left_out(signatures, pairs)
    return cheapest_cover(unmet, costs, seconds=seconds, start=start, bound=bound, implied=implied)


def _twice_left_out(signatures: Mask, pairs: Mask) -> Floats:
    """Two chosen sets must leave out each fault, unless one holds all that are isolable from it."""
    isolable = (pairs & ~np.eye(len(pairs), dtype=bool)).astype(np.float32)
    wanted = isolable.sum(axis=0)
    held = signatures.astype(np.float32) @ isolable
    weights = np.where(signatures | (held == 0), 0.0, np.where(held == wanted, 1.0, 0.5))
    return weights.T[wanted > 0]
