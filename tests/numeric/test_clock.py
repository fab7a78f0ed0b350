"""Tanks, controls and rules follow our own solution. Right values are worked out by hand."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.clock import level_differences
from benchmarks.common import public
from leaklocus import InputError, NoSolutionError, locate, report, simulate
from numeric import Leak, PipeLeak, Simulator, simulate_period
from pipework import (
    HeadLossLaw,
    Junction,
    LinkState,
    Network,
    Pipe,
    PressureDriven,
    Pump,
    Reservoir,
    Tank,
    Times,
    Valve,
    operating_point,
    operating_points,
    read_inp,
)

HOUR = 3600
# A tank of this diameter holds 100 m³ in each metre.
DIAMETER = math.sqrt(400 / math.pi)
CLOSED, OPEN, ACTIVE = LinkState


def linear(id, start, end, resistance, **options):
    law = HeadLossLaw(lambda q: resistance * q, lambda q: resistance + 0 * q)
    return Pipe(id, start, end, law=law, **options)


def draining(*, demand=0.01, tank=None, **options):
    """Tank T loses 0.36 m an hour to A. While `fill` is open, it gains 30 L/s as well."""
    nodes = [
        Junction("A", 0, demand),
        Junction("in"),
        Junction("out"),
        Reservoir("R", 90),
        tank or Tank("T", 40, 4, 0.5, 8, DIAMETER),
    ]
    links = [
        Pipe("main", "T", "A"),
        Pipe("fill", "R", "in", closed=True),
        Valve("meter", "in", "out", "FCV", 0.03),
        Pipe("inlet", "out", "T"),
    ]
    return Network(nodes, links, **options)


def levels(network, times, leaks=(), **options):
    states = simulate_period(Simulator(network), times, leaks, **options)
    return [state.head("T") - 40 for state in states]


def with_backup(*controls, pattern=(), rules=()):
    """J's head is 50 m less 1 m for each L/s, or half that once `backup` is open."""
    nodes = [Junction("J", 0, 0.01, pattern=pattern), Reservoir("R", 50), Reservoir("S", 50)]
    links = [linear("main", "R", "J", 1000), linear("backup", "S", "J", 1000, closed=True)]
    return Network(nodes, links, controls=controls, rules=rules)


def first_opening(network, link="backup"):
    """To the minute, within three hours."""
    place = network.link_index(link)
    for point in operating_points(network, range(0, 3 * HOUR + 1, 60)):
        if point.commands[place] != CLOSED:
            return point.time / 60
    return None


# Tanks


def test_a_full_tank_takes_no_more_and_its_neighbour_gets_the_rest():
    nodes = [
        Junction("in"),
        Junction("out"),
        Reservoir("R", 90),
        Tank("T", 40, 1, 0, 2, DIAMETER),
        Tank("U", 40, 1, 0, 20, DIAMETER),
    ]
    links = [
        Pipe("1", "R", "in"),
        Valve("meter", "in", "out", "FCV", 0.02),
        linear("toT", "out", "T", 100),
        linear("toU", "out", "U", 100),
    ]
    network = Network(nodes, links)
    found = simulate(network, time=10).solution
    assert found.head("T") == 42
    assert found.head("U") == pytest.approx(41 + 7.2 - 1, abs=1e-3)
    assert found.flow("toT") == 0
    assert report(network, flow="toT", time=10).undetectable == ["in", "out"]


def test_a_cut_off_junction_drains_no_tank():
    network = draining()
    nodes = [*network.nodes, Junction("beyond", 0, 0.05)]
    links = [*network.links, Pipe("gate", "A", "beyond", closed=True)]
    assert levels(replace(network, nodes=nodes, links=links), [5 * HOUR]) == pytest.approx([2.2])


@pytest.mark.parametrize("step", [20, 60, 1000, HOUR])
def test_a_small_leak_drains_a_tank_at_any_step(step):
    found = levels(
        draining(demand=0.001), range(0, 180_001, step)[:200], [PipeLeak("main", 0.2, 5e-4)]
    )
    assert found == pytest.approx(4 - 1.5e-5 * step * np.arange(len(found)))


