"""WNTR models: each setting is honoured, or refused or warned of by name."""

import copy
import pickle
import random
from dataclasses import fields, is_dataclass, replace
from pathlib import Path

import numpy as np
import pytest

import leaklocus
from numeric import Simulator
from pipework import InputError, PressureDriven, Reservoir, from_wntr, operating_points, read_inp
from pipework.inp.controls import parse_controls, stored_lines
from pipework.inp.rules import parse_rules
from pipework.model.boundary import Patterns
from pipework.model.controls import Relation

# Importing wntr changes numpy's print options.
with np.printoptions():
    wntr = pytest.importorskip("wntr")
K = wntr.network.controls
pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

HOUR = 3600
DAY = 24 * HOUR
CLOSED, OPEN, ACTIVE = 0, 1, 2
# WNTR's horsepower is 745.699872 W and ours 745.7: the largest gap between our units and its.
ROUNDING = 2e-7


def one_pipe(units="LPS"):
    model = wntr.network.WaterNetworkModel()
    model.options.hydraulic.inpfile_units = units
    model.options.time.duration = 4 * HOUR
    model.add_reservoir("R", 40)
    model.add_junction("A", 0.010, None, 10)
    model.add_pipe("1", "R", "A", 1000, 0.15, 110)
    return model


def two_pipes(units="LPS"):
    model = one_pipe(units)
    model.add_pipe("2", "R", "A", 1000, 0.15, 110)
    return model


def plant(units="LPS"):
    """Two pipes, and a tank, a pump and a valve."""
    model = two_pipes(units)
    model.add_junction("B", 0.002, None, 0)
    model.add_junction("C", 0.0, None, 0)
    model.add_tank("T", 45, init_level=2, min_level=0.5, max_level=9, diameter=8)
    model.add_curve("lift", "HEAD", [(0.02, 15.0)])
    model.add_pump("P", "R", "C", "HEAD", "lift")
    model.add_pipe("3", "C", "T", 200, 0.15, 110)
    model.add_valve("V", "A", "B", 0.1, "PRV", 0.0, 20.0)
    return model


def order(model, link="2", value=CLOSED, attribute="status"):
    return K.ControlAction(model.get_link(link), attribute, value)


def on_node(model, node, *comparison):
    return K.ValueCondition(model.get_node(node), *comparison)


def on_link(model, link, *comparison):
    return K.ValueCondition(model.get_link(link), *comparison)


def at(model, hours, relation="=", **more):
    return K.SimTimeCondition(model, relation, hours * HOUR, **more)


def at_clock(model, hours, relation="=", **more):
    return K.TimeOfDayCondition(model, relation, hours * HOUR, **more)


def control(model, condition, action=None, **more):
    name = f"c{model.num_controls + 1}"
    model.add_control(name, K.Control(condition, action or order(model), **more))


def rule(model, condition, actions=None, **more):
    actions = [order(model)] if actions is None else actions
    model.add_control(f"r{model.num_controls + 1}", K.Rule(condition, actions, **more))


def wntr_flows(model, link="1"):
    """WNTRSimulator's, in L/s, by the times that it reports."""
    results = wntr.sim.WNTRSimulator(copy.deepcopy(model)).run_sim()
    return 1000 * results.link["flowrate"][link]


def assert_flows_are_wntrs(model, link="1", tolerance=1e-3):
    theirs = wntr_flows(model, link)
    network = from_wntr(model)
    simulator = Simulator(network)
    points = operating_points(network, theirs.index)
    ours = [1000 * simulator.solve(point).flow(link) for point in points]
    assert ours == pytest.approx(list(theirs), abs=tolerance)
    return theirs


def assert_refused(model, *words):
    with pytest.raises(InputError) as refusal:
        from_wntr(model)
    for word in words:
        assert word in str(refusal.value)


def only_warning(model):
    (warning,) = from_wntr(model).warnings
    return warning


def parsed_rules(network):
    return parse_rules(network, stored_lines(network.rules))


def assert_close(ours, theirs, where="network"):
    if is_dataclass(theirs):
        assert type(ours) is type(theirs), where
        where = f"{where} {getattr(theirs, 'id', '')}"
        for name in (field.name for field in fields(theirs) if field.compare):
            assert_close(getattr(ours, name), getattr(theirs, name), f"{where}.{name}")
    elif ours == theirs:
        return
    elif isinstance(theirs, tuple):
        assert len(ours) == len(theirs), where
        for mine, other in zip(ours, theirs, strict=True):
            assert_close(mine, other, where)
    else:
        assert isinstance(theirs, float), (where, ours, theirs)
        assert abs(ours - theirs) <= ROUNDING * abs(theirs), (where, ours, theirs)


def assert_is_the_files(path):
    ours = from_wntr(wntr.network.WaterNetworkModel(str(path)))
    theirs = read_inp(path)
    as_text = {"controls": (), "rules": (), "epanet_options": ()}
    assert_close(replace(ours, **as_text), replace(theirs, **as_text))
    controls = [parse_controls(each, stored_lines(each.controls)) for each in (ours, theirs)]
    assert_close(*controls, "controls")
    assert_close(parsed_rules(ours), parsed_rules(theirs), "rules")
    return ours


# Models loaded from files


