"""MSO sets and MTES, against their definitions and against faultdiagnosistoolbox."""

from itertools import islice

import numpy as np
import pytest
from hypothesis import given, settings

from benchmarks.peers import sets_by_name, toolbox_model
from benchmarks.residuals import MSO_MODELS, shared_model
from leaklocus import residuals
from pipework import Sensors, load_network, operating_point
from structural import (
    HydraulicModel,
    StructuralModel,
    dulmage_mendelsohn,
    equivalence_classes,
    hyperplanes,
    mso_sets,
    mtes_sets,
)
from tests.structural.models import faults_in, minimal, models, overdetermined_minimally
from tests.structural.test_exact import cases, dense_rows, rank


def named(stream):
    return sorted(found.equations for found in stream)


@given(models(spread=True, spare=(-1, 5)))
def test_the_sets_meet_their_definitions(model):
    circuits = overdetermined_minimally(model)
    found = list(mso_sets(model))
    assert named(found) == sets_by_name(model, circuits)
    for each in found:
        held = faults_in(model, model.equation_indices(each.equations))
        assert each.faults == tuple(model.faults[fault] for fault in sorted(held))

    # For each least set of faults that a residual feels, all the residuals that feel no other.
    supports = minimal(filter(None, (faults_in(model, rows) for rows in circuits)))
    expected = [
        set().union(*(rows for rows in circuits if faults_in(model, rows) <= support))
        for support in supports
    ]
    assert named(mtes_sets(model)) == sets_by_name(model, expected)
    assert residuals(model, kind="mtes", count=True).count == len(expected)


