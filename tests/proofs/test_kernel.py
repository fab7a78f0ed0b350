"""Whatever the kernel proves holds on a grid of points, by an evaluator that shares none of it."""

import random
from itertools import product

import numpy as np
import pytest
from sympy import Abs, Eq, Ge, Gt, Le, Lt, Max, Ne, Rational, S, Symbol, lambdify, log, sign, sqrt

from analytic import Law
from proofs.kernel.argument import Argument
from proofs.kernel.polynomials import OutOfReachError

a, b = Symbol("a", real=True), Symbol("b", real=True)
c = Symbol("c", positive=True)
U = Law.undefined()
LEAVES = (a, b, c, a, b, a - b, a + 1, S.One, S(2))
UNARY = (
    Abs,
    sign,
    U,
    U.slope,
    U.flow,
    Law.power(c, Rational(3, 2)),
    Law.power(1, c),
    lambda u: -u,
    lambda u: u**2,
    lambda u: 1 / u,
    sqrt,
    log,
    lambda u: Abs(u) ** Rational(463, 250),
    lambda u: Abs(u) ** (c - 1),
    lambda u: Max(u, 0),
)
BINARY = (lambda u, v: u + v, lambda u, v: u - v, lambda u, v: u * v, lambda u, v: u / v)
RELATIONS = {Eq: {0}, Ne: {-1, 1}, Gt: {1}, Ge: {0, 1}, Lt: {-1}, Le: {-1, 0}}
# Halves and small whole numbers, so that zeros and ties are exact.
SIDES = (-3, -2, -1, -0.5, 0, 0.5, 1, 2, 4)
GRID = np.array(list(product(SIDES, SIDES, (0.5, 1, 2, 3))), float).T
NUMPY_LAW = {
    "Loss": lambda _, flow: flow * np.abs(flow),
    "Slope": lambda _, flow: 2 * np.abs(flow),
    "Flow": lambda _, head: np.sign(head) * np.sqrt(np.abs(head)),
}


def expression(rng, depth):
    if not depth:
        return rng.choice(LEAVES)
    if rng.random() < 0.5:
        return rng.choice(UNARY)(expression(rng, depth - 1))
    return rng.choice(BINARY)(expression(rng, depth - 1), expression(rng, rng.randrange(depth)))


def on_grid(term):
    """NaN wherever any part has no value."""
    parts = [term, *(part for part in term.atoms(type(1 / a), log))]
    with np.errstate(all="ignore"):
        rows = lambdify([a, b, c, U.function], parts, [NUMPY_LAW, "numpy"])(*GRID, None)
    rows = np.array([row + 0 * GRID[0] for row in rows], float)
    return np.where(np.isfinite(rows).all(axis=0), rows[0], np.nan)


def holds(relation, values):
    signs = np.where(np.abs(values) < 1e-11, 0, np.sign(values))
    return np.isin(signs, list(RELATIONS[relation]))


def near_truths(seed, count):
    """Implications that hold at most points, with the points at which they fail."""
    rng = random.Random(seed)
    while count:
        try:
            terms = [expression(rng, rng.choice((0, 1, 1))) for _ in range(rng.randrange(3))]
            terms.append(expression(rng, rng.choice((1, 2, 2, 3))))
            if any(term.has(S.ComplexInfinity, S.NaN, S.ImaginaryUnit) for term in terms):
                continue
            *given_values, values = map(on_grid, terms)
        except (TypeError, ValueError, NameError):  # sympy met a complex value
            continue
        kinds = [rng.choice(list(RELATIONS)) for _ in terms]
        applies = np.isfinite(values)
        for kind, each in zip(kinds, given_values, strict=False):
            applies &= holds(kind, each)
        fails = applies & ~holds(kinds[-1], values)
        if applies.any() and fails.sum() < 0.3 * applies.sum():
            count -= 1
            *given, formula = (k(t, 0, evaluate=False) for k, t in zip(kinds, terms, strict=True))
            yield given, formula, GRID.T[fails]


@pytest.mark.parametrize(("seed", "count"), [(0, 30), pytest.param(1, 60, marks=pytest.mark.slow)])
def test_nothing_that_fails_somewhere_is_proved(seed, count):
    proved = false = 0
    for given, formula, failures in near_truths(seed, count):
        try:
            is_proved = Argument(given=given).establish(formula)
        except OutOfReachError:
            is_proved = False
        assert not (is_proved and len(failures)), f"{given} => {formula} fails at {failures[0]}"
        proved += is_proved
        false += bool(len(failures))
    assert min(proved, false) > count / 4
