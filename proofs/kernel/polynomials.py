"""Exact polynomials and their quotients, in numbered atoms whose exponents may be any reals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property, lru_cache
from math import gcd, lcm
from typing import Any

from sympy import QQ, Expr, cancel, expand
from sympy.polys.rings import ring

#: An int, a Fraction, or a sympy expression that is no rational number.
Exponent = Any
Number = int | Fraction
#: Atoms with their exponents, in the order of the atoms.
Monomial = tuple[tuple[int, Exponent], ...]

# These bound the work, at some seconds for a product and a fraction of one for a factorisation.
_MOST_PRODUCTS = 1_500_000
_MOST_TERMS_TO_FACTOR = 60
_MOST_ATOMS_TO_FACTOR = 14


class OutOfReachError(Exception):
    """The kernel has no rule for a term, or the work is past its bounds."""


def plain(exponent: Exponent) -> Exponent:
    """In one form, so that equal exponents compare equal."""
    if type(exponent) is int:
        return exponent
    if isinstance(exponent, Expr):
        exponent = _expanded(exponent)
        if not exponent.is_Rational:
            return exponent
        exponent = Fraction(int(exponent.p), int(exponent.q))
    return int(exponent) if exponent.denominator == 1 else exponent


@lru_cache(maxsize=4096)
def _expanded(exponent: Expr) -> Expr:
    return expand(cancel(exponent))


def times(first: Monomial, second: Monomial) -> Monomial:
    if not (first and second):
        return first or second
    powers = dict(first)
    for atom, exponent in second:
        if atom not in powers:
            powers[atom] = exponent
        elif total := plain(powers[atom] + exponent):
            powers[atom] = total
        else:
            del powers[atom]
    return tuple(sorted(powers.items()))


def inverse(monomial: Monomial) -> Monomial:
    return tuple((atom, plain(-exponent)) for atom, exponent in monomial)


class Poly:
    """A sum of monomials with rational coefficients. It is never changed once made."""

    def __init__(self, terms: Iterable[tuple[Monomial, Number]] = ()) -> None:
        total: dict[Monomial, Number] = {}
        for monomial, coefficient in terms:
            total[monomial] = total.get(monomial, 0) + coefficient
        self.terms = {monomial: value for monomial, value in total.items() if value}

    @classmethod
    def number(cls, value: Number) -> "Poly":
        return cls([((), value)])

    @classmethod
    def atom(cls, atom: int, exponent: Exponent = 1) -> "Poly":
        return cls([(((atom, exponent),), 1)])

    def __add__(self, other: "Poly") -> "Poly":
        return Poly([*self.terms.items(), *other.terms.items()])

    def __neg__(self) -> "Poly":
        return self.scaled(-1)

    def __mul__(self, other: "Poly") -> "Poly":
        if self is ONE or other is ONE:
            return other if self is ONE else self
        if len(self) * len(other) > _MOST_PRODUCTS:
            raise OutOfReachError("The expression is too large to expand.")
        return Poly(
            (times(first, second), left * right)
            for first, left in self.terms.items()
            for second, right in other.terms.items()
        )

    def __pow__(self, count: int) -> "Poly":
        if count < 2:
            return self if count else ONE
        half = self ** (count // 2)
        return half * half * self if count % 2 else half * half

    def __len__(self) -> int:
        return len(self.terms)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Poly) and self.terms == other.terms

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash(frozenset(self.terms.items()))

    @cached_property
    def atoms(self) -> frozenset[int]:
        return frozenset(atom for monomial in self.terms for atom, _ in monomial)

    def scaled(self, factor: Number, monomial: Monomial = ()) -> "Poly":
        if factor == 1 and not monomial:
            return self
        return Poly((times(each, monomial), value * factor) for each, value in self.terms.items())

    @cached_property
    def parts(self) -> tuple[Number, Monomial, "Poly"]:
        """A number, a monomial and a primitive polynomial, whose product this is. Not for zero."""
        rows = [dict(monomial) for monomial in self.terms]
        common = []
        for atom in sorted(self.atoms):
            exponents = [row.get(atom, 0) for row in rows]
            if any(isinstance(exponent, Expr) for exponent in exponents):
                least = exponents[0] if len(set(exponents)) == 1 else 0
            else:
                least = min(exponents)
            if least:
                common.append((atom, least))
        values = self.terms.values()
        size = Fraction(gcd(*(v.numerator for v in values)), lcm(*(v.denominator for v in values)))
        divisor = inverse(tuple(common))
        rest = {times(each, divisor): int(value / size) for each, value in self.terms.items()}
        side = 1 if rest[max(rest, key=str)] > 0 else -1
        return plain(side * size), tuple(common), Poly(rest.items()).scaled(side)


ONE = Poly.number(1)


@lru_cache(maxsize=4096)
def factors(poly: Poly) -> tuple[Number, Monomial, dict[Poly, int]]:
    """As `Poly.parts`, with the last part split into its factors unless it is large."""
    number, monomial, primitive = poly.parts
    if primitive == ONE:
        return number, monomial, {}
    rows = [dict(map(_as_whole_power, each)) for each in primitive.terms]
    generators = sorted({generator for row in rows for generator in row}, key=str)
    is_large = len(rows) > _MOST_TERMS_TO_FACTOR or len(generators) > _MOST_ATOMS_TO_FACTOR
    if is_large or _is_plainly_irreducible(rows):
        return number, monomial, {primitive: 1}
    domain = ring([f"g{at}" for at in range(len(generators))], QQ)[0]
    degrees = [tuple(row.get(generator, 0) for generator in generators) for row in rows]
    whole = domain(dict(zip(degrees, primitive.terms.values(), strict=True)))
    constant, pieces = whole.factor_list()
    number *= _fraction(constant)
    found: dict[Poly, int] = {}
    for piece, count in pieces:
        terms = [(_monomial(generators, powers), _fraction(v)) for powers, v in piece.terms()]
        scale, common, factor = Poly(terms).parts
        number *= scale**count
        for _ in range(count):
            monomial = times(monomial, common)
        if factor != ONE:
            found[factor] = found.get(factor, 0) + count
    return number, monomial, found


def _as_whole_power(power: tuple[int, Exponent]) -> tuple[tuple[int, Exponent], int]:
    atom, exponent = power
    return ((atom, 1), exponent) if isinstance(exponent, int) else (power, 1)


def _is_plainly_irreducible(rows: list[dict[Any, int]]) -> bool:
    """A primitive polynomial is, if some generator occurs in just one term, to the first power."""
    degrees: dict[Any, int] = {}
    for row in rows:
        for generator, degree in row.items():
            degrees[generator] = degrees.get(generator, 0) + degree
    return 1 in degrees.values()


def _monomial(generators: list[tuple[int, Exponent]], powers: tuple[int, ...]) -> Monomial:
    product: Monomial = ()
    for (atom, exponent), power in zip(generators, powers, strict=True):
        if power:
            product = times(product, ((atom, plain(exponent * power)),))
    return product


def _fraction(value: Any) -> Fraction:
    return Fraction(int(value.numerator), int(value.denominator))


@dataclass(frozen=True, eq=False)
class Ratio:
    """`top` over a product of powers. Whoever divides answers for the divisor not being zero."""

    top: Poly
    below: Mapping[Poly, int] = field(default_factory=dict)

    @classmethod
    def number(cls, value: Number) -> "Ratio":
        return cls(ONE if value == 1 else Poly.number(value))

    def __add__(self, other: "Ratio") -> "Ratio":
        return total([self, other])

    def __neg__(self) -> "Ratio":
        return Ratio(-self.top, self.below)

    def __sub__(self, other: "Ratio") -> "Ratio":
        return self + -other

    def __mul__(self, other: "Ratio") -> "Ratio":
        below = dict(self.below)
        for factor, count in other.below.items():
            below[factor] = below.get(factor, 0) + count
        top = self.top * other.top
        return Ratio(top, below if top else {})

    def __pow__(self, count: int) -> "Ratio":
        if count >= 0:
            below = {factor: own * count for factor, own in self.below.items() if count}
            return Ratio(self.top**count, below)
        number, monomial, below = factors(self.top)
        top = Poly([(inverse(monomial), plain(1 / Fraction(number)))])
        for factor, own in self.below.items():
            top *= factor**own
        return Ratio(top, below) ** -count

    @property
    def atoms(self) -> frozenset[int]:
        return self.top.atoms.union(*(factor.atoms for factor in self.below))


def total(ratios: Iterable[Ratio]) -> Ratio:
    """The sum, over the least common denominator."""
    groups: dict[frozenset[tuple[Poly, int]], list[tuple[Monomial, Number]]] = {}
    below: dict[Poly, int] = {}
    for ratio in ratios:
        groups.setdefault(frozenset(ratio.below.items()), []).extend(ratio.top.terms.items())
        for factor, count in ratio.below.items():
            below[factor] = max(count, below.get(factor, 0))
    terms: list[tuple[Monomial, Number]] = []
    for own, group in groups.items():
        top = Poly(group)
        for factor, count in below.items():
            if missing := count - dict(own).get(factor, 0):
                top *= factor**missing
        terms += top.terms.items()
    top = Poly(terms)
    return Ratio(top, below if top else {})