def test_a_tank_empties_at_the_exact_time():
    network = draining()
    before, after = operating_points(network, [34_998, 35_000])
    assert before.states[0] == OPEN
    assert (after.states[0], after.source_heads[1]) == (CLOSED, 40.5)


def test_a_volume_curve_sets_the_level():
    bowl = Tank("T", 40, 4, 0, 6, volume_curve=((0, 0), (3, 60), (3.5, 60), (6, 310)))
    # It starts with 110 m³, and loses 36 m³ an hour.
    assert levels(draining(tank=bowl), [0, HOUR, 2 * HOUR]) == pytest.approx([4, 3.64, 1.9])


@pytest.mark.parametrize(("overflow", "inflow"), [(True, 0.03), (False, 0)])
def test_only_an_overflowing_tank_takes_water_when_full(overflow, inflow):
    tank = Tank("T", 40, 7.5, 0, 8, DIAMETER, overflow=overflow)
    network = draining(demand=0, tank=tank, controls=["LINK fill OPEN AT TIME 0"])
    found = simulate(network, time=3).solution
    assert (found.head("T"), found.flow("inlet")) == pytest.approx((48, inflow), abs=1e-9)


def test_a_tank_too_small_to_follow_is_warned_of():
    nodes = [Junction("A", 0, 0.01), Reservoir("R", 45), Tank("T", 40, 1, 0, 8, 0.001)]
    network = Network(nodes, [Pipe("1", "R", "A"), Pipe("2", "A", "T")])
    assert "tank T fills or empties within a second" in operating_point(network, 86400).warnings[0]


# Simple controls

REFILL = ["LINK fill OPEN IF NODE T BELOW 3", "LINK fill CLOSED IF NODE T ABOVE 5"]


@pytest.mark.parametrize("leak", [Leak("A", 0.01), PipeLeak("main", 0.3, 0.01)])
@pytest.mark.parametrize("pressure_driven", [None, PressureDriven(0, 100)])
def test_a_leak_brings_the_refill_forward(leak, pressure_driven):
    network = draining(demand=0, controls=REFILL, pressure_driven=pressure_driven)
    # The refill starts at 10,000 s, and stops 10,000 s later.
    times = [0, 9000, 14_400, 21_600]
    assert levels(network, times, [leak]) == pytest.approx([4, 3.1, 3.88, 4.84])


@pytest.mark.parametrize(
    ("leak", "head"),
    [(Leak("J", 0.02), 35), (PipeLeak("main", 0.5, 0.04), 35), (Leak("J", 0.01), 30)],
)
def test_a_control_on_pressure_sees_the_leak(leak, head):
    network = with_backup("LINK backup OPEN IF NODE J BELOW 25")
    assert Simulator(network).solve(leaks=[leak]).head("J") == pytest.approx(head)
    heads = [state.head("J") for state in simulate_period(Simulator(network), [0, HOUR], [leak])]
    assert heads == pytest.approx([head, head])


def test_an_emitter_is_not_judged_by_the_flow_that_it_had_before():
    # The head is (50 - demand) / 2. Its earlier flow of 24 L/s would take it down to 6 m.
    network = with_backup("LINK backup OPEN IF NODE J BELOW 10", pattern=(0.2, 2, 0.2))
    leak = Leak("J", coefficient=0.001, exponent=1)
    states = simulate_period(Simulator(network), [0, HOUR, 2 * HOUR], [leak])
    assert [state.head("J") for state in states] == pytest.approx([24, 15, 24])


def test_a_control_sees_a_pipes_own_law():
    found = simulate(with_backup("LINK backup OPEN IF NODE J BELOW 42"))
    assert (found.solution.head("J"), found.warnings) == (pytest.approx(45), ())


def test_a_control_answers_the_loss_of_all_supply():
    network = with_backup("LINK main CLOSED AT TIME 1", "LINK backup OPEN IF NODE J BELOW 5")
    assert simulate(network, time=1).solution.flow("backup") == pytest.approx(0.01)


