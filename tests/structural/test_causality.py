"""Dynamic models: isolability under a causality, and the order of computation."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.peers import toolbox_model
from leaklocus import report
from pipework import InputError
from structural import StructuralModel, causal_verdicts, computation_order, mso_sets
from tests.structural.models import THREE_TANKS_FILE, models, three_tanks

dynamic_models = st.integers(1, 3).flatmap(lambda states: models(states=states, spare=(1, 3)))


def assert_as_the_toolbox(model):
    pytest.importorskip("faultdiagnosistoolbox")
    peer = toolbox_model(model)
    for causality in ("mixed", "int", "der"):
        ours = causal_verdicts(model, causality)
        assert (ours.isolable() == (peer.IsolabilityAnalysis(causality=causality) == 0)).all()
        assert ours.undetectable == peer.DetectabilityAnalysis(causality)[1]


def test_three_tanks_have_the_toolboxs_isolability():
    assert_as_the_toolbox(three_tanks())


@settings(max_examples=settings().max_examples // 4)
@given(dynamic_models)
def test_random_models_have_the_toolboxs_isolability(model):
    assert_as_the_toolbox(model)


def test_isolability_is_not_symmetric_under_integral_causality(run, tmp_path):
    data = run(
        "report",
        THREE_TANKS_FILE,
        "--causality",
        "int",
        "--json",
        "--signatures",
        tmp_path / "s.csv",
    ).json
    assert data["not_isolable_from"]["fT2"] == ["fV1"]
    assert data["not_isolable_from"]["fV1"] == []
    assert data["warnings"] == []
    assert "fV1,0,0,0,0,0,0" in (tmp_path / "s.csv").read_text().splitlines()
    assert report(THREE_TANKS_FILE).not_isolable_from["fT2"] == []


def assert_computable(model, equations, order):
    """Each step uses only what is known by then, and every unknown is computed once."""
    rows = dict(zip(model.equations, model.incidence.tolil().rows, strict=True))
    needs = {name: {model.unknowns[column] for column in rows[name]} for name in equations}
    known = set()
    for step in order.steps:
        assert len(step.equations) == len(step.unknowns)
        assert known.isdisjoint(step.unknowns)
        inside = known | {each.unknowns[0] for each in step.inner if each.kind == "integrate"}
        for inner in step.inner:
            inside |= set(inner.unknowns)
            assert all(needs[name] <= inside for name in inner.equations)
        known |= set(step.unknowns)
        assert all(needs[name] <= known for name in step.equations)
    used = [name for step in order.flat_steps for name in step.equations]
    assert sorted([*used, order.residual_equation]) == sorted(equations)
    assert needs[order.residual_equation] <= known
    assert all(
        model.derivatives.keys().isdisjoint(loop.equations) for loop in order.algebraic_loops
    )


@settings(max_examples=settings().max_examples // 4)
@given(dynamic_models)
def test_every_choice_of_residual_equation_has_an_order(model):
    for found in list(mso_sets(model))[:2]:
        for name in found.equations:
            assert_computable(
                model, found.equations, computation_order(model, found.equations, name)
            )


def test_three_tanks_orders_have_the_toolboxs_causalities():
    pytest.importorskip("faultdiagnosistoolbox")
    model = three_tanks()
    peer = toolbox_model(model)
    for found in mso_sets(model):
        rows = np.array(model.equation_indices(found.equations))
        for name, theirs in zip(found.equations, peer.MSOCausalitySweep(rows), strict=True):
            if name not in model.derivatives:
                assert computation_order(model, found.equations, name).causality == theirs


def test_what_is_no_mso_set_or_has_no_such_order_is_refused():
    rows = {"a": "x", "b": "x", "c": "x", "d": "xy"}
    model = StructuralModel.from_equations(rows, "xy", [])
    for names, words in [("abc", "is 2"), ("ad", "is 0"), ("abd", "only some"), ("az", "'z'")]:
        with pytest.raises(InputError, match=words):
            computation_order(model, list(names))
    rows = {"gauge": ["x"], "rate": ["v", "x", "diff"], "law": ["v"]}
    model = StructuralModel.from_equations(rows, "xv", [])
    with pytest.raises(InputError, match="without differentiating"):
        computation_order(model, rows, "law", "int")


def test_verdicts_on_some_faults_keep_one_way_isolability():
    verdicts = causal_verdicts(three_tanks(), "int")
    places = [verdicts.faults.index("fT2"), verdicts.faults.index("fV1")]
    assert verdicts.only(places, "ab").isolable().tolist() == [[False, False], [True, False]]
