"""Times as loggers and simulators write them."""

import warnings

import numpy as np
import pandas as pd
import pytest

from leaklocus import InputError, simulate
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