@pytest.mark.parametrize("name", ["Net1", "Net2", "Net3", "Net6", "ky4", "ky10"])
def test_a_bundled_network_equals_its_file(name):
    path = Path(wntr.__file__).parent / "library" / "networks" / f"{name}.inp"
    if not path.exists():
        pytest.skip("this WNTR has no library of networks")
    assert assert_is_the_files(path).warnings == ()


@pytest.mark.parametrize("name", ["Anytown", "Balerma", "C-Town", "L-TOWN", "van_zyl"])
def test_a_public_network_equals_its_file(shared, name):
    assert_is_the_files(shared / "networks" / f"{name}.inp")


EVERYTHING = """
[JUNCTIONS]
A 10 5 day
B 12 3
C 8 0
D 8 1
[RESERVOIRS]
R 100 tide
[TANKS]
T 60 4 1 9 12 0
U 60 4 1 9 12 7 shape YES
W 60 4 1 9 12 7 * YES
Flat 60 4 1 9 0 0
[PIPES]
1 R A 900 300 0.5 2 OPEN
2 A T 500 200 0.5 0 CV
3 A U 500 200 0.5 0 CLOSED
4 A W 500 200 0.5
5 A Flat 500 200 0.5
[PUMPS]
P R A HEAD lift SPEED 1.1
Q R A POWER 20 PATTERN tide
S R A HEAD lift
Off R A HEAD lift SPEED 1.1
[VALVES]
V A B 100 PRV 30 1
F A C 100 FCV 4
G A C 100 GPV loss
K B D 100 TCV 8
L C D 100 PBV 3
[DEMANDS]
B 2 tide
B 4
[EMITTERS]
C 0.7
[STATUS]
S 0.8
Off CLOSED
F OPEN
K CLOSED
[PATTERNS]
day 0.6 1.4 1
tide 1 0.95
usual 1.1 0.9
[CURVES]
lift 0 60
lift 20 50
lift 40 20
shape 0 0
shape 5 300
shape 10 900
loss 0 0
loss 10 4
[CONTROLS]
LINK P CLOSED IF NODE T ABOVE 8.5
LINK P 0.9 IF NODE B BELOW 20
LINK V 25 AT TIME 2:20:07
LINK F 3 AT CLOCKTIME 6:30 PM
LINK 3 OPEN AT CLOCKTIME 12:00 AM
[RULES]
RULE first
IF SYSTEM CLOCKTIME >= 12:30 PM
AND TANK T LEVEL < 3
OR JUNCTION B PRESSURE <= 22
AND LINK 1 FLOW > 12
THEN PUMP P SETTING IS 1.2
AND VALVE V SETTING IS 35
ELSE PIPE 4 STATUS IS OPEN
PRIORITY 2
RULE second
IF SYSTEM TIME = 30:00
OR VALVE V SETTING > 31
OR PUMP P STATUS NOT OPEN
AND NODE A HEAD >= 80
AND NODE A GRADE < 200
AND NODE B DEMAND > 2
AND TANK U FILLTIME < 1.5
THEN VALVE F SETTING IS 6
[TIMES]
DURATION 48
HYDRAULIC TIMESTEP 0:30
PATTERN TIMESTEP 2:00
PATTERN START 1:00
START CLOCKTIME 3 PM
[OPTIONS]
HEADLOSS D-W
PATTERN usual
DEMAND MULTIPLIER 1.5
DEMAND MODEL PDA
"""


def written(tmp_path, more):
    path = tmp_path / "everything.inp"
    # WNTR needs the units before any pressure.
    units, _, rest = more.partition("\n")
    path.write_text(f"{EVERYTHING}{units}\nMINIMUM PRESSURE 2.125\n{rest}")
    return path


@pytest.mark.parametrize(
    "options",
    [
        *(f"UNITS {units}" for units in ("CFS", "GPM", "MGD", "IMGD", "AFD")),
        *(f"UNITS {units}" for units in ("LPS", "LPM", "MLD", "CMH", "CMD")),
        "UNITS GPM\nSPECIFIC GRAVITY 1.2\nEMITTER EXPONENT 0.8\nREQUIRED PRESSURE 30",
        "UNITS LPS\nSPECIFIC GRAVITY 1.2\nEMITTER EXPONENT 0.8\nPRESSURE EXPONENT 0.7",
        "UNITS LPS\nPRESSURE KPA\nREQUIRED PRESSURE 200\nVISCOSITY 1.3",
        "UNITS GPM\nVISCOSITY 0.000012\n[TIMES]\nRULE TIMESTEP 0:06",
        "UNITS LPS\nVISCOSITY 0.0000012\n[TIMES]\nREPORT TIMESTEP 0:10\nRULE TIMESTEP 0:20",
    ],
)
def test_every_feature_of_a_file_arrives_as_epanet_reads_it(tmp_path, options):
    network = assert_is_the_files(written(tmp_path, options))
    assert not any("present status" in each or "misread" in each for each in network.warnings)


