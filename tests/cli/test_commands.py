"""The commands as a user runs them."""

import csv
import json
import subprocess
import sys

import pytest

from leaklocus import report, simulate
from leaklocus.cli import COMMANDS
from tests.networks import TOWN, write

TEN_TO_THIRTEEN = ["10", "11", "12", "13"]


@pytest.mark.parametrize(
    ("sensors", "undetectable", "groups", "shared_groups"),
    [
        (["--pressure", "13,22"], [], 30, [["2", "3"]]),
        (
            ["--pressure", "16", "--pressure", "25"],
            [],
            25,
            [["2", "3"], TEN_TO_THIRTEEN, ["20", "21", "22"]],
        ),
        (["--pressure", "13,22", "--flow", "1"], [], 31, []),
        (["--flow", "2"], ["2"], 1, [[str(k) for k in range(3, 33)]]),
    ],
)
def test_the_verdicts_on_hanoi(run, sensors, undetectable, groups, shared_groups):
    found = run("report", "hanoi", *sensors, "--json").json
    assert (found["undetectable"], len(found["groups"])) == (undetectable, groups)
    assert [group for group in found["groups"] if len(group) > 1] == shared_groups
    assert (found["structural"]["undetectable"], found["structural"]["differs_at"]) == (
        [],
        undetectable,
    )


def test_reasons_are_in_an_operators_words(run, tmp_path):
    assert (
        "nodes 10 to 13 reach every sensor through node 10"
        in run("report", "hanoi", "--pressure", "16,25").out
    )
    out = run("report", "hanoi", "--flow", "2").out
    assert "node 2: upstream of every meter" in out
    assert "Where a matching errs" in out
    behind_valve = report(write(tmp_path), "Quay,007")
    assert behind_valve.undetectable == ["Works", "Main", "Mühle", "Hill", "Low"]
    assert "regulating valve" in behind_valve.reasons["Hill"]


def test_the_signature_matrix_is_table_one(run, tmp_path):
    assert (
        run("report", "hanoi", "--pressure", "13,22", "--signatures", tmp_path / "s.csv").code == 0
    )
    header, *rows = csv.reader((tmp_path / "s.csv").read_text().splitlines())
    zeros = {(row[0], header[at]) for row in rows for at in range(1, 32) if row[at] == "0"}
    assert zeros == {(id, id) for id in header[1:]} | {("2", "3"), ("3", "2")}
    metered = report("hanoi", flow="2")
    assert metered.signature_matrix().loc["2", "3"] == metered.isolability_matrix().loc["3", "2"]
    assert not metered.signature_matrix()["2"].any()


def test_sensor_faults_on_request(run):
    found = run(
        "report", "hanoi", "--pressure", "13", "--flow", "2", "--sensor-faults", "--json"
    ).json
    assert found["sensor_faults"]["pressure:13"]["confused_with_junctions"] == ["2"]
    assert found["sensor_faults"]["flow:2"] == {
        "detectable": True,
        "confused_with_junctions": [],
        "confused_with_sensors": [],
    }


def test_the_time_picks_the_link_states(run, tmp_path):
    path = write(tmp_path, TOWN.replace("[TIMES]", "LINK Gate CLOSED AT TIME 3\n[TIMES]"))
    early, late = (
        run("report", path, "--pressure", "Hill,Quay", "--time", t, "--json")
        for t in ("2:59", "3:00")
    )
    assert (early.json["cut_off"], late.json["cut_off"]) == ([], ["Low", "Quay", "007"])
    assert "pressure:Quay: cut off" in late.err
    over_time = run("report", path, "--pressure", "Hill", "--duration", "24:00", "--json").json
    assert (over_time["samples"], over_time["duration_s"]) == (25, 86400)


def test_simulated_readings_go_straight_to_locate(run, tmp_path):
    path, file = write(tmp_path, TOWN.replace("Units LPS", "Units CMH")), tmp_path / "r.csv"
    made = run(
        "simulate",
        path,
        "--leak",
        "Quay=0.5L/s",
        "--pressure",
        "Quay,007",
        "--flow",
        "Gate",
        "--time",
        "1:30",
        "--duration",
        "2:00",
        "-o",
        file,
    )
    assert made.code == 0
    assert file.read_text().splitlines()[0] == "minute,pressure:Quay,pressure:007,flow:Gate"
    best = run("locate", path, file, "--json").json["candidates"][0]
    assert (best["node"], best["flow_lps"]) == ("Quay", pytest.approx(0.5, rel=1e-4))


def test_simulate_and_sensitivity_agree_in_their_json_units(run):
    leak_free, leaking = (
        run("simulate", "hanoi", "--leak", f"13={q}", "--json").json for q in (0, 0.01)
    )
    found = run("sensitivity", "hanoi", "--pressure", "22", "--flow", "12", "--json").json
    column = [row[found["junctions"].index("13")] for row in found["matrix"]]
    changes = [
        leaking[key][id] - leak_free[key][id]
        for key, id in (("pressure_m", "22"), ("flow_lps", "12"))
    ]
    assert column == pytest.approx([100 * change for change in changes], rel=1e-4)
    both = run("simulate", "hanoi", "--emitter", "13=0.9", "--pipe-leak", "12@0.4=5", "--json").json
    assert [x["flow_lps"] for x in both["leaks"]] == pytest.approx(
        [5, 0.9 * both["pressure_m"]["13"] ** 0.5]
    )


@pytest.fixture(scope="module")
def hanoi_readings(tmp_path_factory):
    path = tmp_path_factory.mktemp("readings") / "r.csv"
    simulate("hanoi", "13,22,30", leaks={"17": 90}).save(path)
    return path


