"""A leak, a faulty sensor, a model that does not fit, and controls that a leak trips."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from leaklocus import InputError, locate, simulate
from leaklocus.api.study import study_of
from numeric.evaluate.scenarios import Records
from numeric.locate.verdict import verdict_on
from pipework import Junction, Network, Pipe, Reservoir, Sensors, load_network
from tests.numeric.test_limits import is_within_sampling_error

HANOI = load_network("hanoi")
SEVEN = "5,10,13,16,22,27,30"
GOOD_MODEL = {"demand_uncertainty": "0.5%", "roughness_uncertainty": "0.1%"}


def readings(network=HANOI, flow="", **options):
    return simulate(network, SEVEN, flow, **options).to_frame()


def shifted(frame, **metres):
    return frame.assign(
        **{f"pressure:{id[1:]}": frame[f"pressure:{id[1:]}"] + metres[id] for id in metres}
    )


@pytest.mark.parametrize("method", ["likelihood", "correlation"])
@pytest.mark.parametrize("offset", [-1.5, 1.5])
def test_a_faulty_sensor_is_called_that(method, offset):
    found = locate(HANOI, shifted(readings(), n16=offset), method=method, **GOOD_MODEL)
    assert (found.detected, found.faulty_sensor, found.model_fits) == (False, "pressure:16", True)
    assert found.to_dict()["sensor_fault"]["offset_m"] == pytest.approx(offset, abs=1e-3)
    assert "pressure:16 seems faulty" in found.summary()


@pytest.mark.parametrize("offset", [-1.5, 1.5])
def test_an_offset_does_not_move_a_leak(offset):
    found = locate(HANOI, shifted(readings(leaks={"24": 80}), n10=offset), **GOOD_MODEL)
    assert (found.detected, found.faulty_sensor) == (True, "pressure:10")
    assert (found.leaks[0].node, found.leaks[0].flow) == ("24", pytest.approx(0.08, rel=0.01))
    assert "A sensor seems faulty" in found.warnings[0]


def test_a_leak_at_a_sensor_is_no_fault_of_it():
    for node in SEVEN.split(","):
        found = locate(HANOI, readings(leaks={node: 60}), **GOOD_MODEL)
        assert (found.detected, found.faulty_sensor) == (True, None)


def test_a_model_that_misses_every_logger_is_no_evidence_of_a_leak():
    frame = shifted(readings(), n5=-2, n10=1, n13=-3, n16=2.5, n22=-2.5, n27=-3, n30=1)
    found = locate(HANOI, frame, **GOOD_MODEL)
    assert found.to_dict()["statistic"] > found.to_dict()["threshold"]
    assert (found.detected, found.model_fits, found.faulty_sensor) == (False, False, None)
    assert "leaklocus calibrate" in found.warnings[-1]
    assert "the model does not fit" in found.summary()


def test_two_leaks_are_not_blamed_on_the_model():
    found = locate(HANOI, readings(leaks={"12": 60, "29": 60}), **GOOD_MODEL)
    assert (found.detected, found.model_fits, found.faulty_sensor) == (True, True, None)
    assert "--leaks" in found.warnings[0]


def off_peak(**options):
    """A day at 30 to 70% of the model's demands, with the inflow."""
    day = tuple(0.5 + 0.2 * np.sin(np.arange(8)))
    nodes = [replace(node, pattern=day) if node.id != "1" else node for node in HANOI.nodes]
    return readings(replace(HANOI, nodes=nodes), flow="1", duration=7, **options)


def test_peak_demands_follow_a_metered_inflow():
    quiet = locate(HANOI, off_peak())
    assert (quiet.detected, quiet.model_fits) == (False, True)
    assert "31% to 68% of the model's demand" in quiet.warnings[0]
    found = locate(HANOI, off_peak(leaks={"24": 150}), **GOOD_MODEL)
    assert found.detected
    assert (found.leaks[0].node, found.leaks[0].flow) == ("24", pytest.approx(0.15, rel=0.01))


