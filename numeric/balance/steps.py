"""The least cost of leaving a given flow unexplained: a step function, kept as intervals."""

import math
from collections.abc import Iterable

from numeric.balance.errors import ToleranceTooFine

# A cost, and the lowest and highest flow that can be left at that cost. Plain tuples, since the
# search makes a great many.
Step = tuple[int, float, float]
Steps = list[Step]

# No flow, at no cost: adding this changes nothing.
ZERO_FLOW: Steps = [(0, 0.0, 0.0)]
# With no tolerance to merge the steps, this is the subset-sum problem. The limit is a judgement:
# adding two functions takes time and memory as the product of their lengths.
_MOST_STEPS = 50_000


def least_cost(steps: Steps) -> int:
    """The cost of the cheapest step of a simplified function."""
    cost, _, _ = steps[0]
    return cost


def simplified(steps: Iterable[Step], slack: float = math.inf) -> Steps:
    """The same function in fewer steps, cheapest first, less those dearer by over `slack`.

    Raises ToleranceTooFine if very many remain.

    >>> simplified([(0, 0, 2), (0, 1, 3), (1, 1, 2), (1, 2, 5)])
    [(0, 0, 3), (1, 2, 5)]
    """
    ordered = sorted(steps)
    cheapest = least_cost(ordered)
    dearest = cheapest + slack
    kept = ordered[:1]
    for step in ordered[1:]:
        cost, low, high = step
        if cost > dearest:
            break
        last_cost, last_low, last_high = kept[-1]
        if cost == last_cost and low <= last_high:
            if high > last_high:
                kept[-1] = (cost, last_low, high)
        # Steps of one cost are apart, so only a cheaper one can cover this.
        elif cost == cheapest or not _is_covered(low, high, kept):
            kept.append(step)
    if len(kept) > _MOST_STEPS:
        raise ToleranceTooFine
    return kept


def _is_covered(low: float, high: float, steps: Steps) -> bool:
    for _, step_low, step_high in reversed(steps):  # noqa: SIM110 (quicker than any())
        if step_low <= low and high <= step_high:
            return True
    return False


def added(one: Steps, other: Steps, slack: float = math.inf) -> Steps:
    """The least cost of each sum of two flows."""
    sums = [
        (cost + other_cost, low + other_low, high + other_high)
        for cost, low, high in one
        for other_cost, other_low, other_high in other
    ]
    return simplified(sums, slack)


def reaches_zero(one: Steps, other: Steps, low: float, high: float, budget: int) -> bool:
    """Whether a flow of each function and one between `low` and `high` cancel within budget."""
    for one_cost, one_low, one_high in one:
        if one_cost > budget:
            break
        for other_cost, other_low, other_high in other:
            if one_cost + other_cost > budget:
                break
            if one_low + other_low + low <= 0 <= one_high + other_high + high:
                return True
    return False
