"""The symbols that laws and parallel pipes are written in."""

from typing import Any

from sympy import Symbol

_IN_FORMULA = {
    **{character: "\\" + character for character in "{}$&#_% "},
    "\\": r"\backslash{}",
    "^": r"\wedge{}",
    "~": r"\sim{}",
    # A formula also stands in Markdown, where these could open a tag, a link, code or emphasis.
    **{character: f"{{{character}}}" for character in "<>[]"},
    "`": r"\grave{}",
    "*": r"\ast{}",
}


class Named(Symbol):
    """A real symbol with a plain name for a terminal, and a form of its own for LaTeX."""

    __slots__ = ("tex",)

    def __new__(cls, name: str, tex: str = "", **assumptions: bool) -> "Named":
        symbol: Named = Symbol.__xnew__(cls, name, **{"real": True, **assumptions})
        symbol.tex = tex or name
        return symbol

    def __getnewargs_ex__(self) -> tuple[tuple[str, str], dict[str, bool]]:
        return (self.name, self.tex), self.assumptions0

    def _latex(self, printer: Any) -> str:
        return str(self.tex)


def _in_formula(character: str) -> str:
    if not character.isascii():
        # pdfLaTeX refuses an accented letter in mathematics.
        return rf"\text{{{character}}}"
    return _IN_FORMULA.get(character, character)


def labelled(letter: str, id: str, **assumptions: bool) -> Named:
    r"""A symbol with an element's ID below it. The ID stays text in LaTeX.

    >>> print(labelled("q", "P_1%").tex)
    q_{\mathrm{P\_1\%}}
    """
    text = "".join(map(_in_formula, id))
    return Named(f"{letter}_{id}", rf"{letter}_{{\mathrm{{{text}}}}}", **assumptions)


#: The flow in a law's formula, in m³/s. It is positive: the formula is for forward flow.
q = Symbol("q", positive=True)

#: The head at the inlet of parallel pipes, in m.
h_in = Named("h_in", r"h_{\mathrm{in}}")
#: The inlet's head less the outlet's, in m.
dh = Named("dh", r"\Delta h")
#: The flow into parallel pipes at their inlet, in m³/s.
q_in = Named("q_in", r"q_{\mathrm{in}}")
#: The flow out of them at their outlet, in m³/s.
q_out = Named("q_out", r"q_{\mathrm{out}}")
