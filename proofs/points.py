"""A test for a claim that is only formulas: numbers and laws are drawn for its symbols."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from hypothesis import strategies as st
from hypothesis.errors import UnsatisfiedAssumption
from sympy import Basic, Derivative, Eq, Integral, MatrixSymbol, Rational, Sum, Symbol, Tuple
from sympy.core.assumptions import failing_assumptions
from sympy.core.function import AppliedUndef

from analytic import Law
from analytic.functions import Curvature, Flow, Loss, Slope
from proofs import strategies
from proofs.claim import Claim, InconclusiveError, TooCloseError, automatic
from proofs.kernel import signs as sg
from proofs.kernel.setting import PLAIN
from proofs.proof import stated_formulas
from proofs.samples import Measured, Sample

# Round numbers first, so that a shrunk case is easy to read.
_USUAL = (0, 1, -1, 2, -2, 0.5, -0.5, 3, -3, 0.1, -0.1, 0.25, 0.75, 0.9, 1.5, 7, -7, 10, -10)
#: What each symbol is set to in turn, when a formula has no proof.
EXTREME_VALUES = (0, 1, -1, 1e-3, -1e-3, 0.999, 1e3, -1e3, 1e6)


@dataclass(frozen=True)
class Point(Sample):
    """A number or a Law for each symbol, by name."""

    values: Mapping[str, Any]

    def _measure(self, symbol: Symbol) -> Measured:
        return Measured(self.values[symbol.name])


def with_own_test(claim: Claim) -> Claim:
    """The claim with a test of its formulas, if they and `given` are all that it says."""
    whole = Tuple(*stated_formulas(claim), *claim.given)
    is_bare = claim.proof is automatic and claim._setting is PLAIN
    if claim.test or claim.assumptions or not is_bare:
        return claim
    symbols = sorted(whole.free_symbols, key=str)
    has_twins = len({symbol.name for symbol in symbols}) < len(symbols)
    if has_twins or whole.has(MatrixSymbol, Derivative, Integral, Sum, AppliedUndef):
        return claim
    laws = law_symbols(whole)
    drawn = {
        symbol.name: strategies.laws() if symbol in laws else numbers_for(symbol)
        for symbol in symbols
    }
    return replace(
        claim,
        cases=st.fixed_dictionaries(drawn).map(Point),
        test=partial(_check_point, stated_formulas(claim), claim.given),
        _extremes=partial(_extremes, symbols),
    )


def check_formulas(formulas: Any, given: Any, sample: Sample) -> None:
    for hypothesis in given:
        if not sample.satisfies(hypothesis):
            # Drawn numbers seldom meet an equation, however many are drawn.
            raise InconclusiveError if isinstance(hypothesis, Eq) else UnsatisfiedAssumption
    try:
        for formula in formulas:
            sample.expect(formula)
    except AssertionError:
        # A case that meets a hypothesis only within the tolerance is no counterexample.
        if any(map(sample.narrowly_misses, given)):
            raise InconclusiveError from None
        raise


def _check_point(formulas: Any, given: Any, point: Point) -> None:
    """Round numbers may all miss a narrow hypothesis, which is no fault of the claim."""
    try:
        check_formulas(formulas, given, point)
    except TooCloseError:
        raise
    except UnsatisfiedAssumption:
        raise InconclusiveError from None


def law_symbols(expression: Basic) -> set[Symbol]:
    terms = expression.atoms(Loss, Slope, Flow, Curvature)
    return {term.args[0] for term in terms if term.args[0].is_Symbol}


def numbers_for(symbol: Symbol) -> st.SearchStrategy[float]:
    return st.sampled_from([number for number in _USUAL if admits(symbol, number)])


def admits(symbol: Symbol, number: float) -> bool:
    """Whether the symbol's assumptions allow this value."""
    value = Rational(str(number))
    is_allowed = sg.of_number(number) <= sg.declared(symbol)
    return is_allowed and not failing_assumptions(value, **symbol.assumptions0)


def _extremes(symbols: list[Symbol], point: Point) -> Iterator[Point]:
    numbers = {n: value for n, value in point.values.items() if not isinstance(value, Law)}
    for symbol in symbols:
        for number in (*EXTREME_VALUES, *numbers.values()) if symbol.name in numbers else ():
            if admits(symbol, number):
                yield Point({**point.values, symbol.name: number})
