"""A cheapest choice that meets requirements too many to write down, by integer programming.

A requirement is a row of weights, whose sum over the chosen columns must reach 1. The programme
holds only those that some earlier choice broke, so its bound is a bound for them all.
"""

import math
import time
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, linprog, milp
from scipy.sparse import csc_array, csr_array, vstack

from pipework.arrays import Floats, Ints, Mask

#: Some requirements that a choice of columns breaks, as rows with a true for each column that
#: would meet them. No rows means that it breaks none. More columns never break more.
Unmet = Callable[[Ints], Mask]

# Given 25,000 columns, HiGHS ran for minutes past its time limit. With so many, it keeps to it.
_MOST_COLUMNS = 4000
_OPTIMAL = 0
_INFEASIBLE = 2
# HiGHS holds integrality to 1e-6, so its bound may lie a little above a whole number.
_BOUND_TOLERANCE = 1e-4


@dataclass(frozen=True)
class Cover:
    """`chosen` meets every requirement, and needs all its columns. None costs less than `bound`."""

    chosen: Ints
    cost: int
    bound: int

    @property
    def is_optimal(self) -> bool:
        return self.cost <= self.bound


def cheapest_cover(
    unmet: Unmet,
    costs: Ints,
    *,
    seconds: float,
    start: Ints | None = None,
    bound: int = 0,
    implied: Floats | None = None,
) -> Cover:
    """A greedy choice, improved for `seconds`. All the columns together must be enough.

    `start` is a choice to improve on, `bound` a lower bound that is known already, and `implied`
    has rows of weights that follow from the requirements and tighten the programme.

    >>> rows = np.array([[1, 1, 0], [0, 1, 1]], bool)
    >>> unmet = lambda chosen: rows[~rows[:, chosen].any(axis=1)]
    >>> cover = cheapest_cover(unmet, np.ones(3, int), seconds=10)
    >>> cover.chosen.tolist(), cover.is_optimal
    ([1], True)
    """
    rows = [] if implied is None else [csr_array(implied)]
    nothing = np.zeros(0, np.intp)
    best = _mended(nothing, unmet, costs, rows)
    if start is not None:
        best = min(_mended(start, unmet, costs, rows), best, key=lambda chosen: costs[chosen].sum())
    deadline = time.monotonic() + seconds
    while bound < costs[best].sum() and time.monotonic() < deadline:
        best_cost = int(costs[best].sum())
        requirements = vstack(rows, format="csc", dtype=float)
        attempt = _improvement(requirements, costs, best_cost - 1, deadline)
        bound = max(bound, attempt.bound)
        if attempt.chosen is None:
            break
        mended = _mended(attempt.chosen, unmet, costs, rows)
        if costs[mended].sum() < best_cost:
            best = mended
    cost = int(costs[best].sum())
    return Cover(np.sort(best), cost, min(bound, cost))


@dataclass(frozen=True)
class _Attempt:
    """A choice that meets the given requirements, if one was found, and a bound on any such."""

    chosen: Ints | None
    bound: int


def _improvement(requirements: csc_array, costs: Ints, most: int, deadline: float) -> _Attempt:
    """Look for a choice that costs `most` or less."""
    relaxed, least_costs = _relaxation(requirements, costs, deadline)
    bound = _whole_bound(relaxed)
    if bound > most or time.monotonic() > deadline:
        return _Attempt(None, bound)
    order = np.argsort(least_costs, kind="stable")
    useful = min(int((least_costs <= most + _BOUND_TOLERANCE).sum()), _MOST_COLUMNS)
    columns = np.sort(order[: max(useful, 1)])
    # What any choice costs that uses a column which the programme is not given.
    bound_elsewhere = most + 1
    if useful < len(costs):
        bound_elsewhere = min(bound_elsewhere, _whole_bound(least_costs[order[useful]]))
    answer = milp(
        costs[columns],
        integrality=np.ones(len(columns)),
        bounds=Bounds(0, 1),
        constraints=LinearConstraint(requirements[:, columns], lb=1),
        options={"time_limit": _seconds_until(deadline), "mip_rel_gap": 0},
    )
    if answer.status == _INFEASIBLE:
        return _Attempt(None, max(bound, bound_elsewhere))
    if answer.x is None:
        return _Attempt(None, bound)
    bound = max(bound, min(bound_elsewhere, _whole_bound(answer.mip_dual_bound)))
    chosen = columns[answer.x > 0.5]
    return _Attempt(chosen if costs[chosen].sum() <= most else None, bound)


def _relaxation(requirements: csc_array, costs: Ints, deadline: float) -> tuple[float, Floats]:
    """By the linear programme: the least that any choice costs, and any with each column."""
    answer = linprog(
        costs,
        A_ub=-requirements,
        b_ub=np.full(requirements.shape[0], -1.0),
        method="highs-ipm",
        options={"time_limit": _seconds_until(deadline), "presolve": False},
    )
    prices = np.zeros(requirements.shape[0])
    if answer.status == _OPTIMAL:
        prices = np.maximum(-answer.ineqlin.marginals, 0)
    reduced_costs = costs - prices @ requirements
    # This holds for any prices that are not negative, so the solver's tolerance cannot spoil it.
    least = prices.sum() + np.minimum(reduced_costs, 0).sum()
    return least, least + np.maximum(reduced_costs, 0)


def _seconds_until(deadline: float) -> float:
    # HiGHS takes a limit of zero for none.
    return max(deadline - time.monotonic(), 0.01)


def _whole_bound(bound: float | None) -> int:
    if bound is None or not math.isfinite(bound):
        return 0
    return math.ceil(bound - _BOUND_TOLERANCE)


def _mended(chosen: Ints, unmet: Unmet, costs: Ints, rows: list[csr_array]) -> Ints:
    """Add columns greedily, then drop those not needed. What was broken goes into `rows`."""
    while len(broken := unmet(chosen)):
        rows.append(csr_array(broken))
        gains = broken.sum(axis=0)
        while len(broken):
            column = int(np.argmax(gains / costs))
            if not gains[column]:
                raise RuntimeError("A requirement of a cover can be met by no column.")
            chosen = np.append(chosen, column)
            is_met = broken[:, column]
            gains -= broken[is_met].sum(axis=0)
            broken = broken[~is_met]
    for column in chosen.tolist():
        fewer = chosen[chosen != column]
        if not len(unmet(fewer)):
            chosen = fewer
    return chosen
