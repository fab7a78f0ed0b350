"""Detectability and isolability: what ranks say, and where a matching overrates them."""

import operator
from collections.abc import Callable, Iterator
from itertools import combinations, product

import networkx as nx
import numpy as np
from hypothesis import strategies as st
from scipy.sparse import csr_array, hstack
from sympy import ZZ, Eq, ZeroMatrix
from sympy.polys.matrices import DomainMatrix

from numeric import Sensitivities, Simulator
from pipework import Network, Sensors, operating_point
from proofs.catalogue import dropping
from proofs.catalogue.small_networks import every_network
from proofs.catalogue.sources import OWN, ROSICH
from proofs.claim import Claim, suppose
from proofs.proof import Proof
from proofs.strategies import networks, sensor_sets
from structural import HydraulicModel, structural_rank, structural_verdicts
from structural.modular import regular_part

Sensed = tuple[Network, Sensors]

_SENSED = networks(2, 6).flatmap(lambda network: st.tuples(st.just(network), sensor_sets(network)))


def _model(network: Network, sensors: Sensors) -> HydraulicModel:
    return HydraulicModel(network, sensors, operating_point(network))


def _rank(model: HydraulicModel, faults: list[int], without: int | None = None) -> int:
    """The structural rank of [G F], with these faults' columns and perhaps without one row."""
    structure = model.structure
    whole = csr_array(hstack([structure.incidence, structure.fault_incidence[:, faults]]))
    return structural_rank(whole[[row for row in range(whole.shape[0]) if row != without]])


def decoupled_undetectable(dropped: Callable[[int], int] = lambda leak: leak) -> Claim:
    def test(case: Sensed) -> None:
        model, ids = _model(*case), case[0].junction_ids
        for leak, id in enumerate(ids):
            row = model.structure.equations.index(f"balance:{ids[dropped(leak)]}")
            assert _rank(model, [leak], row) == _rank(model, [], row), f"A leak at {id} shows."

    column = dropping.selector(is_leaks_own=dropped(0) == 0) * dropping.e_j
    vanishes = Eq(column, ZeroMatrix(*column.shape), evaluate=False)

    def prove(proof: Proof) -> None:
        proof.show(
            "A leak at j enters the balances by the column e_j, and no other equation. In any "
            "network, dropping balance j leaves nothing of that column.",
            vanishes,
        )
        proof.cite(
            "A column of zeros adds nothing to a rank",
            "So [G F_j] has the rank of G, and its structural rank too.",
        )

    return Claim(
        "decoupled-undetectable",
        "With balance j dropped, the model cannot detect a leak at j, whatever the sensors.",
        formulas=[vanishes],
        given=[dropping.UNIT],
        proof=prove,
        source=f"{ROSICH}, Proposition 3",
        cases=_SENSED,
        test=test,
    )


def _joined_by_junctions(network: Network, known: str, dropped: str) -> bool:
    graph = nx.Graph((link.start, link.end) for link in network.links)
    return bool(nx.has_path(graph.subgraph(network.junction_ids), known, dropped))


def _solvable_test(criterion: Callable[[Network, str, str], bool]) -> Callable[[Network], None]:
    def test(network: Network) -> None:
        ids, columns, nodes = (
            network.junction_ids,
            network.columns,
            np.eye(len(network.nodes), dtype=int),
        )
        incidence = (nodes[columns.end] - nodes[columns.start])[:, : len(ids)]
        # Eliminating the flows leaves this. Whole numbers stand for the inverse slopes.
        laplacian = incidence.T * (1e6 * columns.diameter / columns.length).astype(int) @ incidence
        for (i, known), (j, dropped) in product(enumerate(ids), repeat=2):
            minor = np.delete(np.delete(laplacian, i, axis=1), j, axis=0)
            is_regular = not minor.size or DomainMatrix.from_list(minor.tolist(), ZZ).det() != 0
            assert is_regular == criterion(network, known, dropped), (
                f"With the head at {known} known and the balance at {dropped} dropped, the "
                f"Jacobian is {'regular' if is_regular else 'singular'}."
            )

    return test


def decoupling_solvable(
    criterion: Callable[[Network, str, str], bool] = _joined_by_junctions,
) -> Claim:
    return Claim(
        "decoupling-solvable",
        "For pipes alone, with head i known and balance j dropped, the Jacobian is regular exactly "
        "when a path of junctions joins i and j.",
        assumptions=["No flow is zero."],
        source=f"{ROSICH}, Proposition 1, with the condition that it needs",
        cases=networks(2, 6),
        test=_solvable_test(criterion),
    )


