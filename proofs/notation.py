"""The symbols of a claim about parallel pipes. Pipe k leaks, and pipe i is supposed to.

Each stands for something that `analytic.ParallelPipes` derives. `DESCRIPTIONS` says what.
Heads are in m, flows in m³/s, and positions are shares of a pipe's length from the inlet.
"""

from sympy import Add, Expr

from analytic import Law, dh, h_in, q_in, q_out
from analytic.functions import Flow, Slope
from analytic.symbols import Named
from pipework.errors import InputError

# Add, Expr, Flow, Law, Named and Slope are no symbols, but claims may rely on `import *` for them.
__all__ = [
    "DESCRIPTIONS",
    "Add",
    "Expr",
    "Flow",
    "G_i",
    "G_k",
    "Law",
    "Named",
    "R_in_i",
    "R_in_k",
    "R_out_i",
    "R_out_k",
    "Slope",
    "U_i",
    "U_k",
    "a_i",
    "a_k",
    "b_i",
    "b_k",
    "d2r_dh2",
    "d2r_dq2",
    "d2r_dq_dh",
    "dG_i",
    "dG_k",
    "dh",
    "dr_dh",
    "dr_dq",
    "h_i",
    "h_in",
    "h_k",
    "in_state",
    "q_in",
    "q_leak",
    "q_out",
    "shorthand",
    "x",
    "x_i",
]

#: The laws of the two pipes: U_i(flow), U_i.slope(flow) and U_i.flow(head).
U_i, U_k = Law.undefined("U_i"), Law.undefined("U_k")

x, x_i = Named("x"), Named("x_i", "x_{i}")
q_leak = Named("q_leak", r"q_{\mathrm{leak}}")
h_i, h_k = (Named(f"h_{p}", rf"h_{{\mathrm{{leak}},{p}}}") for p in "ik")
G_i, G_k = (Named(f"G_{p}", f"G_{{{p}}}") for p in "ik")
dG_i, dG_k = (Named(f"dG_{p}", f"G'_{{{p}}}") for p in "ik")
a_i, a_k = (Named(f"a_{p}", f"a_{{{p}}}") for p in "ik")
b_i, b_k = (Named(f"b_{p}", f"b_{{{p}}}") for p in "ik")
R_in_i, R_in_k = (Named(f"R_in_{p}", rf"R_{{\mathrm{{in}},{p}}}") for p in "ik")
R_out_i, R_out_k = (Named(f"R_out_{p}", rf"R_{{\mathrm{{out}},{p}}}") for p in "ik")
dr_dq = Named("dr_dq", r"\frac{\partial \bar r_i}{\partial q_{\mathrm{in}}}")
dr_dh = Named("dr_dh", r"\frac{\partial \bar r_i}{\partial \Delta h}")
d2r_dq2 = Named("d2r_dq2", r"\frac{\partial^2 \bar r_i}{\partial q_{\mathrm{in}}^2}")
d2r_dq_dh = Named(
    "d2r_dq_dh", r"\frac{\partial^2 \bar r_i}{\partial q_{\mathrm{in}} \partial \Delta h}"
)
d2r_dh2 = Named("d2r_dh2", r"\frac{\partial^2 \bar r_i}{\partial \Delta h^2}")

DESCRIPTIONS = {
    (h_in, dh): "The inlet's head, and its excess over the outlet's",
    (q_in, q_out, q_leak): "The flows in and out, and their difference",
    (x, x_i): "The leak's position in pipe k, and where in pipe i it would give the same readings",
    (h_k, h_i): "The head at those two places",
    (G_i, dG_i): "What the pipes other than i carry, and its derivative by the drop",
    (a_i, b_i): "What is left to enter pipe i, and to leave it",
    (R_in_i, R_out_i): "The resistances of pipe i's two sections",
    (dr_dq, dr_dh): "The derivatives of pipe i's flow residual, where it is zero",
    (d2r_dq2, d2r_dq_dh, d2r_dh2): "Its second derivatives there",
}

# All but the leak's position change from one state to another.
_OF_A_STATE = {symbol for group in DESCRIPTIONS for symbol in group} - {x}
_OF_A_STATE |= {G_k, dG_k, a_k, b_k, R_in_k, R_out_k}


def in_state(expression: Expr, number: int) -> Expr:
    """The same quantity in another hydraulic state of the same pipes, with the leak still at x.

    Parameters
    ----------
    expression
        In the symbols of this module, which are those of state 1.
    number
        The state, from 1. Each has its own heads and its own leak flow.

    Returns
    -------
    sympy.Expr
        With that state's symbols.

    Raises
    ------
    InputError
        If the number is not a whole number from 1.

    Examples
    --------
    >>> from proofs.notation import in_state, x, x_i
    >>> in_state(x_i - x, 2)
    -x + x_i@2
    """
    if not (isinstance(number, int) and number >= 1):
        raise InputError(f"States are numbered from 1, so {number!r} is none.")
    if number == 1:
        return expression
    renamed = {s: Named(f"{s.name}@{number}", rf"{{{s.tex}}}^{{({number})}}") for s in _OF_A_STATE}
    return expression.xreplace(renamed)


def state_of(symbol: Expr) -> tuple[Expr, int]:
    """The symbol of state 1 that `in_state` made this one from, and the state's number."""
    name, _, number = symbol.name.partition("@")
    if number.isdecimal() and int(number) > 1 and Named(name) in _OF_A_STATE:
        return Named(name), int(number)
    return symbol, 1


def shorthand(laws: list[Expr]) -> dict[Expr, Expr]:
    """What the symbols that only abbreviate stand for.

    Parameters
    ----------
    laws
        Each pipe's `Law.function`: that of pipe i, that of pipe k, then any others.

    Returns
    -------
    dict
        By symbol, such as `a_i`, its expression in the readings and the positions.

    Examples
    --------
    >>> from proofs.notation import U_i, U_k, a_i, shorthand
    >>> shorthand([U_i.function, U_k.function])[a_i]
    q_in - U_k^-1(dh)
    """
    meanings = {q_leak: q_in - q_out}
    pipes = (
        (x_i, G_i, dG_i, a_i, b_i, R_in_i, R_out_i),
        (x, G_k, dG_k, a_k, b_k, R_in_k, R_out_k),
    )
    for pipe, (position, *symbols) in enumerate(pipes):
        others = Add(*(Flow(law, dh) for at, law in enumerate(laws) if at != pipe))
        entering, leaving = q_in - others, q_out - others
        sections = (
            position * Slope(laws[pipe], entering),
            (1 - position) * Slope(laws[pipe], leaving),
        )
        values = (others, others.diff(dh), entering, leaving, *sections)
        meanings |= dict(zip(symbols, values, strict=True))
    return meanings
