"""`residuals`, `report` and `place` on structural models, as a user runs them."""

import json

import pytest
from sympy import symbols

from leaklocus import report, residuals
from leaklocus.results import model_report
from leaklocus.results.structure_layout import decomposition_layout
from pipework import InputError
from structural import StructuralModel, computation_order, is_isolable
from tests.structural.models import THREE_TANKS_FILE as TANKS


def test_the_keys_of_residuals(run):
    counted = run("residuals", TANKS, "--count", "--json").json
    assert (counted["count"], counted["complete"], "sets" in counted) == (6, True, False)
    data = run("residuals", TANKS, "--select", "--order", "0", "--json").json
    assert (len(data["sets"]), len(data["selected"]), data["optimal"]) == (6, 4, True)
    for index, row in zip(data["selected"], data["signature_matrix"], strict=True):
        assert row == [fault in data["sets"][index]["faults"] for fault in data["faults"]]
    assert data["order"]["residual_equation"] in data["sets"][0]["equations"]
    assert residuals(TANKS, select=True).to_frame().shape == (4, 8)


def test_a_networks_equations_are_named_by_its_elements(run):
    sets = run("residuals", "hanoi", "--flow", "1,2", "--json").json["sets"]
    assert {"equations": ["balance:2", "flow:1", "flow:2"], "faults": ["leak:2"]} in sets


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["residuals", TANKS, "--kind", "arr"], "mso or mtes"),
        (["residuals", TANKS, "--count", "--select"], "--count"),
        (["residuals", TANKS, "--count", "-o", "x.png"], "nothing to draw"),
        (["residuals", TANKS, "--limit", "0"], "1 or more"),
        (["residuals", TANKS, "--time-limit", "nan"], "above 0"),
        (["residuals", TANKS, "--order", "6"], "no set 6"),
        (["residuals", TANKS, "--pressure", "p1"], "its own sensors"),
        (["residuals", "hanoi"], "No sensors"),
        (["report", TANKS, "--causality", "both"], "mixed, int or der"),
        (["report", "hanoi", "--pressure", "13", "--causality", "int"], "structural models"),
        (["place", TANKS, "--candidates", "P1"], "Did you mean p1"),
        (["place", TANKS, "--budget", "2"], "--budget"),
        (["place", TANKS, "--objective", "radius"], "isolable or detectable"),
        (["place", "hanoi"], "--budget N, or --fewest"),
        (["place", "hanoi", "--fewest", "--pressure-noise", "1"], "perfect readings"),
        (["place", "hanoi", "--fewest", "--sensor-faults"], "structural models"),
        (["place", "hanoi", "--budget", "1", "--limit", "5"], "do not go with --budget"),
    ],
)
def test_bad_arguments_are_named(run, arguments, words):
    outcome = run(*arguments)
    assert (outcome.code, outcome.out) == (2, "")
    assert words in outcome.err


@pytest.mark.parametrize("command", ["report", "residuals", "place"])
def test_a_misspelt_name_gets_a_warning(run, tmp_path, command):
    model = {"model": {"a": ["x", "f"], "b": ["x", "y"]}, "unknown": ["x", "Y"], "faults": ["f"]}
    (tmp_path / "m.json").write_text(json.dumps(model))
    undeclared, unused = run(command, tmp_path / "m.json", "--json").json["warnings"]
    assert "declared nowhere, and taken as known: y. Did you mean Y?" in undeclared
    assert "never used in an equation: Y" in unused


@pytest.mark.parametrize(
    ("text", "words"),
    [("[" * 100_000, "nested too deeply"), ('{"model": ' + "9" * 5000 + "}", "needs 'model'")],
    ids=["deep", "long"],
)
def test_pythons_own_limits_are_put_in_our_words(run, tmp_path, text, words):
    (tmp_path / "m.json").write_text(text)
    assert words in run("report", tmp_path / "m.json").err


def test_too_many_confused_pairs_are_left_out_of_the_json_with_a_warning(monkeypatch):
    monkeypatch.setattr(model_report, "_MOST_PAIRS", 5)
    data = report(TANKS).to_dict()
    assert data["not_isolable_from"] is None
    assert "not_isolable_from" in data["warnings"][0]


def test_the_decomposition_is_drawn_block_triangular():
    rows = {"a": "xf", "b": "xg", "c": "xzh", "d": "z", "e": "zy", "f": "yuv"}
    picture = decomposition_layout(StructuralModel.from_equations(rows, "xyzuv", "fgh"))
    assert ("".join(picture.row_names), "".join(picture.column_names)) == ("fecdab", "uvyzx")
    assert [(box.kind, box.rows, box.columns) for box in picture.boxes] == [
        ("underdetermined", range(1), range(2)),
        ("just determined", range(1, 2), range(2, 3)),
        ("overdetermined", range(2, 6), range(3, 5)),
        ("equivalence class", range(2, 4), range(3, 4)),
    ]
    assert picture.faults == {2: "h", 4: "f", 5: "g"}


def test_pictures_show_the_matrices_and_keep_names_as_text(run, tmp_path):
    found = report(TANKS, causality="int")
    (dots,) = found.plot("isolability").axes[0].lines
    assert len(dots.get_xdata()) == 6 + sum(map(len, found.not_isolable_from.values()))
    tests = residuals(TANKS, select=True)
    assert len(tests.plot().axes[0].lines[0].get_xdata()) == tests.signature_matrix.sum()

    odd = r"$\nonsense{$"
    model = {"model": {odd: ["x", odd], "b": ["x"]}, "unknown": ["x"], "faults": [odd]}
    (tmp_path / "m.json").write_text(json.dumps(model))
    assert run("report", tmp_path / "m.json", "-o", tmp_path / "m.svg").code == 0
    assert "<svg" in (tmp_path / "m.svg").read_text()


@pytest.mark.parametrize(
    ("row", "known", "derivatives", "words"),
    [
        (["x", "x", "diff"], [], {}, "taken as known: diff"),
        (["x", "u", "diff"], ["u", "diff"], {"b": ("x", "u")}, "in b it marks a derivative"),
    ],
)
def test_a_doubtful_diff_is_read_with_a_warning(tmp_path, row, known, derivatives, words):
    model = {"model": {"a": ["x", "f"], "b": row}, "unknown": ["x"], "faults": ["f"]}
    (tmp_path / "m.json").write_text(json.dumps(model | {"known": known}))
    found = report(tmp_path / "m.json")
    (warning,) = found.warnings
    assert (found.groups, found.model.derivatives) == ([["f"]], derivatives)
    assert words in warning


def test_symbols_and_numbers_serve_as_names():
    x, f, g = symbols("x f g")
    model = StructuralModel.from_equations({1: [x, f], 2: [x, g], 3: [x]}, [x], [f, g])
    assert is_isolable(model, [f], [g])
    assert is_isolable(model, f, g)
    assert computation_order(model, [1, 2], 1).residual_equation == 1


def test_an_equation_in_text_is_not_read_as_letters():
    with pytest.raises(InputError, match="Equation a is the text"):
        StructuralModel.from_equations({"a": "x1 = u + leak"}, ["x1"], ["leak"])


def test_the_fewest_sensors_file_keeps_the_meters_that_they_rely_on(run, tmp_path):
    plan = tmp_path / "plan.csv"
    promised = run("place", "hanoi", "--fewest", "--flow", "1,11", "--json", "-o", plan).json
    assert plan.read_text().splitlines()[-2:] == ["flow,1", "flow,11"]
    assert report("hanoi", sensors=plan).groups == promised["groups"]
