from itertools import combinations, islice

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pipework import InputError
from pipework.records.meters import Meter
from structural.meter_graph import FOUR_ZONE, MeterGraph
from tests.balance.sites import meter_graphs


def has_full_rank(graph, faults):
    return not faults or np.linalg.matrix_rank(graph.fault_matrix(faults)) == len(faults)


def test_the_papers_matrices_and_structures():
    graph = MeterGraph(FOUR_ZONE)
    assert graph.fault_matrix().tolist() == [
        [1, 0, 0, 0, 1, -1, 0, -1],
        [0, 1, 0, 0, 0, 1, -1, 0],
        [0, 0, 1, 0, 0, 0, 1, 0],
        [0, 0, 0, 1, 0, 0, 0, 1],
    ]
    b = [[1, -1, 0, -1], [0, 1, -1, 0], [0, 0, 1, 0], [0, 0, 0, 1]]
    assert graph.residual_matrix().tolist() == b
    assert len(set(graph.structures())) == graph.count_structures() == 31
    assert graph.is_identifiable(graph.parse("leak:3,leak:4,meter:3"))


@given(meter_graphs(), st.data())
def test_cycles_and_bearable_faults_agree_with_rank(graph, data):
    faults = data.draw(st.lists(st.sampled_from(graph.faults), unique=True))
    cycle = graph.cycle(faults)
    assert (not cycle) == has_full_rank(graph, faults)
    if cycle:
        assert set(cycle) <= set(faults) and not has_full_rank(graph, cycle)
        assert all(has_full_rank(graph, rest) for rest in combinations(cycle, len(cycle) - 1))
        assert all({*graph.edges[f]} & {*graph.edges[cycle[at - 1]]} for at, f in enumerate(cycle))
    assert graph.bearable(faults) == [f for f in graph.faults if has_full_rank(graph, [*faults, f])]


@given(meter_graphs(4, 2))
def test_structures_are_the_sets_of_full_rank(graph):
    for size in range(len(graph.zones) + 1):
        expected = [s for s in combinations(graph.faults, size) if has_full_rank(graph, s)]
        assert sorted(graph.structures(size)) == sorted(expected)
    assert graph.count_structures() == len(expected)


@given(meter_graphs(), st.data())
def test_a_merged_balance_is_the_sum_of_its_zones(graph, data):
    down = data.draw(st.sets(st.sampled_from([meter.id for meter in graph.meters])))
    merged, members = graph.merged(down)
    assert sorted(zone for zones in members.values() for zone in zones) == sorted(graph.zones)
    assert not down & {meter.id for meter in merged.meters}
    whole = dict(zip(graph.zones, graph.residual_matrix(), strict=True))
    for zone, row in zip(merged.zones, merged.residual_matrix(), strict=True):
        signs = dict(zip([meter.id for meter in merged.meters], row, strict=True))
        expected = sum(whole[member] for member in members[zone])
        assert [signs.get(meter.id, 0) for meter in graph.meters] == expected.tolist()


def test_a_long_chain_needs_no_recursion_and_no_full_enumeration():
    graph = MeterGraph(Meter(str(k), str(k - 1) if k else None, str(k)) for k in range(1500))
    assert len(graph.cycle([*graph.faults[1500:], graph.faults[1499]])) == 1501
    assert len(set(islice(graph.structures(), 3))) == 3
    before, count = 1, 2  # such a fan has every other Fibonacci number of spanning trees
    for _ in range(1499):
        before, count = count, 3 * count - before
    assert graph.count_structures() == count


def test_a_merged_zone_never_takes_another_zones_name():
    graph = MeterGraph([Meter("1", None, "a"), Meter("2", "a", "b"), Meter("3", "a", "a+b")])
    assert graph.merged(["2"])[1] == {"(a+b)": ("a", "b"), "a+b": ("a+b",)}


def test_meters_that_are_down_are_named_whole():
    graph = MeterGraph([Meter("1", None, "A"), Meter("2", "A", "B"), Meter("12", "B", "C")])
    assert graph.merged("12")[0].zones == ("A", "B+C")
    with pytest.raises(InputError, match="no meter 3"):
        graph.merged(["3"])