@pytest.mark.parametrize(
    ("options", "named"),
    [
        ("UNITS LPS\nPRESSURE KPA", "inpfile_pressure_units"),
        ("UNITS GPM\nSPECIFIC GRAVITY 1.2", "specific_gravity"),
        ("UNITS GPM\nEMITTER EXPONENT 0.8", "emitter_exponent"),
        ("UNITS LPS", "every 180 s"),
        ("UNITS LPS", "Tank Flat has no diameter"),
        ("UNITS LPS\n[TIMES]\nDURATION 2 DAYS", "DURATION 2 DAYS"),
        ("UNITS LPS\n[CONTROLS]\nLINK 3 OPEN AT TIME 90 MIN", "AT TIME 90 MIN"),
        ("UNITS LPS\n[CONTROLS]\nLINK 3 OPEN AT TIME 2 DISABLED", "2 DISABLED"),
        (
            "UNITS LPS\n[RULES]\nRULE x\nIF SYSTEM CLOCKTIME > 12:10 AM\nTHEN LINK 3 STATUS = OPEN",
            "12:10 AM",
        ),
        (
            "UNITS LPS\n[RULES]\nRULE x\nIF SYSTEM DEMAND > 5\nAND SYSTEM TIME > 5\n"
            "THEN LINK 3 STATUS = OPEN",
            "SYSTEM DEMAND > 5",
        ),
    ],
)
def test_where_wntr_and_epanet_read_a_file_differently_a_warning_says_so(tmp_path, options, named):
    model = wntr.network.WaterNetworkModel(str(written(tmp_path, options)))
    assert any(named in warning for warning in from_wntr(model).warnings)


def test_a_condition_that_wntr_could_not_read_is_refused(tmp_path):
    more = "UNITS LPS\n[RULES]\nRULE x\nIF SYSTEM TIME > 5\nAND SYSTEM DEMAND > 5\n"
    path = written(tmp_path, more + "THEN LINK 3 STATUS = OPEN")
    assert_refused(wntr.network.WaterNetworkModel(str(path)), "Rule 'x'", "SYSTEM DEMAND", "path")


def test_the_model_is_neither_written_nor_changed(monkeypatch):
    model = plant()
    rule(model, at(model, 2, ">="))
    control(model, on_node(model, "T", "level", ">", 5), order(model, "P"))
    before = pickle.dumps(model)
    monkeypatch.delattr(wntr.epanet.io.InpFile, "write")
    assert len(from_wntr(model).rules) == 4
    assert pickle.dumps(model) == before


# Pressure-driven demand


def test_a_junctions_required_pressure_is_honoured():
    model = one_pipe()
    model.options.hydraulic.demand_model = "PDD"
    model.get_node("A").required_pressure = 60
    assert_flows_are_wntrs(model)
    assert leaklocus.simulate(model).to_dict()["flow_lps"]["1"] == pytest.approx(6.86, abs=0.005)


def test_parameters_that_all_consumers_share_are_taken_in_metres():
    model = plant("GPM")
    model.options.hydraulic.demand_model = "PDD"
    model.options.hydraulic.minimum_pressure = 3
    for id in "AB":
        model.get_node(id).required_pressure = 45.678
        model.get_node(id).pressure_exponent = 0.7
    model.get_node("A").minimum_pressure = 3
    model.get_node("C").required_pressure = 99
    assert from_wntr(model).pressure_driven == PressureDriven(3, 45.678, 0.7)
    assert_flows_are_wntrs(model, "V")


@pytest.mark.parametrize("name", ["minimum_pressure", "required_pressure", "pressure_exponent"])
def test_parameters_that_differ_are_refused_only_where_they_count(name):
    model = plant()
    model.options.hydraulic.required_pressure = 20
    setattr(model.get_node("B"), name, 0.9)
    assert from_wntr(model).pressure_driven is None
    model.options.hydraulic.demand_model = "PDD"
    assert_refused(model, name, "0.9 at B")


# Patterns


def test_a_pattern_that_does_not_wrap_ends():
    model = one_pipe()
    model.add_pattern("p", wntr.network.Pattern("p", [1, 1], wrap=False))
    model.get_node("A").add_demand(0.005, "p")
    assert list(assert_flows_are_wntrs(model)) == pytest.approx([15, 15, 10, 10, 10])
    assert "wrap=False is followed for pattern p up to 144:00" in only_warning(model)


def test_a_fire_flow_does_not_return_within_a_long_run():
    model = one_pipe()
    model.options.time.duration = 10 * DAY
    model.options.time.pattern_start = HOUR
    model.get_node("A").add_fire_fighting_demand(model, 0.03, 0, 3 * HOUR)
    patterns = Patterns(from_wntr(model))
    burning = [hour for hour in range(241) if patterns.at(hour * HOUR).demands[0] > 0.02]
    assert burning == [0, 1]


def interpolated():
    model = one_pipe()
    model.add_pattern("p", [1, 2])
    model.get_node("A").demand_timeseries_list[0].pattern_name = "p"
    model.options.time.pattern_timestep = 2 * HOUR
    model.options.time.pattern_interpolation = True
    return model


def test_patterns_are_interpolated_at_every_step():
    model = interpolated()
    assert list(assert_flows_are_wntrs(model)) == pytest.approx([10, 15, 20, 15, 10])
    assert "pattern_interpolation is followed every 1:00" in only_warning(model)


def test_steps_that_do_not_nest_are_refused():
    model = interpolated()
    model.options.time.hydraulic_timestep = 2500
    assert_refused(model, "pattern_interpolation", "2500 s")


