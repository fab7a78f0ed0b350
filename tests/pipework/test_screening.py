"""No glitch may invent or hide a leak, and no real event may be taken for a glitch."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from leaklocus import InputError, balance, simulate
from pipework import load_network, read_sensors, write_inp
from pipework.records.meter_flows import match_meters
from pipework.records.meters import Meter
from pipework.records.readings import tie_readings
from pipework.screening import Channel, Kind, LeftOut, Screen, screened
from pipework.tables.series import Column, Series, read_series
from tests.networks import write
from tests.pipework.logs import COLUMNS, PRESSURES, VILLAGE, answer, day, warnings_of

SCREENS = [Screen.WHOLE_RECORD, Screen.DAY_BY_DAY]


def left_out(frame, network=VILLAGE, **options):
    """The fault, header, first and last row (from 0) of each stretch."""
    warnings = tie_readings(read_series(frame), network, **options).warnings
    return [
        (notice.fault.name, stretch.header, stretch.first_line - 1, stretch.last_line - 1)
        for notice in warnings
        if isinstance(notice, LeftOut)
        for stretch in notice.stretches
    ]


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (0, "a dropout to zero: line 7 of 'pressure:B' (0)"),
        (9999, "a full-scale value: line 7 of 'pressure:B' (9999)"),
        (-32768, "mark for no reading: line 7 of 'pressure:B' (-32768)"),
        (25, "a spike that no other sensor shows: line 7 of 'pressure:B' (25)"),
    ],
)
def test_one_bad_sample_is_no_leak_and_is_named(tmp_path, value, words):
    frame = day()
    frame.loc[5, "pressure:B"] = value
    frame.to_csv(tmp_path / "r.csv", index=False)
    assert answer(tmp_path / "r.csv") is None
    assert words in warnings_of(tmp_path / "r.csv")


def test_the_screen_can_be_switched_off(tmp_path, run):
    frame = day()
    frame.loc[5, "pressure:H"] = 0
    frame.to_csv(tmp_path / "r.csv", index=False)
    write_inp(VILLAGE, tmp_path / "v.inp")
    command = ["locate", tmp_path / "v.inp", tmp_path / "r.csv", "--json"]
    assert run(*command).json["sensor_fault"] is None
    assert run(*command, "--no-screen").json["sensor_fault"]["sensor"] == "pressure:H"


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize(
    ("column", "first", "last", "value", "fault"),
    [
        ("pressure:S", 0, 0, 0, "DROPOUT"),
        ("pressure:S", 23, 23, 0, "DROPOUT"),
        ("pressure:S", 4, 19, 0, "DROPOUT"),
        ("pressure:S", 0, 23, 0, "DROPOUT"),
        ("flow:in", 9, 15, 0, "DROPOUT"),
        ("flow:in", 3, 20, 6553.5, "FULL_SCALE"),
        ("flow:in", 3, 3, 4000, "FULL_SCALE"),
        ("pressure:H", 8, 8, 3.4e38, "FULL_SCALE"),
        ("pressure:H", 8, 11, [160, 250, 170, 900], "FULL_SCALE"),
        ("pressure:H", 8, 9, 70, "SPIKE"),
        ("pressure:H", 8, 11, 70, "FROZEN"),
        ("pressure:H", 8, 11, -25, "FROZEN"),
        ("pressure:H", 0, 23, 44.4, "FROZEN"),
    ],
)
def test_each_fault_is_found_and_nothing_else(screen, column, first, last, value, fault):
    frame = day(noise_seed=1)
    frame.loc[first:last, column] = value
    assert left_out(frame, screen=screen) == [(fault, column, first, last)]


def test_a_spike_smaller_than_the_days_swing_is_told_by_the_other_sensors():
    frame = day(noise_seed=2)
    frame.loc[9, "pressure:B"] -= 2
    assert left_out(frame) == [("SPIKE", "pressure:B", 9, 9)]


@pytest.mark.parametrize("columns", [["pressure:B"], ["flow:in"], COLUMNS])
def test_a_frozen_logger_keeps_its_last_true_sample(columns):
    frame = day(noise_seed=3)
    frame.loc[4:12, columns] = frame.loc[3, columns].to_numpy()
    assert left_out(frame) == [("FROZEN", column, 4, 12) for column in columns]
    assert answer(frame) is None


def test_a_row_of_zeros_is_a_dropout_and_a_file_of_them_is_refused():
    frame = day("H")
    frame.loc[10, COLUMNS] = 0
    assert answer(frame) == ("H", 4)
    with pytest.raises(InputError, match="but for zeros"):
        answer(frame[["hour", "pressure:B"]].assign(**{"pressure:B": 0}))


glitches = st.tuples(
    st.integers(0, 23),
    st.sampled_from(COLUMNS),
    st.sampled_from([0, 9999, 65535, 327.67, -32768, np.nan])
    | st.floats(2, 5)
    | st.floats(0.1, 0.4),
)


@settings(max_examples=15, deadline=None)
@given(st.sampled_from([None, "A", "B", "S", "H"]), st.lists(glitches, min_size=1, max_size=3))
def test_a_few_glitches_change_neither_the_alarm_nor_the_place(leak_at, glitches):
    frame = day(leak_at, noise_seed=0)
    clean = frame.copy()
    # In the last row a spike may as well be a leak's start.
    spiked_rows = {23}
    for row, column, value in glitches:
        is_factor = 0 < value <= 5
        # Sensors that spike together bear each other out, as in a real event.
        if not (is_factor and row in spiked_rows):
            frame.loc[row, column] = clean.loc[row, column] * value if is_factor else value
        if is_factor:
            spiked_rows.add(row)
    found = answer(frame)
    assert (found and found[0]) == leak_at


@pytest.mark.parametrize("screen", SCREENS)
@pytest.mark.parametrize("columns", [COLUMNS, PRESSURES, ["pressure:H", "flow:in"]])
def test_a_burst_survives(screen, columns):
    spans = [(10, 23), (10, 12), (22, 23), (23, 23), (0, 5)]
    cases = [(size, *span) for size in (2, 10, 30) for span in spans] + [(30, 10, 10), (30, 10, 11)]
    for size, first, last in cases:
        frame = day(noise_seed=4)
        frame.loc[first:last] = day("H", size, noise_seed=4).loc[first:last]
        assert left_out(frame[["hour", *columns]], screen=screen) == [], (size, first, last)


def test_a_burst_survives_at_a_lone_sensor_and_down_to_zero():
    frame = day(noise_seed=5)
    frame.loc[23, "pressure:H"] -= 25
    assert left_out(frame[["hour", "pressure:H"]]) == []
    frame.loc[15:, PRESSURES] *= [0.6, 0.7, 0]
    assert left_out(frame) == []


@pytest.mark.parametrize("screen", SCREENS)
def test_a_pump_its_pipes_a_valve_and_a_tank_survive(tmp_path, screen):
    network = load_network(write(tmp_path))
    (tmp_path / "s.csv").write_text("kind,id\nlevel,Tower\ndemand,Quay")
    options = {"sensors": tmp_path / "s.csv", "duration": 72}
    for step in ("0:15", 1, 3):
        frame = simulate(
            network, "Works,Main,Hill,Low", "Lift,p1,p5", step=step, **options
        ).to_frame()
        assert (frame["flow:Lift"] == 0).any()
        assert left_out(frame, network, screen=screen) == []
    for running in (np.arange(len(frame)) == 7, np.arange(len(frame)) != 7):
        flows = {name: np.where(running, 25.0, 0.02) for name in ("flow:Lift", "flow:p1")}
        for name, flow in flows.items():
            assert left_out(frame[["hour"]].assign(**{name: flow}), network, screen=screen) == []


def test_a_glitch_at_the_inlet_is_bridged_and_not_replaced_by_the_model():
    frame = day().assign(**{"head:R": 60.0})
    frame[PRESSURES] -= 2
    frame.loc[[6, 14], "head:R"] = [0, 9999]
    for screen in SCREENS:
        heads = tie_readings(read_series(frame), VILLAGE, screen=screen).source_heads
        assert heads[4].tolist() == [60] * 24
    assert answer(frame) is None


def glitchy_days(rng, step):
    """Six days of four sensors, with every kind of fault at random places."""
    seconds = np.arange(5 * 3600, 6 * 86400, step, dtype=float)
    use = 1 + 0.5 * np.sin(seconds * 2 * np.pi / 86400)
    values = np.column_stack([50 - 3 * use**2, 45 - 4 * use**2, 20 * use, 3 - use])
    values = np.round(values + 0.03 * rng.standard_normal(values.shape), 2)
    for _ in range(25):
        column = rng.integers(4)
        day_end = np.searchsorted(seconds, 86400 * rng.integers(6))
        row = rng.choice([max(day_end - rng.integers(4), 0), rng.integers(len(seconds))])
        length = rng.choice([1, 1, 2, 5, len(seconds) // 12, len(seconds) // 3])
        value = values[row, column]
        values[row : row + length, column] = rng.choice(
            [0, 999, 9999, np.nan, value, value * 0.6, 90]
        )
    return seconds, values


@pytest.mark.parametrize("seed", range(8))
def test_day_by_day_a_longer_record_changes_no_verdict(seed):
    seconds, values = glitchy_days(np.random.default_rng(seed), step=[3600, 600][seed % 2])
    kinds = [Kind.PRESSURE, Kind.PRESSURE, Kind.FLOW, Kind.LEVEL]
    channels = [Channel(column=place, kind=kind) for place, kind in enumerate(kinds)]
    columns = tuple(Column(name, name, None) for name in "abcd")

    def kept(rows):
        series = Series("r", columns, values[:rows], seconds[:rows], None, ())
        return screened(series, channels, Screen.DAY_BY_DAY).values

    whole = kept(len(seconds))
    assert np.isnan(whole).sum() > np.isnan(values).sum()
    for rows in np.searchsorted(seconds, 86400 * np.arange(1, 6)):
        np.testing.assert_array_equal(kept(rows), whole[:rows])


def zone_flows():
    hours = np.arange(24 * 28)
    noise = np.random.default_rng(0).standard_normal((2, len(hours)))
    use = (1 + 0.4 * np.sin(hours * np.pi / 12)) * (1 + 0.02 * noise) * [[12], [6]]
    return pd.DataFrame({"hour": hours, "Works": use.sum(axis=0), "Hill": use[1]})


METERS = [Meter("Works", None, "Town"), Meter("Hill", "Town", "Hill")]


@pytest.mark.parametrize("value", [-32768, 9999, 65535, 250, -400])
def test_one_bad_sample_is_no_fault_in_a_balance(value):
    flows = zone_flows()
    flows.loc[500, "Hill"] = value
    result = balance(METERS, flows, false_alarms=1e-6)
    assert not result.episodes
    assert f"row 501 of 'Hill' ({value})" in " ".join(result.warnings)


def test_water_that_passes_two_meters_or_a_pump_every_day_is_real():
    flows = zone_flows()
    flows.loc[500, ["Works", "Hill"]] += 60
    assert match_meters(read_series(flows), METERS).warnings == ()
    flows = zone_flows()
    # Day by day, a pump that does not rest at zero takes two days to show its habit.
    for resting, first_kept in [(0, 0), (0.05, 48)]:
        flows["Hill"] = np.where(flows["hour"] % 24 == 2, 40.0, resting)
        assert not np.isnan(match_meters(read_series(flows), METERS).values[first_kept:]).any()


def test_the_published_days_lose_no_sample(shared):
    network = load_network(shared / "networks" / "L-TOWN.inp")
    sensors = read_sensors(shared / "ltown" / "sensors.csv")
    for names in (["p461_leak.csv"], ["flows_2019_two_weeks.csv", "levels_2019_two_weeks.csv"]):
        series = read_series([shared / "ltown" / name for name in names])
        assert not np.isnan(tie_readings(series, network, sensors).values).any()
