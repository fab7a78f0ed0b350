"""Following samples through pumps and tanks."""

import numpy as np
import pytest

import leaklocus
from benchmarks.years import sensible_sensors, simulated_year
from numeric.calibration.fit import Fitter, fit_errors
from numeric.calibration.samples import samples_of
from numeric.detection.uncertainty import Uncertainty
from pipework import Sensors, read_inp
from pipework.records.readings import tie_readings
from pipework.tables.series import read_series

# The pipe Fill opens and shuts by the tank's level. The works draws by a schedule of its own.
TANK_ZONE = """
[JUNCTIONS]
A 0 2
B 0 3
C 0 2
Works 0 4 shifts
[RESERVOIRS]
R 60
[TANKS]
T 40 2 0 6 10 0
[PIPES]
Fill R A 900 150 100 0 {state}
AT A T 300 200 100
TB T B 500 150 100
BC B C 500 100 100
BW B Works 500 150 100
[PATTERNS]
shifts 0 2
[CONTROLS]
LINK Fill OPEN IF NODE T BELOW 1
LINK Fill CLOSED IF NODE T ABOVE 4
[TIMES]
Hydraulic Timestep 1:00
[OPTIONS]
Units LPS
"""


@pytest.fixture
def tank_zone(tmp_path):
    def network(state):
        (tmp_path / "zone.inp").write_text(TANK_ZONE.format(state=state))
        return read_inp(tmp_path / "zone.inp")

    return network


def logged(network, hours):
    sensors = Sensors("A,B,C", "Fill", level="T")
    return leaklocus.simulate(network, sensors=sensors, duration=hours).to_frame()


def sampled(network, readings):
    return samples_of(network, tie_readings(read_series(readings), network))


def test_a_record_may_start_with_a_controlled_link_in_the_other_state(tank_zone):
    model = tank_zone("Closed")
    samples = sampled(model, logged(tank_zone("Open"), 6))
    first = Fitter(model, samples, Uncertainty()).first_pass().tracked[0]
    inflow = first.conditions.solution.flows[model.link_index("Fill")]
    assert inflow == pytest.approx(samples.values[0, 3], rel=0.01)


def test_a_meter_on_a_link_that_is_often_closed_keeps_its_noise(tank_zone):
    model = tank_zone("Open")
    readings = logged(model, 120)
    [meter] = readings.filter(like="flow").columns
    assert (readings[meter] == 0).mean() > 0.4
    readings[meter] *= 1 + 0.03 * np.random.default_rng(0).standard_normal(len(readings))
    fit = fit_errors(model, sampled(model, readings), Uncertainty())
    assert fit.scatter.noise[3] == pytest.approx(0.03, rel=0.3)


def test_a_large_users_schedule_leaves_little_in_a_tanks_balance(tank_zone):
    model = tank_zone("Closed")
    samples = sampled(model, logged(model, 2))
    tracked = Fitter(model, samples, Uncertainty()).first_pass().tracked
    # The works swings by 8 L/s, and the others draw 7. A quarter of the swing may pass for theirs.
    assert [each.level for each in tracked] == pytest.approx([1, 1, 1], abs=2.1 / 7)


@pytest.mark.slow
def test_a_wrong_share_of_flow_between_sources_is_not_taken_for_demand(shared):
    path = shared / "networks" / "Net3.inp"
    model = read_inp(path)
    readings, _ = simulated_year(path, sensible_sensors(model), seed=1, days=7, leaks=0)
    result = leaklocus.calibrate(model, readings)
    assert result.rmse_after < 0.1
    assert not (result.suspects or result.suspect_sensors)


def test_a_tank_that_is_nearly_full_may_still_be_filling(tmp_path):
    text = TANK_ZONE.format(state="Open").replace("T 40 2 0 6", "T 40 5.97 0 6")
    (tmp_path / "full.inp").write_text(text.replace("ABOVE 4", "ABOVE 7"))
    model = read_inp(tmp_path / "full.inp")
    samples = sampled(model, logged(model, 2))
    first = Fitter(model, samples, Uncertainty()).first_pass().tracked[0]
    assert first.conditions.solution.flows[model.link_index("AT")] > 0.01


def test_a_step_in_the_models_own_pattern_does_not_mislead_a_prediction(shared):
    """Net1's demand shows only in its tank's balance, which lags each of the pattern's steps."""
    path = shared / "networks" / "Net1.inp"
    sensors = Sensors("13,23,31", "9", level="2")
    record = leaklocus.simulate(path, sensors=sensors, duration=24, pressure_noise="0.02m", seed=1)
    assert leaklocus.calibrate(path, record.to_frame()).rmse_after < 0.1