def limited(*controls):
    nodes = [Junction("up"), Junction("J", 0, 0.01, pattern=(1, 3, 1)), Reservoir("R", 50)]
    links = [
        Pipe("1", "R", "up"),
        Valve("limit", "up", "J", "FCV", 0.02),
        linear("backup", "R", "J", 1000, closed=True),
    ]
    return Network(nodes, links, controls=controls)


def test_a_control_answers_a_demand_that_a_valve_cannot_pass():
    found = simulate(limited("LINK backup OPEN IF NODE J BELOW 5"), time=1).solution
    assert (found.flow("limit"), found.head("J")) == pytest.approx((0.02, 40))


def test_a_state_with_no_solution_is_an_error_or_a_warning_never_silent():
    network = limited("LINK backup OPEN IF NODE J ABOVE 99")
    with pytest.raises(NoSolutionError, match=r"at 1:00.*valve limit cannot"):
        simulate(network, duration=2)
    assert "passed through 1:00" in simulate(network, time=2).warnings[0]
    at_one = operating_point(network, HOUR)
    assert at_one.states.tolist() == [OPEN, ACTIVE, CLOSED]
    assert "initial link states" in at_one.warnings[0]


def test_a_model_with_no_flows_keeps_its_initial_states_with_a_warning():
    network = draining()
    network = replace(network, links=[*network.links, Pump("bare", "R", "A")])
    found = report(network, "A", time=3)
    assert any("initial link states" in w and "Pump bare" in w for w in found.warnings)
    with pytest.raises(NoSolutionError, match="Pump bare"):
        simulate(network, time=3)


def test_controls_that_undo_one_another_are_warned_of():
    network = with_backup(
        "LINK backup OPEN IF NODE J BELOW 41", "LINK backup CLOSED IF NODE J ABOVE 44"
    )
    assert "controls on backup undo one another" in simulate(network).warnings[0]


@pytest.mark.parametrize(
    ("when", "minute"),
    [
        ("AT TIME 1:10", 70),
        ("AT TIME 50 MIN", 50),
        ("AT CLOCKTIME 12:30 AM", 90),
        ("AT CLOCKTIME 23:00", 0),
        ("AT TIME 1 DISABLED", None),
    ],
)
def test_controls_on_time(when, minute):
    network = replace(with_backup(f"LINK backup OPEN {when}"), times=Times(start_clock=23 * HOUR))
    assert first_opening(network) == minute


def test_a_control_on_the_clock_repeats_each_day():
    network = with_backup("LINK backup OPEN AT CLOCKTIME 2", "LINK backup CLOSED AT CLOCKTIME 4")
    points = operating_points(network, [hour * HOUR for hour in (49, 51, 53)])
    assert [point.commands[1] for point in points] == [CLOSED, OPEN, CLOSED]


def behind_a_full_tank(**options):
    """The inlet is shut by the full tank until A starts to draw, at 2:00."""
    nodes = [
        Junction("A", 0, 0.01, pattern=(0, 0, 1, 1, 1, 1)),
        Reservoir("R", 90),
        Tank("T", 40, 8, 0, 8, DIAMETER),
    ]
    return Network(nodes, [Pipe("inlet", "R", "T", 900, 0.1), Pipe("main", "T", "A")], **options)


def test_a_control_closes_a_link_that_a_full_tank_holds_shut():
    network = behind_a_full_tank(controls=["LINK inlet CLOSED AT TIME 1"])
    assert levels(network, [5 * HOUR]) == pytest.approx([8 - 3 * 0.36])


def test_a_rules_lost_order_is_warned_of():
    rules = "RULE 1\nIF SYSTEM TIME = 1\nTHEN PIPE inlet STATUS IS CLOSED"
    found = simulate(behind_a_full_tank(rules=rules), time=5)
    assert "link inlet is open although a rule told it to close" in found.warnings[0]


# Rules


