"""The kernel's rules for head-loss laws.

A law that is a symbol is odd, strictly increasing, unbounded and differentiable. A law with a
formula is odd, and the rest is used only once it has been shown.
"""

from collections.abc import Collection, Mapping
from contextlib import suppress
from functools import lru_cache

from sympy import Dummy, Expr, Lambda, Piecewise, Pow, S, limit, powsimp, sign

from analytic.functions import Curvature, Flow, Loss, Slope, closed_inverse
from analytic.symbols import q
from proofs.kernel import signs as sg
from proofs.kernel.polynomials import OutOfReachError, Ratio
from proofs.kernel.signs import ContradictionError
from proofs.kernel.terms import ZERO, Point, Terms, UnsafeError, exact

_ORIGIN = Point(ZERO, ZERO)


class LawTerms(Terms):
    """`laws` gives some laws' symbols a meaning. Their formulas are put in if `expands_laws`."""

    def __init__(
        self,
        definitions: Mapping[Expr, Expr],
        laws: Mapping[Expr, Expr],
        stated_to_rise: Collection[Expr] = (),
        expands_laws: bool = True,
    ) -> None:
        super().__init__(definitions)
        self._laws = laws
        self._stated_to_rise = stated_to_rise
        self._expands_laws = expands_laws

    def function(self, term: Expr) -> Ratio:
        if not isinstance(term, Loss | Slope | Flow | Curvature):
            return super().function(term)
        law, argument = term.args
        # A symbol within a law's own formula is never the name of another pipe's law.
        if not self._bound:
            law = self._laws.get(law, law)
        if not (law.is_Symbol or isinstance(law, Lambda)):
            raise OutOfReachError(f"{law} is not a law.")
        value = self.value(argument)
        if isinstance(term, Flow):
            return self._flow(law, value)
        is_piecewise = isinstance(law, Lambda) and isinstance(law.expr, Piecewise)
        if self._expands_laws and is_piecewise and not self._bound:
            return self.value(term.func(law, argument))
        if isinstance(term, Loss):
            return self._loss(law, value)
        return self._derivative(law, value, order=1 if isinstance(term, Slope) else 2)

    def _rises(self, law: Expr) -> bool:
        return law in self._stated_to_rise or rises(law)

    def _loss(self, law: Expr, flow: Ratio) -> Ratio:
        if not flow.top:
            return ZERO
        loss = self._by_formula(law, flow, order=0)
        if loss is None:
            for point in self.rising.get(law, ()):
                if self.are_equal(point.argument, flow):
                    return point.value
                if self.are_equal(point.argument, -flow):
                    return -point.value
            loss = self._odd_atom(("loss", law), flow)
        if self._rises(law):
            self.mark(law, Point(flow, loss), _ORIGIN)
        return loss

    def _derivative(self, law: Expr, flow: Ratio, order: int) -> Ratio:
        found = self._by_formula(law, flow, order)
        if found is not None:
            return found
        if order == 2:
            return self._odd_atom(("curvature", law), flow)
        if flow.top and flow.top.parts[0] < 0:
            flow = -flow
        return self.applied(("slope", law), [flow], sg.NONNEGATIVE if self._rises(law) else sg.ANY)

    def _flow(self, law: Expr, head: Ratio) -> Ratio:
        if not self._rises(law):
            return self._odd_atom(("flow", law), head)
        flow = self._by_inverse(law, head) if head.top else ZERO
        for point in self.rising.get(law, ()):
            if flow is None and self.are_equal(point.value, head):
                return point.argument
            if flow is None and self.are_equal(point.value, -head):
                return -point.argument
        if flow is None:
            flow = self._odd_atom(("flow", law), head)
            if not (law in self._stated_to_rise or _is_unbounded(law)):
                return flow  # perhaps no flow loses this head
            loss = self._by_formula(law, flow, order=0)
            if loss is not None:
                self.equate(loss - head)
        self.mark(law, Point(flow, head), _ORIGIN)
        return flow

    def _odd_atom(self, function: tuple[str, Expr], argument: Ratio) -> Ratio:
        if not argument.top:
            return ZERO
        if argument.top.parts[0] < 0:
            return -self.applied(function, [-argument])
        return self.applied(function, [argument])

    def _by_formula(self, law: Expr, flow: Ratio, order: int) -> Ratio | None:
        """The law or a derivative of it, mirrored for reverse flow, if it has a value for sure."""
        if law.is_Symbol or not self._expands_laws:
            return None
        formula = _derivative_formula(law, order)
        return self._mirrored(formula, flow, is_odd=order % 2 == 0)

    def _by_inverse(self, law: Expr, head: Ratio) -> Ratio | None:
        if law.is_Symbol or not self._expands_laws:
            return None
        inverse = _inverse_formula(law)
        return None if inverse is None else self._mirrored(inverse, head, is_odd=True)

    def _mirrored(self, formula: Expr, value: Ratio, is_odd: bool) -> Ratio | None:
        with suppress(UnsafeError):
            if _has_parity(formula, is_odd):
                return self.value_at(formula, q, value)
            found = self.value_at(formula, q, self.size(value))
            return self.tidy(self.sign(value) * found) if is_odd else found
        return None


