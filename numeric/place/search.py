"""Greedy selection with swaps, for any cost of a set of sensors."""

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from pipework.arrays import Floats, Ints
from pipework.progress import Progress

_MOST_PASSES = 3
# Several starts are tried while their number times candidates² times the budget is below this.
_RESTART_WORK = 400_000


class Objective(Protocol):
    """Sensors are rows of a table that the objective holds."""

    def costs_with(self, chosen: Sequence[int], candidates: Ints) -> Floats:
        """The cost of the set with each candidate added. One that is plainly poor may get inf.

        The first candidate always gets its true cost.
        """

    def figure(self, chosen: Sequence[int]) -> float:
        """The objective as the user knows it."""


def choose(
    objective: Objective, installed: list[int], candidates: Ints, budget: int, progress: Progress
) -> list[int]:
    """The sensors to add, ordered so that each gains most after those before it."""

    def best_addition(chosen: list[int], among: Ints) -> tuple[float, int]:
        among = among[~np.isin(among, chosen)]
        costs = objective.costs_with(installed + chosen, among)
        return float(costs.min()), int(among[np.argmin(costs)])

    first_costs = objective.costs_with(installed, candidates)
    starts = np.argsort(first_costs, kind="stable")[
        : max(_RESTART_WORK // (len(candidates) ** 2 * budget), 1)
    ]
    results, steps, total = [], 0, len(starts) * budget * (1 + _MOST_PASSES)
    for start in starts.tolist():
        cost, chosen = float(first_costs[start]), [int(candidates[start])]
        while len(chosen) < budget:
            cost, added = best_addition(chosen, candidates)
            chosen.append(added)
            progress(steps := steps + 1, total)
        unchanged = 0
        for _ in range(budget * _MOST_PASSES):
            # The oldest sensor is lifted, and put back unless another place is better.
            lifted = chosen.pop(0)
            cost, added = best_addition(chosen, np.append(lifted, candidates[candidates != lifted]))
            chosen.append(added)
            progress(steps := steps + 1, total)
            if (unchanged := unchanged + 1 if added == lifted else 0) >= budget:
                break
        results.append((cost, sorted(chosen)))
    best, ordered = np.array(min(results)[1]), list[int]()
    while len(ordered) < budget:
        ordered.append(best_addition(ordered, best)[1])
    return ordered
