"""From sympy expressions to quotients of polynomials.

Every expression given is taken to have a real value: its divisors are learnt not to be zero, and
what is under its roots not to be negative. The ledger answers for that. A term with no rule here
is an atom of which nothing is known.
"""

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

import sympy
from sympy import Abs, Basic, Dummy, Expr, Float, Function, Max, Min, Rational, S, Symbol, sign

from proofs.kernel import signs as sg
from proofs.kernel.atoms import Atoms, is_positive
from proofs.kernel.polynomials import OutOfReachError, Poly, Ratio, plain, total
from proofs.kernel.signs import ContradictionError, Signs

ZERO, UNIT = Ratio.number(0), Ratio.number(1)
_ODD_AND_RISING = (sympy.sinh, sympy.tanh, sympy.asinh, sympy.atan)
# Real for every real argument, so that sympy's identities among them may be used.
_ENTIRE = (*_ODD_AND_RISING, sympy.exp, sympy.cosh, sympy.sin, sympy.cos)


class UnsafeError(Exception):
    """Within a law's formula: a divisor may be zero, or a root's argument negative."""


@dataclass(frozen=True)
class Point:
    """On the graph of a function."""

    argument: Ratio
    value: Ratio


def exact(expression: Basic) -> Basic:
    """Each float as the decimal that sympy prints, so that no rounding passes for a proof."""
    return expression.xreplace({each: Rational(str(each)) for each in expression.atoms(Float)})


