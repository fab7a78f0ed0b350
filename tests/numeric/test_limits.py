"""The limits under noise, and placement, against direct calculation and simulation."""

from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import dijkstra
from scipy.stats import binom

from benchmarks.predictions import prediction_rates
from benchmarks.synthetic import spread_ids, street_grid
from leaklocus import InputError, evaluate, locate, place, report, sensitivity
from numeric import Leak, Uncertainty
from numeric.detection import response, search_radius
from numeric.detection.uncertainty import alarm_threshold, unit_rows
from numeric.evaluate.scenarios import Records, scattered_readings
from numeric.locate.finding import leak_alarm
from pipework import Junction, Network, Pipe, Reservoir, Sensors, load_network, operating_point
from pipework.model.topology import pipe_graph

HANOI = load_network("hanoi")
CALM = {"demand_uncertainty": "2%", "roughness_uncertainty": "0.5%"}


def is_within_sampling_error(rate, stated, trials, side=0):
    """Inside the central 99.8% of the binomial; with a `side`, only not below or above it."""
    low, high = binom.interval(0.998, trials, stated)
    return (side > 0 or rate * trials <= high) and (side < 0 or rate * trials >= low)


@pytest.mark.parametrize("rate", [0.05, 0.001])
def test_the_threshold_gives_the_stated_false_alarm_rate(rate):
    rng = np.random.default_rng(0)
    directions = unit_rows(rng.normal(size=(40, 4)).cumsum(axis=0))[0]
    alarms = (rng.normal(size=(50_000, 4)) @ directions.T).max(axis=1) > alarm_threshold(
        directions, rate
    )
    assert is_within_sampling_error(alarms.mean(), rate, len(alarms))


def test_the_limits_follow_their_formulas(monkeypatch):
    options = {"pressure_noise": 0.05, "demand_uncertainty": 0.02, "roughness_uncertainty": 0}
    monkeypatch.setattr(response, "_HEAVY_TAILS", 0.0)
    result = report(HANOI, "13,22,30", samples=4, leak_size=60, **options)
    matrix = sensitivity(HANOI, "13,22,30").matrix
    by_demand = matrix * [junction.demand for junction in HANOI.junctions]
    common = by_demand.sum(axis=1)
    covariance = (
        np.eye(3) * 0.05**2 / 4
        + 0.02**2 * by_demand @ by_demand.T
        + 0.01**2 * np.outer(common, common)
    )
    products = matrix.T @ np.linalg.solve(covariance, matrix)
    squares, distances = np.diag(products), dijkstra(pipe_graph(HANOI))
    leaks = result.to_dict()["leaks"]
    deviations = [
        leaks[id]["min_detectable_lps"] / 1000 * squares[j] ** 0.5 for j, id in enumerate(leaks)
    ]
    assert np.ptp(deviations) < 1e-6
    assert (
        2.326 + 1.282 < deviations[0] < 3.41 + 1.282
    )  # one junction alone, and Bonferroni's bound
    for j, id in enumerate(leaks):
        gaps = 0.06**2 * (squares[j] - np.maximum(products[j], 0) ** 2 / squares)
        rivals = np.flatnonzero(gaps < (2 * 1.644854) ** 2)
        assert (
            result.confused_with(id)
            == leaks[id]["confused_with"]
            == [HANOI.junction_ids[k] for k in rivals if k != j]
        )
        assert leaks[id]["search_radius_m"] == pytest.approx(distances[j, rivals].max())


def test_an_undetectable_leak_has_no_limits():
    leaks = report("hanoi", flow="2").to_dict()["leaks"]
    assert set(leaks["2"].values()) == {None}
    assert leaks["3"]["min_detectable_lps"] > 0


@pytest.mark.parametrize("leak_size", [0.5, 3, 30])
def test_radii_by_cells_bound_the_exact_ones_closely(monkeypatch, leak_size):
    network = street_grid(900)

    def radii():
        leaks = report(network, spread_ids(network, 12), leak_size=leak_size).to_dict()["leaks"]
        return np.array([leak["search_radius_m"] for leak in leaks.values()], float)

    exact = radii()
    monkeypatch.setattr(search_radius, "EXACT_NODES", 30)
    monkeypatch.setattr(search_radius, "_FIRST_CHUNK", 20)
    bound = radii()
    assert np.all(exact - 1e-5 <= bound)
    assert np.all(bound <= (1 + search_radius.SLACK) * exact + 1e-5)
    assert np.any(bound > exact + 1)


