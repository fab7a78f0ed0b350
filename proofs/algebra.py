"""Deciding that an expression is zero. A no means only that it could not be shown."""

from collections.abc import Iterator

from sympy import (
    Abs,
    Dummy,
    Expr,
    Float,
    MatrixBase,
    MatrixExpr,
    Rational,
    S,
    cancel,
    expand,
    expand_power_base,
    factor_terms,
    rem,
    sign,
    simplify,
)

from analytic import q
from analytic.functions import Flow, Loss, Slope

_NO_VALUE = (S.NaN, S.ComplexInfinity, S.Infinity, S.NegativeInfinity)


def is_zero(expression: Expr) -> bool:
    """Whether this is zero wherever it is defined, on either side of each absolute value's kink.

    >>> from analytic import dh
    >>> is_zero(Abs(dh) ** 3 - dh**2 * Abs(dh)), is_zero(Abs(dh) - dh)
    (True, False)
    """
    if isinstance(expression, MatrixBase):
        return all(is_zero(entry) for entry in expression)
    if isinstance(expression, MatrixExpr):
        return bool(expression.expand().doit().is_ZeroMatrix)
    # Decimals become fractions, so that no rounding can pass for a cancellation.
    exact = expression.xreplace({f: Rational(str(f)) for f in expression.atoms(Float)})
    if exact.has(*_NO_VALUE):
        return False
    tidy = tidied(exact)
    return cancel(tidy) == 0 or all(_vanishes(case) for case in _sign_cases(tidy))


def tidied(expression: Expr) -> Expr:
    """With every argument of a law in one form, so that equal terms meet and inverses cancel."""

    def tidy(term: Expr) -> Expr:
        value = factor_terms(cancel(term.args[-1]))
        if isinstance(term, Loss | Flow) and value.could_extract_minus_sign():
            return -term.func(term.args[0], -value)
        return term.func(*term.args[:-1], value)

    kinds = (Loss, Slope, Flow, Abs, sign)
    return expand_power_base(expression.replace(lambda term: isinstance(term, kinds), tidy))


def _sign_cases(expression: Expr) -> Iterator[Expr]:
    """The expression for each choice of sign of the terms within its absolute values."""
    inner = [
        kink.args[0] for kink in expression.atoms(Abs, sign) if not kink.args[0].has(Abs, sign)
    ]
    if not inner:
        yield expression
        return
    term = min(inner, key=lambda term: (term.count_ops(), str(term)))
    for side in (S.One, S.NegativeOne):
        if term.is_Symbol:
            choice = {term: side * Dummy(positive=True)}
        else:
            choice = {Abs(term, evaluate=False): side * term, sign(term, evaluate=False): side}
        yield from _sign_cases(expression.xreplace(choice))


def _vanishes(expression: Expr) -> bool:
    numerator = cancel(expression).as_numer_denom()[0]
    if numerator == 0:
        return True
    # An inverse with no closed form is known only as a root of its law.
    for flow in numerator.atoms(Flow):
        (law, head), root = flow.args, Dummy(real=True)
        if not law.is_Symbol and law(q).is_polynomial(q) and not Loss(law, root).has(Abs):
            rooted = numerator.xreplace({flow: root})
            if rooted.is_polynomial(root):
                numerator = rem(rooted, Loss(law, root) - head, root).xreplace({root: flow})
    return bool(expand(numerator) == 0 or simplify(numerator) == 0)