@pytest.mark.parametrize(
    ("premise", "minute"),
    [
        ("SYSTEM TIME >= 0", 6),
        ("SYSTEM TIME > 0:30", 36),
        ("SYSTEM TIME = 0:32", 36),
        ("SYSTEM CLOCKTIME >= 2 AM", 120),
        ("SYSTEM DEMAND > 15", 66),
        ("JUNCTION J DEMAND >= 15", 66),
        ("JUNCTION J PRESSURE BELOW 35", 66),
        ("JUNCTION J HEAD < 25", None),
        ("RESERVOIR R DEMAND < -15", 66),
        ("PIPE main FLOW ABOVE 15", 66),
        ("PIPE main STATUS IS OPEN", 6),
        ("PIPE main STATUS NOT OPEN", None),
        ("SYSTEM TIME > 9\nOR SYSTEM TIME >= 1\nAND SYSTEM TIME >= 2", 120),
        ("SYSTEM TIME > 9\nAND SYSTEM TIME > 9\nOR SYSTEM TIME >= 1", None),
    ],
)
def test_a_rule_acts_at_the_first_rule_step_at_which_it_holds(premise, minute):
    rules = f"RULE 1\nIF {premise}\nTHEN PIPE backup STATUS IS OPEN"
    network = with_backup(pattern=(1, 2, 2, 2), rules=rules)
    place = network.link_index("backup")
    points = operating_points(network, range(0, 3 * HOUR + 1, 360))
    assert next((p.time / 60 for p in points if p.commands[place] == OPEN), None) == minute


@pytest.mark.parametrize(
    ("premise", "seconds"),
    [
        ("TANK T LEVEL BELOW 3.5", 5100),
        ("TANK T DRAINTIME < 8", 6300),
        ("TANK T FILLTIME > 0", None),
    ],
)
def test_a_rule_sees_the_tank_move_within_a_step(premise, seconds):
    rules = f"RULE 1\nIF {premise}\nTHEN PIPE fill STATUS IS OPEN"
    network = draining(rules=rules, times=Times(rule_step=300))
    filled = 0 if seconds is None else 3e-4 * (2 * HOUR - seconds)
    assert levels(network, [2 * HOUR]) == pytest.approx([4 - 0.72 + filled])


@pytest.mark.parametrize(("first", "second", "flow"), [(1, 2, 0.02), (2, 1, 0.01), (1, 1, 0.01)])
def test_the_higher_priority_wins_and_then_the_earlier_rule(first, second, flow):
    rules = (
        f"RULE a\nIF SYSTEM TIME > 0\nTHEN VALVE meter SETTING IS 10\nPRIORITY {first}\n"
        "RULE b\nIF SYSTEM TIME > 9\nTHEN VALVE meter SETTING IS 5\n"
        f"ELSE VALVE meter SETTING IS 20\nAND PIPE fill STATUS IS OPEN\nPRIORITY {second}"
    )
    assert simulate(draining(rules=rules), time=1).solution.flow("meter") == pytest.approx(flow)


# Runs


@pytest.mark.parametrize("start", ["0", "0:25", "2:59"])
def test_time_and_duration_give_the_same_state(start):
    nodes = [Junction("A", 0, 0.01), Reservoir("R", 50), Tank("T", 40, 1, 0, 9, DIAMETER)]
    network = Network(nodes, [linear("1", "R", "A", 100), linear("2", "A", "T", 100)])
    run = simulate(network, time=start, duration="4:10")
    for time, heads in zip(run.times, run.heads, strict=True):
        assert simulate(network, time=f"{time}s").heads[0] == pytest.approx(heads, abs=1e-7)


def test_leaks_begin_at_the_first_time_even_between_steps():
    found = levels(draining(), [1800, 2 * HOUR], [Leak("A", 0.01)], as_steps=False)
    assert found == pytest.approx([3.82, 3.82 - 1.08])


def test_times_must_rise_and_be_within_reach():
    simulator = Simulator(draining())
    with pytest.raises(InputError, match="must rise"):
        list(simulate_period(simulator, [HOUR, 0]))
    with pytest.raises(InputError, match="hydraulic steps away"):
        list(simulate_period(simulator, [10**12]))


