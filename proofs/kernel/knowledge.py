"""What is known of the signs of atoms and polynomials, and what follows for others."""

from copy import copy
from typing import Self

from proofs.kernel import signs as sg
from proofs.kernel.certificates import certified
from proofs.kernel.polynomials import ONE, Monomial, Poly, Ratio, factors
from proofs.kernel.signs import ContradictionError, Signs


class Knowledge:
    """It only grows. Learning or asking raises ContradictionError if no sign is left."""

    def __init__(self) -> None:
        self.atom_signs: list[Signs] = []
        self.known: dict[Poly, Signs] = {}
        #: How many times something new was learnt.
        self.progress = 0
        self._searched: dict[Poly, tuple[int, Signs]] = {}

    def branch(self) -> Self:
        """A copy, in which more may be supposed."""
        twin = copy(self)
        vars(twin).update({name: copy(value) for name, value in vars(self).items()})
        return twin

    def signs(self, value: Ratio, search: bool = False) -> Signs:
        """With `search`, also by factors and certificates, which takes far longer."""
        parts = [self._poly_signs(value.top, search)]
        for factor, count in value.below.items():
            parts.append(sg.of_power(self._poly_signs(factor, search), -count))
        return _possible(sg.of_product(parts))

    def learn(self, value: Ratio, signs: Signs) -> None:
        poly = value.top
        for factor, count in value.below.items():
            if count % 2 and signs not in (sg.ZERO, sg.NONZERO):
                side = sg.side(self._poly_signs(factor, search=True))
                poly = poly.scaled(side) if side else poly * factor
        current = self._poly_signs(poly, search=False)
        if current <= signs:
            return
        signs = _possible(signs & current)
        number, monomial, pieces = factors(poly)
        powers = [(Poly.atom(atom), _parity(exponent)) for atom, exponent in monomial]
        powers += pieces.items()
        own = [sg.of_power(self._poly_signs(piece, False), count) for piece, count in powers]
        for at, (piece, count) in enumerate(powers):
            others = sg.of_product([sg.of_number(number), *own[:at], *own[at + 1 :]])
            allowed = frozenset(
                sign
                for sign in sg.ANY
                if sg.of_product([others, sg.of_power(frozenset({sign}), count)]) & signs
            )
            self._record(piece, allowed)
        if not self._poly_signs(poly, search=False) <= signs:
            self._record(poly, signs)

    def check_consistency(self) -> None:
        """Raises ContradictionError if a fact belies its factors, or the facts add up to 0 > 0."""
        for poly, signs in list(self.known.items()):
            _possible(signs & self._by_factors(poly, search=False))
        if certified(Poly(), self.known, self.monomial_signs) == sg.POSITIVE:
            raise ContradictionError

    def monomial_signs(self, monomial: Monomial) -> Signs:
        return sg.of_product(
            sg.of_power(self.atom_signs[atom], _parity(exponent)) for atom, exponent in monomial
        )

    def _record(self, poly: Poly, signs: Signs) -> None:
        before = self._poly_signs(poly, search=False)
        if before <= signs:
            return
        self.progress += 1
        signs = _possible(signs & before)
        number, monomial, primitive = poly.parts
        signs = sg.of_product([signs, sg.of_number(number)])
        if primitive == ONE and len(monomial) == 1 and monomial[0][1] == 1:
            self.atom_signs[monomial[0][0]] = signs
        else:
            self.known[primitive.scaled(1, monomial)] = signs

    def _poly_signs(self, poly: Poly, search: bool) -> Signs:
        signs = sg.of_sum(
            sg.of_product([self.monomial_signs(monomial), sg.of_number(value)])
            for monomial, value in poly.terms.items()
        )
        if len(signs) == 1:
            return signs
        number, monomial, primitive = poly.parts
        scale = sg.of_number(number)
        whole = primitive.scaled(1, monomial)
        signs &= sg.of_product([scale, self.known.get(whole, sg.ANY)])
        if monomial and primitive != ONE:
            rest = self._poly_signs(primitive, search)
            signs &= sg.of_product([scale, self.monomial_signs(monomial), rest])
        if search and len(signs) > 1:
            signs &= sg.of_product([scale, self._search(whole)])
        return _possible(signs)

    def _by_factors(self, poly: Poly, search: bool) -> Signs:
        number, monomial, pieces = factors(poly)
        if sum(pieces.values()) < 2:
            return sg.ANY
        parts = [sg.of_power(self._poly_signs(p, search), count) for p, count in pieces.items()]
        return sg.of_product([sg.of_number(number), self.monomial_signs(monomial), *parts])

    def _search(self, poly: Poly) -> Signs:
        when, signs = self._searched.get(poly, (-1, sg.ANY))
        if when == self.progress or len(signs) == 1:
            return signs
        signs &= self._by_factors(poly, search=True)
        for side in (1, -1):
            if len(signs) > 1:
                found = certified(poly.scaled(side), self.known, self.monomial_signs)
                signs &= sg.of_product([found, sg.of_number(side)])
        self._searched[poly] = (self.progress, signs)
        return signs


def _parity(exponent: object) -> int:
    """A whole exponent with the same effect on signs. Only sizes have other exponents."""
    return exponent if isinstance(exponent, int) else 1


def _possible(signs: Signs) -> Signs:
    if not signs:
        raise ContradictionError
    return signs
