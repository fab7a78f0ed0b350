"""The five methods, on the papers' cases and on simulated leaks."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from benchmarks.locating import two_leak_trials
from leaklocus import InputError, locate, simulate
from numeric import Leak, Simulator
from numeric.locate import METHODS
from numeric.locate.lpv import IntervalModel
from pipework import Junction, Network, Pipe, Reservoir, Sensors, load_network, operating_points
from tests.networks import write

HANOI = load_network("hanoi")
FIVE = "13,16,22,27,30"


def readings(network="hanoi", pressure=FIVE, **options):
    return simulate(network, pressure, **options).to_frame()


def table_two(leak):
    """Residuals at node 13, decoupled with node 22, by the paper's numbers (ours less one)."""
    leaks = {str(leak + 1): 100 * HANOI.junctions[leak - 1].demand} if leak else {}
    found = locate(
        "hanoi", readings(pressure="13,22", leaks=leaks), method="decoupled", decouple=22
    )
    return {
        int(h["nodes"][0]) - 1: h["residuals_m"]["pressure:13"]
        for h in found.to_dict()["hypotheses"]
    }


@pytest.mark.parametrize(
    ("leak", "zeros"), [(0, range(1, 32)), (1, [1, 2]), (10, [10]), (22, [22])]
)
def test_the_zeros_of_rosich_and_puigs_table_two(leak, zeros):
    assert [j for j, residual in table_two(leak).items() if abs(residual) < 1e-6] == list(zeros)


def test_the_values_of_table_two_for_leak_ten():
    found = table_two(10)
    expected = [-0.3213, -0.2755, 0.4963, -0.4981]
    assert [found[j] for j in (1, 3, 12, 21)] == pytest.approx(expected, abs=1e-4)


def test_a_singular_hypothesis_is_reported_as_such():
    nodes = [Reservoir("R", 50), *(Junction(id, demand=0.01) for id in "ABC")]
    network = Network(nodes, [Pipe("1", "R", "A"), Pipe("2", "A", "B"), Pipe("3", "R", "C")])
    found = locate(network, readings(network, "A,B", leaks={"B": 5}), method="decoupled")
    assert [h["status"] for h in found.to_dict()["hypotheses"]] == ["solved", "solved", "singular"]
    assert "singular model, and not ranked: C" in found.summary()


def test_a_hypothesis_with_no_solution_is_reported_as_such():
    nodes = [Reservoir("R", 50), *(Junction(id, demand=0.01) for id in "AB")]
    network = Network(nodes, [Pipe("1", "R", "A", 900, check_valve=True), Pipe("2", "A", "B")])
    # No outflow, and no inflow against the check valve, can lift B above the reservoir.
    frame = pd.DataFrame({"hour": [0], "A": [50.5], "B": [51.0]})
    found = locate(network, frame, method="decoupled")
    assert {h["status"] for h in found.to_dict()["hypotheses"]} == {"no solution"}


def test_two_decoupling_sensors_find_two_leaks():
    frame = readings(pressure="13,16,22,30", leaks={"12": 30, "29": 20})
    found = locate("hanoi", frame, method="decoupled", leaks=2, decouple="13,30", jobs=1)
    assert {x.node: x.flow for x in found.leaks} == pytest.approx(
        {"12": 0.03, "29": 0.02}, abs=1e-6
    )


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("node", ["12", "24"])
def test_every_method_finds_a_leak_in_exact_readings(method, node):
    exact = {"demand_uncertainty": 0, "roughness_uncertainty": 0, "pressure_noise": 0.001}
    found = locate("hanoi", readings(leaks={node: 4}, duration=3), method=method, **exact)
    assert found.detected
    assert node in found.region
    assert (found.candidates[0].node, found.leaks[0].node) == (node, node)
    assert found.candidates[0].flow == pytest.approx(0.004, rel=0.02)
    scores = [candidate.score for candidate in found.candidates]
    assert scores == sorted(scores, reverse=True)
    assert not locate("hanoi", readings(duration=3), method=method, **exact).detected


