"""What the symbols of `proofs.notation` stand for, with any number of pipes."""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass
from functools import cache, cached_property

from sympy import Basic, Eq, Expr, Float, Symbol, Tuple, sympify

from analytic import Law, ParallelPipes, q
from analytic.functions import Curvature, Flow, Loss, Slope
from analytic.symbols import Named
from proofs import notation as n
from proofs.kernel.logic import declared_sign
from proofs.kernel.setting import Instance, Setting
from proofs.kernel.terms import exact
from proofs.trial import PIPE_I, PIPE_K, general_laws

#: Any pipes beside i and k act as one, since their flows at a drop add up to an increasing law.
U_rest = general_laws(3)[2]

Definitions = Callable[[ParallelPipes], Mapping[Symbol, Expr]]

SECOND_DERIVATIVES = (n.d2r_dq2, n.d2r_dq_dh, n.d2r_dh2)
#: All the other symbols of the notation are functions of these.
FREE = (n.h_in, n.dh, n.a_k, n.b_k)
# How many times one further pipe's flow they all carry. It is a dummy in all but name.
_COUNT = Named("number of further pipes", "n", positive=True)


@dataclass(frozen=True)
class Parallel:
    """`own` holds the parameters of `others` for which each further pipe has its own value."""

    supposed: Law
    leaking: Law
    others: Law
    own: frozenset[Symbol]
    drop: float | None
    states: int
    defining: Definitions
    needs_second_derivatives: bool

    def setting(self) -> Setting:
        hypotheses = [n.x > 0, n.x < 1]
        hints = []
        for state in range(1, self.states + 1):
            hypotheses.append(n.in_state(n.q_leak, state) > 0)
            hints += [n.in_state(n.x_i, state) > 0, n.in_state(n.x_i, state) < 1]
        if self.drop is not None:
            hypotheses.append(Eq(n.dh, self.drop))
        text = "Pipe k leaks, inside its length."
        if self._stated_to_rise:
            text += " The Darcy-Weisbach loss rises with the flow, which is tested and not proved."
        return Setting(
            lambda: self._instances,
            hypotheses,
            text,
            scope="any number of parallel pipes",
            hints=hints,
            key=self,
            admits=self._admits,
        )

    @cached_property
    def _instances(self) -> list[Instance]:
        return [self._instance(2), self._instance(3)]

    @property
    def _stated_to_rise(self) -> list[Expr]:
        laws = (self.supposed, self.leaking, self.others)
        return [law.function for law in laws if law.name == "darcy_weisbach"]

    @property
    def _rest_is_a_multiple(self) -> bool:
        """Whether the further pipes together carry some multiple of what `others` does."""
        if not self.own:
            return True
        power = self.others.formula.as_independent(q, as_Add=False)[1]
        return power.as_base_exp()[0] == q and power.free_symbols.isdisjoint(self.own)

    def _instance(self, count: int) -> Instance:
        pipes = general_pipes(count)
        definitions = dict(derived(count))
        if self.needs_second_derivatives:
            definitions |= _second_derivatives(count)
        hypotheses = []
        first_state = dict(definitions)
        for state in range(2, self.states + 1):
            for symbol, meaning in first_state.items():
                if n.in_state(symbol, state) != symbol:
                    definitions[n.in_state(symbol, state)] = n.in_state(meaning, state)
            hypotheses.append(Eq(n.in_state(first_state[n.x], state), n.x, evaluate=False))
        definitions |= _with_named_positions(self.defining(pipes), pipes)
        if self.drop is not None:
            definitions[n.dh] = exact(Float(self.drop))
        laws = {n.U_i.function: self.supposed.function, n.U_k.function: self.leaking.function}
        if count == 3 and self._rest_is_a_multiple:
            definitions = {symbol: _multiplied(each) for symbol, each in definitions.items()}
            hypotheses = [*map(_multiplied, hypotheses), _COUNT >= 1]
            laws[U_rest.function] = self.others.function
        elif count == 3:
            # Under a name that pipes i and k cannot have been given.
            laws[U_rest.function] = Named("the further pipes")
        positions = {n.x, *(n.in_state(n.x_i, state) for state in range(1, self.states + 1))}
        foldable = {symbol for symbol in definitions if not declared_sign(symbol)}
        return Instance(definitions, hypotheses, laws, self._stated_to_rise, [foldable, positions])

    def _admits(self, lemma: Hashable, symbols: set[Expr]) -> bool:
        """Whether these pipes are the lemma's or a special case, and its symbols mean the same."""
        if not isinstance(lemma, Parallel):
            return False
        laws = (lemma.supposed, lemma.leaking, lemma.others)
        is_general = laws == (n.U_i, n.U_k, U_rest) and U_rest.function in lemma.own
        is_same = laws == (self.supposed, self.leaking, self.others) and lemma.own == self.own
        for count in (2, 3):
            theirs, ours = (each.defining(general_pipes(count)) for each in (lemma, self))
            used = symbols | Tuple(*(theirs[s] for s in symbols if s in theirs)).free_symbols
            if any(theirs.get(symbol) != ours.get(symbol) for symbol in used):
                return False
            if len(used & set(theirs)) > len(symbols & set(theirs)):
                return False
        if symbols & set(SECOND_DERIVATIVES) and not self.needs_second_derivatives:
            return False
        is_in_range = lemma.drop in (None, self.drop) and lemma.states <= self.states
        return (is_general or is_same) and is_in_range and U_rest.function not in symbols


