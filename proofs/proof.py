"""A symbolic argument as its author writes it. The kernel checks each step."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Literal
from weakref import WeakKeyDictionary

from sympy import Basic, Eq, Expr, Gt, S, Tuple, latex, sympify
from sympy.core.relational import Relational

from analytic import Law
from analytic.functions import Loss
from proofs.algebra import equal_to_zero
from proofs.kernel.argument import Argument, restates
from proofs.kernel.laws import rises
from proofs.kernel.ledger import Formulas
from proofs.kernel.lemmas import applied
from proofs.kernel.logic import is_formula
from proofs.kernel.polynomials import OutOfReachError
from proofs.kernel.setting import PLAIN

Meaning = Callable[[Expr], Expr] | Mapping[Expr, Expr]

WRITE_RELATIONS = (
    "Python's == and != give only True or False. Write Eq(left, right) or Ne(left, right)."
)

_PROVED_LEMMAS: WeakKeyDictionary[Any, tuple[list[Basic], list[Basic]]] = WeakKeyDictionary()


class NotShownError(Exception):
    """A step could not be checked. That does not make it false."""


@dataclass(frozen=True)
class Step:
    """One line of the evidence for a claim.

    Attributes
    ----------
    kind
        "assumed", "checked" (by the kernel), "cited", "sampled", "unproved" or "failed".
    text
        The step in words.
    formula
        In LaTeX, if it has one.
    theorem
        The name of the theorem, if it cites one.

    Examples
    --------
    >>> from sympy import Symbol
    >>> from proofs import Proof
    >>> x, proof = Symbol("x", real=True), Proof()
    >>> proof.assume("The leak lies past the inlet.", x > 0)
    >>> proof.steps[0]
    Step(kind='assumed', text='The leak lies past the inlet.', formula='x > 0', theorem='')
    """

    kind: Literal["assumed", "checked", "cited", "sampled", "unproved", "failed"]
    text: str
    formula: str = ""
    theorem: str = ""


class Proof:
    """A symbolic argument, as its author writes it. A claim's `proof` is called with one.

    Each method adds a step, or raises NotShownError and adds nothing. A step that is not shown
    leaves the claim undecided: it does not make it false.

    Attributes
    ----------
    steps : list of Step
        Those so far.

    Examples
    --------
    >>> from sympy import Symbol
    >>> from proofs import Proof
    >>> x, proof = Symbol("x", real=True), Proof()
    >>> proof.assume("The leak lies inside the pipe.", x > 0, x < 1)
    >>> proof.show("So this is positive.", x - x**2 > 0)
    >>> [step.kind for step in proof.steps]
    ['assumed', 'checked']
    """

    def __init__(self, _claim: Any = None) -> None:
        self.steps: list[Step] = []
        self._claim = _claim
        self._argument = Argument(_claim._setting, _claim.given) if _claim else Argument()
        self._meanings: Sequence[Meaning] = [{}]
        # What each step showed, and what was assumed at the time.
        self._shown: list[tuple[Basic, Formulas]] = []
        self._ever_assumed: list[Basic] = []

    @contextmanager
    def where(self, *meanings: Meaning) -> Iterator[None]:
        """Open a block in which a step's symbols are shorthand.

        What is shown is the step with its meaning put in. What is assumed lapses afterwards.

        Parameters
        ----------
        *meanings
            Each is a mapping from symbols to expressions, or a function that rewrites an
            expression. A step must hold in every one.

        Yields
        ------
        None
            For a `with` statement.

        Examples
        --------
        >>> from sympy import Symbol
        >>> from proofs import Proof
        >>> x, proof = Symbol("x", real=True), Proof()
        >>> with proof.where({x: x**2 + 1}):
        ...     proof.show("It is positive.", x > 0)
        """
        before = self._meanings, self._argument.assumed
        self._meanings = meanings or [{}]
        try:
            yield
        finally:
            self._meanings, self._argument.assumed = before

    def assume(self, text: str, *relations: Relational) -> None:
        """Take formulas as given. A claim's own formulas must follow without any unstated one.

        Parameters
        ----------
        text
            The step in words.
        *relations
            Equations and inequalities.

        Examples
        --------
        >>> from sympy import Symbol
        >>> from proofs import Proof
        >>> x, proof = Symbol("x", real=True), Proof()
        >>> proof.assume("The leak lies inside the pipe.", x > 0, x < 1)
        """
        for relation in relations:
            for meant in self._meant(relation, text):
                with _explained(text):
                    self._argument.assume(meant)
                self._ever_assumed.append(meant)
        self.steps.append(Step("assumed", text, _listed(relations)))

    def show(self, text: str, relation: Relational, because: Expr | None = None) -> None:
        """Check a formula, which later steps may then use.

        Parameters
        ----------
        text
            The step in words.
        relation
            An equation or an inequality, or several joined by And, Or or Implies.
        because
            A hint: the left side less the right, in a form whose sign is plain.

        Raises
        ------
        NotShownError
            If it could not be shown.

        Examples
        --------
        >>> from sympy import Symbol
        >>> from proofs import Proof
        >>> x, proof = Symbol("x", real=True), Proof()
        >>> proof.show("A square is not negative.", x**2 + 1 >= 2 * x, because=(x - 1) ** 2)
        """
        formula = latex(relation)
        if because is not None and isinstance(relation, Relational):
            difference = relation.lhs - relation.rhs
            signed = relation.func(because, 0, evaluate=False)
            formula = f"{latex(difference)} = {latex(signed)}"
            self._require(Eq(difference, because, evaluate=False), text)
            self._require(signed, text)
        self._note(self._require(relation, text), text, formula)

    def increasing(self, text: str, law: Expr, upper: Expr, lower: Expr) -> None:
        """Pass from the order of two flows to that of their losses, or back.

        Parameters
        ----------
        text
            The step in words.
        law
            A Law, or its `function`.
        upper, lower
            The two flows. It must be known that `upper` is larger, or that it loses more.

        Raises
        ------
        NotShownError
            If neither is known, or the law is not known to rise.

        Examples
        --------
        >>> from analytic import Law
        >>> from sympy import Symbol
        >>> from proofs import Proof
        >>> x, proof = Symbol("x", real=True), Proof()
        >>> proof.increasing("More flow loses more head.", Law.undefined(), x + 1, x)
        >>> proof.steps[0].kind
        'checked'
        """
        law = law.function if isinstance(law, Law) else law
        if not rises(law):
            raise NotShownError(f"Could not show that the law {law} rises with the flow. ({text})")
        losses = [Loss(law, sympify(flow, strict=True), evaluate=False) for flow in (upper, lower)]
        pair = [Gt(upper, lower, evaluate=False), Gt(*losses, evaluate=False)]
        with _explained(text):
            is_order_known = all(map(self._argument.prove, self._meant(pair[0], text)))
        if not is_order_known:
            self._require(pair[1], text)
            pair.reverse()
        conclusions = self._require(pair[1], text)
        premise, conclusion = (latex(_with_laws_put_in(each)) for each in pair)
        formula = rf"{premise} \;\Rightarrow\; {conclusion}"
        self._note(list(map(_with_laws_put_in, conclusions)), text, formula)

    def use(self, text: str, lemma: Any, values: Mapping[Expr, Any] | None = None) -> None:
        """Take another claim's formulas as facts. It is proved first, and its hypotheses shown.

        Parameters
        ----------
        text
            The step in words.
        lemma
            A `Claim` with formulas. One about parallel pipes or a network serves only a claim
            about the same, or about a special case of them.
        values
            What to put in for the lemma's symbols: an expression, or a Law for an undefined one.

        Raises
        ------
        NotShownError
            If the lemma is not proved, or does not apply here.

        Examples
        --------
        >>> from sympy import symbols
        >>> from proofs import Claim, Proof
        >>> a, b = symbols("a b", real=True)
        >>> lemma = Claim("square", "", formulas=[a**2 + 1 >= 2 * a])
        >>> Proof().use("With b³ for a.", lemma, {a: b**3})
        """
        values = {
            symbol: value.function if isinstance(value, Law) else sympify(value, strict=True)
            for symbol, value in (values or {}).items()
        }
        formulas = stated_formulas(lemma)
        if not formulas:
            raise NotShownError(f"The lemma {lemma.id} has no formula to use. ({text})")
        theirs = lemma._setting
        symbols = Tuple(*formulas, *lemma.given).free_symbols
        if theirs is not PLAIN and (
            values or not self._argument.setting.admits(theirs.key, symbols)
        ):
            raise NotShownError(f"The lemma {lemma.id} is about other pipes or symbols. ({text})")
        given = _hypotheses_once_proved(lemma)
        with _explained(text):
            applications = [applied(given, formula, values) for formula in formulas]
            if not all(map(self._argument.apply, applications)):
                raise NotShownError(f"Could not show the hypotheses of {lemma.id}. ({text})")
        conclusions = [each.conclusion for each in applications]
        self._note(conclusions, f"{text} By {lemma.id}:".strip(), _listed(conclusions))

    def cite(self, theorem: str, text: str) -> None:
        """Name a theorem that the claim's words lean on. It is listed, and proves no formula.

        Parameters
        ----------
        theorem
            Its name.
        text
            What it is used for.

        Examples
        --------
        >>> from proofs import Proof
        >>> proof = Proof()
        >>> proof.cite("The intermediate value theorem", "So a root lies between them.")
        >>> proof.steps[0].kind
        'cited'
        """
        self.steps.append(Step("cited", text, theorem=theorem))

    def _meant(self, relation: Any, text: str) -> list[Basic]:
        if not is_formula(relation):
            raise NotShownError(f"{relation} is neither an equation nor an inequality. ({text})")
        return [_translated(sympify(relation), meaning) for meaning in self._meanings]

    def _require(self, relation: Any, text: str) -> list[Basic]:
        meant = self._meant(relation, text)
        with _explained(text):
            if not all(map(self._argument.prove, meant)):
                raise NotShownError(f"Could not show {relation}. ({text})")
        return meant

    def _note(self, formulas: Sequence[Basic], text: str, shown_as: str) -> None:
        self._shown += [(formula, self._argument.assumed) for formula in formulas]
        self.steps.append(Step("checked", text, shown_as))

    def _run(self) -> None:
        """The claim's lemmas and proof, then its formulas. Raises NotShownError."""
        claim = self._claim
        argument = self._argument
        setting = argument.setting
        if setting.text:
            self.steps.append(Step("assumed", setting.text, _listed(setting.hypotheses)))
        if claim.given:
            self.steps.append(Step("assumed", "The claim assumes this.", _listed(claim.given)))
        if any(each is False for each in claim.formulas):
            raise NotShownError(f"One of the formulas is False. {WRITE_RELATIONS}")
        if any(each is True for each in claim.formulas):
            self.cite("Python's own comparison", f"One formula is only True. {WRITE_RELATIONS}")
        for text in claim.formulas:
            if isinstance(text, str):
                self.cite(f"The text '{text}'", "It is no formula, so it is not checked.")
        for lemma in claim.lemmas:
            self.use("", lemma)
        if claim.proof:
            claim.proof(self)
        # An assumption that the claim's text gives word for word is a stated one.
        written = {_squeezed(text) for text in claim.assumptions}
        for formula in self._ever_assumed:
            if _squeezed(formula) in written and formula not in argument.hypotheses:
                argument.state(formula)
        for formula in stated_formulas(claim):
            self._establish(formula)
        _PROVED_LEMMAS[claim] = (stated_formulas(claim), argument.given)

    def _establish(self, formula: Basic) -> None:
        argument = self._argument
        if restates(formula, argument.given):
            raise NotShownError(f"Could not show {formula}: it is among its own hypotheses.")
        with _explained(str(formula)):
            if not argument.establish(formula):
                unstated = [each for each in self._ever_assumed if each not in argument.hypotheses]
                names = ", ".join(map(str, dict.fromkeys(unstated)))
                advice = (
                    f" The proof assumes {names}, which `given` does not state." if names else ""
                )
                raise NotShownError(f"Could not show {formula} from the hypotheses.{advice}")
            if argument.is_empty(formula):
                raise NotShownError(
                    f"Could not show {formula}: the hypotheses contradict each other, or make one "
                    "of its divisors zero."
                )
        if (formula, frozenset()) not in self._shown:
            self.steps.append(Step("checked", "This follows from the hypotheses.", latex(formula)))


