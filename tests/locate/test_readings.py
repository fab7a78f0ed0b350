"""From a table of readings to residuals."""

import random

import numpy as np
import pandas as pd
import pytest

from leaklocus import InputError, LeaklocusError, locate, simulate
from pipework import load_network
from pipework.records.readings import tie_readings
from pipework.tables.series import read_series
from tests.networks import TOWN, write
from tests.pipework.test_inp import mutated

KPA = 9.80195  # in a metre of water, by EPANET's constants


def hanoi(**options):
    return simulate("hanoi", "13,22,30", "20", duration=5, **options).to_frame()


def best(frame, network="hanoi", **options):
    found = locate(network, frame, **options).candidates[0]
    return found.node, round(found.flow * 1000, 1)


@pytest.mark.parametrize(
    ("old", "new", "change"),
    [
        ("pressure:13", " Pressure 13 ", lambda v: v),
        ("pressure:13", "13 [m]", lambda v: v),
        ("pressure:13", "head:13", lambda v: v + 30),
        ("pressure:13", "pressure:13 [kPa]", lambda v: v * KPA),
        ("pressure:13", "HEAD_13 (ft)", lambda v: (v + 30) / 0.3048),
        ("flow:20", "20 [m3/h]", lambda v: v * 3.6),
    ],
)
def test_headers_and_units(old, new, change):
    frame = hanoi(leaks={"24": 40})
    frame[old] = change(frame[old])
    assert best(frame.rename(columns={old: new})) == ("24", 40)


def test_missing_values_drop_out_sample_by_sample(tmp_path):
    # The leak also starts the pump a sample earlier than the model would.
    path = write(tmp_path)
    sensors = tmp_path / "s.csv"
    sensors.write_text(
        "kind,id\npressure,Main\npressure,Hill\npressure,Mühle\nlevel,Tower\n", "utf-8"
    )
    frame = simulate(path, sensors=sensors, leaks={"Mühle": 2}, duration=20).to_frame()
    frame.iloc[0:9, 1] = frame.iloc[9:15, 2] = frame.iloc[::2, 3] = np.nan
    frame.iloc[1, 3] = -9999
    assert best(frame, path) == ("Mühle", 2)
    assert any("-9999" in warning for warning in locate(path, frame).warnings)


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (
            lambda f: f.rename(columns={"pressure:13": "pressure:133"}),
            "'pressure:133'.*Did you mean .*13",
        ),
        (lambda f: f.rename(columns={"pressure:13": "13"}), "pressure:13 or flow:13"),
        (lambda f: f.rename(columns={"pressure:13": "level:13"}), "has no level"),
        (
            lambda f: f.rename(columns={"pressure:13": "pressure:13 [L/s]"}),
            "not a unit of pressure",
        ),
        (lambda f: f.assign(**{"head:13": 34.0}), "measure the same"),
        (lambda f: f.assign(**{"pressure:13": f["pressure:13"] + 30}), "look like heads"),
        (lambda f: f.assign(**{c: f[c] * KPA for c in f.columns[1:4]}), "look like kPa"),
        (
            lambda f: f.rename(columns=lambda c: c.replace("pressure", "head")),
            "look like pressures",
        ),
    ],
)
def test_a_mix_up_is_refused_with_its_cause(change, words):
    with pytest.raises(InputError, match=words):
        locate("hanoi", change(hanoi()))


def test_what_a_leak_could_also_explain_is_only_a_warning():
    frame = hanoi()
    assert (
        "m3/h" in locate("hanoi", frame.assign(**{"flow:20": frame["flow:20"] * 3.6})).warnings[0]
    )
    for node in ("12", "13", "22", "30"):
        for flow in (100, 200, 400):
            assert best(hanoi(leaks={node: flow})[:1]) == (node, flow)


def test_named_sensors_pick_the_columns_and_settle_bare_ids():
    frame = hanoi(leaks={"24": 40}).rename(columns={"pressure:13": "13"}).assign(rain=1.5)
    found = locate("hanoi", frame, pressure="13,22,30")
    assert found.to_dict()["sensors"] == ["pressure:13", "pressure:22", "pressure:30"]
    assert "flow:20 and rain" in found.warnings[0]


def dated(frame, start):
    stamps = pd.Timestamp(start) + pd.to_timedelta(frame["hour"], "h")
    return frame.drop(columns="hour").set_index(pd.Index(stamps, name="time"))