@pytest.mark.parametrize("seed", range(40))
def test_demands_are_wntrs_at_every_step(seed):
    draw = random.Random(seed)
    model = one_pipe()
    time = model.options.time
    time.hydraulic_timestep = draw.choice([900, 1800, HOUR])
    time.pattern_timestep = draw.choice([1800, HOUR, 2 * HOUR])
    time.pattern_start = draw.choice([0, 700, 3 * HOUR])
    time.pattern_interpolation = draw.random() < 0.5
    model.options.hydraulic.demand_multiplier = 1.3
    junction = model.get_node("A")
    # The first is the default pattern, which the junction's first demand follows.
    for name in "123":
        multipliers = [draw.random() for _ in range(draw.randrange(5))]
        model.add_pattern(name, wntr.network.Pattern(name, multipliers, wrap=draw.random() < 0.6))
        junction.add_demand(draw.random(), name)
    own_clock = wntr.network.options.TimeOptions(pattern_timestep=draw.choice([900, 4 * HOUR]))
    model.get_pattern("3").time_options = own_clock
    patterns = Patterns(from_wntr(model))
    for now in range(0, DAY, time.hydraulic_timestep):
        theirs = junction.demand_timeseries_list.at(now + time.pattern_start, multiplier=1.3)
        assert patterns.at(now).demands[0] == pytest.approx(theirs, abs=1e-12)


def test_a_reservoirs_head_follows_its_pattern():
    model = one_pipe()
    model.add_pattern("tide", [1, 1.1, 0.9])
    model.add_reservoir("S", 39, "tide")
    model.add_pipe("2", "S", "A", 1000, 0.15, 110)
    # WNTRSimulator rounds the constant of Hazen-Williams differently.
    assert np.ptp(assert_flows_are_wntrs(model, tolerance=0.01)) > 10


def test_a_missing_pattern_is_constant_with_a_warning():
    model = one_pipe()
    model.get_node("A").add_demand(0.005, "tpyo")
    assert_flows_are_wntrs(model)
    assert "no pattern tpyo" in only_warning(model)


# Elements and options


def test_a_model_built_in_code_needs_no_warning_and_has_no_map():
    model = plant()
    model.get_node("B").coordinates = (0, 0)
    network = from_wntr(model)
    assert network.warnings == ()
    assert [node.position for node in network.junctions] == [None, (0, 0), None]


def test_a_closed_check_valve_stays_closed():
    model = two_pipes()
    model.add_pipe("3", "R", "A", 1000, 0.15, 110, initial_status="CLOSED", check_valve=True)
    assert assert_flows_are_wntrs(model)[0] == pytest.approx(5)


@pytest.mark.parametrize(
    ("base_speed", "setting", "speed", "is_warned"),
    [(1.2, None, 1.2, False), (1, 0.8, 0.8, False), (1.2, 0.8, 0.8, True), (1.2, 1.0, 1.2, True)],
)
def test_a_pumps_speed(base_speed, setting, speed, is_warned):
    model = plant()
    model.get_link("P").base_speed = base_speed
    model.get_link("P").initial_setting = setting
    network = from_wntr(model)
    assert network.links[network.link_index("P")].speed == speed
    assert bool(network.warnings) == is_warned


def test_a_speed_pattern_replaces_the_base_speed_with_a_warning():
    model = plant()
    model.add_pattern("speeds", [0.9, 1.1])
    model.get_link("P").speed_pattern_name = "speeds"
    model.get_link("P").base_speed = 1.2
    network = from_wntr(model)
    assert Patterns(network).at(HOUR).settings[network.link_index("P")] == 1.1
    assert "base_speed" in only_warning(model)


def test_roughness_before_wntr_1_3_is_in_the_files_units(monkeypatch):
    model = one_pipe("GPM")
    model.options.hydraulic.headloss = "D-W"
    monkeypatch.setattr(wntr, "__version__", "1.3.0")
    assert "as large as the diameter in 1 pipe" in only_warning(model)
    model.get_link("1").roughness = 0.1
    assert from_wntr(model).links[0].roughness == 0.1
    monkeypatch.setattr(wntr, "__version__", "1.2.0")
    assert from_wntr(model).links[0].roughness == pytest.approx(0.1 * 0.0003048)


@pytest.mark.parametrize(
    ("version", "loss"), [("1.3.2", 0.6096), ("1.4.0", 0.002), ("1.10", 0.002)]
)
def test_a_gpvs_curve_before_wntr_1_4_is_in_thousands_of_feet(monkeypatch, version, loss):
    model = plant("GPM")
    model.add_curve("loss", "HEADLOSS", [(0, 0), (0.01, 0.002)])
    model.add_valve("G", "A", "B", 0.1, "GPV", 0.0, "loss")
    monkeypatch.setattr(wntr, "__version__", version)
    assert from_wntr(model).links[-1].curve[1] == pytest.approx((0.01, loss))


def test_options_in_wntrs_other_forms():
    model = plant(units=None)
    model.options.time.report_timestep = "ALL"
    model.options.time.hydraulic_timestep = 600
    model.options.hydraulic.unbalanced = "CONTINUE"
    model.options.hydraulic.unbalanced_value = 10
    network = from_wntr(model)
    assert (network.units.flow, network.times.report_step) == ("GPM", 600)
    assert {"UNBALANCED CONTINUE 10", "ACCURACY 0.001"} <= set(network.epanet_options)
    for units in (8, wntr.epanet.FlowUnits.CMH):
        model.options.hydraulic.inpfile_units = units
        assert from_wntr(model).units.flow == "CMH"


