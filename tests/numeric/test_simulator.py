"""Laws that every solution obeys, and cases at the edge."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from numeric import Leak, PipeLeak, Sensitivities, Simulator, simulate_period
from pipework import (
    HeadLossLaw,
    InputError,
    Junction,
    LinkState,
    Network,
    NoSolutionError,
    Pipe,
    PressureDriven,
    Pump,
    Reservoir,
    Sensors,
    Tank,
    Valve,
    read_inp,
)
from proofs.claim import suppose
from proofs.strategies import leaks, networks, sensor_sets
from tests.networks import with_lines, write

FORMULAS = st.sampled_from(["H-W", "D-W", "C-M"])
ANY = FORMULAS.flatmap(lambda formula: networks(pumps=True, valves=True, headloss=formula))


def solved(network, *leaks):
    try:
        return Simulator(network, 1e-10).solve(leaks=leaks)
    except NoSolutionError:
        suppose(False)


@given(networks(pumps=True, valves=True), st.data())
def test_mass_and_energy_balance(network, data):
    leak = data.draw(leaks(network, emitters=True))
    solution = solved(network, leak)
    for node in network.junctions:
        inflow = sum(
            solution.flow(k.id) * ((k.end == node.id) - (k.start == node.id)) for k in network.links
        )
        pressure = solution.head(node.id) - node.elevation
        lost = leak.flow + leak.coefficient * np.sign(pressure) * abs(pressure) ** 0.5
        drawn = 0 if np.isnan(pressure) else node.demand + lost * (node.id == leak.node)
        assert inflow == pytest.approx(drawn, abs=1e-8)
    for pipe in network.links:
        drop, flow = solution.head(pipe.start) - solution.head(pipe.end), solution.flow(pipe.id)
        if isinstance(pipe, Pipe) and not np.isnan(drop):
            # The textbook's constant, which is EPANET's to four digits.
            resistance = 10.667 * pipe.length / pipe.roughness**1.852 / pipe.diameter**4.871
            assert drop == pytest.approx(resistance * flow * abs(flow) ** 0.852, rel=1e-4, abs=1e-8)
        elif isinstance(pipe, Pump):
            assert flow > -1e-7


@given(
    FORMULAS.flatmap(lambda f: networks(headloss=f, pumps=True)), st.randoms(use_true_random=False)
)
def test_direction_and_order_do_not_matter(network, rng):
    turned = {k.id for k in network.links if isinstance(k, Pipe) and rng.random() < 0.5}
    links = [replace(k, start=k.end, end=k.start) if k.id in turned else k for k in network.links]
    other = replace(
        network,
        nodes=rng.sample(network.nodes, len(network.nodes)),
        links=rng.sample(links, len(links)),
    )
    first, second = solved(network), solved(other)
    assert [second.head(id) for id in network.node_places] == pytest.approx(
        first.heads, abs=1e-7, nan_ok=True
    )
    flows = [second.flow(id) * (-1 if id in turned else 1) for id in network.link_places]
    assert flows == pytest.approx(first.flows, abs=1e-6)


def assert_central_differences(network, sensors, present, junction, pipe):
    base = solved(network, *present)
    found = Sensitivities(base, sensors)

    def with_node(step):
        nodes = [
            replace(n, demand=n.demand + step) if n.id == junction else n for n in network.nodes
        ]
        return solved(replace(network, nodes=nodes), *present)

    def with_pipe(step):
        links = [
            replace(k, roughness=k.roughness + step) if k is pipe else k for k in network.links
        ]
        return solved(replace(network, links=links), *present)

    node, link = network.node_index(junction), network.link_index(pipe.id)
    for solve, step, exact in [
        (lambda step: solved(network, *present, Leak(junction, step)), 1e-7, found.leak[:, node]),
        (with_node, 1e-7, found.demand[:, node]),
        (with_pipe, 1e-4 * pipe.roughness, found.roughness[:, link]),
    ]:
        ahead, behind = solve(step), solve(-step)
        # At a change of state there is no derivative.
        suppose(np.array_equal(ahead.states, behind.states) and not base.cut_off)
        central = (ahead.readings(sensors) - behind.readings(sensors)) / (2 * step)
        noise = np.where(np.arange(len(sensors)) < len(sensors.pressure), 1e-10, 1e-12) / step
        assert np.all(np.abs(exact - central) <= 1e-4 * np.abs(central) + noise), (exact, central)


@given(ANY, st.booleans(), st.data())
def test_sensitivities_are_central_differences(network, is_driven, data):
    # Every junction draws water: where a pipe is at rest, the differences themselves are poor.
    nodes = [
        replace(n, demand=n.demand + 1e-3) if n in network.junctions else n for n in network.nodes
    ]
    network = replace(
        network, nodes=nodes, pressure_driven=PressureDriven(0, 75.3) if is_driven else None
    )
    pipes = [link for link in network.links if isinstance(link, Pipe)]
    suppose(pipes)
    present = [data.draw(leaks(network, emitters=True, in_pipes=True))]
    flows = solved(network, *present)._newton.iterate.flows
    suppose(np.all((np.abs(flows) > 1e-4) | (flows == 0)))
    junction, pipe = (
        data.draw(st.sampled_from(network.junction_ids)),
        data.draw(st.sampled_from(pipes)),
    )
    assert_central_differences(network, data.draw(sensor_sets(network)), present, junction, pipe)


@pytest.mark.parametrize("junction", ["A", "B", "C", "D", "E"])
def test_sensitivities_through_valves_in_series_and_in_a_loop(junction):
    nodes = [Reservoir("R", 90), *(Junction(id, 0, 0.004, emitter=3e-4) for id in "ABCDEF")]
    ends = [("R", "A"), ("B", "C"), ("D", "E"), ("A", "F")]
    pipes = [Pipe(a + b, a, b, 500, 0.2) for a, b in ends] + [Pipe("FC", "F", "C", 3000, 0.05)]
    valves = [Valve("v1", "A", "B", "PRV", 60), Valve("v2", "C", "D", "PRV", 40)]
    network = Network(nodes, pipes + valves)
    assert list(solved(network).states[-2:]) == [LinkState.ACTIVE] * 2
    sensors = Sensors(list("ABCDEF"), ["RA", "v1", "v2", "FC"])
    assert_central_differences(network, sensors, [], junction, pipes[-1])


def test_a_valve_that_is_at_times_its_zones_only_feed():
    nodes = [Reservoir("R", 90), *(Junction(id, 0, 0.004) for id in "ABCDE")]
    pipes = [Pipe(a + b, a, b, 500, 0.2) for a, b in ("RA", "BC", "DE")]
    valves = [Valve("v1", "A", "B", "PRV", 60), Valve("v2", "C", "D", "PRV", 40)]
    network = Network(nodes, [*pipes, Pipe("bypass", "A", "C", 3000, 0.05), *valves])
    simulator = Simulator(network)
    sensors = Sensors(flow="bypass,v1,v2")
    for is_open, leaks_now in [(0, []), (1, []), (0, []), (0, [Leak("E", coefficient=1e-3)])] * 2:
        commands = simulator.first_point.commands.copy()
        commands[network.link_index("bypass")] = is_open
        point = replace(simulator.first_point, commands=commands)
        base = simulator.solve(point, leaks_now)
        assert list(base.states[-2:]) == [LinkState.ACTIVE] * 2
        exact = Sensitivities(base, sensors).leak
        for column, junction in enumerate("ABCDE"):
            leaking = Simulator(network, 1e-12).solve(point, [*leaks_now, Leak(junction, 1e-7)])
            differences = (leaking.readings(sensors) - base.readings(sensors)) / 1e-7
            assert exact[:, column] == pytest.approx(differences, abs=1e-4)


def line(*links, demand=0.01, head=50.0):
    return Network([Reservoir("R", head), Junction("A"), Junction("B", demand=demand)], links)


@pytest.mark.parametrize(
    "law",
    [
        HeadLossLaw(lambda q: 300 * q, lambda q: 300 + 0 * q),
        HeadLossLaw(lambda q: np.sinh(90 * q), lambda q: 90 * np.cosh(90 * q)),
        HeadLossLaw(lambda q: 9 * np.arcsinh(900 * q), lambda q: 8100 / np.hypot(1, 900 * q)),
    ],
)
def test_a_law_of_ones_own(law):
    pipes = Pipe("1", "R", "A", law=law), Pipe("2", "A", "B", law=law), Pipe("3", "B", "R", law=law)
    solution = Simulator(line(*pipes, demand=0.05)).solve()
    drops = [solution.head(pipe.start) - solution.head(pipe.end) for pipe in pipes]
    assert drops == pytest.approx(law.loss(solution.flows), abs=1e-8)
    assert solution.flows[1] - solution.flows[2] == pytest.approx(0.05)


def test_tanks_follow_our_flows_under_a_law_that_epanet_lacks():
    law = HeadLossLaw(lambda q: 1000 * q, lambda q: 1000 + 0 * q)
    nodes = [Reservoir("R", 30), Junction("A"), Tank("T", 10, 2, 0, 15, 10)]
    network = Network(nodes, [Pipe("1", "R", "A", law=law), Pipe("2", "A", "T", law=law)])
    *_, last = simulate_period(Simulator(network), [0, 3600, 7200])
    # Steps are an hour at most, so the level lies between hourly Euler steps and the exact curve.
    rate = 3600 / 2000 / (np.pi * 25)
    assert 30 - 18 * np.exp(-2 * rate) < last.head("T") <= 30 - 18 * (1 - rate) ** 2 + 1e-9


@pytest.mark.parametrize("exponent", [0.3, 0.5, 1, 1.5, 2.5])
def test_an_emitter_leak_of_any_exponent(exponent):
    leak = Leak("B", coefficient=0.2 / 40**exponent, exponent=exponent)
    solution = Simulator(line(Pipe("1", "R", "A"), Pipe("2", "A", "B", 900))).solve(leaks=[leak])
    assert solution.leak_flows[0] == pytest.approx(
        leak.coefficient * solution.head("B") ** exponent
    )
    assert solution.flow("1") == pytest.approx(0.01 + solution.leak_flows[0])


@pytest.mark.parametrize(("position", "node"), [(0, "A"), (1, "B")])
def test_a_leak_at_a_pipes_end_is_one_at_the_node(position, node):
    simulator = Simulator(line(Pipe("1", "R", "A"), Pipe("2", "A", "B", minor_loss=4)))
    ends = [
        simulator.solve(leaks=[x]).heads for x in (PipeLeak("2", position, 0.05), Leak(node, 0.05))
    ]
    assert ends[0] == pytest.approx(ends[1], abs=1e-7)


def test_a_network_at_rest_and_its_dead_ends_solve():
    pipes = Pipe("1", "R", "A"), Pipe("2", "A", "B"), Pipe("3", "B", "A")
    solution = Simulator(line(*pipes, demand=0)).solve()
    assert (solution.heads.tolist(), solution.flows.tolist()) == ([50] * 3, [0] * 3)


def test_pumps_against_a_closed_end():
    closed = Pipe("2", "A", "B", closed=True), Pipe("3", "R", "B")
    curved = Simulator(line(Pump("1", "R", "A", ((0.02, 30),)), *closed)).solve()
    assert curved.head("A") == pytest.approx(90, abs=1e-3)
    # Its flow hardly changes near zero, though its head is nowhere near its law.
    powered = Simulator(line(Pump("1", "R", "A", power=5000), *closed)).solve()
    assert (powered.states[0], powered.cut_off) == (LinkState.CLOSED, ["A"])


def test_a_power_pump_opens_the_valve_behind_it():
    nodes = [Reservoir("R", 20), Reservoir("S", 40), *(Junction(id) for id in "AB")]
    links = [
        Pump("p", "R", "A", power=9000),
        Valve("v", "A", "B", "PRV", 45),
        Pipe("1", "B", "S", 2000, 0.15),
    ]
    solution = Simulator(Network(nodes, links)).solve()
    assert solution.head("B") == pytest.approx(45)
    assert solution.flow("p") > 0.005


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (line(Pipe("1", "R", "A"), Valve("v", "A", "B", "FCV", 0.004)), "valve v cannot"),
        (line(Pipe("1", "R", "A", closed=True), Pipe("2", "A", "B")), "node B"),
        (line(Pump("p", "R", "A"), Pipe("2", "A", "B")), "Pump p has no curve"),
        (
            line(
                Pipe("1", "R", "A"), Valve("v", "A", "B", "PBV", 5), Valve("w", "A", "B", "PBV", 9)
            ),
            "worst link is [vw]",
        ),
    ],
)
def test_no_solution_is_an_error_that_names_the_cause(network, words):
    with pytest.raises(NoSolutionError, match=words):
        Simulator(network).solve()


def test_low_and_missing_pressures_are_warned_of():
    low = Simulator(line(Pipe("1", "R", "A"), Pipe("2", "A", "B", 5000, 0.05))).solve()
    assert "Negative pressure at 1 junction" in low.warnings[0]
    unsupplied = Simulator(line(Pipe("1", "R", "A"), Pipe("2", "B", "A", check_valve=True))).solve()
    assert (unsupplied.cut_off, unsupplied.head("A")) == (["B"], 50)
    assert "no water: B" in unsupplied.warnings[0]


def test_a_warm_start_is_quicker_and_gives_the_same(tmp_path):
    simulator = Simulator(read_inp(write(tmp_path, with_lines("[LEAKAGE]\np2 3 0.1"))))
    leak_free, leak = simulator.solve(), [Leak("Hill", 0.0002)]
    warm, cold = simulator.solve(leaks=leak, start=leak_free), simulator.solve(leaks=leak)
    assert warm.iterations < cold.iterations
    assert warm.heads == pytest.approx(cold.heads, abs=1e-7)
    for wrong in (Leak("Tower", 1), PipeLeak("Lift", 0.5, 1)):
        with pytest.raises(InputError):
            simulator.solve(leaks=[wrong])
