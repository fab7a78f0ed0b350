"""The default level: it follows demand, holds faults, and uses no later day."""

import numpy as np
import pandas as pd
import pytest

from benchmarks import balance_ltown, balance_rates
from leaklocus.api.balance import balance
from structural.meter_graph import FOUR_ZONE
from tests.balance.test_command import NONE, near, readings

FOUR_WEEKS = "2024-01-01..2024-01-28"
METERS_ABOVE = {"1": ["1"], "2": ["1", "2"], "3": ["1", "2", "3"], "4": ["1", "4"]}


def add_use(frame, zone, by_day):
    """`by_day` gives the added flow from the days since the start. A zone uses about 6."""
    frame[METERS_ABOVE[zone]] += by_day(np.arange(len(frame)) / 24)[:, None]
    return frame


def season(days):
    """Flat for the reference, then 20% up, and down again."""
    return 0.6 * (1 - np.cos(2 * np.pi * np.maximum(days - 28, 0) / 365))


def explained(frame, **options):
    return balance(FOUR_ZONE, frame, leak_free=FOUR_WEEKS, **options)


def best(result):
    return [day["explanations"][0] for day in result.to_dict()["days"]]


def alarms(days):
    return sum(day != NONE for day in days)


def test_a_season_that_the_reference_lacks_is_followed_and_stated():
    frame = add_use(readings(days=210), "2", season)
    result = explained(frame)
    assert alarms(best(result)) <= 4
    assert result.level_changes["2"] == pytest.approx(1.2, abs=0.15)
    assert "zone 2: use has risen slowly" in str(result)
    assert alarms(best(explained(frame, fixed_reference=True))) > 100


@pytest.mark.parametrize("zone", ["1", "3"])
@pytest.mark.parametrize("options", [{}, {"choose": "yesterday"}, {"tolerance": 0.5}])
def test_a_leak_outlasts_a_larger_fall_in_demand_and_its_repair_is_no_fault(zone, options):
    frame = readings((f"leak:{zone}", 60, 240, 1.2), days=280)
    days = best(explained(add_use(frame, zone, lambda days: -1.5 * season(days)), **options))
    sizes = [day["leaks"].get(zone, 0) for day in days[60:240]]
    assert sizes == pytest.approx([1.2] * 180, abs=0.5)
    assert alarms(days[240:]) <= 1


def test_a_lasting_meter_fault_stays_one_and_its_end_is_no_leak():
    days = best(explained(readings(("meter:3", 40, 140, -2), days=170)))
    assert sum(day == near({}, {"3": -2}) for day in days[40:140]) >= 98
    assert alarms(days[140:]) <= 1


def test_overlapping_leaks_in_a_zone_are_repaired_one_by_one():
    days = best(explained(readings(("leak:3", 40, 100, 3), ("leak:3", 70, 140, 1), days=160)))
    assert [days[day] for day in (69, 99, 139)] == [near({"3": size}) for size in (3, 4, 1)]
    assert alarms(days[140:]) <= 1


def test_the_end_of_a_fault_that_was_taken_for_demand_leaves_no_lasting_leak():
    frame = readings(("meter:1", 40, 50, -3), ("meter:1", 50, 80, -0.6), days=120)
    assert alarms(best(explained(frame, tolerance=0.4))[90:]) <= 1


def test_a_leak_that_grows_over_weeks_is_found_at_its_full_size():
    frame = add_use(readings(days=120), "3", lambda days: np.interp(days, [40, 70], [0, 3]))
    assert best(explained(frame))[-1] == near({"3": 3})


@pytest.mark.parametrize("zone", ["1", "3"])
def test_the_repair_of_a_leak_that_grew_unseen_is_a_fall_in_use(zone):
    frame = add_use(
        readings(days=260), zone, lambda d: np.interp(d, [28, 220], [0, 1.5]) * (d < 220)
    )
    result = explained(frame)
    assert alarms(best(result)) <= 4
    assert result.to_dict()["days"][221]["falls"] == {zone: pytest.approx(1.5, abs=0.3)}
    assert f"zone {zone}: use fell by up to" in str(result)
    assert result.level_changes[zone] == pytest.approx(0, abs=0.2)


