import subprocess
import sys

import networkx as nx
import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st

from benchmarks.referee import opened
from numeric import PipeLeak, Simulator
from pipework import InputError, write_inp
from proofs.strategies import leaks, networks, parallel_cases, sensor_sets


@pytest.mark.parametrize("headloss", ["H-W", "D-W", "C-M"])
@given(data=st.data())
def test_networks_are_connected_and_open_in_epanet(tmp_path_factory, headloss, data):
    network = data.draw(networks(2, 9, pumps=True, valves=True, headloss=headloss))
    graph = nx.Graph((link.start, link.end) for link in network.links)
    assert nx.is_connected(graph)
    assert len(graph) == len(network.nodes)
    assert 2 <= len(network.junctions) <= 9
    path = tmp_path_factory.getbasetemp() / "generated.inp"
    write_inp(network, path)
    with opened(path, 1e-5) as project:
        assert project("getcount", 2) == len(network.links)


@given(st.data())
def test_sensors_and_leaks_fit_their_network(data):
    network = data.draw(networks())
    sensors = data.draw(sensor_sets(network))
    leak = data.draw(leaks(network, in_pipes=True, emitters=True))
    assert len(Simulator(network).solve(leaks=[leak]).readings(sensors)) == len(sensors) > 0
    assert not data.draw(sensor_sets(network, meters=False)).flow
    assert not isinstance(data.draw(leaks(network)), PipeLeak)


@pytest.mark.slow
def test_networks_shrink_to_the_smallest_with_a_loop():
    search = settings(phases=[Phase.generate, Phase.shrink])
    found = find(networks(), lambda n: len(n.links) >= len(n.nodes), settings=search)
    assert (len(found.junctions), len(found.links)) == (1, 2)


@pytest.mark.slow
def test_a_large_network_shrinks_to_the_part_that_matters():
    search = settings(phases=[Phase.generate, Phase.shrink])
    found = find(networks(1, 40, pumps=True), lambda n: "Pump" in n.columns.kind, settings=search)
    assert len(found.junctions) == 1


@pytest.mark.parametrize("kind", ["Pump", "PRV", "GPV"])
def test_pumps_and_valves_appear_on_request(kind):
    search = settings(max_examples=300, phases=[Phase.generate])
    found = find(
        networks(pumps=True, valves=True), lambda n: kind in n.columns.kind, settings=search
    )
    assert kind in found.columns.kind


@given(networks())
def test_there_are_only_pipes_by_default(network):
    assert network.columns.is_pipe.all()


@given(parallel_cases())
def test_a_parallel_case_loses_its_leak(case):
    assert case.state[2] - case.state[3] == pytest.approx(case.flow, rel=1e-9)


def drawn(strategy, count):
    found = []

    @settings(max_examples=count)
    @given(strategy)
    def collect(network):
        found.append(network)

    collect()
    return found


def graph_of(network):
    return nx.MultiGraph((link.start, link.end) for link in network.links)


def loops_in(network):
    return len(network.links) - len(network.nodes) + 1


@pytest.mark.slow
def test_sizes_cover_their_range_and_few_links_are_doubled():
    # Hypothesis varies each fresh example five times at one size, so these hold about 30 sizes.
    found = drawn(networks(1, 100), 180)
    sizes = [len(network.junctions) for network in found]
    assert np.histogram(sizes, bins=4, range=(1, 100))[0].min() >= 5
    doubled = [nx.Graph(graph_of(each)).size() < len(each.links) for each in found]
    assert np.mean(doubled) < 0.2
    assert all(np.isfinite(Simulator(network).solve().heads).all() for network in found[::6])


def test_a_least_size_alone_is_enough():
    assert {10 <= len(network.junctions) <= 20 for network in drawn(networks(10), 10)} == {True}


def test_there_are_at_most_four_loops_unless_more_are_asked_for():
    assert max(map(loops_in, drawn(networks(30, 40, max_sources=1), 20))) == 4
    assert max(map(loops_in, drawn(networks(30, 40, max_sources=1, max_loops=9), 20))) > 4


def test_each_shape_is_what_it_says():
    def shaped(shape, **options):
        return drawn(networks(36, 36, shapes=shape, max_sources=1, **options), 5)

    assert all(nx.is_tree(graph_of(network)) for network in shaped("tree"))
    for network in shaped("grid"):
        junctions = nx.Graph(graph_of(network).subgraph(network.junction_ids))
        assert nx.is_isomorphic(junctions, nx.grid_2d_graph(6, 6))
    streets = shaped("streets")
    for graph in map(graph_of, streets):
        assert nx.is_connected(graph)
        assert nx.is_planar(graph)
        assert max(degree for _, degree in graph.degree) <= 4
    assert max(map(loops_in, streets)) > 1
    assert max(map(loops_in, shaped(["grid", "looped", "streets"], max_loops=2))) == 2
    with pytest.raises(InputError, match="shapes must be"):
        find(networks(shapes="star"), bool)


@pytest.mark.slow
@pytest.mark.parametrize(
    "strategy",
    [
        "networks(200, 300, pumps=True, tanks=True, patterns=True, controls=True, rules=True)",
        "parallel_cases()",
    ],
)
def test_a_new_process_passes_the_health_checks_on_size(strategy):
    """Slowness is not timed here. Its cause was sympy loading in a draw, which is checked."""
    code = f"""
import sys
from hypothesis import HealthCheck, given, settings
from proofs.strategies import networks, parallel_cases
strategy = {strategy}
strategy.validate()
loaded = set(sys.modules)
@settings(max_examples=12, database=None, deadline=None, derandomize=True,
          suppress_health_check=[HealthCheck.too_slow])
@given(strategy)
def test(example):
    assert not any(name.startswith("sympy") for name in set(sys.modules) - loaded)
test()
"""
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


def test_impossible_sizes_are_refused():
    with pytest.raises(InputError, match="min_junctions"):
        find(networks(3, 2), bool)


def test_importing_the_strategies_loads_no_sympy():
    code = "import sys, numeric, proofs.strategies; sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0


@settings(max_examples=5)
@given(parallel_cases(leaking=2))
def test_there_are_pipes_enough_for_the_one_that_leaks(case):
    assert case.leaking == 2 < len(case.laws)


@pytest.mark.parametrize(
    ("strategy", "words"),
    [
        (lambda: sensor_sets(networks()), "Draw one first"),
        (lambda: leaks("hanoi"), "is no Network"),
        (lambda: parallel_cases(drops=2.0), r"just\(2.0\)"),
        (lambda: parallel_cases(leaking=-1), "no pipe -1"),
    ],
)
def test_an_argument_of_the_wrong_kind_is_named(strategy, words):
    with pytest.raises(InputError, match=words):
        find(strategy(), bool, settings=settings(phases=[Phase.generate]))
