import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sympy import Abs, Rational, Symbol, latex, sinh, symbols

from analytic import Law, dh, q
from numeric.hydraulics.friction import Friction
from numeric.kernels import Kernel, compiled
from pipework import InputError, Junction, Network, Pipe, Reservoir
from proofs.strategies import laws

c, n = symbols("c n", positive=True)
v = Symbol("v", real=True)
OWN = [Law(q + q**3), Law(sinh(q)), Law(q + q ** Rational(3, 2)), Law.power(2, 0.5)]


@pytest.mark.parametrize(
    ("formula", "law", "roughness"),
    [("H-W", Law.hazen_williams, 120), ("D-W", Law.darcy_weisbach, 1e-4)],
)
def test_laws_agree_with_the_simulators_own_friction(formula, law, roughness):
    flows = np.array([-0.1, -5e-4, 1e-5, 4e-4, 6e-4, 0.02])  # laminar, between and turbulent
    pipes = [Pipe(str(at), "a", "b", 500, 0.2, roughness) for at in range(len(flows))]
    network = Network([Reservoir("a", 1), Reservoir("b", 2)], pipes, headloss=formula)
    loss, slope = Friction(network)(flows)
    law = law(500, 0.2, roughness)
    assert compiled(law).loss(flows) == pytest.approx(loss, rel=1e-12)
    assert compiled(law).slope(flows) == pytest.approx(slope, rel=1e-12)
    assert [float(law(flow)) for flow in flows] == pytest.approx(loss, rel=1e-12)


@given(laws() | st.sampled_from(OWN), st.floats(1e-9, 10), st.sampled_from([-1, 0, 1]))
def test_the_inverse_undoes_the_law_in_either_direction(law, size, side):
    law, flow = compiled(law), side * size
    assert np.sign(law.loss(flow)) == side
    assert law.flow(law.loss(flow)) == pytest.approx(flow, rel=1e-12, abs=0)


def test_a_law_is_mirrored_for_reverse_flow():
    assert Law(c * (q + q**2))(v) == v * (c + c * Abs(v))
    assert Law.power(3, 2)(-2) == -12
    assert Law.power(3, 2).flow(-12) == -2
    assert Law.undefined()(-v) == -Law.undefined()(v)


def test_a_power_law_has_a_slope_at_rest():
    assert compiled(Law.power(3, 1.852)).slope(0.0) == 0
    assert compiled(Law.power(3, 1)).slope(0.0) == 3


def test_an_inverse_with_no_closed_form_is_differentiated_implicitly():
    flow = Law(c * (q + q**3)).flow(dh)
    assert flow.diff(dh) == 1 / (c * (1 + 3 * flow**2))
    found = Kernel([c, dh], [flow, flow.diff(c)])(2, -20)
    assert found == pytest.approx([-2, 10 / 26])
    assert flow.subs({c: 2, dh: -20}).evalf(30) == pytest.approx(-2)


def test_an_undefined_law_prints_as_mathematics():
    law = Law.undefined("U_i")
    assert latex(law.flow(dh).diff(dh)) == (
        r"\frac{1}{U_{i}'\left(U_{i}^{-1}\left(\Delta h\right)\right)}"
    )
    assert law(law.flow(dh)) == dh
    assert "q^{2}" in Law.power(c, 2)._repr_latex_()
    assert pickle.loads(pickle.dumps(law(dh))) == law(dh)


def test_parameters_are_given_values():
    law = Law.power(c, n)
    assert law.parameters == {c, n}
    assert law.subs({c: 2, n: 3})(2) == 16
    any_law = Law.undefined()
    assert Law(c * any_law(q)).subs({c: 2, any_law.function: Law.linear(5)})(3) == 30


def test_a_users_own_symbol_q_is_understood():
    assert Law(Symbol("q") ** 2)(-3) == -9


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Law("q**2"), "sympy expression"),
        (lambda: Law(q)("1 + 1"), "neither a number"),
        (lambda: Law.linear("2"), "more than zero"),
        (lambda: Law(c), "does not depend"),
        (lambda: Law(q + 1), "no flow"),
        (lambda: Law(-q), "must rise"),
        (lambda: Law.power(0, 2), "resistance must be more than zero"),
        (lambda: Law.power(1, float("nan")), "exponent"),
        (lambda: compiled(Law(q - q**3)), "must rise"),
        (lambda: compiled(Law(c * q)), "needs a number for c"),
        (lambda: Kernel([v], [v + c]), "No argument gives c"),
    ],
)
def test_what_is_no_law_is_refused(make, words):
    with pytest.raises(InputError, match=words):
        make()


def test_mpmath_keeps_the_digits_that_doubles_lose():
    law = Law.undefined()
    kernel = Kernel(
        [law.function, dh], [(law.flow(dh + Rational(1, 10**20)) - law.flow(dh)) * 10**20]
    )
    assert kernel(Law(q + q**3), 2)[0] == 0
    assert abs(kernel.precise(Law(q + q**3), 2)[0] - mpmath.mpf(1) / 4) < 1e-18


def test_a_smooth_pipe_loses_what_the_simulator_says():
    pipe = Pipe("1", "R", "A", 900, 0.1, 0.0)
    network = Network([Reservoir("R", 50), Junction("A")], [pipe], headloss="D-W")
    loss = Friction(network)(np.array([0.01]))[0][0]
    assert float(Law.darcy_weisbach(900, 0.1, 0)(0.01)) == pytest.approx(loss, rel=1e-9)
