"""Formulas held against numbers that have errors. Only a failure beyond the errors counts."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import mpmath
import numpy as np
from hypothesis.errors import UnsatisfiedAssumption
from sympy import (
    Abs,
    Basic,
    Expr,
    Heaviside,
    Piecewise,
    Rational,
    Symbol,
    Tuple,
    ceiling,
    floor,
    log,
    sign,
)

from analytic import Law
from analytic.functions import Curvature
from numeric.kernels import Kernel
from proofs.claim import InconclusiveError, TooCloseError
from proofs.kernel import signs as sg
from proofs.kernel.decide import Literal
from proofs.kernel.logic import clauses
from proofs.kernel.terms import exact

#: Two sides agree if they differ by less than this share of the terms that make them up.
TOLERANCE = 1e-7
# An inequality is judged more finely: some thousands of roundings of double precision.
_ROUNDING = 1e-12
# An error above this, against terms of size 1 or more, is too large for agreement to mean much.
_LARGEST_ERROR = 1e-3
# A value that shrinks to this share at high precision was rounding. Noise shrinks by about 1e-24.
_NOISE_SHARE = 1e-15
# These turn any rounding, however small, into a jump.
_STEPS = (sign, floor, ceiling, Heaviside, Piecewise)

More = Mapping[Symbol, Any] | None


class Measured(NamedTuple):
    """A number or a Law, and a bound on the number's error."""

    value: Any
    error: float = 0.0


class Sample(ABC):
    """Values for the symbols of a claim."""

    @abstractmethod
    def _measure(self, symbol: Symbol) -> Measured: ...

    def _expanded(self, expression: Expr) -> Expr:
        """In the symbols that are measured."""
        return expression

    def value(self, expression: Expr, more: More = None) -> float:
        """Of an expression in the claim's symbols and in `more`."""
        kernel, inputs = self._compiled(expression, more)
        return float(kernel(*(each.value for each in inputs.values()))[0])

    def satisfies(self, relation: Basic, more: More = None, within: float = TOLERANCE) -> bool:
        """Whether it clearly holds."""
        try:
            self.expect(relation, more, within)
        except (AssertionError, UnsatisfiedAssumption):
            return False
        return True

    def expect(self, relation: Basic, more: More = None, within: float = TOLERANCE) -> None:
        """Raises AssertionError, with the values of both sides, if it clearly fails.

        A case is passed over if a divisor is zero, or if the errors swamp the formula. A tie
        between the sides of a strict inequality raises TooCloseError.
        """
        answers = [[self._holds(each, more, within) for each in c] for c in clauses(relation)]
        open_clauses = [each for each in answers if True not in each]
        if not open_clauses:
            return
        sides = ""
        if relation.is_Relational and not relation.lhs.is_Matrix:
            values = " and ".join(f"{self.value(side, more):.9g}" for side in relation.args)
            sides = f" Its sides are {values}."
        if all(None in each for each in open_clauses):
            raise TooCloseError(f"{relation} is too close to call in some case.{sides}")
        raise AssertionError(f"{relation} fails.{sides}")

    def narrowly_misses(self, relation: Basic) -> bool:
        """Of one that `satisfies` allows: whether exact arithmetic shows that it fails."""
        return any(all(map(self._misses, clause)) for clause in clauses(relation))

    def _misses(self, literal: Literal) -> bool:
        expression, signs = literal
        kernel, inputs = self._compiled(expression, None)
        gap, size, error = _with_error(kernel, list(inputs.values()))
        if abs(gap) > TOLERANCE * size + error:
            return int(np.sign(gap)) not in signs
        number = self._exact_value(expression, inputs)
        return number is not None and sg.declared(number).isdisjoint(signs)

    def _holds(self, literal: Literal, more: More, within: float) -> bool | None:
        """None if the errors leave it open."""
        expression, signs = literal
        kernel, inputs = self._compiled(expression, more)
        gap, size, error = _with_error(kernel, list(inputs.values()))
        share = within if signs in (sg.ZERO, sg.NONZERO) else _ROUNDING
        if _judged(gap, size, error, share, signs):
            return True
        # Perhaps the formula only loses digits.
        precise = kernel.precise(*(_as_decimal(each.value) for each in inputs.values()))
        if not all(map(mpmath.isfinite, precise)):
            raise UnsatisfiedAssumption
        if precise[0].imag:
            return None if _has_value_nearby(kernel, list(inputs.values())) else False
        # A function of a difference, such as sinh(a - a), hides the size of what cancelled.
        is_noise = np.isfinite([gap, size]).all() and abs(precise[0]) < _NOISE_SHARE * abs(gap)
        least_size = size if is_noise else 0.0
        gap = float(precise[0].real)
        size = max(float(precise[1].real), least_size)
        answer = _judged(gap, size, error, share, signs)
        if answer is None or (not answer and expression.has(*_STEPS)):
            number = self._exact_value(expression, inputs)
            if number is not None and number.is_Rational:
                return int(sign(number)) in signs
        if answer is None and not (np.isfinite(size) and _is_small(error, size)):
            raise InconclusiveError
        return answer

    def _exact_value(self, expression: Expr, inputs: Mapping[Symbol, Measured]) -> Expr | None:
        """Its value in exact arithmetic, if nothing was measured."""
        if any(each.error for each in inputs.values()):
            return None
        numbers = {
            symbol: Rational(str(each.value))
            for symbol, each in inputs.items()
            if not isinstance(each.value, Law)
        }
        return exact(self._expanded(expression)).xreplace(numbers).doit()

    def _compiled(self, expression: Expr, more: More) -> tuple[Kernel, dict[Symbol, Measured]]:
        more = more or {}
        pair = Tuple(self._expanded(expression), self._expanded(_size(expression)))
        # Compiled laws have no second derivative, so these are written out.
        written = {
            term: Curvature(self._measure(term.args[0]).value.function, term.args[1])
            for term in pair.atoms(Curvature)
        }
        pair = pair.xreplace(written)
        kernel, symbols = _kernel(*pair)
        return kernel, {s: Measured(more[s]) if s in more else self._measure(s) for s in symbols}


