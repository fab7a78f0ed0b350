"""Sheets, several files, the long form, loggers' tags, units and code pages."""

import gzip

import numpy as np
import pandas as pd
import pytest

from leaklocus import InputError, balance
from pipework import Sensors, Units, load_network, read_meters, read_sensors
from pipework.records.readings import tie_readings
from pipework.tables.series import read_series
from tests.pipework.logs import PRESSURES, VILLAGE, answer, day, warnings_of

NAN = np.nan


def dated(leak_at="A"):
    frame = day(leak_at).drop(columns="hour")
    return frame.set_axis(pd.date_range("2026-03-02", periods=24, freq="h", name="Timestamp"))


def bare(frame):
    return frame.rename(columns=lambda name: name.partition(":")[2])


@pytest.fixture
def saved(tmp_path):
    def save(text, name="r.csv", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.replace("|", "\n").encode(encoding))
        return tmp_path / name

    return save


def workbook(path, sheets, hidden=()):
    with pd.ExcelWriter(path) as writer:
        for title, frame in sheets.items():
            frame.to_excel(writer, sheet_name=title)
        for title in hidden:
            writer.sheets[title].sheet_state = "hidden"
    return path


def test_a_sheet_for_each_kind_with_its_unit_in_the_title(tmp_path):
    frame = dated()
    metered = pd.DataFrame({"B": np.array(VILLAGE.junctions[1].pattern) * 7 * 3600}, frame.index)
    sheets = {
        "Pressures (m)": bare(frame[PRESSURES]),
        "Demands (L_h)": metered,
        "Flows (m3_h)": bare(frame[["flow:in"]]) * 3.6,
    }
    path = workbook(tmp_path / "r.xlsx", sheets)
    tied = tie_readings(read_series(path), VILLAGE)
    np.testing.assert_allclose(tied.values, frame.to_numpy() * [1, 1, 1, 1e-3])
    np.testing.assert_allclose(tied.demands[1], metered["B"] / 3.6e6)
    assert answer(path) == ("A", 4) and not warnings_of(path)


def test_no_sheet_is_passed_over_without_a_word(tmp_path):
    frame = dated()
    glitchy = frame[["flow:in"]].copy()
    glitchy.iloc[3] = 0
    sheets = {
        "About": pd.DataFrame({"by": ["night shift"]}),
        "Loggers": frame[PRESSURES],
        "Meter": glitchy,
        "Copy": frame[PRESSURES] + 1,
        "Weather": pd.DataFrame({"rain": 0.5}, frame.index),
        "Remarks": pd.DataFrame({"remark": "ok"}, frame.index),
        "Old": frame,
    }
    path = workbook(tmp_path / "r.xlsx", sheets, hidden=["Old"])
    assert answer(path) == ("A", 4)
    said = warnings_of(path)
    for words in [
        "'About' holds no times",
        "'Copy' was passed over",
        "'Weather' names no node or link",
        "'Remarks' holds no times",
        "'Old' is hidden",
        "'Meter': 1 sample left out as a dropout to zero: line 5 of 'flow:in'",
    ]:
        assert words in said


def test_files_side_by_side_in_turn_gzipped_and_at_different_steps(tmp_path, run):
    frame = dated("S")
    frame[PRESSURES][:13].to_csv(tmp_path / "morning.csv")
    frame[PRESSURES][12:].to_csv(tmp_path / "evening.csv.gz")
    late = frame[["flow:in"]][::3]
    late.set_axis(late.index + pd.Timedelta(seconds=7)).to_csv(
        tmp_path / "meter.csv", sep=";", decimal=","
    )
    paths = [tmp_path / name for name in ("evening.csv.gz", "meter.csv", "morning.csv")]
    series = read_series(paths)
    assert series.seconds.tolist() == [hour * 3600 for hour in range(24)]
    np.testing.assert_allclose(series.values[:, :3], frame[PRESSURES])
    assert np.flatnonzero(~np.isnan(series.values[:, 3])).tolist() == list(range(0, 24, 3))
    assert answer(paths) == ("S", 4)


