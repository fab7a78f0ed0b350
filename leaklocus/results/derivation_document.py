"""A summary with formulas among its blocks, for a terminal, Markdown and LaTeX."""

from collections.abc import Sequence
from dataclasses import dataclass

from sympy import Expr

from leaklocus.render import blocks
from leaklocus.render.blocks import Block, Bullets, Heading, Table, cell_text
from leaklocus.render.markup import latex_document, latex_text
from leaklocus.results.formula_text import breakable_latex, readable


@dataclass(frozen=True)
class Equation:
    left: Expr
    right: Expr

    def text(self) -> str:
        return f"{readable(self.left)} = {readable(self.right)}"

    def latex(self) -> str:
        return f"{breakable_latex(self.left)} = {breakable_latex(self.right)}"


Part = Block | Equation


def as_blocks(parts: Sequence[Part]) -> list[Block]:
    return [Bullets([part.text()]) if isinstance(part, Equation) else part for part in parts]


def as_markdown(parts: Sequence[Part]) -> str:
    """The first part is the title. Formulas are inline, so that a notebook wraps them."""
    paragraphs = []
    for place, part in enumerate(parts):
        if isinstance(part, Equation):
            paragraphs.append(f"${part.latex()}$")
        else:
            level = "#" if place and isinstance(part, Heading) else ""
            paragraphs.append(level + blocks.as_markdown([part]).rstrip())
    return "\n\n".join(paragraphs) + "\n"


def as_latex(parts: Sequence[Part]) -> str:
    paragraphs = [_latex_paragraph(part) + "\n" for part in parts]
    return latex_document([r"\raggedright\setlength{\parskip}{1ex}", *paragraphs])


def _latex_paragraph(part: Part) -> str:
    if isinstance(part, Equation):
        return rf"\hangindent=2em ${part.latex()}$"
    if isinstance(part, Heading):
        return rf"\section*{{{latex_text(part.text)}}}"
    if isinstance(part, Bullets):
        return "\n\n".join(map(latex_text, part.items))
    if isinstance(part, Table):
        # Unlike tabular, tabbing runs on across pages.
        width = f"{1 / len(part.columns):.2f}"
        stops = rf"\hspace{{{width}\linewidth}}\=" * (len(part.columns) - 1) + r"\kill"
        rows = [
            r" \> ".join(latex_text(cell_text(cell)) for cell in row) + r" \\"
            for row in (part.columns, *part.rows)
        ]
        return "\n".join([r"\begin{tabbing}", stops, *rows, r"\end{tabbing}"])
    return latex_text(part)
