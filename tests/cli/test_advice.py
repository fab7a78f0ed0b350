"""A report's advice comes true when it is followed."""

import shlex
from itertools import pairwise

import numpy as np
import pytest

import leaklocus
from benchmarks.synthetic import street_grid
from leaklocus.api.study import study_of
from numeric.detection import advice
from numeric.detection.assessment import assess
from numeric.detection.needed_sizes import needed_sizes
from pipework import Junction, Network, Pipe, Reservoir, Sensors, write_inp
from tests.networks import TOWN, write

KEYS = ("leak_for_half_lps", "leak_for_nine_in_ten_lps")
TOWN_SENSORS = ["town", "--sensors", "example:town_sensors.csv"]
CERTAIN_MODEL = ["--demand-uncertainty", "0", "--roughness-uncertainty", "0"]


def sizes(found):
    return [found[key] for key in KEYS]


def assert_true_when_followed(run, arguments):
    found = run("report", *arguments, "--json").json
    for step in [found["limited_by"], *found["remedies"]]:
        if step["flags"]:
            followed = run("report", *arguments, *step["flags"], "--json").json
            # Only what the linear model misses of halved demand errors is extrapolated.
            tolerance = 5e-3 if "--demand-uncertainty" in step["flags"] else 1e-5
            assert sizes(followed) == pytest.approx(sizes(step), rel=tolerance), step
    return found


@pytest.mark.parametrize(
    ("arguments", "assumption"),
    [
        (["hanoi", "--pressure", "13,22"], "demand_uncertainty"),
        ([*TOWN_SENSORS, "--duration", "23:00", "--persistence", "20%"], "roughness_uncertainty"),
        (["hanoi", "--flow", "1", *CERTAIN_MODEL], "flow_noise"),
        (["two-node", "--pressure", "n1", *CERTAIN_MODEL], "pressure_noise"),
    ],
)
def test_following_the_advice_gives_its_sizes(run, arguments, assumption):
    found = assert_true_when_followed(run, arguments)
    assert found["limited_by"]["assumption"] == assumption
    kinds = {remedy["kind"] for remedy in found["remedies"]}
    assert {"longer record", "sensor"} <= kinds
    assert ("calibration" in kinds) == ("0" not in arguments)


def test_the_advice_holds_where_the_network_is_far_from_linear(run, shared):
    sensors = ["--pressure", "181,171,219", "--flow", "120"]
    assert_true_when_followed(run, [shared / "networks" / "Net3.inp", *sensors])


def test_the_advice_can_be_followed_whatever_the_ids(run, tmp_path):
    ids = ["<a>", "b,c", "007"]
    nodes = [Reservoir("R", head=50.0), *(Junction(id, demand=0.004) for id in ids)]
    pipes = [
        Pipe(f"{end},in", start, end, length=900.0, diameter=0.15)
        for start, end in pairwise(["R", *ids])
    ]
    path = tmp_path / "n.inp"
    write_inp(Network(nodes, pipes), path)
    found = assert_true_when_followed(run, [path, "--pressure", "<a>,007"])
    assert ["--pressure", "b,c"] in [remedy["flags"] for remedy in found["remedies"]]
    assert ["--flow", "<a>,in"] in [remedy["flags"] for remedy in found["remedies"]]
    assert {"flow": ["<a>,in"]} in [
        each.arguments for each in leaklocus.report(path, "007").remedies
    ]
    printed = run("place", path, "--budget", "3").out.splitlines()[1]
    assert printed.count("'") == 2
    assert len(run("report", path, *shlex.split(printed), "--json").json["sensors"]) == 3


def test_no_assumption_is_blamed_if_halving_it_gains_nothing():
    nodes = [Reservoir("R", head=50.0), Junction("a")]
    at_rest = Network(nodes, [Pipe("p", "R", "a", length=100.0, diameter=0.1)])
    assert leaklocus.report(at_rest, "a").limited_by == "pressure_noise"
    assert leaklocus.report(at_rest, "a", "p").limited_by is None


def test_rounding_error_gets_no_advice(run):
    words = run("report", "hanoi", "--pressure", "13,22", "--pressure-noise", "0", *CERTAIN_MODEL)
    assert "only rounding sets these sizes" in words.out
    assert "what would help" not in words.out


