"""What `calibrate` finds, on records whose truth is known."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import leaklocus
from benchmarks.referee import epanet_states
from benchmarks.town_survey import town_survey
from benchmarks.town_weeks import TOWN
from benchmarks.years import FIELD_ERRORS
from numeric.calibration.prediction import held_out
from numeric.calibration.samples import Rows, Samples, samples_of
from numeric.calibration.search import fit_with_suspects
from numeric.calibration.suspects import Kind
from numeric.detection.uncertainty import Uncertainty
from pipework import Junction, Network, Pipe, Reservoir, Sensors, Tank, Times, Valve, read_inp
from pipework.records.readings import tie_readings
from pipework.tables.series import read_series
from tests.calibration.records import (
    CLOSE_FIT,
    HANOI,
    LOGGERS,
    SHAPE,
    hanoi_with_every_fault,
    logged,
    true_hanoi,
    with_link,
)


@pytest.fixture(scope="module")
def readings():
    return logged(true_hanoi())


@pytest.mark.parametrize("seed", [0, pytest.param(1, marks=pytest.mark.slow)])
def test_under_field_errors_the_unseen_error_comes_near_the_noise(seed):
    """Roughness off by 30% and more in groups, offsets, a throttle, and 0.2 m of slow noise."""
    record, truth = town_survey(FIELD_ERRORS, seed, days=8)
    result = leaklocus.calibrate(TOWN, record)
    assert result.rmse_before > 1
    assert 0.15 < result.rmse_after < 0.27
    assert not result.suspect_sensors
    # What all offsets share cannot be told from the source's head.
    true = np.array(list(truth.offsets.values()))
    assert np.std(true - list(result.offsets.values())) < 0.7 * np.std(true)


def test_a_peak_model_learns_its_daily_shape_and_level(readings):
    result = leaklocus.calibrate(HANOI, readings)
    found = result.to_dict()
    assert found["demand_level"] == pytest.approx(0.5, abs=0.01)
    assert np.divide(found["demand_shape"], SHAPE) == pytest.approx(1, abs=0.01)
    assert found["roughness_factors"][1] == pytest.approx(0.9, abs=0.02)
    assert found["offsets_m"] == pytest.approx(dict.fromkeys(LOGGERS.split(","), 0), abs=0.05)
    assert result.rmse_before > 30
    assert result.rmse_after < 0.04
    assert not (result.suspects or result.suspect_sensors or result.warnings)


def test_held_out_pressures_do_not_reach_the_fit_or_their_own_prediction(readings):
    is_held = held_out(hourly(len(readings)))
    spoilt = readings.copy()
    spoilt.loc[is_held, spoilt.filter(like="pressure").columns] += 0.1
    result = leaklocus.calibrate(HANOI, spoilt)
    assert result.offsets == leaklocus.calibrate(HANOI, readings).offsets
    assert result.rmse_after == pytest.approx(0.1, abs=0.015)


def hourly(count):
    samples = Samples.of_values(Rows(HANOI, Sensors("13"), []), np.zeros((count, 1)))
    return replace(samples, times=3600 * np.arange(count))


@pytest.mark.parametrize("hours", [8, 13, 24, 48, 72, 96, 168, 336])
def test_about_a_quarter_is_held_out_in_blocks(hours):
    is_held = held_out(hourly(hours))
    assert 0.2 <= is_held.mean() <= 0.3
    assert np.count_nonzero(np.diff(is_held)) <= max(hours / 5, 4)


@pytest.mark.parametrize(
    ("model", "truth", "state"),
    [
        ({}, {"closed": True}, "shut"),
        ({"closed": True}, {}, "open"),
        ({}, {"minor_loss": 300.0}, "throttled"),
    ],
)
def test_a_link_in_another_state_is_named_and_fitted(model, truth, state):
    record = logged(with_link(true_hanoi(), "24", **truth), flow="1,24")
    result = leaklocus.calibrate(with_link(HANOI, "24", **model), record)
    [suspect] = result.suspects
    assert suspect.state == state
    assert suspect.link == "24"
    assert result.network.links[HANOI.link_index("24")].closed == (state == "shut")
    assert result.rmse_after < CLOSE_FIT


def test_a_throttle_an_old_leak_and_a_sunken_logger_are_told_apart():
    found = leaklocus.calibrate(HANOI, hanoi_with_every_fault()).to_dict()
    [link] = found["suspect_links"]
    assert "21" in (link["link"], *link["alternatives"])
    [outflow] = found["large_outflows"]
    assert outflow["node"] == "13"
    # Of the 150 L/s, the fit lays some at the junctions around it.
    assert 100 < outflow["flow_lps"] < 165
    assert found["suspect_sensors"] == [{"sensor": "pressure:9", "fault": "shifted"}]
    assert found["offsets_m"]["9"] == pytest.approx(8, abs=0.3)  # the others' prior width


def test_a_throttle_valve_gets_its_setting():
    def line(setting):
        nodes = [Junction(id, demand=0.01, pattern=SHAPE) for id in "ABC"]
        links = [
            Pipe("1", "R", "A"),
            Valve("V", "A", "B", "TCV", setting, 0.1),
            Pipe("2", "B", "C"),
        ]
        return Network([Reservoir("R", 50), *nodes], links)

    result = leaklocus.calibrate(line(1.0), logged(line(60.0), pressure="A,B,C"))
    assert result.to_dict()["suspects"] == ["V"]
    assert result.network.links[1].setting == pytest.approx(60, rel=0.05)


@pytest.mark.parametrize(
    ("header", "fault"),
    [
        ("pressure:16", lambda x: np.roll(x, 6)),
        pytest.param("flow:1", lambda x: -x, marks=pytest.mark.slow),
    ],
)
def test_a_sensor_that_fits_nothing_is_named_and_bends_nothing(readings, header, fault):
    result = leaklocus.calibrate(HANOI, readings.assign(**{header: fault(readings[header])}))
    assert result.suspect_sensors == {header: "erratic"}
    assert not result.suspects
    assert result.rmse_after < 0.05


def test_a_quick_search_too_refits_without_a_meter_that_fits_nothing(readings):
    reversed_meter = readings[:24].assign(**{"flow:1": -readings["flow:1"]})
    samples = samples_of(HANOI, tie_readings(read_series(reversed_meter), HANOI))
    fit, suspects = fit_with_suspects(HANOI, samples, Uncertainty(), most_passes=1)
    assert [(each.kind, each.place) for each in suspects] == [(Kind.ERRATIC, 10)]
    assert np.isnan(fit.samples.values[:, 10]).all()
    # Its later readings must have no weight either.
    assert fit.scatter.noise[10] > 1


def test_with_no_meter_the_pressures_fit_and_the_demand_is_in_doubt(readings):
    result = leaklocus.calibrate(HANOI, readings.drop(columns=readings.filter(like="flow").columns))
    assert result.rmse_after < 0.05
    [warning] = result.warnings
    assert "No meter" in warning


def test_a_snapshot_is_judged_on_sensors_left_out(readings):
    result = leaklocus.calibrate(HANOI, readings[:1])
    assert result.to_dict()["unseen"] == "sensors"
    assert result.rmse_before > 30
    assert 0.02 < result.rmse_after < 0.2
    assert leaklocus.calibrate(HANOI, readings[:1].iloc[:, :2]).rmse_after is None


def test_a_full_tank_takes_no_water_whatever_its_gauge_says():
    def town(roughness):
        nodes = [Junction(id, demand=0.01, pattern=SHAPE) for id in "AB"]
        tank = Tank("T", 30, level=4.0, max_level=4.0)
        ends = [("R", "A"), ("A", "B"), ("B", "T")]
        pipes = [Pipe(a + b, a, b, 500, 0.15, roughness) for a, b in ends]
        return Network([Reservoir("R", 50), tank, *nodes], pipes)

    record = logged(town(110), pressure="A,B", flow="RA", sensors=Sensors(level="T"))
    record["level:T"] += 0.01 * np.random.default_rng(0).standard_normal(len(record))
    assert leaklocus.calibrate(town(130), record).rmse_after < 0.04


def test_a_factory_keeps_its_schedule_when_the_town_uses_more():
    def town(level):
        homes = [Junction(id, demand=0.01 * level, pattern=SHAPE) for id in "ABC"]
        factory = Junction("F", demand=0.01, pattern=(0.0,) * 8 + (1.0,) * 8 + (0.0,) * 8)
        ends = [("R", "A"), ("A", "B"), ("B", "C"), ("A", "F")]
        pipes = [Pipe(a + b, a, b, 500, 0.15) for a, b in ends]
        return Network([Reservoir("R", 50), *homes, factory], pipes)

    result = leaklocus.calibrate(town(1.0), logged(town(1.5), pressure="A,C,F", flow="RA"))
    assert result.rmse_after < 0.04
    assert result.network.junctions[3].pattern == town(1).junctions[3].pattern


def test_epanet_reproduces_the_readings_from_the_written_model(tmp_path):
    """With a steady outflow, a throttle, an offset, and a pattern on another step."""
    times = Times(pattern_step=7200, pattern_start=3600)
    pattern = (1.0, 0.9, 1.1)
    junctions = [replace(junction, pattern=pattern) for junction in HANOI.junctions]
    model = replace(HANOI, nodes=[*junctions, *HANOI.sources], times=times)
    record = hanoi_with_every_fault()
    result = leaklocus.calibrate(model, record)
    result.save(tmp_path / "fitted.inp")
    fitted = read_inp(tmp_path / "fitted.inp")
    _, states = epanet_states(tmp_path / "fitted.inp", fitted, range(0, 86400, 3600))
    nodes = [fitted.node_index(id) for id in result.offsets]
    pressures = np.array([state.heads - fitted.columns.elevation for state in states])[:, nodes]
    errors = record.filter(like="pressure").to_numpy() - pressures - list(result.offsets.values())
    # The throttle makes the head loss about three times Hanoi's own.
    assert np.sqrt(np.mean(errors**2)) < 3 * CLOSE_FIT
    inflows = [state.flows[0] / HANOI.units.size("flow") for state in states]
    assert inflows == pytest.approx(record.filter(like="flow").to_numpy().ravel(), rel=0.01)


def test_read_inlet_heads_and_metered_demands_enter_the_fitted_model():
    def line(head, course, demand):
        nodes = [
            Junction("A", demand=0.01, pattern=SHAPE),
            Junction("B", 0, demand, pattern=course),
        ]
        pipes = [Pipe("1", "R", "A", 500, 0.15), Pipe("2", "A", "B", 500, 0.1)]
        return Network([Reservoir("R", head, pattern=course), *nodes], pipes)

    course = (1.0,) * 12 + (1.05,) * 12
    record = logged(line(47, course, 0.004), pressure="A,B")
    record["head:R"] = 47 * np.resize(course, len(record))
    record["demand:B"] = 4 * np.resize(course, len(record))
    result = leaklocus.calibrate(line(50, (), 0.001), record)
    again = leaklocus.simulate(result.network, "B", duration=47).to_frame() + result.offsets["B"]
    assert np.sqrt(np.mean((again["pressure:B"] - record["pressure:B"]) ** 2)) < 0.05


@pytest.mark.slow
def test_l_town_has_a_shut_main_and_an_old_leak(shared):
    record = pd.read_csv(shared / "ltown" / "simulated_year.csv.gz", nrows=14 * 48)
    result = leaklocus.calibrate(shared / "networks" / "L-TOWN.inp", record)
    [suspect] = result.suspects
    assert suspect.state == "shut"
    assert "p379" in (suspect.link, *suspect.alternatives)
    assert not result.suspect_sensors
    assert result.rmse_after < result.rmse_before / 3
    # The leak on p257 loses 1.9 L/s.
    assert result.to_dict()["large_outflows"][0]["flow_lps"] == pytest.approx(1.9, rel=0.3)
