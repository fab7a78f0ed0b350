"""What a reference or a calibration teaches, when the model is as wrong as real ones are."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.wrong_models import HANOI, SLOW_TOWN, District, distances_from
from leaklocus import calibrate, locate
from numeric import PipeLeak
from numeric.calibration.persistence import Mean, common_fading, variances_of_means
from pipework import Sensors
from tests.numeric.test_limits import is_within_sampling_error

BURST = PipeLeak("26", 0.5, 0.4)


@pytest.fixture(scope="module")
def days():
    district = District(HANOI, np.random.default_rng(0))
    return district.model, district.record(), district.record(), district.record(leaks=[BURST])


@pytest.fixture(scope="module")
def calibration(days):
    model, reference, _, _ = days
    return calibrate(model, reference)


@pytest.mark.parametrize("kept", [0.0, 0.85])
def test_the_variance_of_a_mean_allows_for_correlation_in_time(kept):
    times = 1800 * np.arange(48)
    correlations = kept ** np.abs(np.subtract.outer(np.arange(48), np.arange(48)))
    series = np.random.default_rng(0).multivariate_normal(np.zeros(48), correlations, 30).T
    found = variances_of_means(
        series + 100,
        times,
        regressors=np.ones((48, 1)),
        floors=np.full(30, 1e-9),
        kinds=np.zeros(30, int),
        means=[Mean.plain(times)],
    )
    assert 1 < np.median(found) / correlations.mean() < 2


def test_series_that_fade_alike_show_how():
    times = 3600 * np.arange(100)
    correlations = np.exp(-np.abs(np.subtract.outer(times, times)) / (8 * 3600))
    series = np.random.default_rng(0).multivariate_normal(np.zeros(100), 4 * correlations, 8).T
    day = Mean.plain(times[:24])
    fading, variance = common_fading(series, times, regressors=np.ones((100, 1)), floor=0, mean=day)
    assert 1 < variance * day.variance(fading) / (4 * correlations[:24, :24].mean()) < 2


def test_a_model_of_peak_demands_with_no_meter_is_not_taken_for_a_mix_up():
    """Two of this district's pressures are the model's heads, by chance."""
    case = replace(HANOI, sensors=Sensors("13,16,22,27,30"))
    district = District(case, np.random.default_rng(4))
    day, reference = (district.record().rename(columns=lambda c: c.split()[0]) for _ in range(2))
    found = locate("hanoi", day, reference=reference, method="correlation")
    assert not any("averages" in warning for warning in found.warnings)
    [warning, *_] = locate("hanoi", day[:1], method="correlation").warnings
    assert "far less head loss" in warning


def test_pressures_far_above_the_models_are_no_leak_that_fits():
    case = replace(HANOI, sensors=Sensors("13,16,22,27,30"))
    found = locate("hanoi", District(case, np.random.default_rng(6)).record())
    assert (found.detected, found.model_fits) == (False, False)


def test_the_interval_method_trains_on_a_calibrations_errors(days, calibration):
    model, _, quiet, _ = days
    stated = {"demand_uncertainty": 0, "roughness_uncertainty": 0}
    found = locate(model, quiet, calibration=calibration, method="interval", **stated)
    assert not found.detected


def test_a_records_odd_samples_show_no_leak_in_its_even_ones(days):
    model, reference, _, _ = days
    found = locate(model, reference[::2], reference=reference[1::2])
    assert (found.detected, found.model_fits, found.faulty_sensor) == (False, True, None)
    assert found.to_dict()["errors_learnt"]


def test_a_burst_is_found_against_a_reference(days):
    model, reference, _, leaking = days
    found = locate(model, leaking, reference=reference)
    assert found.detected
    assert model.junction_ids[np.argmin(distances_from(model, BURST))] in found.region
    assert found.to_dict()["pipes"][0]["flow_lps"] == pytest.approx(400, rel=0.3)


def test_a_short_reference_says_that_it_teaches_nothing(days):
    model, reference, quiet, _ = days
    found = locate(model, quiet[:3], reference=reference[:3])
    assert not found.to_dict()["errors_learnt"]
    assert "too short to learn" in " ".join(found.summary().split())


def test_a_saved_calibration_serves_as_a_reference_does(days, calibration, tmp_path, run):
    model, _, quiet, leaking = days
    assert not locate(model, quiet, calibration=calibration).detected
    calibration.save(tmp_path / "fit.json")
    leaking.to_csv(tmp_path / "day.csv")
    printed = run("locate", "hanoi", tmp_path / "day.csv", "--calibration", tmp_path / "fit.json")
    assert "leak detected, most likely" in printed.out
    assert "learnt from the calibration" in " ".join(printed.out.split())


@pytest.mark.slow
def test_the_stated_rates_hold_against_a_reference():
    alarms = []
    covered = []
    for seed in range(12):
        district = District(HANOI, np.random.default_rng([1, seed]))
        model = district.model
        reference = district.record()
        alarms.append(locate(model, district.record(), reference=reference).detected)
        leak = district.random_leak()
        found = locate(model, district.record(leaks=[leak]), reference=reference)
        covered.append(model.junction_ids[np.argmin(distances_from(model, leak))] in found.region)
    assert is_within_sampling_error(np.mean(alarms), 0.01, len(alarms), side=-1)
    assert is_within_sampling_error(np.mean(covered), 0.95, len(covered), side=1)


@pytest.mark.slow
def test_noise_that_outlasts_the_day_is_allowed_for():
    """The χ² shows with a few records what the alarms would show only with hundreds."""
    misfits = []
    for seed in range(10):
        district = District(SLOW_TOWN, np.random.default_rng([1, seed]))
        day, reference = district.record(), district.record()
        found = locate(district.model, day, reference=reference, method="correlation")
        misfits.append(found._evidence.leak_free_misfit / len(SLOW_TOWN.sensors))
    assert 0.15 < np.mean(misfits) < 1


def test_a_night_can_be_the_reference_for_a_day(days):
    model, reference, quiet, leaking = days
    assert not locate(model, quiet[24:], reference=reference[:20]).detected
    found = locate(model, leaking[24:], reference=reference[:20])
    assert model.junction_ids[np.argmin(distances_from(model, BURST))] in found.region
