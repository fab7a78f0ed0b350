"""Claims about parallel pipes, written as formulas: proved by algebra, tested by simulation."""

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial
from typing import Any

from hypothesis import strategies as st
from sympy import Expr, Pow, S, Symbol, expand
from sympy.core.relational import Relational

from analytic import Law, ParallelPipes
from analytic.functions import Loss
from pipework.errors import InputError
from pipework.phrases import listed
from proofs import notation as n
from proofs import strategies
from proofs.claim import Claim, suppose
from proofs.proof import Proof
from proofs.trial import PIPE_I, PIPE_K, Trial, general_laws

#: Any pipes beside i and k act as one, since their flows at a drop add up to an increasing law.
U_rest = general_laws(3)[2]

Definitions = Callable[[ParallelPipes], Mapping[Symbol, Expr]]

_FACTORS = st.sampled_from((1, 2, 3, 0.5, 5, 0.2, 1.5, 10, 0.1))
_EXPONENTS = st.sampled_from((2, 1, 1.5, 1.852, 2.5, 3))


def parallel_claim(
    id: str,
    statement: str,
    *formulas: Relational,
    supposed: Law = n.U_i,
    leaking: Law = n.U_k,
    others: Law = U_rest,
    given: Sequence[Relational] = (),
    drop: float | None = None,
    ranges: Mapping[Symbol, st.SearchStrategy[float]] | None = None,
    defining: Definitions = lambda pipes: {},
    proof: Callable[[Proof], None] | None = None,
    test: Callable[[Trial], object] | None = None,
    **details: Any,
) -> Claim:
    """A claim that formulas in `proofs.notation` hold for any number of pipes. Raises InputError.

    `supposed`, `leaking` and `others` are the laws of pipe i, pipe k and any further pipes. Their
    parameters are positive symbols, drawn from `ranges` or from 0.1 to 10 (an exponent from 1
    to 3). `given` holds inequalities to assume, and `drop` fixes dh.

    By default each formula is proved in one step and tested as it stands. A `proof` takes the
    place of the first, and a `test` of the second. `defining` derives further symbols for them
    from the general pipes. `details` go to `Claim`.
    """
    laws = (supposed, leaking, others)
    parameters = _parameters(id, laws, [*formulas, *given], ranges or {}, defining)
    if not formulas:
        raise InputError(f"Claim {id} has no formula.")

    def prove(argument: Proof) -> None:
        with argument.where(*(partial(_meaning, laws, drop, defining, count) for count in (2, 3))):
            argument.assume("Pipe k leaks, inside its length.", n.x > 0, n.x < 1, n.q_leak > 0)
            if given:
                argument.assume("The claim assumes this too.", *given)
            if proof:
                return proof(argument)
            for formula in formulas:
                argument.show("With the derived expressions put in, this is an identity.", formula)

    def run(trial: Trial) -> object:
        suppose(all(map(trial.satisfies, given)))
        if test:
            return test(trial)
        for formula in formulas:
            trial.expect(formula)
        return None

    cases = _trials(laws, parameters, None if drop is None else st.just(drop))
    return Claim(id, statement, formulas=formulas, proof=prove, cases=cases, test=run, **details)


def _meaning(
    laws: Sequence[Law], drop: float | None, defining: Definitions, count: int, expression: Expr
) -> Expr:
    """An expression in the notation, as a function of the readings of so many pipes."""
    pipes = _general_pipes(count)
    named = {pipes.positions[PIPE_I]: n.x_i, pipes.positions[PIPE_K]: n.x}
    general = expression.xreplace(defining(pipes)).xreplace(_derived(count)).xreplace(named)
    # Many identities hold for any two positions, and are far smaller with those left as symbols.
    if expand(general.as_numer_denom()[0]) == 0:
        return S.Zero
    general = general.xreplace({n.x_i: pipes.position(PIPE_I), n.x: pipes.position(PIPE_K)})
    special = {a.function: b.function for a, b in zip(general_laws(3), laws, strict=True)}
    return (general if drop is None else general.subs(n.dh, drop)).xreplace(special)


@cache
def _general_pipes(count: int) -> ParallelPipes:
    return ParallelPipes(general_laws(count))


@cache
def _derived(count: int) -> dict[Expr, Expr]:
    """Each symbol of the notation as a function of the readings and the positions."""
    pipes = _general_pipes(count)
    found = n.shorthand([law.function for law in pipes.laws])
    found |= dict(zip((n.dr_dq, n.dr_dh), pipes.sensitivities(PIPE_I, PIPE_K), strict=True))
    return found | {n.h_i: pipes.leak_head(PIPE_I), n.h_k: pipes.leak_head(PIPE_K)}


def _parameters(
    id: str,
    laws: Sequence[Law],
    relations: Sequence[Relational],
    ranges: Mapping[Symbol, st.SearchStrategy[Any]],
    defining: Definitions,
) -> dict[Symbol, st.SearchStrategy[Any]]:
    """What to draw for each of the laws' symbols."""
    if not all(isinstance(law, Law) for law in laws):
        raise InputError(f"Claim {id}: a pipe's law must be a Law, such as Law(q + q**3).")
    if not all(isinstance(relation, Relational) for relation in relations):
        raise InputError(
            f"Claim {id}: write a formula as Eq(left, right), or with < or >. "
            "Python's == gives only True or False, and so does an Eq that sympy finds obvious."
        )
    found = {}
    for law in laws:
        undefined = {term.args[0] for term in law.formula.atoms(Loss)}
        exponents = set().union(*(power.exp.free_symbols for power in law.formula.atoms(Pow)))
        for symbol in sorted(law.parameters, key=str):
            if symbol not in undefined and not symbol.is_positive:
                raise InputError(f"Claim {id}: declare {symbol} with positive=True.")
            usual = _EXPONENTS if symbol in exponents else _FACTORS
            found[symbol] = strategies.laws() if symbol in undefined else usual
    found |= ranges
    known = {*found, *_derived(2), *defining(_general_pipes(2)), n.U_i.function, n.U_k.function}
    known |= {n.x, n.x_i, n.h_in, n.dh, n.q_in, n.q_out}
    if stray := set().union(*(relation.free_symbols for relation in relations)) - known:
        raise InputError(
            f"Claim {id}: {listed(sorted(map(str, stray)))} is in no law, nor in proofs.notation."
        )
    return found


@st.composite
def _trials(
    draw: st.DrawFn,
    laws: Sequence[Law],
    parameters: Mapping[Symbol, st.SearchStrategy[Any]],
    drops: st.SearchStrategy[float] | None,
) -> Trial:
    *pair, others = laws
    shared = set().union(*(law.parameters for law in pair))
    own = [symbol for symbol in parameters if symbol in others.parameters - shared]
    values = {symbol: draw(each) for symbol, each in parameters.items() if symbol not in own}
    # Each further pipe draws afresh whatever it does not share with pipes i and k.
    further = st.lists(st.fixed_dictionaries({s: parameters[s] for s in own}), max_size=2)
    chosen = [law.subs(values) for law in pair] + [others.subs(values | v) for v in draw(further)]
    case = draw(strategies.parallel_cases(st.just(chosen), leaking=PIPE_K, drops=drops))
    return Trial(case, {symbol.name: value for symbol, value in values.items()})