def test_psi_is_still_refused_beside_a_meter_that_agrees_with_the_model():
    frame = readings(flow="1")
    with pytest.raises(InputError, match="look like psi"):
        locate(HANOI, frame.assign(**{c: frame[c] * 1.4223 for c in frame.columns[1:8]}))


def test_a_leak_along_a_pipe_has_its_place():
    found = locate(HANOI, readings(pipe_leaks={"26@0.75": 60}), **GOOD_MODEL)
    best = found.to_dict()["pipes"][0]
    assert (best["pipe"], best["position"]) == ("26", 0.75)
    assert best["flow_lps"] == pytest.approx(60, rel=0.02)
    assert "26" in found.to_dict()["pipe_region"]
    assert found.candidates[0].node == HANOI.links[HANOI.link_index("26")].end


def with_backup(**logic):
    nodes = [Reservoir("R", 40), Reservoir("S", 40), *(Junction(id, demand=0.002) for id in "AJ")]
    pipes = [
        Pipe("1", "R", "A", 500, 0.15, 100),
        Pipe("2", "A", "J", 500, 0.15, 100),
        Pipe("backup", "S", "J", 2000, 0.15, 100, closed=True),
    ]
    return Network(nodes, pipes, **logic)


@pytest.mark.parametrize(
    "logic",
    [
        {"controls": "LINK backup OPEN IF NODE J BELOW 28"},
        {"rules": "RULE 1\nIF JUNCTION J PRESSURE BELOW 28\nTHEN PIPE backup STATUS IS OPEN"},
    ],
    ids=["control", "rule"],
)
def test_a_leak_that_trips_a_control_is_sized_right(logic):
    network = with_backup(**logic)
    frame = simulate(network, "A,J", "1", leaks={"J": 30}, duration=3).to_frame()
    found = locate(network, frame)
    assert "switch link backup, and is sized with that" in found.warnings[-1]
    assert found.leaks[0].flow == pytest.approx(0.03, rel=1e-3)


def test_a_backup_that_a_meter_shows_open_settles_the_size():
    network = with_backup(controls="LINK backup OPEN IF NODE J BELOW 28")
    frame = simulate(network, "A,J", "1,backup", leaks={"J": 30}, duration=3).to_frame()
    found = locate(network, frame)
    assert (found.detected, found.faulty_sensor) == (True, None)
    assert (found.leaks[0].node, found.leaks[0].flow) == ("J", pytest.approx(0.03, rel=1e-3))


def test_a_leak_too_small_to_trip_a_control_needs_no_warning():
    network = with_backup(controls="LINK backup OPEN IF NODE J BELOW 28")
    found = locate(network, simulate(network, "A,J", leaks={"J": 4}, duration=3).to_frame())
    assert (found.leaks[0].flow, found.warnings) == (pytest.approx(0.004, rel=1e-3), ())


def test_one_of_anything_is_singular():
    nodes = [Reservoir("R", 50), Junction("A", demand=0.01)]
    network = Network(nodes, [Pipe("1", "R", "A", 900, 0.1)])
    frame = pd.DataFrame({"hour": [0], "A": [10.0]})
    assert "1 of 1 sample leaves" in locate(network, frame, method="interval").summary()
    assert "1 set was simulated" in locate(network, frame, method="genetic").summary()


@pytest.mark.slow
def test_the_false_alarm_rate_holds_under_the_default_errors():
    # The linear model's threshold alone gives 2.1% here.
    records = Records(study_of(HANOI, Sensors("13,22,30"), {}))
    random = np.random.default_rng(0)
    alarms = [verdict_on(records.draw([], random), 0).detected for _ in range(1200)]
    assert is_within_sampling_error(np.mean(alarms), 0.01, len(alarms))
    assert np.mean(alarms) < 0.016


@pytest.mark.parametrize("sensors", ["J", "A,J"])
def test_a_burst_far_above_the_demand_is_no_faulty_sensor(sensors):
    network = with_backup()
    found = locate(network, simulate(network, sensors, leaks={"J": 25}).to_frame())
    assert (found.detected, found.faulty_sensor) == (True, None)
