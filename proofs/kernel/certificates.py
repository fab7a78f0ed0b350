"""Showing that a polynomial is not negative, as a sum of multiples of ones that are not.

A linear programme finds the multiples in floating point. Only `_checked`, which is exact, is
trusted.
"""

from collections.abc import Callable, Iterator, Mapping
from fractions import Fraction
from functools import lru_cache
from itertools import combinations, combinations_with_replacement

import numpy as np
from scipy.optimize import linprog

from proofs.kernel import signs as sg
from proofs.kernel.polynomials import Monomial, Poly, inverse, times
from proofs.kernel.signs import Signs

#: Polynomials that are not negative, each with whether it is positive.
Terms = dict[Poly, bool]
SignOf = Callable[[Monomial], Signs]

# These bound the search, so that a failure costs some hundredths of a second.
_MOST_GOAL_TERMS = 150
_MOST_CANDIDATES = 500
_MOST_FACTS_TO_PAIR = 16
_MOST_FACT_TERMS = 40
_ROUNDS = 2
# The solver's answers are read as the nearest fractions with denominators up to this.
_LARGEST_DENOMINATOR = 10**7


def certified(goal: Poly, known: Mapping[Poly, Signs], sign_of: SignOf) -> Signs:
    """POSITIVE or NONNEGATIVE if a certificate shows it, or else ANY."""
    if len(goal) > _MOST_GOAL_TERMS:
        return sg.ANY
    # A quick way out: nothing bounds an atom that no fact speaks of.
    spoken_of = frozenset().union(*(poly.atoms for poly, signs in known.items() if sg.side(signs)))
    for monomial in goal.terms:
        free = tuple(power for power in monomial if power[0] not in spoken_of)
        if not (sg.side(sign_of(free)) or any(_squares(goal)) or sg.ZERO in known.values()):
            return sg.ANY
    candidates = _useful(goal, _candidates(goal, known, sign_of), sign_of)
    if not candidates:
        return sg.ANY
    weights = _weights(goal, candidates, sign_of)
    return _checked(goal, candidates, weights, sign_of) if weights else sg.ANY


def _checked(goal: Poly, terms: Terms, weights: dict[Poly, Fraction], sign_of: SignOf) -> Signs:
    parts = []
    for term, weight in weights.items():
        goal += term.scaled(-weight)
        own = sg.POSITIVE if terms[term] else sg.NONNEGATIVE
        parts.append(sg.of_product([own, sg.of_number(weight)]))
    for monomial, value in goal.terms.items():
        parts.append(sg.of_product([sign_of(monomial), sg.of_number(value)]))
    return sg.of_sum(parts)


def _candidates(goal: Poly, known: Mapping[Poly, Signs], sign_of: SignOf) -> Terms:
    """The facts, their products, squares, and multiples that share a monomial with the goal."""
    facts: Terms = {}
    equations = set()
    for poly, signs in known.items():
        if sg.side(signs) and len(poly) <= _MOST_FACT_TERMS:
            facts[poly.scaled(sg.side(signs))] = 0 not in signs
            if signs == sg.ZERO:
                facts[-poly] = False
                equations |= {poly, -poly}
    found = dict.fromkeys(_squares(goal), False) | facts
    related = [fact for fact in facts if fact.atoms <= goal.atoms]
    if len(related) <= _MOST_FACTS_TO_PAIR:
        for first, second in combinations_with_replacement(related, 2):
            product = _product(first, second)
            if product.terms.keys() & goal.terms.keys():
                found.setdefault(product, facts[first] and facts[second])
    seen = dict.fromkeys(goal.terms)
    fresh = list(seen)
    for _ in range(_ROUNDS):
        wanted, fresh = fresh, []
        for fact, is_strict in facts.items():
            for multiplier in _multipliers(wanted, fact):
                signs = sign_of(multiplier)
                side = 1 if fact in equations else sg.side(signs)
                if side and len(found) < _MOST_CANDIDATES:
                    multiple = _multiple(fact, side, multiplier)
                    found.setdefault(multiple, is_strict and 0 not in signs)
                    fresh += [monomial for monomial in multiple.terms if monomial not in seen]
                    seen |= dict.fromkeys(multiple.terms)
    return found


# One proof asks for the same products again and again.
_product = lru_cache(maxsize=2048)(Poly.__mul__)
_multiple = lru_cache(maxsize=16384)(Poly.scaled)


def _multipliers(wanted: list[Monomial], fact: Poly) -> Iterator[Monomial]:
    """Monomials that turn a term of the fact into a wanted one. They divide by nothing."""
    for own in filter(None, fact.terms):
        atoms = {atom for atom, _ in own}
        for monomial in wanted:
            if atoms.issubset(atom for atom, _ in monomial):
                quotient = times(monomial, inverse(own))
                if all(isinstance(n, int | Fraction) and n > 0 for _, n in quotient):
                    yield quotient


def _squares(goal: Poly) -> Iterator[Poly]:
    roots = [
        tuple((atom, exponent // 2) for atom, exponent in monomial)
        for monomial in goal.terms
        if all(isinstance(n, int) and n > 0 and n % 2 == 0 for _, n in monomial)
    ]
    for first, second in combinations(roots, 2):
        if cross := goal.terms.get(times(first, second)):
            yield Poly([(first, 1), (second, 1 if cross > 0 else -1)]) ** 2


def _useful(goal: Poly, terms: Terms, sign_of: SignOf) -> Terms:
    """Without the terms that nothing could cancel. Empty if the goal is out of their reach."""
    while True:
        offered = {(m, value > 0) for term in terms for m, value in term.terms.items()}
        for monomial in {monomial for monomial, _ in offered}.union(goal.terms):
            if side := sg.side(sign_of(monomial)):
                offered.add((monomial, side > 0))
        if any((m, value > 0) not in offered for m, value in goal.terms.items()):
            return {}
        offered |= {(monomial, value < 0) for monomial, value in goal.terms.items()}
        kept = {
            term: is_strict
            for term, is_strict in terms.items()
            if all((m, value < 0) in offered for m, value in term.terms.items())
        }
        if len(kept) == len(terms):
            return kept
        terms = kept


def _weights(goal: Poly, terms: Terms, sign_of: SignOf) -> dict[Poly, Fraction]:
    """Multiples of the terms and of signed monomials that sum to the goal, strictly if possible."""
    monomials = dict.fromkeys(monomial for poly in (goal, *terms) for monomial in poly.terms)
    rows = {monomial: row for row, monomial in enumerate(monomials)}
    columns = list(terms.items())
    for monomial in monomials:
        signs = sign_of(monomial)
        if sg.side(signs):
            columns.append((Poly([(monomial, sg.side(signs))]), 0 not in signs))
    # The last unknown is at most 1, and at most the weight of the strict terms.
    matrix = np.zeros((len(rows), len(columns) + 1))
    for column, (poly, _) in enumerate(columns):
        for monomial, value in poly.terms.items():
            matrix[rows[monomial], column] = value
    found = linprog(
        [0] * len(columns) + [-1],
        A_ub=[[-float(is_strict) for _, is_strict in columns] + [1]],
        b_ub=[0],
        A_eq=matrix,
        b_eq=[float(goal.terms.get(monomial, 0)) for monomial in monomials],
        bounds=[(0, None)] * len(columns) + [(0, 1)],
    )
    if not found.success:
        return {}
    return {
        term: Fraction(weight).limit_denominator(_LARGEST_DENOMINATOR)
        for term, weight in zip(terms, found.x, strict=False)
        if weight > 0
    }