def test_a_tank_without_a_diameter_is_a_reservoir():
    model = plant()
    model.get_node("T").diameter = 0
    rule(model, on_node(model, "T", "level", ">", 1))
    network = from_wntr(model)
    assert network.sources[1] == Reservoir("T", 47)
    assert leaklocus.simulate(network, time=1).to_dict()["flow_lps"]["2"] == 0


def test_a_short_volume_curve_is_continued_as_in_a_file():
    model = plant()
    model.add_curve("bowl", "VOLUME", [(1, 10), (4, 70)])
    model.get_node("T").vol_curve_name = "bowl"
    assert "tank T does not span" in only_warning(model)


@pytest.mark.parametrize(
    ("owner", "attribute", "value", "named"),
    [
        (lambda m: m.get_node("A"), "elevation", None, "elevation of A"),
        (lambda m: m.get_node("T"), "init_level", 12, "Tank T starts outside"),
        (lambda m: m.get_node("T"), "vol_curve_name", "lift", "Tank T: its volume curve"),
        (lambda m: m.get_link("1"), "length", 0, "Pipe 1: length"),
        (lambda m: m.get_link("P"), "pump_curve_name", "none", "pump_curve_name of P"),
        (lambda m: m.get_link("V"), "initial_setting", "high", "initial_setting of V"),
        (lambda m: m.get_link("V"), "initial_status", 3, "initial_status of V"),
        (lambda m: m.get_curve("lift"), "points", [(0.1, np.nan)], "curve lift"),
        (lambda m: m.options.time, "pattern_start", -5, "pattern_start"),
        (lambda m: m.options.hydraulic, "specific_gravity", 0, "specific_gravity"),
        (lambda m: m.options.hydraulic, "inpfile_pressure_units", "ATM", "inpfile_pressure_units"),
    ],
)
def test_a_bad_value_is_refused_by_name(owner, attribute, value, named):
    model = plant()
    setattr(owner(model), attribute, value)
    assert_refused(model, "WNTR model: ", named)


@pytest.mark.parametrize("id", ["a;b", "a\tb", "[a]", "Mühle", 'a"b'])
def test_any_id_is_kept_and_only_a_control_needs_to_write_it(id):
    model = two_pipes()
    model.add_pipe(id, "R", "A", 1000, 0.15, 110)
    assert leaklocus.simulate(model).to_dict()["flow_lps"][id] == pytest.approx(10 / 3)
    model.add_control("my rule; 1", K.Rule(at(model, 1, ">="), order(model, id)))
    if ";" in id:
        assert_refused(model, "'my rule; 1'", "'a;b'", "Rename")
    else:
        assert_flows_are_wntrs(model)


def test_an_id_with_a_space_is_quoted():
    model = one_pipe()
    # add_pipe refuses such a name, but the registry takes it.
    model.links["old main"] = wntr.network.Pipe("old main", "R", "A", model)
    model.links["old main"].check_valve = False
    control(model, at(model, 1), order(model, "old main"))
    assert from_wntr(model).controls == ('LINK "old main" CLOSED AT TIME 1:00',)


# State


def test_wntrs_leaks_are_left_out_with_a_warning():
    model = plant()
    leak_free = from_wntr(model)
    model.get_node("A").add_leak(model, 0.001, start_time=HOUR, end_time=2 * HOUR)
    model.get_node("T").add_leak(model, 0.001)
    rule(model, at(model, 3), [K.ControlAction(model.get_node("B"), "leak_status", True)])
    assert from_wntr(model) == leak_free
    assert only_warning(model) == "WNTR's leaks at A, T and B are not carried over."


def test_a_model_that_has_been_run_starts_afresh_with_a_warning():
    model = plant()
    control(model, at(model, 1))
    control(model, at(model, 2), order(model, "V", 15.0, "setting"))
    fresh = from_wntr(model)
    wntr.sim.WNTRSimulator(model).run_sim()
    assert model.get_node("T").level > 3
    assert from_wntr(model) == fresh
    assert "reset_initial_values" in only_warning(model)
    model.reset_initial_values()
    assert from_wntr(model).warnings == ()


def test_a_speed_that_a_run_overwrote_is_refused():
    model = one_pipe()
    model.add_pump("Q", "R", "A", "POWER", 50.0)
    control(model, at(model, 1), order(model, "Q", 0.7, "base_speed"))
    assert from_wntr(model).controls == ("LINK Q 0.7 AT TIME 1:00",)
    wntr.sim.WNTRSimulator(model).run_sim()
    assert_refused(model, "base_speed of pump Q")


@pytest.mark.parametrize(
    ("flag", "value", "named"),
    [("_is_isolated", True, "_is_isolated"), ("_user_status", CLOSED, "initial_status")],
)
def test_a_runs_flag_set_by_hand_is_warned_of(flag, value, named):
    model = two_pipes()
    setattr(model.get_link("2"), flag, value)
    assert named in only_warning(model)


# Simple controls


@pytest.mark.parametrize("units", ["LPS", "GPM"])
@pytest.mark.parametrize(("head", "flow"), [(32, 5), (39.5, 10)])
def test_a_control_on_head(units, head, flow):
    model = two_pipes(units)
    control(model, on_node(model, "A", "head", "<", head))
    assert assert_flows_are_wntrs(model)[HOUR] == pytest.approx(flow)


