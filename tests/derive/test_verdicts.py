from collections import Counter
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from sympy import Determinant

from analytic import multilinear
from numeric.derive.graphs import LinkingGraph, unseen_states
from numeric.derive.isolability import judge_pair
from structural.linkings import disjoint_paths, is_ruled_out
from structural.linkings_signs import DirectionSearch
from tests.derive.small_networks import cases


def judged(case):
    slopes = case.random_slopes(np.random.default_rng(0))
    return judge_pair(case.form, case.sensors, case.pair, slopes)


def smallest_singular_value(case, slopes):
    signatures = case.signatures(slopes)
    return np.linalg.svd(signatures, compute_uv=False)[-1] / max(1, np.abs(signatures).max())


def signs_of_the_exact_minor(case):
    """Those of the coefficients of the bordered Jacobian's determinant.

    It is linear in each slope, so its small whole values at the corners of a cube give them all.
    """
    matrix, _ = case.bordered_jacobian()
    for id, slope in case.form.outlet_slopes.items():
        matrix[len(case.network.links) + case.network.junction_index(id), :] *= slope
    symbols = list(matrix.free_symbols)
    corners = np.tile(np.array(matrix.xreplace(dict.fromkeys(symbols, 0)), float), (1, 1, 1))
    for symbol in symbols:
        rate = np.array(matrix.applyfunc(lambda entry, s=symbol: entry.coeff(s)), float)
        corners = np.concatenate([corners, corners + rate])
    coefficients = np.rint(np.linalg.det(corners)).reshape([2] * len(symbols))
    for axis in range(len(symbols)):
        coefficients = np.diff(coefficients, axis=axis, prepend=0)
    return set(np.sign(coefficients).flat) - {0}


def minor_over_condition(case, condition, random):
    slopes = case.random_slopes(random, spread=2)
    value = condition.xreplace(slopes)
    value = np.linalg.det(np.array(value.arg, float)) if isinstance(value, Determinant) else value
    return np.linalg.det(case.signatures(slopes)) / float(value)


def check_two_sensors(count, seed, devices):
    random = np.random.default_rng(seed)
    found = Counter()
    for case in cases(count, sensors=2, seed=seed, junctions=5, devices=devices):
        signs = signs_of_the_exact_minor(case)
        verdict = judged(case)
        assert verdict.isolable == ["never", "always", "generically"][len(signs)]
        if verdict.witness:
            assert min(verdict.witness.values()) > 0
            assert smallest_singular_value(case, verdict.witness) < 1e-10
        if signs:
            # The loops that are left out give a factor with no zero.
            ratios = [minor_over_condition(case, verdict.condition, random) for _ in range(3)]
            assert len(set(np.sign(ratios))) == 1
        found[verdict.isolable] += 1
    return found


@pytest.mark.parametrize("devices", [False, True])
@pytest.mark.parametrize("expands", [True, False])
def test_two_sensors_agree_with_exact_determinants(devices, expands, monkeypatch):
    if not expands:
        monkeypatch.setattr(multilinear, "MAX_TERMS", 0)
    found = check_two_sensors(15, seed=int(expands), devices=devices)
    assert found["always"] and len(found) > 1


def test_a_linking_exists_just_where_the_exact_minor_has_a_term_of_its_sign():
    """Valves make the graph directed. Judging a pair screens out many a wrong linking."""
    counts = Counter()
    for case in cases(60, sensors=2, seed=3, junctions=5):
        if case.sensors.flow or not (signs := signs_of_the_exact_minor(case)):
            continue
        linked = LinkingGraph(case.form)
        linkings = linked.linkings(case.sensors.pressure, case.pair)
        assert sum(bool(disjoint_paths(linked.graph, each)) for each in linkings) == len(signs)
        assert sum(not is_ruled_out(linked.graph, each) for each in linkings) >= len(signs)
        counts[len(signs)] += 1
    assert counts[1] and counts[2]


def check_more_sensors(count, seed, sensors):
    found = Counter()
    random = np.random.default_rng(seed)
    for case in cases(count, sensors=sensors, seed=seed, junctions=7):
        verdict = judged(case)
        is_parallel = smallest_singular_value(case, case.random_slopes(random)) < 1e-10
        assert is_parallel == (verdict.isolable == "never")
        if verdict.isolable == "generically":
            assert smallest_singular_value(case, verdict.witness) < 1e-10
            at_random = verdict.condition.xreplace(case.random_slopes(random))
            assert abs(verdict.condition.xreplace(verdict.witness)) < 1e-6 * abs(at_random) + 1e-9
        if not is_parallel:
            search, _ = unseen_states(case.form, case.sensors, case.pair)
            assert verdict.isolable == ("always" if search.exhaust() == {} else "generically")
        found[verdict.isolable, verdict.ground] += 1
    return found


@pytest.mark.parametrize("sensors", [2, 3])
def test_the_search_over_flow_directions_agrees_with_the_other_arguments(sensors):
    found = check_more_sensors(50, seed=5, sensors=sensors)
    assert {isolable for isolable, _ in found} == {"never", "generically", "always"}


@pytest.mark.slow
def test_many_random_networks():
    assert len(check_two_sensors(60, seed=7, devices=True)) == 3
    found = check_more_sensors(120, seed=8, sensors=3)
    assert found["always", "no state"] and found["generically", "state"]


def test_two_disjoint_paths_are_ruled_out_just_where_a_full_search_finds_none():
    random = np.random.default_rng(1)
    found = Counter()
    for _ in range(150):
        graph = nx.gnm_random_graph(10, int(random.integers(12, 22)), seed=random)
        s, j, t, k = random.integers(10, size=4).tolist()
        paths = [[s]] if s == j else nx.all_simple_paths(graph, s, j)
        rests = (nx.restricted_view(graph, path, []) for path in paths)
        exists = any(t in rest and k in rest and nx.has_path(rest, t, k) for rest in rests)
        assert is_ruled_out(graph.to_directed(), ((s, j), (t, k))) != exists
        if exists:
            first, second = disjoint_paths(graph.to_directed(), ((s, j), (t, k)))
            assert not set(first) & set(second)
        found[exists] += 1
    assert min(found[True], found[False]) > 20


def test_a_tangle_that_hangs_on_three_vertices_lets_no_paths_cross():
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(4, 4))
    crossing = ((0, 15), (3, 12))
    graph.add_edges_from(combinations([5, 6, 9, 20, 21, 22], 2))
    assert not nx.is_planar(graph)
    assert is_ruled_out(graph.to_directed(), crossing)
    graph.add_edge(10, 22)
    assert not is_ruled_out(graph.to_directed(), crossing)


def test_a_search_that_is_cut_short_proves_nothing():
    ring = {edge: (edge, (edge + 1) % 4) for edge in range(4)} | {4: (0, 2), 5: (1, 3)}
    assert DirectionSearch(ring, ring).exhaust() == {}
    assert DirectionSearch(ring, ring).exhaust(most_steps=10) is None
