"""Input files as people save them, and as they get them wrong."""

import gc
import random
import subprocess
import sys
import tempfile

import pytest

from leaklocus import report, simulate
from pipework import (
    InputError,
    LeaklocusError,
    operating_point,
    read_inp,
    write_inp,
)
from pipework.files import MAX_FILE_BYTES
from tests.networks import TOWN, with_lines, write

RULE = "[RULES]\nRULE 1\nIF TANK Tower LEVEL > 4\nTHEN VALVE Gate SETTING IS 25"


def test_values_arrive_in_si(tmp_path):
    network = read_inp(write(tmp_path))
    quay, pipe = network.nodes[network.node_index("Quay")], network.links[1]
    assert network.junction_ids == ("Works", "Main", "Mühle", "Hill", "Low", "Quay", "007")
    assert (quay.demand, quay.other_demands[0].base) == pytest.approx((0.002, 0.001))
    assert (pipe.length, pipe.diameter, pipe.minor_loss) == pytest.approx((500, 0.15, 2))
    assert network.links[-2].curve == ((0.025, 52.0),)
    assert network.warnings == ()


SAVED = {
    "mark": lambda t: t.encode("utf-8-sig"),
    "utf-16": lambda t: t.encode("utf-16"),
    "utf-16 with no mark": lambda t: t.encode("utf-16-le"),
    "utf-16 big-endian": lambda t: t.encode("utf-16-be"),
    "utf-16 and NULs": lambda t: t.encode("utf-16") + b"\0" * 33,
    "cp1252": lambda t: t.encode("cp1252"),
    "CRLF": lambda t: t.replace("\n", "\r\n").encode(),
    "CR": lambda t: t.replace("\n", "\r").encode(),
    "NULs": lambda t: t.replace("[END]\n", "").encode() + b"\0" * 500,
    "Ctrl-Z": lambda t: t.replace("[END]\n", "\x1a").encode(),
    "tabs": lambda t: t.replace(" ", "\t").encode(),
    "no-break spaces": lambda t: t.replace(" ", "\xa0").encode(),
    "lower case": lambda t: (
        t.replace("[PIPES]", " [pipes]").replace("Units LPS", "units lps").encode()
    ),
    "a long comment": lambda t: t.replace("Low 5 0", "Low 5 0 ;" + "x " * 3000).encode(),
    "a comment in a code page": lambda t: b"; caf\xe9\n" + t.encode(),
    "a long number": lambda t: t.replace("Main 20", "Main 20." + "0" * 40).encode(),
    "pipes first": lambda t: (
        t[t.index("[PIPES]") : t.index("[END]")] + t[: t.index("[PIPES]")]
    ).encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, how):
    clean = read_inp(write(tmp_path))
    (tmp_path / "réseau d'été").mkdir()
    path = tmp_path / "réseau d'été" / "town.inp"
    path.write_bytes(SAVED[how](TOWN))
    assert read_inp(path) == clean


def test_a_guessed_code_page_is_said_and_can_be_named(tmp_path):
    path = write(tmp_path, TOWN.replace("Mühle", "Łódź"), encoding="cp1250")
    assert "--encoding" in read_inp(path).warnings[0]
    assert "Łódź" in read_inp(path, "cp1250").junction_ids


@pytest.mark.parametrize("id", ['"Old Mill"', "水源" * 20, "nan", "a:b:c:d", "~0~", "1e999"])
def test_awkward_ids_survive_reading_replay_and_writing(tmp_path, id):
    network = read_inp(write(tmp_path, TOWN.replace("Tower", id)))
    assert network.sources[1].id == id.strip('"')
    expected = operating_point(read_inp(write(tmp_path)), 12 * 3600)
    assert operating_point(network, 12 * 3600).source_heads == pytest.approx(expected.source_heads)
    write_inp(network, tmp_path / "again.inp")
    assert read_inp(tmp_path / "again.inp").controls == network.controls


