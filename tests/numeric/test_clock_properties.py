"""Random networks with tanks, patterns, controls and rules: against EPANET, and by their laws."""

import tempfile
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st

from benchmarks.referee import epanet_steps
from numeric import Leak, Simulator, simulate_period
from pipework import (
    Demand,
    Junction,
    NoSolutionError,
    Pipe,
    PressureDriven,
    Tank,
    operating_points,
    write_inp,
)
from proofs.claim import suppose
from proofs.operation import DURATION
from proofs.strategies import leaks, networks

HOURS = range(0, DURATION + 1, 3600)


@st.composite
def operated(draw):
    network = draw(
        networks(
            2,
            6,
            pumps=draw(st.booleans()),
            valves=draw(st.booleans()),
            tanks=True,
            patterns=True,
            controls=draw(st.booleans()),
            rules=draw(st.booleans()),
        )
    )
    if draw(st.integers(0, 3)) == 3:
        network = replace(network, pressure_driven=PressureDriven(0, 60))
    return network


@st.composite
def leaking(draw):
    network = draw(operated())
    leak = draw(leaks(network, in_pipes=True, emitters=True))
    if not isinstance(leak, Leak):
        # EPANET would need each order twice, once for each half of the pipe.
        suppose(leak.pipe not in " ".join([*network.controls, *network.rules]).split())
        leak = replace(leak, elevation=10.0)
    if leak.flow:  # EPANET has no fixed outflow beside pressure-driven demands
        network = replace(network, pressure_driven=None)
    return network, leak


def with_leak_built_in(network, leak):
    """The leak as a real demand or emitter, at a real junction."""
    nodes = list(network.nodes)
    links = list(network.links)
    if isinstance(leak, Leak):
        place = network.node_index(leak.node)
        nodes[place] = replace(
            nodes[place], other_demands=(Demand(leak.flow),), emitter=leak.coefficient
        )
    else:
        place = network.link_index(leak.pipe)
        pipe = links[place]
        nodes.append(Junction("hole", leak.elevation, leak.flow, emitter=leak.coefficient))
        links[place] = replace(pipe, end="hole", length=pipe.length * leak.position)
        rest = pipe.length * (1 - leak.position)
        links.append(Pipe("rest", "hole", pipe.end, rest, pipe.diameter, pipe.roughness))
    return replace(network, nodes=nodes, links=links)


def tanks_of(network):
    return [(place, s) for place, s in enumerate(network.sources) if isinstance(s, Tank)]


def volume(tank, head):
    level = head - tank.elevation
    if tank.volume_curve:
        return np.interp(level, *zip(*tank.volume_curve, strict=True))
    return np.pi / 4 * tank.diameter**2 * level


def keeps_its_water(network, before, after, seconds):
    """Each tank's gain is its inflow, to the second and a half by which an event is rounded."""
    (first_heads, inflows), last_heads = before, after
    for place, tank in tanks_of(network):
        gained = volume(tank, last_heads[place]) - volume(tank, first_heads[place])
        lacking = inflows[place] * seconds - gained
        is_full = first_heads[place] > tank.elevation + tank.max_level - 1e-6
        is_spilling = tank.overflow and is_full and inflows[place] > 0
        if not is_spilling and abs(lacking) > 1.5 * abs(inflows[place]) + 1e-3:
            return False
    return True


def trusted_heads(network):
    """EPANET's heads at each hour, for as long as it is a referee.

    That ends where it fails to converge, draws water through a closed link, breaks a tank's
    balance, or answers otherwise when the demands change by one part in ten thousand.
    """
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.inp")
        write_inp(network, path)
        steps, nudged = (epanet_steps(path, network, DURATION, 1e-6, f) for f in (1, 1.0001))
    others = {step.time: step.heads for step in nudged}
    sources = slice(len(network.junctions), None)
    trusted = {}
    for step, following in pairwise([*steps, None]):
        if np.abs(step.heads).max() > 1000:
            break
        if step.time in HOURS:
            if step.time not in others or np.abs(others[step.time] - step.heads).max() > 0.02:
                break
            trusted[step.time] = step.heads
        if following and not keeps_its_water(
            network,
            (step.heads[sources], step.inflows),
            following.heads[sources],
            following.time - step.time,
        ):
            break
    return trusted


