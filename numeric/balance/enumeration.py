"""The paper's algorithm: least squares on every identifiable structure.

It takes exponential time. It shares no code with the fast solver, and serves as its referee.
"""

import numpy as np

from numeric.balance.explanation import Imbalance, Sizes


def enumerate_fewest(day: Imbalance) -> list[Sizes]:
    """The smallest structures that fit with no negative leak. Known faults are not supported."""
    if day.known or day.standing:
        raise ValueError("The enumeration takes no faults as given.")
    graph = day.graph
    excess = np.array([day.excess[zone] for zone in graph.zones])
    tolerance = np.array([day.tolerance[zone] for zone in graph.zones])
    weights = tolerance**-0.5
    found: list[Sizes] = []
    for size in range(len(graph.zones) + 1):
        for faults in graph.structures(size):
            matrix = graph.fault_matrix(faults)
            sizes = np.linalg.lstsq(matrix * weights[:, None], excess * weights)[0]
            fits = (abs(excess - matrix @ sizes) <= tolerance * (1 + 1e-9)).all()
            if fits and all(x >= 0 for f, x in zip(faults, sizes, strict=True) if f.kind == "leak"):
                found.append(dict(zip(faults, sizes.tolist(), strict=True)))
        if found:
            break
    return found
