"""What each form of line means, by hand and by the versions of EPANET that read it."""

import math

import pytest

from numeric import Simulator
from pipework import InputError, Reservoir, Tank, read_inp
from pipework.model.network import WATER_VISCOSITY, PressureDriven, Times
from tests.pipework.referees import VERSIONS, epanet_heads, library
from tests.pipework.samples import PIPE, line_file, read_line

EARLIER = ("2.0", "2.2")
LATER = ("2.2", "2.3")
LATEST = ("2.3",)
PUMP = "[CURVES]\nc 8 20\n[PUMPS]\nP A B"
PRV = "[VALVES]\nV A B 100 PRV 20"
THREE_PIPES = "10 A B 500 80 100\n9x A B 500 90 100\n200 A B 500 100 100"
PATTERNS = f"{PIPE}\n[PATTERNS]\n1 1.5\nnight 0.4 2"

# The links and options of a file, and the versions that give its heads.
FORMS = {
    "three-digit exponent": ("2 A B 5e+002 1.0E+002 100", "", VERSIONS),
    "status for a minor loss": ("2 A B 500 100 100\n3 B A 500 100 100 CV", "", VERSIONS),
    "words after the status": (f"{PIPE} 50 Open cast iron", "", LATEST),
    "smooth pipe": ("2 A B 500 100 0", "HEADLOSS D-W", ("2.2",)),
    "absolute viscosity": ("2 A B 500 100 0.1", "HEADLOSS D-W\nVISCOSITY 4e-6", VERSIONS),
    "absolute viscosity in feet": ("2 A B 5000 1 1", "UNIT GPM\nHEADL D-W\nVISC 4e-5", VERSIONS),
    "units SI": (PIPE, "UNITS SI", VERSIONS),
    "longer keywords": (PIPE, "UNITSYSTEM CMH/x\nDemand Factor 3", VERSIONS),
    "short keywords": ("[PUMP]\nP A B POWE 2 SPEE 0.9", "DEMA MULT 2\nPRES KPA", ("2.0",)),
    "misspelt heading": (f"{PIPE}\n[EMITERS]\nB 0.5", "", ("2.0",)),
    "pattern 1 by default": (PATTERNS, "", VERSIONS),
    "another default pattern": (PATTERNS, "PATTERN night", VERSIONS),
    "undefined default pattern": (PATTERNS, "PATTERN none", VERSIONS),
    "blank default pattern": (PATTERNS, "PATTERN", VERSIONS),
    "empty default pattern": (PATTERNS, 'PATTERN ""', VERSIONS),
    "pattern start": (PATTERNS, "PATTERN night\n[TIMES]\nPATTERN START 60 MIN", VERSIONS),
    "demands replace": (f"{PATTERNS}\n[DEMANDS]\nB 1 night\nB 2", "", VERSIONS),
    "multiply": (f"{PIPE}\n[DEMANDS]\nB 3\nMULTIPLY 2", "", EARLIER),
    "multiply, then the option": (f"{PIPE}\n[DEMANDS]\nMULT 2", "DEMAND MULTIPLIER 1.5", EARLIER),
    "the option, then multiply": (PIPE, "DEMAND MULTIPLIER 1.5\n[DEMANDS]\nMULT 2", EARLIER),
    "demand at a reservoir": (f"{PIPE}\n[DEMANDS]\nR 3\n[EMITTERS]\nR 1", "", LATER),
    "roughness section": (f"{PIPE}\n[ROUGHNESS]\n2 50", "", VERSIONS),
    "leakage": (f"{PIPE}\n[LEAKAGE]\n2 20 0.1", "", LATEST),
    "minimum pressure alone": (PIPE, "DEMAND MODEL PDA\nMINIMUM PRESSURE 47", LATER),
    "a later minimum lifts the default required pressure": (
        f"{PIPE}\n[JUNCTIONS]\nC 59.8 1\n[PIPES]\n3 R C 100 60 100",
        "DEMAND MODEL PDA\nREQUIRED PRESSURE 0.1\nMINIMUM PRESSURE 0.09",
        LATER,
    ),
    "range by number": (f"{THREE_PIPES}\n[STATUS]\n9 10 CLOSED", "", VERSIONS),
    "range by text": (f"{THREE_PIPES}\n[STATUS]\n10 z CLOSED\n200 OPEN", "", VERSIONS),
    "ranges overlap": (f"{THREE_PIPES}\n[STATUS]\n9x OPEN\n2 999 CLOSED\n10 z OPEN", "", VERSIONS),
    "number for a pipe": (f"{PIPE}\n[STATUS]\n2 0", "", VERSIONS),
    "speed": (f"{PUMP} HEAD c SPEED 1.2", "", VERSIONS),
    "open resets the speed": (f"{PUMP} HEAD c SPEED 1.2\n[STATUS]\nP OPEN", "", VERSIONS),
    "status gives a speed": (f"{PUMP} HEAD c\n[STATUS]\nP CLOSED\nP 0.8", "", VERSIONS),
    "speed zero": (f"{PIPE}\n{PUMP} HEAD c\n[STATUS]\nP 0", "", VERSIONS),
    "curve and power": (f"{PUMP} HEAD c POWER 2", "", LATEST),
    "old pump with a power": (f"{PUMP} 2", "", EARLIER),
    "old pump with one point": (f"{PUMP} 20 8", "", EARLIER),
    "old pump with three points": (f"{PUMP} 30 20 8 10 12 15", "", EARLIER),
    "valve held open": (f"{PRV} 3\n[STATUS]\nV OPEN", "", VERSIONS),
    "valve set again": (f"{PRV}\n[STATUS]\nV CLOSED\nV 30", "", VERSIONS),
    "valve with no setting": ("[VALVES]\nV A B 50 TCV", "", LATEST),
    "kilopascals": (f"{PRV}0", "PRESSURE KPA\nSPECIFIC GRAVITY 0.9", VERSIONS),
    "psi in a metric file": (PRV, "PRESSURE PSI", LATEST),
    "metres of a light liquid": (PRV, "SPECIFIC GRAVITY 0.9", LATEST),
    "emitter beside kilopascals": (f"{PIPE}\n[EMITTERS]\nB 0.2", "PRESSURE KPA", LATEST),
    "positional valve": (
        "[CURVES]\nk 50 20 VALVE\nk 80 70\n[VALVES]\nV A B 50 PCV 40 2 k",
        "",
        LATEST,
    ),
    "reservoir in tanks": (f"[TANKS]\nT 52\n[PIPES]\n{PIPE}\n3 T B 500 100 100", "", VERSIONS),
    "tank in reservoirs": ("[RESERVOIRS]\nT 40 3 0 6 5\n[PIPES]\n3 T B 500 100 100", "", VERSIONS),
    "tank of no diameter": ("[TANKS]\nT 40 3 3 6 0\n[PIPES]\n3 T B 500 100 100", "", VERSIONS),
    "level below the floor": ("[TANKS]\nT 40 -1 -2 6 5\n[PIPES]\n3 T B 50 100 100", "", ("2.0",)),
}