class Terms(Atoms):
    def __init__(self, definitions: Mapping[Expr, Expr]) -> None:
        super().__init__()
        self.definitions = definitions
        #: By strictly increasing function, the points at which it occurs.
        self.rising: dict[Hashable, tuple[Point, ...]] = {}
        #: Atoms that are a function in _ENTIRE, with its argument.
        self.entire: dict[int, tuple[type, Ratio]] = {}
        # Values for the variables of a formula of the kernel's own, such as a law's. While there
        # are any, nothing is taken to have a value unless that is shown.
        self._bound: dict[Expr, Ratio] = {}
        self._values: dict[Expr, Ratio] = {}
        self._applied: dict[Hashable, tuple[tuple[list[Ratio], Ratio], ...]] = {}

    def forget_forms(self) -> None:
        """So that expressions are put in form again, with all that has been learnt since."""
        self._values = {}

    def value(self, term: Expr) -> Ratio:
        if self._bound:
            return self._bound[term] if term in self._bound else self.tidy(self._convert(term))
        if term not in self._values:
            self._values[term] = self.tidy(self._convert(term))
        return self._values[term]

    def value_at(self, formula: Expr, variable: Symbol, argument: Ratio) -> Ratio:
        """Raises UnsafeError unless the formula is shown to have a value there."""
        before, self._bound = self._bound, {variable: argument}
        try:
            return self.value(formula)
        finally:
            self._bound = before

    def are_equal(self, first: Ratio, second: Ratio) -> bool:
        return not self.tidy(first - second).top

    def applied(self, function: Hashable, arguments: list[Ratio], signs: Signs = sg.ANY) -> Ratio:
        """An atom for a function's value, which is the same for equal arguments."""
        earlier = self._applied.get(function, ())
        for others, value in earlier:
            if all(map(self.are_equal, arguments, others)):
                return value
        inner = frozenset().union(*(argument.atoms for argument in arguments))
        value = self.atom((function, len(earlier)), signs, inner)
        self._applied[function] = (*earlier, (arguments, value))
        return value

    def mark(self, function: Hashable, point: Point, first: Point) -> None:
        """Note a point of a strictly increasing function, which also passes through `first`."""
        points = self.rising.get(function, (first,))
        for other in points:
            same = self.are_equal(point.argument, other.argument)
            if same and self.are_equal(point.value, other.value):
                return
        self.rising[function] = (*points, point)

    def _convert(self, term: Expr) -> Ratio:
        if not isinstance(term, Expr) or term.is_Matrix or not term.is_commutative:
            raise OutOfReachError(f"{term} is not a number.")
        if term.is_Rational or term.is_Float:
            number = exact(term)
            return Ratio.number(plain(Fraction(int(number.p), int(number.q))))
        if term.is_Symbol and term in self.definitions:
            return self._defined(term)
        if term.is_Atom:
            if term.is_real is False or term is S.NaN:
                raise OutOfReachError(f"{term} is not a real number.")
            return self.atom(term, sg.declared(term))
        if term.is_Add:
            return total([self.value(each) for each in term.args])
        if term.is_Mul:
            return self._product(term.args)
        if term.is_Pow:
            return self._power(*term.args)
        return self.function(term)

    def _product(self, terms: Sequence[Expr]) -> Ratio:
        """Denominators cancel before anything is multiplied out, as in x / (1 - x)."""
        found = UNIT
        below: Counter[Poly] = Counter()
        for term in terms:
            base, count = term.args if term.is_Pow and term.exp.is_Integer else (term, 1)
            value = self.value(base)
            if count < 0:
                self._require(value, sg.NONZERO)
            below.update({factor: own * int(count) for factor, own in value.below.items()})
            found *= Ratio(value.top) ** int(count)
        below.update(found.below)
        top = found.top
        for factor, count in (-below).items():
            top *= factor**count
        return Ratio(top, +below if top else {})

    def _defined(self, symbol: Symbol) -> Ratio:
        if self._bound:
            raise UnsafeError
        return self.value(self.definitions[symbol])

    def function(self, term: Expr) -> Ratio:
        if not (isinstance(term, Function | Max | Min) and _has_numbers_as_arguments(term)):
            return self._unknown(term)
        arguments = [self.value(each) for each in term.args]
        first = arguments[0]
        if isinstance(term, Abs):
            return self.size(first)
        if isinstance(term, sign):
            return self.sign(first)
        if isinstance(term, Max | Min):
            half = Ratio.number(Fraction(1, 2))
            for other in arguments[1:]:
                gap = self.size(self.tidy(first - other))
                first = half * (first + other + (gap if isinstance(term, Max) else -gap))
            return first
        if isinstance(term, sympy.log) and len(arguments) == 1:
            return self._logarithm(first)
        if isinstance(term, _ENTIRE):
            return self._entire(term.func, first)
        if self._bound:
            raise UnsafeError
        return self.applied((term.func, len(arguments)), arguments)

    def _unknown(self, term: Expr) -> Ratio:
        """Such as a Piecewise or an Integral. It equals only what is written the same."""
        if self._bound:
            raise UnsafeError
        if not term.atoms(sympy.Integral, sympy.Sum, sympy.Derivative, sympy.Subs, sympy.Limit):
            while not term.free_symbols.isdisjoint(self.definitions):
                term = term.xreplace(self.definitions)
        return self.atom(term, sg.ANY)

    def _entire(self, function: type, argument: Ratio) -> Ratio:
        origin = Point(ZERO, self.value(function(S.Zero)))
        if not argument.top:
            return origin.value
        if function in _ODD_AND_RISING and argument.top.parts[0] < 0:
            return -self._entire(function, -argument)
        is_positive_always = function in (sympy.exp, sympy.cosh)
        value = self.applied(function, [argument], sg.POSITIVE if is_positive_always else sg.ANY)
        (atom,) = value.atoms
        self.entire[atom] = (function, argument)
        if function is sympy.exp or function in _ODD_AND_RISING:
            self.mark(function, Point(argument, value), origin)
        return value

    def _logarithm(self, argument: Ratio) -> Ratio:
        self._require(argument, sg.POSITIVE)
        parts = []
        for kink, exponent in self.polar(argument)[1]:
            own = self.atom(("log", kink.poly), sg.ANY, kink.poly.atoms)
            parts.append(own * self.value(sympy.sympify(exponent)))
        value = total(parts)
        self.mark(sympy.log, Point(argument, value), Point(UNIT, ZERO))
        return value

    def _power(self, base: Expr, exponent: Expr) -> Ratio:
        value = self.value(base)
        power = exact(exponent)
        if power.is_Integer:
            if power < 0:
                self._require(value, sg.NONZERO)
            return value ** int(power)
        if power.is_integer:
            return self._unknown(base**exponent)
        self._require(value, sg.POSITIVE if power.is_negative else sg.NONNEGATIVE)
        # An exponent stays in sympy, where nothing may hide behind its symbols.
        is_plain = power.free_symbols.isdisjoint([*self.definitions, *self._bound])
        is_plain = is_plain and power.is_rational_function() and not power.has(Function, sympy.I)
        if is_plain and (is_positive(power) or 0 not in self.signs(value, search=True)):
            if not is_positive(power):
                self.learn(value, sg.POSITIVE)
            found = self.size(value, plain(power)) if plain(power) else UNIT
            if is_positive(power):
                self.mark(("power", plain(power)), Point(value, found), Point(ZERO, ZERO))
                self.mark(("power", plain(power)), Point(UNIT, UNIT), Point(ZERO, ZERO))
            return found
        if self._bound:
            raise UnsafeError
        signs = sg.NONNEGATIVE if 0 in self.signs(value) else sg.POSITIVE
        return self.applied("power", [value, self.value(exponent)], signs)

    def _require(self, value: Ratio, signs: Signs) -> None:
        if self._bound and not self.signs(value) <= signs:
            is_safe = self.signs(self.sign(value)) <= signs or self.signs(value, True) <= signs
            if not is_safe:
                raise UnsafeError
        if not value.top and 0 not in signs:
            raise ContradictionError
        self.learn(value, signs)

    def in_sympy(self, value: Ratio) -> Expr:
        """With the functions in _ENTIRE as themselves, and any other atom as a real symbol."""
        symbols: dict[int, Expr] = {}

        def of_atom(atom: int) -> Expr:
            if atom in self.entire:
                function, argument = self.entire[atom]
                return function(of_ratio(argument))
            is_positive_atom = self.atom_signs[atom] == sg.POSITIVE
            return symbols.setdefault(atom, Dummy(real=True, positive=is_positive_atom or None))

        def of_poly(poly: Poly) -> Expr:
            return sum(
                sympy.prod([of_atom(atom) ** sympy.sympify(n) for atom, n in monomial]) * S(number)
                for monomial, number in poly.terms.items()
            )

        def of_ratio(ratio: Ratio) -> Expr:
            below = [of_poly(factor) ** count for factor, count in ratio.below.items()]
            return S(of_poly(ratio.top)) / sympy.prod(below)

        return of_ratio(value)


def _has_numbers_as_arguments(term: Expr) -> bool:
    return bool(term.args) and all(
        isinstance(each, Expr) and not isinstance(each, sympy.Lambda) for each in term.args
    )
