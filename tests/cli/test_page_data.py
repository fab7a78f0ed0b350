"""What a page holds for its scripts. These need no browser."""

import json
import re

import numpy as np
import pytest

from leaklocus import locate, report, simulate
from leaklocus.render.colours import LIKELIHOOD_RAMP, colour_scale
from leaklocus.render.map_data import Layer

SENSORS = "13,16,22,30"


def page_data(result, folder):
    result.save(folder / "page.html")
    text = (folder / "page.html").read_text("utf-8")
    return json.loads(re.search(r'<script id="data"[^>]*>(.*?)</script>', text)[1])


def test_reasons_are_shown_on_a_click_and_not_in_the_table(tmp_path):
    result = report("hanoi", pressure="13,22")
    data = page_data(result, tmp_path)
    assert [*data["columns"], "reason"] == list(result.to_frame().columns)
    assert {len(row) for row in data["rows"]} == {len(data["columns"])}
    assert data["reasons"][data["reasonOf"][data["ids"].index("2")]] == result.reasons["2"]


def test_measured_and_expected_readings_are_the_simulators(tmp_path):
    leaking = simulate("hanoi", SENSORS, "1", leaks={"17": 300}).to_frame()
    leak_free = simulate("hanoi", SENSORS, "1").to_frame()
    data = page_data(locate("hanoi", leaking), tmp_path)
    sensors = data["comparison"]["sensors"]
    assert [sensors[0]["name"], sensors[-1]["name"]] == ["pressure:16", "flow:1"]
    for sensor in sensors:
        assert sensor["measured"] == pytest.approx(leaking[sensor["name"]][0])
        assert sensor["expected"] == pytest.approx(leak_free[sensor["name"]][0])
        assert sensor["withLeaks"] == pytest.approx(sensor["measured"], abs=0.01)
    assert data["layers"][0]["shares"][data["ids"].index("17")] == 1


def test_a_leak_below_the_alarm_lights_no_unlikely_junction(tmp_path):
    result = locate("hanoi", simulate("hanoi", "13,22,26,30", leaks={"17": 300}).to_frame())
    assert not result.detected
    [layer] = page_data(result, tmp_path)["layers"]
    values = np.array(layer["values"])
    is_unlikely = values < 1e-3 * values.max()
    assert is_unlikely.sum() > 21
    assert not np.array(layer["shares"])[is_unlikely].any()


def test_without_noise_rounding_error_is_not_drawn_as_a_signal():
    readings = simulate("hanoi", SENSORS).to_frame()
    [*_, panel] = locate("hanoi", readings, pressure_noise=0).plot().subfigs
    assert np.ptp(panel.axes[0].get_ylim()) > 1e-3


def test_a_faulty_sensor_shows_its_offset_and_no_place_to_search(tmp_path):
    readings = simulate("town", sensors="example:town_sensors.csv").to_frame()
    readings["pressure:J6"] += 2
    result = locate("town", readings)
    assert (result.detected, result.faulty_sensor) == (False, "pressure:J6")
    data = page_data(result, tmp_path)
    first = data["comparison"]["sensors"][0]
    assert first["measured"] - first["expected"] == pytest.approx(2)
    assert first["withLeaks"] is None
    assert (data["focus"], data["stars"]["nodes"], data["ringed"]["nodes"]) == (None, [], [])


def test_a_few_extremes_do_not_flatten_the_colours():
    values = np.concatenate([np.linspace(600, 1100, 97), [3e3, 3e4, 3e5, np.nan]])
    scale = colour_scale(Layer("radius", values, "quantile"))
    counts, _ = np.histogram(scale.shares[:-1], bins=4, range=(0, 1))
    assert counts.tolist() == [25, 25, 25, 25]
    assert np.isnan(scale.shares[-1])
    assert scale.labels[-1].startswith("≥")


@pytest.mark.parametrize("scale", ["linear", "log", "quantile"])
@pytest.mark.parametrize("values", [[0.0, 0.0], [2.0, 2.0 + 1e-12], [5.0]])
def test_values_that_differ_by_rounding_get_one_colour(scale, values):
    found = colour_scale(Layer("radius", np.array(values), scale))
    assert len(set(found.shares)) == len(found.labels) == 1


def test_likelier_is_brighter():
    channels = np.array([list(bytes.fromhex(colour[1:])) for colour in LIKELIHOOD_RAMP])
    assert (np.diff(channels @ [0.2126, 0.7152, 0.0722]) > 0).all()
