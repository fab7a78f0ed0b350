"""Claims about parallel pipes, written as formulas: proved by algebra, tested by simulation."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any

from hypothesis import strategies as st
from sympy import Basic, Pow, Symbol, Tuple
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanFunction

from analytic import Law
from pipework.errors import InputError
from pipework.phrases import listed
from proofs import notation as n
from proofs import strategies
from proofs.claim import Claim, automatic, suppose
from proofs.parallel_setting import (
    FREE,
    SECOND_DERIVATIVES,
    Definitions,
    Parallel,
    U_rest,
    derived,
    general_pipes,
)
from proofs.parallel_trials import Trials
from proofs.points import admits, check_formulas, law_symbols
from proofs.proof import Proof
from proofs.trial import Trial

_FACTORS = (1, 2, 3, 0.5, 5, 0.2, 1.5, 10, 0.1)
_EXPONENTS = (2, 1, 1.5, 1.852, 2.5, 3)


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
    """A claim that formulas in `proofs.notation` hold for any number of parallel pipes.

    Parameters
    ----------
    id, statement
        As for `Claim`.
    *formulas
        Each is proved if it can be, and is tested as it stands. Heads are in m and flows in m³/s.
    supposed, leaking, others
        The laws of pipe i, pipe k and any further pipes. Their parameters are positive symbols.
        One that only `others` has may differ from one further pipe to the next.
    given
        The hypotheses, beside a leak inside pipe k.
    drop
        Fixes dh in the first state, in metres.
    ranges
        What the test draws for a parameter. By default 0.1 to 10, and 1 to 3 for an exponent.
    defining
        Derives further symbols from the general pipes, for a `proof` and a `test`.
    proof
        Steps towards the formulas.
    test
        Takes the place of the formulas' own test.
    **details
        They go to `Claim`.

    Returns
    -------
    Claim
        For `check` or `leaklocus.verify`.

    Raises
    ------
    InputError
        For a formula or a law that is none, or a symbol that has no meaning.

    Examples
    --------
    >>> from proofs import check, parallel_claim
    >>> from proofs.notation import x_i
    >>> check(parallel_claim("inside", "Pipe i fits too.", x_i < 1), examples=2).verdict
    'proved'
    """
    laws = (supposed, leaking, others)
    if not all(isinstance(law, Law) for law in laws):
        raise InputError(f"Claim {id}: a pipe's law must be a Law, such as Law(q + q**3).")
    given = [given] if isinstance(given, Basic) else list(given)
    refuse_malformed(id, formulas, given)
    defined = defining(general_pipes(2))
    symbols = Tuple(*formulas, *given).free_symbols
    used = symbols | Tuple(*defined.values()).free_symbols
    first_state = {n.state_of(symbol)[0] for symbol in used}
    pipes = Parallel(
        supposed,
        leaking,
        others,
        own=frozenset(others.parameters - supposed.parameters - leaking.parameters - symbols),
        drop=drop,
        states=max([1, *(n.state_of(symbol)[1] for symbol in used)]),
        defining=defining,
        needs_second_derivatives=not first_state.isdisjoint(SECOND_DERIVATIVES),
    )
    trials = _trials(id, pipes, ranges or {})
    # A definition may bring in free symbols of its own.
    free = Tuple(*defined.values()).free_symbols
    _refuse_stray_symbols(id, symbols - free, set(defined), set(trials.parameters))

    def own_test(trial: Trial) -> object:
        assert test
        suppose(all(map(trial.satisfies, given)))
        return test(trial)

    return Claim(
        id,
        statement,
        formulas=formulas,
        given=given,
        proof=proof or automatic,
        cases=trials.strategy(),
        test=own_test if test else partial(check_formulas, formulas, given),
        _setting=pipes.setting(),
        _extremes=None if test else trials.extremes,
        **details,
    )


def refuse_malformed(id: str, formulas: Sequence[Basic], given: Sequence[Basic]) -> None:
    if not all(isinstance(each, Relational | BooleanFunction) for each in (*formulas, *given)):
        raise InputError(
            f"Claim {id}: write a formula as Eq(left, right), or with <, <=, > or >=. "
            "Python's == gives only True or False, and so does a formula that sympy finds obvious."
        )
    if not formulas:
        raise InputError(f"Claim {id} has no formula.")


def _refuse_stray_symbols(
    id: str, symbols: set[Symbol], defined: set[Symbol], parameters: set[Symbol]
) -> None:
    notation = {*derived(2), *FREE, *SECOND_DERIVATIVES, n.U_i.function, n.U_k.function}
    if taken := {s for s in defined if n.state_of(s)[0] in notation | parameters}:
        raise InputError(f"Claim {id}: {listed(sorted(map(str, taken)))} already has a meaning.")
    if U_rest.function in symbols:
        raise InputError(f"Claim {id}: {U_rest.function} is no one pipe's law. Use G_i or G_k.")
    if stray := {s for s in symbols if n.state_of(s)[0] not in notation} - defined - parameters:
        raise InputError(
            f"Claim {id}: {listed(sorted(map(str, stray)))} is in no law, nor in proofs.notation."
        )


def _trials(id: str, pipes: Parallel, ranges: Mapping[Symbol, st.SearchStrategy[Any]]) -> Trials:
    """With what to draw for each of the laws' symbols."""
    found = {}
    exponents: set[Symbol] = set()
    for law in (pipes.supposed, pipes.leaking, pipes.others):
        undefined = law_symbols(law.formula)
        exponents.update(*(power.exp.free_symbols for power in law.formula.atoms(Pow)))
        for symbol in sorted(law.parameters, key=str):
            if symbol not in undefined and not symbol.is_positive:
                raise InputError(f"Claim {id}: declare {symbol} with positive=True.")
            usual = _EXPONENTS if symbol in exponents else _FACTORS
            allowed = [number for number in usual if admits(symbol, number)]
            found[symbol] = strategies.laws() if symbol in undefined else st.sampled_from(allowed)
    return Trials(pipes, {**found, **ranges}, frozenset(ranges), frozenset(exponents))
