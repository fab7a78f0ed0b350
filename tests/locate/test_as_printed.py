"""The papers' own procedures, against their formulas worked out directly."""

import numpy as np
import pandas as pd
import pytest

from leaklocus import InputError, locate, simulate
from numeric import Leak, Sensitivities, Simulator
from numeric.locate.estimate_table import EstimateTable
from pipework import (
    Junction,
    Network,
    Pipe,
    Reservoir,
    Sensors,
    Valve,
    load_network,
    operating_point,
)

HANOI = load_network("hanoi")
FIVE = "13,16,22,27,30"


def effect(*leaks):
    simulator = Simulator(HANOI)
    sensors = Sensors(FIVE)
    return simulator.solve(leaks=leaks).readings(sensors) - simulator.solve().readings(sensors)


def test_signatures_are_differences_at_the_nominal_leak():
    frame = simulate(HANOI, FIVE, leaks={"17": 300}).to_frame()
    found = locate(HANOI, frame, method="correlation", nominal_leak="300L/s", top=31)
    residual = effect(Leak("17", 0.3))
    for each in found.candidates[:8]:
        expected = np.corrcoef(residual, effect(Leak(each.node, 0.3)))[0, 1]
        assert each.score == pytest.approx(expected, abs=1e-7)
    assert (found.leaks[0].node, found.leaks[0].flow) == ("17", pytest.approx(0.3))
    (instant,) = found.to_dict()["instants"]
    assert instant == {"time_s": 0, "node": "17", "correlation": pytest.approx(1)}
    assert locate(HANOI, frame, method="correlation").candidates[0].score < 0.9999
    usual = locate(HANOI, frame, method="correlation", as_printed=True).to_dict()
    assert usual["nominal_leak_lps"] == pytest.approx(280, rel=0.02)


def test_a_junction_that_cannot_bear_the_nominal_leak_is_named():
    nodes = [Reservoir("R", 50), *(Junction(id, 0, 0.005) for id in "ABCD")]
    pipes = [Pipe("1", "R", "A"), Pipe("2", "A", "B"), Pipe("3", "B", "C")]
    network = Network(nodes, [*pipes, Valve("V", "C", "D", "FCV", 0.01)])
    frame = simulate(network, "A,B,C", leaks={"B": 20}).to_frame()
    found = locate(network, frame, method="correlation", nominal_leak=20)
    assert [each.node for each in found.candidates] == ["B", "C", "A"]
    assert "no solution at node D" in found.warnings[-1]


def test_the_genetic_fitness_is_the_correlation_of_emitters():
    frame = simulate(HANOI, FIVE, leaks={"17": 100}).to_frame()
    found = locate(HANOI, frame, method="genetic", as_printed=True)
    ((node, coefficient),) = found.to_dict()["emitter_lps_at_1m"].items()
    simulated = effect(Leak(node, coefficient=coefficient / 1000))
    expected = np.corrcoef(effect(Leak("17", 0.1)), simulated)[0, 1]
    assert found.leaks[0].score == pytest.approx(expected, abs=1e-7)
    # Its neighbours on one run of pipe correlate almost as well.
    assert node in ("17", "18", "19")
    assert expected == pytest.approx(1, abs=1e-5)
    assert "distrust the flows" in found.warnings[-1]


def test_the_gate_shuts_out_a_fault_whose_signature_is_not_the_one_seen():
    signatures = np.array([[-1.0, -2.0, 1.0, 0.0], [-2.0, -1.0, 0.0, 1.0]])
    residual = np.array([-3.0, -6.0])
    both = EstimateTable.of(signatures, residual, np.array([True, True]))
    assert both.estimates[:, :2].tolist() == [[3.0, 1.5], [3.0, 6.0]]
    assert both.distances == pytest.approx([0, 2.25 * 2**0.5, 0, 0])
    assert both.diagnosed.tolist() == [0]
    assert EstimateTable.of(signatures, residual, np.array([False, True])).diagnosed.tolist() == [3]
    assert not len(EstimateTable.of(signatures, residual, np.array([False, False])).diagnosed)
    gap = EstimateTable.of(signatures, np.array([np.nan, -6.0]), np.array([False, True]))
    assert gap.diagnosed.tolist() == [0, 1, 3]


@pytest.fixture(scope="module")
def leak_free():
    return simulate("two-node", "n1,n2", duration=47).to_frame()


@pytest.mark.parametrize("node", ["n1", "n2"])
def test_each_instant_has_its_own_table(leak_free, node):
    leaking = simulate("two-node", "n1,n2", duration=47, leaks={node: 3}).to_frame()
    record = pd.concat([leak_free[:20], leaking[20:]])
    found = locate("two-node", record, reference=leak_free, method="interval", as_printed=True)
    answer = found.to_dict()
    assert (answer["first_alarm_s"], answer["alarms"]) == (20 * 3600, 28)
    assert (found.leaks[0].node, found.leaks[0].flow) == (node, pytest.approx(0.003, rel=0.1))
    instant = answer["instants"][5]
    assert instant["diagnosed"] == [f"leak:{node}"]
    network = load_network("two-node")
    solution = Simulator(network).solve(operating_point(network, instant["time_s"]))
    signature = Sensitivities(solution, Sensors("n1,n2")).leak[:, network.junction_index(node)]
    change = (leaking - leak_free).to_numpy()[25, -2:]
    assert instant["table"][0]["estimates_lps"] == pytest.approx(1e3 * change / signature, rel=0.05)


def test_one_alarm_detects_and_blames_its_sensor(leak_free):
    record = leak_free.copy()
    record.iloc[7, -1] -= 0.4
    options = {"reference": leak_free, "method": "interval"}
    assert not locate("two-node", record, **options).detected
    found = locate("two-node", record, as_printed=True, **options)
    assert (found.detected, found.leaks) == (True, [])
    assert found.to_dict()["sensor_fault"]["sensor"] == "pressure:n2"
    quiet = locate("two-node", leak_free, as_printed=True, **options)
    assert (quiet.detected, quiet.to_dict()["instants"]) == (False, [])
    assert quiet.summary()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"as_printed": True}, "--as-printed belongs to the correlation, interval or genetic"),
        ({"method": "interval", "nominal_leak": 5}, "--nominal-leak belongs to"),
        ({"method": "correlation", "nominal_leak": 0}, "above zero"),
        ({"method": "genetic", "as_printed": True, "pressure": "n1"}, "two pressure sensors"),
    ],
)
def test_options_that_do_not_fit_are_refused(leak_free, options, message):
    with pytest.raises(InputError, match=message):
        locate("two-node", leak_free, **options)