@cache
def general_pipes(count: int) -> ParallelPipes:
    return ParallelPipes(general_laws(count))


@cache
def derived(count: int) -> dict[Expr, Expr]:
    """Each symbol of the notation as a function of the FREE ones."""
    pipes = general_pipes(count)
    found = n.shorthand([law.function for law in pipes.laws])
    found |= dict(zip((n.dr_dq, n.dr_dh), pipes.sensitivities(PIPE_I, PIPE_K), strict=True))
    found |= {n.h_i: pipes.leak_head(PIPE_I), n.h_k: pipes.leak_head(PIPE_K)}
    # Pipe k's flows are free in the place of the readings, which keeps the polynomials small.
    found |= {n.q_in: n.a_k + n.G_k, n.q_out: n.b_k + n.G_k}
    del found[n.a_k], found[n.b_k]
    found |= {n.x_i: pipes.position(PIPE_I), n.x: pipes.position(PIPE_K)}
    return _with_named_positions(found, pipes)


@cache
def _second_derivatives(count: int) -> dict[Expr, Expr]:
    hessian = general_pipes(count).second_sensitivities(PIPE_I, PIPE_K)
    entries = (hessian[0, 0], hessian[0, 1], hessian[1, 1])
    found = dict(zip(SECOND_DERIVATIVES, entries, strict=True))
    return _with_named_positions(found, general_pipes(count))


def _with_named_positions(meanings: Mapping[Expr, Expr], pipes: ParallelPipes) -> dict[Expr, Expr]:
    named = {pipes.positions[PIPE_I]: n.x_i, pipes.positions[PIPE_K]: n.x}
    return {s: sympify(each, strict=True).xreplace(named) for s, each in meanings.items()}


def _multiplied(expression: Basic) -> Basic:
    """With the third pipe standing for _COUNT pipes of its law, side by side."""
    law = U_rest.function

    def scaled(term: Expr) -> Expr:
        if isinstance(term, Flow):
            return _COUNT * term
        order = (Loss, Slope, Curvature).index(term.func)
        return term.func(law, term.args[1] / _COUNT) / _COUNT**order

    kinds = (Loss, Slope, Curvature, Flow)
    return expression.replace(lambda t: isinstance(t, kinds) and t.args[0] == law, scaled)