@pytest.mark.parametrize(
    ("record", "reference", "rule"),
    [
        (None, None, "elapsed time"),
        ("2026-03-10", "2026-03-03", "time of week"),
        ("2026-03-10", "2026-02-14", "time of day"),
        ("2026-03-10", None, "time of day"),
    ],
)
def test_a_reference_cancels_the_models_error(tmp_path, record, reference, rule):
    # A tank so wide that its level stands still, in a network whose model is wrong.
    model = TOWN.replace("0.5 5 9 0", "0.5 5 900 0")
    actual = write(tmp_path, model.replace("Hill 32 2", "Hill 32.5 2"), "actual.inp")
    frames = [
        simulate(actual, "Main,Mühle,Hill,Quay", leaks=x, duration=23).to_frame()
        for x in ({"Mühle": 2}, {})
    ]
    now, then = (
        dated(f, day) if day else f for f, day in zip(frames, (record, reference), strict=True)
    )
    found = locate(write(tmp_path, model), now, reference=then)
    assert (found.candidates[0].node, found.candidates[0].flow) == (
        "Mühle",
        pytest.approx(0.002, rel=0.01),
    )
    assert f"matched by {rule}" in " ".join(found.summary().split())


def test_a_reference_at_other_times_is_refused_unless_nothing_changes(tmp_path):
    early, late = (
        simulate(write(tmp_path), "Main,Hill", time=t, duration=2).to_frame() for t in (0, 9)
    )
    with pytest.raises(InputError, match="no sample at"):
        locate(write(tmp_path), early, reference=late)
    assert best(hanoi(leaks={"24": 40}), reference=hanoi(time=9)) == ("24", 40)


@pytest.mark.parametrize(
    ("edit", "start", "hours"),
    [
        (("", ""), None, 10),
        (("Duration", "Start ClockTime 6 am\nDuration"), None, 4),
        (("Duration", "Start ClockTime 6 pm\nDuration"), None, 16),
        (("Timestep 3:00", "Timestep 21:00"), None, 58),
        (("", ""), "2026-03-10 08:00", 26),
    ],
)
def test_timestamps_land_on_the_models_clock(tmp_path, edit, start, hours):
    network = load_network(write(tmp_path, TOWN.replace(*edit)))
    wednesday = read_series(pd.DataFrame({"time": ["2026-03-11 10:00"], "Hill": [25.0]}))
    tied = tie_readings(wednesday, network, model_start=start and pd.Timestamp(start))
    assert tied.times.tolist() == [hours * 3600]


@pytest.mark.parametrize("trials", [40, pytest.param(200, marks=pytest.mark.slow)])
def test_any_readings_give_an_answer_or_our_own_error(tmp_path, trials):
    network = load_network(write(tmp_path))
    rng = random.Random(0)
    outcomes = set()
    rows = "minute , Main , head:Hill [m] , p1 , Tower , demand:Quay\n"
    rows += "0 , 38.4 , 58.1 , 26 , 3 , 2\n30 , 38.9 , 58.6 , 26 , 3.5 , 2\n"
    for _ in range(trials):
        (tmp_path / "r.csv").write_bytes(mutated(rows, rng))
        try:
            method = rng.choice(["likelihood", "correlation", "decoupled", "interval"])
            outcomes.add(bool(locate(network, tmp_path / "r.csv", method=method).to_json()))
        except LeaklocusError:
            outcomes.add(False)
    assert outcomes == {True, False}


def test_unread_tanks_and_implausible_sources_are_named(tmp_path):
    path = write(tmp_path)
    frame = simulate(path, "Main,Hill", duration=3).to_frame()
    assert "no level for tank Tower" in locate(path, frame).warnings[0]
    for column, value, words in [
        ("head:River", 40, "reservoir River"),
        ("Tower", 58, "tank Tower"),
    ]:
        with pytest.raises(InputError, match=words):
            locate(path, frame.assign(**{column: value}))


def test_a_reference_may_be_older_than_the_models_start():
    now = dated(hanoi(leaks={"24": 40}), "2026-03-18")
    then = dated(hanoi(), "2026-03-11")
    assert best(now, reference=then, model_start="2026-03-18") == ("24", 40)
    with pytest.raises(InputError, match="before the model's start"):
        locate("hanoi", then, model_start="2026-03-18")
