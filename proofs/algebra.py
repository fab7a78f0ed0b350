"""Deciding that an expression is zero. A no means only that it could not be shown."""

from sympy import Eq, Expr, ImmutableMatrix, MatrixBase, MatrixExpr, ZeroMatrix

from proofs.kernel.argument import Argument


def is_zero(expression: Expr) -> bool:
    """Whether this is zero wherever its divisors are not.

    >>> from analytic import dh
    >>> is_zero(abs(dh) ** 3 - dh**2 * abs(dh)), is_zero(abs(dh) - dh)
    (True, False)
    """
    return Argument().prove(equal_to_zero(expression))


def equal_to_zero(expression: Expr) -> Eq:
    """For a number or a matrix."""
    if isinstance(expression, MatrixBase):
        zero = ImmutableMatrix.zeros(*expression.shape)
        return Eq(ImmutableMatrix(expression), zero, evaluate=False)
    zero = ZeroMatrix(*expression.shape) if isinstance(expression, MatrixExpr) else 0
    return Eq(expression, zero, evaluate=False)