@pytest.mark.skipif(not all(map(library, VERSIONS)), reason="needs all three versions of EPANET")
@pytest.mark.parametrize("form", FORMS)
def test_a_form_gives_epanets_heads_and_a_warning_where_versions_differ(tmp_path, form):
    links, options, versions = FORMS[form]
    path = line_file(tmp_path, links, last=options)
    network = read_inp(path)
    solution = Simulator(network).solve()
    ours = {
        node.id: solution.head(node.id) / network.units.size("length") for node in network.nodes
    }
    for version in VERSIONS:
        theirs = epanet_heads(version, path)
        agrees = theirs == pytest.approx(ours, abs=3e-3)
        assert agrees == (version in versions), (version, theirs, ours)
        assert agrees or theirs is None or network.warnings


@pytest.mark.parametrize(
    ("pipe", "rest", "head"),
    [
        ("1e+003 100 100", "", 51.419),
        ("1000 100 100", "[DEMANDS]\nMULTIPLY 2", 29.024),
        ("1000 100 0", "HEADLOSS D-W", 55.918),
    ],
)
def test_one_pipe_gives_the_head_of_epanet_2_2(tmp_path, run, pipe, rest, head):
    path = tmp_path / "one.inp"
    nodes = "[RESERVOIRS]\nLake 60\n[JUNCTIONS]\nTap 10 5"
    path.write_text(f"{nodes}\n[PIPES]\nmain Lake Tap {pipe}\n[OPTIONS]\nUNITS LPS\n{rest}")
    assert run("simulate", path, "--json").json["head_m"]["Tap"] == pytest.approx(head, abs=5e-4)


