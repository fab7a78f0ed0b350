"""Networks built in Python, their sensors, and their operating points."""

import pickle
import random
from dataclasses import FrozenInstanceError

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from benchmarks.referee import epanet_states
from leaklocus import locate, report
from numeric import Simulator
from pipework import (
    InputError,
    Junction,
    LinkState,
    Network,
    Pipe,
    Reservoir,
    Sensors,
    Units,
    Valve,
    load_network,
    operating_point,
    operating_points,
    read_inp,
    read_sensors,
)
from pipework.model.positions import node_positions
from pipework.model.topology import components, pipe_graph
from pipework.model.units import parse_time
from tests.networks import TOWN, with_lines, write
from tests.pipework.test_inp import mutated

NODES = [Reservoir("R", 50), Junction("A", demand=0.01)]


def test_a_network_is_frozen_and_can_be_pickled():
    network = load_network("hanoi")
    with pytest.raises(FrozenInstanceError):
        network.name = "other"
    with pytest.raises(ValueError, match="read-only"):
        network.columns.length[0] = 1
    assert pickle.loads(pickle.dumps(network)) == network


@pytest.mark.parametrize(
    ("nodes", "links", "words"),
    [
        ([*NODES, Junction("A")], [], "Two nodes have the ID A"),
        (NODES, [Pipe("1", "R", "a")], "Did you mean A"),
        (NODES, [Pipe("1", "A", "A")], "starts and ends"),
        (NODES, [Pipe("1", "R", "A", diameter=0)], "Pipe 1: diameter"),
        (NODES, [Pipe("1", "R", "A", length=float("nan"))], "Pipe 1: length"),
        (NODES, [Pipe(1, "R", "A")], "must be text"),
        (NODES, [Valve("1", "R", "A", "gate")], "PRV"),
        (NODES[1:], [], "no reservoir"),
    ],
)
def test_a_faulty_network_is_refused_by_name(nodes, links, words):
    with pytest.raises(InputError, match=words):
        Network(nodes, links)


def test_a_graph_becomes_a_network():
    graph = nx.MultiGraph([(0, 1), (1, 2), (1, 2, {"length": 50.0, "colour": "red"})])
    graph.nodes[0]["head"], graph.nodes[2]["demand"] = 30.0, 0.01
    network = load_network(graph)
    assert [link.id for link in network.links] == ["0-1", "1-2", "1-2-1"]
    assert "colour" in network.warnings[0]
    assert Simulator(network).solve().flow("0-1") == pytest.approx(0.01)
    assert pipe_graph(network)[0, 1] == 50


def test_graphs_have_the_indices_that_every_supported_scipy_takes():
    graph = pipe_graph(load_network("hanoi"))
    assert graph.indices.dtype == graph.indptr.dtype == np.int32
    assert components(3, np.array([0]), np.array([2])).tolist() == [0, 1, 0]


def test_a_wntr_model_becomes_a_network(tmp_path):
    wntr = pytest.importorskip("wntr")
    path = write(tmp_path, TOWN.replace("Mühle", "Mill"))
    networks = load_network(wntr.network.WaterNetworkModel(str(path))), read_inp(path)
    theirs, ours = (Simulator(n).solve(operating_point(n, 9 * 3600)) for n in networks)
    assert [theirs.head(id) for id in networks[1].node_places] == pytest.approx(ours.heads)


def test_the_schedule_is_epanets(tmp_path):
    path = write(tmp_path, with_lines("[OPTIONS]\nDemand Multiplier 1.2\nPattern day"))
    network, times = read_inp(path), [0, 7 * 3600, 13 * 3600, 24 * 3600]
    points, states = operating_points(network, times), epanet_states(path, network, times)[1]
    for point, state in zip(points, states, strict=True):
        np.testing.assert_allclose(point.source_heads, state.heads[-2:], atol=1e-4)
        assert point.demands[4:].sum() == pytest.approx(state.flows[-1], rel=1e-5)
    assert {int(point.commands[-2]) for point in points} == {LinkState.OPEN, LinkState.CLOSED}
    assert points[0].states[-1] == LinkState.ACTIVE


def test_a_time_between_steps_is_met_exactly(tmp_path):
    early, between, late = operating_points(read_inp(write(tmp_path)), [0, 1234, 3600])
    assert between.time == 1234
    assert early.source_heads[1] < between.source_heads[1] < late.source_heads[1]


def test_junctions_with_no_link_do_not_stop_the_replay(tmp_path):
    extra = "[JUNCTIONS]\nLone 0 1\nIsleA 0 1\nIsleB 0 0\n[PIPES]\nq IsleA IsleB 1 100 100"
    result = report(write(tmp_path, with_lines(extra)), "Hill,007", time=3)
    assert (result.cut_off, result.warnings) == (["Lone", "IsleA", "IsleB"], ())


def test_a_model_that_epanet_cannot_solve_keeps_its_exact_verdicts(tmp_path):
    result = report(write(tmp_path, TOWN.replace("HEAD c1", "SPEED 1")), "Hill,007")
    assert any("initial link states" in warning for warning in result.warnings)
    assert ["Low"] not in result.groups
    assert result.groups
    assert result.to_dict()["leaks"]["Hill"]["min_detectable_lps"] is None


