"""Whether some clauses imply another. A no means only that it could not be shown."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from typing import NamedTuple

from sympy import Expr, simplify

from proofs.kernel import signs as sg
from proofs.kernel.laws import LawTerms
from proofs.kernel.polynomials import OutOfReachError, Ratio
from proofs.kernel.signs import ContradictionError, Signs

# These bound the search. They balance reach against the seconds that a false formula costs.
_MOST_ROUNDS = 6
_MOST_BRANCHES = 150
_DEEPEST_SPLIT = 6
_MOST_TERMS_TO_SIMPLIFY = 40


class Literal(NamedTuple):
    """The expression has one of these signs."""

    expression: Expr
    signs: Signs


#: At least one of them holds.
Clause = tuple[Literal, ...]


def is_evident(terms: LawTerms, goal: Clause) -> bool:
    """Whether the goal holds with no premise, by algebra and the symbols' declared signs."""
    try:
        return any(_signs(terms, each.expression, search=False) <= each.signs for each in goal)
    except (ContradictionError, OutOfReachError):
        return False


def follows(terms: LawTerms, premises: Sequence[Clause], goal: Clause, may_split: bool) -> bool:
    """Whether the premises contradict the goal's opposite. With no goal: each other."""
    try:
        return _Refutation(premises, goal, _MOST_BRANCHES if may_split else 0).closes(terms, 0)
    except OutOfReachError:
        return False


def is_smooth_equation(terms: LawTerms, goal: Clause) -> bool:
    """Whether it is one equation with no open kink, which no inequality can help to prove."""
    if len(goal) != 1 or goal[0].signs != sg.ZERO:
        return False
    try:
        atoms = terms.within(terms.value(goal[0].expression).atoms)
    except (ContradictionError, OutOfReachError):
        return False
    kinks = [kink for kink in terms.kinks.values() if {kink.sign, kink.size} & atoms]
    is_signed = all(len(terms.atom_signs[kink.sign]) == 1 for kink in kinks)
    return is_signed and atoms.isdisjoint(terms.entire)


def plainly_conflict(terms: LawTerms, premises: Sequence[Clause]) -> bool:
    """As `follows` with no goal, but by algebra alone, which is far quicker."""
    try:
        for _ in range(2):
            terms.forget_forms()
            for clause in premises:
                _propagate(terms, clause)
    except ContradictionError:
        return True
    except OutOfReachError:
        pass
    return False


