"""One proof, carried out in every instance of a setting at once."""

from collections.abc import Callable, Sequence
from functools import cached_property

from sympy import Basic, MatrixSymbol, sympify

from proofs.kernel import signs as sg
from proofs.kernel.laws import LawTerms
from proofs.kernel.ledger import Formulas, Ledger
from proofs.kernel.lemmas import Application
from proofs.kernel.logic import clauses, declared_sign
from proofs.kernel.polynomials import OutOfReachError
from proofs.kernel.setting import PLAIN, Setting
from proofs.kernel.signs import ContradictionError

_NOTHING: Formulas = frozenset()


class Argument:
    """Its steps may rest on assumptions. Only `establish` speaks for the stated hypotheses."""

    def __init__(self, setting: Setting = PLAIN, given: Sequence[Basic] = ()) -> None:
        self.setting = setting
        self.hypotheses = [sympify(each, strict=True) for each in (*setting.hypotheses, *given)]
        #: What the steps now rest on, beyond the hypotheses.
        self.assumed = _NOTHING
        # Steps that rested on an assumption, and assumptions: each may yet hold without any.
        self._to_retry: list[Callable[[Ledger], object]] = []
        self._is_contradictory: dict[Formulas, bool] = {}
        self._hints = list(setting.hints)

    @property
    def given(self) -> list[Basic]:
        """The hypotheses beyond the setting's own."""
        return self.hypotheses[len(self.setting.hypotheses) :]

    @cached_property
    def _ledgers(self) -> list[Ledger]:
        ledgers = []
        for instance in self.setting.instances():
            ledgers.append(Ledger(instance, self.hypotheses))
            # sympy trusts the declared sign of a shorthand symbol, so that is owed a proof first.
            for owed in (sign for symbol in instance.definitions for sign in declared_sign(symbol)):
                if not ledgers[-1].prove(owed):
                    raise OutOfReachError(
                        f"{owed} is declared, but is not shown by its definition."
                    )
        if not ledgers:
            raise OutOfReachError("The setting has no instance.")
        return ledgers

    def state(self, formula: Basic) -> None:
        """Add a hypothesis, which is then listed with the others."""
        for ledger in self._ledgers:
            ledger.state(formula)
        self.hypotheses.append(formula)
        self._is_contradictory.clear()

    def assume(self, formula: Basic) -> None:
        if formula in self.hypotheses:
            return
        for ledger in self._ledgers:
            ledger.assume(formula)
        self.assumed |= {formula}
        self._to_retry.append(lambda ledger: ledger.prove(formula))

    def prove(self, formula: Basic) -> bool:
        """From the hypotheses and what is now assumed."""
        return self._step(lambda ledger, assumed: ledger.prove(formula, assumed))

    def apply(self, lemma: Application) -> bool:
        """The lemma must have been established."""
        parts = (lemma.premises, lemma.conclusion, lemma.terms)
        return self._step(lambda ledger, assumed: ledger.apply(*parts, assumed))

    def establish(self, formula: Basic) -> bool:
        """From the stated hypotheses alone."""
        while self._to_retry:
            step = self._to_retry.pop(0)
            for ledger in self._ledgers:
                step(ledger)
        return self._holds_unaided(formula)

    def is_empty(self, formula: Basic, assumed: Formulas = _NOTHING) -> bool:
        """Whether it is shown that in no instance do the hypotheses hold and give it a value."""
        if assumed not in self._is_contradictory:
            # A setting's own hypotheses can hold.
            is_in_doubt = bool(assumed or self.given)
            contradictions = (ledger.is_contradictory(assumed) for ledger in self._ledgers)
            self._is_contradictory[assumed] = is_in_doubt and all(contradictions)
        if self._is_contradictory[assumed]:
            return True
        return all(ledger.divides_by_zero(formula, assumed) for ledger in self._ledgers)

    def _step(self, step: Callable[[Ledger, Formulas], bool]) -> bool:
        if not all(step(ledger, self.assumed) for ledger in self._ledgers):
            return False
        if self.assumed:
            self._to_retry.append(lambda ledger: step(ledger, _NOTHING))
        return True

    def _holds_unaided(self, formula: Basic) -> bool:
        if all(ledger.prove(formula) for ledger in self._ledgers):
            return True
        hints, self._hints = self._hints, []
        gained = [all(ledger.prove(hint) for ledger in self._ledgers) for hint in hints]
        return any(gained) and all(ledger.prove(formula) for ledger in self._ledgers)


def restates(formula: Basic, hypotheses: Sequence[Basic]) -> bool:
    """Whether each part of the formula is a hypothesis, rearranged or weakened."""
    if formula in hypotheses:
        return True
    terms = LawTerms({}, {})

    def forms(each: Basic) -> list[tuple[object, sg.Signs]]:
        found = []
        for clause in clauses(each):
            value = terms.value(clause[0].expression) if len(clause) == 1 else None
            if value is None or not value.top:
                found.append((object(), sg.ANY))
                continue
            number, *rest = value.top.parts
            signs = sg.of_product([clause[0].signs, sg.of_number(number)])
            found.append(((*rest, frozenset(value.below.items())), signs))
        return found

    try:
        known = [
            form for each in hypotheses if not each.atoms(MatrixSymbol) for form in forms(each)
        ]
        parts = forms(formula)
    except (OutOfReachError, ContradictionError):
        return False
    return bool(parts) and all(
        any(form == other and allowed <= signs for other, allowed in known) for form, signs in parts
    )