def has_defined_head(solution):
    """Between shut links and links at rest, EPANET's heads are averages of those around."""
    network = solution.network
    is_flowing = np.abs(solution.flows) > 1e-6
    nodes = np.arange(len(network.nodes))
    is_passed = np.isin(nodes, [network.columns.start[is_flowing], network.columns.end[is_flowing]])
    return is_passed | (nodes >= len(network.junctions))


def switches_a_gpv_on_pressure(network):
    """EPANET overlooks such a control, since it looks for a change of setting."""
    gpvs = [link.id for link in network.links if getattr(link, "kind", "") == "GPV"]
    controls = [line.split() for line in network.controls]
    return any(words[1] in gpvs and words[5] in network.junction_ids for words in controls)


def closes_a_tanks_pipe_on_time(network):
    """EPANET loses such an order if a full or empty tank holds the pipe shut just then."""
    tanks = {tank.id for _, tank in tanks_of(network)}
    pipes = [link.id for link in network.links if tanks & {link.start, link.end}]
    controls = [line.split() for line in network.controls]
    return any(words[1] in pipes and words[2:4] == ["CLOSED", "AT"] for words in controls)


def hold_against_epanet(examples):
    compared = []

    # Shrinking one of these cases takes minutes.
    @settings(max_examples=examples, phases=[Phase.generate])
    @given(leaking())
    def compare(case):
        network, leak = case
        suppose(not switches_a_gpv_on_pressure(network))
        suppose(not closes_a_tanks_pipe_on_time(network))
        theirs = with_leak_built_in(network, leak)
        trusted = trusted_heads(theirs)
        suppose(trusted)
        places = [theirs.node_index(node.id) for node in network.nodes]
        commands = set()
        for solution in simulate_period(Simulator(network), list(trusted), [leak]):
            expected = trusted[solution.point.time][places]
            is_defined = has_defined_head(solution)
            assert solution.heads[is_defined] == pytest.approx(expected[is_defined], abs=0.01)
            commands.add(solution.point.commands.tobytes())
        compared.append((len(trusted) == len(HOURS), len(commands) > 1))

    compare()
    whole_runs, runs_with_switching = np.mean(compared, axis=0)
    assert whole_runs > 0.4
    assert runs_with_switching > 0.1


def test_a_leaking_network_follows_epanet():
    hold_against_epanet(settings().max_examples)


@pytest.mark.slow
def test_many_leaking_networks_follow_epanet():
    hold_against_epanet(200)


@given(leaking(), st.sampled_from([3600, 1000, 420]))
def test_stored_volume_is_inflow_less_outflow(case, step):
    network, leak = case
    clock = Simulator(network)._clock
    try:
        now = clock.settle(clock.start(), (leak,))
        while now.time < DURATION / 2:
            then = clock.settle(clock.step(now, limit=(now.time // step + 1) * step), (leak,))
            before = now.point.source_heads, now.state.source_inflows
            assert keeps_its_water(network, before, then.point.source_heads, then.time - now.time)
            for place, tank in tanks_of(network):
                level = then.point.source_heads[place] - tank.elevation
                assert tank.min_level - 1e-9 <= level <= tank.max_level + 1e-9
            now = then
    except NoSolutionError:
        suppose(False)


@given(operated(), st.lists(st.integers(0, DURATION // 2), min_size=2, max_size=5, unique=True))
def test_a_state_does_not_depend_on_the_other_times_asked_for(network, times):
    among_others = operating_points(network, times)[0]
    (alone,) = operating_points(network, times[:1])
    assert alone.source_heads == pytest.approx(among_others.source_heads, abs=1e-5)
    assert alone.commands.tolist() == among_others.commands.tolist()


@given(leaking())
def test_many_states_at_once_are_those_solved_one_by_one(case):
    network, leak = case
    points = operating_points(network, range(0, DURATION // 2, 600))
    simulator = Simulator(network)
    try:
        alone = [simulator.solve(point, [leak]) for point in points]
    except NoSolutionError:
        suppose(False)
    together = simulator.solve_many(points, [leak])
    assert together.flows == pytest.approx(np.array([each.flows for each in alone]), abs=2e-6)
    heads = np.array([each.heads for each in alone])
    # A dead end behind a link at rest may be called supplied or cut off with equal right.
    is_compared = ~np.isnan(heads + together.heads)
    assert together.heads[is_compared] == pytest.approx(heads[is_compared], abs=1e-5)
