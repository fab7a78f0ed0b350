"""`monitor` on records with long gaps, gross errors in sensors, and mains that are shut."""

from datetime import timedelta

import numpy as np
import pandas as pd
import pytest

from benchmarks.town_weeks import MONDAY, TOWN, burst, town_weeks
from leaklocus import monitor, simulate
from pipework import Sensors
from tests.calibration.test_tracking import TANK_ZONE
from tests.monitor.test_monitor import FIVE_DAYS, day

NIGHTLY_BRANCH = {
    "[JUNCTIONS]": "X1 12 0\nX2 12 0",
    "[PIPES]": "Xa J45 X1 200 80 110\nXb X1 X2 200 80 110",
}
NIGHTLY_CONTROLS = "LINK Xa CLOSED AT CLOCKTIME 6 PM\nLINK Xa OPEN AT CLOCKTIME 6 AM"


@pytest.fixture(scope="module")
def leaking():
    return town_weeks(13, [burst("P73", 4, 6.4)], seed=1)


def logged(network, days, **options):
    """Hourly from the Monday, with a little noise."""
    table = simulate(network, duration=24 * days - 1, **options).to_frame().iloc[:, 1:]
    table += 0.02 * np.random.default_rng(0).standard_normal(table.shape)
    return table.set_axis(pd.date_range(MONDAY, periods=len(table), freq="h"))


def warning(result, words):
    [text] = [text for text in result.warnings if words in text]
    return text


@pytest.mark.parametrize("first", [pytest.param(6.4, marks=pytest.mark.slow), 9])
def test_a_gap_of_months_loses_no_leak(leaking, first):
    times = leaking.index
    readings = leaking.set_axis(times.where(times < day(first), times + timedelta(days=105)))
    [leak] = monitor(TOWN, readings, leak_free=FIVE_DAYS).events
    assert "P73" in leak.region
    assert leak.end is None


@pytest.mark.parametrize("fall", [2, pytest.param(36, marks=pytest.mark.slow)])
def test_a_logger_that_falls_far_does_not_end_a_leak(leaking, fall):
    readings = leaking.copy()
    readings.loc[day(9) :, "pressure:J45"] -= fall
    leak, fault = monitor(TOWN, readings, leak_free=FIVE_DAYS).events
    assert leak.end is None
    assert (fault.sensor, fault.start) == ("J45", day(9))
    assert fault.error == pytest.approx(-fall, abs=0.05)


def test_a_sensor_that_slips_as_a_burst_begins_is_named():
    readings = town_weeks(10, [burst("P73", 6, 6.4)], seed=1)
    readings.loc[day(6.5) :, "pressure:J83"] += 0.4
    found = monitor(TOWN, readings, leak_free=FIVE_DAYS)
    assert "pressure sensor J83, 0.4" in warning(found, "error in a known leak")


@pytest.mark.slow
def test_a_small_burst_that_begins_as_another_is_repaired_is_named():
    readings = town_weeks(14, [burst("P73", 6, 6.4, 9.4), burst("P19", 1, 9.7)], seed=1)
    found = monitor(TOWN, readings, leak_free=FIVE_DAYS)
    assert "since 2026-03-11" in warning(found, "error in a known leak")
    assert not any("seems to end" in text for text in found.warnings)


@pytest.mark.slow
def test_an_end_that_comes_with_a_change_to_psi_is_doubted():
    readings = town_weeks(11, [burst("P73", 4, 6.4)], seed=1)
    readings.loc[day(9) :, "pressure:J45"] *= 1.42
    found = monitor(TOWN, readings, leak_free=FIVE_DAYS)
    assert "pressure:J45" in warning(found, "seems to end at 2026-03-11")


@pytest.mark.slow
def test_no_flow_is_negative_where_leaks_are_taken_for_each_other():
    bursts = [burst("P34", 1.3, 8.6, 11.1), burst("P26", 7.3, 6.1, 7), burst("P12", 4, 7.5, 10.5)]
    readings = town_weeks(15, bursts, seed=3)
    readings.loc[day(9.5) : day(11.5), "pressure:J45"] = np.nan
    events = monitor(TOWN, readings[::2], leak_free=FIVE_DAYS).events
    assert min(event.flow for event in events if event.pipe) >= 0


@pytest.mark.slow
def test_a_burst_on_a_branch_that_is_shut_each_night_is_one_event(tmp_path):
    text = TOWN.read_text().replace("[OPTIONS]", f"[CONTROLS]\n{NIGHTLY_CONTROLS}\n[OPTIONS]")
    for section, lines in NIGHTLY_BRANCH.items():
        text = text.replace(section, f"{section}\n{lines}")
    path = tmp_path / "branch.inp"
    path.write_text(text)
    sensors = Sensors("J83,J47,J45,J6,J103,X2", "Inlet")
    before = logged(path, 10, sensors=sensors)
    after = logged(path, 10, sensors=sensors, leaks={"X2": 3})
    [leak] = monitor(path, pd.concat([before[:150], after[150:]]), leak_free=FIVE_DAYS).events
    assert (leak.pipe, leak.start, leak.end) == ("Xb", day(6.25), None)
    assert leak.flow == pytest.approx(3e-3, rel=0.15)


def test_a_tanks_gauge_that_is_out_or_seldom_read_is_told(tmp_path):
    path = tmp_path / "zone.inp"
    path.write_text(TANK_ZONE.format(state="Open"))
    readings = logged(path, 5, sensors=Sensors("A,B,C", level="T"))
    readings.loc[day(3) :, readings.filter(like="level").columns] = np.nan
    found = monitor(path, readings[::3], leak_free="2026-03-02..2026-03-04")
    assert "level:T (2 days, to the end)" in warning(found, "Out for a day")
    assert "level:T" in warning(found, "tank's balance")


@pytest.mark.parametrize(
    "gain", [3.6, *(pytest.param(gain, marks=pytest.mark.slow) for gain in (1 / 3.6, 1.2, 2))]
)
def test_a_meter_that_changes_its_scale_is_sized_and_ends_no_leak(gain):
    readings = town_weeks(14, [burst("P73", 3, 6.4)], seed=1)
    readings.loc[day(9.5) :, "flow:Inlet"] *= gain
    leak, fault = monitor(TOWN, readings, leak_free=FIVE_DAYS).events
    assert (leak.kind, leak.end) == ("leak", None)
    assert (fault.sensor, fault.start) == ("Inlet", day(9.5))
    assert 1 + fault.error == pytest.approx(gain, rel=0.02)


def test_a_reading_that_is_a_mean_over_a_repair_leaves_no_second_leak():
    readings = town_weeks(13, [burst("P73", 10, 6.4, 9.5)], seed=1)
    unrepaired = town_weeks(13, [burst("P73", 10, 6.4)], seed=1)
    readings.loc[day(9.5)] = (readings.loc[day(9.5)] + unrepaired.loc[day(9.5)]) / 2
    [leak] = monitor(TOWN, readings, leak_free=FIVE_DAYS).events
    assert day(9.5) <= leak.end <= day(9.55)