@lru_cache(maxsize=256)
def rises(law: Expr) -> bool:
    """Whether a law is shown to start from zero, and to have a positive slope at every flow."""
    if law.is_Symbol:
        return True
    formula = _derivative_formula(law, 0)
    factor, rest = formula.as_independent(q, as_Add=False)
    if isinstance(rest, Loss) and rest.args[1] == q:
        return bool(factor.is_positive) and rises(rest.args[0])
    terms = LawTerms({}, {})
    try:
        # With a value at every flow and no jump, the formula is continuous from rest onwards.
        flow = terms.value(Dummy(nonnegative=True))
        terms.value_at(formula, q, flow)
        if terms.value_at(formula, q, ZERO).top or formula.has(sign, Slope, Curvature, Flow):
            return False
        slope = terms.value_at(_derivative_formula(law, 1), q, terms.value(Dummy(positive=True)))
        return terms.signs(slope, search=True) == sg.POSITIVE
    except (UnsafeError, OutOfReachError, ContradictionError):
        return False


def is_regular(law: Expr) -> bool:
    """Whether what is proved for any law may be said of this one."""
    return rises(law) and _is_unbounded(law)


@lru_cache(maxsize=256)
def _is_unbounded(law: Expr) -> bool:
    """Of a law that rises."""
    if law.is_Symbol or law(q).is_polynomial(q):
        return True
    if law.has(Loss):
        formula = law(q).as_independent(q, as_Add=False)[1]
        return isinstance(formula, Loss) and formula.args[1] == q and _is_unbounded(formula.args[0])
    with suppress(NotImplementedError, TypeError, ValueError):
        return limit(_derivative_formula(law, 0), q, S.Infinity) is S.Infinity
    return False


@lru_cache(maxsize=256)
def _derivative_formula(law: Lambda, order: int) -> Expr:
    if order == 0:
        return exact(law(q))
    # Without powsimp, the slope of q**n is n*q**n/q, which has no value at rest.
    return powsimp(_derivative_formula(law, order - 1).diff(q), combine="exp")


@lru_cache(maxsize=256)
def _inverse_formula(law: Lambda) -> Expr | None:
    formula = _derivative_formula(law, 0)
    factor, rest = formula.as_independent(q, as_Add=False)
    base, exponent = rest.as_base_exp()
    if base == q and not exponent.has(q):
        # Left as it stands, since sympy would spend seconds on a number's exact root.
        return Pow(q / factor, 1 / exponent, evaluate=False) if rest.is_Pow else q / factor
    return closed_inverse(formula)


@lru_cache(maxsize=256)
def _has_parity(formula: Expr, is_odd: bool) -> bool:
    """Whether the formula for forward flow serves for reverse flow as it stands."""
    if any(power.base.has(q) and not power.exp.is_Integer for power in formula.atoms(Pow)):
        return False
    flow = Dummy(real=True)
    mirrored = formula.xreplace({q: -flow})
    return bool(formula.xreplace({q: flow}) == (-mirrored if is_odd else mirrored))