@pytest.mark.parametrize("units", ["LPS", "GPM"])
@pytest.mark.parametrize(("attribute", "value"), [("level", 4), ("pressure", 4), ("head", 49)])
def test_a_control_on_a_tank(units, attribute, value):
    model = plant(units)
    control(model, on_node(model, "T", attribute, ">=", value))
    assert set(assert_flows_are_wntrs(model).round()) == {6, 12}


def test_a_control_on_flow_is_refused_and_its_mend_works():
    model = two_pipes()
    control(model, on_link(model, "1", "flow", ">", 0.004))
    assert_refused(model, "Control 'c1'", "flow of 1", "Make it a Rule")
    model.convert_controls_to_rules()
    assert leaklocus.simulate(model, time=1).to_dict()["flow_lps"]["1"] == pytest.approx(10)


def test_a_control_on_either_of_two_junctions_with_two_actions():
    model = plant()
    either = K.OrCondition(
        on_node(model, "B", "pressure", "<", 1), on_node(model, "A", "head", "<", 39.5)
    )
    control(model, either, [order(model), order(model, "P")])
    assert assert_flows_are_wntrs(model)[0] == pytest.approx(12)
    assert assert_flows_are_wntrs(model, "P")[0] == 0


@pytest.mark.parametrize(("relation", "flow"), [(">", 10), ("<", 5)])
def test_a_relative_condition_against_a_constant(relation, flow):
    model = two_pipes("GPM")
    nodes = model.nodes
    control(model, K.RelativeCondition(nodes["R"], "head", relation, nodes["A"], "head"))
    assert assert_flows_are_wntrs(model)[0] == pytest.approx(flow)


def test_the_control_of_higher_priority_prevails():
    model = two_pipes()
    control(model, at(model, 2), priority=5)
    control(model, at(model, 2), order(model, value=OPEN), priority=1)
    assert assert_flows_are_wntrs(model)[2 * HOUR] == pytest.approx(10)
    control(model, on_node(model, "A", "pressure", "<", 1), order(model, value=OPEN))
    assert "priority" in only_warning(model)


def test_a_valve_is_made_active_at_its_only_setting():
    model = plant("GPM")
    control(model, at(model, 1), order(model, "V", CLOSED))
    control(model, at(model, 3), order(model, "V", ACTIVE))
    pressure = leaklocus.simulate(model, time=3).to_dict()["pressure_m"]["B"]
    assert pressure == pytest.approx(20)
    control(model, at(model, 2), order(model, "V", 15.0, "setting"))
    assert_refused(model, "Control 'c2'", "Active")


def three_days(start_hour=6):
    model = two_pipes()
    model.options.time.duration = 3 * DAY
    model.options.time.start_clocktime = start_hour * HOUR
    return model


@pytest.mark.parametrize("hour", [3, 9])
@pytest.mark.parametrize("first_day", [0, 1, 2])
@pytest.mark.parametrize("repeat", [True, False])
def test_a_clock_time_with_repeat_and_first_day(hour, first_day, repeat):
    model = three_days()
    control(model, at_clock(model, hour, repeat=repeat, first_day=first_day))
    control(model, at_clock(model, 15), order(model, value=OPEN))
    assert set(assert_flows_are_wntrs(model).round()) == {5, 10}


def test_random_time_controls_act_as_in_wntrsimulator_or_are_refused():
    draw = random.Random(0)
    honoured = 0
    for _ in range(60):
        model = two_pipes()
        model.options.time.duration = 8 * HOUR
        model.options.time.start_clocktime = 2 * HOUR
        for status in draw.sample([OPEN, CLOSED, CLOSED], draw.randint(1, 3)):
            make = draw.choice([at, at, at, at_clock])
            relation = draw.choice(["=", "=", ">=", ">=", ">", "<", "<="])
            condition = make(model, draw.randrange(14) / 2, relation)
            control(model, condition, order(model, value=status), priority=draw.choice([3, 3, 4]))
        try:
            from_wntr(model)
        except InputError as error:
            assert "Control 'c" in str(error)
            continue
        assert_flows_are_wntrs(model)
        honoured += 1
    # Both outcomes must be common, or the test shows little.
    assert 15 < honoured < 45


@pytest.mark.parametrize("start_hour", [0, 9, 23])
@pytest.mark.parametrize(
    ("closing", "opening"),
    [
        ((6, ">="), (22, ">=")),
        ((6.5, ">"), (21.5, ">")),
        ((6, "="), (22, ">=")),
        ((6, "<"), (6, ">=")),
    ],
)
def test_daily_controls_with_inequalities_act_every_day(start_hour, closing, opening):
    model = three_days(start_hour)
    control(model, at_clock(model, *closing))
    control(model, at_clock(model, *opening), order(model, value=OPEN))
    assert set(assert_flows_are_wntrs(model).round()) == {5, 10}
    assert from_wntr(model).warnings == ()


def test_a_control_that_undoes_another_is_refused_only_within_the_duration():
    model = two_pipes()
    control(model, at(model, 1, ">="))
    control(model, at(model, 6), order(model, value=OPEN))
    assert_flows_are_wntrs(model)
    assert "Control c1 acts only as its time comes" in only_warning(model)
    model.options.time.duration = 8 * HOUR
    assert_refused(model, "'c1' acts again and again", "'c2'")


def test_a_control_that_might_undo_a_rule_is_warned_of():
    model = two_pipes()
    rule(model, at(model, 1))
    control(model, at(model, 3, ">="), order(model, value=OPEN))
    assert list(assert_flows_are_wntrs(model)) == pytest.approx([5, 10, 10, 5, 5])
    assert "Control c2 acts only as its time comes" in only_warning(model)


