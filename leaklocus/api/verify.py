"""Check claims: the built-in ones, or a researcher's own."""

import re
import sys
import traceback
from collections.abc import Sequence
from contextlib import redirect_stdout
from dataclasses import asdict, dataclass
from fnmatch import fnmatchcase
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar

from leaklocus.render import derivations
from leaklocus.render.blocks import Block, Bullets, Heading, Table, printable
from leaklocus.results.base import DATA_FORMATS, Result
from pipework.errors import InputError
from pipework.files import FilePath, read_text
from pipework.phrases import counted, listed, near_matches
from pipework.progress import Progress, silent
from proofs.catalogue import built_in
from proofs.checker import EXAMPLES, TIMEOUT, check
from proofs.claim import Claim, Outcome, claims_in

# With no more claims than this, the terminal shows every step.
_FEW = 3


@dataclass(frozen=True, repr=False, eq=False)
class Verification(Result):
    """An outcome for each claim. Saved as .md or .tex, it gives the derivations."""

    formats: ClassVar[tuple[str, ...]] = (*DATA_FORMATS, ".tex")

    outcomes: Sequence[Outcome]
    warnings: Sequence[str] = ()

    @property
    def as_stated(self) -> bool:
        """Whether every claim holds, or is refuted, as it says."""
        return all(outcome.as_stated for outcome in self.outcomes)

    def _payload(self) -> dict[str, Any]:
        claims = []
        for outcome in self.outcomes:
            claim, found = outcome.claim, outcome.counterexample
            claims.append(
                {
                    key: getattr(claim, key)
                    for key in ("id", "statement", "assumptions", "source", "note", "expected")
                }
                | {key: getattr(outcome, key) for key in ("verdict", "as_stated", "cases")}
                | {"evidence": list(map(asdict, outcome.evidence))}
                | (
                    {"counterexample": {"failure": found.failure, "code": found.code}}
                    if found
                    else {}
                )
            )
        return {"claims": claims, "as_stated": self.as_stated}

    def _table(self) -> Table:
        rows = [
            [
                each.claim.id,
                each.verdict,
                each.as_stated,
                each.checked_steps or None,
                each.cases or None,
            ]
            for each in self.outcomes
        ]
        return Table(["claim", "verdict", "as stated", "steps checked", "cases passed"], rows)

    def _summary(self, full: bool) -> list[Block]:
        verdicts = [outcome.verdict for outcome in self.outcomes]
        counts = listed([f"{verdicts.count(each)} {each}" for each in dict.fromkeys(verdicts)])
        wrong = [outcome.claim.id for outcome in self.outcomes if not outcome.as_stated]
        ending = f"Not as stated: {listed(wrong)}." if wrong else "All as stated."
        blocks: list[Block] = [Heading(f"{counted(len(verdicts), 'claim')}: {counts}. {ending}")]
        blocks.append(self._table())
        for outcome in self._in_detail():
            steps = [f"{s.theorem}. {s.text}" if s.theorem else s.text for s in outcome.evidence]
            blocks += [
                Heading(f"{outcome.claim.id}: {outcome.verdict}"),
                f"{outcome.claim.statement} {outcome.claim.note}",
                Bullets(steps),
            ]
        return blocks

    def _in_detail(self) -> list[Outcome]:
        return [each for each in self.outcomes if len(self.outcomes) <= _FEW or not each.as_stated]

    def summary(self) -> str:
        parts = [super().summary()]
        for outcome in self._in_detail():
            if outcome.counterexample:  # code, which must not be wrapped
                lines = map(printable, outcome.counterexample.code.split("\n"))
                parts.append(
                    "\n".join([f"# The counterexample to {printable(outcome.claim.id)}", *lines])
                )
        return "\n\n".join(parts)

    def _text_file(self, suffix: str) -> str:
        if suffix == ".tex":
            return derivations.as_latex(self.outcomes)
        if suffix == ".md":
            return derivations.as_markdown(self._summary(full=True)[:2], self.outcomes)
        return super()._text_file(suffix)


def verify(
    *claims: str | FilePath | Claim,
    examples: int = EXAMPLES,
    seed: int = 0,
    timeout: float = TIMEOUT,
    progress: Progress = silent,
) -> Verification:
    """Check claims: objects, built-in IDs or patterns of them, or Python files, which are run.

    By default, all the built-in ones. Raises InputError.

    >>> verify("printed-proposition-1").outcomes[0].verdict
    'refuted'
    """
    outcomes: list[Outcome] = []
    # What a user's claims print must not end up within the JSON.
    with redirect_stdout(sys.stderr):
        chosen = list(dict.fromkeys(claim for name in claims or ["*"] for claim in _claims(name)))
        ids = [claim.id for claim in chosen]
        if twice := [id for id in ids if ids.count(id) > 1]:
            raise InputError(f"Two claims have the ID {twice[0]}. Rename one.")
        for claim in chosen:
            progress(len(outcomes), len(chosen))
            outcomes.append(check(claim, examples=examples, seed=seed, timeout=timeout))
    return Verification(outcomes)


def _claims(name: str | FilePath | Claim) -> list[Claim]:
    if isinstance(name, Claim):
        return [name]
    if not isinstance(name, str) or name.lower().endswith(".py"):
        return _claims_of_file(Path(name))
    if found := [claim for id, claim in built_in().items() if fnmatchcase(id, name)]:
        return found
    hint = near_matches(name, built_in()) or " `leaklocus verify` lists them."
    raise InputError(f"'{name}' is neither a .py file nor a built-in claim.{hint}")


def _claims_of_file(path: Path) -> list[Claim]:
    text, module = (
        read_text(path).content,
        ModuleType(f"claims_in_{re.sub(r'[^0-9A-Za-z]', '_', path.stem)}"),
    )
    module.__file__ = file = str(path.resolve())
    sys.modules[module.__name__] = module  # dataclasses look their module up
    sys.path.insert(0, folder := str(path.resolve().parent))  # as when Python runs a script
    try:
        exec(compile(text, file, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        lines = [f.lineno for f in traceback.extract_tb(error.__traceback__) if f.filename == file]
        if is_own_syntax := isinstance(error, SyntaxError) and not lines:
            lines = [getattr(error, "lineno", None)]
        kind = "" if isinstance(error, InputError) else f"{type(error).__name__}: "
        reason = getattr(error, "msg", error) if is_own_syntax else error
        place = f", line {lines[-1]}" if lines and lines[-1] else ""
        raise InputError(f"{path}{place}: {kind}{reason}") from None
    finally:
        sys.path.remove(folder)
    if not (found := claims_in(module)):
        raise InputError(f"{path} has no claim. Assign one to a name, as in claim = Claim(...).")
    return found