def test_the_command_takes_several_files_and_guards_each(saved, run):
    first = saved("hour,pressure:13|0,4", "a.csv")
    second = saved("hour,pressure:22|0,6", "b.csv")
    sensors = run("locate", "hanoi", first, second, "--json").json["sensors"]
    assert sensors == ["pressure:13", "pressure:22"]
    assert "also an input" in run("locate", "hanoi", first, second, "-o", second).err


def test_files_named_for_their_kinds(saved):
    files = [saved("hour,B|0,45", "2026_Pressures.csv"), saved("hour,B|0,3", "2026_Demands.csv")]
    tied = tie_readings(read_series(files), VILLAGE)
    assert (tied.values.tolist(), tied.demands[1].tolist()) == ([[45]], [0.003])


@pytest.mark.parametrize(
    ("second", "words"),
    [
        ("hour,B|1,47|0,44", r"b.csv, column 'B': 44 on line 3 is not the 45"),
        ("hour,B [kPa]|1,440", "its unit is not that of a.csv"),
        ("time,S|2026-03-02,44", "a.csv has elapsed times and b.csv has dates"),
    ],
)
def test_files_that_disagree_are_refused(saved, second, words):
    with pytest.raises(InputError, match=words):
        read_series([saved("hour,B|0,45", "a.csv"), saved(second, "b.csv")])


def test_a_cut_gzip_file_is_called_that(tmp_path):
    (tmp_path / "r.csv.gz").write_bytes(gzip.compress(b"hour,B\n0,45\n" * 50)[:-12])
    with pytest.raises(InputError, match="damaged gzip"):
        read_series(tmp_path / "r.csv.gz")


def test_an_inlet_read_less_often_is_not_replaced_by_the_model():
    frame = dated(None)
    frame[PRESSURES] -= 3
    assert (
        answer([frame, pd.DataFrame({"head:R": 59.0}, frame.index[[*range(0, 24, 2), 23]])]) is None
    )


@pytest.mark.parametrize(
    "text",
    [
        "time,tag,value|0:00,a,1.5|0:00,7,2|1:00,a,3",
        "TagName;Time;Value|7;0:00;2|a;1:00;3|a;0:00;1,5",
        "hour,sensor id,value,unit,quality|0,a,1.5,,Good|0,7,2,,Good|1,a,3,,Good|1,7,0,,Bad",
        "hour,tag,value|0,a,1.5|0,7,2|1,a,3|1,7,I/O Timeout",
    ],
)
def test_the_long_form(saved, text):
    series = read_series(saved(text))
    by_name = {
        column.name: values for column, values in zip(series.columns, series.values.T, strict=True)
    }
    assert series.seconds.tolist() == [0, 3600]
    np.testing.assert_array_equal([by_name["a"], by_name["7"]], [[1.5, 3], [2, NAN]])
    assert ("line 5" in " ".join(series.warnings)) == (text.count("|") == 4)


def test_the_long_form_tag_by_tag_names_its_lines_and_unused_columns(tmp_path):
    frame = day("B").assign(time=[f"{hour}:00" for hour in range(24)]).drop(columns="hour")
    rows = frame.melt("time", var_name="tag").assign(site=7)
    rows["unit"] = np.where(rows["tag"] == "flow:in", "L/s", "cm")
    rows.loc[rows["unit"] == "cm", "value"] *= 100
    rows.loc[30, "value"] = 0
    rows.to_csv(tmp_path / "r.csv", index=False)
    assert answer(tmp_path / "r.csv") == answer(rows) == ("B", 4)
    said = warnings_of(tmp_path / "r.csv")
    assert "line 32 of 'pressure:S'" in said and "not used: column site" in said


