"""Determinants of the form det(A diag(x) Bᵀ), expanded exactly and factored.

By the Cauchy-Binet formula there is a term for each set of columns, so no x is ever squared.
sympy's general routines take time exponential in the number of symbols, and these do not.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from math import prod
from random import Random

import numpy as np
from sympy import Add, Expr, Mul, S

from analytic.branches import Signs
from pipework import InputError

#: A judgement: an expansion this long takes sympy seconds to hold, and is far past reading.
MAX_TERMS = 20_000
_PRIME = 2**61 - 1

#: Coefficients by monomial. Bit i of a monomial says whether it holds variable i.
Terms = dict[int, int]


class TooManyTermsError(InputError):
    """An expansion has passed MAX_TERMS."""

    def __init__(self, message: str = "The expansion has too many terms.") -> None:
        super().__init__(message)


@dataclass(frozen=True)
class Multilinear:
    """A polynomial in which each variable stands for the sum of some columns' x."""

    terms: Terms
    columns: tuple[tuple[int, ...], ...]

    @property
    def signs(self) -> set[int]:
        """The signs of the coefficients. For positive x the polynomial takes just these signs."""
        return {1 if coefficient > 0 else -1 for coefficient in self.terms.values()}

    def columns_of(self, monomial: int) -> list[int]:
        return [column for variable in _variables(monomial) for column in self.columns[variable]]

    def factored(self, values: Sequence[Expr]) -> Expr:
        """As a product of irreducible factors, with these values for the columns' x."""
        return Mul(*self._factor_list(values))

    def over(self, denominator: "Multilinear", values: Sequence[Expr]) -> Expr:
        """The quotient, factored. One product is formed, or sympy would multiply its sign out."""
        inverses = [1 / factor for factor in denominator._factor_list(values)]
        return Mul(*self._factor_list(values), *inverses)

    def _factor_list(self, values: Sequence[Expr]) -> list[Expr]:
        if not self.terms:
            return [S.Zero]
        sums = [Add(*(values[column] for column in columns)) for columns in self.columns]
        sign, factors = _factors(self.terms)
        return [S(sign), *(_expression(factor, sums) for factor in factors)]


def determinant(left: Signs, right: Signs) -> Multilinear:
    """det(left · diag(x) · rightᵀ), for totally unimodular matrices. Raises TooManyTermsError.

    >>> from sympy import symbols
    >>> loops = np.array([[1, 1, 1, 0], [0, 0, -1, 1]], np.int8)
    >>> determinant(loops, loops).factored(symbols("a b c d"))
    c*d + c*(a + b) + d*(a + b)
    """
    # Columns with one outer product, such as pipes in series, only ever appear as their sum.
    alike = defaultdict(list)
    for column in np.flatnonzero(left.any(axis=0) & right.any(axis=0)).tolist():
        both = np.concatenate([left[:, column], right[:, column]])
        alike[(both * both[np.flatnonzero(both)[0]]).tobytes()].append(column)
    kept = [columns[0] for columns in alike.values()]
    left_minors = _maximal_minors(left[:, kept])
    right_minors = _maximal_minors(right[:, kept])
    terms = {
        monomial: minor * right_minors[monomial]
        for monomial, minor in left_minors.items()
        if monomial in right_minors
    }
    return Multilinear(terms, tuple(map(tuple, alike.values())))


def _maximal_minors(matrix: Signs) -> Terms:
    """Those that are not zero, by their columns. Each row extends the minors of those above."""
    minors = {0: 1}
    for row in matrix.tolist():
        entries = [(column, entry) for column, entry in enumerate(row) if entry]
        extended: Terms = defaultdict(int)
        for columns, minor in minors.items():
            for column, entry in entries:
                from_here = columns >> column
                if not from_here & 1:
                    sign = -1 if from_here.bit_count() & 1 else 1
                    extended[columns | 1 << column] += sign * entry * minor
            if len(extended) > MAX_TERMS:
                raise TooManyTermsError
        minors = {columns: minor for columns, minor in extended.items() if minor}
    return minors


def _variables(monomial: int) -> Iterator[int]:
    while monomial:
        lowest = monomial & -monomial
        yield lowest.bit_length() - 1
        monomial ^= lowest


def _factors(terms: Terms) -> tuple[int, list[Terms]]:
    """A sign and the factors. Random values propose them, and their exact product is checked."""
    first = min(terms)
    sign = terms[first]
    factors = []
    for group in _dependent_variables(terms):
        rest = first & ~group
        cofactors = {m & group: c * sign for m, c in terms.items() if m & ~group == rest}
        factors.append(cofactors)
    product = {0: sign}
    for factor in factors:
        product = {m | n: c * d for m, c in product.items() for n, d in factor.items()}
    return (sign, factors) if product == terms else (1, [terms])


def _dependent_variables(terms: Terms) -> list[int]:
    """The variables of each factor: x and y lie in different ones just if P · P_xy = P_x · P_y."""
    random = Random(0)
    point = [random.randrange(1, _PRIME) for _ in range(max(terms).bit_length())]
    total = 0
    with_one: dict[int, int] = defaultdict(int)
    with_both: dict[tuple[int, int], int] = defaultdict(int)
    for monomial, coefficient in terms.items():
        variables = list(_variables(monomial))
        value = coefficient * prod(point[variable] for variable in variables) % _PRIME
        total += value
        for variable in variables:
            with_one[variable] += value
        for pair in combinations(variables, 2):
            with_both[pair] += value
    group_of = {variable: 1 << variable for variable in with_one}
    for x, y in combinations(sorted(with_one), 2):
        if (total * with_both[x, y] - with_one[x] * with_one[y]) % _PRIME:
            joined = group_of[x] | group_of[y]
            group_of |= dict.fromkeys(_variables(joined), joined)
    return sorted(set(group_of.values()))


def _expression(terms: Terms, values: Sequence[Expr]) -> Expr:
    """Variables with the same cofactor are written once, as their sum."""
    cofactors = defaultdict(set)
    for monomial, coefficient in terms.items():
        for variable in _variables(monomial):
            cofactors[variable].add((monomial ^ 1 << variable, coefficient))
    alike = defaultdict(list)
    for variable in sorted(cofactors):
        alike[frozenset(cofactors[variable])].append(variable)
    sums = {group[0]: Add(*(values[each] for each in group)) for group in alike.values()}
    kept = sum(1 << variable for variable in sums)
    products = [
        Mul(*(sums[variable] for variable in _variables(monomial)), coefficient)
        for monomial, coefficient in terms.items()
        if not monomial & ~kept
    ]
    return Add(*products)
