"""The facts of one proof in one instance, each with what it rests on."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from sympy import Basic, Eq, Ge, Gt, Ne, expand

from proofs.kernel import matrices
from proofs.kernel.decide import Clause, follows, is_evident, plainly_conflict
from proofs.kernel.laws import LawTerms, is_regular
from proofs.kernel.logic import clauses, differentiated, is_matrix_equation, needs
from proofs.kernel.polynomials import OutOfReachError
from proofs.kernel.setting import Instance
from proofs.kernel.terms import exact

Formulas = frozenset[Basic]


@dataclass(frozen=True)
class Fact:
    """The formula follows from the stated hypotheses and the `assumed`.

    It holds wherever its `provisos` do: its divisors are not zero, and its inverses exist.
    """

    formula: Basic
    assumed: Formulas
    provisos: Formulas


class Ledger:
    """Facts enter as hypotheses, as assumptions that they then carry, or by `prove`."""

    def __init__(self, instance: Instance, hypotheses: Sequence[Basic]) -> None:
        self._instance = instance
        self._facts: list[Fact] = []
        self._taken: list[Fact] = []
        self._unshown: set[tuple[Basic, int, Formulas]] = set()
        for hypothesis in (*instance.hypotheses, *hypotheses):
            self.state(hypothesis)

    def state(self, hypothesis: Basic) -> None:
        self._take(hypothesis, frozenset())

    def assume(self, formula: Basic) -> None:
        self._take(formula, frozenset({formula}))

    def prove(self, formula: Basic, assumed: Formulas = frozenset()) -> bool:
        """Whether it follows, using no assumption but these. If so it becomes a fact.

        Raises OutOfReachError for a formula of a kind that the kernel does not handle.
        """
        formula = differentiated(formula, self._instance.definitions)
        provisos: Formulas = frozenset()
        for need in self._needs(formula):
            if not isinstance(need, Ge | Gt):
                provisos |= {need}
            elif not self._follows(need, assumed, provisos):
                # An identity of sympy's own holds for complex values too. It is not kept.
                is_equation = isinstance(formula, Eq) and not formula.lhs.is_Matrix
                return is_equation and expand(exact(formula.lhs) - exact(formula.rhs)) == 0
        if not self._follows(formula, assumed, provisos):
            return False
        self._facts.append(Fact(formula, assumed, provisos))
        return True

    def apply(
        self, premises: Sequence[Basic], conclusion: Basic, terms: Basic, assumed: Formulas
    ) -> bool:
        """Add a proved lemma's conclusion, if its premises follow.

        `terms` holds what must have a value for the lemma to speak: what was put in for its
        symbols, and its own divisors, which sympy may have cancelled since.
        """
        for symbol, law in self._instance.laws.items():
            is_covered = law in self._instance.stated_to_rise or is_regular(law)
            if conclusion.has(symbol) and not is_covered:
                return False
        provisos: Formulas = frozenset()
        for need in [n for each in (terms, *premises, conclusion) for n in self._needs(each)]:
            if not isinstance(need, Ge | Gt):
                provisos |= {need}
            elif not self._follows(need, assumed, provisos):
                return False
        if not all(self._follows(premise, assumed, provisos) for premise in premises):
            return False
        self._facts.append(Fact(conclusion, assumed, provisos))
        return True

    def is_contradictory(self, assumed: Formulas) -> bool:
        """Whether the hypotheses and these assumptions are shown to contradict each other."""
        premises = self._taken_premises(assumed)
        return any(follows(terms, premises, (), may_split=False) for terms in self._attempts())

    def divides_by_zero(self, formula: Basic, assumed: Formulas) -> bool:
        """Whether the formula plainly has no value wherever the hypotheses hold."""
        formula = differentiated(formula, self._instance.definitions)
        divisors = _as_premises([need for need in self._needs(formula) if isinstance(need, Ne)])
        *_, fullest = self._attempts()
        return bool(divisors) and plainly_conflict(
            fullest, self._taken_premises(assumed) + divisors
        )

    def _taken_premises(self, assumed: Formulas) -> list[Clause]:
        return _as_premises([fact.formula for fact in self._taken if fact.assumed <= assumed])

    def _take(self, formula: Basic, assumed: Formulas) -> None:
        """To take a formula as true is to take its terms to have values."""
        formula = differentiated(formula, self._instance.definitions)
        for each in (*self._needs(formula), formula):
            self._taken.append(Fact(each, assumed, frozenset()))
            self._facts.append(self._taken[-1])

    def _needs(self, formula: Basic) -> list[Basic]:
        return needs(formula, self._instance.definitions)

    def _usable(self, assumed: Formulas, provisos: Formulas) -> list[Basic]:
        facts = [fact for fact in self._facts if fact.assumed <= assumed]
        granted = set(provisos)
        usable: dict[Basic, None] = {}
        # A fact may meet the proviso of an earlier one, so a second pass can find more.
        for fact in facts * 2:
            if fact.provisos <= granted:
                granted.add(fact.formula)
                usable[fact.formula] = None
        return list(usable)

    def _follows(self, formula: Basic, assumed: Formulas, provisos: Formulas) -> bool:
        """Wherever the provisos hold, among which must be all of the formula's own."""
        usable = self._usable(assumed, provisos)
        if formula in usable or self._is_implied(formula, usable):
            return True
        if not self._meet_provisos(assumed, provisos):
            return False
        return self._is_implied(formula, self._usable(assumed, provisos))

    def _meet_provisos(self, assumed: Formulas, provisos: Formulas) -> bool:
        """Prove what divisors of other facts are not zero. Whether that frees any fact."""
        before = set(self._usable(assumed, provisos))
        wanted = [p for f in self._facts if f.assumed <= assumed for p in f.provisos]
        wanted = sorted(set(wanted) - provisos, key=lambda need: (need.count_ops(), str(need)))
        met = set()
        for need in wanted:
            usable = self._usable(assumed, provisos)
            attempt = (need, len(usable), assumed | provisos)
            if need in usable or not isinstance(need, Ne) or attempt in self._unshown:
                continue
            has_value = set(self._needs(need)) <= provisos.union(usable)
            if has_value and self._is_implied(need, usable, may_split=False):
                self._facts.append(Fact(need, assumed, provisos))
                met.add(need)
            else:
                self._unshown.add(attempt)
        return bool(set(self._usable(assumed, provisos)) - before - met)

    def _is_implied(self, formula: Basic, facts: list[Basic], may_split: bool = True) -> bool:
        if is_matrix_equation(formula):
            if not formula.free_symbols.isdisjoint(self._instance.definitions):
                raise OutOfReachError(f"{formula} mixes matrices with shorthand.")
            given = [fact.args for fact in facts if is_matrix_equation(fact)]
            return matrices.are_equal(formula.lhs, formula.rhs, given)
        goals = clauses(formula)
        for terms in self._attempts():
            goals = [goal for goal in goals if not is_evident(terms, goal)]
            if not goals:
                return True
        premises = _as_premises(facts)
        return all(self._is_derived(goal, premises, may_split) for goal in goals)

    def _is_derived(self, goal: Clause, premises: list[Clause], may_split: bool) -> bool:
        if any(follows(terms, premises, goal, may_split=False) for terms in self._attempts()):
            return True
        *_, fullest = self._attempts()
        return may_split and follows(fullest, premises, goal, may_split=True)

    def _attempts(self) -> Iterator[LawTerms]:
        """Ever more of the symbols' meaning. What holds with less of it holds with all."""
        instance = self._instance
        has_formulas = any(not law.is_Symbol for law in instance.laws.values())
        folds = (*instance.folds, ())
        meanings = instance.definitions.items()
        stages = [{s: meaning for s, meaning in meanings if s not in folded} for folded in folds]
        for kept in stages:
            yield LawTerms(kept, instance.laws, instance.stated_to_rise, not has_formulas)
        for kept in stages[-2:] if has_formulas else ():
            yield LawTerms(kept, instance.laws, instance.stated_to_rise)


def _as_premises(facts: Sequence[Basic]) -> list[Clause]:
    """Leaving out a premise that is no clause can lose a proof, but cannot make one."""
    premises = []
    for fact in facts:
        with suppress(OutOfReachError):
            premises += clauses(fact)
    return premises
