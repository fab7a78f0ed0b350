"""Minimal hitting sets, by Murakami and Uno's depth-first search (2014). Sets are bit masks."""

import math
import time
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence


def bits(mask: int) -> Iterator[int]:
    """The members of a set, each as a mask of its own.

    >>> list(bits(0b1010))
    [2, 8]
    """
    while mask:
        lowest = mask & -mask
        yield lowest
        mask ^= lowest


def without_supersets(sets: Sequence[int]) -> list[int]:
    """The sets that hold no other, smallest first."""
    least: list[int] = []
    for candidate in sorted(set(sets), key=lambda each: (each.bit_count(), each)):
        if not any(kept & candidate == kept for kept in least):
            least.append(candidate)
    return least


def minimal_hitting_sets(
    sets: Sequence[int], lesser: Mapping[int, int], deadline: float = math.inf
) -> Iterator[int]:
    """Every minimal set that meets each of `sets`, once. Put the smallest of them first.

    `lesser` maps some members to another that is preferred: such a member must be needed for a
    set that the other does not meet. Raises TimeoutError at `deadline`, by `time.monotonic()`.

    >>> sorted(minimal_hitting_sets([0b011, 0b110], {}))
    [2, 5]
    """
    meets: dict[int, int] = defaultdict(int)
    for place, members in enumerate(sets):
        for member in bits(members):
            meets[member] |= 1 << place

    # Chosen members, those still allowed, the sets unmet, and the sets that need each chosen one.
    stack: list[tuple[int, int, int, list[int]]] = [(0, -1, (1 << len(sets)) - 1, [])]
    while stack:
        if time.monotonic() > deadline:
            raise TimeoutError
        chosen, allowed, unmet, needed_for = stack.pop()
        if not unmet:
            yield chosen
            continue
        options = sets[(unmet & -unmet).bit_length() - 1] & allowed
        for member in bits(options):
            own = unmet & meets[member] & ~meets[lesser.get(member, 0)]
            others = [needing & ~meets[member] for needing in needed_for]
            if own and all(others):
                # Each option bars the later ones, so no set is reached twice.
                later = options & -member
                stack.append(
                    (chosen | member, allowed & ~later, unmet & ~meets[member], [*others, own])
                )
