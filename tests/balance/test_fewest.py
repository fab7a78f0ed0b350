from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import Bounds, LinearConstraint, linprog, milp

from numeric.balance import fewest
from numeric.balance.choices import closest_to, least_l1
from numeric.balance.enumeration import enumerate_fewest
from numeric.balance.explanation import Imbalance
from numeric.balance.fewest import fewest_faults
from pipework.records.meters import Meter
from structural.meter_graph import FOUR_ZONE, Fault, MeterGraph
from tests.balance.sites import meter_graphs

ALL = 10**6


@st.composite
def imbalances(draw, most_zones=5, most_extra=4):
    """Whole numbers, so that balances often cancel and often lie on the edge of the tolerance."""
    graph = draw(meter_graphs(most_zones, most_extra))
    excess = {zone: float(draw(st.integers(-6, 6))) for zone in graph.zones}
    return Imbalance(graph, excess, {z: draw(st.sampled_from([0.25, 1, 2])) for z in graph.zones})


def four_zone(*excess):
    graph = MeterGraph(FOUR_ZONE)
    excess = dict(zip(graph.zones, excess, strict=True))
    return Imbalance(graph, excess, dict.fromkeys(graph.zones, 0.125))


def named(ties):
    return [{str(fault): size for fault, size in one.sizes.items()} for one in ties.best]


def assert_fits(day, ties):
    for sizes in (explanation.sizes for explanation in ties.best):
        explained = day.graph.fault_matrix(list(sizes)) @ list(sizes.values())
        for zone, flow in zip(day.graph.zones, explained, strict=True):
            assert abs(day.excess[zone] - flow) <= day.tolerance[zone] + 1e-9
        assert all(size >= 0 for fault, size in sizes.items() if fault.kind == "leak")
        assert set(day.known) <= set(sizes)


@settings(max_examples=max(300, settings().max_examples))
@given(imbalances())
def test_the_solver_agrees_with_the_enumeration(day):
    expected = {frozenset(sizes): sizes for sizes in enumerate_fewest(day)}
    ties, proved = fewest_faults(day, ALL)
    assert proved and ties.complete and ties.count == len(ties.best) == len(expected)
    assert {frozenset(one.sizes) for one in ties.best} == set(expected)
    for one in ties.best:
        assert one.sizes == pytest.approx(expected[frozenset(one.sizes)], abs=1e-9)
    # A cap shortens the list and nothing else.
    capped, _ = fewest_faults(day, 2)
    np.testing.assert_allclose([e.rank for e in capped.best], [e.rank for e in ties.best[:2]])
    if capped.complete:
        assert capped.count == ties.count and capped.certain == frozenset.intersection(*expected)
        assert set(capped.ranges) == frozenset.union(*expected)
        for fault, span in capped.ranges.items():
            sizes = [sizes.get(fault, 0) for sizes in expected.values()]
            assert span == pytest.approx((min(sizes), max(sizes)), abs=1e-9)


def is_feasible(day, faults):
    excess, tolerance = (np.array(list(by.values())) for by in (day.excess, day.tolerance))
    if not faults:
        return (abs(excess) <= tolerance).all()
    matrix = day.graph.fault_matrix(faults)
    bounds = [
        (-day.existing_leaks.get(f.id, 0) if f.kind == "leak" else None, None) for f in faults
    ]
    limits = np.concatenate([excess + tolerance, tolerance - excess])
    return linprog([0] * len(faults), np.vstack([matrix, -matrix]), limits, bounds=bounds).success


@given(imbalances(4, 2), st.data())
def test_known_faults_and_existing_leaks_agree_with_linear_programmes(day, data):
    graph = day.graph
    known = graph.independent(data.draw(st.lists(st.sampled_from(graph.faults), max_size=2)))
    existing_leaks = data.draw(
        st.dictionaries(st.sampled_from(graph.zones), st.sampled_from([2.0, 5.0]))
    )
    day = Imbalance(graph, day.excess, day.tolerance, tuple(known), existing_leaks)
    others = [fault for fault in graph.faults if fault not in known]
    for size in range(len(others) + 1):
        sets = [[*known, *more] for more in combinations(others, size)]
        if expected := {frozenset(faults) for faults in sets if is_feasible(day, faults)}:
            break
    assert {frozenset(one.sizes) for one in fewest_faults(day, ALL)[0].best} == expected