def test_a_sequence_of_controls_that_each_hold_from_a_time_on():
    model = two_pipes()
    control(model, at(model, 1, ">="))
    control(model, at(model, 3, ">="), order(model, value=OPEN))
    assert list(assert_flows_are_wntrs(model)) == pytest.approx([5, 10, 10, 5, 5])


def test_a_repeat_is_refused_where_it_would_matter():
    model = three_days()
    control(model, at(model, 2, repeat=True))
    assert_flows_are_wntrs(model)
    control(model, at(model, 5), order(model, value=OPEN))
    assert_refused(model, "Control 'c1'", "repeat", "TimeOfDayCondition")


def test_first_time_has_no_effect_as_in_wntr():
    model = two_pipes()
    control(model, at(model, 1, first_time=2 * HOUR))
    assert_flows_are_wntrs(model)
    assert "first_time" in only_warning(model)


def test_a_clock_time_past_midnight_is_warned_of():
    model = two_pipes()
    control(model, K.TimeOfDayCondition(model, "=", "12:30 PM"))
    assert "for noon" in only_warning(model)


class OwnCondition(K.SimTimeCondition):
    def evaluate(self):
        return True


@pytest.mark.parametrize(
    ("add", "condition", "named"),
    [
        (control, lambda m: on_node(m, "R", "head", ">", 30), "head of R"),
        (control, lambda m: on_node(m, "A", "demand", ">", 0), "demand of A"),
        (control, lambda m: on_node(m, "A", "pressure", "=", 9), "pressure with ="),
        (control, lambda m: on_link(m, "P", "status", "=", OPEN), "status of P"),
        (control, lambda m: K.AndCondition(at(m, 1), at(m, 2)), "AndCondition"),
        (control, lambda m: K.OrCondition(at(m, 1), at(m, 2)), "OrCondition"),
        (control, lambda m: K.OrCondition(*[on_node(m, "T", "level", "<", 1)] * 2), "Tank T"),
        (control, lambda m: at(m, 1, "<>"), "<>"),
        (control, lambda m: OwnCondition(m, "=", 0), "OwnCondition"),
        (rule, lambda m: K.FunctionCondition(lambda: True), "FunctionCondition"),
        (rule, lambda m: at(m, 1, repeat=HOUR), "repeat"),
        (rule, lambda m: on_link(m, "1", "velocity", ">", 1), "velocity of 1"),
        (rule, lambda m: on_link(m, "P", "status", ">", 0), "status of P"),
        (rule, lambda m: on_node(m, "A", "leak_demand", ">", 0), "leak_demand of A"),
        (rule, lambda m: on_node(m, "A", "head", ">", np.nan), "threshold"),
        (
            rule,
            lambda m: K.RelativeCondition(m.nodes["T"], "head", "<", m.nodes["A"], "head"),
            "RelativeCondition",
        ),
    ],
)
def test_a_condition_that_cannot_be_held_is_refused_by_name(add, condition, named):
    model = plant()
    add(model, condition(model))
    assert_refused(model, repr(model.control_name_list[0]), named)


@pytest.mark.parametrize("add", [control, rule])
@pytest.mark.parametrize(
    ("action", "named"),
    [
        (lambda m: order(m, "1", 90, "roughness"), "roughness of 1"),
        (lambda m: K.ControlAction(m.nodes["A"], "required_pressure", 9), "required_pressure of A"),
        (lambda m: order(m, "1", "CLOSED"), "LinkStatus"),
        (lambda m: order(m, "P", -1, "base_speed"), "base_speed -1"),
        (lambda m: order(m, "one_way"), "check_valve"),
    ],
)
def test_an_action_that_cannot_be_held_is_refused_by_name(add, action, named):
    model = plant()
    model.add_pipe("one_way", "R", "A", check_valve=True)
    add(model, at(model, 1), action(model))
    assert_refused(model, repr(model.control_name_list[0]), named)


def test_a_control_on_a_removed_link_is_refused():
    model = two_pipes()
    control(model, at(model, 1))
    model.remove_link("2", force=True)
    assert_refused(model, "Control 'c1'", "2 is no longer")


def test_an_action_on_water_quality_is_passed_over():
    model = two_pipes()
    control(model, on_link(model, "1", "flow", ">", 0), order(model, "1", -0.5, "bulk_coeff"))
    assert from_wntr(model) == from_wntr(two_pipes())


# Rules


def random_premise(model, draw, depth):
    if depth == 0:
        return at(model, draw.randrange(10), draw.choice(["<", "<=", ">", ">="]))
    sides = [random_premise(model, draw, draw.randrange(depth)) for _ in range(2)]
    return draw.choice([K.AndCondition, K.OrCondition])(*sides)


@pytest.mark.parametrize("has_only_else", [False, True])
def test_a_nested_premise_keeps_its_truth(has_only_else):
    signs = {
        Relation.BELOW: np.less,
        Relation.AT_MOST: np.less_equal,
        Relation.ABOVE: np.greater,
        Relation.AT_LEAST: np.greater_equal,
    }
    draw = random.Random(1)
    for _ in range(50):
        model = two_pipes()
        premise = random_premise(model, draw, 4)
        if has_only_else:
            rule(model, premise, [], else_actions=[order(model)])
        else:
            rule(model, premise)
        (ours,) = parsed_rules(from_wntr(model))
        for now in range(0, 10 * HOUR, 1800):
            model.sim_time = model._prev_sim_time = now
            holds = all(
                any(signs[term.relation](now, term.value) for term in clause)
                for clause in ours.clauses
            )
            assert holds == (premise.evaluate() != has_only_else)


