"""The least cost of leaving a given flow unexplained: a step function, kept as intervals."""

import math
from collections.abc import Iterable

from pipework.errors import InputError

# A cost, and the lowest and highest flow that can be left at that cost.
Step = tuple[int, float, float]
Steps = list[Step]

NOTHING: Steps = [(0, 0.0, 0.0)]
_MOST_STEPS = 50_000


def simplified(steps: Iterable[Step], slack: float = math.inf) -> Steps:
    """The same function in fewer steps, cheapest first, less those dearer by over `slack`.

    >>> simplified([(0, 0, 2), (0, 1, 3), (1, 1, 2), (1, 2, 5)])
    [(0, 0, 3), (1, 2, 5)]
    """
    ordered = sorted(steps)
    dearest = ordered[0][0] + slack
    kept: Steps = []
    for step in ordered:
        cost, low, high = step
        if cost > dearest:
            break
        if kept and (last := kept[-1])[0] == cost and low <= last[2]:
            if high > last[2]:
                kept[-1] = (cost, last[1], high)
            continue
        # Steps of one cost are apart, so only a cheaper one can cover this.
        for _, a, b in reversed(kept) if cost > ordered[0][0] else ():
            if a <= low and high <= b:
                break
        else:
            kept.append(step)
    if len(kept) > _MOST_STEPS:
        # With no tolerance to merge the steps, this is the subset-sum problem.
        raise InputError("The tolerance is too fine for so many faults at once. Raise --tolerance.")
    return kept


def added(one: Steps, other: Steps, slack: float = math.inf) -> Steps:
    """The least cost of each sum of two flows."""
    return simplified([(c + d, a + x, b + y) for c, a, b in one for d, x, y in other], slack)


def reaches_zero(one: Steps, other: Steps, low: float, high: float, budget: int) -> bool:
    """Whether a flow of each function and one between `low` and `high` cancel within budget."""
    for cost, a, b in one:
        if cost > budget:
            break
        for more, x, y in other:
            if cost + more > budget:
                break
            if a + x + low <= 0 <= b + y + high:
                return True
    return False
