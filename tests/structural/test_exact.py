"""The exact rank, against python-flint's dense rank of a matrix that is built here."""

import random
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.synthetic import street_grid
from pipework import LinkState, PressureDriven, Sensors, Valve
from pipework.model.boundary import Patterns
from proofs.strategies import networks, sensor_sets
from structural import (
    HydraulicModel,
    bulk_elimination,
    elimination,
    is_isolable,
    structural_verdicts,
)
from structural.isolable_count import IsolableCount
from structural.modular import PRIME, matmul, times

flint = pytest.importorskip("flint")

# To draw from, so that most valves regulate and most other links are open.
VALVE_STATES = [LinkState.ACTIVE, LinkState.ACTIVE, LinkState.OPEN, LinkState.CLOSED]
OTHER_STATES = [LinkState.OPEN] * 7 + [LinkState.CLOSED]


def rank(rows):
    return flint.nmod_mat(rows, PRIME).rank() if len(rows) and len(rows[0]) else 0


@st.composite
def cases(draw):
    """Links take any state, whether or not the hydraulics would choose it."""
    network = draw(networks(pumps=True, valves=True))
    leaky = draw(st.sets(st.sampled_from(network.junction_ids), max_size=1))
    nodes = [replace(n, emitter=1e-3) if n.id in leaky else n for n in network.nodes]
    driven = draw(st.sampled_from([None, None, None, PressureDriven()]))
    network = replace(network, nodes=nodes, pressure_driven=driven)
    options = [VALVE_STATES if isinstance(link, Valve) else OTHER_STATES for link in network.links]
    states = np.array([draw(st.sampled_from(choices)) for choices in options], np.int8)
    return network, draw(sensor_sets(network)), replace(Patterns(network).at(0), states=states)


def dense_rows(network, sensors, point, supplied):
    """A row for each link, junction and sensor, as dictionaries by variable. And the unknowns."""
    rng = random.Random(1)
    heads = {id: f"h{id}" for id in supplied}
    supplied_nodes = {*supplied, *(source.id for source in network.sources)}
    rows = []
    for link, state in zip(network.links, point.states, strict=True):
        start = {heads.get(link.start): 1}
        end = {heads.get(link.end): -1}
        fixed_by_valve = {"PRV": end, "PSV": start, "PBV": start | end, "FCV": {link.id: 1}}
        row = start | end | {link.id: rng.randrange(PRIME)}
        if state == LinkState.ACTIVE:
            row = fixed_by_valve.get(link.kind, row)
        is_cut_off = supplied_nodes.isdisjoint([link.start, link.end])
        rows.append({link.id: 1} if state == LinkState.CLOSED or is_cut_off else row)
    for id in supplied:
        node = network.nodes[network.node_index(id)]
        row = {link.id: (link.end == id) - (link.start == id) for link in network.links}
        row[f"leak:{id}"] = 1
        if node.emitter or (network.pressure_driven and node.demand > 0):
            row[heads[id]] = rng.randrange(PRIME)
        rows.append(row)
    rows += [{heads.get(id): 1, f"pressure:{id}": 1} for id in sensors.pressure]
    rows += [{id: 1, f"flow:{id}": 1} for id in sensors.flow]
    return rows, [*heads.values(), *network.link_places]


@pytest.mark.parametrize(
    ("widest", "fewest"), [(16, 100), (0, 100), (16, 1)], ids=["rows", "fronts", "bulk"]
)
@given(cases(), st.randoms(use_true_random=False))
def test_exact_verdicts_are_those_of_the_dense_rank(monkeypatch, widest, fewest, case, rng):
    monkeypatch.setattr(bulk_elimination, "_FEWEST_PIVOTS", fewest)
    monkeypatch.setattr(elimination, "_WIDEST_ROW", widest)
    network, sensors, point = case
    model = HydraulicModel(network, sensors, point, sensor_faults=True)
    supplied = [network.junction_ids[junction] for junction in model.junctions]
    rows, unknowns = dense_rows(network, sensors, point, supplied)

    def rank_with(*faults):
        columns = [*unknowns, *faults]
        return rank([[row.get(column, 0) % PRIME for column in columns] for row in rows])

    verdicts = model.exact_verdicts()
    rank_alone = {fault: rank_with(fault) for fault in model.faults}
    fault_free_rank = rank_with()
    undetectable = [fault for fault in model.faults if rank_alone[fault] == fault_free_rank]
    assert verdicts.undetectable == undetectable
    isolable = verdicts.isolable()
    for (j, fault), (k, other) in permutations(enumerate(model.faults), 2):
        assert isolable[j, k] == (rank_with(fault, other) > rank_alone[other])

    some = rng.sample(model.faults, min(2, len(model.faults)))
    others = rng.sample(model.faults, min(3, len(model.faults)))
    assert model.is_isolable(some, others) == (rank_with(*some, *others) > rank_with(*others))