@settings(max_examples=settings().max_examples // 3)
@given(models(spare=(1, 7)))
def test_random_models_have_the_toolboxs_sets(model):
    pytest.importorskip("faultdiagnosistoolbox")
    peer = toolbox_model(model)
    assert named(mso_sets(model)) == sets_by_name(model, peer.MSO())
    assert named(mtes_sets(model)) == sets_by_name(model, peer.MTES())


@pytest.mark.slow
@pytest.mark.parametrize("name", [*MSO_MODELS, "PES_8_0_22"])
def test_public_models_have_the_toolboxs_sets(shared, name):
    pytest.importorskip("faultdiagnosistoolbox")
    model = shared_model(name)
    peer = toolbox_model(model)
    assert named(mtes_sets(model)) == sets_by_name(model, peer.MTES())
    if name in MSO_MODELS:
        assert named(mso_sets(model)) == sets_by_name(model, peer.MSO())


def test_public_models_have_the_toolboxs_counts(shared):
    counts = {
        ("HAN_4_0_32", "mso"): 1840,
        ("BLA_4_0_31", "mtes"): 536,
        ("MOD_4_0_55", "mtes"): 25_033,
    }
    for (name, kind), count in counts.items():
        found = residuals(shared_model(name), kind=kind, count=True)
        assert (found.count, found.complete) == (count, True)


def readings_of_one_unknown(count):
    rows = {f"e{k}": ["x", f"f{k}"] for k in range(count)}
    return StructuralModel.from_equations(rows, ["x"], [f"f{k}" for k in range(count)])


def test_the_size_of_a_batch_changes_no_set(monkeypatch):
    model = readings_of_one_unknown(9)
    expected = named(mso_sets(model))
    monkeypatch.setattr(hyperplanes, "_BATCH_NUMBERS", 1)
    monkeypatch.setattr(hyperplanes, "_BLOCK_ROWS", 2)
    assert named(mso_sets(model)) == expected
    assert len(expected) == 9 * 8 // 2


@pytest.mark.parametrize("count", [False, True])
def test_complete_is_true_only_if_no_set_is_left(count):
    model = readings_of_one_unknown(6)
    for limit, is_complete in [(14, False), (15, True), (16, True)]:
        found = residuals(model, limit=limit, count=count)
        assert (found.count, found.complete) == (min(limit, 15), is_complete)
        assert bool(found.warnings) != is_complete
    hurried = residuals(model, time_limit=1e-9, count=count)
    assert not hurried.complete
    assert "--time-limit" in hurried.warnings[0]


def test_the_stream_starts_at_once_where_it_could_never_end():
    rows = {f"e{k}": [f"x{k % 30}", f"x{k * 7 % 29}", f"x{k * 11 % 23}"] for k in range(60)}
    model = StructuralModel.from_equations(rows, [f"x{k}" for k in range(30)], [])
    for found in islice(mso_sets(model), 50):
        part = StructuralModel.from_equations(
            {e: rows[e] for e in found.equations}, model.unknowns, []
        )
        parts = dulmage_mendelsohn(part)
        assert (parts.redundancy, parts.overdetermined.equations) == (1, found.equations)


@given(models())
def test_an_equivalence_class_is_in_each_set_whole_or_not_at_all(model):
    circuits = overdetermined_minimally(model)
    by_sets = {}
    for row in sorted(set().union(*circuits)):
        key = frozenset(rows for rows in circuits if row in rows)
        by_sets.setdefault(key, []).append(model.equations[row])
    classes = equivalence_classes(model)
    assert [list(part.equations) for part in classes] == list(by_sets.values())
    assert all(len(part.unknowns) == len(part.equations) - 1 for part in classes)


@settings(max_examples=settings().max_examples // 3)
@given(cases())
def test_a_networks_sets_are_the_circuits_of_its_own_matrix(case):
    network, sensors, point = case
    model = HydraulicModel(network, sensors, point)
    supplied = [network.junction_ids[junction] for junction in model.junctions]
    rows, unknowns = dense_rows(network, sensors, point, supplied)
    names = [f"link:{link.id}" for link in network.links]
    names += [*(f"balance:{id}" for id in supplied), *sensors.names]
    matrix = {
        name: [row.get(u, 0) for u in unknowns] for name, row in zip(names, rows, strict=True)
    }

    # A link that is cut off carries no flow, and a junction that is cut off has any head.
    for index, link in enumerate(network.links):
        if index not in model.links and link.id in sensors.flow:
            matrix[f"flow:{link.id}"] = [0] * len(unknowns)
    free_heads = {f"pressure:{id}" for id in set(network.junction_ids) - set(supplied)}

    def redundancy(equations):
        equations = equations - free_heads
        return len(equations) - rank([matrix[name] for name in equations])

    found = [set(each.equations) for each in mso_sets(model)]
    for equations in found[:10]:
        assert redundancy(equations) == 1
        assert not any(redundancy(equations - {name}) for name in equations)
    # Every way to leave just one residual leaves one of the sets.
    everything = set(model.structure.equations)
    for seed in range(5):
        left = set(everything)
        for name in np.random.default_rng(seed).permutation(sorted(everything)).tolist():
            if redundancy(left - {name}):
                left.remove(name)
        assert left in found if redundancy(everything) else not found


def test_a_meter_sees_no_leak_upstream_though_the_structure_says_so():
    hanoi = load_network("hanoi")
    model = HydraulicModel(hanoi, Sensors(flow="2"), operating_point(hanoi))
    (exact,) = mso_sets(model)
    (structural,) = mso_sets(model.structure)
    assert exact.equations == (*(f"balance:{node}" for node in range(3, 33)), "flow:2")
    assert set(structural.faults) - set(exact.faults) == {"leak:2"}


def test_models_with_nothing_in_them():
    for rows, count in [({}, 0), ({"a": ["x"]}, 0), ({"a": ["y"]}, 1)]:
        model = StructuralModel.from_equations(rows, ["x"], [])
        found = residuals(model, select=True)
        assert (found.count, found.complete, found.selected, found.optimal) == (
            count,
            True,
            [],
            True,
        )
        assert not list(mtes_sets(model))
