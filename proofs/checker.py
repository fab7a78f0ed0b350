"""From a claim to its verdict."""

import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any

import hypothesis
from hypothesis.errors import Unsatisfiable, UnsatisfiedAssumption
from hypothesis.strategies import SearchStrategy

from pipework.counts import check_count
from pipework.errors import InputError
from pipework.phrases import counted
from proofs.claim import Claim, Counterexample, Outcome, Verdict
from proofs.deadline import run_within
from proofs.proof import NotShownError, Proof, Step
from proofs.source import source

EXAMPLES, TIMEOUT = 30, 60.0


def check(
    claim: Claim, *, examples: int = EXAMPLES, seed: int = 0, timeout: float = TIMEOUT
) -> Outcome:
    """Test a claim on so many `examples`, then prove it, allowing `timeout` seconds for each.

    A counterexample outranks a proof. A check that cannot finish leaves the claim undecided.

    >>> from hypothesis.strategies import integers
    >>> outcome = check(Claim("small", "n < 7", cases=integers(), test=lambda n: n < 7))
    >>> outcome.verdict, outcome.counterexample.case
    ('refuted', 7)
    """
    if not (examples >= 1 and timeout > 0):
        raise InputError("The number of examples and the time-out must be more than zero.")
    check_count("examples", examples)
    search, proof = _Search(claim), Proof()
    sampling: list[Step] = []
    if claim.test:
        sampling = _attempt(partial(search.run, examples, seed), timeout, claim.test)
        if search.failure:
            case, failure = search.failure
            evidence = (Step("failed", f"Counterexample: {failure}"), *sampling)
            found = Counterexample(case, failure, source(case))
            return Outcome(claim, "refuted", evidence, counterexample=found)
        sampling = sampling or [search.summary()]
    trouble: list[Step] = []
    if claim.proof:
        trouble = _attempt(partial(claim.proof, proof), timeout, claim.proof)
        if not (trouble or any(step.kind == "checked" for step in proof.steps)):
            trouble = [Step("failed", "The proof has no checked step.")]
    evidence = (*proof.steps, *trouble, *sampling)
    verdict: Verdict = "proved" if claim.proof else "tested"
    is_open = any(step.kind == "failed" for step in evidence)
    return Outcome(claim, "undecided" if is_open else verdict, evidence, search.passed)


def assert_claim(
    claim: Claim, *, examples: int = EXAMPLES, seed: int = 0, timeout: float = TIMEOUT
) -> Outcome:
    """For pytest: `check` a claim, and fail with the evidence unless it comes out as stated."""
    __tracebackhide__ = True
    outcome = check(claim, examples=examples, seed=seed, timeout=timeout)
    if not outcome.as_stated:
        lines = [f"{claim.id} is {outcome.verdict}.", *(step.text for step in outcome.evidence)]
        lines += [outcome.counterexample.code] if outcome.counterexample else []
        raise AssertionError("\n".join(lines))
    return outcome


class _Search:
    """Counts the cases that pass, and keeps the last that failed: after shrinking, the least."""

    def __init__(self, claim: Claim) -> None:
        self.claim, self.passed = claim, 0
        self.failure: tuple[Any, str] | None = None

    def run(self, examples: int, seed: int) -> None:
        cases = self.claim.cases
        try:
            if isinstance(cases, SearchStrategy):
                settings = hypothesis.settings(
                    hypothesis.settings.get_profile("default"),
                    max_examples=examples,
                    database=None,
                    deadline=None,
                    phases=[hypothesis.Phase.generate, hypothesis.Phase.shrink],
                    report_multiple_bugs=False,
                    suppress_health_check=list(hypothesis.HealthCheck),
                    verbosity=hypothesis.Verbosity.quiet,
                )
                sampled = hypothesis.given(cases)(lambda case: self._try(case))
                hypothesis.seed(seed)(settings(sampled))()
            else:
                for case in cases() if callable(cases) else cases or ():
                    with suppress(UnsatisfiedAssumption):
                        self._try(case)
        except AssertionError:
            if not self.failure:  # then it came from making the cases
                raise

    def _try(self, case: Any) -> None:
        try:
            self.claim.replay(case)
        except AssertionError as error:
            line = traceback.extract_tb(error.__traceback__)[-1].line
            self.failure = case, str(error).strip() or f"`{line}` fails."
            raise
        self.passed += 1

    def summary(self) -> Step:
        if not self.passed:
            return Step("failed", "There was no case to test.")
        kind = "generated" if isinstance(self.claim.cases, SearchStrategy) else "listed"
        return Step("sampled", f"No counterexample among {counted(self.passed, f'{kind} case')}.")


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
