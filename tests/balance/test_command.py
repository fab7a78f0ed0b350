import csv

import numpy as np
import pandas as pd
import pytest

from leaklocus.api.balance import balance
from numeric.balance import fewest, steps
from numeric.balance.synthetic import FOUR_ZONE_EVENTS, Event, household_demands, meter_readings
from pipework.errors import InputError
from pipework.model.units import DAY
from pipework.records.meters import Meter
from structural.meter_graph import FOUR_ZONE, Fault, MeterGraph

NONE = {"leaks": {}, "meter_faults": {}}
# Two inlets, a loop through A, B and C, and an export.
LOOPED = [
    Meter(f"{start or 'in'}-{end or 'out'}", start, end)
    for start, end in [(None, "A"), ("A", "B"), ("A", "C"), ("B", "C"), (None, "D"), ("D", "C")]
] + [Meter("B-out", "B", None), Meter("C-E", "C", "E")]


def readings(*events, meters=FOUR_ZONE, days=35, seed=1):
    """Hourly flows from Monday 1 January 2024. Events are (fault, first day, stop, size)."""
    graph, seconds = MeterGraph(meters), np.arange(0.0, days * DAY, 3600)
    use = np.full(len(graph.zones), 6.0)
    demands = household_demands(seconds, use, np.random.default_rng(seed))
    events = [Event(*graph.parse(name), *rest) for name, *rest in events]
    stamps = pd.date_range("2024-01-01", periods=len(seconds), freq="h", name="time")
    flows = meter_readings(graph, seconds, demands, events)
    return pd.DataFrame(flows, stamps, [meter.id for meter in meters])


def last_day(frame, meters=FOUR_ZONE, **options):
    return balance(meters, frame, **options).to_dict()["days"][-1]


def near(leaks=(), meter_faults=()):
    sizes = {"leaks": dict(leaks), "meter_faults": dict(meter_faults)}
    return {key: pytest.approx(value, abs=0.5) for key, value in sizes.items()}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "m.csv").write_text("meter,from,to\n1,,1\n2,1,2\n3,2,3\n4,1,4\n")
    readings(("leak:3", 30, 35, 2)).to_csv("r.csv", sep=";", decimal=",")
    readings(days=21, seed=2).to_csv("reference.csv")
    return tmp_path


def test_the_example_finds_what_was_put_into_it(run):
    days = run("balance", "four-zone", "--json").json["days"]
    for fault, first, stop, size in FOUR_ZONE_EVENTS[:4]:
        key = "leaks" if fault.kind == "leak" else "meter_faults"
        for day in days[first:stop]:
            best = day["explanations"][0][key]
            assert best["1+2" if day["meters_down"] else fault.id] == pytest.approx(size, abs=0.5)
    assert all(day["explanations"] == [NONE] for day in days[:32])
    summary = run("balance", "four-zone").out
    assert "A leak in zone 1 and a fault of meter 1 look alike" in summary
    assert "zones 1 and 2 merged" in summary


def test_assumed_faults_need_no_readings(run, files):
    answer = run("balance", "m.csv", "--assume", "leak:3,meter:3", "--json").json
    assert (answer["identifiable"], answer["cycle"], answer["structures"]) == (True, [], 31)
    assert "leak:2" not in answer["bearable"] and "days" not in answer
    answer = run("balance", "four-zone", "--assume", "leak:3,meter:3,leak:2", "--json").json
    assert not answer["identifiable"] and sorted(answer["cycle"]) == ["leak:2", "leak:3", "meter:3"]


@pytest.mark.parametrize(
    "flags",
    [
        [],
        ["--reference", "reference.csv"],
        ["--leak-free", "2024-01-08..2024-01-28"],
        ["--model", "night"],
        ["--choose", "yesterday"],
        ["--choose", "l1"],
        ["--tolerance", "1"],
        ["--drift", "14"],
        ["--fixed-reference"],
    ],
)
def test_a_leak_is_found_from_files(run, files, flags):
    answer = run("balance", "m.csv", "r.csv", *flags, "--json").json
    assert answer["days"][29]["explanations"] == [NONE]
    assert answer["days"][30]["date"] == "2024-01-31"
    assert answer["days"][-1]["explanations"] == [near({"3": 2})]
    assert bool(answer["warnings"]) != bool({"--reference", "--leak-free"} & {*flags})


