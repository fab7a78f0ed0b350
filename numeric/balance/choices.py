"""The paper's ways to choose among explanations, beside the fewest faults."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from numeric.balance.explanation import Explanation, Imbalance, Sizes, explains, size_faults
from numeric.balance.fewest import fewest_faults
from numeric.balance.ties import Ties, either, together
from structural.meter_graph import Fault

# The linear programme is scaled so that no excess is above 1e9, to stay within the solver's range.
_SMALLEST_SCALE = 1e-9
# The solver may overstep a constraint by 1e-7 of the scale, so it gets slightly tighter ones.
_TOLERANCE_MARGIN = 1e-5


def closest_to(yesterday: Sizes, day: Imbalance, cap: int) -> tuple[Ties, bool]:
    """The explanations that change the fewest of yesterday's faults, sized afresh.

    Also says whether it is proved that none changes fewer.
    """
    carried_over = {fault: size for fault, size in yesterday.items() if fault in day.graph.edges}
    changes, proved = fewest_faults(_beyond(carried_over, day), cap)
    fault_sets = []
    for explanation in changes.best:
        sizes = dict(carried_over)
        for fault, change in explanation.sizes.items():
            sizes[fault] = sizes.get(fault, 0) + change
        fault_sets.append(_needed_faults(day, sizes))
    ties = _with_look_alikes(day, fault_sets, cap)
    return replace(ties, complete=changes.complete and changes.count <= cap), proved


def least_l1(day: Imbalance, cap: int) -> Ties:
    """The faults of one optimum of the l1 relaxation, sized afresh to undo its shrinkage."""
    sizes = dict.fromkeys(day.known, 0.0)
    if day.unbalanced_zones():
        sizes |= _l1_magnitudes(day)
    return _with_look_alikes(day, [_needed_faults(day, sizes)], cap)


def _beyond(sizes: Sizes, day: Imbalance) -> Imbalance:
    """What remains of the day's imbalance once these faults are allowed for."""
    excess = dict(day.excess)
    for fault, size in sizes.items():
        tail, head = day.graph.edges[fault]
        if tail is not None:
            excess[tail] += size
        if head is not None:
            excess[head] -= size
    leaks = {fault.id: size for fault, size in sizes.items() if fault.kind == "leak"}
    return replace(day, excess=excess, existing_leaks=leaks)


def _l1_magnitudes(day: Imbalance) -> Sizes:
    """The faults with the least sum of absolute sizes, and those sizes on a scale of their own."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    graph = day.graph
    excess = np.array([day.excess[zone] for zone in graph.zones])
    tolerance = np.array([day.tolerance[zone] for zone in graph.zones])
    scale = max(tolerance.min(), abs(excess).max() * _SMALLEST_SCALE)
    excess = excess / scale
    tolerance = tolerance / scale * (1 - _TOLERANCE_MARGIN)
    # No unknown is negative, so each meter has two: one for reading high and one for reading low.
    meter_faults = graph.faults[len(graph.zones) :]
    faults = [*graph.faults, *meter_faults]
    matrix = np.hstack([graph.fault_matrix(), -graph.residual_matrix()])
    costs = [fault not in day.known for fault in faults]
    solution = milp(
        costs,
        constraints=LinearConstraint(matrix, excess - tolerance, excess + tolerance),
        bounds=Bounds(0, np.inf),
    )
    return {fault: size for fault, size in zip(faults, solution.x, strict=True) if size > 0}


def _needed_faults(day: Imbalance, sizes: Sizes) -> list[Fault]:
    """The faults less those that the day can do without. The smallest are dropped first."""
    faults = list(sizes)
    for fault in sorted(sizes, key=lambda fault: abs(sizes[fault])):
        others = [other for other in faults if other != fault]
        if fault not in day.known and explains(day, others):
            faults = others
    return faults


def _with_look_alikes(day: Imbalance, fault_sets: Iterable[list[Fault]], cap: int) -> Ties:
    """The explanations by these sets, and by their faults' look-alikes, which fit just as well."""
    choices: dict[frozenset[Fault], Ties] = {}
    for faults in fault_sets:
        fitted = size_faults(day, faults).explanation
        # Look-alikes share their misfit, so it is counted once, in a part with no fault.
        parts = [Ties.of(Explanation.of({}, fitted.misfit))]
        for fault, size in fitted.sizes.items():
            parts.append(either(_alternatives(day, fault, size, faults), cap))
        ties = together(parts, cap)
        choices.setdefault(frozenset(ties.ranges), ties)
    return either(list(choices.values()), cap)


def _alternatives(day: Imbalance, fault: Fault, size: float, in_use: list[Fault]) -> list[Ties]:
    """The fault itself, and each other between the same two nodes that could take its place."""
    candidates = [fault]
    if fault not in day.known:
        candidates += [other for other in day.graph.twins(fault) if other not in in_use]
    alternatives = []
    for candidate in candidates:
        has_same_direction = day.graph.edges[candidate] == day.graph.edges[fault]
        own_size = size if has_same_direction else -size
        if candidate.kind == "meter" or own_size >= 0:
            alternatives.append(Ties.of(Explanation.of({candidate: own_size})))
    return alternatives