def test_a_sensors_file_gives_tags_their_node_unit_and_elevation(saved, tmp_path, run):
    sensors = saved(
        "kind;id;tag;unit;elevation;owner|pressure;B;PT-101;kPa;14,5;us|head;S;PT-102;;;us|"
        "pressure;H;;ft;;us|flow;in;FT-1;m3/h;;us",
        "s.csv",
    )
    frame = dated("H")
    logged = pd.DataFrame(
        {
            "PT-101": (frame["pressure:B"] - 1.5) * 9.80185,
            "pt-102": frame["pressure:S"] + 9,
            "H": frame["pressure:H"] / 0.3048,
            "FT-1": frame["flow:in"] * 3.6,
        }
    )
    tied = tie_readings(read_series(logged), VILLAGE, read_sensors(sensors))
    np.testing.assert_allclose(tied.values, frame.to_numpy() * [1, 1, 1, 1e-3], rtol=1e-5)
    assert answer(logged, sensors=sensors) == ("H", 4)
    assert "not used: column owner" in warnings_of(logged, sensors=sensors)
    with pytest.raises(InputError, match="in bar, but the sensors file says kPa"):
        answer(logged.rename(columns={"PT-101": "PT-101 [bar]"}), sensors=sensors)

    sensors = saved("kind,id,tag,elevation [ft]|pressure,13,PT,0", "s.csv")
    outcome = run("locate", "hanoi", saved("hour,PT|0,34"), "--sensors", sensors)
    assert "logger at 13 30 m below its node" in outcome.err


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("kind,id,tag|pressure,B,x|pressure,S,x", "line 3: tag x is on line 2 too"),
        ("kind,id,unit|pressure,B,L/s", "line 2: 'L/s' is not a unit of pressure"),
        ("kind,id,elevation|pressure,B,high", "line 2: 'high' is not a number"),
    ],
)
def test_a_wrong_sensors_file_is_refused_by_line(saved, text, words):
    with pytest.raises(InputError, match=words):
        read_sensors(saved(text))


def test_sensors_with_only_demand_meters():
    frame = day().assign(A=np.array(VILLAGE.junctions[0].pattern) * 6)
    assert Sensors(demand="A") and not Sensors()
    assert answer(frame, sensors=Sensors(demand="A")) is None


@pytest.mark.parametrize(
    ("unit", "metres"),
    [
        ("barg", 10.2),
        ("bar(g)", 10.2),
        ("kg/cm2", 10.0),
        ("kgf/cm²", 10.0),
        ("mH2O", 1),
        ("kPag", 0.102),
    ],
)
def test_units_of_pressure(unit, metres):
    assert Units().size("pressure", unit) == pytest.approx(metres, rel=1e-3)
    tied = tie_readings(read_series(pd.DataFrame({"hour": [0], f"B [{unit}]": [4]})), VILLAGE)
    assert tied.values.item() == pytest.approx(4 * metres, rel=1e-3)


@pytest.mark.parametrize("named", [(), "B,S"])
def test_an_unknown_unit_is_called_that(named):
    for unit, words in [("cubits", "'cubits' is an unknown unit"), ("bara", "absolute pressure")]:
        with pytest.raises(InputError, match=words):
            answer(day().rename(columns={"pressure:B": f"B [{unit}]"}), pressure=named)
    with pytest.raises(InputError, match="'buckets' is an unknown unit"):
        balance([("m", None, "Town")], pd.DataFrame({"hour": [0], "m (buckets)": [1]}))


@pytest.mark.parametrize(("zone", "encoding"), [("Центр", "cp1251"), ("东区", "gbk")])
def test_a_meter_table_in_another_code_page(saved, zone, encoding):
    meters = saved(f"meter,from,to|m,,{zone}", "m.csv", encoding)
    flows = pd.DataFrame({"hour": range(72), "m": 5.0})
    for readings in (None, flows):
        assert "use --encoding" in balance(meters, readings).warnings[0]
        assert "--encoding" not in " ".join(balance(meters, readings, encoding=encoding).warnings)
    assert read_meters(meters, encoding)[0].end == zone


def test_ids_that_a_spreadsheet_gave_decimals(saved):
    hanoi = load_network("hanoi")
    sensors = read_sensors(saved("kind,id|pressure,11.0|flow,3.00", "s.csv"), hanoi)
    assert sensors == Sensors("11", "3")
    tied = tie_readings(read_series(saved("hour,11.0,flow:3.0|0,8,2000")), hanoi, sensors)
    assert tied.sensors == sensors
    with pytest.raises(InputError, match=r"no node '11\.5'"):
        read_sensors(saved("kind,id|pressure,11.5", "s.csv"), hanoi)
    meters = saved("meter,from,to|1,,10|2,10.0,20", "m.csv")
    assert read_meters(meters)[1].start == "10"
    assert balance(meters, pd.DataFrame({"hour": range(72), "1.0": 5.0, "2.0": 2.0})).days