def test_night_flow_is_blind_to_the_day():
    frame = readings()
    frame.loc["2024-02-04 08:00":"2024-02-04 19:00", ["1", "4"]] += 4
    assert last_day(frame)["explanations"] == [near({"4": 2})]
    assert last_day(frame, model="night")["explanations"] == [NONE]


def test_drift_is_followed_and_a_burst_still_shows():
    frame = readings(("leak:4", 97, 100, 3), days=100)
    frame[["1", "2"]] += np.linspace(0, 1.5, len(frame))[:, None]
    assert last_day(frame, fixed_reference=True)["explanations"][0]["leaks"].keys() == {"2", "4"}
    assert last_day(frame)["explanations"] == [near({"4": 3})]
    assert last_day(frame, drift=14)["explanations"] == [near({"4": 3})]


def test_loops_inlets_and_several_faults():
    events = [("meter:A-B", 30, 35, -3), ("leak:E", 30, 35, 2), ("leak:D", 30, 35, 5)]
    frame = readings(*events, meters=LOOPED)
    # Water that merely goes round the loop is no fault.
    frame.loc["2024-01-25":, ["A-B", "B-C", "A-C"]] += [7, 7, -7]
    day = last_day(frame, LOOPED)
    assert day["explanations"] == [
        near({"E": 2, "D": 5}, {"A-B": -3}),
        near({"E": 2}, {"A-B": -3, "in-D": 5}),
    ]
    assert day["ranges"]["leaks"]["D"] == pytest.approx([0, 5], abs=0.5)
    capped = last_day(frame, LOOPED, max_ties=1)
    assert (len(capped["explanations"]), capped["ties"], capped["ranges"]) == (1, 2, day["ranges"])


def test_known_faults_settle_a_tie_and_follow_a_merger():
    frame = readings(("leak:3", 30, 35, 4), ("meter:3", 30, 35, -1.5))
    assert last_day(frame)["ties"] == 3
    known = {"assume": "leak:3,meter:3"}
    assert last_day(frame, **known)["explanations"] == [near({"3": 4}, {"3": -1.5})]
    frame.loc["2024-02-04", "3"] = np.nan
    assert last_day(frame, **known)["explanations"] == [near({"2+3": 4})]
    assert "not imposed: meter:1" in balance(FOUR_ZONE, frame, assume="leak:1,meter:1").warnings[1]


@pytest.mark.parametrize("mark", [np.nan, -1, 0])
def test_zones_merge_while_a_meter_is_down(mark):
    frame = readings(("leak:3", 30, 35, 2))
    frame.loc["2024-02-03 20:00":, "3"] = mark
    before, day = balance(FOUR_ZONE, frame).to_dict()["days"][-2:]
    assert before["explanations"] == [near({"3": 2})] and not before["meters_down"]
    assert day["explanations"] == [near({"2+3": 2})]
    assert (day["meters_down"], day["merged_zones"]) == (["3"], {"2+3": ["2", "3"]})


@pytest.mark.parametrize("mark", [-1, -99, -999, -999.9, -999.99, -9999, -99999, -32768, 99999])
def test_a_loggers_mark_is_read_as_a_blank(mark):
    def days_with(value):
        frame = readings(("leak:3", 30, 35, 2)).rename(columns={"1": "1 [L/s]", "3": "3 [m3/h]"})
        frame["3 [m3/h]"] *= 3.6
        frame.loc["2024-01-22 10:00", "2"] = value
        frame.loc["2024-02-04", "3 [m3/h]"] = value
        return balance(FOUR_ZONE, frame).to_dict()["days"]

    days = days_with(mark)
    assert days[21]["explanations"] == [NONE]
    assert days[-1]["meters_down"] == ["3"]
    assert days == days_with(np.nan)


