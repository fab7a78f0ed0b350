"""The paper's ways to choose among explanations, beside the fewest faults."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from numeric.balance.explanation import Explanation, Imbalance, Sizes, explain, size_faults
from numeric.balance.fewest import fewest_faults
from numeric.balance.ties import Ties, either, together
from structural.meter_graph import Fault


def closest_to(yesterday: Sizes, day: Imbalance, cap: int) -> tuple[Ties, bool]:
    """The explanations that change the fewest of yesterday's faults, sized afresh."""
    edges = day.graph.edges
    held = {fault: size for fault, size in yesterday.items() if fault in edges}
    excess = dict(day.excess)
    for fault, size in held.items():
        for zone, sign in zip(edges[fault], (1, -1), strict=True):
            if zone is not None:
                excess[zone] += sign * size
    standing = {fault.id: size for fault, size in held.items() if fault.kind == "leak"}
    changes, proved = fewest_faults(replace(day, excess=excess, standing=standing), cap)
    totals = (
        {fault: held.get(fault, 0) + change.get(fault, 0) for fault in held | change}
        for change in (explanation.sizes for explanation in changes.best)
    )
    ties = _with_twins(day, [_trimmed(day, sizes) for sizes in totals], cap)
    return replace(ties, complete=changes.complete and changes.count <= cap), proved


def least_l1(day: Imbalance, cap: int) -> Ties:
    """The faults of one optimum of the l1 relaxation, sized afresh to undo its shrinkage."""
    from scipy.optimize import Bounds, LinearConstraint, milp

    if not day.upset_zones():
        return _with_twins(day, [list(day.known)], cap)
    graph = day.graph
    excess, tolerance = (
        np.array([by[z] for z in graph.zones]) for by in (day.excess, day.tolerance)
    )
    # In units of the least tolerance, if the solver's range allows, with a margin for its own.
    unit = max(tolerance.min(), abs(excess).max() * 1e-9)
    excess, tolerance = excess / unit, tolerance / unit * (1 - 1e-5)
    # Each meter's fault is the difference of two parts that are not negative.
    faults = [*graph.faults, *graph.faults[len(graph.zones) :]]
    matrix = np.hstack([graph.fault_matrix(), -graph.residual_matrix()])
    parts = milp(
        [fault not in day.known for fault in faults],
        constraints=LinearConstraint(matrix, excess - tolerance, excess + tolerance),
        bounds=Bounds(0, np.inf),
    ).x
    sizes = {fault: part for fault, part in zip(faults, parts, strict=True) if part > 0}
    return _with_twins(day, [_trimmed(day, dict.fromkeys(day.known, 0.0) | sizes)], cap)


def _trimmed(day: Imbalance, sizes: Sizes) -> list[Fault]:
    """The faults less those that the day can do without, smallest first."""
    faults = list(sizes)
    for fault in sorted(sizes, key=lambda fault: abs(sizes[fault])):
        others = [other for other in faults if other != fault]
        if fault not in day.known and explain(day, others):
            faults = others
    return faults


def _with_twins(day: Imbalance, sets: Iterable[list[Fault]], cap: int) -> Ties:
    """The explanations by these sets, and by the twins of their faults, which fit just as well."""
    choices: dict[frozenset[object], Ties] = {}
    for faults in sets:
        whole = size_faults(day, faults)[0]
        parts = [Ties.of(Explanation.of({}, whole.misfit))]
        for fault, size in whole.sizes.items():
            alike = []
            twins = [] if fault in day.known else day.graph.twins(fault)
            for twin in [fault, *(twin for twin in twins if twin not in faults)]:
                flow = size if day.graph.edges[twin] == day.graph.edges[fault] else -size
                if twin.kind == "meter" or flow >= 0:
                    alike.append(Ties.of(Explanation.of({twin: flow})))
            parts.append(either(alike, cap))
        ties = together(parts, cap)
        choices.setdefault(frozenset(ties.ranges), ties)
    return either(list(choices.values()), cap)
