"""The atoms of polynomials, and the rules that keep absolute values and powers in one form.

A polynomial p whose sign matters is a *kink*. It has two atoms: its sign, and its size |p|. The
size alone may have an exponent that is not whole, and whole parts are multiplied out. So
sign(q) |q|^1.852 and q |q|^0.852 are the same polynomial. An exponent that may be zero or
negative is given only to an atom that is not zero.
"""

import math
from collections.abc import Hashable
from dataclasses import dataclass
from fractions import Fraction

from sympy import Expr, factorint, sympify

from proofs.kernel import signs as sg
from proofs.kernel.knowledge import Knowledge
from proofs.kernel.polynomials import ONE, Exponent, Monomial, Poly, Ratio, factors, plain, total
from proofs.kernel.signs import Signs

# Past this, a number's factor is left whole. That can lose a proof, but cannot make one.
_LARGEST_PRIME = 10_000


@dataclass(frozen=True)
class Kink:
    poly: Poly
    sign: int
    size: int


@dataclass(frozen=True)
class Rule:
    """From an equation: this power of an atom is `value`, in which it has only lower powers."""

    atom: int
    degree: int
    value: Ratio


class Atoms(Knowledge):
    def __init__(self) -> None:
        super().__init__()
        self.kinks: dict[Poly, Kink] = {}
        self.rules: list[Rule] = []
        self._kink_of: dict[int, Kink] = {}
        self._by_key: dict[Hashable, int] = {}
        self._inner: list[frozenset[int]] = []

    def atom(self, key: Hashable, signs: Signs, inner: frozenset[int] = frozenset()) -> Ratio:
        """One key is one real number, which is a function of the `inner` atoms."""
        return Ratio(Poly.atom(self._number(key, signs, inner)))

    def within(self, atoms: frozenset[int]) -> frozenset[int]:
        """These atoms, and all that they are functions of."""
        return atoms.union(*(self._inner[atom] for atom in atoms))

    def sign(self, value: Ratio) -> Ratio:
        if not value.top:
            return value
        signed, _ = self.polar(value)
        return self.tidy(Ratio(signed))

    def size(self, value: Ratio, exponent: Exponent = 1) -> Ratio:
        """|value| to a power. The exponent must be positive unless the value is not zero."""
        if not value.top:
            return value
        signed, sizes = self.polar(value)
        found = signed * signed
        for kink, own in sizes:
            found *= Poly.atom(kink.size, plain(own * exponent))
        return self.tidy(Ratio(found))

    def polar(self, value: Ratio) -> tuple[Poly, list[tuple[Kink, Exponent]]]:
        """A value that is not plainly zero, as its sign times powers of the sizes of kinks."""
        number, monomial, above = factors(value.top)
        counts = dict(above)
        for factor, count in value.below.items():
            counts[factor] = counts.get(factor, 0) - count
        for whole, side in ((abs(number.numerator), 1), (number.denominator, -1)):
            for prime, count in factorint(whole, limit=_LARGEST_PRIME).items():
                counts[Poly.number(int(prime))] = side * int(count)
        signed = Poly.number(1 if number > 0 else -1)
        sizes = []
        for atom, exponent in monomial:
            kink = self._kink_of.get(atom)
            if kink is None:
                counts[Poly.atom(atom)] = exponent
            elif atom == kink.sign:
                signed *= Poly.atom(atom, abs(exponent))
            else:
                signed *= Poly.atom(kink.sign, 2)
                sizes.append((kink, exponent))
        for factor, count in counts.items():
            if count:
                kink = self.kink(factor)
                signed *= Poly.atom(kink.sign, abs(count))
                sizes.append((kink, count))
        return signed, sizes

    def kink(self, poly: Poly) -> Kink:
        if poly not in self.kinks:
            sign = self._number(("sign", poly), sg.ANY, poly.atoms)
            size = self._number(("size", poly), sg.NONNEGATIVE, poly.atoms)
            kink = Kink(poly, sign, size)
            self.kinks[poly] = self._kink_of[sign] = self._kink_of[size] = kink
        self.align(self.kinks[poly])
        return self.kinks[poly]

    def align(self, kink: Kink, search: bool = False) -> None:
        """Share what is known of a polynomial, its sign and its size."""
        value = self.reduced(Ratio(kink.poly))
        signs = self.signs(value, search) & self.atom_signs[kink.sign]
        signs = frozenset(sign for sign in signs if abs(sign) in self.atom_signs[kink.size])
        self.learn(value, signs)
        self.learn(Ratio(Poly.atom(kink.sign)), signs)
        self.learn(Ratio(Poly.atom(kink.size)), frozenset(map(abs, signs)))

    def tidy(self, value: Ratio) -> Ratio:
        """With the known equations used, and signs and sizes at their least powers."""
        value = self.reduced(value)
        if value.top.atoms.isdisjoint(self._kink_of):
            return value
        for atom in value.top.atoms.intersection(self._kink_of):
            if len(self.atom_signs[self._kink_of[atom].sign]) > 1:
                self.align(self._kink_of[atom])
        terms = (self._tidy_term(*term) for term in value.top.terms.items())
        return self.reduced(total(terms) * Ratio(ONE, value.below))

    def reduced(self, value: Ratio) -> Ratio:
        for rule in self.rules:
            if rule.atom in value.top.atoms:
                value = _rewritten(value.top, rule) * Ratio(ONE, value.below)
        return value

    def equate(self, value: Ratio) -> None:
        """Learn that this is zero, and if it can be solved for an atom, rewrite that from now."""
        poly = self.tidy(value).top
        self.learn(Ratio(poly), sg.ZERO)
        if not poly:
            return
        nested = frozenset().union(*(self._inner[atom] for atom in poly.atoms))
        free = poly.atoms - nested - set(self._kink_of)
        options = [found for atom in free if (found := self._solved(poly, atom))]
        if not options:
            return
        # Dividing by least keeps the polynomials small.
        rule = min(options, key=lambda r: (r.degree, len(r.value.below), -r.atom))
        self.rules.append(rule)
        self.progress += 1
        earlier = [(Poly.atom(rule.atom), self.atom_signs[rule.atom]), *self.known.items()]
        for fact, signs in earlier:
            if rule.atom in fact.atoms:
                self.learn(self.tidy(Ratio(fact)), signs)

    def _solved(self, poly: Poly, atom: int) -> Rule | None:
        degrees = {monomial: dict(monomial).get(atom, 0) for monomial in poly.terms}
        degree = max(degrees.values())
        if min(degrees.values()) < 0:
            return None
        leading = Poly(term for term in poly.terms.items() if degrees[term[0]] == degree)
        coefficient = Ratio(leading.scaled(1, ((atom, -degree),)))
        if 0 in self.signs(coefficient):
            return None
        self.learn(coefficient, sg.NONZERO)
        return Rule(atom, degree, Ratio(leading + -poly) * coefficient**-1)

    def _number(self, key: Hashable, signs: Signs, inner: frozenset[int]) -> int:
        if key not in self._by_key:
            self._by_key[key] = len(self.atom_signs)
            self.atom_signs.append(signs)
            self._inner.append(self.within(inner))
        return self._by_key[key]

    def _tidy_term(self, monomial: Monomial, coefficient: Fraction | int) -> Ratio:
        powers = dict(monomial)
        found = Ratio.number(coefficient)
        kinks = dict.fromkeys(self._kink_of[atom] for atom in powers if atom in self._kink_of)
        for kink in kinks:
            signs = self.atom_signs[kink.sign]
            count = powers.pop(kink.sign, 0)
            exponent = powers.pop(kink.size, 0)
            if signs == sg.ZERO:
                return Ratio(Poly())
            vanishes_with_it = bool(exponent) or self._holds_power_of(kink, powers)
            whole, exponent = _whole_part(exponent, is_nonzero=0 not in signs)
            if whole:
                found *= Ratio(kink.poly) ** whole
                count += whole
            if exponent:
                powers[kink.size] = exponent
            if 0 not in signs or vanishes_with_it:
                if count % 2 and sg.side(signs):
                    found *= Ratio.number(sg.side(signs))
                elif count % 2:
                    powers[kink.sign] = 1
            elif count:
                powers[kink.sign] = 2 - count % 2
        return found * Ratio(Poly([(tuple(sorted(powers.items())), 1)]))

    @staticmethod
    def _holds_power_of(kink: Kink, powers: dict[int, Exponent]) -> bool:
        """Whether the kink is one atom, of which the monomial has a power."""
        return len(kink.poly) == 1 and any(atom in powers for atom in kink.poly.atoms)