def test_a_dead_inlet_leaves_its_zone_unobserved_and_a_dead_site_says_nothing():
    frame = readings(("leak:4", 30, 35, 2))
    frame["1"] = np.nan
    frame.loc["2024-01-20"] = np.nan
    days = balance(FOUR_ZONE, frame).to_dict()["days"]
    assert days[-1]["unobserved_zones"] == ["1"] and days[19]["explanations"] == []
    assert days[-1]["explanations"] == [near({"4": 2}), near({}, {"4": 2})]


def test_a_meter_missing_from_the_reference_stays_down():
    leak_free = readings(seed=2).assign(**{"3": np.nan})
    day = last_day(readings(("leak:3", 30, 35, 2), seed=3), reference=leak_free)
    assert day["explanations"] == [near({"2+3": 2})]


def test_units_names_and_elapsed_time():
    frame = readings(("leak:3", 30, 35, 2))
    frame["3"] *= 3.6
    frame.columns = ["flow:1 [L/s]", "2 [L/s]", "3 (m3/h)", "Flow: 4 [L/s]"]
    frame.index = pd.Index(np.arange(len(frame)), name="hour")
    answer = balance(FOUR_ZONE, frame, leak_free="1..28", tolerance="3.6 m3/h").to_dict()
    assert answer["unit"] == "L/s" and answer["tolerances"]["1"] == pytest.approx(1)
    assert answer["days"][-1]["date"] == "day 35"
    assert answer["days"][-1]["explanations"] == [near({"3": 2})]


def test_daily_noiseless_and_short_records():
    frame = readings(("leak:3", 30, 35, 2))
    assert last_day(frame.resample("D").mean())["explanations"] == [near({"3": 2})]
    assert last_day(frame[-48:-24], reference=frame[120:144])["explanations"] == [near({"3": 2})]
    flat = pd.DataFrame({"hour": range(96), "1": 10.0, "2": 5.0, "3": 2.0, "4": 1.0})
    flat.loc[72:, "4"] += 0.25
    exact = {"leaks": {}, "meter_faults": {"4": pytest.approx(0.25)}}
    assert last_day(flat)["explanations"] == [exact]


@pytest.mark.slow
def test_false_alarms_come_at_the_stated_rate():
    days = balance(FOUR_ZONE, readings(days=1400), false_alarms="10%").days[350:]
    # Three standard errors, of which the tolerance's own makes up half the variance.
    assert np.mean([bool(day.ties.ranges) for day in days]) == pytest.approx(0.1, abs=0.04)


def test_files_keep_users_text_as_text(tmp_path):
    meters = [Meter("=1+1", None, "$x^$"), Meter("b", "$x^$", "<i>")]
    result = balance(meters, readings(("leak:$x^$", 30, 35, 2), meters=meters))
    for name in ("a.csv", "a.md", "a.svg"):
        result.save(tmp_path / name)
    rows = list(csv.DictReader((tmp_path / "a.csv").read_text().splitlines()))
    assert [(row["kind"], row["id"], row["certain"]) for row in rows[-2:]] == [
        ("leak", "$x^$", "False"),
        ("meter", "'=1+1", "False"),
    ]
    assert "<i>" not in (tmp_path / "a.md").read_text()
    labels = [axes.get_ylabel() for axes in result.plot().axes]
    assert labels == [r"leak in zone \$x^\$", "error of meter =1+1"]
    assert result.episodes[-1].rivals == (Fault("meter", "=1+1"),)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("--assume leak:9", "there is no zone 9"),
        ("--assume pipe:1", "Write leak:ZONE or meter:METER"),
        ("--reference reference.csv", "Without readings there is no use for --reference"),
        ("-o a.png", "must end in"),
        ("r.csv --choose best", "fewest, yesterday or l1"),
        ("r.csv --tolerance 0", "above zero"),
        ("r.csv --tolerance 1L/s", "the readings name none"),
        ("r.csv --tolerance 1 --false-alarms 1%", "not both"),
        ("r.csv --drift 30 --fixed-reference", "not both"),
        ("--fixed-reference", "Without readings there is no use for --fixed-reference"),
        ("r.csv --false-alarms 5", "no share of days"),
        ("r.csv --max-ties 0", "at least 1"),
        ("r.csv --leak-free January", "Write 2024-01-01..2024-02-29"),
        ("r.csv --leak-free 2020-01-01..2020-02-01", "It runs from 2024-01-01 to 2024-02-04"),
    ],
)
def test_bad_options_are_named(run, files, arguments, message):
    outcome = run("balance", "m.csv", *arguments.split())
    assert outcome.code == 2 and message in outcome.err


