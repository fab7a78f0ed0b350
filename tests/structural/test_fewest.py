"""The fewest sensors, against brute force and against faultdiagnosistoolbox."""

from collections import Counter
from itertools import product

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.peers import as_equations, toolbox_model
from leaklocus import place
from pipework import InputError, Sensors, operating_point
from proofs.strategies import networks
from structural import HydraulicModel, StructuralModel, dulmage_mendelsohn, structural_verdicts
from tests.structural.models import minimal, models, subsets, three_tanks


def numbered(names):
    """A multiset as a set, so that two sensors at one place are more than one."""
    return frozenset((name, k) for name, count in Counter(names).items() for k in range(count))


def reach(model, sensors, failing, isolate):
    """The verdicts on the model's own faults, and whether the sensors' faults stand alone."""
    rows = as_equations(model)
    own = {f"s{k}": f"fs{k}" for k, name in enumerate(sensors) if name in failing}
    rows |= {f"s{k}": [name, f"fs{k}"] for k, name in enumerate(sensors)}
    extended = StructuralModel.from_equations(rows, model.unknowns, [*model.faults, *own.values()])
    verdicts = structural_verdicts(extended)
    original = verdicts.only(range(len(model.faults)), model.faults)
    if not isolate:
        return original.undetectable
    return original, all([fault] in verdicts.groups for fault in own.values())


@settings(max_examples=settings().max_examples // 2)
@given(models(spread=True, spare=(-1, 1)), st.data())
def test_sensor_sets_are_the_minimal_ones(model, data):
    names = st.sampled_from(model.unknowns)
    candidates = sorted(data.draw(st.sets(names, min_size=2, max_size=4)))
    undetermined = dulmage_mendelsohn(model).underdetermined.unknowns
    failing = [n for n in candidates if n not in undetermined and data.draw(st.booleans())][:2]
    objective = data.draw(st.sampled_from(["isolable", "isolable", "detectable"]))
    isolate = objective == "isolable"
    best = reach(model, candidates * 2, failing, isolate)
    counts = product(*(range(3 if name in failing else 2) for name in candidates))
    choices = [
        list(Counter(dict(zip(candidates, each, strict=True))).elements()) for each in counts
    ]
    expected = minimal(numbered(c) for c in choices if reach(model, c, failing, isolate) == best)

    options = {"candidates": candidates, "sensor_faults": failing, "objective": objective}
    found = place(model, **options)
    assert Counter(map(numbered, found.sensor_sets)) == Counter(expected)
    assert found.complete and found.optimal

    first = place(model, limit=1, **options)
    assert first.complete == (len(expected) == 1)
    assert numbered(first.sensor_sets[0]) in expected
    assert first.optimal and len(first.sensor_sets[0]) == min(map(len, expected))


def assert_as_the_toolbox(model, sensor_faults):
    """Its lists may also hold supersets, and it gives no set where we give the empty one."""
    pytest.importorskip("faultdiagnosistoolbox")
    peer = toolbox_model(model)
    if sensor_faults:
        peer.SensorLocationsWithFaults(model.unknowns)
    for objective, (theirs, _) in [
        ("detectable", peer.SensorPlacementDetectability()),
        ("isolable", peer.SensorPlacementIsolability()),
    ]:
        ours = place(model, objective=objective, sensor_faults=sensor_faults).sensor_sets
        assert set(map(numbered, ours)) == minimal(map(numbered, theirs or [[]]))


@pytest.mark.parametrize("sensor_faults", [False, True])
@pytest.mark.parametrize("sensors", [False, True])
def test_three_tanks_have_the_toolboxs_sensor_sets(sensors, sensor_faults):
    assert_as_the_toolbox(three_tanks(sensors), sensor_faults)


@settings(max_examples=settings().max_examples // 3)
@given(models(spare=(0, 1), determined=True), st.booleans())
def test_random_models_have_the_toolboxs_sensor_sets(model, sensor_faults):
    assert_as_the_toolbox(model, sensor_faults)


def test_a_sensor_that_can_fail_may_need_a_second():
    model = StructuralModel.from_equations({"a": ["x", "f"]}, ["x"], ["f"])
    assert place(model).sensor_sets == [["x"]]
    assert place(model, sensor_faults=True).sensor_sets == [["x", "x"]]
    loose = StructuralModel.from_equations({"a": ["x", "y", "f"]}, "xy", ["f"])
    assert place(loose).sensor_sets == [["x", "y"]]
    with pytest.raises(InputError, match="does not determine x and y"):
        place(loose, sensor_faults=True)


@settings(max_examples=settings().max_examples // 4)
@given(networks(pumps=True, valves=True), st.data())
def test_a_networks_fewest_sensors_are_the_fewest(network, data):
    point = operating_point(network)
    ids = st.sampled_from(network.junction_ids)
    candidates = sorted(
        data.draw(st.sets(ids, min_size=min(3, len(network.junctions)), max_size=5))
    )
    meters = data.draw(st.lists(st.sampled_from([link.id for link in network.links]), max_size=1))

    def verdicts(pressure):
        return HydraulicModel(network, Sensors(pressure, meters), point).exact_verdicts(seed=7)

    best = verdicts(candidates)
    found = place(network, fewest=True, flow=meters, candidates=candidates)
    assert verdicts(found.pressure) == best
    assert found.optimal
    assert len(found.added) == len(next(s for s in subsets(candidates) if verdicts(s) == best))


def test_hanoi_needs_its_two_dead_ends_and_node_2(run):
    assert run("place", "hanoi", "--fewest", "--json").json["pressure"] == ["2", "13", "22"]
    data = run("place", "hanoi", "--fewest", "--flow", "1", "--pressure", "13", "--json").json
    assert (data["pressure"], data["added"], data["optimal"]) == (["13", "22"], ["22"], True)
    assert len(place("hanoi", fewest=True, objective="detectable").added) == 1
    assert place("hanoi", fewest=True, pressure="13", candidates="13").added == []
    assert not place("hanoi", fewest=True, time_limit=1e-9).optimal


def test_a_duration_of_nothing_goes_with_the_fewest_sensors_however_it_is_written():
    for duration in (0.0, "0:00"):
        assert place("two-node", fewest=True, duration=duration).added == ["n1", "n2"]
