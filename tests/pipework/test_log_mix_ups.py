"""Ordinary logs that could be taken for something else without a word."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import leaklocus
from leaklocus import InputError, balance, simulate
from pipework import Junction, Pipe, Reservoir, Units, Valve, read_sensors
from pipework.records.readings import tie_readings
from pipework.tables.series import read_series
from tests.pipework.logs import PRESSURES, VILLAGE, answer, day, village, warnings_of
from tests.pipework.test_log_layouts import bare, dated
from tests.pipework.test_screening import METERS, left_out, zone_flows

BEHIND_A_VALVE = replace(
    VILLAGE,
    nodes=[*VILLAGE.junctions, Junction("U", 11), *VILLAGE.sources],
    links=[
        Pipe("in", "R", "U", 900, 0.25, 115),
        Valve("v", "U", "A", diameter=0.25, kind="PRV", setting=35),
        *VILLAGE.links[1:],
    ],
)


@pytest.mark.parametrize("meter", ["in", "v"])
@pytest.mark.parametrize(("value", "fault"), [(0, "DROPOUT"), (150, "SPIKE")])
def test_a_glitch_in_the_flow_to_a_zone_behind_a_valve(meter, value, fault):
    for leaks, right in [({}, None), ({"H": 4}, ("H", 4))]:
        frame = simulate(BEHIND_A_VALVE, "A,B,S,H", meter, duration=23, leaks=leaks).to_frame()
        frame.loc[9, f"flow:{meter}"] = value
        assert left_out(frame, BEHIND_A_VALVE) == [(fault, f"flow:{meter}", 9, 9)]
        assert answer(frame, BEHIND_A_VALVE) == right


def test_a_lone_zero_at_one_of_two_regulated_inlets():
    network = replace(
        BEHIND_A_VALVE,
        nodes=[*BEHIND_A_VALVE.nodes, Junction("W", 11)],
        links=[
            *BEHIND_A_VALVE.links,
            Pipe("in2", "R", "W", 900, 0.25, 115),
            Valve("v2", "W", "S", diameter=0.25, kind="PRV", setting=37),
        ],
    )
    frame = simulate(network, "B,H", "in,in2", duration=23, step="0:15").to_frame()
    assert left_out(frame, network) == []
    frame.loc[56, "flow:in"] = 0
    assert left_out(frame, network) == [("SPIKE", "flow:in", 56, 56)]


def test_a_reservoir_whose_pattern_holds_its_head_still_bounds_the_pressures():
    network = replace(VILLAGE, nodes=[*VILLAGE.junctions, Reservoir("R", 1, pattern=(62.0,))])
    frame = day(noise_seed=1)
    frame.loc[8:11, "pressure:H"] = [160, 250, 170, 900]
    assert left_out(frame, network) == [("FULL_SCALE", "pressure:H", 8, 11)]


def test_a_burst_of_two_days_survives_in_daily_readings():
    flows = zone_flows().groupby(lambda hour: hour // 24).mean().assign(hour=range(0, 672, 24))
    flows.loc[20:21, "Works"] += 40
    days = balance(METERS, flows).to_dict()["days"]
    leaks = [each["explanations"][0]["leaks"].get("Town", 0) for each in days[19:23]]
    assert leaks == pytest.approx([0, 40, 40, 0], abs=0.5)


def test_a_meters_outage_is_named_by_line_and_a_pumps_stops_are_not():
    flows = zone_flows()
    flows.loc[500:503, "Hill"] = 0
    assert "that was down: rows 501 to 504 of 'Hill'" in " ".join(balance(METERS, flows).warnings)
    flows["Hill"] = np.where(flows["hour"] % 24 < 8, 0, flows["Hill"] + 1)
    assert "was down" not in " ".join(balance(METERS, flows).warnings)


def like_wntrs(frame):
    return frame.set_axis(np.arange(len(frame)) * 3600)


@pytest.mark.parametrize("unit", ["LPS", "GPM", "CMH"])
def test_wntrs_results_are_in_si_whatever_the_models_units(unit):
    network = village(units=Units(unit))
    frame = dated("H") * [1, 1, 1, 1e-3]
    results = [like_wntrs(bare(frame[names])) for names in (PRESSURES, ["flow:in"])]
    np.testing.assert_allclose(tie_readings(read_series(results), network).values, frame)
    assert answer(results, network) == ("H", 4)
    assert "read in m or m³/s" in warnings_of(results, network)
    with pytest.raises(InputError, match="its unit is in doubt"):
        answer(like_wntrs(frame), network)


@pytest.mark.parametrize(("kind", "pressure"), [("Pressures", 0), ("nodes", -3.1)])
def test_a_reservoirs_pressure_in_a_simulators_results_is_not_its_head(tmp_path, kind, pressure):
    paths = [tmp_path / f"{kind}.csv", tmp_path / "Flows.csv"]
    like_wntrs(bare(dated()[PRESSURES])).assign(R=pressure).to_csv(paths[0])
    like_wntrs(bare(dated()[["flow:in"]]) / 1000).to_csv(paths[1])
    assert not tie_readings(read_series(paths), village(source_pattern=(0.95,))).source_heads


def test_a_node_among_the_flows_is_refused(tmp_path):
    paths = [tmp_path / "Pressures.csv", tmp_path / "Flows.csv"]
    bare(dated()[PRESSURES]).to_csv(paths[0])
    dated()[["flow:in"]].set_axis(["R"], axis=1).to_csv(paths[1])
    with pytest.raises(InputError, match="given as a flow, but R is a node"):
        answer(paths)


@pytest.mark.parametrize("zone", ["Europe/Paris", "Europe/Athens"])
def test_tables_in_different_time_zones_are_refused(tmp_path, zone):
    frame = dated().tz_localize(zone)
    in_utc = frame[["flow:in"]].tz_convert("UTC")
    in_utc.to_csv(tmp_path / "r.csv", date_format="%Y-%m-%dT%H:%M:%SZ")
    for flows in (in_utc, tmp_path / "r.csv"):
        with pytest.raises(InputError, match="time zones"):
            read_series([frame[PRESSURES], flows])
    summer = frame.set_axis(pd.date_range("2026-07-06", periods=24, freq="h", tz=zone))
    assert len(read_series([frame, summer]).seconds) == 48


def test_a_loggers_elevation_holds_for_its_own_column(tmp_path):
    path = tmp_path / "s.csv"
    path.write_text("kind,id,tag,elevation\npressure,B,PT,15\npressure,S,,\npressure,H,,")
    assert answer(day(), sensors=path) is None
    assert "not headed PT" in warnings_of(day(), sensors=path)
    path.write_text("kind,id,unit\nhead,S,ft")
    series = read_series(pd.DataFrame({"hour": [0], "S": [200]}))
    tied = tie_readings(series, VILLAGE, read_sensors(path))
    assert tied.values.item() == pytest.approx(200 * 0.3048 - 9)


@pytest.mark.parametrize(
    ("command", "options"),
    [
        ("report", {}),
        ("simulate", {}),
        ("sensitivity", {}),
        ("place", {"budget": 1}),
        ("place", {"fewest": True}),
        ("evaluate", {"trials": 1, "methods": "likelihood"}),
    ],
)
def test_every_command_gives_a_sensors_files_warnings(tmp_path, command, options):
    path = tmp_path / "s.csv"
    path.write_text("kind,id,owner\npressure,B,us\npressure,S,us")
    result = getattr(leaklocus, command)(VILLAGE, sensors=path, **options)
    assert result.warnings.count("s.csv: not used: column owner.") == 1


def test_simulated_readings_mean_the_same_under_the_same_sensors_file(tmp_path):
    sensors = tmp_path / "s.csv"
    sensors.write_text(
        "kind,id,tag,unit,elevation\npressure,B,,,14.5\npressure,S,,bar,8\n"
        "pressure,H,PT-1,kPa,15\nflow,in,,m3/h,\n"
    )
    frame = simulate(VILLAGE, sensors=sensors, duration=23).to_frame()
    tied = tie_readings(read_series(frame), VILLAGE, read_sensors(sensors))
    assert tied.values == pytest.approx(tie_readings(read_series(day()), VILLAGE).values)


def test_loggers_names_in_the_place_of_ids_are_called_that(tmp_path):
    (tmp_path / "s.csv").write_text("Name,Type,ID\nPT-1,Pressure,B\n")
    with pytest.raises(InputError, match="read from column 'Name', and not 'ID'"):
        read_sensors(tmp_path / "s.csv", VILLAGE)


def test_two_channels_of_one_site_stay_apart():
    rows = [(hour, "A", *each) for hour in (0, 1) for each in (("Pressure", 40), ("Flow", 3))]
    series = read_series(pd.DataFrame(rows, columns=["hour", "sensor", "channel", "value"]))
    assert [column.kind for column in series.columns] == ["pressure", "flow"]
    assert series.values.tolist() == [[40, 3], [40, 3]]
