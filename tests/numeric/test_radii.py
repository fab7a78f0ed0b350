"""The search radii of large networks, against exact ones."""

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from benchmarks.radii import excess_of_radii
from benchmarks.synthetic import branched, street_grid
from numeric.detection import confusion, search_radius
from numeric.detection.uncertainty import unit_rows
from pipework import read_inp

STATED_EXCESS = 0.2


def check_excess(excess):
    assert excess.min() >= 0
    assert 0.01 < excess.max() <= STATED_EXCESS


@pytest.mark.parametrize("sensors", [3, 40])
@pytest.mark.parametrize("make", [street_grid, branched])
def test_radii_are_never_short_and_at_most_a_fifth_too_long(make, sensors):
    check_excess(excess_of_radii(make(1100), sensors))


@pytest.mark.slow
@pytest.mark.parametrize(("name", "sensors"), [("Net6", 5), ("Net6", 200), ("NJ1", 50)])
def test_so_are_those_of_real_networks(shared, name, sensors):
    check_excess(excess_of_radii(read_inp(shared / "networks" / f"{name}.inp"), sensors))


@pytest.mark.parametrize("seed", range(12))
def test_the_bounds_hold_on_any_graph_with_any_directions(monkeypatch, seed):
    """Several components, lengths from a nanometre to ten kilometres, and leaks that none feels."""
    monkeypatch.setattr(search_radius, "EXACT_NODES", 0)
    monkeypatch.setattr(search_radius, "_MEMBERS_PER_CELL", 40)
    monkeypatch.setattr(confusion, "_FIRST_BATCH", 8)
    monkeypatch.setattr(confusion, "_COSINES_AT_ONCE", 200)
    rng = np.random.default_rng(seed)
    size = 200
    starts = rng.integers(size - 5, size=300, dtype=np.int32)
    ends = starts + rng.integers(1, 6, size=300, dtype=np.int32)
    lengths = rng.choice([1e-9, 1, 100, 1e4], 300, p=[0.1, 0.2, 0.65, 0.05]) * rng.uniform(
        1, 2, 300
    )
    graph = csr_array((lengths, (starts, ends)), shape=(size, size))
    graph = graph + graph.T
    directions, _ = unit_rows(rng.normal(size=(size, 1 + seed % 4)).cumsum(axis=0))
    directions[rng.random(size) < 0.1] = 0.0
    least_cosine = rng.choice([-2, 0.5, 0.99, 0.999, 1 - 1e-12], size)
    members = np.flatnonzero(rng.random(size) < 0.9)

    distances = dijkstra(graph)[members][:, members]
    is_confused = (directions @ directions.T > least_cosine[:, None])[members][:, members]
    exact = distances.max(axis=1, where=is_confused & np.isfinite(distances), initial=0.0)
    radii = search_radius.search_radii(graph, directions, least_cosine, members)
    assert np.isnan(np.delete(radii, members)).all()
    assert np.all(exact - 1e-9 <= radii[members])
    assert np.all(radii[members] <= (1 + STATED_EXCESS) * exact + 1e-9)


@pytest.mark.parametrize("dimensions", [1, 3, 30])
def test_candidates_lose_no_confused_pair_when_they_are_narrowed(monkeypatch, dimensions):
    monkeypatch.setattr(confusion, "_COSINES_AT_ONCE", 50)
    monkeypatch.setattr(confusion, "_FIRST_BATCH", 4)
    rng = np.random.default_rng(dimensions)
    size = 300
    directions, _ = unit_rows(rng.normal(size=(size, dimensions)).cumsum(axis=0))
    least_cosine = rng.choice([0.5, 0.95, 0.999], size)
    distances = rng.random(size)
    is_rival = rng.random(size) < 0.8
    is_near = distances < 0.7
    test = confusion.ConfusionTest(directions, least_cosine)
    for whole in test.candidates(np.split(np.arange(size), 20), is_rival):
        part = whole.of_junctions(np.arange(0, 15, 2))
        part = part.of_rivals(is_near[part.rivals])
        cosines = directions[part.junctions] @ directions.T
        expected = (cosines > least_cosine[part.junctions, None]) & is_rival & is_near
        rivals, is_confused = part.confusions()
        assert sorted(rivals) == np.flatnonzero(expected.any(axis=0)).tolist()
        assert np.array_equal(is_confused, expected[:, rivals])
        farthest = (expected * distances).max(axis=1)
        assert np.array_equal(part.farthest_confused(distances), farthest)
        assert np.all(part.farthest(distances) >= farthest)


@pytest.mark.parametrize("size", [3, 2000])
def test_with_no_junction_supplied_there_is_no_radius(size):
    nobody = np.empty(0, int)
    graph = csr_array((size, size))
    radii = search_radius.search_radii(graph, np.ones((size, 1)), np.zeros(size), nobody)
    assert np.isnan(radii).all()


def test_a_rival_just_outside_the_angle_is_not_confused():
    angles = np.array([0.0, 0.3, 0.5 + 1e-8])
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    test = confusion.ConfusionTest(directions, least_cosine=np.full(3, np.cos(0.5)))
    distances = np.array([0.0, 100.0, 200.0])
    (candidates,) = test.candidates([np.array([0])], is_rival=np.ones(3, bool))
    assert candidates.farthest_confused(distances).tolist() == [100.0]
