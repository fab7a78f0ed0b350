"""Claims with their evidence, as Markdown and as LaTeX. Only formulas are read as mathematics."""

from collections.abc import Iterable, Sequence

from sympy import Basic, Symbol, latex

from leaklocus.render import blocks
from leaklocus.render.blocks import Block, markdown_text
from leaklocus.render.markup import latex_document, latex_text, markdown_code, markdown_formula
from proofs import notation
from proofs.claim import Claim, Outcome
from proofs.proof import Step, stated_formulas


def as_markdown(summary: Sequence[Block], outcomes: Sequence[Outcome]) -> str:
    """The summary, the notation if any claim uses it, and a section for each claim."""
    parts = [blocks.as_markdown(summary).rstrip()]
    if _use_notation(outcomes):
        parts += ["## Notation", notation_markdown()]
    for outcome in outcomes:
        parts.append(f"## {markdown_text(outcome.claim.id)}: {outcome.verdict}")
        parts += [markdown_text(limits(outcome)), statement_markdown(outcome.claim)]
        for number, step in enumerate(outcome.evidence, 1):
            parts.append(f"**{number}. {markdown_text(_label(step))}.** {markdown_text(step.text)}")
            if step.formula:
                parts.append(markdown_formula(step.formula))
        for label, formulas in _theorem(outcome):
            parts += [f"**{label}**", *(markdown_formula(latex(each)) for each in formulas)]
        parts.append(counterexample_markdown(outcome))
    return _paragraphs(parts) + "\n"


def limits(outcome: Outcome) -> str:
    """Which instances a proof covers, and the theorems that it cites. Empty if there is neither."""
    sentences = []
    if outcome.scope:
        sentences.append(f"Proved for {outcome.scope}.")
    if outcome.cited and outcome.verdict == "proved":
        sentences.append(f"Cited: {'; '.join(outcome.cited)}.")
    return " ".join(sentences)


def _theorem(outcome: Outcome) -> list[tuple[str, Sequence[Basic]]]:
    """What the steps of a claim in words proved. Any other claim has shown its formulas."""
    if stated_formulas(outcome.claim):
        return []
    parts = [
        ("From these hypotheses:", outcome.hypotheses),
        ("This was proved:", outcome.conclusions),
    ]
    return [(label, formulas) for label, formulas in parts if formulas]


def statement_markdown(claim: Claim) -> str:
    """The statement, its formulas, and what it assumes."""
    formulas = [markdown_formula(latex(formula)) for formula in claim.formulas]
    if claim.given:
        formulas += ["given", *(markdown_formula(latex(each)) for each in claim.given)]
    return _paragraphs([markdown_text(claim.statement), *formulas, markdown_text(_remarks(claim))])


def counterexample_markdown(outcome: Outcome) -> str:
    """The code of the counterexample, or nothing."""
    if not outcome.counterexample:
        return ""
    return markdown_code(outcome.counterexample.code)


def notation_markdown() -> str:
    """A table of the symbols that the built-in claims share."""
    lines = ["| Symbols | In `proofs.notation` | Meaning |", "| --- | --- | --- |"]
    for symbols, meaning in notation.DESCRIPTIONS.items():
        names = ", ".join(f"`{symbol}`" for symbol in symbols)
        lines.append(f"| ${_symbols_latex(symbols)}$ | {names} | {meaning} |")
    return "\n".join(lines)


def as_latex(outcomes: Sequence[Outcome]) -> str:
    """A whole document: the notation if any claim uses it, and a section for each claim."""
    lines = _notation_latex() if _use_notation(outcomes) else []
    for outcome in outcomes:
        lines += _section_latex(outcome)
    return latex_document(lines)


def _notation_latex() -> list[str]:
    lines = [r"\section*{Notation}", r"\begin{description}"]
    for symbols, meaning in notation.DESCRIPTIONS.items():
        lines.append(rf"\item[${_symbols_latex(symbols)}$] {latex_text(meaning)}.")
    lines.append(r"\end{description}")
    return lines


def _section_latex(outcome: Outcome) -> list[str]:
    claim = outcome.claim
    lines = [rf"\section*{{{latex_text(claim.id)}: {outcome.verdict}}}"]
    lines.append(latex_text(f"{limits(outcome)} {claim.statement}".strip()))
    lines += [rf"\[ {latex(formula)} \]" for formula in claim.formulas]
    lines.append(latex_text(_remarks(claim)))
    lines.append(r"\begin{enumerate}")
    for step in outcome.evidence:
        lines.append(rf"\item \textbf{{{latex_text(_label(step))}.}} {latex_text(step.text)}")
        if step.formula:
            lines.append(rf"\[ {step.formula} \]")
    lines.append(r"\end{enumerate}")
    for label, formulas in _theorem(outcome):
        lines += [label, *(rf"\[ {latex(each)} \]" for each in formulas)]
    if outcome.counterexample:
        code = [latex_text(line) for line in outcome.counterexample.code.split("\n")]
        lines += [r"\begin{flushleft}\ttfamily\small", "\n\n".join(code), r"\end{flushleft}"]
    return lines


def _remarks(claim: Claim) -> str:
    """The claim's assumptions, source and note."""
    remarks = []
    if claim.assumptions:
        remarks.append(f"Assumed: {' '.join(claim.assumptions)}")
    if claim.source:
        remarks.append(f"Source: {claim.source}.")
    if claim.note:
        remarks.append(str(claim.note))
    return " ".join(remarks)


def _label(step: Step) -> str:
    return step.theorem or step.kind.title()


def _paragraphs(parts: Iterable[str]) -> str:
    return "\n\n".join(part for part in parts if part)


def _symbols_latex(symbols: Iterable[Symbol]) -> str:
    return r",\ ".join(map(latex, symbols))


def _use_notation(outcomes: Sequence[Outcome]) -> bool:
    described = {symbol for symbols in notation.DESCRIPTIONS for symbol in symbols}
    formulas = [formula for outcome in outcomes for formula in outcome.claim.formulas]
    return any(getattr(formula, "free_symbols", set()) & described for formula in formulas)
