"""The paper's algorithm: least squares on every identifiable structure.

It takes exponential time. It shares no code with the fast solver, and serves as its referee.
"""

import numpy as np

from numeric.balance.explanation import Imbalance, Sizes

# Lets a fit that lies exactly on the tolerance pass, despite rounding in the least squares.
_ROUNDING_MARGIN = 1e-9


def enumerate_fewest(day: Imbalance) -> list[Sizes]:
    """The smallest structures that fit with no negative leak. Known faults are not supported."""
    if day.known or day.existing_leaks:
        raise ValueError("The enumeration takes no faults as given.")
    graph = day.graph
    excess = np.array([day.excess[zone] for zone in graph.zones])
    tolerance = np.array([day.tolerance[zone] for zone in graph.zones])
    weights = tolerance**-0.5
    found: list[Sizes] = []
    for fault_count in range(len(graph.zones) + 1):
        for faults in graph.structures(fault_count):
            matrix = graph.fault_matrix(faults)
            solution = np.linalg.lstsq(matrix * weights[:, None], excess * weights)[0]
            unexplained = abs(excess - matrix @ solution)
            if not (unexplained <= tolerance * (1 + _ROUNDING_MARGIN)).all():
                continue
            sizes = dict(zip(faults, solution.tolist(), strict=True))
            if all(size >= 0 for fault, size in sizes.items() if fault.kind == "leak"):
                found.append(sizes)
        if found:
            break
    return found