def is_positive(exponent: Exponent) -> bool:
    return bool(sympify(exponent).is_positive)


def _whole_part(exponent: Exponent, is_nonzero: bool) -> tuple[int, Exponent]:
    """The part of a size's exponent that may be multiplied out, and the rest."""
    if isinstance(exponent, Expr):
        whole = math.floor(exponent.as_coeff_Add()[0])
        rest = plain(exponent - whole)
        is_safe = is_nonzero or (whole > 0 and is_positive(rest))
    else:
        whole = math.floor(exponent)
        rest = plain(exponent - whole)
        is_safe = is_nonzero or whole > 0
    return (whole, rest) if is_safe else (0, exponent)


def _rewritten(poly: Poly, rule: Rule) -> Ratio:
    by_count: dict[int, list[tuple[Monomial, Fraction | int]]] = {}
    for monomial, value in poly.terms.items():
        count = dict(monomial).get(rule.atom, 0) // rule.degree
        if count < 0 and (rule.degree > 1 or not rule.value.top):
            count = 0
        by_count.setdefault(count, []).append((monomial, value))
    if set(by_count) <= {0}:
        return Ratio(poly)
    parts = []
    for count, terms in by_count.items():
        divisor = ((rule.atom, -count * rule.degree),) if count else ()
        parts.append(Ratio(Poly(terms).scaled(1, divisor)) * rule.value**count)
    found = total(parts)
    if rule.degree == 1:
        return found
    return _rewritten(found.top, rule) * Ratio(ONE, found.below)
