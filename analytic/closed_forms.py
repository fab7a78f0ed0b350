"""Solving equations for their unknowns, only where the answer is unique and quick to find."""

from collections.abc import Sequence

from sympy import (
    Dummy,
    Expr,
    LambertW,
    Matrix,
    Piecewise,
    Pow,
    S,
    Symbol,
    acos,
    asin,
    asinh,
    atan,
    atanh,
    exp,
    linsolve,
    log,
    preorder_traversal,
    solve,
    tanh,
)
from sympy.core.function import Application

from analytic.functions import Loss, solve_for
from pipework.errors import InputError
from pipework.phrases import listed

# A determinant's terms grow as the factorial of its size. A larger loop is solved in numbers.
_LARGEST_LINEAR_LOOP = 6
# A judgement: higher powers have many complex roots, and sympy takes long to list them.
_HIGHEST_POWER = 4
# For others, such as tan and Max, sympy gives one solution where there are many.
_INVERTIBLE = (exp, log, asin, acos, atan, tanh, asinh, atanh, Piecewise)


def closed_form(expressions: Sequence[Expr], unknowns: Sequence[Symbol]) -> list[Expr] | None:
    """The unknowns at which all the expressions are zero. None if no one formula was found.

    Raises InputError if the expressions are found not to determine them.

    >>> from sympy import exp, symbols
    >>> x, y = symbols("x y", real=True)
    >>> closed_form([exp(x) - y], [x]), closed_form([x**2 - y], [x])
    ([log(y)], None)
    """
    if len(unknowns) > _LARGEST_LINEAR_LOOP:
        return None
    slopes = Matrix(expressions).jacobian(unknowns)
    # A step function has the slope zero wherever it has one, but is not linear.
    if not slopes.has(*unknowns) and not any(each.has(Piecewise) for each in expressions):
        return _linear(expressions, unknowns, slopes)
    if len(unknowns) > 1:
        return None
    value = _nonlinear(expressions[0], unknowns[0])
    return None if value is None else [value]


def _linear(expressions: Sequence[Expr], unknowns: Sequence[Symbol], slopes: Matrix) -> list[Expr]:
    constants = Matrix(expressions).xreplace(dict.fromkeys(unknowns, S.Zero))
    if len(unknowns) == 1 and slopes[0] != 0:
        return [-constants[0] / slopes[0]]
    # Stand-ins keep sympy from expanding the right-hand sides.
    stand_ins = [Dummy() for _ in unknowns]
    solutions = linsolve((slopes, Matrix(stand_ins)), *unknowns)
    if not solutions or solutions.has(*unknowns):
        raise InputError(
            f"The equations for {listed([str(unknown) for unknown in unknowns])} are singular, "
            "though their structure is not. Choose another set or another residual equation."
        )
    (solution,) = solutions
    return list(solution.xreplace(dict(zip(stand_ins, -constants, strict=True))))


def _nonlinear(expression: Expr, unknown: Symbol) -> Expr | None:
    if any(loss.has(unknown) for loss in expression.atoms(Loss)):
        try:
            return solve_for(unknown, expression)
        except ValueError:
            return None
    occurrences = sum(part == unknown for part in preorder_traversal(expression))
    numerator = expression.as_numer_denom()[0].as_poly(unknown)
    is_low_degree = numerator is not None and numerator.degree() <= 2
    if _may_hide_roots(expression, unknown) or not (occurrences == 1 or is_low_degree):
        return None
    try:
        solutions = solve(expression, unknown, rational=False, simplify=False)
    except NotImplementedError:
        return None
    # With several solutions, taking one would give a residual that is wrong on the others.
    if len(solutions) != 1 or solutions[0].has(LambertW):
        return None
    return solutions[0]


def _may_hide_roots(expression: Expr, unknown: Symbol) -> bool:
    """Whether sympy's list of solutions could be incomplete, or too slow to make."""
    for call in expression.atoms(Application):
        if call.has(unknown) and not isinstance(call, _INVERTIBLE):
            return True
    for power in expression.atoms(Pow):
        if not power.base.has(unknown):
            continue
        if power.exp.is_number:
            is_safe = power.exp.is_Rational and abs(power.exp.p) <= _HIGHEST_POWER
        else:
            # The exponent may turn out to be even.
            is_safe = power.base.is_nonnegative
        if not is_safe:
            return True
    return False
