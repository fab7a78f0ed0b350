"""Greedy selection with swaps, for any cost of a set of sensors."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import count
from typing import Protocol

import numpy as np

from pipework.arrays import Floats, Ints
from pipework.progress import Progress

# Each sensor is offered a better site at most so many times. A judgement: every pass costs about
# as much as the greedy selection itself.
_MOST_PASSES = 3
# Several first sensors are tried while their number times candidates² times the budget is below
# this. A judgement: a small network gets every start, and a large one only the best.
_RESTART_WORK = 400_000


class Objective(Protocol):
    """Sensors are rows of a table that the objective holds."""

    def costs_with(self, chosen: Sequence[int], candidates: Ints) -> Floats:
        """The cost of the set with each candidate added. One that is plainly poor may get inf.

        The first candidate always gets its true cost.
        """

    def figure(self, chosen: Sequence[int]) -> float:
        """The objective as the user knows it."""


@dataclass(frozen=True, order=True)
class _Selection:
    """Sensors to add, with their cost. The cheaper of two sorts first."""

    cost: float
    sensors: list[int]


def choose(
    objective: Objective,
    *,
    installed: list[int],
    candidates: Ints,
    budget: int,
    progress: Progress,
) -> list[int]:
    """The sensors to add, ordered so that each gains most after those before it."""
    first_costs = objective.costs_with(installed, candidates)
    start_count = max(_RESTART_WORK // (len(candidates) ** 2 * budget), 1)
    starts = np.argsort(first_costs, kind="stable")[:start_count].tolist()

    most_steps = len(starts) * budget * (1 + _MOST_PASSES)
    steps = count(1)
    search = _Search(
        objective=objective,
        installed=installed,
        candidates=candidates,
        count_step=lambda: progress(next(steps), most_steps),
    )
    selections = []
    for start in starts:
        first = _Selection(float(first_costs[start]), [int(candidates[start])])
        selection = search.improve_by_swaps(search.fill_greedily(first, budget))
        selections.append(_Selection(selection.cost, sorted(selection.sensors)))
    return search.order_by_gain(min(selections).sensors)


@dataclass(frozen=True, kw_only=True)
class _Search:
    objective: Objective
    installed: list[int]
    candidates: Ints
    count_step: Callable[[], None]

    def with_best_addition(self, chosen: list[int], among: Ints) -> _Selection:
        """`chosen`, followed by the best of the others. Of equals, the first wins."""
        among = among[~np.isin(among, chosen)]
        costs = self.objective.costs_with(self.installed + chosen, among)
        best = int(among[np.argmin(costs)])
        return _Selection(float(costs.min()), [*chosen, best])

    def fill_greedily(self, selection: _Selection, budget: int) -> _Selection:
        while len(selection.sensors) < budget:
            selection = self.with_best_addition(selection.sensors, self.candidates)
            self.count_step()
        return selection

    def improve_by_swaps(self, selection: _Selection) -> _Selection:
        """Remove the oldest sensor, and put it back unless another site is better.

        This ends when every sensor in turn has been put back.
        """
        budget = len(selection.sensors)
        put_back_in_a_row = 0
        for _ in range(budget * _MOST_PASSES):
            removed, *kept = selection.sensors
            removed_first = np.append(removed, self.candidates[self.candidates != removed])
            selection = self.with_best_addition(kept, removed_first)
            self.count_step()
            if selection.sensors[-1] == removed:
                put_back_in_a_row += 1
            else:
                put_back_in_a_row = 0
            if put_back_in_a_row >= budget:
                break
        return selection

    def order_by_gain(self, sensors: list[int]) -> list[int]:
        ordered: list[int] = []
        while len(ordered) < len(sensors):
            ordered = self.with_best_addition(ordered, np.array(sensors)).sensors
        return ordered
