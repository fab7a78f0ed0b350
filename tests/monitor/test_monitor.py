"""`monitor` on records of the example town that EPANET made, with faults at known times."""

import json
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import pytest

from benchmarks.scoring import pipe_distances
from benchmarks.town_weeks import EXAMPLES, MONDAY, TOWN, burst, example, town_weeks
from leaklocus import InputError, monitor
from pipework import read_inp

FIRST_WEEK = "2026-03-02..2026-03-08"
HOUR = timedelta(hours=1)


def day(number):
    return MONDAY + timedelta(days=number)


def distance(pipe, other):
    return pipe_distances(read_inp(TOWN), pipe)[other]


@pytest.fixture(scope="module")
def weeks():
    return pd.read_csv(EXAMPLES / "town_weeks.csv", index_col=0, parse_dates=True)


@pytest.fixture(scope="module")
def result(weeks):
    return monitor(TOWN, weeks)


@pytest.fixture(scope="module")
def short_record():
    return town_weeks(13, [burst("P109", 3, 9.25)], seed=1)


def test_the_example_is_what_its_script_makes(weeks):
    assert np.allclose(weeks, example(), atol=0.011)


def test_a_burst_is_timed_placed_sized_and_ended(result):
    leak = result.events[0]
    assert (leak.kind, leak.is_sudden) == ("leak", True)
    assert abs(leak.start - day(16.4)) <= HOUR
    assert abs(leak.end - day(23.6)) <= HOUR
    assert leak.reported < day(19)
    assert distance("P73", leak.pipe) < 300
    assert "P73" in leak.region
    assert leak.flow == pytest.approx(2.5e-3, rel=0.15)
    assert leak.water_lost == pytest.approx(2.5e-3 * 7.2 * 86400, rel=0.15)


def test_a_sensor_that_slips_during_a_leak_is_called_that(result):
    fault = result.events[1]
    assert (fault.kind, fault.sensor, fault.quantity) == ("sensor", "J103", "pressure")
    assert (fault.start, fault.end) == (datetime(2026, 3, 22, 9), None)
    assert fault.error == pytest.approx(0.3, abs=0.02)


def test_a_growing_leak_is_reported_once(result):
    [leak] = result.events[2:]
    assert (leak.kind, leak.is_sudden, leak.end) == ("leak", False, None)
    assert "P19" in leak.region
    # Its likeliest pipe is P16, where a fifth less flow gives the same readings.
    assert leak.flow == pytest.approx(1.5e-3, rel=0.25)


def test_a_shorter_file_gives_the_same_reports(weeks, result):
    def reports(events):
        return [(event.kind, event.reported, event.pipe, event.sensor) for event in events]

    shorter = monitor(TOWN, weeks[: result.events[1].reported])
    assert reports(shorter.events) == reports(result.events[:2])


def test_a_burst_in_an_incomplete_day_is_a_warning(short_record):
    found = monitor(TOWN, short_record[: day(9.75)], leak_free=FIRST_WEEK)
    assert found.events == ()
    assert any("Not yet reported" in text and "burst near pipe" in text for text in found.warnings)


def test_seasons_holidays_outages_glitches_and_an_older_leak_raise_no_alarm():
    levels = np.concatenate([np.ones(9), np.linspace(1, 1.5, 12), [0.6, 0.6], np.full(5, 1.4)])
    readings = town_weeks(28, [burst("P55", 1, -9)], seed=2, levels=levels)
    readings.loc[day(10) : day(14), "pressure:J6"] = np.nan
    readings.loc[day(15) : day(16.5), "flow:Inlet"] = np.nan
    readings.loc[day(12.5), "pressure:J83"] = 0.0
    readings = readings.drop(readings[day(18.3) : day(20.1)].index)
    assert monitor(TOWN, readings, leak_free=FIRST_WEEK).events == ()


def test_the_repair_of_an_older_leak_is_no_event():
    readings = town_weeks(12, [burst("P73", 2.5, -9, 9.5)], seed=3)
    found = monitor(TOWN, readings, leak_free=FIRST_WEEK)
    assert found.events == ()
    assert any("From 2026-03-11 12:00" in text and "less water" in text for text in found.warnings)


def test_two_bursts_on_one_day_are_two_events():
    readings = town_weeks(13, [burst("P73", 3, 8.2), burst("P19", 2.5, 8.7)], seed=4)
    events = monitor(TOWN, readings, leak_free=FIRST_WEEK).events
    assert len(events) == 2
    # About twenty pipes fit each of them alike, so the promise is the region.
    first, second = sorted(events, key=lambda event: event.start)
    assert ("P73" in first.region, "P19" in first.region) == (True, False)
    assert ("P73" in second.region, "P19" in second.region) == (False, True)


def test_a_sensor_that_comes_right_again_has_an_end():
    readings = town_weeks(13, seed=5)
    readings.loc[day(8.5) : day(10.5) - HOUR, "pressure:J45"] -= 0.5
    [fault] = monitor(TOWN, readings, leak_free=FIRST_WEEK).events
    assert (fault.sensor, fault.start, fault.end) == ("J45", day(8.5), day(10.5))
    assert fault.error == pytest.approx(-0.5, abs=0.03)