def crowded_day(zones, loops, faults, seed):
    rng = np.random.default_rng(seed)
    ends = [(str(rng.integers(k)) if k > 2 else None, str(k)) for k in range(zones)]
    ends += [tuple(map(str, rng.choice(zones, 2, replace=False))) for _ in range(loops)]
    graph = MeterGraph(Meter(f"m{k}", *pair) for k, pair in enumerate(ends))
    chosen = [graph.faults[at] for at in rng.choice(len(graph.faults), faults, replace=False)]
    sizes = [rng.uniform(3, 30) * (1 if f.kind == "leak" else rng.choice([-1, 1])) for f in chosen]
    excess = graph.fault_matrix(chosen) @ sizes + rng.uniform(-0.4, 0.4, zones)
    excess = dict(zip(graph.zones, excess.tolist(), strict=True))
    return Imbalance(graph, excess, dict.fromkeys(graph.zones, 0.5))


@pytest.mark.parametrize("seed", range(4))
def test_many_faults_with_loops_agree_with_an_integer_programme(seed):
    day = crowded_day(30, 6, 12, seed)
    matrix, excess = day.graph.fault_matrix(), np.array(list(day.excess.values()))
    count, most = matrix.shape[1], abs(excess).sum()
    eye, is_meter = np.eye(count), np.arange(count) >= len(excess)
    peer = milp(
        np.repeat([0, 1], count),
        integrality=np.repeat([0, 1], count),
        bounds=Bounds(np.r_[-most * is_meter, np.zeros(count)], np.repeat([most, 1], count)),
        constraints=[
            LinearConstraint(np.hstack([matrix, 0 * matrix]), excess - 0.5, excess + 0.5),
            LinearConstraint(np.block([[eye, -most * eye], [-eye, -most * eye]]), ub=0),
        ],
    )
    ties, proved = fewest_faults(day, 50)
    assert proved and {len(one.sizes) for one in ties.best} == {round(peer.fun)}
    assert_fits(day, ties)


def test_a_search_that_gives_up_says_so_and_still_fits(monkeypatch):
    monkeypatch.setattr(fewest, "MOST_BRANCHES", 2)
    day = crowded_day(30, 40, 25, 0)
    ties, proved = fewest_faults(day, 5)
    assert not proved and not ties.complete
    assert_fits(day, ties)


def test_independent_doubts_are_counted_without_being_listed():
    graph = MeterGraph(Meter(f"m{k}", None, str(k)) for k in range(80))
    day = Imbalance(graph, dict.fromkeys(graph.zones, 3.0), dict.fromkeys(graph.zones, 1.0))
    ties, _ = fewest_faults(day, 5)
    assert (ties.count, len(ties.best), ties.complete, ties.certain) == (2**80, 5, True, set())
    assert ties.ranges == dict.fromkeys(graph.faults, (0, 3))


def test_a_leak_in_the_inlet_zone_looks_like_its_meter_under_every_choice():
    day = four_zone(2, 0, 0, 0)
    for ties in (fewest_faults(day, 9)[0], least_l1(day, 9), closest_to({}, day, 9)[0]):
        assert named(ties) == [{"leak:1": 2}, {"meter:1": 2}]


def test_yesterday_settles_a_tie_and_lets_a_leak_be_mended():
    day = four_zone(0, 1, 3, 0)
    assert len(named(fewest_faults(day, 9)[0])) == 3
    assert named(closest_to({Fault("meter", "3"): -1}, day, 9)[0]) == [{"leak:3": 4, "meter:3": -1}]
    assert named(closest_to({Fault("leak", "3"): 3}, four_zone(0, 0, 0, 0), 9)[0]) == [{}]


def test_l1_settles_a_tie_by_the_smallest_flows():
    day = four_zone(0, 1, 3, 0)
    assert named(least_l1(day, 9)) == [{"leak:2": 1, "leak:3": 3}]


@given(imbalances(), st.data())
def test_the_other_choices_fit(day, data):
    known = day.graph.independent(
        data.draw(st.lists(st.sampled_from(day.graph.faults), max_size=2))
    )
    day = Imbalance(day.graph, day.excess, day.tolerance, tuple(known))
    yesterday = data.draw(st.dictionaries(st.sampled_from(day.graph.faults), st.floats(0, 5)))
    assert_fits(day, least_l1(day, 20))
    assert_fits(day, closest_to(yesterday, day, 20)[0])
