"""Selected tests keep the isolability, and `optimal` is said only of a smallest family."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from benchmarks.residuals import shared_model
from leaklocus import residuals
from pipework import Sensors, load_network, operating_point
from structural import (
    HydraulicModel,
    StructuralModel,
    covering,
    mso_sets,
    mtes_sets,
    selection,
    structural_verdicts,
)
from tests.structural.models import models


def achieved(sets, faults):
    """Each fault that is detected, and each ordered pair that is isolated."""
    return {
        (fault, other)
        for each in sets
        for fault in each.faults
        for other in (None, *faults)
        if other not in each.faults
    }


def fewest(sets, faults):
    sets = list({each.faults: each for each in sets}.values())
    goal = achieved(sets, faults)
    for size in range(len(sets) + 1):
        if any(achieved(family, faults) == goal for family in combinations(sets, size)):
            return size


def chosen(result):
    return [result.sets[index] for index in result.selected]


@pytest.mark.parametrize(("kind", "spread"), [("mso", False), ("mtes", False), ("mso", True)])
@settings(max_examples=settings().max_examples // 4)
@given(data=st.data())
def test_the_selection_is_a_smallest_family_listed_or_not(kind, spread, data):
    model = data.draw(models(spread=spread, spare=(2, 5)))
    every = list((mso_sets if kind == "mso" else mtes_sets)(model))
    least = fewest(every, model.faults)
    goal = achieved(every, model.faults)

    listed = residuals(model, kind=kind, select=True)
    assert achieved(chosen(listed), model.faults) == goal
    assert (len(listed.selected), listed.optimal) == (least, True)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(selection, "_PATIENCE", 3)
        built = residuals(model, kind=kind, select=True, limit=1)
    assert set(built.sets) <= set(every)
    assert achieved(chosen(built), model.faults) == goal
    assert built.to_dict()["lower_bound"] <= least <= len(built.selected)
    assert not built.optimal or len(built.selected) == least


@pytest.mark.parametrize("seed", range(12))
def test_a_programme_on_some_columns_claims_no_more_than_it_knows(monkeypatch, seed):
    monkeypatch.setattr(covering, "_MOST_COLUMNS", 4 + seed)
    rows = np.random.default_rng(seed).random((25, 14)) < 0.3
    rows = rows[rows.any(axis=1)]
    cover = covering.cheapest_cover(
        lambda picked: rows[~rows[:, picked].any(axis=1)], np.ones(14, int), seconds=60
    )
    least = next(
        size
        for size in range(15)
        if any(rows[:, picked].any(axis=1).all() for picked in combinations(range(14), size))
    )
    assert rows[:, cover.chosen].any(axis=1).all()
    assert cover.bound <= least <= cover.cost


def isolable_by(result):
    holds = result.signature_matrix
    return holds.T.astype(float) @ ~holds > 0


def test_a_networks_tests_keep_its_exact_isolability_even_with_no_time():
    hanoi = load_network("hanoi")
    sensors = Sensors("13,22,30", "2")
    exact = HydraulicModel(hanoi, sensors, operating_point(hanoi), True).exact_verdicts()
    found = residuals(hanoi, sensors=sensors, sensor_faults=True, select=True, time_limit=1e-9)
    assert (isolable_by(found) == exact.isolable()).all()
    assert not found.complete
    assert not found.optimal


@pytest.mark.slow
def test_tests_are_selected_from_millions_of_sets(shared):
    model = shared_model("MOD_4_0_55")
    found = residuals(model, select=True, time_limit=600)
    assert (isolable_by(found) == structural_verdicts(model).isolable()).all()
    assert (found.complete, len(found.selected), found.optimal) == (False, 33, True)


def test_faults_that_no_set_parts_count_once_in_the_bound():
    rows = {"a": "xfg", "b": "xf", "c": "xg"}
    found = residuals(StructuralModel.from_equations(rows, "x", "fg"), select=True, limit=1)
    assert (found.complete, len(found.selected), found.to_dict()["lower_bound"]) == (False, 1, 1)
