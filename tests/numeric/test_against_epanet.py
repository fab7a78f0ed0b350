"""Each link type, formula, unit system and kind of leak, against EPANET on the same file."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.referee import epanet_states
from numeric import Leak, PipeLeak, Simulator, simulate_period
from pipework import LinkState, Units, load_network, operating_points, read_inp, write_inp
from pipework.model.units import FLOW_UNITS
from tests.networks import TOWN, assert_matches_epanet, with_lines, write

CLOSED, OPEN, ACTIVE = LinkState

# The link X from A to B is added by each case. C is also fed by a lower reservoir.
FRAME = """[JUNCTIONS]
A 10 5
B 8 4
C 5 12
[RESERVOIRS]
High 70
Low 45
[PIPES]
a High A 600 200 {r} 1.5
b B C 400 150 {r}
c Low C 900 150 {r}
[CURVES]
one 20 15
three 0 30
three 20 24
three 40 10
many 0 30
many 15 27
many 30 20
many 60 2
loss 0 0
loss 10 3
loss 40 30
opening 25 10
opening 50 30
opening 100 100
[OPTIONS]
Units LPS
Headloss {formula}
{extra}
"""
ROUGHNESS = {"H-W": 110, "D-W": 0.3, "C-M": 0.012}


def framed(folder, extra, formula="H-W"):
    return write(folder, FRAME.format(r=ROUGHNESS[formula], formula=formula, extra=extra))


@pytest.mark.parametrize(
    ("link", "state"),
    [
        ("[PIPES]\nX A B 300 150 110 0 CV", OPEN),
        ("[PIPES]\nX B A 300 150 110 0 CV", CLOSED),
        ("[PIPES]\nX A B 300 150 110 0 Closed", CLOSED),
        ("[PUMPS]\nX A B HEAD one", OPEN),
        ("[PUMPS]\nX A B HEAD three SPEED 0.8", OPEN),
        ("[PUMPS]\nX A B HEAD many SPEED 1.1", OPEN),
        ("[PUMPS]\nX B A HEAD one", CLOSED),
        ("[PUMPS]\nX B A HEAD many SPEED 0.5", CLOSED),
        ("[PUMPS]\nX A B HEAD one PATTERN slow\n[PATTERNS]\nslow 0.7", OPEN),
        ("[VALVES]\nX A B 150 PRV 40 2", ACTIVE),
        ("[VALVES]\nX A B 150 PRV 80 2", OPEN),
        ("[VALVES]\nX A B 150 PRV 20", CLOSED),
        ("[VALVES]\nX A B 150 PRV 40\n[STATUS]\nX Open", OPEN),
        ("[VALVES]\nX A B 150 PRV 40\n[CONTROLS]\nLINK X 42 AT TIME 0", ACTIVE),
        ("[VALVES]\nX A B 150 PRV 40\n[CONTROLS]\nLINK X CLOSED AT TIME 0", CLOSED),
        ("[VALVES]\nX A B 150 PSV 58 2", ACTIVE),
        ("[VALVES]\nX A B 150 PSV 20", OPEN),
        ("[VALVES]\nX A B 150 PSV 65", CLOSED),
        ("[VALVES]\nX A B 150 FCV 9", ACTIVE),
        ("[VALVES]\nX A B 150 FCV 200 3", OPEN),
        ("[VALVES]\nX B A 150 FCV 9", OPEN),
        ("[VALVES]\nX A B 150 TCV 80", ACTIVE),
        ("[VALVES]\nX A B 150 TCV 80 5\n[STATUS]\nX Open", OPEN),
        ("[VALVES]\nX A B 150 PBV 12", ACTIVE),
        ("[VALVES]\nX A B 150 PBV 0.5 90", OPEN),
        ("[VALVES]\nX A B 150 GPV loss", OPEN),
        ("[VALVES]\nX B A 150 GPV loss", OPEN),
        ("[VALVES]\nX A B 150 PCV 40 3", ACTIVE),
        ("[VALVES]\nX A B 150 PCV 35 3 opening", ACTIVE),
        ("[TANKS]\nT 30 5 0 5 10\n[PIPES]\nX A T 100 150 110", CLOSED),
        ("[TANKS]\nT 30 5 0 5 10 0 * YES\n[PIPES]\nX A T 100 150 110", OPEN),
        ("[TANKS]\nT 80 1 1 5 10\n[PIPES]\nX T A 100 150 110", CLOSED),
        ("[TANKS]\nT 30 1 1 5 10\n[PIPES]\nX T A 100 150 110", OPEN),
    ],
)
def test_each_link_in_each_state(tmp_path, link, state):
    solution = assert_matches_epanet(framed(tmp_path, link))
    assert solution.states[solution.network.link_index("X")] == state


SUCTION = "[JUNCTIONS]\nUp 90\n[PIPES]\nu C Up 100 150 {r}\n[EMITTERS]\nUp 1"
PIPE = "[VALVES]\nX A B 150 TCV 10\n"


@pytest.mark.parametrize("formula", ROUGHNESS)
@pytest.mark.parametrize(
    "extra",
    [
        "",
        "[EMITTERS]\nB 1.2",
        "[EMITTERS]\nB 0.1\n[OPTIONS]\nEmitter Exponent 1.3",
        SUCTION,
        SUCTION + "\n[OPTIONS]\nBackflow Allowed No",
        "[LEAKAGE]\na 8 0.2\nb 5 0",
        "[OPTIONS]\nDemand Model PDA\nMinimum Pressure 20\nRequired Pressure 52\n"
        "Pressure Exponent 0.6",
        "[OPTIONS]\nViscosity 80\nSpecific Gravity 1.1",
    ],
)
def test_each_formula_with_each_outflow(tmp_path, formula, extra):
    assert_matches_epanet(framed(tmp_path, PIPE + extra.format(r=ROUGHNESS[formula]), formula))


@pytest.mark.parametrize("demand", [0.1, 0.3, 0.42, 2])
def test_darcy_weisbach_from_laminar_to_turbulent(tmp_path, demand):
    text = f"[JUNCTIONS]\nA 0 {demand}\n[RESERVOIRS]\nR 50\n[PIPES]\np R A 90000 150 0.3\n"
    assert_matches_epanet(write(tmp_path, text + "[OPTIONS]\nUnits LPS\nHeadloss D-W"), head=1e-6)


@pytest.mark.parametrize("flow", FLOW_UNITS)
@pytest.mark.parametrize("formula", ROUGHNESS)
def test_every_unit_gives_the_same_physical_answer(tmp_path, flow, formula):
    extra = "[VALVES]\nX A B 150 PRV 40\n[EMITTERS]\nB 1.2\n[LEAKAGE]\na 8 0.2"
    network = read_inp(framed(tmp_path, extra, formula))
    write_inp(replace(network, units=Units(flow)), tmp_path / "other.inp")
    # EPANET's acre-foot and imperial gallon are rounded to five and four digits.
    other = assert_matches_epanet(tmp_path / "other.inp", flow=3e-4 if flow == "AFD" else 1e-4)
    np.testing.assert_allclose(other.heads, Simulator(network).solve().heads, rtol=0, atol=1e-7)


def test_a_file_written_in_gallons_is_the_same_network(tmp_path):
    text = "[JUNCTIONS]\nA {}\n[RESERVOIRS]\nR {}\n[PIPES]\np R A {}\n[EMITTERS]\nA {}\n"
    text += "[OPTIONS]\nHeadloss D-W\nUnits {}"
    metric = text.format("3.048 6.30901964", 60.96, "304.8 152.4 0.3048", 0.752225, "LPS")
    customary = text.format("10 100", 200, "1000 6 1", 10, "GPM")
    heads = [Simulator(read_inp(write(tmp_path, t))).solve().head("A") for t in (metric, customary)]
    assert heads[0] == pytest.approx(heads[1], abs=1e-5)


def test_a_constant_power_pump_delivers_its_power(tmp_path):
    network = read_inp(framed(tmp_path, "[PUMPS]\nX A B POWER 5 SPEED 0.9"))
    solution = Simulator(network).solve()
    watts = 9802 * solution.flow("X") * (solution.head("B") - solution.head("A"))
    assert watts == pytest.approx(5000 * 0.9**3, rel=1e-3)
    # EPANET 2.3 overstates a file's kilowatts, so it referees in horsepower.
    write_inp(replace(network, units=Units("GPM")), tmp_path / "us.inp")
    assert assert_matches_epanet(tmp_path / "us.inp").heads == pytest.approx(solution.heads)
    assert operating_points(network, [0])[0].states[-1] == OPEN


SPLIT = (
    "p4 Main L 270 200 120 0 Open\nrest L Hill 630 200 120 0 Open\n[JUNCTIONS]\nL 23.6 {}\n[PIPES]"
)


@pytest.mark.parametrize(
    ("leaks", "old", "new"),
    [
        ([Leak("Low", 0.004)], "Low 5 0", "Low 5 4"),
        ([Leak("Hill", coefficient=0.0009)], "Mühle 0.1", "Mühle 0.1\nHill 0.9"),
        ([PipeLeak("p4", 0.3, 0.005)], "p4 Main Hill 900 200 120 0 Open", SPLIT.format(5)),
        (
            [PipeLeak("p4", 0.3, coefficient=0.001), Leak("Works", 0.002), Leak("Works", 0.001)],
            "p4 Main Hill 900 200 120 0 Open",
            SPLIT.format("0\n[EMITTERS]\nL 1\n[DEMANDS]\nWorks 3"),
        ),
    ],
)
def test_leaks_over_a_day_move_the_tank_and_its_controls(tmp_path, leaks, old, new):
    network, times = read_inp(write(tmp_path)), range(0, 25 * 3600, 3600)
    ours = list(simulate_period(Simulator(network), times, leaks))
    edited = TOWN.replace(old, new)
    if "[JUNCTIONS]\nL" in edited:  # EPANET needs a node before its pipes
        block = edited[edited.index("[JUNCTIONS]\nL") : edited.index("[PIPES]\np5")]
        edited = edited.replace(block, "").replace("[RESERVOIRS]", block + "[RESERVOIRS]")
    theirs = epanet_states(write(tmp_path, edited), network, times)[1]
    np.testing.assert_allclose([s.heads for s in ours], [s.heads for s in theirs], atol=5e-3)
    leak_free = operating_points(network, times)
    assert (
        max(abs(a.heads[-1] - b.source_heads[-1]) for a, b in zip(ours, leak_free, strict=True))
        > 0.3
    )


def test_rules_and_volume_curves_are_replayed(tmp_path):
    extra = (
        "[CURVES]\nbowl 0 0\nbowl 2 90\nbowl 5 400\n[RULES]\nRULE 1\nIF SYSTEM CLOCKTIME >= 6 AM\n"
        "THEN VALVE Gate SETTING IS 22.5\nELSE VALVE Gate SETTING IS 30"
    )
    path = write(tmp_path, with_lines(extra, TOWN.replace("0.5 5 9 0", "0.5 5 9 0 bowl")))
    network, times = read_inp(path), range(0, 13 * 3600, 3600)
    ours = list(simulate_period(Simulator(network), times))
    theirs = epanet_states(path, network, times)[1]
    np.testing.assert_allclose([s.heads for s in ours], [s.heads for s in theirs], atol=1e-3)
    assert ours[-1].head("Low") == pytest.approx(27.5)


def test_hanoi_has_its_published_heads():
    solution = Simulator(load_network("hanoi")).solve()
    heads = [solution.head(id) for id in ("13", "22", "30")]
    assert heads == pytest.approx([34.157, 36.270, 30.852], abs=5e-4)
