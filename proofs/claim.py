"""What is claimed, how to check it, and what came of that."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import KW_ONLY, dataclass
from types import ModuleType
from typing import Any, Literal

from hypothesis.errors import UnsatisfiedAssumption
from hypothesis.strategies import SearchStrategy
from sympy import Basic

from pipework import InputError
from proofs.proof import Proof, Step

Verdict = Literal["proved", "tested", "refuted", "undecided"]


@dataclass(frozen=True, eq=False)
class Claim:
    """A statement, with a `proof` of it, a `test` to run on each of its `cases`, or both.

    `cases` is a Hypothesis strategy, or all the cases in a list, smallest first, or a function
    that yields them. The test asserts, or returns False, where the statement fails. `formulas`
    and a `note` are shown with the statement. Raises InputError.
    """

    id: str
    statement: str
    _: KW_ONLY
    formulas: Sequence[Basic] = ()
    assumptions: Sequence[str] = ()
    source: str = ""
    note: str = ""
    proof: Callable[[Proof], None] | None = None
    cases: SearchStrategy[Any] | Sequence[Any] | Callable[[], Iterable[Any]] | None = None
    test: Callable[[Any], object] | None = None
    expected: Literal["holds", "refuted"] = "holds"

    def __post_init__(self) -> None:
        if not (isinstance(self.id, str) and self.id and isinstance(self.statement, str)):
            raise InputError("A claim begins with its ID and its statement, both as text.")
        if (self.cases is None) != (self.test is None):
            raise InputError(f"Claim {self.id}: give `cases` and `test` together.")
        if not (self.proof or self.test):
            raise InputError(f"Claim {self.id} has no check. Give it a `proof` or a `test`.")
        if self.expected not in ("holds", "refuted"):
            raise InputError(f"Claim {self.id}: `expected` must be 'holds' or 'refuted'.")
        if isinstance(self.assumptions, str):
            object.__setattr__(self, "assumptions", (self.assumptions,))

    def replay(self, case: Any) -> None:
        """Run the test on one case. Raises AssertionError if it is a counterexample."""
        if not self.test:
            raise InputError(f"Claim {self.id} has no test.")
        answer = self.test(case)
        if answer is not None and not answer:
            raise AssertionError("The test returned False.")


@dataclass(frozen=True)
class Counterexample:
    """The smallest failing `case` found, how it fails, and Python that sets `case` to it."""

    case: Any
    failure: str
    code: str


@dataclass(frozen=True)
class Outcome:
    """A claim's verdict, the steps behind it, and how many cases passed."""

    claim: Claim
    verdict: Verdict
    evidence: tuple[Step, ...]
    cases: int = 0
    counterexample: Counterexample | None = None

    @property
    def checked_steps(self) -> int:
        return sum(step.kind == "checked" for step in self.evidence)

    @property
    def as_stated(self) -> bool:
        wanted = ("refuted",) if self.claim.expected == "refuted" else ("proved", "tested")
        return self.verdict in wanted


def suppose(condition: object) -> None:
    """Pass over a case unless this holds. Unlike Hypothesis's `assume`, it works in a replay."""
    if not condition:
        raise UnsatisfiedAssumption


def claims_in(module: ModuleType) -> list[Claim]:
    """The claims at a module's top level, alone or in lists, in order."""
    groups = (v if isinstance(v, list | tuple) else [v] for v in vars(module).values())
    return list(
        dict.fromkeys(item for group in groups for item in group if isinstance(item, Claim))
    )
