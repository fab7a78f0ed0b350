"""Check Theorem 2 for a head-loss law of your own: leaklocus verify own_law_claim.py"""

from sympy import Eq, symbols

from analytic import Law, q
from proofs import parallel_claim
from proofs.notation import a_i, a_k, b_i, b_k, dr_dq, x, x_i

c_i, c_k = symbols("c_i c_k", positive=True)
ratio_i = x_i * (1 + 3 * a_i**2) / ((1 - x_i) * (1 + 3 * b_i**2))
ratio_k = x * (1 + 3 * a_k**2) / ((1 - x) * (1 + 3 * b_k**2))

claim = parallel_claim(
    "cubic-sensitivity",
    "With losses c (q + q³), the factors c drop out of the sensitivity to the inflow.",
    Eq(dr_dq, ratio_i - ratio_k),
    supposed=Law(c_i * (q + q**3)),
    leaking=Law(c_k * (q + q**3)),
)
