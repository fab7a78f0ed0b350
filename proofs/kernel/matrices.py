"""Identities among matrices of any size, by expanding them and rewriting with given equations."""

from collections.abc import Sequence
from typing import NamedTuple

from sympy import (
    Expr,
    Identity,
    Inverse,
    MatAdd,
    MatMul,
    MatPow,
    MatrixExpr,
    S,
    Transpose,
    ZeroMatrix,
    cancel,
)

from proofs.kernel.polynomials import OutOfReachError
from proofs.kernel.terms import exact

# Rewriting need not end, as with a given A = A B. No proof that was tried needs a tenth of this.
_MOST_REWRITES = 500


class Letter(NamedTuple):
    """A matrix that is not expanded further, or with `inverted`, the inverse of that word."""

    matrix: Expr | None
    is_transposed: bool = False
    inverted: tuple["Letter", ...] = ()


Word = tuple[Letter, ...]
#: A sum of products, each with its scalar factor.
Words = dict[Word, Expr]


def are_equal(left: MatrixExpr, right: MatrixExpr, given: Sequence[tuple[Expr, Expr]]) -> bool:
    """Wherever their inverses exist. A given equation rewrites its left side, if a product."""
    algebra = _Algebra()
    try:
        for first, second in given:
            algebra.add_rule(exact(first), exact(second))
        if not algebra.reduced(algebra.words(MatAdd(exact(left), MatMul(-1, exact(right))))):
            return True
    except OutOfReachError:
        pass
    return bool(getattr(exact(left - right).expand().doit(), "is_ZeroMatrix", False))


class _Algebra:
    def __init__(self) -> None:
        self._rules: list[tuple[Word, Words]] = []

    def add_rule(self, left: Expr, right: Expr) -> None:
        for flip in (False, True):
            pattern = self.words(left, flip)
            if list(pattern.values()) == [1] and () not in pattern:
                self._rules.append((next(iter(pattern)), self.words(right, flip)))

    def words(self, term: Expr, flip: bool = False) -> Words:
        """Of the term, or with `flip`, of its transpose."""
        if not term.is_Matrix:
            return {(): term}
        if isinstance(term, ZeroMatrix):
            return {}
        if isinstance(term, Identity):
            return {(): S.One}
        if isinstance(term, Transpose):
            return self.words(term.arg, not flip)
        if isinstance(term, MatAdd):
            return _sum([pair for each in term.args for pair in self.words(each, flip).items()])
        if isinstance(term, MatMul):
            return _product([self.words(each, flip) for each in term.args[:: -1 if flip else 1]])
        if isinstance(term, Inverse):
            return self._inverse(term, flip)
        if isinstance(term, MatPow) and term.exp.is_Integer and term.exp > 0:
            return _product([self.words(term.base, flip)] * int(term.exp))
        return {(Letter(term, flip),): S.One}

    def _inverse(self, term: Inverse, flip: bool) -> Words:
        inner = self.reduced(self.words(term.arg, flip))
        if len(inner) != 1:
            return {(Letter(term, flip),): S.One}
        ((word, factor),) = inner.items()
        if not word:
            return {(): 1 / factor}
        letter = Letter(None, inverted=word)
        self._rules += [((*word, letter), {(): S.One}), ((letter, *word), {(): S.One})]
        return {(letter,): 1 / factor}

    def reduced(self, words: Words) -> Words:
        for _ in range(_MOST_REWRITES):
            rewritten = [(word, self._rewritten(word)) for word in words]
            if all(found is None for _, found in rewritten):
                return words
            terms = []
            for word, found in rewritten:
                replacement = {word: S.One} if found is None else found
                terms += [(new, factor * words[word]) for new, factor in replacement.items()]
            words = _sum(terms)
            if len(words) > _MOST_REWRITES:
                break
        raise OutOfReachError("The given equations rewrite without end.")

    def _rewritten(self, word: Word) -> Words | None:
        for pattern, replacement in self._rules:
            for start in range(len(word) - len(pattern) + 1):
                end = start + len(pattern)
                if word[start:end] == pattern:
                    return _product([{word[:start]: S.One}, replacement, {word[end:]: S.One}])
        return None


def _sum(terms: list[tuple[Word, Expr]]) -> Words:
    found: Words = {}
    for word, factor in terms:
        found[word] = cancel(found.get(word, 0) + factor)
    return {word: factor for word, factor in found.items() if factor != 0}


def _product(factors: list[Words]) -> Words:
    found: Words = {(): S.One}
    for factor in factors:
        found = _sum([(a + b, u * v) for a, u in found.items() for b, v in factor.items()])
    return found