def test_a_search_that_is_too_large_names_the_flag_that_helps(run, files, monkeypatch):
    monkeypatch.setattr(steps, "_MOST_STEPS", 1)
    outcome = run("balance", "m.csv", "r.csv")
    assert outcome.code == 2
    assert "too fine for so many faults at once. Raise --tolerance." in outcome.err


def test_a_search_that_gives_up_is_counted_in_a_warning(monkeypatch):
    monkeypatch.setattr(fewest, "MOST_BRANCHES", 1)
    frame = readings(("meter:A-B", 33, 35, -3), ("meter:B-C", 33, 35, 5), meters=LOOPED)
    result = balance(LOOPED, frame, leak_free="2024-01-01..2024-01-28", tolerance=1)
    (warning,) = result.warnings
    assert warning.startswith("On 2 days")
    assert [day["complete"] for day in result.to_dict()["days"][-3:]] == [True, False, False]


def test_doubts_about_the_files_are_worded():
    frame = readings().rename(columns={"2": "2 [L/s]"}).assign(spare=1.0)
    reference = readings(days=2).assign(**{"3": np.nan})
    found = balance(FOUR_ZONE, frame, reference=reference)
    unused, unit, references_unit, scatter, merged = found.warnings
    assert references_unit == "DataFrame: no unit for 1, 2, 3 and 4, so L/s was assumed."
    assert unused == "DataFrame: not in the meter table, so left out: spare."
    assert unit == "DataFrame: no unit for 1, 3 and 4, so L/s was assumed."
    assert scatter.startswith("A reference of 2 days shows no scatter from day to day, so 2% of")
    assert "too few readings at zone 2 and 3" in merged


def test_unusable_readings_are_named():
    frame = readings()
    for given, options, message in [
        (frame.rename(columns={"3": "33"}), {}, "meter 3 has no column. Did you mean 33"),
        (frame.rename(columns={"3": "3 [kPa]"}), {}, "not a unit of flow"),
        (frame[:24], {}, "one day cannot be compared with itself"),
        (frame * 0, {}, "every reading is blank"),
        (frame[::24], {"model": "night"}, "a reading every three hours"),
    ]:
        with pytest.raises(InputError, match=message):
            balance(FOUR_ZONE, given, **options)
    assert "running totals" in balance(FOUR_ZONE, frame.cumsum()).warnings[0]
    swapped = frame.rename(columns={"2": "3", "3": "2"})
    assert "more water leaves zone 2" in balance(FOUR_ZONE, swapped).warnings[1]


def test_daily_means_beside_hourly_readings_warn():
    hourly = readings(days=12)
    daily = hourly.resample("D").mean()
    [warning] = balance(FOUR_ZONE, daily[7:], reference=hourly[:168]).warnings
    assert "cover 1 of a day's hours, and the reference 24" in warning
    both = pd.concat([hourly[:168], daily[7:]])
    [warning] = balance(FOUR_ZONE, both, leak_free="2024-01-01..2024-01-07").warnings
    assert "2024-01-08 to 2024-01-12 has under half" in warning


def test_a_unit_taken_from_the_other_file_is_named():
    bare = readings(days=4)
    with_unit = bare.add_suffix(" [m3/h]")
    for record, reference in [(bare, with_unit), (with_unit, bare)]:
        [warning] = balance(FOUR_ZONE, record, reference=reference).warnings
        assert "so m3/h was assumed" in warning