@pytest.mark.parametrize(
    ("extra", "word"),
    [
        ("[GIS]\nlayer 1", "[GIS]"),
        ("[DMANDS]\nMain 1", "Did you mean DEMANDS"),
        ("[PIPES_OLD]\np1 Main", "EPANET 2.0 would read it as [PIPES]"),
        ("[CONTOURS]\n1 2", "[CONTOURS] is ignored"),
        ("[QUALITY]\nNowhere 1", "Nowhere"),
        ("[SOURCES]\nMain CONCEN", "missing"),
        ("[REPORT]\nColour blue", "Colour"),
        ("[ENERGY]\nGlobal Price cheap", "cheap"),
        ("[OPTIONS]\nQuality Trace Nowhere", "Nowhere"),
        ("[OPTIONS]\nCheckfreq 0", "Checkfreq"),
        ("[OPTIONS]\nRequired Pressure 0", "Required"),
        ("[MIXING]\nTower Stirred", "Stirred"),
        ("[REACTIONS]\nOrder Wall 2", "Order Wall 2"),
        ("[TIMES]\nStatistic Median", "Median"),
        ("[COORDINATES]\nMain 1,5 x", "coordinates"),
    ],
)
def test_an_error_that_cannot_affect_hydraulics_is_a_warning(tmp_path, extra, word):
    clean = read_inp(write(tmp_path))
    network = read_inp(write(tmp_path, with_lines(extra)))
    (warning,) = network.warnings
    assert network == clean
    assert word in warning
    assert "town.inp, line 5" in warning or "town.inp, line 6" in warning


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("Low 5 0", "Main 5 0", ["line 9", "duplicate ID", "lines 6 and 9"]),
        ("p3 Mühle Hill", "p3 Mühle Hil", ["line 19", "undefined node Hil", "Did you mean Hill"]),
        ("p4 Main Hill 900", "p4 Main Hill 900,5", ["line 20", "decimal point"]),
        ("p4 Main Hill 900", "p4 Main Hill nan", ["line 20", "nan"]),
        ("Hill 32 2", "Hill ３２ 2", ["line 8", "３２"]),
        ("p5 Hill Tower 300 200 120 0 Open", "p5 Hill", ["line 21", "too few"]),
        ("Tower 55 3", "Tower 55 30", ["line 15", "Tower", "levels"]),
        ("HEAD c1", "233 174 2000", ["line 26", "EPANET 1"]),
        ("HEAD c1", "HEAD c2", ["line 26", "Did you mean c1"]),
        ("Units LPS", "Units buckets", ["line 45", "buckets"]),
        ("Duration 24:00", "Duration 1:2:3:4:5:6", ["line 42"]),
        ("[TIMES]", "[RULES]\nRULE 1\nIF TANK Tover LEVEL > 1\n[TIMES]", ["line 43", "Tover"]),
        ("[TIMES]", f"{RULE}\nPRIORITY\n[TIMES]", ["line 45", "PRIORITY"]),
        (
            "[TIMES]",
            "[JUNCTIONS]\nHill 1\n[REACTIONS]\nTank Tower 1\n[TIMES]",
            ["line 42", "duplicate ID Hill"],
        ),
        ("p3 Mühle Hill", "p3 Hill Hill", ["line 19", "same start and end"]),
        ("p3 Mühle Hill", "Gate Mühle Hill", ["duplicate ID Gate", "lines 19 and 28"]),
        ("600 150 110 0 Open", "600 150 0 0 Open", ["line 19", "roughness 0", "more than zero"]),
        ("600 150 110 0 Open", "600 150 110 0 Shut", ["line 19", "Shut", "OPEN, CLOSED or CV"]),
        (" 150 110", " 0 110", ["line 18", "diameter 0", "(1 more error after it.)"]),
        ("HEAD c1", "137 174 2000 233 2400", ["line 26", "invalid pump curve"]),
        ("HEAD c1", "CURVE c1", ["line 26", "CURVE", "Write HEAD"]),
        ("PRV 30", "XYZ 30", ["line 28", "XYZ", "PRV, PSV"]),
        ("Gate Main Low", "Gate Main Tower", ["line 28", "Tower", "put a pipe between"]),
        ("Quay 2 day", "Quay 2 Day", ["line 30", "pattern Day", "Did you mean day"]),
        ("Mühle 0.1", "Mühle -0.1", ["line 33", "-0.1", "zero or more"]),
        ("c1 25 52", "c1 25 5x", ["line 37", "5x"]),
        ("Tower ABOVE", "Tower OVER", ["line 39", "OVER", "ABOVE or BELOW"]),
        ("Units LPS", "Unti LPS", ["line 45", "unknown option Unti"]),
        ("Units LPS", "Emitter Exponent 1e30", ["line 45", "about 0.5"]),
        ("Units LPS", "Demand Model PDA\nRequired Pressure 0", ["line 46", "above the minimum"]),
        ("[TIMES]", "[STATUS]\np9 Closed\n[TIMES]", ["line 42", "undefined link p9"]),
        (TOWN, "", ["empty"]),
        (TOWN, "time,pressure\n0,1\n", ["[JUNCTIONS]"]),
        (TOWN, "[JUNCTIONS]\nA 1\nB 1\n[PIPES]\np A B 1 1 1\n", ["no reservoir or tank"]),
    ],
)
def test_any_other_error_exits_with_its_reason_and_line(tmp_path, run, old, new, words):
    outcome = run("report", write(tmp_path, TOWN.replace(old, new)), "--pressure", "Main")
    assert (outcome.code, outcome.out) == (2, "")
    assert all(word in outcome.err for word in ["town.inp", *words]), outcome.err