@pytest.mark.parametrize("flow", [5, 200])
def test_likelihood_finds_every_junction_with_two_sensors(flow):
    for node in HANOI.junction_ids[::2]:
        best = locate(HANOI, readings(HANOI, "13,22", leaks={node: flow}).round(6)).candidates[0]
        assert node in best.group


def test_likelihood_shows_groups_pipes_and_an_interval():
    found = locate("hanoi", readings(pressure="16,25", leaks={"12": 80}))
    assert found.candidates[0].group == ("10", "11", "12", "13") == tuple(sorted(found.region))
    low, high = found.candidates[0].flow_interval
    assert low < 0.08 < high
    in_pipe = locate("hanoi", readings(pipe_leaks={"30@0.5": 40})).to_dict()
    assert in_pipe["pipes"][0]["pipe"] == "30"


@pytest.mark.parametrize("method", ["likelihood", pytest.param("genetic", marks=pytest.mark.slow)])
def test_two_leaks_are_found_up_to_sets_that_no_readings_separate(method):
    _, share_equivalent = two_leak_trials(method, trials=12)
    assert share_equivalent >= 0.9


def test_the_genetic_search_finds_two_leaks():
    found = locate("hanoi", readings(leaks={"12": 30, "29": 20}), method="genetic", leaks=2)
    flows = {leak.node: leak.flow for leak in found.leaks}
    assert flows == pytest.approx({"12": 0.03, "29": 0.02}, rel=1e-3)


def test_the_genetic_search_repeats_and_sizes_emitters_over_a_day(tmp_path):
    path = write(tmp_path)
    frame = simulate(
        path,
        sensors=Sensors("Main,Hill,Quay,007", "p1", "Tower"),
        emitters={"Quay": 0.3},
        duration=12,
    )
    first, second = (
        locate(path, frame.to_frame(), method="genetic", seed=3).to_dict() for _ in "ab"
    )
    assert first == second
    assert first["emitter_lps_at_1m"] == pytest.approx({"Quay": 0.3}, rel=1e-3)


def two_node(**options):
    meters = Sensors("n1,n2", demand="n1,n2")
    return simulate("two-node", sensors=meters, duration=47, **options).to_frame()


@pytest.fixture(scope="module")
def training():
    return two_node()


@pytest.mark.parametrize("node", ["n1", "n2"])
def test_both_scenarios_of_vento_and_puig(training, node):
    record = pd.concat([training[:20], two_node(leaks={node: 3})[20:]])
    found = locate("two-node", record, reference=training, method="interval")
    assert found.detected
    assert (found.leaks[0].node, found.to_dict()["first_alarm_s"]) == (node, 20 * 3600)
    assert found.leaks[0].flow == pytest.approx(0.003, rel=0.02)
    quiet = locate("two-node", training, reference=training, method="interval").to_dict()
    assert (quiet["detected"], quiet["alarms"]) == (False, 0)


def test_the_interval_method_tells_a_sensors_fault_from_a_leak(training):
    record = training.assign(**{"pressure:n2": lambda frame: frame["pressure:n2"] - 0.4})
    found = locate("two-node", record, reference=training, method="interval")
    fault = found.to_dict()["sensor_fault"]
    assert (found.detected, found.leaks, fault["sensor"]) == (True, [], "pressure:n2")
    assert fault["offset_m"] == pytest.approx(-0.4, abs=0.01)


def test_the_interval_method_scheduled_by_inflow():
    day = tuple(0.6 + 0.2 * np.sin(np.arange(24) / 4))
    nodes = [replace(node, pattern=day) if node.id != "1" else node for node in HANOI.nodes]
    network = replace(HANOI, nodes=nodes)
    leak_free = readings(network, flow="1", duration=23)
    leaking = readings(network, flow="1", duration=23, leaks={"29": 20})
    found = locate(network, leaking, reference=leak_free, method="interval", schedule="flow:1")
    assert (found.detected, found.leaks[0].node) == (True, "29")
    assert found.leaks[0].flow == pytest.approx(0.02, rel=0.05)


@given(st.integers(0, 3), st.integers(0, 1000))
def test_the_intervals_cover_the_data_and_no_more(variables, seed):
    rng = np.random.default_rng(seed)
    schedule = rng.uniform(1, 2, (30, variables))
    outputs = rng.normal(size=(30, 2))
    centre, width = IntervalModel.identify(schedule, outputs).predict(schedule)
    assert (np.abs(outputs - centre) / width).max(axis=0) == pytest.approx(1, abs=1e-6)
    assert np.all(np.abs(outputs - centre) <= width)


