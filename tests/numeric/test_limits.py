"""The limits under noise, and placement, against direct calculation and simulation."""

from dataclasses import replace
from itertools import combinations

import numpy as np
import pandas as pd
import pytest
from scipy.sparse.csgraph import dijkstra
from scipy.stats import binom

from benchmarks.predictions import prediction_rates
from leaklocus import InputError, evaluate, locate, place, report, sensitivity
from leaklocus.api.study import study_of
from numeric import Leak, Uncertainty
from numeric.detection import response
from numeric.detection.uncertainty import alarm_threshold, unit_rows, whitener
from numeric.evaluate.scenarios import Records, scattered_readings
from numeric.locate.alarm import leak_alarm
from pipework import Junction, Network, Pipe, Reservoir, Sensors, load_network
from pipework.model.topology import pipe_graph

HANOI = load_network("hanoi")
SMALL_ERRORS = {"demand_uncertainty": "2%", "roughness_uncertainty": "0.5%"}


def is_within_sampling_error(rate, stated, trials, side=0):
    """Inside the central 99.8% of the binomial; with a `side`, only not below or above it."""
    low, high = binom.interval(0.998, trials, stated)
    return (side > 0 or rate * trials <= high) and (side < 0 or rate * trials >= low)


@pytest.mark.parametrize("rate", [0.05, 0.001])
def test_the_threshold_gives_the_stated_false_alarm_rate(rate):
    rng = np.random.default_rng(0)
    directions, _ = unit_rows(rng.normal(size=(40, 4)).cumsum(axis=0))
    noise = rng.normal(size=(50_000, 4))
    alarms = (noise @ directions.T).max(axis=1) > alarm_threshold(directions, rate)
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
    squares = np.diag(products)
    leaks = result.to_dict()["leaks"]

    smallest = np.array([leak["min_detectable_lps"] for leak in leaks.values()]) / 1000
    deviations = smallest * np.sqrt(squares)
    assert np.ptp(deviations) < 1e-6
    # The threshold lies between that of one junction alone and Bonferroni's bound.
    assert 2.326 + 1.282 < deviations[0] < 3.41 + 1.282

    distances = dijkstra(pipe_graph(HANOI))
    for j, id in enumerate(leaks):
        gaps = 0.06**2 * (squares[j] - np.maximum(products[j], 0) ** 2 / squares)
        rivals = np.flatnonzero(gaps < (2 * 1.644854) ** 2)
        rival_ids = [HANOI.junction_ids[k] for k in rivals if k != j]
        assert result.confused_with(id) == rival_ids
        assert leaks[id]["confused_with"] == rival_ids
        assert leaks[id]["search_radius_m"] == pytest.approx(distances[j, rivals].max())


@pytest.mark.parametrize("noise", [{}, {"pressure_noise": 0}, {"flow_noise": 0}])
def test_the_remainders_are_solved_finely_enough(monkeypatch, noise):
    def smallest_leaks():
        found = report("town", sensors="example:town_sensors.csv", samples=1000, **noise)
        return [leak["min_detectable_lps"] for leak in found.to_dict()["leaks"].values()]

    usual = smallest_leaks()
    monkeypatch.setattr(response, "_REMAINDER_TOLERANCE", 0.0)
    assert usual == pytest.approx(smallest_leaks(), rel=1e-4)


def test_an_undetectable_leak_has_no_limits():
    leaks = report("hanoi", flow="2").to_dict()["leaks"]
    assert set(leaks["2"].values()) == {None}
    assert leaks["3"]["min_detectable_lps"] > 0


@pytest.mark.slow
def test_the_predictions_come_true_on_hanoi():
    rates = prediction_rates(HANOI, "13,16,22,30", leak_lps=100, trials=93, **SMALL_ERRORS)
    assert is_within_sampling_error(rates.power, 0.9, 93, side=1)
    assert is_within_sampling_error(rates.within_radius, 0.95, 93, side=1)
    assert is_within_sampling_error(rates.false_alarms, 0.01, 93)


@pytest.mark.slow
def test_the_confidence_set_and_the_alarm_keep_their_rates():
    stated = {"confidence": 0.8, "false_alarm_rate": 0.2, "samples": 4, "persistence": 0.5}
    found = evaluate(
        HANOI,
        "13,16,22,30",
        methods="likelihood",
        trials=124,
        leak_size=60,
        jobs=1,
        **SMALL_ERRORS,
        **stated,
    )
    assert is_within_sampling_error(found.methods["likelihood"]["region_rate"], 0.8, 124, side=1)
    assert is_within_sampling_error(found.methods["likelihood"]["false_alarm_rate"], 0.2, 124)


@pytest.mark.parametrize("options", [{}, SMALL_ERRORS])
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


@pytest.mark.slow
def test_size_intervals_allow_for_the_flow_that_the_leak_adds():
    # The leak is many times the demand along its pipe, so an error in roughness scales its effect.
    nodes = [Reservoir("R", 60), Junction("A", demand=0.001), Junction("B", demand=0.001)]
    network = Network(nodes, [Pipe("1", "R", "A", 500, 0.15), Pipe("2", "A", "B", 500, 0.1)])
    sensors = Sensors("A,B")
    study = study_of(network, sensors, {})
    rng = np.random.default_rng(0)
    covered = []
    for _ in range(60):
        values = scattered_readings(study, [Leak("B", 0.01)], rng)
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
    network = Network([*nodes, Junction("C")], [*pipes, Pipe("4", "B", "C")])
    rng = np.random.default_rng(0)
    uncertainty = Uncertainty(flow_noise_share=0, roughness=0)
    study = study_of(network, Sensors("A,B", "1,3"), {})
    records = Records(replace(study, uncertainty=uncertainty))
    alarms = [leak_alarm(records.draw([], rng), 0).raised for _ in range(200)]
    assert is_within_sampling_error(np.mean(alarms), 0.01, 200, side=-1)


def test_rounding_does_not_turn_the_whitened_axes():
    """The alarm's threshold is sampled along them. Here, as with pure noise, any would serve."""
    errors = 1e-13 * np.random.default_rng(0).normal(size=(4, 4))
    covariance = np.eye(4) + 1
    whitening = whitener(covariance + errors + errors.T)
    assert whitening == pytest.approx(whitener(covariance))
    assert whitening @ covariance @ whitening.T == pytest.approx(np.eye(4), abs=1e-9)