@pytest.mark.parametrize("suffix", [".json", ".csv", ".md", ".html", ".png", ".svg", ".pdf"])
@pytest.mark.parametrize("command", ["report", "locate", "place"])
def test_every_format_is_written(run, tmp_path, hanoi_readings, command, suffix):
    arguments = {
        "report": ["--pressure", "13"],
        "locate": [hanoi_readings],
        "place": ["--budget", 1],
    }
    outcome = run(command, "hanoi", *arguments[command], "--json", "-o", tmp_path / f"out{suffix}")
    starts = {
        ".json": outcome.out.encode(),
        ".csv": b"junction,",
        ".md": b"# hanoi",
        ".html": b"<!DOCTYPE",
    }
    starts |= {".png": b"\x89PNG", ".svg": b"<?xml", ".pdf": b"%PDF"}
    assert (tmp_path / f"out{suffix}").read_bytes().startswith(starts[suffix])
    assert outcome.json["format_version"] == 1


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ("report hanoi", "No sensors"),
        ("report hanio --pressure 13", "Did you mean hanoi"),
        ("report missing.inp --pressure 13", "no such file"),
        ("report hanoi --pressure 013", "Did you mean 13"),
        ("report hanoi --pressure 13 --time later", "not a time"),
        ("report hanoi --pressure 13 --leak-size 5m", "not a unit of flow"),
        ("report hanoi --pressure 13 --pressure-noise -1", "pressure noise"),
        ("report hanoi --pressure 13 -o out.docx", "must end in"),
        ("report hanoi --pressure 13 -o nowhere/out.csv", "does not exist"),
        ("report hanoi --sensors s.csv -o s.csv", "would be lost"),
        ("simulate hanoi --leak 13", "13=5"),
        ("simulate hanoi --leak 1=5", "reservoir"),
        ("simulate hanoi --leak 13=-5", "negative"),
        ("simulate hanoi --pipe-leak 12=5", "12@0.4"),
        ("simulate hanoi --pipe-leak 12@1.4=5", "from 0 to 1"),
        ("simulate hanoi --step 1", "--duration"),
        ("place hanoi --budget 1 --pressure 13 --candidates 13", "a sensor already"),
        ("simulate hanoi --duration 1e9", "samples"),
        ("evaluate hanoi --pressure 13 --jobs 0", "jobs"),
    ],
)
def test_bad_input_exits_with_2_and_writes_nothing(run, tmp_path, monkeypatch, arguments, words):
    monkeypatch.chdir(tmp_path)
    outcome = run(*arguments.split())
    assert (outcome.code, outcome.out, list(tmp_path.iterdir())) == (2, "", [])
    assert words in outcome.err


@pytest.mark.parametrize("arguments", ["report", "locate hanoi", "place hanoi"])
def test_a_missing_argument_exits_with_2(run, arguments):
    outcome = run(*arguments.split())
    assert (outcome.code, outcome.out) == (2, "")
    assert "Error: Missing" in outcome.err


def test_no_solution_exits_with_3(run, tmp_path):
    outcome = run("simulate", write(tmp_path, TOWN.replace("PRV 30", "FCV 1")), "--json")
    assert (outcome.code, outcome.out) == (3, "")
    assert "valve Gate" in outcome.err


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def interrupted(self, path, suffix):
        path.write_text("half")
        raise KeyboardInterrupt

    (tmp_path / "r.json").write_text("old")
    result = report("hanoi", "13")
    monkeypatch.setattr(type(result), "_write", interrupted)
    with pytest.raises(KeyboardInterrupt):
        result.save(tmp_path / "r.json")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("r.json", "old")]


def test_ids_stay_text_in_every_format(run, tmp_path):
    ids = {"Works": "<b>x</b>", "Mühle": "=1+1", "Hill": "[red]|$^$", "Low": "\x1b[2J"}
    text = TOWN
    for old, new in ids.items():
        text = text.replace(old, f'"{new}"')
    files = [tmp_path / f"r{suffix}" for suffix in (".csv", ".md", ".svg")]
    path = write(tmp_path, text)
    outcome = run(
        "report", path, "--pressure", "Quay", *(word for f in files for word in ("-o", f))
    )
    assert "<b>x</b>, Main, =1+1, [red]|$^$ and \\x1b[2J" in outcome.out
    table, markdown, _ = (file.read_text("utf-8-sig") for file in files)
    assert [row[0] for row in csv.reader(table.splitlines())][1:4] == ["<b>x</b>", "Main", "'=1+1"]
    assert "&lt;b&gt;x" in markdown
    assert r"| \[red\]\|\$^\$ |" in markdown
    assert "<b>" not in markdown + report(path, "Quay")._repr_html_()


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_examples(run, command):
    assert f"leaklocus {command} " in run(command, "--help").out.partition("Examples:")[2]


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        ("--help", ["numpy"]),
        ("evaluate --help", ["numpy"]),
        ("locate --help", ["sympy", "hypothesis", "matplotlib", "pandas"]),
        ("report hanoi --pressure 13", ["sympy", "hypothesis", "matplotlib", "pandas"]),
    ],
)
def test_heavy_libraries_load_only_when_needed(arguments, unwanted):
    code = "import atexit, json, sys; from leaklocus.cli import main\n"
    code += "atexit.register(lambda: print(json.dumps(list(sys.modules)))); main()"
    out = subprocess.run(
        [sys.executable, "-c", code, *arguments.split()], capture_output=True, check=True
    )
    assert not set(unwanted) & set(json.loads(out.stdout.splitlines()[-1]))