def test_correlation_accumulates_over_time_and_warns_of_two_sensors():
    frame = readings(leaks={"24": 50}, duration=99, pressure_noise=0.1)
    found = locate("hanoi", frame, method="correlation", top=31)
    assert "24" in found.region
    best = found.candidates[0].score
    assert found.region == [c.node for c in found.candidates if c.score >= 0.98 * best]
    pair = locate("hanoi", readings(pressure="13,22", leaks={"24": 50}), method="correlation")
    assert "1 or -1" in pair.warnings[0]


def test_boundary_readings_update_the_model(tmp_path):
    network = load_network(write(tmp_path))
    sensors = Sensors("Main,Mühle,Hill,Quay", "Lift")
    simulator = Simulator(network)
    pump = network.link_index("Lift")
    rows = []
    for hour, point in enumerate(operating_points(network, range(0, 6 * 3600, 3600))):
        demands = point.demands.copy()
        demands[network.junction_index("Hill")] = 0.009
        # The pump runs every other hour, whatever its controls say.
        commands = point.commands.copy()
        commands[pump] = hour % 2
        settings = point.settings.copy()
        settings[pump] = hour % 2
        heads = np.array([14.0, 57.0 + hour / 10])
        actual = replace(
            point, demands=demands, source_heads=heads, commands=commands, settings=settings
        )
        values = simulator.solve(actual, [Leak("Mühle", 0.002)]).readings(sensors)
        rows.append([hour, *values[:4], values[4] * 1000, 14, heads[1] - 55, 9])
    frame = pd.DataFrame(
        rows, columns=["hour", *sensors.names, "head:River", "Tower", "demand:Hill"]
    )
    best = locate(network, frame).candidates[0]
    assert (best.node, best.flow) == ("Mühle", pytest.approx(0.002, rel=1e-4))


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"method": "likelyhood"}, "Did you mean likelihood"),
        ({"method": "correlation", "leaks": 2}, "finds one leak"),
        ({"leaks": 6}, "cannot size 6"),
        ({"decouple": "13"}, "belongs to the decoupled"),
        ({"method": "decoupled", "decouple": "14"}, "cannot decouple"),
        ({"method": "interval", "schedule": "flow:1"}, "Cannot schedule"),
        ({"demand_uncertainty": 10}, "10% or 0.1"),
        ({"model_start": "2026-01-05"}, "elapsed"),
    ],
)
def test_what_cannot_be_done_is_refused(options, words):
    with pytest.raises(InputError, match=words):
        locate("hanoi", readings(), **options)


@pytest.mark.parametrize("demand", [0.0, 0.01])
def test_a_leak_behind_a_pipe_at_rest_is_found(demand):
    nodes = [Reservoir("R", 50), Junction("A", demand=demand), Junction("B"), Junction("C")]
    pipes = [Pipe("1", "R", "A"), Pipe("2", "R", "B", 900, 0.08), Pipe("3", "B", "C", 500, 0.08)]
    network = Network(nodes, pipes)
    found = locate(network, readings(network, "A,B,C", leaks={"B": 3}))
    assert (found.detected, found.leaks[0].node) == (True, "B")
    assert found.leaks[0].flow == pytest.approx(0.003, rel=1e-3)


@pytest.mark.parametrize("method", ["likelihood", "decoupled", "genetic"])
def test_a_leak_in_a_zone_that_is_shut_off_at_times(method):
    nodes = [Reservoir("R", 50), *(Junction(id, demand=0.004) for id in "ABC")]
    pipes = [Pipe(b, a, b, 600, 0.15) for a, b in ("RA", "AB", "BC")]
    network = Network(nodes, pipes, controls="LINK C CLOSED AT TIME 3")
    found = locate(network, readings(network, "A,B,C", leaks={"C": 3}, duration=6), method=method)
    assert (found.leaks[0].node, found.leaks[0].flow) == ("C", pytest.approx(0.003, rel=1e-3))