def printed_proposition_1() -> Claim:
    return Claim(
        "printed-proposition-1",
        "With one head known, any balance may be dropped.",
        source=f"{ROSICH}, Proposition 1",
        cases=every_network,
        test=_solvable_test(lambda *_: True),
        note="It holds with the condition of decoupling-solvable.",
        expected="refuted",
    )


def dominator_groups(rival: Callable[[int, int], int] = lambda j, k: k) -> Claim:
    def test(case: Sensed) -> None:
        model, ids = _model(*case), case[0].junction_ids
        verdicts, leaks = structural_verdicts(model.structure), range(len(ids))
        alone = [_rank(model, [leak]) for leak in leaks]
        leak_free = _rank(model, [])
        assert [label >= 0 for label in verdicts.labels] == [rank > leak_free for rank in alone]
        for j, k in product(leaks, repeat=2):
            by_rank = _rank(model, sorted({j, k})) > alone[rival(j, k)]
            assert verdicts.isolable()[j, k] == by_rank, f"They differ on {ids[j]} from {ids[k]}."

    return Claim(
        "dominator-groups",
        "One dominator tree gives the verdicts of the rank conditions: leak j is isolable from k "
        "when s-rank [G F_j F_k] > s-rank [G F_k].",
        source=OWN,
        cases=_SENSED,
        test=test,
    )


def matching_bounds_rank(compare: Callable[[int, int], bool] = operator.le) -> Claim:
    def test(case: Sensed) -> None:
        model = _model(*case)
        signatures, leaks = model.signatures(3), range(len(model.faults))
        for faults in (list(some) for size in (1, 2, 3) for some in combinations(leaks, size)):
            generic = len(model.structure.unknowns) + len(regular_part(signatures[faults])[0])
            structural = _rank(model, faults)
            assert compare(generic, structural), f"The ranks are {generic} and {structural}."

    return Claim(
        "matching-bounds-rank",
        "The generic rank of [G F] is at most its structural rank.",
        source=OWN,
        cases=_SENSED,
        test=test,
    )


def printed_rank_footnote() -> Claim:
    def cases() -> Iterator[Sensed]:
        for network in every_network():
            for ids in combinations(network.junction_ids, 2):
                yield network, Sensors(ids)

    def test(case: Sensed) -> None:
        solution, ids = Simulator(case[0], 1e-12).solve(), case[0].junction_ids
        suppose(np.abs(solution.flows).min() > 1e-4)
        matrix = Sensitivities(solution, case[1]).leak
        isolable = structural_verdicts(_model(*case).structure).isolable()
        for j, k in zip(*np.nonzero(isolable & isolable.T), strict=True):
            assert np.linalg.matrix_rank(matrix[:, [j, k]], rtol=1e-9) == 2, (
                f"Structural rank isolates a leak at {ids[j]} from one at {ids[k]}, but they move "
                "the sensors in the same proportion."
            )

    return Claim(
        "printed-rank-footnote",
        "Structural and ordinary rank agree wherever no flow is zero.",
        source=f"{ROSICH}, footnote 1",
        cases=cases,
        test=test,
        note="They can part at an exactly symmetric operating point.",
        expected="refuted",
    )


def matching_exact_with_meters() -> Claim:
    def cases() -> Iterator[Sensed]:
        for network in every_network():
            for link in network.links:
                yield network, Sensors(flow=[link.id])

    def test(case: Sensed) -> None:
        model = _model(*case)
        hidden = model.exact_verdicts().undetectable
        if overrated := set(hidden) - set(structural_verdicts(model.structure).undetectable):
            raise AssertionError(f"The matching detects {min(overrated)}, which moves no meter.")

    return Claim(
        "matching-exact-with-meters",
        "The matching's verdicts stay exact with flow meters.",
        source="A tempting extension, which no paper claims",
        cases=cases,
        test=test,
        note="A matching misses cancellations in the balances, so leaklocus uses exact rank.",
        expected="refuted",
    )


CLAIMS = [
    decoupled_undetectable(),
    decoupling_solvable(),
    printed_proposition_1(),
    dominator_groups(),
    matching_bounds_rank(),
    printed_rank_footnote(),
    matching_exact_with_meters(),
]
