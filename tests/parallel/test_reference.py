"""Values worked out apart from this project, with mpmath at 40 digits."""

import pytest

from analytic import Law, ParallelPipes, dh, q_in, q_out
from numeric.kernels import Kernel
from numeric.parallel import ParallelCase, ParallelModel

SQUARE = tuple(Law.power(c, 2) for c in (0.05, 0.1, 0.2))
MIXED = tuple(Law.linear_quadratic(c, c) for c in (2, 4, 6))
# The laws, a state, and for the second and third pipes: position, by inflow, by drop.
ROWS = [
    (
        SQUARE,
        (5, 1, 20.2227468818, 18.7693515604),
        (0.6420233562, 0.08473634149, -0.2142001982),
        (0.6304158922, 0.2182628818, -0.5517343765),
    ),
    (
        SQUARE,
        (3, 1, 14.364085578, 13.1279123513),
        (0.6403091423, 0.1094983786, -0.3932110202),
        (0.6261093819, 0.2875096216, -1.032453202),
    ),
    (
        SQUARE,
        (20, 4, 40.4454937636, 37.5387031208),
        (0.6420233562, 0.08473634149, -0.1071000991),
        (0.6304158922, 0.2182628818, -0.2758671882),
    ),
    (
        MIXED,
        (5, 5, 0.727424048075, -1.10736729376),
        (0.65, 0, -0.3823484648),
        (0.65, 0, -0.5097979531),
    ),
]
rows = pytest.mark.parametrize(("laws", "state", "second", "third"), ROWS)


def close(expected):
    return pytest.approx(expected, abs=1e-8, rel=0)


@rows
def test_from_the_symbolic_formulas(laws, state, second, third):
    pipes, readings = ParallelPipes(laws), (state[0] - state[1], *state[2:])
    places = Kernel([dh, q_in, q_out], [pipes.position(pipe) for pipe in range(3)])(*readings)
    assert places[0] == close(0.65)
    for pipe, expected in ((1, second), (2, third)):
        rates = Kernel([dh, q_in, q_out, *pipes.positions], pipes.sensitivities(pipe, 0))
        assert [places[pipe], *rates(*readings, *places)] == close(expected)


@rows
def test_from_the_compiled_model(laws, state, second, third):
    model = ParallelModel(laws)
    for pipe, expected in ((1, second), (2, third)):
        found = [model.position(pipe, state), *model.sensitivities(pipe, 0, state)[:2]]
        assert found == close(expected)


@rows
def test_from_the_simulator_alone(laws, state, second, third):
    case = ParallelCase(laws, 0, 0.65, h_in=state[0], h_out=state[1], coefficient=1)
    assert case.state == close(state)
    for pipe, expected in ((1, second), (2, third)):
        mimic = case.mimic(pipe, near=0.5)
        assert [mimic.position, *(case.outflow_rates() - mimic.outflow_rates())] == close(expected)


@pytest.mark.parametrize(("row", "holds"), [(2, True), (1, False)])
def test_the_confusion_equation_holds_only_along_the_confusion_flow(row, holds):
    pipes, (h_in, h_out, inflow, _) = ParallelPipes(SQUARE), ROWS[row][1]
    residual = pipes.confusion_equation(1, 0).lhs
    positions = sorted(residual.free_symbols - {dh, q_in}, key=str)
    values = {dh: h_in - h_out, q_in: inflow} | dict(
        zip(positions, (0.65, ROWS[0][2][0]), strict=True)
    )
    assert (abs(float(residual.subs(values))) < 1e-7) == holds
