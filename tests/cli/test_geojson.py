"""GeoJSON: the model's own coordinates, and the same figures as the JSON."""

import json
from dataclasses import replace
from datetime import datetime

import pytest

import leaklocus
from leaklocus.render.geojson import geojson_features
from leaklocus.results.features import event_features, suspect_features
from pipework import Junction, Network, Pipe, Reservoir, write_inp

# Survey coordinates, a bent pipe, and IDs that a node and a link share.
NODES = [
    Junction("007", demand=0.004, position=(500100.25, 6100000.5)),
    Junction("7", demand=0.003, position=(500400.25, 6100100.5)),
    Junction("Süd", demand=0.003, position=(500100.25, 6099800.5)),
    Reservoir("R", head=50.0, position=(500000.25, 6100000.5)),
]
BEND = (500400.25, 6100000.5)
LINKS = [
    Pipe("in", "R", "007", length=100.0, diameter=0.2),
    Pipe("7", "007", "7", length=400.0, diameter=0.1, vertices=(BEND,)),
    Pipe("s", "007", "Süd", length=200.0, diameter=0.1),
]
NETWORK = Network(NODES, LINKS, name="survey")


def with_role(collection, role):
    features = collection["features"] if isinstance(collection, dict) else collection
    return {f["properties"]["id"]: f for f in features if f["properties"]["role"] == role}


def test_a_report_has_its_junctions_pipes_and_sensors(run, tmp_path):
    write_inp(NETWORK, tmp_path / "n.inp")
    options = ["--pressure", "7,Süd", "--flow", "7", "--json", "-o", tmp_path / "r.geojson"]
    outcome = run("report", tmp_path / "n.inp", *options)
    saved = json.loads((tmp_path / "r.geojson").read_text("utf-8"))
    assert (saved["type"], saved["format_version"]) == ("FeatureCollection", 1)
    assert "lacks coordinates" not in outcome.err
    [misplaced] = [text for text in saved["warnings"] if "reference system" in text]
    assert misplaced in outcome.err
    junctions = with_role(saved, "junction")
    assert list(junctions) == ["007", "7", "Süd"]
    for node in NODES[:3]:
        assert junctions[node.id]["geometry"]["coordinates"] == list(node.position)
        for key in ("min_detectable_lps", "search_radius_m"):
            assert junctions[node.id]["properties"][key] == outcome.json["leaks"][node.id][key]
    line = with_role(saved, "pipe")["7"]["geometry"]["coordinates"]
    assert line == [list(NODES[0].position), list(BEND), list(NODES[1].position)]
    [meter] = [f for f in saved["features"] if f["properties"].get("quantity") == "flow"]
    assert meter["geometry"]["coordinates"] == pytest.approx([500300.25, 6100000.5], abs=1e-6)


def test_a_simulation_a_location_and_a_placement():
    simulation = leaklocus.simulate(NETWORK, "007,7,Süd", "in", leaks={"7": "5L/s"})
    state = simulation.to_geojson()
    assert with_role(state, "pipe")["7"]["properties"]["flow_lps"] == pytest.approx(8)
    found = leaklocus.locate(NETWORK, simulation.to_frame(), top=1).to_geojson()
    [leak] = with_role(found, "leak").values()
    assert leak["geometry"]["coordinates"] == list(NODES[1].position)
    assert leak["properties"]["flow_lps"] == pytest.approx(5, rel=0.01)
    assert list(with_role(found, "likeliest point")) == ["7"]

    quiet = leaklocus.simulate(NETWORK, "007,7,Süd", "in").to_frame()
    nothing = leaklocus.locate(NETWORK, quiet).to_geojson()
    assert not with_role(nothing, "leak")
    assert not any(f["properties"]["detected"] for f in with_role(nothing, "candidate").values())

    for options in ({"budget": 1}, {"fewest": True}):
        plan = leaklocus.place(NETWORK, pressure="7", **options)
        assert plan.added
        assert list(with_role(plan.to_geojson(), "added sensor")) == plan.added
        assert list(with_role(plan.to_geojson(), "sensor")) == ["7"]


def test_coordinates_that_may_be_degrees_get_no_warning():
    nodes = [replace(node, position=(-170.0 + at, 80.0)) for at, node in enumerate(NODES)]
    assert leaklocus.simulate(Network(nodes, LINKS)).to_geojson()["warnings"] == []


def test_events_and_suspects():
    day = datetime(2026, 3, 2)
    times = {"reported": day, "start": day, "end": None, "is_sudden": True}
    events = [
        leaklocus.Event(kind="leak", pipe="s", region=("7", "s"), flow=0.002, **times),
        leaklocus.Event(kind="sensor", sensor="7", quantity="pressure", error=0.5, **times),
    ]
    features = geojson_features(NETWORK, event_features(events))
    leak = with_role(features, "leak")["7"]
    assert (leak["properties"]["flow_lps"], leak["geometry"]["type"]) == (2, "LineString")
    assert list(with_role(features, "search pipe")) == ["s"]
    assert with_role(features, "faulty sensor")["7"]["geometry"]["type"] == "Point"

    shut = {"state": "shut", "head_loss_m": None, "log_evidence_gain": 9.0}
    suspects = {
        "suspect_links": [{"link": "7", "alternatives": ["s"], **shut}],
        "large_outflows": [{"node": "007", "flow_lps": 1.0, "alternatives": ["Süd"]}],
        "suspect_sensors": [{"sensor": "flow:in", "fault": "erratic"}],
    }
    features = geojson_features(NETWORK, suspect_features(suspects))
    assert [(f["properties"]["id"], f["geometry"]["type"]) for f in features] == [
        *(("7", "LineString"), ("s", "LineString")),
        *(("007", "Point"), ("Süd", "Point"), ("in", "Point")),
    ]


@pytest.mark.parametrize(
    ("positions", "unplaced"),
    [({"Süd": None}, {"Süd", "s"}), (dict.fromkeys(NETWORK.node_places, (0.0, 0.0)), None)],
)
def test_no_coordinates_are_made_up(run, tmp_path, positions, unplaced):
    nodes = [replace(node, position=positions.get(node.id, node.position)) for node in NODES]
    network = Network(nodes, LINKS)
    with pytest.warns(UserWarning, match="lacks coordinates for node"):
        collection = leaklocus.simulate(network).to_geojson()
    without = {f["properties"]["id"] for f in collection["features"] if f["geometry"] is None}
    assert without == (unplaced or {*NETWORK.node_places, *NETWORK.link_places})
    assert "features have no geometry" in collection["warnings"][-1]
    write_inp(network, tmp_path / "n.inp")
    outcome = run("simulate", tmp_path / "n.inp", "-o", tmp_path / "s.geojson")
    assert "warning: n.inp lacks coordinates" in outcome.err
