"""Leaks and meter faults that zone balances can identify."""

from collections.abc import Callable, Iterator
from itertools import combinations, combinations_with_replacement

import networkx as nx
import numpy as np

from pipework.records.meters import Meter
from proofs.catalogue.sources import SRINIVASARENGAN
from proofs.claim import Claim
from structural.meter_graph import FOUR_ZONE, MeterGraph

# A site's meters, and faults such as "leak:3,meter:2".
Case = tuple[tuple[Meter, ...], str]
Criterion = Callable[[nx.MultiDiGraph], bool]


def _fault_sets(meters: tuple[Meter, ...]) -> Iterator[Case]:
    faults = MeterGraph(meters).faults
    for size in range(1, len(faults) + 1):
        for some in combinations(faults, size):
            yield meters, ",".join(map(str, some))


def _every_case() -> Iterator[Case]:
    """Every set of faults: at the four-zone site, then with up to three meters on three zones."""
    yield from _fault_sets(FOUR_ZONE)
    routes = [*combinations((None, "1", "2", "3"), 2), ("3", "1")]
    for count in (1, 2, 3):
        for chosen in combinations_with_replacement(routes, count):
            yield from _fault_sets(
                tuple(Meter(str(n), *route) for n, route in enumerate(chosen, 1))
            )


def _judged(case: Case) -> tuple[bool, nx.MultiDiGraph]:
    """Whether the balances fix the faults' sizes, by rank, and the faults' graph."""
    site = MeterGraph(case[0])
    faults = site.parse(case[1])
    is_identifiable = bool(np.linalg.matrix_rank(site.fault_matrix(faults)) == len(faults))
    assert site.is_identifiable(faults) == is_identifiable, "leaklocus's own search differs."
    return is_identifiable, nx.MultiDiGraph([tuple(map(str, site.edges[f])) for f in faults])


def meter_forest(criterion: Criterion = nx.is_forest) -> Claim:
    def test(case: Case) -> None:
        is_identifiable, graph = _judged(case)
        assert criterion(graph) == is_identifiable, f"The rank says otherwise for {case[1]}."

    return Claim(
        "meter-forest",
        "Leaks and meter faults are identifiable exactly when their graph, directions ignored, "
        "has no cycle.",
        source=f"{SRINIVASARENGAN}, Theorem 1, reworded",
        cases=_every_case,
        test=test,
    )


def printed_directed_tree() -> Claim:
    def test(case: Case) -> None:
        is_identifiable, graph = _judged(case)
        assert nx.is_tree(graph) or not is_identifiable, (
            f"The faults {case[1]} are identifiable, and their graph is not connected."
        )

    return Claim(
        "printed-directed-tree",
        "Faults are identifiable only if their graph is a directed tree.",
        source=f"{SRINIVASARENGAN}, Theorem 1",
        cases=_every_case,
        test=test,
        note="The graph need not be connected. It holds as worded in meter-forest.",
        expected="refuted",
    )


CLAIMS = [meter_forest(), printed_directed_tree()]
