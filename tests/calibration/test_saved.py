"""The command, its files, and a saved calibration in `report` and `place`."""

import json
from dataclasses import replace

import numpy as np
import pytest

import leaklocus
from leaklocus.results.calibration_file import read_calibration
from numeric.calibration.parameters import shares_of_day
from pipework import InputError, load_network, read_inp
from tests.calibration.records import CLOSE_FIT, HANOI, LOGGERS, logged, true_hanoi, with_link


@pytest.fixture(scope="module")
def readings():
    return logged(true_hanoi())


@pytest.fixture(scope="module")
def result(readings):
    return leaklocus.calibrate("hanoi", readings)


@pytest.fixture(scope="module")
def folder(result, readings, tmp_path_factory):
    folder = tmp_path_factory.mktemp("calibration")
    result.save(folder / "saved.json")
    result.save(folder / "fitted.inp")
    readings.to_csv(folder / "readings.csv", index=False)
    return folder


def smallest_leaks(network, **more):
    leaks = leaklocus.report(network, LOGGERS, "1", **more).to_dict()["leaks"]
    return np.array([leak["min_detectable_lps"] for leak in leaks.values()])


def test_the_command_prints_its_keys_and_writes_its_files(run, folder, tmp_path):
    logged(true_hanoi(), pressure="13,22,31", hours=24, seed=1).to_csv(
        tmp_path / "check.csv", index=False
    )
    names = ["model.inp", "fit.json", "fit.csv", "fit.png"]
    outputs = [word for name in names for word in ("-o", tmp_path / name)]
    arguments = ["hanoi", folder / "readings.csv", "--check", tmp_path / "check.csv", "--json"]
    found = run("calibrate", *arguments, *outputs).json
    assert list(found["offsets_m"]) == LOGGERS.split(",")
    assert found["suspects"] == []
    assert (found["samples_fitted"], found["samples_unseen"]) == (48, 24)
    assert found["rmse_after_m"] < CLOSE_FIT < found["rmse_before_m"]
    assert "pressure:31" in found["warnings"][0]
    assert all((tmp_path / name).stat().st_size for name in names)


def test_a_check_that_repeats_the_readings_is_said_to_flatter(readings):
    assert "flatters" in leaklocus.calibrate("hanoi", readings, check=readings).warnings[0]


def test_pressures_in_another_unit_are_refused(readings):
    in_kilopascals = readings.copy()
    in_kilopascals[readings.filter(like="pressure").columns] *= 9.81
    with pytest.raises(InputError, match=r"more than the sources and pumps can give.*kPa"):
        leaklocus.calibrate("hanoi", in_kilopascals)


def test_the_saved_uncertainty_is_the_fits_own(result, folder):
    fit = result._calibrated.fit
    saved = read_calibration(folder / "saved.json")
    stratum = fit.strata[0]
    jacobian = fit.parameters.jacobian(stratum)
    expected = np.diag(jacobian @ fit.covariance_times(jacobian.T))
    effects = saved.posterior.effects(saved.jacobian(stratum.slopes, shares_of_day(stratum)))
    assert np.sum(effects**2, axis=1) == pytest.approx(expected, rel=0.03)


def test_report_takes_the_result_or_the_file_with_either_model(result, folder):
    learnt = smallest_leaks("hanoi", calibration=result)
    for network in ("hanoi", folder / "fitted.inp"):
        from_file = smallest_leaks(network, calibration=folder / "saved.json")
        assert from_file == pytest.approx(learnt, rel=1e-5)
        assert not leaklocus.report(network, "13", calibration=folder / "saved.json").warnings
    # It would be 0.49, but for the allowance for noise that is slower than two days can show.
    assert np.median(learnt / smallest_leaks(result.network)) < 0.52


def test_a_file_that_has_not_learnt_its_slow_noise_gets_a_safe_guess(folder, tmp_path):
    data = json.loads((folder / "saved.json").read_text())
    del data["calibration"]["offset_deviation"]
    data["calibration"]["noise_persistence"]["share"] = 1.0
    (tmp_path / "older.json").write_text(json.dumps(data))
    older = read_calibration(tmp_path / "older.json")
    assert older.offset_deviation == pytest.approx(0.02, abs=5e-3)


def test_place_uses_the_calibration_and_names_the_sensors_that_it_lacks(run, folder):
    arguments = ["place", "hanoi", "--budget", 1, "--pressure", "13,22", "--leak-size", "50L/s"]
    outcome = run(*arguments, "--calibration", folder / "saved.json", "--candidates", "29,31")
    assert "Not in the calibration: pressure:" in " ".join(outcome.out.split())
    learnt = run(*arguments, "--calibration", folder / "saved.json", "--json").json
    assert learnt["calibrated"]
    assert learnt["mean_search_radius_m"] < run(*arguments, "--json").json["mean_search_radius_m"]


def test_an_edited_fitted_model_is_used_with_a_warning_and_others_are_refused(result, folder):
    edited = with_link(read_inp(folder / "fitted.inp"), "16", closed=True)
    report = leaklocus.report(edited, "13", calibration=result)
    assert report.network.links[15].closed
    assert "used as it stands" in report.warnings[0]
    with pytest.raises(InputError, match="neither the model that was calibrated"):
        leaklocus.report(with_link(HANOI, "16", closed=True), "13", calibration=result)
    with pytest.raises(InputError, match="not that of"):
        leaklocus.place(load_network("two-node"), 1, calibration=result)
    with pytest.raises(InputError, match="--roughness-uncertainty"):
        leaklocus.report("hanoi", "13", calibration=result, roughness_uncertainty="5%")


def test_the_order_of_a_models_elements_does_not_matter(result):
    reversed_links = replace(HANOI, links=HANOI.links[::-1])
    assert smallest_leaks(reversed_links, calibration=result) == pytest.approx(
        smallest_leaks(HANOI, calibration=result)
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format_version": 2}, "format_version is 2"),
        ({"gains": [0.0]}, "'gains' has too many or too few"),
        ({"level_deviation": None}, "'level_deviation' has a number that is missing"),
        ({"directions": "AAAA"}, "damaged"),
        ({"prior": {}}, "lacks 'columns'"),
        ({"fitted_inp": "[PIPES]"}, "damaged"),
    ],
)
def test_a_damaged_calibration_is_refused_by_name(run, folder, tmp_path, change, message):
    whole = json.loads((folder / "saved.json").read_text())
    whole["calibration"] |= change
    (tmp_path / "bad.json").write_text(json.dumps(whole))
    outcome = run("report", "hanoi", "--pressure", 13, "--calibration", tmp_path / "bad.json")
    assert outcome.code == 2
    assert "bad.json" in outcome.err
    assert message in outcome.err


def test_another_file_is_told_how_to_become_a_calibration(result, folder, tmp_path):
    (tmp_path / "printed.json").write_text(result.to_json())
    for path in (tmp_path / "printed.json", folder / "fitted.inp"):
        with pytest.raises(InputError, match=r"-o calibration\.json"):
            leaklocus.report("hanoi", "13", calibration=path)
