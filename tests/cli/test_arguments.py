"""Arguments that are zero or empty, and counts of one."""

import pytest

from leaklocus import InputError, evaluate, locate, report, simulate
from leaklocus.results import evaluation, location_warnings
from leaklocus.results.wording import worded
from pipework import Sensors
from structural import StructuralModel

MODEL = StructuralModel.from_equations({"e1": ["x", "f"], "e2": ["x"]}, ["x"], ["f"])


@pytest.mark.parametrize("model_start", [False, 0])
def test_a_false_model_start_is_none(model_start):
    readings = simulate("hanoi", "13,22,30", leaks={"17": 100}).to_frame()
    found = locate("hanoi", readings, model_start=model_start)
    assert found.to_dict() == locate("hanoi", readings).to_dict()


def test_only_the_default_methods_warn_of_those_left_out():
    by_default = evaluate("hanoi", "13", trials=1)
    none_named = evaluate("hanoi", "13", trials=1, methods=",")
    assert "The correlation method needs more sensors." in by_default.warnings
    assert none_named.warnings == ()
    assert none_named.methods == by_default.methods


@pytest.mark.parametrize("value", [0, 1])
@pytest.mark.parametrize(
    "option", ["pressure", "flow", "samples", "leak_size", "pressure_noise", "persistence"]
)
def test_a_structural_model_refuses_a_networks_option(option, value):
    with pytest.raises(InputError, match="has no time or noise"):
        report(MODEL, **{option: value})


def test_a_structural_model_takes_options_that_are_left_unset():
    unset = {"pressure": [], "sensors": Sensors(), "samples": None, "pressure_noise": None}
    assert report(MODEL, **unset).groups == [["f"]]


@pytest.mark.parametrize(
    ("notice", "words"),
    [
        (evaluation.UnsolvedTrials(1), "1 trial had no hydraulic solution, and is left out."),
        (evaluation.UnsolvedTrials(2), "2 trials had no hydraulic solution, and are left out."),
        (location_warnings.OutsideTrainingRange(1), "1 sample lies outside"),
        (location_warnings.OutsideTrainingRange(2), "2 samples lie outside"),
        (location_warnings.SetsLeftUntried(9, 1), "only the best by the linear model was tried"),
        (location_warnings.SetsLeftUntried(9, 2), "the 2 best by the linear model were tried"),
    ],
)
def test_a_warning_agrees_with_its_count(notice, words):
    assert words in worded(notice)
