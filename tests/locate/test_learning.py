"""What a reference or a calibration teaches, when the model is as wrong as real ones are."""

import numpy as np
import pytest

from benchmarks.wrong_models import HANOI, District, distances_from
from leaklocus import calibrate, locate
from numeric import PipeLeak
from numeric.locate.persistence import Mean, variances_of_means
from tests.numeric.test_limits import is_within_sampling_error

BURST = PipeLeak("26", 0.5, 0.4)


@pytest.fixture(scope="module")
def days():
    district = District(HANOI, np.random.default_rng(0))
    return district.model, district.record(), district.record(), district.record(leaks=[BURST])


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


def test_a_saved_calibration_serves_as_a_reference_does(days, tmp_path, run):
    model, reference, quiet, leaking = days
    calibration = calibrate(model, reference)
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


def test_a_night_can_be_the_reference_for_a_day(days):
    model, reference, quiet, leaking = days
    assert not locate(model, quiet[24:], reference=reference[:20]).detected
    found = locate(model, leaking[24:], reference=reference[:20])
    assert model.junction_ids[np.argmin(distances_from(model, BURST))] in found.region