def _hypotheses_once_proved(lemma: Any) -> list[Basic]:
    """Those beyond its setting's. Raises NotShownError if the lemma is not proved."""
    if lemma not in _PROVED_LEMMAS:
        proof = Proof(lemma)
        try:
            proof._run()
        except NotShownError as error:
            raise NotShownError(f"The lemma {lemma.id} is not proved. {error}") from None
    formulas, given = _PROVED_LEMMAS[lemma]
    if formulas != stated_formulas(lemma):
        raise NotShownError(f"The formulas of {lemma.id} have changed since it was proved.")
    return given


def stated_formulas(claim: Any) -> list[Basic]:
    """Those of a claim's formulas that say something."""
    return [sympify(each) for each in claim.formulas if is_formula(each)]


@contextmanager
def _explained(text: str) -> Iterator[None]:
    try:
        yield
    except OutOfReachError as error:
        raise NotShownError(f"Could not show this: {error} ({text})") from None


def _translated(formula: Basic, meaning: Meaning) -> Basic:
    def translated(relation: Relational) -> Basic:
        if not callable(meaning):
            sides = [side.xreplace(meaning) for side in relation.args]
            return relation.func(*sides, evaluate=False)
        difference = meaning(relation.lhs - relation.rhs)
        if isinstance(relation, Eq):
            return equal_to_zero(difference)
        return relation.func(difference, S.Zero, evaluate=False)

    if not meaning:
        return formula
    if isinstance(formula, Relational):
        return translated(formula)
    if not formula.args:
        return formula
    return formula.func(*(_translated(part, meaning) for part in formula.args))


def _with_laws_put_in(relation: Relational) -> Relational:
    sides = [Loss(*side.args) if isinstance(side, Loss) else side for side in relation.args]
    return relation.func(*sides, evaluate=False)


def _listed(formulas: Sequence[Basic]) -> str:
    return r",\quad ".join(map(latex, formulas))


def _squeezed(text: object) -> str:
    return "".join(str(text).split()).removesuffix(".")