def test_a_premise_too_large_to_expand_is_refused():
    model = two_pipes()
    premise = at(model, 0)
    for hour in range(12):
        window = K.AndCondition(at(model, hour, ">"), at(model, hour + 0.5, "<"))
        premise = K.OrCondition(premise, window)
    rule(model, premise)
    assert_refused(model, "Rule 'r1'", "own rule")


def test_rules_with_else_and_priorities():
    model = two_pipes()
    rule(model, at(model, 3, ">="), [order(model, value=OPEN)], priority=5)
    rule(model, at(model, 1, ">="), else_actions=[order(model, value=OPEN)], priority=2)
    assert list(assert_flows_are_wntrs(model)) == pytest.approx([5, 10, 10, 5, 5])


def test_a_pumps_outage():
    model = plant()
    model.get_link("P").add_outage(model, HOUR, 3 * HOUR, add_after_outage_rule=True)
    # The simulators fit a curve through one point with slightly different constants.
    flows = assert_flows_are_wntrs(model, "P", tolerance=0.01)
    assert list(flows > 0) == [True, True, False, False, True]


@pytest.mark.parametrize("relation", [">", "<="])
@pytest.mark.parametrize(("repeat", "first_day"), [(True, 1), (False, 0), (False, 2)])
def test_a_rule_on_clock_time_with_repeat_and_first_day(relation, repeat, first_day):
    model = three_days()
    model.get_link("2").initial_status = CLOSED if (relation, first_day) == ("<=", 0) else OPEN
    condition = at_clock(model, 9, relation, repeat=repeat, first_day=first_day)
    rule(model, condition, else_actions=[order(model, value=OPEN)])
    assert set(assert_flows_are_wntrs(model).round()) == {5, 10}


def test_a_rule_relative_to_a_tanks_own_level():
    model = plant("GPM")
    tank = model.get_node("T")
    rule(model, K.RelativeCondition(tank, "level", ">", tank, "max_level"))
    (((condition,),),) = (each.clauses for each in parsed_rules(from_wntr(model)))
    assert (condition.relation, condition.value) == (Relation.ABOVE, pytest.approx(54))


def test_a_rule_relative_to_a_tanks_limit_holds_at_that_limit():
    model = plant()
    tank = model.get_node("T")
    tank.max_level = 3
    rule(model, K.RelativeCondition(tank, "level", ">=", tank, "max_level"))
    assert set(assert_flows_are_wntrs(model).round()) == {6, 12}


@pytest.mark.parametrize(
    ("condition", "is_warned"),
    [
        (lambda m: on_node(m, "T", "level", "<=", 0.5), True),
        (lambda m: on_node(m, "T", "head", ">=", 54), True),
        (lambda m: on_link(m, "P", "flow", ">", 0), True),
        (lambda m: on_link(m, "V", "setting", ">=", 25), True),
        (lambda m: on_node(m, "T", "level", "<=", 0.6), False),
        (lambda m: on_link(m, "V", "setting", "=", 25), False),
    ],
)
def test_a_threshold_at_which_its_subject_can_rest_is_warned_of(condition, is_warned):
    model = plant("GPM")
    rule(model, condition(model))
    assert ["move the threshold" in each for each in from_wntr(model).warnings] == [
        True
    ] * is_warned


@pytest.mark.parametrize(
    ("relation", "priority", "is_warned"), [(">=", 3, True), (">=", 4, False), ("=", 3, False)]
)
def test_rules_of_equal_priority_are_warned_of_where_they_can_clash(relation, priority, is_warned):
    model = two_pipes()
    rule(model, at(model, 1, relation))
    rule(model, at(model, 3, ">="), [order(model, value=OPEN)], priority=priority)
    if is_warned:
        assert "Rules r1 and r2 may give one link different orders" in only_warning(model)
    else:
        assert_flows_are_wntrs(model)
        assert from_wntr(model).warnings == ()


def test_a_rules_second_action_on_a_link_is_warned_of():
    model = plant()
    rule(model, at(model, 1), [order(model, "V", OPEN), order(model, "V", 25.0, "setting")])
    assert "Rule r1: of two actions on one link" in only_warning(model)


def test_a_rule_is_warned_of_only_if_wntrsimulator_acts_on_it_at_the_start():
    for level, is_due in [(1, True), (3, False)]:
        model = plant()
        rule(model, on_node(model, "T", "level", ">", level))
        assert (wntr_flows(model, "2")[0] == 0) == is_due
        warnings = from_wntr(model).warnings
        assert ["first checked at 0:06" in each for each in warnings] == [True] * is_due


def test_rules_that_epanet_reads_otherwise_than_meant_are_warned_of():
    model = plant()
    rule(model, on_link(model, "3", "flow", "<", -0.001))
    rule(model, at(model, 1), [order(model, "V", ACTIVE)])
    direction, active = from_wntr(model).warnings
    assert "Rule r1 tests the direction" in direction
    assert "Rule r2: STATUS IS ACTIVE does nothing" in active
