"""Times as loggers and simulators write them."""

import warnings
from datetime import datetime

import numpy as np
import pandas as pd
import pytest

from leaklocus import InputError, simulate
from leaklocus.results.wording import sentences
from pipework import Times, load_network
from pipework.records.model_clock import has_weekly_patterns
from pipework.records.readings import tie_readings
from pipework.tables.series import read_series
from tests.networks import TOWN, write
from tests.pipework.logs import PRESSURES, VILLAGE, answer, day, village, warnings_of

HOUR = 3600
EVENING = village(times=Times(start_clock=19 * HOUR, pattern_start=19 * HOUR))


@pytest.mark.parametrize(
    "network",
    [
        village(source_pattern=(1.0,) * 120 + (0.94,) * 48),
        village(controls=["LINK as CLOSED AT TIME 120", "LINK as OPEN AT TIME 168"]),
        village(
            rules=["RULE 1", "IF SYSTEM TIME >= 119", "THEN LINK as STATUS IS CLOSED"],
            times=Times(duration=168 * HOUR),
        ),
    ],
)
def test_a_saturday_in_a_weekly_model_is_no_leak(network):
    frame = simulate(network, "B,S,H", time=120, duration=23).to_frame()
    frame["hour"] = pd.date_range("2026-03-07", periods=24, freq="h")
    assert answer(frame.rename(columns={"hour": "time"}), network) is None


def test_a_pumps_week_counts_and_timers_that_repeat_daily_do_not(tmp_path):
    weekly = TOWN.replace("HEAD c1", "HEAD c1 PATTERN w").replace(
        "[CURVES]", "w 1 1 1 1 1 1 1 1\n" * 7 + "[CURVES]"
    )
    assert has_weekly_patterns(load_network(write(tmp_path, weekly)))
    timers = [
        f"LINK as {state} AT TIME {24 * days + hour}"
        for days in range(7)
        for state, hour in (("CLOSED", 1), ("OPEN", 5))
    ]
    assert not has_weekly_patterns(village(controls=timers))
    assert has_weekly_patterns(village(controls=timers[:10], times=Times(duration=168 * HOUR)))


@pytest.mark.parametrize(
    ("header", "times", "hours"),
    [
        ("time", ["1:00 AM", "2:00 AM"], [6, 7]),
        ("hour", ["11:00 PM", "12:00 AM"], [4, 5]),
        ("time", ["6:00 PM", "8:00 PM"], [23, 25]),
        ("Clock time", ["01:00", "02:00"], [6, 7]),
        ("time", ["23:00", "00:00"], [4, 5]),
        ("time", ["01:00 CET", "02:00 CET"], [6, 7]),
        ("elapsed time", ["01:00", "02:00"], [1, 2]),
        ("time", ["23:00", "25:00"], [23, 25]),
    ],
)
def test_clock_times_and_elapsed_times_in_a_model_that_starts_at_7_pm(header, times, hours):
    tied = tie_readings(read_series(pd.DataFrame({header: times, "B": [45, 46]})), EVENING)
    assert (tied.times / HOUR).tolist() == hours
    assert not tied.warnings


def test_a_night_by_the_clock_gives_the_leaks_size_and_a_doubt_is_voiced():
    night = day("H").loc[1:4].drop(columns="hour")
    assert answer(night.assign(time=[f"{hour}:00 AM" for hour in range(1, 5)]), EVENING) == ("H", 4)
    unclear = night.assign(time=[f"0{hour}:00" for hour in range(1, 5)])
    assert "head them 'clock time'" in warnings_of(unclear, EVENING)
    assert not warnings_of(unclear)


@pytest.mark.parametrize("order", [["B", "S", "H"], ["H", "S", "B"], ["S", "H", "B"]])
def test_a_node_is_not_a_time(tmp_path, order):
    nodes = day("H")[PRESSURES].set_axis(["B", "S", "H"], axis=1)[order]
    with pytest.raises(InputError, match="no header row with a time column"):
        read_series(nodes)
    with pytest.raises(InputError, match="no header row with a time column"):
        read_series(nodes[:3].round())
    results = nodes.set_axis(np.arange(24) * HOUR)
    results.to_csv(tmp_path / "r.csv")
    for source in (
        results,
        results.set_axis(results.index.astype(float)),
        tmp_path / "r.csv",
        pd.read_csv(tmp_path / "r.csv"),
        nodes.assign(hour=range(24)),
    ):
        series = read_series(source)
        assert [column.name for column in series.columns] == order
        assert series.seconds.tolist() == results.index.tolist() and not series.warnings


@pytest.mark.parametrize("header", ["h", "H", "t [h]"])
def test_a_letter_over_a_count_is_still_a_time(header):
    assert read_series(pd.DataFrame({header: [0, 0.5, 1], "D": [4, 5, 6]})).seconds[-1] == HOUR


