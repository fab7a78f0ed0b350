"""The built-in examples, from a folder that has none of them."""

import tomllib
from pathlib import Path

import pytest

import leaklocus
from leaklocus.cli import COMMANDS
from pipework import InputError, load_network, read_sensors
from pipework.builtin_files import EXAMPLE_FILES
from pipework.files import read_bytes
from tests.networks import write

ROOT = Path(__file__).resolve().parents[2]


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_wheel_has_every_example_file_and_no_other():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    included = project["tool"]["hatch"]["build"]["targets"]["wheel"]["force-include"]
    wanted = {f"examples/{name}": f"pipework/example_files/{name}" for name in EXAMPLE_FILES}
    assert included == wanted
    for name in EXAMPLE_FILES:
        assert read_bytes(f"example:{name}") == (ROOT / "examples" / name).read_bytes()


@pytest.mark.parametrize(
    ("command", "words"),
    [
        ("sensitivity town --sensors example:town_sensors.csv", "J83"),
        ("report example:three_tanks.json", "three"),
        ("parallel example:parallel_pipes.toml example:parallel_states.csv", "in pipe 1"),
        ("balance example:balance_meters.csv", "zone"),
        ("examples", "example:town_weeks.csv"),
    ],
)
def test_a_command_reads_an_example_by_name(run, command, words):
    assert words in run(*command.split()).out


def test_a_users_file_wins_or_is_told_apart(tmp_path):
    built_in = load_network("town")
    assert built_in.warnings == ()
    own = load_network(write(tmp_path, name="Town.inp"))
    assert len(own.junctions) != len(built_in.junctions)
    [warning] = load_network("town").warnings
    assert warning == "town is the built-in example. For your own file, give Town.inp."
    write(tmp_path, name="town")
    assert load_network("town").junctions == own.junctions
    Path("town_sensors.csv").write_text("kind,id\npressure,J1\n")
    assert read_sensors("town_sensors.csv").pressure == ("J1",)
    assert len(read_sensors("example:town_sensors.csv")) == 8


def test_a_missing_file_is_never_replaced_by_an_example(run):
    missing = run("locate", "town", "town_readings.csv")
    assert missing.code == 2
    assert "no such file. For the built-in example, write example:town_readings.csv." in missing.err
    assert "Did you mean town_weeks.csv" in run("monitor", "town", "example:town_week.csv").err
    with pytest.raises(InputError, match="among the built-in examples"):
        read_bytes("example:../README.md")


def test_copying_them_out_replaces_nothing(run, monkeypatch):
    Path("town_weeks.csv").write_text("mine")
    refused = run("examples", ".")
    assert refused.code == 2
    assert "has its own town_weeks.csv, so nothing was copied" in refused.err
    assert [path.name for path in Path().iterdir()] == ["town_weeks.csv"]
    assert "cannot be made a folder" in run("examples", "town_weeks.csv").err

    copied = leaklocus.examples("new/trial")
    assert {path.name for path in copied.folder.iterdir()} == set(EXAMPLE_FILES)
    assert run("examples", "new/trial").code == 0
    monkeypatch.chdir(copied.folder)
    assert load_network("town").warnings == ()


def test_the_help_lists_each_command_once_under_a_task(run):
    tasks = run("--help").out.partition("Plan sensors:")[2]
    names = [line.split()[0] for line in tasks.splitlines() if line[:3].count(" ") == 2]
    assert names == list(COMMANDS)
    assert "Find leaks in readings:\n  locate " in tasks
