"""From a claim to its verdict."""

import traceback
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from hypothesis.errors import Unsatisfiable

from pipework.counts import check_count
from pipework.errors import InputError
from proofs.claim import Claim, Counterexample, Outcome, automatic
from proofs.deadline import run_within
from proofs.points import with_own_test
from proofs.proof import NotShownError, Proof, Step
from proofs.search import Search
from proofs.source import source
from proofs.theorem import Theorem, disproved_formula, proved
from proofs.turns import turn

EXAMPLES, TIMEOUT = 30, 60.0


def check(
    claim: Claim, *, examples: int = EXAMPLES, seed: int = 0, timeout: float = TIMEOUT
) -> Outcome:
    """Test a claim, and then prove it.

    A counterexample outranks a proof. A check that cannot finish leaves the claim undecided.

    Parameters
    ----------
    claim
        The claim.
    examples
        How many generated cases to test it on. By default 30.
    seed
        Picks other cases.
    timeout
        In seconds, for each search and for each proof. By default 60.

    Returns
    -------
    Outcome
        The verdict, with its evidence.

    Raises
    ------
    InputError
        If it is no Claim, or a number is out of range.

    Examples
    --------
    >>> from hypothesis.strategies import integers
    >>> from proofs import Claim, check
    >>> outcome = check(Claim("small", "n < 7", cases=integers(), test=lambda n: n < 7))
    >>> outcome.verdict, outcome.counterexample.case
    ('refuted', 7)
    """
    if not (examples >= 1 and timeout > 0):
        raise InputError("The number of examples and the time-out must be more than zero.")
    check_count("examples", examples)
    if not isinstance(claim, Claim):
        raise InputError(f"{claim!r} is not a Claim.")
    with turn():
        return _checked(with_own_test(claim), examples, seed, timeout)


def assert_claim(
    claim: Claim, *, examples: int = EXAMPLES, seed: int = 0, timeout: float = TIMEOUT
) -> Outcome:
    """For pytest: `check` a claim, and fail unless it comes out as stated.

    Parameters
    ----------
    claim
        The claim.
    examples
        How many generated cases to test it on. By default 30.
    seed
        Picks other cases.
    timeout
        In seconds, for each search and for each proof. By default 60.

    Returns
    -------
    Outcome
        The verdict, with its evidence.

    Raises
    ------
    AssertionError
        With the evidence and any counterexample, if the claim is not as stated.

    Examples
    --------
    >>> from proofs import Claim, assert_claim
    >>> assert_claim(Claim("small", "n < 7", cases=[1, 2, 3], test=lambda n: n < 7)).verdict
    'tested'
    """
    __tracebackhide__ = True
    outcome = check(claim, examples=examples, seed=seed, timeout=timeout)
    if not outcome.as_stated:
        lines = [f"{claim.id} is {outcome.verdict}.", *(step.text for step in outcome.evidence)]
        lines += [outcome.counterexample.code] if outcome.counterexample else []
        raise AssertionError("\n".join(lines))
    return outcome


def _checked(claim: Claim, examples: int, seed: int, timeout: float) -> Outcome:
    search = Search(claim)
    errors: list[Step] = []
    if claim.test:
        errors = _attempt(partial(search.run, examples, seed), timeout, claim.test)
    if search.failure:
        return _refuted(claim, search.failure, errors)
    proof = Proof(claim)
    theorems: list[Theorem] = []
    gaps: list[Step] = []
    if claim.proof:
        gaps = _attempt(lambda: theorems.append(proved(claim, proof)), timeout, claim.proof)
        if not gaps:
            return _with_proof(search, theorems[0], [*proof.steps, *errors])
    # An author's proof that fails is a fault. The checker's own attempt is only an attempt.
    if claim.proof is automatic and claim._extremes:
        gaps = [replace(step, kind="unproved") for step in gaps]
    steps = [*proof.steps, *gaps]
    if claim._extremes and not errors:
        errors = _search_harder(search, timeout)
    if search.failure:
        return _refuted(claim, search.failure, errors)
    if search.close_call and not errors:
        errors = [Step("failed", search.close_call[1])]
    steps += errors or ([search.summary()] if claim.test else [])
    return Outcome(
        claim, "undecided" if _has_failed(steps) else "tested", tuple(steps), search.passed
    )


def _with_proof(search: Search, theorem: Theorem, steps: list[Step]) -> Outcome:
    """The test must agree too, unless its cases cannot tell."""
    claim = search.claim
    if claim.test and not _has_failed(steps):
        summary = search.summary()
        steps.append(replace(summary, kind="sampled") if search.inconclusive else summary)
    if _has_failed(steps):
        return Outcome(claim, "undecided", tuple(steps), search.passed)
    return Outcome(
        claim,
        "proved",
        tuple(steps),
        search.passed,
        hypotheses=theorem.hypotheses,
        conclusions=theorem.conclusions,
        scope=claim._setting.scope,
    )


def _has_failed(steps: list[Step]) -> bool:
    return any(step.kind == "failed" for step in steps)


def _search_harder(search: Search, timeout: float) -> list[Step]:
    """For formulas with no proof: try extreme cases, then try to prove the opposite."""
    errors = _attempt(search.run_extremes, timeout, None)
    if errors or search.failure:
        return errors
    found: list[Any] = []
    _attempt(lambda: found.append(disproved_formula(search.claim)), timeout, None)
    if not found or found[0] is None:
        return []
    text = f"The opposite of {found[0]} is proved."
    if search.close_call:
        search.failure = search.close_call[0], text
        return []
    return [Step("failed", f"{text} The difference is too small for the test to see.")]


def _refuted(claim: Claim, failure: tuple[Any, str], errors: list[Step]) -> Outcome:
    case, text = failure
    evidence = (Step("failed", f"Counterexample: {text}"), *errors)
    return Outcome(
        claim, "refuted", evidence, counterexample=Counterexample(case, text, source(case))
    )


def _attempt(work: Callable[[], None], timeout: float, author: Any) -> list[Step]:
    """No step if the work ends well, or else one that says why not, with the author's line."""
    try:
        run_within(timeout, work)
    except (NotShownError, TimeoutError) as error:
        return [Step("failed", str(error))]
    except Unsatisfiable:
        return [Step("failed", "No generated case met the claim's assumptions.")]
    except (Exception, SystemExit) as error:
        file = getattr(getattr(author, "__code__", None), "co_filename", "")
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        place = f" at {Path(file).name}, line {lines[-1]}" if lines else ""
        return [Step("failed", f"The check raised {type(error).__name__}{place}: {error}")]
    return []
