from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings

from analytic import Law, ParallelPipes, q
from numeric.detection.noise import Noise
from numeric.parallel import ParallelCase, ParallelModel, confusion_flow
from numeric.parallel.diagnosis import diagnose
from numeric.parallel.fitting import state_deviations
from pipework import InputError
from proofs.strategies import parallel_cases
from tests.parallel.test_reference import MIXED, SQUARE

LINEAR = tuple(map(Law.linear, (0.1, 0.2, 0.4)))


def simulated(laws, heads, exponent=0.5, coefficient=1.0):
    leak = {"coefficient": coefficient, "exponent": exponent}
    return np.array([ParallelCase(laws, 0, 0.65, h_in=a, h_out=b, **leak).state for a, b in heads])


@settings(max_examples=25)
@given(parallel_cases())
def test_the_compiled_states_are_the_simulators(case):
    case = replace(case, flow=0.0, coefficient=case.flow / 7)
    model, leak = ParallelModel(case.laws), Law.power(case.coefficient, 0.5)
    found = model.states(case.leaking, case.position, leak, *case.state[:2, None])[0]
    assert found == pytest.approx(case.state, rel=1e-9, abs=1e-11)
    assert model.position(case.leaking, case.state) == pytest.approx(case.position, abs=1e-8)


def test_a_tiny_leak_is_placed_in_higher_precision():
    inflow, outflow = 3 + 2**-40, 3 - 2**-39
    a, b = Fraction(inflow) - 1, Fraction(outflow) - 1
    exact = float((4 * Fraction(0.1) - Fraction(0.1) * b**2) / (Fraction(0.1) * (a**2 - b**2)))
    model = ParallelModel([Law.power(0.1, 2), Law.linear(0.4)])
    assert model.position(0, [(0.4, 0, inflow, outflow)]) == pytest.approx([exact], rel=1e-13)


def test_one_pipe_and_many():
    assert ParallelModel([Law.linear(2)]).position(0, (10, 0, 8, 4)) == 0.25
    laws = (Law(q + q**3), *(Law.power(1 + n, 1.5 + n / 10) for n in range(9)))
    state = simulated(laws, [(2, 9)])[0]
    assert ParallelModel(laws).position(0, state) == pytest.approx(0.65, abs=1e-9)
    with pytest.raises(InputError, match="no pipe 10"):
        ParallelPipes(laws).position(10)


def test_the_wrong_pipe_keeps_its_position_along_the_confusion_flow():
    model, state = ParallelModel(MIXED), simulated(MIXED, [(9, 1)])[0]
    drops = np.array([6.0, 8.0, 30.0])
    inflows = confusion_flow(model, 1, 0, state, drops)
    states = np.transpose([drops, 0 * drops, inflows, model.outflow(0, 0.65, drops, inflows)])
    assert model.position(1, states) == pytest.approx(float(model.position(1, state)), abs=1e-10)
    assert inflows[1] == pytest.approx(state[2])
    assert np.isnan(confusion_flow(model, 1, 0, state, [5.0]))  # it has turned back by then


def test_there_is_no_confusion_flow_once_the_leak_stops_or_between_linear_pipes():
    assert np.isnan(
        confusion_flow(ParallelModel(SQUARE), 1, 0, simulated(SQUARE, [(5, 1)])[0], [-2])
    )
    assert np.isnan(
        confusion_flow(ParallelModel(LINEAR), 1, 0, simulated(LINEAR, [(5, 1)])[0], [3])
    )


def test_indistinguishable_pipes_are_found_however_their_laws_are_written():
    laws = [Law.linear(2), Law.hazen_williams(100, 0.2, 100), Law.power(3, 1), Law.power(3, 1.001)]
    laws.append(Law.hazen_williams(100 * 1.2**1.852, 0.2, 120))
    groups = ParallelModel(laws).indistinguishable_groups()
    assert groups == [([0, 2], "linear"), ([1, 4], "identical")]


def test_the_released_method_names_still_work():
    model = ParallelModel(LINEAR)
    assert model.twins() == [([0, 1, 2], "linear")]
    assert model.sound_flow(4.0) == pytest.approx(40 + 20 + 10)


def test_a_meter_that_reads_nothing_still_has_noise():
    noise = Noise(head=0.01, flow=0.0, flow_share=0.5)
    deviations = state_deviations(np.array([[5.0, 1.0, -40.0, 0.0]]), noise)
    assert deviations.tolist() == [[0.01, 0.01, 20.0, 1.0]]


@pytest.mark.parametrize(
    ("exponent", "options", "expected"),
    [
        (0.5, {}, [True, True, True]),
        (0.5, {"elevation": 0}, [True, False, False]),
        (0.5, {"elevation": 0, "exponent": 0.5}, [True, False, False]),
        (1.0, {"elevation": 0}, [True, True, True]),
    ],
)
def test_only_a_leak_law_isolates_linear_pipes(exponent, options, expected):
    states = simulated(LINEAR, [(5, 1), (12, 10), (2, 1), (30, 20)], exponent)
    found = diagnose(ParallelModel(LINEAR), states, **options)
    assert found.plausible == expected
    assert found.next_state is None
    if options:
        assert (found.fits[0].coefficient, found.fits[0].exponent) == pytest.approx((1, exponent))


@pytest.mark.slow
@pytest.mark.parametrize("is_known", [True, False])
def test_noise_seldom_rules_out_the_true_pipe_and_often_the_others(is_known):
    model, noise = ParallelModel(SQUARE), Noise(head=0.001, flow=0.002, flow_share=0.0)
    if not is_known:
        noise = Noise(head=0.0002, flow=0.0, flow_share=0.0001)
    exact = simulated(SQUARE, [(5, 1), (5, 4.5), (3, 1), (9, 8), (2, 1), (9, 3)])
    deviations = state_deviations(exact, noise)
    draws = np.random.default_rng(0).normal(size=(100, *exact.shape))
    found = [
        diagnose(model, exact + deviations * draw, noise if is_known else None) for draw in draws
    ]
    kept = np.sum([each.plausible for each in found], axis=0)
    assert kept[0] >= 96  # at a risk of 1%, five or more losses happen once in 300
    assert max(kept[1:]) <= 5
    errors = [
        (each.fits[0].position - 0.65) / each.fits[0].error / (1 if is_known else 0.02)
        for each in found
    ]
    assert np.std(errors) == pytest.approx(1, abs=0.25)


def test_the_next_state_separates_the_pipes_by_as_much_as_it_says():
    model, noise = ParallelModel(SQUARE), Noise(head=0.001, flow=0.0, flow_share=0.0002)
    first = simulated(SQUARE, [(5, 1)])
    advice = diagnose(model, first, noise).next_state
    second = simulated(SQUARE, [(advice.h_in, advice.h_out)])
    found = diagnose(model, np.vstack([first, second]), noise)
    assert found.plausible == [True, False, False]
    assert found.fits[1].misfit ** 0.5 == pytest.approx(advice.separation, rel=0.15)


def test_noise_with_no_arguments_is_the_nominal_noise():
    assert Noise() == Noise(head=0.01, flow=0.0, flow_share=0.005)
