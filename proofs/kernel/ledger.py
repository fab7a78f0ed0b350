"""The facts of one proof in one instance, each with what it rests on."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass

from sympy import Abs, Basic, Derivative, Eq, Ge, Gt, Implies, Le, Ne, Or, Tuple, expand, sign

from proofs.kernel import matrices
from proofs.kernel.decide import Clause, follows, is_evident, is_smooth_equation, plainly_conflict
from proofs.kernel.laws import LawTerms, is_regular
from proofs.kernel.logic import (
    clauses,
    conjuncts,
    differentiated,
    doubtful_needs,
    hidden_needs,
    is_matrix_equation,
    needs,
)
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
        self._taken_with_derivatives: list[Basic] = []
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
        # Part by part, so that none leans on another's divisors.
        return all(self._prove_part(part, assumed) for part in self._parts(formula))

    def apply(
        self, premises: Sequence[Basic], conclusion: Basic, terms: Basic, assumed: Formulas
    ) -> bool:
        """Add a proved lemma's conclusion, if its premises follow.

        `terms` holds what must have a value for the lemma to speak: what was put in for its
        symbols, and its inverses, which sympy may have cancelled since.
        """
        instance = self._instance
        laws = instance.laws.values()
        if not all(law in instance.stated_to_rise or is_regular(law) for law in laws):
            return False
        conclusions = self._parts(conclusion)
        parts = [part for premise in premises for part in self._parts(premise)]
        provisos = self._provisos(Tuple(terms, *parts, *conclusions), assumed)
        if provisos is None or not all(self._follows(part, assumed, provisos) for part in parts):
            return False
        self._facts += [Fact(part, assumed, provisos) for part in conclusions]
        return True

    def _prove_part(self, formula: Basic, assumed: Formulas) -> bool:
        provisos = self._provisos(formula, assumed)
        if provisos is None:
            # An identity of sympy's own holds for complex values too. It is not kept.
            is_equation = isinstance(formula, Eq) and not formula.lhs.is_Matrix
            return is_equation and expand(exact(formula.lhs) - exact(formula.rhs)) == 0
        if not self._follows(formula, assumed, provisos):
            return False
        self._facts.append(Fact(formula, assumed, provisos))
        return True

    def _provisos(self, terms: Basic, assumed: Formulas) -> Formulas | None:
        """Their divisors and inverses. None unless their roots and logarithms are shown real."""
        provisos: Formulas = frozenset()
        for need in self._needs(terms):
            if not isinstance(need, Ge | Gt):
                provisos |= {need}
            elif not self._follows(need, assumed, provisos):
                return None
        if not all(self.prove(need, assumed) for need in hidden_needs(terms)):
            return None
        return provisos

    def _parts(self, formula: Basic) -> list[Basic]:
        if formula.has(Derivative):
            formula = differentiated(formula, self._tied_symbols())
        return conjuncts(formula)

    def _tied_symbols(self) -> set[Basic]:
        """Those that a definition or an equation makes depend on others."""
        instance = self._instance
        equations = [each for fact in self._taken for each in fact.formula.atoms(Eq)]
        # Two bounds can make an equation, as a >= b and a <= b do.
        bounds = [each for fact in self._taken for each in fact.formula.atoms(Ge, Le)]
        bounds = [each for each in bounds if len(each.free_symbols) > 1]
        if len(bounds) > 1:
            equations += bounds
        meanings = [*instance.definitions.items(), *instance.laws.items()]
        return Tuple(*meanings, *equations).free_symbols

    def is_contradictory(self, assumed: Formulas) -> bool:
        """Whether the hypotheses and these assumptions are shown to contradict each other."""
        premises = self._taken_premises(assumed)
        return any(follows(terms, premises, (), may_split=False) for terms in self._attempts())

    def divides_by_zero(self, formula: Basic, assumed: Formulas) -> bool:
        """Whether the formula plainly has no value wherever the hypotheses hold."""
        found = self._needs(Tuple(*self._parts(formula)))
        divisors = _as_premises([need for need in found if isinstance(need, Ne)])
        premises = self._taken_premises(assumed)
        if isinstance(formula, Implies):
            premises += _as_premises([formula.args[0]])
        *_, fullest = self._attempts()
        return bool(divisors) and plainly_conflict(fullest, premises + divisors)

    def _taken_premises(self, assumed: Formulas) -> list[Clause]:
        taken = [fact for fact in self._taken if fact.assumed <= assumed and not fact.provisos]
        return _as_premises([fact.formula for fact in taken])

    def _take(self, formula: Basic, assumed: Formulas) -> None:
        for part in self._parts(formula):
            found = self._needs(part)
            if part.is_Relational:
                # To take it as true is to take its terms to have values.
                doubtful = frozenset(doubtful_needs(part))
                sure = [each for each in (*found, part) if each not in doubtful]
                facts = [
                    Fact(each, assumed, doubtful.intersection(self._needs(each))) for each in sure
                ]
            else:
                # An Or may be true while one of its sides has none.
                facts = [Fact(part, assumed, frozenset(found))]
            self._taken += facts
            self._facts += facts
        if formula.has(Derivative):
            self._taken_with_derivatives.append(formula)
        # This one may tie symbols that an earlier derivative took to be independent.
        for earlier in self._taken_with_derivatives:
            differentiated(earlier, self._tied_symbols())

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
        # An equation seldom hangs on a fact with other divisors, and meeting those is slow.
        is_worth_it = self._may_tie_symbols or not isinstance(formula, Eq) or formula.has(Abs, sign)
        if not (is_worth_it and self._meet_provisos(assumed, provisos)):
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
            if need in usable or not need.is_Relational or attempt in self._unshown:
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
        if not self._may_tie_symbols and any(is_smooth_equation(terms, goal) for goal in goals):
            return False
        premises = _as_premises(facts)
        return all(self._is_derived(goal, premises, may_split) for goal in goals)

    @property
    def _may_tie_symbols(self) -> bool:
        """Whether the hypotheses may amount to an equation. If not, the search is spared."""
        formulas = [fact.formula for fact in self._taken]
        loose = sum(isinstance(formula, Ge | Le) for formula in formulas)
        return loose > 1 or any(isinstance(formula, Eq | Or) for formula in formulas)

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