def test_unnamed_times_that_may_be_minutes_are_named():
    series = read_series(pd.DataFrame({"B": [1.0, 2.0]}, index=[0, 60]))
    assert "read as seconds" in series.warnings[0]


def test_every_nodes_pressure_as_a_simulator_gives_it():
    # In Hanoi nodes and links share their IDs.
    network = load_network("hanoi")
    frame = simulate(network, network.junction_ids, leaks={"17": 100}).to_frame()
    results = frame.drop(columns="hour").set_axis(network.junction_ids, axis=1).assign(**{"1": 0.0})
    assert answer(results, network) == ("17", 100)
    assert "column '1': all zero" in warnings_of(results, network)


@pytest.mark.slow
def test_wntrs_own_results(tmp_path):
    wntr = pytest.importorskip("wntr")
    from pipework import write_inp

    write_inp(VILLAGE, tmp_path / "v.inp")
    model = wntr.network.WaterNetworkModel(str(tmp_path / "v.inp"))
    model.add_pattern("steady", [1])
    model.get_node("H").add_demand(0.004, "steady")
    results = wntr.sim.WNTRSimulator(model).run_sim()
    assert answer(results.node["pressure"]) == ("H", 4)


def test_a_wide_frame_raises_no_warning():
    frame = pd.concat([pd.Series([1.0, 2.0], name=f"n{n}") for n in range(200)], axis=1)
    frame = frame.astype({f"n{n}": "float32" for n in range(0, 200, 2)})
    frame.index = pd.date_range("2026-03-02", periods=2, freq="h")
    with warnings.catch_warnings(action="error"):
        assert read_series(frame).values.tolist() == [[1] * 200, [2] * 200]


def days_read(times, header="time", **options):
    """The first and last date of a column of times, and its warnings."""
    series = read_series(pd.DataFrame({header: times, "B": 45.0}), **options)
    dates = series.start + pd.to_timedelta(series.seconds[[0, -1]], "s")
    return [str(each.date()) for each in dates], " ".join(sentences(series.warnings))


MARCH = pd.date_range("2024-03-10", "2024-03-15 18:00", freq="6h")


@pytest.mark.parametrize(
    ("form", "header", "words"),
    [
        ("%y/%m/%d %H:%M", "time", "was read year first"),
        ("%y.%m.%d %H:%M", "time", "was read year first"),
        ("%y-%m-%d %H:%M", "date (YY-MM-DD)", ""),
        ("%d/%m/%y %H:%M", "time", ""),
        ("%m/%d/%y %H:%M", "time", ""),
        ("%Y年%m月%d日 %H:%M", "時刻", ""),
        ("%y년 %m월 %d일 %H:%M", "time", ""),
    ],
)
def test_years_of_two_digits_and_years_that_come_first(form, header, words):
    dates, warned = days_read([time.strftime(form) for time in MARCH], header)
    assert dates == ["2024-03-10", "2024-03-15"]
    assert words in warned if words else not warned


def test_a_stated_order_goes_before_the_year_first():
    times = ["24/03/10 00:00", "24/03/11 00:00"]
    assert days_read(times, day_first=True) == (["2010-03-24", "2011-03-24"], "")
    assert days_read(times, "date (dd/mm/yy)") == (["2010-03-24", "2011-03-24"], "")


def as_a_spreadsheet_holds_them(times, *, swaps):
    """It takes the dates up to the 12th, and leaves the others as text."""
    cells = [time.strftime("%d/%m/%Y %H:%M") for time in times]
    form = "%m/%d/%Y %H:%M" if swaps else "%d/%m/%Y %H:%M"
    return [datetime.strptime(cell, form) if int(cell[:2]) <= 12 else cell for cell in cells]


@pytest.mark.parametrize("times", [MARCH, pd.date_range("2023-01-02", "2023-12-31")])
@pytest.mark.parametrize("swaps", [True, False])
def test_days_and_months_that_a_spreadsheet_swapped_are_swapped_back(times, swaps):
    cells = as_a_spreadsheet_holds_them(times, swaps=swaps)
    series = read_series(pd.DataFrame({"time": cells, "B": np.arange(len(times))}))
    assert series.start == times[0]
    assert series.values[:, 0].tolist() == list(range(len(times)))
    assert ("swapped back" in " ".join(sentences(series.warnings))) == swaps


def test_whole_days_a_month_apart_warn_and_monthly_readings_do_not():
    swapped = as_a_spreadsheet_holds_them(MARCH[:12], swaps=True)
    assert "lie months apart" in days_read(swapped)[1]
    assert "lie months apart" in days_read(MARCH[:12].strftime("%m.%d.%Y %H:%M"))[1]
    assert not days_read(pd.date_range("2024-01-01", periods=6, freq="MS"))[1]
