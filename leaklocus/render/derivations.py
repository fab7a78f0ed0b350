"""Claims with their evidence, as Markdown and as LaTeX. Only formulas are read as mathematics."""

import re
import unicodedata
from collections.abc import Iterable, Sequence

from sympy import Symbol, latex

from leaklocus.render import blocks
from leaklocus.render.blocks import Block, markdown_text, printable
from proofs import notation
from proofs.claim import Claim, Outcome
from proofs.proof import Step

_LATEX_WORDS = {
    "\\": r"\textbackslash{}", "^": r"\textasciicircum{}", "~": r"\textasciitilde{}",
    "|": r"\textbar{}", "<": r"\textless{}", ">": r"\textgreater{}", "[": "{[}", "]": "{]}",
    "ℓ": r"$\ell$", "≤": r"$\le$", "≥": r"$\ge$", "≠": r"$\ne$", "∂": r"$\partial$", "−": "$-$",
    "√": r"$\surd$", "∞": r"$\infty$", "≈": r"$\approx$",
} | {mark: "\\" + mark for mark in "{}$&#_%"}  # fmt: skip
_PREAMBLE = r"""\documentclass{article}
\usepackage[T1]{fontenc}
\usepackage[margin=2cm]{geometry}
\usepackage{amsmath,amssymb}
\begin{document}"""


def statement_markdown(claim: Claim) -> str:
    """The statement, its formulas, and what it assumes."""
    formulas = [_math_block(latex(formula)) for formula in claim.formulas]
    return "\n\n".join(
        filter(None, [markdown_text(claim.statement), *formulas, markdown_text(_terms(claim))])
    )


def counterexample_markdown(outcome: Outcome) -> str:
    if not (found := outcome.counterexample):
        return ""
    fence = "`" * max(3, *(len(run) + 1 for run in re.findall("`*", found.code)))
    return f"{fence}python\n{found.code}\n{fence}"


def notation_markdown() -> str:
    rows = [
        f"| ${_symbols(symbols)}$ | {', '.join(f'`{s}`' for s in symbols)} | {text} |"
        for symbols, text in notation.DESCRIPTIONS.items()
    ]
    return "\n".join(["| Symbols | In `proofs.notation` | Meaning |", "| --- | --- | --- |", *rows])


def as_markdown(summary: Sequence[Block], outcomes: Sequence[Outcome]) -> str:
    parts = [blocks.as_markdown(summary).rstrip()]
    if _use_notation(outcomes):
        parts += ["## Notation", notation_markdown()]
    for outcome in outcomes:
        parts += [
            f"## {markdown_text(outcome.claim.id)}: {outcome.verdict}",
            statement_markdown(outcome.claim),
        ]
        for number, step in enumerate(outcome.evidence, 1):
            parts += [f"**{number}. {markdown_text(_label(step))}.** {markdown_text(step.text)}"]
            parts += [_math_block(step.formula)] if step.formula else []
        parts.append(counterexample_markdown(outcome))
    return "\n\n".join(filter(None, parts)) + "\n"


def as_latex(outcomes: Sequence[Outcome]) -> str:
    """A whole document."""
    lines = [_PREAMBLE]
    if _use_notation(outcomes):
        lines += [r"\section*{Notation}", r"\begin{description}"]
        lines += [
            rf"\item[${_symbols(s)}$] {latex_text(text)}."
            for s, text in notation.DESCRIPTIONS.items()
        ]
        lines.append(r"\end{description}")
    for outcome in outcomes:
        claim = outcome.claim
        lines += [
            rf"\section*{{{latex_text(claim.id)}: {outcome.verdict}}}",
            latex_text(claim.statement),
        ]
        lines += [rf"\[ {latex(formula)} \]" for formula in claim.formulas]
        lines += [latex_text(_terms(claim)), r"\begin{enumerate}"]
        for step in outcome.evidence:
            lines.append(rf"\item \textbf{{{latex_text(_label(step))}.}} {latex_text(step.text)}")
            lines += [rf"\[ {step.formula} \]"] if step.formula else []
        lines.append(r"\end{enumerate}")
        if outcome.counterexample:
            code = (latex_text(line) for line in outcome.counterexample.code.split("\n"))
            lines += [r"\begin{flushleft}\ttfamily\small", "\n\n".join(code), r"\end{flushleft}"]
    return "\n".join([*lines, r"\end{document}", ""])


def latex_text(text: str) -> str:
    r"""Text that LaTeX shows as it is.

    >>> print(latex_text(r"50% of \input{Δh}"))
    50\% of \textbackslash{}input\{$\Delta$h\}
    """

    def written(mark: str) -> str:
        greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(mark, ""))
        if not greek:
            return _LATEX_WORDS.get(mark, mark)
        name = greek[2].lower().replace("lamda", "lambda")
        return f"${latex(Symbol(name.title() if greek[1] == 'CAPITAL' else name))}$"

    return "".join(map(written, printable(text)))


def _terms(claim: Claim) -> str:
    assumed = claim.assumptions and f"Assumed: {' '.join(claim.assumptions)}"
    source = claim.source and f"Source: {claim.source}."
    return " ".join(str(part) for part in (assumed, source, claim.note) if part)


def _label(step: Step) -> str:
    return step.theorem or step.kind.title()


def _math_block(formula: str) -> str:
    return f"$$\n{formula}\n$$"


def _symbols(symbols: Iterable[Symbol]) -> str:
    return r",\ ".join(map(latex, symbols))


def _use_notation(outcomes: Sequence[Outcome]) -> bool:
    known = {symbol for symbols in notation.DESCRIPTIONS for symbol in symbols}
    return any(formula.free_symbols & known for each in outcomes for formula in each.claim.formulas)
