"""docs/theory.md takes its formulas from the code.

To refill it: python -m tests.proofs.test_theory_page
"""

import re
from pathlib import Path

from sympy import Eq, latex

from analytic import Law, ParallelPipes
from leaklocus.render.blocks import markdown_text
from leaklocus.results.derivations import (
    counterexample_markdown,
    notation_markdown,
    statement_markdown,
)
from proofs import check
from proofs import notation as n
from proofs.catalogue import built_in
from proofs.trial import general_laws

PAGE = Path(__file__).parents[2] / "docs" / "theory.md"
PART = re.compile(r"<!-- generated: (\S+) -->\n.*?<!-- end -->", re.DOTALL)


def gathered(equations):
    rows = " \\\\\n".join(map(latex, equations))
    return f"$$\n\\begin{{gathered}}\n{rows}\n\\end{{gathered}}\n$$"


def part(name):
    if name == "equations":
        return gathered(ParallelPipes([Law.undefined(f"U_{j}") for j in "123"]).equations(0))
    if name == "notation":
        meanings = n.shorthand([law.function for law in general_laws(3)])
        short = {meanings[n.a_i]: n.a_i, meanings[n.b_i]: n.b_i}
        rows = [Eq(symbol, meanings[symbol]) for symbol in (n.G_i, n.a_i, n.b_i)]
        rows += [Eq(symbol, meanings[symbol].xreplace(short)) for symbol in (n.R_in_i, n.R_out_i)]
        return f"{notation_markdown()}\n\n{gathered(rows)}"
    claim = built_in()[name]
    verdict = "refuted" if claim.expected == "refuted" else "proved" if claim.proof else "tested"
    parts = [f"### `{name}`: {verdict}", statement_markdown(claim)]
    if claim.proof and claim._setting.scope:
        parts.append(markdown_text(f"Proved for {claim._setting.scope}."))
    if verdict == "refuted":
        outcome = check(claim)
        parts += [markdown_text(outcome.counterexample.failure), counterexample_markdown(outcome)]
    return "\n\n".join(parts)


def refilled(page):
    return PART.sub(
        lambda found: f"<!-- generated: {found[1]} -->\n{part(found[1])}\n<!-- end -->", page
    )


def test_the_page_has_every_claim_as_the_code_states_it():
    page = PAGE.read_text("utf-8")
    assert set(PART.findall(page)) == {"equations", "notation", *built_in()}
    assert page == refilled(page), __doc__


if __name__ == "__main__":
    PAGE.write_text(refilled(PAGE.read_text("utf-8")), "utf-8", newline="\n")