def test_an_outage_beside_a_running_leak_does_not_mistime_a_later_fault():
    readings = town_weeks(12, [burst("P73", 8, 6.4)], seed=1)
    readings.loc[day(9.4) : day(9.8), "pressure:J83"] = np.nan
    readings.loc[day(10.25) :, "pressure:J83"] += 0.2
    [_, fault] = monitor(TOWN, readings, leak_free="2026-03-02..2026-03-06").events
    assert (fault.sensor, fault.start) == ("J83", day(10.25))


def test_elapsed_times_give_elapsed_events(short_record):
    readings = short_record.set_axis(pd.RangeIndex(len(short_record), name="hour"))
    found = monitor(TOWN, readings, leak_free="1..7")
    [leak] = found.events
    assert leak.start == timedelta(days=9.25)
    assert found.to_dict()["events"][0]["start"] == "222:00"
    assert found.plot().axes


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "covers only 2026-03-02 to 2026-03-14, and by default the first 14 days"),
        ({"leak_free": "2025-01-01..2025-01-09"}, "has no readings in 2025-01-01..2025-01-09"),
        ({"leak_free": "1..7"}, "is no period"),
        ({"leak_free": FIRST_WEEK, "radius": -1}, "--radius must be a length above zero"),
    ],
)
def test_bad_arguments_are_named(short_record, options, message):
    with pytest.raises(InputError, match=message):
        monitor(TOWN, short_record, **options)


def test_the_command_prints_the_documented_keys(run, tmp_path, short_record):
    short_record.to_csv(tmp_path / "r.csv")
    outputs = [word for kind in ("csv", "md", "html") for word in ("-o", tmp_path / f"e.{kind}")]
    arguments = ["--leak-free", FIRST_WEEK, "--json", *outputs]
    [leak] = json.loads(run("monitor", TOWN, tmp_path / "r.csv", *arguments).out)["events"]
    assert (leak["kind"], leak["start"], leak["end"]) == ("leak", "2026-03-11T06:00:00", None)
    [row] = pd.read_csv(tmp_path / "e.csv").to_dict("records")
    assert (row["pipe"], row["flow [L/s]"]) == (leak["pipe"], pytest.approx(leak["flow_lps"]))
    assert leak["water_lost_m3"] == pytest.approx(leak["flow_lps"] * 3.6 * 89, rel=0.1)


FIVE_DAYS = "2026-03-02..2026-03-06"


def test_the_repair_of_a_large_burst_ends_it():
    readings = town_weeks(12, [burst("P73", 10, 6.4, 9.4)], seed=1)
    [leak] = monitor(TOWN, readings, leak_free=FIVE_DAYS).events
    assert abs(leak.end - day(9.4)) <= HOUR
    assert leak.water_lost == pytest.approx(0.01 * 3 * 86400, rel=0.2)


def test_an_overnight_burst_is_reported():
    readings = town_weeks(10, [burst("P73", 8, 7.8, 8.3)], seed=1)
    [leak] = monitor(TOWN, readings, leak_free=FIVE_DAYS).events
    assert abs(leak.start - day(7.8)) <= HOUR
    assert abs(leak.end - day(8.3)) <= HOUR
    [again] = monitor(TOWN, readings[: leak.reported], leak_free=FIVE_DAYS).events
    assert (again.reported, again.pipe) == (leak.reported, leak.pipe)


def test_a_sensor_that_starts_late_changes_no_earlier_report():
    readings = town_weeks(12, [burst("P19", 2, 6.4)], seed=1)
    readings.loc[: day(11), ["pressure:J45", "flow:Inlet"]] = np.nan
    longer = monitor(TOWN, readings, leak_free=FIVE_DAYS)
    shorter = monitor(TOWN, readings[: day(11) - HOUR], leak_free=FIVE_DAYS)
    assert shorter.events
    assert [(e.reported, e.pipe) for e in shorter.events] == [
        (e.reported, e.pipe) for e in longer.events
    ]
    assert "no readings in the leak-free days: pressure:J45 and flow:Inlet" in str(longer)


def test_blank_rows_gaps_and_dead_sensors_are_told(short_record):
    readings = short_record.drop(short_record[day(5.5) : day(7)].index)
    readings.loc[day(7.5) :, "pressure:J6"] = np.nan
    readings.loc[day(9) :] = np.nan
    found = monitor(TOWN, readings, leak_free=FIVE_DAYS)
    warnings = " ".join(found.warnings)
    assert found.to_dict()["watched_until"] == "2026-03-10T23:00:00"
    assert "blank after 2026-03-10 23:00" in warnings
    assert "no readings from 2026-03-07 11:00 to 2026-03-09 01:00" in warnings
    assert "pressure:J6 (1 day, to the end)" in warnings


def test_sensors_that_can_see_no_leak_are_warned_of(short_record, result):
    found = monitor(TOWN, short_record[["flow:Inlet"]], leak_free=FIVE_DAYS)
    assert any("At 100% of the junctions" in text for text in found.warnings)
    assert not any("of the junctions" in text for text in result.warnings)


def test_blank_leak_free_days_are_refused(short_record):
    readings = short_record.copy()
    readings.loc[: day(5)] = np.nan
    with pytest.raises(InputError, match="no readings in the leak-free days, 2026-03-02 to"):
        monitor(TOWN, readings, leak_free=FIVE_DAYS)


def test_a_burst_soon_after_few_leak_free_days_does_not_widen_its_own_test():
    readings = town_weeks(6, [burst("P73", 4, 2.5)], seed=1)
    [leak] = monitor(TOWN, readings, leak_free="2026-03-02..2026-03-03").events
    assert leak.start == day(2.5)