@given(cases())
def test_dominator_groups_hold_on_networks(case):
    structure = HydraulicModel(*case, sensor_faults=True).structure
    matrix = structural_verdicts(structure).isolable()
    for (j, fault), (k, other) in permutations(enumerate(structure.faults[:5]), 2):
        assert matrix[j, k] == is_isolable(structure, fault, other)


@pytest.mark.parametrize("seed", range(6))
def test_null_vectors_of_a_meshed_singular_matrix(seed):
    rng = random.Random(seed)
    size = 120
    values = [1, PRIME - 1, 0]  # so that pivots cancel
    square = [{rng.randrange(size): rng.choice(values) for _ in range(4)} for _ in range(size)]
    extra = [{rng.randrange(size): 1} for _ in range(30)]
    vectors = elimination.left_null_vectors(square, extra, 3, rng)
    dense = np.array([[row.get(c, 0) for c in range(size)] for row in square + extra], object)
    assert not (vectors.T.astype(object) @ dense % PRIME).any()
    assert rank(vectors[size:].tolist()) == 3


@pytest.mark.parametrize("seed", range(4))
def test_null_vectors_in_bulk_where_pivots_cancel(monkeypatch, seed):
    monkeypatch.setattr(bulk_elimination, "_FEWEST_PIVOTS", 1)
    rng = np.random.default_rng(seed)
    dense = rng.choice([0, 1, PRIME - 1], (130, 100), p=[0.98, 0.01, 0.01])
    dense[np.arange(90), np.arange(90)] = 1
    entries = bulk_elimination.Entries(*dense.nonzero(), dense[dense != 0].astype(np.uint64))
    vectors = bulk_elimination.sparse_left_null_vectors(entries, dense.shape, 3, random.Random(0))
    assert not (vectors.T.astype(object) @ dense.astype(object) % PRIME).any()
    assert rank(vectors[100:].tolist()) == 3


def test_elimination_in_bulk_changes_no_signature(monkeypatch):
    network = street_grid(900)
    model = HydraulicModel(network, Sensors(network.junction_ids[::99]), Patterns(network).at(0))
    in_bulk = model.signatures(2)
    monkeypatch.setattr(bulk_elimination, "_FEWEST_PIVOTS", np.inf)
    assert np.array_equal(in_bulk, model.signatures(2))


def test_modular_products_are_exact_at_the_extremes():
    rng = random.Random(0)
    values = [PRIME - 1, PRIME - 2, 2**31, 2**60, 0, rng.randrange(PRIME)]
    a = np.array(rng.choices(values, k=3 * 1500), object).reshape(3, -1)
    b = np.array(rng.choices(values, k=3 * 1500), object).reshape(3, -1)
    a[0] = b[0] = PRIME - 1
    assert (times(a.astype(np.uint64), b.astype(np.uint64)) == a * b % PRIME).all()
    assert (matmul(a.astype(np.uint64), b.T.astype(np.uint64)) == a @ b.T % PRIME).all()


def test_a_full_grid_gets_the_matchings_verdicts():
    network = street_grid(900, loops=1.0)
    model = HydraulicModel(network, Sensors(network.junction_ids[:2]), Patterns(network).at(0))
    assert model.exact_verdicts() == structural_verdicts(model.structure)


@given(networks(3, 8))
def test_the_count_for_each_added_sensor_is_the_exact_one(network):
    ids = network.junction_ids
    point = Patterns(network).at(0)
    count = IsolableCount(HydraulicModel(network, Sensors(ids), point))
    for added, cost in enumerate(count.costs_with([0], np.arange(1, len(ids))), 1):
        model = HydraulicModel(network, Sensors([ids[0], ids[added]]), point)
        groups = model.exact_verdicts().groups
        assert int(-cost) == count.figure([0, added]) == sum(len(group) == 1 for group in groups)