def test_a_shutdown_is_no_chain_of_faulty_meters_and_its_end_is_no_leak():
    frame = add_use(readings(days=100), "3", lambda days: -2.0 * ((days >= 40) & (days < 61)))
    assert alarms(best(explained(frame))) <= 2


def test_an_inlet_that_reads_low_is_still_a_meter_fault():
    assert best(explained(readings(("meter:1", 40, 100, -2), days=100)))[-1] == near({}, {"1": -2})


@pytest.mark.parametrize("leak_starts", [40, 75])
def test_a_leak_is_kept_through_outages(leak_starts):
    outages = [("meter:3", 70, 130, np.nan), ("meter:2", 100, 115, np.nan)]
    days = best(explained(readings(("leak:3", leak_starts, 170, 2), *outages, days=190)))
    for day, zone in {99: "2+3", 114: "1+2+3", 129: "2+3", 130: "3", 169: "3"}.items():
        assert days[day] == near({zone: 2})
    assert alarms(days[170:]) <= 1


def test_a_leak_before_the_leak_free_days_ends_with_them():
    frame = readings(("leak:3", 0, 40, 2), days=80)
    days = best(balance(FOUR_ZONE, frame, leak_free="2024-02-10..2024-03-10"))
    assert days[:40] == [near({"3": 2})] * 40
    assert alarms(days[40:]) <= 1


def test_a_years_reference_starts_the_level_in_the_right_season():
    frame = add_use(readings(days=365 + 230), "3", lambda days: 2 * season(days))
    summer = frame.iloc[24 * (365 + 200) :]
    assert alarms(best(balance(FOUR_ZONE, summer, reference=frame.iloc[: 24 * 365]))) <= 1


@pytest.mark.parametrize("options", [{}, {"fixed_reference": True}, {"drift": 14}])
def test_later_readings_change_no_earlier_day(options):
    events = [("leak:3", 33, 70, 2), ("meter:4", 40, 50, -1), ("meter:2", 44, 55, np.nan)]
    frame = readings(*events, days=130).resample("30min").ffill()
    frame.loc["2024-02-04 23:30", "3"] = np.nan  # filled in, but not from the next day
    frame.loc["2024-02-16 05:00", "4"] = 0  # an outage, whatever habit comes later
    is_late = frame.index >= "2024-02-25"
    frame.loc[is_late & (frame.index.hour == 0), "4"] = 0
    frame = frame[~is_late | (frame.index.hour % 6 == 0)]  # and most days have fewer readings
    whole = explained(frame, **options).to_dict()["days"]
    for last in ("2024-02-04", "2024-02-20"):
        part = explained(frame.loc[:last], **options).to_dict()["days"]
        assert part == whole[: len(part)]


def test_ltowns_published_leaks_are_followed_through_the_year(shared):
    found = balance_ltown.findings(leak_free=balance_ltown.LEAK_FREE)
    truth = balance_ltown.new_leakage()
    assert not found["inlet"].any()
    assert not found["leak"][truth == 0].any()
    # The tank's zone scatters so widely that on a few days the pump's meter ties with the leak.
    assert ((found["leak"] > 0) | found["pump"])[truth > 10].all()
    assert found["pump"].mean() < 0.05
    assert found["leak"][pd.Timestamp("2019-01-28")] == pytest.approx(54.4, abs=2)


@pytest.mark.slow
def test_real_districts_alarm_on_few_days_and_their_faults_are_found(shared):
    case = balance_rates.real_case(seeds=range(5))
    followed = balance_rates.trials(case)
    median = balance_rates.trials(case, drift=60)
    assert followed["false alarm"] <= 0.03 * followed["fault-free"]
    assert (
        followed["leak best"] + followed["meter best"] >= median["leak best"] + median["meter best"]
    )
