"""The signs that a quantity may have, as a set of -1, 0 and 1."""

from collections.abc import Iterable
from fractions import Fraction

from sympy import Expr

Signs = frozenset[int]

ANY = frozenset({-1, 0, 1})
POSITIVE = frozenset({1})
ZERO = frozenset({0})
NEGATIVE = frozenset({-1})
NONNEGATIVE = ANY - NEGATIVE
NONPOSITIVE = ANY - POSITIVE
NONZERO = ANY - ZERO

OF_RELATION = {
    "==": ZERO,
    "!=": NONZERO,
    ">": POSITIVE,
    ">=": NONNEGATIVE,
    "<": NEGATIVE,
    "<=": NONPOSITIVE,
}


class ContradictionError(Exception):
    """What has been supposed cannot all hold."""


def of_number(value: float | Fraction) -> Signs:
    return frozenset({(value > 0) - (value < 0)})


def declared(symbol: Expr) -> Signs:
    """What sympy's assumptions on a symbol or a constant allow."""
    possible = {-1: symbol.is_negative, 0: symbol.is_zero, 1: symbol.is_positive}
    return frozenset(sign for sign, answer in possible.items() if answer is not False)


def of_product(factors: Iterable[Signs]) -> Signs:
    found = POSITIVE
    for signs in factors:
        found = frozenset(first * second for first in found for second in signs)
    return found


def of_power(signs: Signs, count: int) -> Signs:
    """A negative power is taken only of what is not zero."""
    return frozenset(sign ** abs(count) for sign in signs if sign or count >= 0)


def of_sum(terms: Iterable[Signs]) -> Signs:
    found = ZERO
    for signs in terms:
        pairs = [(first, second) for first in found for second in signs]
        if any(first * second < 0 for first, second in pairs):
            return ANY
        found = frozenset(first or second for first, second in pairs)
    return found


def side(signs: Signs) -> int:
    """1 if never negative, -1 if never positive, or else 0."""
    if signs <= NONNEGATIVE:
        return 1
    return -1 if signs <= NONPOSITIVE else 0
