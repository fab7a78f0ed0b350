"""Rosich and Puig's decoupled model, in matrices of any size: one balance out, one head known."""

from sympy import Eq, Identity, MatrixExpr, MatrixSymbol, Symbol, symbols

m, n, sources = symbols("m n k", integer=True, positive=True)
A_21, A_12 = MatrixSymbol("A_21", n, m), MatrixSymbol("A_12", m, n)
A_10, h_0 = MatrixSymbol("A_10", m, sources), MatrixSymbol("h_0", sources, 1)
q, losses = MatrixSymbol("q", m, 1), MatrixSymbol("U", m, 1)
d, h = MatrixSymbol("d", n, 1), MatrixSymbol("h", n, 1)
e_i, e_j = MatrixSymbol("e_i", n, 1), MatrixSymbol("e_j", n, 1)
reading, leak = MatrixSymbol("h_i", 1, 1), Symbol("f", real=True)

UNIT = Eq(e_j.T * e_j, Identity(1), evaluate=False)
#: The network's equations with a leak at j, and the reading of the sensor at i.
LEAKING_STATE = (
    Eq(losses, -A_12 * h - A_10 * h_0, evaluate=False),
    Eq(A_21 * q, d + leak * e_j, evaluate=False),
    Eq(reading, e_i.T * h, evaluate=False),
)
PIPES_WITH_KNOWN_HEAD = Eq(
    losses + A_12 * (Identity(n) - e_i * e_i.T) * h,
    -A_10 * h_0 - A_12 * e_i * reading,
    evaluate=False,
)


def selector(is_leaks_own: bool) -> MatrixExpr:
    """It drops one balance: the leaking junction's own, or else another's."""
    dropped = e_j if is_leaks_own else MatrixSymbol("e_k", n, 1)
    return Identity(n) - dropped * dropped.T