class _Refutation:
    def __init__(self, premises: Sequence[Clause], goal: Clause, branches: int) -> None:
        self._premises = premises
        self._goal = goal
        self._branches_left = branches

    def closes(self, terms: LawTerms, depth: int) -> bool:
        try:
            self._saturate(terms)
            if self._is_identity_of_functions(terms):
                return True
            pivot = next(self._pivots(terms), None) if self._branches_left > 0 else None
            if pivot is None or depth == _DEEPEST_SPLIT:
                return False
            cases = terms.signs(pivot, search=True)
        except ContradictionError:
            return True
        for sign in sorted(cases, key=abs, reverse=True):
            self._branches_left -= 1
            branch = terms.branch()
            try:
                _learn(branch, pivot, frozenset({sign}))
            except ContradictionError:
                continue
            if not self.closes(branch, depth + 1):
                return False
        return True

    def _saturate(self, terms: LawTerms) -> None:
        """Learn all that comes easily. Raises ContradictionError, which is the aim."""
        for round in range(_MOST_ROUNDS):
            before = terms.progress
            terms.forget_forms()
            for clause in self._premises:
                _propagate(terms, clause)
            for expression, signs in self._goal:
                if _signs(terms, expression, search=True) <= signs:
                    raise ContradictionError
            # Supposed only now, since most goals fall without it and it slows the search.
            for expression, signs in self._goal if round else ():
                _learn(terms, terms.value(expression), sg.ANY - signs)
            for kink in list(terms.kinks.values()):
                terms.align(kink, search=True)
            for arguments, values in _differences(terms):
                signs = terms.signs(arguments, search=True) & terms.signs(values, search=True)
                _learn(terms, arguments, signs)
                _learn(terms, values, signs)
            if round and terms.progress == before:
                break
        terms.check_consistency()
        for clause in self._premises:
            if all(_is_excluded(terms, literal) for literal in clause):
                raise ContradictionError

    def _is_identity_of_functions(self, terms: LawTerms) -> bool:
        """Such as cosh² - sinh² = 1, which is left to sympy."""
        for expression, signs in self._goal:
            top = terms.value(expression).top
            is_small = len(top) <= _MOST_TERMS_TO_SIMPLIFY
            is_worth_trying = 0 in signs and is_small and not top.atoms.isdisjoint(terms.entire)
            if is_worth_trying and simplify(terms.in_sympy(Ratio(top))) == 0:
                return True
        return False

    def _pivots(self, terms: LawTerms) -> Iterator[Ratio]:
        """What to split into cases by its sign: first the kinks, innermost first."""
        values = [terms.value(expression) for expression, _ in self._goal]
        atoms = terms.within(frozenset().union(*(value.atoms for value in values)))
        is_equation = all(signs == sg.ZERO for _, signs in self._goal)
        for kink in list(terms.kinks.values()):
            is_relevant = not is_equation or kink.sign in atoms or kink.size in atoms
            if is_relevant and len(terms.atom_signs[kink.sign]) > 1:
                yield terms.tidy(Ratio(kink.poly))
        for clause in self._premises:
            for literal in clause if len(clause) > 1 else ():
                value = terms.value(literal.expression)
                if len(terms.signs(value)) > 1:
                    yield value
        if is_equation and len(self._goal) == 1 and not terms.rules:
            return
        for arguments, _ in _differences(terms):
            if len(terms.signs(arguments)) > 1:
                yield arguments


def _differences(terms: LawTerms) -> list[tuple[Ratio, Ratio]]:
    """For each two points of a strictly increasing function, two differences of one sign."""
    pairs = [pair for points in terms.rising.values() for pair in combinations(points, 2)]
    # Pairs with a function's first point, its origin, are the least likely to matter.
    return [
        (terms.tidy(first.argument - second.argument), terms.tidy(first.value - second.value))
        for first, second in reversed(pairs)
    ]


def _propagate(terms: LawTerms, clause: Clause) -> None:
    left = clause
    if len(clause) > 1:
        left = tuple(literal for literal in clause if not _is_excluded(terms, literal))
    if not left:
        raise ContradictionError
    if len(left) == 1:
        _learn(terms, terms.value(left[0].expression), left[0].signs)


def _is_excluded(terms: LawTerms, literal: Literal) -> bool:
    return not _signs(terms, literal.expression, search=True) & literal.signs


def _learn(terms: LawTerms, value: Ratio, signs: Signs) -> None:
    value = terms.tidy(value)
    if signs & terms.signs(value) == sg.ZERO:
        terms.learn(value, signs)
        terms.equate(value)
    else:
        terms.learn(value, signs)


def _signs(terms: LawTerms, expression: Expr, search: bool) -> Signs:
    """From the expanded form, and from the factors and terms as they are written."""
    value = terms.tidy(terms.value(expression))
    signs = terms.signs(value)
    if len(signs) > 1:
        signs &= _signs_as_written(terms, expression, search)
    if search and len(signs) > 1:
        signs &= terms.signs(value, search)
    if not signs:
        raise ContradictionError
    return signs


def _signs_as_written(terms: LawTerms, expression: Expr, search: bool) -> Signs:
    parts = (_signs(terms, part, search) for part in expression.args)
    if expression.is_Mul:
        return sg.of_product(parts)
    if expression.is_Add:
        return sg.of_sum(parts)
    if expression.is_Pow and expression.exp.is_Integer:
        return sg.of_power(_signs(terms, expression.base, search), int(expression.exp))
    return sg.ANY
