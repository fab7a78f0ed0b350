"""A symbolic argument, checked a step at a time."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from operator import methodcaller
from typing import Any, Literal

from sympy import Eq, Expr, Gt, Lt, Ne, S, latex
from sympy.core.relational import Relational

from analytic.functions import Loss
from proofs.algebra import is_zero

Meaning = Callable[[Expr], Expr]


class NotShownError(Exception):
    """A step could not be checked. That does not make it false."""


@dataclass(frozen=True)
class Step:
    """One line of the evidence. `formula` is LaTeX, and a cited step names its `theorem`."""

    kind: Literal["assumed", "checked", "cited", "sampled", "failed"]
    text: str
    formula: str = ""
    theorem: str = ""


class Proof:
    """Each method adds a step, or raises NotShownError. Signs follow only from earlier steps.

    >>> from sympy import Symbol
    >>> x, proof = Symbol("x", real=True), Proof()
    >>> proof.assume("The leak lies inside the pipe.", x > 0, x < 1)
    >>> proof.show("So this is positive.", x - x**2 > 0, because=x * (1 - x))
    >>> [step.kind for step in proof.steps]
    ['assumed', 'checked']
    """

    def __init__(self) -> None:
        self.steps: list[Step] = []
        self._meanings: Sequence[Meaning] = [lambda expression: expression]
        self._positive: list[Expr] = []
        self._nonzero: list[Expr] = []

    @contextmanager
    def where(self, *meanings: Meaning | Mapping[Expr, Expr]) -> Iterator[None]:
        """Within this, a step's symbols are shorthand, and it must hold in each of their meanings.

        What is assumed or shown within is forgotten afterwards.
        """
        before = self._meanings, self._positive.copy(), self._nonzero.copy()
        self._meanings = [m if callable(m) else methodcaller("xreplace", m) for m in meanings]
        try:
            yield
        finally:
            self._meanings, self._positive, self._nonzero = before

    def assume(self, text: str, *relations: Relational) -> None:
        """Take inequalities (>, < or Ne) as given."""
        for relation in relations:
            self._learn(relation)
        self.steps.append(Step("assumed", text, r",\quad ".join(map(latex, relations))))

    def show(self, text: str, relation: Relational, because: Expr | None = None) -> None:
        """Check an Eq by algebra, or a >, < or Ne by the signs of its terms.

        `because` is the left side less the right, in a form whose factors have known signs.
        """
        formula = latex(relation)
        if relation is S.true:
            holds = True
        elif isinstance(relation, Eq):
            holds = self._is_zero(relation.lhs - relation.rhs)
        elif isinstance(relation, Gt | Lt | Ne):
            form = difference = relation.lhs - relation.rhs
            if because is not None:
                form = because
                formula = f"{latex(difference)} = {latex(relation.func(form, 0, evaluate=False))}"
            if isinstance(relation, Ne):
                holds = self._is_nonzero(form)
            else:
                holds = self._sign(form) == (1 if isinstance(relation, Gt) else -1)
            holds = holds and self._is_zero(difference - form)
            self._learn(relation)
        else:
            holds = False
        if not holds:
            raise NotShownError(f"Could not show {relation}. ({text})")
        self.steps.append(Step("checked", text, formula))

    def increasing(self, text: str, law: Expr, upper: Expr, lower: Expr) -> None:
        """A law keeps order: upper > lower exactly when it loses more. One must be known."""
        pair = [Gt(upper, lower, evaluate=False), Gt(Loss(law, upper), Loss(law, lower))]
        known = [self._sign(each.lhs - each.rhs) == 1 for each in pair]
        if not any(known):
            raise NotShownError(f"Could not show {pair[0]}. ({text})")
        premise, conclusion = pair if known[0] else pair[::-1]
        self._learn(conclusion)
        formula = rf"{latex(premise)} \;\Rightarrow\; {latex(conclusion)}"
        self.steps.append(Step("checked", text, formula))

    def cite(self, theorem: str, text: str) -> None:
        """Lean on a textbook theorem, whose conditions the earlier steps have established."""
        self.steps.append(Step("cited", text, theorem=theorem))

    def _learn(self, relation: Any) -> None:
        if isinstance(relation, Ne):
            self._nonzero.append(relation.lhs - relation.rhs)
        elif isinstance(relation, Gt | Lt):
            self._positive.append(relation.gts - relation.lts)
        elif relation is not S.true:
            raise NotShownError(f"{relation} is not an inequality with >, < or Ne.")

    def _is_zero(self, expression: Expr) -> bool:
        return expression == 0 or all(is_zero(meaning(expression)) for meaning in self._meanings)

    def _sign(self, expression: Expr) -> int:
        """1 or -1, or 0 if it is not known."""
        if expression.is_positive or expression in self._positive:
            return 1
        if expression.is_negative or -expression in self._positive:
            return -1
        if expression.is_Mul:
            return math.prod(map(self._sign, expression.args))
        if expression.is_Add:
            sides = set(map(self._sign, expression.args))
            return sides.pop() if len(sides) == 1 else 0
        if not (expression.is_Pow and expression.exp.is_real):
            return 0
        if expression.exp.is_even:
            return int(self._is_nonzero(expression.base))
        side = self._sign(expression.base)
        return side if expression.exp.is_odd else max(side, 0)

    def _is_nonzero(self, expression: Expr) -> bool:
        if any(fact in (expression, -expression) for fact in self._nonzero):
            return True
        if expression.is_Mul:
            return all(map(self._is_nonzero, expression.args))
        if expression.is_Pow:
            return self._is_nonzero(expression.base)
        return self._sign(expression) != 0
