"""Inputs a little off the usual: other levels of demand, many leaks, and leaks at a logger."""

import re
from dataclasses import replace

import numpy as np
import pytest

from leaklocus import locate, simulate
from pipework import Junction, Network, Pipe, Reservoir, load_network

HANOI = load_network("hanoi")
SEVEN = "5,10,13,16,22,27,30"
GOOD_MODEL = {"demand_uncertainty": "1%", "roughness_uncertainty": "1%"}


def with_day(level=1.0):
    pattern = tuple(level * (0.7 + 0.3 * np.sin(np.arange(24) * np.pi / 12)))
    junctions = [replace(junction, pattern=pattern) for junction in HANOI.junctions]
    return replace(HANOI, nodes=[*junctions, *HANOI.sources])


def day(level=1.0, seed=2, **options):
    options |= {"duration": 23, "pressure_noise": 0.02, "seed": seed}
    return simulate(with_day(level), SEVEN, "1", **options).to_frame()


@pytest.fixture(scope="module")
def reference():
    return day(seed=1)


def best(found):
    return found.leaks[0].node, found.leaks[0].flow


def test_the_interval_method_trains_on_the_model_as_given(reference):
    quiet = locate(with_day(), day(), reference=reference, method="interval")
    assert not quiet.detected
    assert "too short" not in " ".join(quiet.summary().split())
    found = locate(with_day(), day(leaks={"24": 150}), reference=reference, method="interval")
    assert best(found) == ("24", pytest.approx(0.15, rel=0.005))


def test_the_interval_method_is_scheduled_by_a_demand_that_follows_the_meters(reference):
    found = locate(HANOI, day(leaks={"24": 150}), reference=reference, method="interval")
    assert (found.detected, found.faulty_sensor) == (True, None)
    assert best(found) == ("24", pytest.approx(0.15, rel=0.01))


@pytest.mark.parametrize("options", [{}, {"nominal_leak": 150}])
def test_correlation_takes_a_leak_out_of_a_demand_that_follows_the_meters(options):
    frame = day(0.7, leaks={"8": 150})[:8]
    found = locate(HANOI, frame, method="correlation", **options)
    assert best(found) == ("8", pytest.approx(0.15, rel=0.05))


def test_a_leak_on_a_much_quieter_day_has_its_size(reference):
    found = locate(with_day(), day(0.6, leaks={"24": 300}), reference=reference)
    assert found.detected
    assert best(found) == ("24", pytest.approx(0.3, rel=0.05))


def test_a_much_quieter_day_casts_no_doubt_on_the_reference(reference):
    found = locate(with_day(), day(0.6), reference=reference)
    assert (found.detected, found.model_fits) == (False, True)
    (warning,) = found.warnings
    assert "a leak shows only in how the flow is spread" in warning


def test_a_quieter_day_is_said_to_hide_leaks(reference):
    found = locate(with_day(), day(0.85), reference=reference, common_demand_uncertainty="2%")
    assert not found.detected
    assert "15% lower than in the reference" in found.warnings[-1]


@pytest.mark.parametrize(
    ("sensors", "nodes"), [("13,16,22,30", ["13", "22", "30"]), (SEVEN, ["13", "16", "22", "30"])]
)
def test_as_many_leaks_as_are_sought_are_not_blamed_on_the_model(sensors, nodes):
    frame = simulate(HANOI, sensors, leaks=dict.fromkeys(nodes, 100)).to_frame()
    found = locate(HANOI, frame, leaks=len(nodes), **GOOD_MODEL)
    assert (found.detected, found.model_fits) == (True, True)
    assert sorted(leak.node for leak in found.leaks) == nodes
    assert "--leaks" in locate(HANOI, frame, **GOOD_MODEL).warnings[-1]


def test_a_leak_that_looks_like_a_faulty_sensor_is_named():
    main = [Junction(f"J{place}", demand=1e-4) for place in range(600)]
    starts = ["R", *(junction.id for junction in main[:-1])]
    pipes = [
        Pipe(f"to-{end.id}", start, end.id, 5, 0.5, 120)
        for start, end in zip(starts, main, strict=True)
    ]
    spur = Pipe("spur", "J300", "END", 300, 0.05, 120)
    network = Network([Reservoir("R", 60), *main, Junction("END")], [*pipes, spur])
    frame = simulate(network, "J50,J599,END", leaks={"END": 0.5}, pressure_noise=0.02).to_frame()
    found = locate(network, frame)
    assert found.faulty_sensor == "pressure:END"
    assert found.region[0] == "END"
    assert len(found.region) < 5
    flow = re.match(r"A leak of (\S+) L/s at node END would give the same", found.warnings[0])[1]
    assert float(flow) == pytest.approx(0.5, rel=0.05)


@pytest.mark.parametrize(("method", "noise"), [("likelihood", 0), ("genetic", 0.02)])
def test_a_spare_leak_is_kept_out_of_the_title(method, noise):
    frame = simulate(HANOI, SEVEN, leaks={"17": 100}, pressure_noise=noise).to_frame()
    found = locate(HANOI, frame, leaks=2, method=method, **GOOD_MODEL)
    assert len(found.leaks) == 2
    assert re.fullmatch(r".*most likely [\d.]+ L/s at node 17", found._title())
    assert "no more than 1 leak" in found.warnings[-1]


def test_exact_readings_show_a_second_leak_that_the_assumed_errors_would_hide():
    frame = simulate(HANOI, SEVEN, leaks={"17": 100, "29": 2}).to_frame()
    found = locate(HANOI, frame, leaks=2, **GOOD_MODEL)
    assert found._title().endswith("at node 17; and 2 L/s at node 29")
    assert not found.warnings