@pytest.mark.parametrize(
    ("links", "last", "line", "words"),
    [
        ("2 A B", "", 9, "100, 254, 130"),
        ("[VALVES]\nV A B 100 TCV", "", 10, "lacks a setting"),
        (f"{PIPE} 5 Open x\n3 A B 1 1 1 0 CV x", "", 9, "(2 such in all.)"),
        (f"{PIPE}\n[ROUGHNESS]\n2 50", "", 11, "[ROUGHNESS] is ignored"),
        (f"{PIPE}\n[DEMANDS]\nR 3", "", 11, "R is not a junction"),
        (f"{PIPE}\n[EMITTERS]\nR 3", "", 11, "R is not a junction"),
        (f"{PRV}\n[LEAKAGE]\nV 1 0", "", 12, "V is not a pipe"),
        (f"{PIPE}\n[STATUS]\n2 0", "", 11, "no status for pipe 2"),
        (f"{PIPE}\n[STATUS]\n7 9 CLOSED", "", 11, "none lies from 7 to 9"),
        ("[PUMPS]\nP A B", "", 10, "no curve or power"),
        ("[PUMPS]\nP A B POWER 2 SPEED", "", 10, "SPEED has no value"),
        (f"{PUMP} POWER 2 HEAD c", "", 12, "earlier versions take the power"),
        (f"{PRV}\nW A B 100 PRV 25", "", 11, "V and W meet at B"),
        ("[VALVES]\nV R B 100 PRV 20", "", 10, "EPANET does not allow"),
        (PIPE, "DEMAND_MULTIPLIER 2", 12, "lacks a word or a value"),
        (PATTERNS, "PATTERN Night", 15, "default pattern Night is not defined"),
        (PIPE, "DEMAND MULTIPLIER 3\n[DEMANDS]\nMULTIPLY 2", 14, "line 12 sets the demand"),
        (f"{PIPE}\n[JUNCTIONS]\nMultan 1\n[DEMANDS]\nMultan 2", "", 13, "take it for MULTIPLY"),
        (PRV, "PRESSURE PSI", 13, "0.7034 m of head"),
        (PRV, "SPECIFIC GRAVITY 0.8", 13, "take it as 1.25 m"),
        (PIPE, "[TIMES]\nHydraulic Timestep -1", 13, "negative duration or step"),
        (
            f"{PUMP} HEAD c",
            "[RULES]\nRULE 1\nIF SYSTEM TIME > 1\nTHEN PUMP P STATUS IS OPEN\n"
            "AND PUMP P SETTING IS 0.8",
            19,
            "only the first counts",
        ),
        (PIPE, "[TIMES]\nStart Date 2024:11:12", 13, "start date is ignored"),
    ],
)
def test_what_is_ignored_or_in_doubt_is_a_warning_with_its_line(tmp_path, links, last, line, words):
    (warning,) = read_line(tmp_path, links, last=last).warnings
    assert warning.startswith(f"line.inp, line {line}: ")
    assert words in warning


def test_pressure_units_that_change_no_result_are_no_warning(tmp_path):
    assert read_line(tmp_path, last="PRESSURE PSI\nSPECIFIC GRAVITY 0.998").warnings == ()


@pytest.mark.parametrize(
    ("options", "sizes"),
    [
        ("", (100, 0.254, 130)),
        ("UNITS GPM\nHEADLOSS C-M", (100.584, 0.254, 0.01)),
        ("HEADLOSS D-W", (100, 0.254, 5e-7)),
    ],
)
def test_a_short_pipe_line_takes_the_defaults_of_the_files_units(tmp_path, options, sizes):
    pipe = read_line(tmp_path, "2 A B", last=options).links[1]
    assert (pipe.length, pipe.diameter, pipe.roughness) == pytest.approx(sizes)


