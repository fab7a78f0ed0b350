"""The general layer, against its definitions and against other libraries."""

import json
import random
from itertools import combinations, permutations

import networkx as nx
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import csr_array

from benchmarks.peers import toolbox_verdicts
from leaklocus import report
from pipework import InputError
from structural import (
    StructuralModel,
    dulmage_mendelsohn,
    is_detectable,
    is_isolable,
    maximum_matching,
    structural_rank,
    structural_verdicts,
)
from structural.dominators import top_dominators
from tests.pipework.test_inp import mutated


@st.composite
def models(draw):
    """A fault may be in several equations, or in none."""
    unknowns, faults = "abcde"[: draw(st.integers(0, 5))], "fghi"
    rows = draw(st.lists(st.sets(st.sampled_from(unknowns + faults), max_size=4), max_size=8))
    return StructuralModel.from_equations(
        {f"e{k}": r for k, r in enumerate(rows)}, unknowns, faults
    )


@given(models())
def test_structural_rank_is_the_rank_with_generic_values(model):
    pattern = model.incidence.toarray()
    matched = maximum_matching(model.incidence)
    pairs = [(row, column) for row, column in enumerate(matched) if column >= 0]
    assert all(pattern[pair] for pair in pairs)
    assert len({column for _, column in pairs}) == len(pairs) == structural_rank(model.incidence)
    values = pattern * np.random.default_rng(0).uniform(1, 2, pattern.shape)
    assert len(pairs) == (np.linalg.matrix_rank(values) if values.size else 0)


@given(models())
def test_dominator_groups_are_those_of_the_rank_conditions(model):
    verdicts = structural_verdicts(model)
    assert verdicts.undetectable == [f for f in model.faults if not is_detectable(model, f)]
    for (j, fault), (k, other) in permutations(enumerate(model.faults), 2):
        assert verdicts.isolable()[j, k] == is_isolable(model, fault, other)


@given(models())
def test_the_decomposition_meets_its_definition(model):
    parts, whole, rank = (
        dulmage_mendelsohn(model),
        model.incidence,
        structural_rank(model.incidence),
    )
    rows, columns = (np.arange(size) for size in whole.shape)
    spare = [model.equations[r] for r in rows if structural_rank(whole[rows != r]) == rank]
    free = [model.unknowns[c] for c in columns if structural_rank(whole[:, columns != c]) == rank]
    assert (list(parts.overdetermined.equations), list(parts.underdetermined.unknowns)) == (
        spare,
        free,
    )
    assert parts.redundancy == len(rows) - rank
    known = set(parts.overdetermined.unknowns)
    for block in parts.determined:
        known |= set(block.unknowns)
        used = whole[[model.equations.index(name) for name in block.equations]].indices
        assert len(block.equations) == len(block.unknowns)
        assert {model.unknowns[column] for column in used} <= known


@given(st.lists(st.tuples(st.integers(0, 11), st.integers(0, 11)), max_size=30))
def test_top_dominators_agree_with_networkx(arcs):
    graph = nx.DiGraph(arcs)
    graph.add_nodes_from(range(12))
    above, expected = nx.immediate_dominators(graph, 0), [-1] * 12
    for vertex in set(above) - {0}:
        top = vertex
        while above[top] != 0:
            top = above[top]
        expected[vertex] = top
    assert top_dominators(csr_array(nx.to_numpy_array(graph, range(12))), 0).tolist() == expected


def test_two_faults_together_can_mimic_a_third():
    rows = {"a": "xf", "b": "xg", "c": "xh"}
    model = StructuralModel.from_equations(rows, "x", "fgh")
    assert all(is_isolable(model, one, other) for one, other in combinations("fgh", 2))
    assert not is_isolable(model, "f", ["g", "h"])
    with pytest.raises(InputError, match="No fault"):
        is_detectable(model, "z")


def test_a_very_deep_model_needs_no_recursion():
    size = 50_000
    rows = {f"e{k}": [f"x{k}", f"x{k + 1}", f"f{k}"] for k in range(size)}
    rows |= {"first": ["x0"], "last": [f"x{size}"]}
    names = [f"x{k}" for k in range(size + 1)], [f"f{k}" for k in range(size)]
    assert len(structural_verdicts(StructuralModel.from_equations(rows, *names)).groups) == 1


@pytest.mark.parametrize(
    "name", ["TLN_2_0_2", "NYT_7_0_20", "HAN_4_0_32", "BLA_4_0_31", "PES_8_0_22", "MOD_4_0_55"]
)
def test_public_models_give_the_toolboxs_answers(shared, run, name):
    pytest.importorskip("faultdiagnosistoolbox")
    path = shared / "structural_models" / f"{name}.json"
    ours, data = run("report", path, "--json").json, json.loads(path.read_text())
    theirs = toolbox_verdicts(data["model"], data["unknown"], data["faults"])
    assert (ours["undetectable"], ours["groups"]) == (theirs.undetectable, theirs.groups)


MODEL = """{ "model" : { "a" : [ "x" , "f" ] ,
"b" : [ "x" , "y" ] } ,
"unknown" : [ "x" ] ,
"known" : [ "y" ] ,
"faults" : [ "f" ] }"""


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('"b"', '"a"', "twice"),
        ('[ "y" ] ,', '[ "x" ] ,', "x is declared twice"),
        ('"faults"', '"fault"', "'faults'"),
        ('[ "x" ] ,', '[ "x" ]', "line 4"),
        (MODEL, "[" * 100_000, "m.json"),
    ],
    ids=range(5),
)
def test_a_faulty_model_file_is_refused(tmp_path, run, old, new, words):
    (tmp_path / "m.json").write_text(MODEL.replace(old, new))
    outcome = run("report", tmp_path / "m.json")
    assert outcome.code == 2
    assert words in outcome.err


def test_any_model_file_gives_a_report_or_our_own_error(tmp_path, run):
    path, rng, read = tmp_path / "m.json", random.Random(0), 0
    for _ in range(300):
        path.write_bytes(mutated(MODEL, rng))
        try:
            read += bool(report(path).summary())
        except InputError:
            continue
    assert 0 < read < 300
    path.write_text(MODEL)
    assert run("report", path, "--json").json["groups"] == [["f"]]
    assert run("report", path, "--pressure", "x").code == 2
    path.write_text(MODEL.replace('"y" ] }', '"z" ] }'))
    assert "taken as known: z" in run("report", path).err


def test_every_public_model_gives_a_report(shared):
    paths = list((shared / "structural_models").glob("*.json"))
    assert paths
    for path in paths:
        found = report(path)
        judged = found.undetectable + [fault for group in found.groups for fault in group]
        assert sorted(judged) == sorted(json.loads(path.read_text())["faults"])