def _judged(gap: float, size: float, error: float, share: float, signs: sg.Signs) -> bool | None:
    if not np.isfinite([gap, size]).all():
        return None
    if abs(gap) > share * size + error:
        return int(np.sign(gap)) in signs
    return True if 0 in signs and _is_small(error, size) else None


def _is_small(error: float, size: float) -> bool:
    return error <= _LARGEST_ERROR * max(size, 1.0)


def _nearby(kernel: Kernel, inputs: list[Measured]) -> Any:
    """Its rows at the inputs, and then with each one moved up and down by its error."""
    uncertain = [at for at, each in enumerate(inputs) if each.error]
    arguments = [each.value for each in inputs]
    for place, at in enumerate(uncertain):
        column = np.full(1 + 2 * len(uncertain), float(inputs[at].value))
        column[1 + 2 * place] += inputs[at].error
        column[2 + 2 * place] -= inputs[at].error
        arguments[at] = column
    return kernel(*arguments).reshape(2, -1)


def _with_error(kernel: Kernel, inputs: list[Measured]) -> tuple[float, float, float]:
    """The value, the size of its terms, and how far the inputs' errors could move it."""
    values, sizes = _nearby(kernel, inputs)
    with np.errstate(invalid="ignore"):
        error = np.abs(values[1:] - values[0]).reshape(-1, 2).max(axis=1, initial=0).sum()
    return float(values[0]), float(sizes[0]), float(np.nan_to_num(error, nan=np.inf))


def _has_value_nearby(kernel: Kernel, inputs: list[Measured]) -> bool:
    return bool(np.isfinite(_nearby(kernel, inputs)[0]).any())


def _as_decimal(value: Any) -> Any:
    return value if isinstance(value, Law) else repr(float(value))


@lru_cache(maxsize=512)
def _kernel(expression: Expr, size: Expr) -> tuple[Kernel, list[Symbol]]:
    symbols = sorted(expression.free_symbols | size.free_symbols, key=str)
    return Kernel(symbols, [expression, size]), symbols


def _size(term: Expr) -> Expr:
    """What the term would be if nothing in its sums cancelled: the scale of its rounding error."""
    if term.is_Add or term.is_Mul:
        return term.func(*map(_size, term.args))
    if isinstance(term, Abs):
        return _size(term.args[0])
    if term.is_Pow and term.exp.is_number and term.exp.is_positive:
        return _size(term.base) ** term.exp
    if isinstance(term, log):
        return Abs(term, evaluate=False) + 1
    return Abs(term, evaluate=False)