def test_the_predictions_come_true_on_hanoi():
    power, within, false_alarms = prediction_rates(HANOI, "13,16,22,30", 100, 93, **CALM)
    assert is_within_sampling_error(power, 0.9, 93, side=1)
    assert is_within_sampling_error(within, 0.95, 93, side=1)
    assert is_within_sampling_error(false_alarms, 0.01, 93)


def test_the_confidence_set_and_the_alarm_keep_their_rates():
    stated = {"confidence": 0.8, "false_alarm_rate": 0.2, "samples": 4, "persistence": 0.5}
    found = evaluate(
        HANOI,
        "13,16,22,30",
        methods="likelihood",
        trials=124,
        leak_size=60,
        jobs=1,
        **CALM,
        **stated,
    )
    assert is_within_sampling_error(found.methods["likelihood"]["region_rate"], 0.8, 124, side=1)
    assert is_within_sampling_error(found.methods["likelihood"]["false_alarm_rate"], 0.2, 124)


@pytest.mark.parametrize("options", [{}, CALM])
def test_placement_is_the_exhaustive_optimum_among_its_candidates(options):
    sites = HANOI.junction_ids[::3]
    found = place(HANOI, 2, pressure="22", candidates=sites, **options)
    radii = [
        report(HANOI, ["22", *pair], **options).to_dict()["mean_search_radius_m"]
        for pair in combinations(sites, 2)
    ]
    assert found.pressure == ["22", *found.added]
    assert found.figures[-1] == pytest.approx(found.to_dict()["mean_search_radius_m"])
    assert found.figures[-1] <= 1.02 * min(radii)
    assert found.figures == sorted(found.figures, reverse=True)


def test_placement_for_exact_isolability():
    found = place(HANOI, 3, objective="isolable").to_dict()
    assert (sorted(found["pressure"]), found["isolable"]) == (["13", "2", "22"], 31)
    assert found["steps"][-1]["isolable"] == 31
    assert place(HANOI, 2, flow="1", objective="isolable").figures[-1] == 31


@pytest.mark.parametrize(
    "options", [{"budget": 0}, {"budget": 32}, {"candidates": "1"}, {"objective": "best"}]
)
def test_an_impossible_placement_is_refused(options):
    with pytest.raises(InputError):
        place(HANOI, **{"budget": 1} | options)


def test_size_intervals_allow_for_the_flow_that_the_leak_adds():
    # The leak is many times the demand along its pipe, so an error in roughness scales its effect.
    nodes = [Reservoir("R", 60), Junction("A", demand=0.001), Junction("B", demand=0.001)]
    network = Network(nodes, [Pipe("1", "R", "A", 500, 0.15), Pipe("2", "A", "B", 500, 0.1)])
    sensors, rng, covered = Sensors("A,B"), np.random.default_rng(0), []
    points = [operating_point(network)]
    for _ in range(60):
        values = scattered_readings(network, points, sensors, [Leak("B", 0.01)], Uncertainty(), rng)
        frame = pd.DataFrame(values, pd.RangeIndex(1, name="hour"), sensors.names)
        low, high = locate(network, frame).candidates[0].flow_interval
        covered.append(low < 0.01 < high)
    assert is_within_sampling_error(np.mean(covered), 0.95, 60)


def test_the_alarm_allows_for_what_the_linear_model_misses():
    # One large demand drives four readings along a curve, which leaves its tangent by far more
    # than their noise.
    nodes = [Reservoir("R", 90), Reservoir("S", 90), Junction("A", demand=0.1), Junction("B")]
    pipes = [
        Pipe("1", "R", "A", 900, 0.2),
        Pipe("2", "A", "B", 900, 0.1),
        Pipe("3", "S", "B", 900, 0.1),
    ]
    network, rng = (
        Network([*nodes, Junction("C")], [*pipes, Pipe("4", "B", "C")]),
        np.random.default_rng(0),
    )
    uncertainty = Uncertainty(flow_noise_share=0, roughness=0)
    records = Records(network, [operating_point(network)], Sensors("A,B", "1,3"), uncertainty)
    alarms = [leak_alarm(records.draw([], rng), 0).raised for _ in range(200)]
    assert is_within_sampling_error(np.mean(alarms), 0.01, 200, side=-1)