def test_locate_lets_the_controls_act_on_measured_levels():
    network = draining(controls=REFILL)
    record = simulate(network, "A,in", "main", leaks={"A": 5}, duration=8)
    readings = record.to_frame().assign(**{"level:T": record.heads[:, -1] - 40})
    best = locate(network, readings.drop(columns="pressure:in")).candidates[0]
    assert (best.node, best.flow) == ("A", pytest.approx(0.005, rel=1e-3))


def test_a_power_pump_with_almost_no_flow_is_called_that():
    network = Network([Junction("A", 0, 2e-5), Reservoir("R", 9)], [Pump("P", "R", "A", power=4e3)])
    with pytest.raises(NoSolutionError, match="pump P would have to lift about 20,000 m"):
        simulate(network)


def test_a_smooth_pipe_has_limits_under_noise():
    nodes = [Junction("A", 0, 0.01), Reservoir("R", 50)]
    network = Network(nodes, [Pipe("1", "R", "A", 900, 0.1, 0.0)], headloss="D-W")
    assert 0 < report(network, "A").to_dict()["leaks"]["A"]["min_detectable_lps"] < 10


@pytest.mark.parametrize(
    ("case", "options", "node", "heads"),
    [
        ("full-tank-keeps-filling", {"time": 12}, "U", {0: 57.256}),
        ("cutoff-drains-tank", {"time": 6}, "T", {0: 53.92}),
        ("pda-leak-late-control", {"leaks": {"A": 10}, "duration": 3}, "T", {3: 54.16}),
        ("pipe-leak-control", {"pipe_leaks": {"P@0.5": 30}, "duration": 2}, "J", {2: 34.163}),
        (
            "pipe-leak-tank-control",
            {"pipe_leaks": {"P@0.2": 25}, "duration": 6},
            "T",
            {1: 33.093, 5: 34.593},
        ),
        (
            "small-step-tank",
            {"pipe_leaks": {"P@0.1": 1.25}, "duration": 48, "step": "0:01"},
            "T",
            {-1: 34.450},
        ),
        (
            "emitter-stale-control",
            {"emitters": {"J": 2.5}, "duration": 3},
            "J",
            {1: 10.714, 3: 30.077},
        ),
    ],
)
def test_the_inputs_that_went_wrong(shared, case, options, node, heads):
    found = simulate(shared / "cases" / case / "net.inp", **options)
    place = found.network.node_index(node)
    assert {row: found.heads[row, place] for row in heads} == pytest.approx(heads, abs=1e-3)


@pytest.mark.parametrize(
    "name",
    ["Net1", "Net3", "van_zyl", "C-Town", "BWSN_Network_1"]
    + [pytest.param(name, marks=pytest.mark.slow) for name in ("Net6", "Micropolis", "L-TOWN")],
)
def test_a_days_tank_levels_are_within_a_centimetre_of_epanets(shared, name):
    differences = level_differences(public(name), read_inp(public(name)))
    # On Net6, EPANET 2.2 and 2.3 are 10 cm apart themselves. The first is 2.3.
    assert np.nanmax(differences[:1] if name == "Net6" else differences) < 0.01


def test_a_timed_closure_holds_though_a_full_tank_has_shut_the_pipe():
    nodes = [Junction("J"), Reservoir("R", 50, pattern=(1, 1, 0.5)), Tank("T", 30, 3.9, 0, 4, 5)]
    links = [Pipe("in", "R", "J"), Pipe("fill", "J", "T")]
    network = Network(nodes, links, controls=["LINK fill CLOSED AT TIME 1:30"])
    [later] = simulate_period(Simulator(network), [3 * HOUR])
    assert later.heads[network.node_index("T")] == pytest.approx(34)


def test_a_control_answers_a_limited_valve_beside_an_empty_tank():
    nodes = [Junction("up"), Junction("J", 0, 0.01), Reservoir("R", 50), Tank("T", 30, 0, 0, 4)]
    links = [
        Pipe("outlet", "T", "J"),
        Pipe("1", "R", "up"),
        Valve("limit", "up", "J", "FCV", 0.004),
        linear("backup", "R", "J", 4000, closed=True),
    ]
    network = Network(nodes, links, controls=["LINK backup OPEN IF NODE J BELOW 5"])
    assert simulate(network).solution.head("J") == pytest.approx(26)
    with pytest.raises(NoSolutionError, match="valve limit cannot"):
        simulate(replace(network, controls=()))


