import subprocess
import sys

import networkx as nx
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
    found = find(networks(), lambda network: len(network.links) >= len(network.nodes))
    assert (len(found.junctions), len(found.links)) == (1, 2)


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


def test_impossible_sizes_are_refused():
    with pytest.raises(InputError, match="min_junctions"):
        find(networks(3, 2), bool)


def test_importing_the_strategies_loads_no_sympy():
    code = "import sys, numeric, proofs.strategies; sys.exit('sympy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
