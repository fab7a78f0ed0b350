"""A formula in the parallel-pipe notation, held against what the simulator measures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from typing import Any

import numpy as np
from sympy import Abs, Eq, Expr, Ne, Symbol
from sympy.core.relational import Relational

from analytic import Law
from analytic.symbols import Named
from numeric.kernels import Kernel
from numeric.parallel import ParallelCase, ParallelModel
from proofs import notation as n

#: Two sides agree if they differ by less than this share of the terms that make them up.
TOLERANCE = 1e-7
PIPE_I, PIPE_K = 0, 1
More = Mapping[Symbol, Any] | None

# The residual's derivatives are differences between the two networks' own.
_RATES = [Named(f"rate{at}") for at in range(4)]
_MEASURED = {n.dr_dq: _RATES[0] - _RATES[2], n.dr_dh: _RATES[1] - _RATES[3]}


@dataclass(frozen=True)
class Trial:
    """A case whose second pipe leaks and whose first is supposed to, with a claim's parameters."""

    case: ParallelCase
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def model(self) -> ParallelModel:
        return ParallelModel(self.case.laws)

    @cached_property
    def mimic(self) -> ParallelCase:
        """The leak in pipe i that the simulator cannot tell from the real one."""
        return self.case.mimic(PIPE_I, near=float(self.model.position(PIPE_I, self.case.state)))

    def value(self, expression: Expr, more: More = None) -> float:
        """Of an expression in the notation, the parameters, and `more` symbols."""
        return self._evaluate(expression, more)[0]

    def satisfies(self, relation: Relational, more: More = None, within: float = TOLERANCE) -> bool:
        difference = relation.lhs - relation.rhs
        gap, size = self._evaluate(difference, more)
        if not isinstance(relation, Eq | Ne):
            return bool(np.isfinite(gap) and relation.func(gap, 0))
        if not abs(gap) <= within * size:  # perhaps the formula only loses digits
            gap, size = self._evaluate(difference, more, is_precise=True)
        return bool(np.isfinite(gap)) and (abs(gap) <= within * size) == isinstance(relation, Eq)

    def expect(self, relation: Relational, more: More = None, within: float = TOLERANCE) -> None:
        """Raises AssertionError, with the values of both sides."""
        if not self.satisfies(relation, more, within):
            sides = " and ".join(f"{self.value(side, more):.9g}" for side in relation.args)
            raise AssertionError(f"{relation} fails. Its sides are {sides}.")

    def _evaluate(self, expression: Expr, more: More, is_precise: bool = False) -> list[float]:
        kernel, symbols = _kernel(expression, len(self.case.laws))
        values = [more[s] if more and s in more else self._measure(s) for s in symbols]
        found = (kernel.precise if is_precise else kernel)(*self.case.laws, *values)
        return [np.nan if value.imag else float(value.real) for value in found]

    def _measure(self, symbol: Symbol) -> Any:
        case = self.case
        if symbol in _RATES:
            return self._rates[_RATES.index(symbol)]
        if symbol in (n.x_i, n.h_i):
            return self.mimic.position if symbol == n.x_i else self.mimic.solution.leak_heads[0]
        known = {n.x: case.position, n.h_k: case.solution.leak_heads[0], n.h_in: case.h_in}
        known |= {n.dh: case.h_in - case.h_out, n.q_in: case.state[2], n.q_out: case.state[3]}
        return known[symbol] if symbol in known else self.parameters[symbol.name]

    @cached_property
    def _rates(self) -> list[float]:
        return [*self.case.outflow_rates(), *self.mimic.outflow_rates()]


def general_laws(count: int) -> list[Law]:
    """Those of pipe i, pipe k and the others."""
    return [n.U_i, n.U_k, *(Law.undefined(f"U_{at + 1}") for at in range(2, count))]


@cache
def _kernel(expression: Expr, count: int) -> tuple[Kernel, list[Symbol]]:
    """It gives the value, and the sum of its terms' sizes."""
    laws = [law.function for law in general_laws(count)]
    measured = expression.xreplace(_MEASURED)
    size = _size(measured)
    pair = [part.xreplace(n.shorthand(laws)) for part in (measured, size)]
    symbols = sorted(pair[0].free_symbols.union(pair[1].free_symbols) - set(laws), key=str)
    return Kernel([*laws, *symbols], pair), symbols


def _size(term: Expr) -> Expr:
    """What the term would be if nothing in its sums cancelled: the scale of its rounding error."""
    if term.is_Add or term.is_Mul:
        return term.func(*map(_size, term.args))
    return Abs(term, evaluate=False)