@pytest.mark.parametrize(
    ("options", "is_running"),
    [
        ({"controls": "LINK P CLOSED AT TIME 1:10"}, False),
        ({"rules": "RULE 1\nIF SYSTEM TIME >= 1:05\nTHEN PUMP P STATUS IS CLOSED"}, True),
    ],
)
def test_a_time_within_a_step_shows_that_steps_orders(options, is_running):
    pump = Pump("P", "R", "T", ((0.01, 30),), pattern=() if is_running else (1,))
    nodes = [Junction("A", 0, 0.001), Reservoir("R", 20), Tank("T", 40, 4, 0, 8, DIAMETER)]
    network = Network(nodes, [pump, Pipe("1", "T", "A")], times=Times(rule_step=1800), **options)
    assert (simulate(network, time="1:20").solution.flow("P") > 0) == is_running


def test_a_cut_off_zone_drains_through_its_emitter():
    network = with_backup("LINK main CLOSED AT TIME 1", "LINK backup OPEN IF NODE J BELOW 5")
    network = replace(network, nodes=[Junction("J"), *network.sources])
    leak = Leak("J", coefficient=0.001, exponent=1)
    *_, last = simulate_period(Simulator(network), [0, HOUR], [leak])
    assert last.head("J") == pytest.approx(25)


@pytest.mark.parametrize("ends", [("A", "T"), ("T", "A")])
def test_a_rule_closes_a_leaking_pipe_whichever_way_it_is_drawn(ends):
    nodes = [Junction("A"), Reservoir("R", 90), Tank("T", 40, 8, 0, 8)]
    rules = "RULE 1\nIF SYSTEM TIME >= 0:30\nTHEN PIPE 2 STATUS IS CLOSED"
    network = Network(nodes, [Pipe("1", "R", "A"), Pipe("2", *ends)], rules=rules)
    found = simulate(network, pipe_leaks={"2@0.5": 5}, duration=1)
    assert found.solution.leak_flows.tolist() == [0]
    assert "leak in pipe 2 loses nothing" in found.warnings[0]


def test_a_tank_with_no_water_gives_none_whatever_its_level():
    tank = Tank("T", 40, 1, 0, 5, volume_curve=((0, 0), (1, 0), (5, 400)))
    assert operating_point(draining(tank=tank), HOUR).states[0] == CLOSED


def test_whole_numbers_in_a_point_stay_numbers():
    nodes = [Junction("A"), Junction("B", 0, 0.01), Reservoir("R", 50)]
    simulator = Simulator(Network(nodes, [Pipe("1", "R", "A"), Valve("v", "A", "B", "PRV", 30.9)]))
    point = replace(simulator.first_point, source_heads=np.array([70]))
    assert simulator.solve(point).head("B") == pytest.approx(30.9)


def test_valves_that_hold_one_head_still_get_exact_verdicts():
    nodes = [Junction("A"), Junction("B", 0, 0.01), Reservoir("R", 50)]
    valves = [Valve(id, "A", "B", "PRV", 30) for id in "vw"]
    found = report(Network(nodes, [Pipe("1", "R", "A"), *valves]), "A")
    assert any("initial link states" in warning for warning in found.warnings)


def test_a_metered_pump_runs_at_the_speed_that_its_controls_give():
    nodes = [Junction("A", 0, 0.01), Reservoir("R", 20), Reservoir("S", 40)]
    links = [Pump("P", "R", "A", ((0.02, 40),), closed=True), Pipe("1", "S", "A", 900, 0.15)]
    network = Network(nodes, links, controls=["LINK P 0.85 AT TIME 2"])
    readings = simulate(network, "A", "P", time=2).to_frame().assign(hour=1)
    assert locate(network, readings).candidates[0].flow == pytest.approx(0, abs=1e-6)