def test_the_sizes_shown_are_detected_that_widely(run):
    words = run("report", *TOWN_SENSORS).out
    assert words.index("In theory") < words.index("nine in ten") < words.index("limits this most")
    report = leaklocus.report("town", sensors="example:town_sensors.csv")
    for size, share in ((report.leak_for_half, 0.5), (report.leak_for_nine_in_ten, 0.9)):
        needed = report.to_frame()["smallest detectable leak [L/s]"] / 1000
        assert (needed <= size * (1 + 1e-9)).mean() >= share > (needed < size * (1 - 1e-9)).mean()
    shown = words.partition("A leak of ")[2].split()[0]
    assert run("report", *TOWN_SENSORS, "--leak-size", shown, "--json").json["coverage"] >= 0.5


def test_no_other_assumption_or_site_does_better():
    def product(sensors, **assumptions):
        study = study_of(network, Sensors(sensors), assumptions)
        return np.prod(needed_sizes(assess(study).limits.min_detectable))

    network = street_grid(12)
    first, second, *others = network.junction_ids
    report = leaklocus.report(network, [first, second])
    halves = {"pressure_noise": 0.01, "demand_uncertainty": 0.05, "roughness_uncertainty": 0.025}
    best = min(halves, key=lambda name: product([first, second], **{name: halves[name]}))
    assert report.limited_by == best
    [site] = [
        each.arguments["pressure"] for each in report.remedies if "pressure" in each.arguments
    ]
    products = {id: product([first, second, id]) for id in others}
    # Sites are ranked before the alarm's threshold is set anew.
    assert products[site] == pytest.approx(min(products.values()), rel=0.02)


def test_trying_sensors_leaves_the_limits_as_they_were(tmp_path):
    network = leaklocus.report(write(tmp_path, TOWN), "Quay").network
    study = study_of(network, Sensors("Quay", "p5"), {}, duration=2)
    plain = assess(study).limits
    advised = assess(study, with_advice=True).limits
    np.testing.assert_allclose(advised.min_detectable, plain.min_detectable, rtol=1e-9)
    np.testing.assert_array_equal(advised.radius, plain.radius)


@pytest.mark.slow
def test_a_sample_of_junctions_stands_for_a_large_network(monkeypatch):
    network = street_grid(400)
    study = study_of(network, Sensors(network.junction_ids[::70]), {})
    whole = assess(study, with_advice=True).advice
    monkeypatch.setattr(advice, "_MOST_JUNCTIONS", 200)
    sampled = assess(study, with_advice=True).advice
    assert sampled.better_model.sizes != whole.better_model.sizes
    assert sampled.better_model.sizes == pytest.approx(whole.better_model.sizes, rel=0.03)
    assert sampled.longer_record.sizes == pytest.approx(whole.longer_record.sizes, rel=0.03)


def test_where_most_leaks_are_undetectable_only_a_sensor_helps(run):
    found = run("report", "hanoi", "--flow", "12", "--json").json
    assert (sizes(found), found["limited_by"]) == ([None, None], None)
    assert found["remedies"][0]["flags"] == ["--flow", "1"]
    followed = run("report", "hanoi", "--flow", "12,1", "--json").json
    assert sizes(followed) == pytest.approx(sizes(found["remedies"][0]), rel=1e-5)
    assert "longer record" not in run("report", "hanoi", "--flow", "12").out


def test_a_change_that_gains_nothing_is_not_offered_as_help():
    table, _, rest = leaklocus.report("hanoi", "13,22").summary().partition("Little or no gain")
    assert "a flow meter on link 1" in table
    assert "longer record" not in table
    assert rest.startswith(" from a longer record")


def test_where_no_one_change_helps_the_report_says_so():
    nodes = [Reservoir("R", head=50.0), *(Junction(id, demand=0.001) for id in "abcdefg")]
    star = Network(nodes, [Pipe(f"p{id}", "R", id, length=99.0, diameter=0.1) for id in "abcdefg"])
    assert "No single change would reach half" in leaklocus.report(star, "a").summary()


@pytest.mark.slow
def test_a_real_calibration_helps_and_the_advice_after_it_is_true(run, tmp_path):
    arguments = [*TOWN_SENSORS, "--duration", "23:00"]
    before = run("report", *arguments, "--json").json
    assert before["remedies"][0]["kind"] == "calibration"
    run("calibrate", "town", "example:town_survey.csv", "-o", tmp_path / "c.json")
    after = assert_true_when_followed(run, [*arguments, "--calibration", tmp_path / "c.json"])
    # The advice supposes that the errors are halved, which no real record is bound to do.
    assert all(np.less(sizes(after), sizes(before)))
    assert "calibration" not in [remedy["kind"] for remedy in after["remedies"]]
