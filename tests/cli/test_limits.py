"""Counts beyond their limits, and results at the edge of theirs."""

import os

import pytest

from leaklocus import locate, report, simulate
from pipework import Junction, Network, Pipe, Reservoir
from tests.pipework.logs import VILLAGE

HUGE = 10**9


@pytest.mark.parametrize(
    ("command", "flag", "limit"),
    [
        ("evaluate hanoi --pressure 13,22", "--trials", "100,000"),
        ("evaluate hanoi --pressure 13,22", "--jobs", "1,024"),
        ("evaluate hanoi --pressure 13,22", "--samples", "100,000"),
        ("locate hanoi r.csv", "--top", "1,000,000"),
        ("locate hanoi r.csv", "--leaks", "100"),
        ("place hanoi", "--budget", "31"),
        ("balance four-zone", "--max-ties", "100,000"),
        ("balance four-zone", "--drift", "10,000"),
        ("verify printed-proposition-1", "--examples", "1,000,000"),
    ],
)
def test_a_huge_count_is_refused_with_its_limit(run, command, flag, limit):
    outcome = run(*command.split(), flag, HUGE)
    assert outcome.code == 2 and limit in outcome.err


def test_an_undetectable_junction_has_no_smallest_leak_over_a_span(run):
    report = run("report", "hanoi", "--flow", "2", "--duration", "1", "--json").json
    unlimited = [id for id, leak in report["leaks"].items() if leak["min_detectable_lps"] is None]
    assert unlimited == report["undetectable"] == ["2"]


def test_one_candidate_still_leaves_both_decoupled_leaks():
    readings = simulate(VILLAGE, "A,B,S,H", leaks={"B": 5, "S": 3}).to_frame()
    found = locate(VILLAGE, readings, method="decoupled", decouple="B,S", top=1, jobs=1)
    assert len(found.candidates) == 1
    assert [(leak.node, round(leak.flow * 1000)) for leak in found.leaks] == [
        ("B", 5),
        ("S", 3),
    ]


def test_an_input_is_guarded_under_any_of_its_names(run, tmp_path):
    # Where the file system ignores case, R.CSV is another name of r.csv, as a hard link is here.
    readings = tmp_path / "r.csv"
    readings.write_text("hour,pressure:13\n0,4\n")
    os.link(readings, tmp_path / "other.csv")
    outcome = run("locate", "hanoi", readings, "-o", tmp_path / "other.csv")
    assert outcome.code == 2 and "also an input" in outcome.err


def test_a_blind_spot_beside_a_source_is_given_no_absurd_size():
    nodes = [Reservoir("R", 50), Junction("near"), Junction("far", demand=0.01)]
    pipes = [Pipe("1", "R", "near", 1, 2.5), Pipe("2", "near", "far", 800, 0.1)]
    summary = report(Network(nodes, pipes), "far", leak_size=8).summary()
    assert "node near: no plausible leak is detected" in summary