def test_a_long_line_of_multipliers_is_read_whole(tmp_path):
    factors = " ".join(str(k) for k in range(1, 101))
    network = read_inp(write(tmp_path, TOWN.replace("0.5 0.4 0.8 1.4 1.2 1.1 1.5 0.9", factors)))
    assert network.junctions[1].pattern == tuple(range(1, 101))
    assert "39" in network.warnings[0]


def test_reading_touches_no_path_that_the_file_names(tmp_path, monkeypatch):
    work, scratch, kept = tmp_path / "work", tmp_path / "scratch", tmp_path / "kept.hyd"
    work.mkdir()
    scratch.mkdir()
    kept.write_text("mine")
    monkeypatch.chdir(work)
    monkeypatch.setattr(tempfile, "tempdir", str(scratch))
    before = work.stat().st_mtime_ns
    lines = f"[OPTIONS]\nHydraulics SAVE {kept}\nhydr use {kept}\nMap a.map\n[REPORT]\nFile a.rpt"
    result = simulate(write(tmp_path, with_lines(lines)), duration=6)
    assert sum("hydraulics files" in warning for warning in result.warnings) == 2
    assert kept.read_text() == "mine"
    assert (list(scratch.iterdir()), work.stat().st_mtime_ns) == ([], before)


def test_reading_needs_no_epanet(tmp_path):
    code = "import sys; sys.modules['epanet'] = None; import pipework as p; p.read_inp(sys.argv[1])"
    subprocess.run([sys.executable, "-c", code, write(tmp_path)], check=True)


def test_a_file_past_the_limit_is_refused(tmp_path):
    with (tmp_path / "huge.inp").open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="256 MiB"):
        read_inp(tmp_path / "huge.inp")


def mutated(original, rng):
    """A few random edits of words, lines or bytes."""
    junk = [
        "",
        "0",
        "-1",
        "1e30",
        "1e-30",
        "nan",
        "x",
        '"',
        "[",
        ";",
        "*",
        "9" * 40,
        "é",
        "1:2",
        "CV",
    ]
    lines = [line.split(" ") for line in original.split("\n")]
    for _ in range(rng.randint(1, 3)):
        line, other, kind = rng.choice(lines), rng.choice(lines), rng.random()
        if kind < 0.6:
            line[rng.randrange(len(line))] = rng.choice(junk if kind < 0.4 else other)
        elif kind < 0.8:
            lines.insert(rng.randrange(len(lines)), other.copy())
        else:
            lines.remove(line)
    data = "\n".join(map(" ".join, lines)).encode()
    at = rng.randrange(len(data))
    return rng.choice([data] * 8 + [data[:at], data[:at] + rng.randbytes(4) + data[at:]])


def test_any_input_gives_a_report_or_our_own_error(tmp_path):
    rules = f"{RULE}\nPRIORITY 1\n[SOURCES]\nMain MASS 1 day\n[MIXING]\nTower 2COMP 0.5"
    original, rng, outcomes = with_lines(rules), random.Random(0), []
    for _ in range(300):
        (tmp_path / "fuzz.inp").write_bytes(mutated(original, rng))
        try:
            outcomes.append(bool(report(tmp_path / "fuzz.inp", "Hill", time=1).to_json()))
        except LeaklocusError:
            outcomes.append(False)
    assert set(outcomes) == {True, False}


@pytest.mark.parametrize("was_enabled", [True, False])
def test_reading_leaves_the_garbage_collector_as_it_was(tmp_path, was_enabled):
    (tmp_path / "empty.inp").write_text("[TITLE]")
    if not was_enabled:
        gc.disable()
    try:
        with pytest.raises(InputError):
            read_inp(tmp_path / "empty.inp")
        assert gc.isenabled() == was_enabled
    finally:
        gc.enable()


def test_readings_that_overlap_leave_the_garbage_collector_on(monkeypatch, tmp_path):
    is_enabled = gc.isenabled

    def look_just_before_the_other_reading_ends():
        seen = is_enabled()
        gc.enable()
        return seen

    monkeypatch.setattr(gc, "isenabled", look_just_before_the_other_reading_ends)
    gc.disable()
    try:
        read_inp(write(tmp_path, TOWN))
        assert is_enabled()
    finally:
        gc.enable()