@pytest.mark.parametrize(
    "content",
    [
        b"kind,id\npressure,007\nflow,p1\nlevel,Tower\namr,Quay\n",
        "Sensors\r\n\r\n ID ; Kind ;Note\r\n007;Pressure;a,b\r\np1;FLOW\r\n"
        "Tower;level\r\nQuay;amr".encode("utf-16"),
        b'\xef\xbb\xbf"kind"\t"id"\n# spare\npressure\t"007"\n'
        b"flow\tp1\nlevel\tTower\ndemand\tQuay\n\t\n",
    ],
)
def test_sensor_files_as_people_save_them(tmp_path, content):
    (tmp_path / "s.csv").write_bytes(content)
    sensors = read_sensors(tmp_path / "s.csv", read_inp(write(tmp_path)))
    assert sensors == Sensors("007", "p1", "Tower", "Quay")


@pytest.mark.parametrize(
    ("rows", "words"),
    [
        ("kind,id\npressure,Hill\npressure,hil", "line 3.*Did you mean Hill"),
        ("kind,id\npressure,7", "no node '7'"),
        ("kind,id\npresure,Hill", "line 2.*Did you mean pressure"),
        ("kind,id\nflow,Hill", "ID of a node"),
        ("kind,id\nlevel,Hill", "not a tank"),
        ("pressure,Hill", "no header"),
    ],
)
def test_a_faulty_sensor_file_is_refused_by_line(tmp_path, rows, words):
    (tmp_path / "s.csv").write_text(rows)
    with pytest.raises(InputError, match=words):
        read_sensors(tmp_path / "s.csv", read_inp(write(tmp_path)))


def test_locate_reads_its_sensor_file_in_the_encoding_given(tmp_path):
    # These two IDs are the same byte, in cp1250 and in the default cp1252.
    nodes = [Reservoir("R", 50), Junction("č", demand=0.01), Junction("è", demand=0.01)]
    network = Network(nodes, [Pipe("1", "R", "č"), Pipe("2", "č", "è")])
    (tmp_path / "s.csv").write_bytes("kind,id\npressure,č".encode("cp1250"))
    readings = pd.DataFrame({"hour": [0], "č": [49.9], "è": [49.9]})
    result = locate(network, readings, sensors=tmp_path / "s.csv", encoding="cp1250")
    assert result.to_dict()["sensors"] == ["pressure:č"]


def test_any_sensor_file_gives_sensors_or_our_own_error(tmp_path):
    network, rng, read = read_inp(write(tmp_path)), random.Random(0), 0
    for _ in range(300):
        rows = "kind , id\npressure , Hill\nflow , p1\nlevel , Tower\namr , Quay\n"
        (tmp_path / "s.csv").write_bytes(mutated(rows, rng))
        try:
            read += isinstance(read_sensors(tmp_path / "s.csv", network), Sensors)
        except InputError:
            continue
    assert 0 < read < 300


def test_numbers_take_the_files_units_unless_they_carry_their_own():
    units = Units("GPM")
    assert units.parse(100, "flow") == pytest.approx(6.30902e-3)
    assert units.parse("18 m³/h", "flow") == pytest.approx(0.005)
    assert units.parse(10, "pressure") == pytest.approx(7.0344, abs=1e-4)
    for text in ("5 furlongs", "1,5", "nan", "1e999", ""):
        with pytest.raises(InputError):
            units.parse(text, "flow")
    for text in ("3:75", "-1", "soon"):
        with pytest.raises(InputError, match="3:00"):
            parse_time(text)


@pytest.mark.parametrize("size", [2, 30, 300])
@pytest.mark.parametrize("share_placed", [0, 0.7])
def test_every_node_gets_its_own_place_on_the_map(size, share_placed):
    rng = random.Random(size)
    places = [(k, k % 7) if rng.random() < share_placed else None for k in range(size)]
    nodes = [Junction(str(k), position=places[k]) for k in range(size)] + [Reservoir("R", 1)]
    links = [Pipe(str(k), str(rng.randrange(k)), str(k)) for k in range(2, size)]
    positions = node_positions(Network(nodes, links))[0]
    assert np.isfinite(positions).all()
    assert len(np.unique(positions, axis=0)) == size + 1


def test_a_valve_curve_whose_openings_do_not_rise_is_refused():
    valve = Valve("V", "R", "A", kind="PCV", setting=50, diameter=0.1, curve=((80, 70), (50, 20)))
    with pytest.raises(InputError, match="Valve V: list the openings of its curve in rising order"):
        Network([Reservoir("R", head=30), Junction("A", elevation=0)], [valve])


def test_a_hazen_williams_roughness_under_darcy_weisbach_is_warned_of():
    nodes = [Reservoir("R", 50), Junction("A")]
    pipes = [Pipe("1", "R", "A"), Pipe("2", "R", "A", roughness=1e-4)]
    (warning,) = Network(nodes, pipes, headloss="D-W").warnings
    assert "in 1 pipe (1)" in warning
    assert not Network(nodes, pipes[:1]).warnings


def test_a_pump_in_an_undirected_graph_has_its_direction_named():
    for kind, count in [(nx.Graph, 1), (nx.DiGraph, 0)]:
        graph = kind()
        graph.add_nodes_from(["A", ("R", {"head": 10})])
        graph.add_edge("R", "A", power=1000, id="P")
        warnings = load_network(graph).warnings
        assert len(warnings) == count
        assert all("P from A to R" in warning for warning in warnings)
