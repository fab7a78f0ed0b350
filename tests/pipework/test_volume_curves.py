"""Tanks' volume curves, in a file and in Python."""

import math
from dataclasses import replace

import numpy as np
import pytest

from pipework import (
    InputError,
    Junction,
    Network,
    Pipe,
    Tank,
    operating_points,
    read_inp,
    write_inp,
)
from tests.pipework.samples import line_file, read_line


def tank_lines(*points, tank="T 50 3 1 6 12 0 c"):
    return "\n".join(["[TANKS]", tank, "[CURVES]", *(f"c {x} {y}" for x, y in points)])


def test_the_curve_gives_the_lowest_volume_and_the_diameter(tmp_path):
    network = read_line(tmp_path, nodes=tank_lines((0, 0), (2, 20), (8, 8 * math.pi)))
    tank = network.sources[1]
    assert (tank.min_volume, tank.diameter) == pytest.approx((10, 2))
    assert network.warnings == ()


def test_a_falling_curve_is_blamed_and_not_the_diameter(tmp_path, run):
    outcome = run("simulate", line_file(tmp_path, nodes=tank_lines((0, 300), (7, 80))))
    message = " ".join(outcome.err.split())
    assert outcome.code == 2
    assert "line 7" in message
    assert "volume curve falls" in message
    assert "diameter" not in message


def test_a_short_curve_is_kept_and_written_with_its_ends_continued(tmp_path):
    points = ((2, 20), (3, 30), (4, 50))
    network = read_line(tmp_path, nodes=tank_lines(*points))
    assert network.sources[1].volume_curve == points
    assert "volume curve of tank T does not span" in network.warnings[0]
    write_inp(network, tmp_path / "copy.inp")
    copy = read_inp(tmp_path / "copy.inp")
    assert copy.sources[1].volume_curve == ((1, 10), *points, (6, 90))
    assert copy.warnings == ()


@pytest.mark.parametrize("form", [tuple, np.array])
@pytest.mark.parametrize(("demand", "level"), [(0.005, 1.2), (-0.02, 7.1)])
def test_a_level_follows_a_short_curve_built_in_python_beyond_its_ends(form, demand, level):
    tank = Tank("T", 50, 3, volume_curve=form([(2, 20), (4, 40), (5, 60)]))
    network = Network([Junction("A", demand=demand), tank], [Pipe("1", "T", "A")])
    (point,) = operating_points(network, [3600])
    assert point.source_heads[0] == pytest.approx(50 + level)
    (warning,) = replace(network, name="copy").warnings
    assert "tank T does not span" in warning


@pytest.mark.parametrize(("flat_up_to", "warnings"), [(1, 0), (2, 1)])
def test_a_flat_stretch_is_a_warning_only_where_the_level_can_meet_it(
    tmp_path, flat_up_to, warnings
):
    network = read_line(tmp_path, nodes=tank_lines((0, 0), (flat_up_to, 0), (6, 90), (7, 90)))
    assert ["level jumps" in warning for warning in network.warnings] == [True] * warnings


FAULTY = [
    ([(0, 50), (6, 10)], "falls at point 2"),
    ([(0, 0), (6, 50), (7, 49)], "falls at point 3"),
    ([(0, 0), (6, 50), (6, 60)], "rising order"),
    ([(3, 50)], "two or more points"),
    ([(0, 50), (6, 50)], "is flat"),
    ([(0, 0), (1, 50), (6, 50)], "holds no water"),
]


@pytest.mark.parametrize(("points", "words"), FAULTY)
def test_a_curve_from_which_no_level_follows_is_refused_with_its_line(tmp_path, points, words):
    with pytest.raises(InputError, match=f"line 7: .*volume curve .*{words}"):
        read_line(tmp_path, nodes=tank_lines(*points))


@pytest.mark.parametrize(
    ("points", "words"),
    [
        *FAULTY,
        ([(0, 0), (6, math.nan)], "finite"),
        ([0, 6], "pairs"),
    ],
)
def test_a_network_built_in_python_refuses_it_too(points, words):
    tank = Tank("T", 50, 3, 1, 6, volume_curve=tuple(points))
    with pytest.raises(InputError, match=f"Tank T: its volume curve .*{words}"):
        Network([Junction("A"), tank], [Pipe("1", "T", "A")])