@pytest.mark.parametrize(
    ("lines", "times"),
    [
        ("", Times()),
        ("Duration 2 DAYS\nStart ClockTime 12:30 am", Times(duration=172800, start_clock=1800)),
        ("dura 1.5\nstar clocktime 25:00", Times(duration=5400, start_clock=3600)),
        ("Hydraulic Timestep 0\nPattern Timestep 0\nRule Timestep 0", Times()),
        ("Duration -1\nHydraulic Timestep -1\nPattern Timestep -2\nRule Timestep -1", Times()),
        ("Hydraulic Timestep 5\nRule Timestep 2", Times(rule_step=3600)),
        ("Report Timestep 600 SECONDS", Times(hydraulic_step=600, report_step=600, rule_step=60)),
        (
            "Pattern Timestep 0:15\nReport Timestep 0",
            Times(hydraulic_step=900, pattern_step=900, report_step=900, rule_step=90),
        ),
        ("Hydraulic Timestep 0:0:5", Times(hydraulic_step=5, rule_step=1)),
        ("Minimum Traveltime 1\nQuality Timestep 0:05\nReport Start 3", Times()),
    ],
)
def test_time_steps_are_adjusted_as_in_epanet(tmp_path, lines, times):
    assert read_line(tmp_path, last=f"[TIMES]\n{lines}").times == times


def test_options_arrive_in_si(tmp_path):
    lines = "UNITS CFS\nPRESSURE FEET\nVISCOSITY 2\nBACKFLOW ALLOWED NO\nTrials 50\nMaxcheck -1"
    demand = "DEMAND MODEL PDA\nREQUIRED PRESSURE 100\nMINIMUM PRESSURE 10\nPRESSURE EXPONENT 1"
    network = read_line(tmp_path, last=f"{lines}\n{demand}")
    assert network.pressure_driven == PressureDriven(3.048, 30.48, 1.0)
    assert network.viscosity == 2 * WATER_VISCOSITY
    assert not network.emitter_backflow
    assert network.epanet_options == ("Trials 50",)


def test_elements_come_by_kind_and_then_in_the_files_order(tmp_path):
    nodes = "[TANKS]\nT 40 3 0 6 5\n[JUNCTIONS]\n0\n[RESERVOIRS]\nQ 1"
    links = "[VALVES]\nv A B 100 TCV 1\n[PUMPS]\np A B 2\n[PIPES]\n0 0 T 1 1 1"
    network = read_line(tmp_path, links, nodes=nodes)
    assert [node.id for node in network.nodes] == ["A", "B", "0", "R", "Q", "T"]
    assert [link.id for link in network.links] == ["1", "0", "p", "v"]


def test_a_range_passes_over_check_valves_and_sets_each_kind_in_its_own_way(tmp_path):
    links = f"2 A B 1 1 1 CV\n3 A B 1 1 1\n{PUMP} HEAD c\n[VALVES]\nV A B 100 FCV 1"
    statuses = "[STATUS]\n2 Z 4\n2 3 CLOSED\nU W OPEN"
    _, check_valve, pipe, pump, valve = read_line(tmp_path, links, last=statuses).links
    assert (check_valve.closed, pipe.closed) == (False, True)
    assert (pump.speed, pump.closed) == (4, False)
    assert (valve.setting, valve.fixed) == (0.004, "open")


@pytest.mark.parametrize(
    ("links", "words"),
    [
        (f"{PIPE} CV\n[STATUS]\n2 CLOSED", "line 11: attempt to control the check valve 2"),
        ("[VALVES]\nV A B 100 GPV", "line 10: too few values.*head-loss curve"),
        ("[VALVES]\nV A B 9 PCV 9 1 k\n[CURVES]\nk 50 9\nk 40 8", "line 10: invalid valve curve k"),
    ],
)
def test_a_link_that_cannot_be_is_refused(tmp_path, links, words):
    with pytest.raises(InputError, match=words):
        read_line(tmp_path, links)


def test_a_cylinder_gets_the_volume_below_its_lowest_level(tmp_path):
    tanks = "[TANKS]\nT 40 3 1 6 2\nU 40 3 1 6 2 7 * yes"
    _, plain, stated = read_line(tmp_path, nodes=tanks).sources
    assert plain == Tank("T", 40, 3, 1, 6, 2, min_volume=math.pi)
    assert stated == Tank("U", 40, 3, 1, 6, 2, min_volume=7, overflow=True)


def test_a_tank_of_no_diameter_is_a_reservoir_whose_rules_keep_their_meaning(tmp_path):
    rule = "[RULES]\nRULE 1\nIF TANK T LEVEL > 2\nTHEN PIPE 2 STATUS IS CLOSED"
    network = read_line(tmp_path, nodes="[TANKS]\nT 40 3 0 6 0", last=rule)
    assert network.sources[1] == Reservoir("T", 43)
    assert network.rules[1] == "IF TANK T HEAD > 42"
    assert "line 7: tank T has a diameter of zero" in network.warnings[0]
