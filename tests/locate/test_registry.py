"""A method that is registered in METHODS, and nowhere else, works everywhere."""

from dataclasses import replace

import numpy as np
import pytest

from leaklocus import InputError, evaluate, locate, simulate
from numeric.locate import METHODS
from numeric.locate.finding import Details, Finding, candidate
from numeric.locate.method import Method


def first_junction(evidence, request):
    """Always raises the alarm, and blames the network's first junction."""
    best = candidate(evidence, junction=0, score=1.0, flow=0.001)
    scores = np.zeros(len(evidence.network.junctions))
    return Finding(True, [best], [best], [best.node], scores, "hunch")


def needs_a_meter(sensors, request):
    if not sensors.flow:
        raise InputError("The first method needs a flow meter.")


@pytest.fixture
def register(monkeypatch):
    return lambda entry: monkeypatch.setitem(METHODS, "first", entry)


@pytest.fixture(scope="module")
def readings():
    return simulate("hanoi", "13,22,30", leaks={"17": 100}).to_frame()


def on_one_line(text):
    return " ".join(text.split())


@pytest.mark.parametrize("entry", [Method(first_junction), first_junction], ids=["record", "plain"])
def test_locate_evaluate_and_the_help_pick_up_a_new_method(
    register, entry, readings, run, tmp_path
):
    assert "interval or genetic." in on_one_line(run("locate", "--help").out)
    register(entry)
    assert "interval, genetic or first." in on_one_line(run("locate", "--help").out)

    found = locate("hanoi", readings, method="first")
    assert (found.detected, found.region, found.to_dict()["score_name"]) == (True, ["2"], "hunch")
    assert "The first method" in found.summary()
    found.save(tmp_path / "leak.html")
    assert "hunch" in (tmp_path / "leak.html").read_text("utf-8")
    with pytest.raises(InputError, match="The first method finds one leak"):
        locate("hanoi", readings, method="first", leaks=2)

    figures = evaluate("hanoi", "13", trials=1).methods["first"]
    assert (figures["detection_rate"], figures["false_alarm_rate"]) == (1, 0)


def test_the_sensors_that_a_method_needs(register, readings):
    register(Method(first_junction, check_sensors=needs_a_meter))
    with pytest.raises(InputError, match="needs a flow meter"):
        locate("hanoi", readings, method="first")
    without_meter = evaluate("hanoi", "13", trials=1)
    assert "first" not in without_meter.methods
    assert "The first method needs more sensors." in without_meter.warnings
    assert "first" in evaluate("hanoi", flow="1", trials=1).methods


def test_a_method_for_several_leaks_with_an_option(register, readings):
    register(Method(first_junction, finds_several=True, options=("schedule",)))
    assert locate("hanoi", readings, method="first", leaks=2, schedule="flow:1").detected
    with pytest.raises(InputError, match="Use likelihood, decoupled, genetic or first"):
        locate("hanoi", readings, method="correlation", leaks=2)
    with pytest.raises(InputError, match="--schedule belongs to the interval or first method"):
        locate("hanoi", readings, schedule="flow:1")
    with pytest.raises(InputError, match="--decouple belongs to the decoupled method"):
        locate("hanoi", readings, method="first", decouple="13")


def test_a_method_with_its_own_alarm_on_processes_that_never_registered_it(register):
    register(Method(first_junction, has_own_alarm=True))
    found = evaluate("hanoi", "13", methods="first", trials=31, jobs=2)
    assert found.methods["first"]["false_alarm_rate"] == 1
    assert found.methods["first"]["exact"] == pytest.approx(1 / 31)
    assert "all methods but interval and first share one alarm" in on_one_line(found.summary())


def test_a_method_with_no_answer_counts_as_a_blind_guess(register):
    register(lambda *asked: replace(first_junction(*asked), candidates=[], leaks=[], region=[]))
    figures = evaluate("two-node", "n1", methods="first", trials=2).methods["first"]
    assert (figures["exact"], figures["mean_hops"]) == (0, 0.5)


def test_details_that_have_no_account_are_not_dropped_in_silence(register, readings):
    register(lambda *asked: replace(first_junction(*asked), details=Details()))
    with pytest.raises(TypeError, match="No account is registered for Details"):
        locate("hanoi", readings, method="first").to_dict()
