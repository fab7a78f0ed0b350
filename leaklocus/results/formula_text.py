"""Formulas as text that sympy reads back, and as LaTeX that breaks across lines."""

import re
from typing import Any

from sympy import Add, Expr, Mul, Symbol, fraction, latex
from sympy.printing.str import StrPrinter

from analytic.symbols import Named

# Python cannot compile a chain of some thousands of operators, and sympy adds one up slowly.
_LONGEST_CHAIN = 100


class _ReadablePrinter(StrPrinter):
    """A name that is not a plain identifier is quoted, so that no ID can become code."""

    # The laws' own printing would write U^-1, and leave their names unquoted.
    printmethod = "_readable"

    def _print_Symbol(self, symbol: Symbol) -> str:
        return _quoted("Symbol", symbol.name)

    def _print_Loss(self, loss: Any) -> str:
        law, flow = loss.args
        return f"{_quoted('Function', law.name)}({self._print(flow)})"

    def _print_Flow(self, flow: Any) -> str:
        law, head = flow.args
        return f"{_quoted('Function', f'inverse_{law.name}')}({self._print(head)})"

    def _print_Add(self, total: Expr, order: Any = None) -> str:
        if len(total.args) > _LONGEST_CHAIN:
            return f"Add({', '.join(map(self._print, total.args))})"
        return str(super()._print_Add(total, order))

    def _print_Determinant(self, determinant: Any) -> str:
        rows = (f"[{', '.join(map(self._print, row))}]" for row in determinant.arg.tolist())
        return f"Determinant(Matrix([{', '.join(rows)}]))"


def _quoted(constructor: str, name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z]+_\w+", name, re.ASCII) else f"{constructor}({name!a})"


def readable(formula: Expr) -> str:
    """Text from which `sympy.sympify` makes the formula, with plain symbols of the same names.

    >>> readable(Symbol("R_1") - Symbol("R_P-2"))
    "R_1 - Symbol('R_P-2')"
    """
    return str(_ReadablePrinter().doprint(formula))


def breakable_latex(formula: Expr) -> str:
    """With no fraction bar or sized bracket, since LaTeX cannot break a line within either."""
    coefficient, rest = formula.as_coeff_Mul()
    numerator, denominator = fraction(rest)
    if denominator == 1 or abs(coefficient) != 1:
        text = str(latex(formula))
    else:
        sign = "-" if coefficient < 0 else ""
        above = f"({latex(numerator)})" if numerator.is_Add else latex(numerator)
        below = latex(denominator) if denominator.is_Symbol else f"({latex(denominator)})"
        text = f"{sign}{above} / {below}"
    return text.replace(r"\left(", "(").replace(r"\right)", ")")


class Abbreviations:
    """Short names for people: S_n for a sum of slopes, and Delta_n for a denominator."""

    def __init__(self) -> None:
        self._sums: dict[Expr, Symbol] = {}
        self._denominators: dict[Expr, Symbol] = {}

    def shortened(self, formula: Expr) -> Expr:
        """For a formula in slopes."""
        sums = [part for part in formula.atoms(Add) if all(term.is_Symbol for term in part.args)]
        for total in sorted(sums, key=str):
            number = len(self._sums) + 1
            self._sums.setdefault(total, Named(f"S_{number}", f"S_{{{number}}}"))
        formula = formula.xreplace(self._sums)
        _, denominator = fraction(formula)
        for factor in Mul.make_args(denominator):
            if factor.is_Add:
                number = len(self._denominators) + 1
                name = Named(f"Delta_{number}", rf"\Delta_{{{number}}}")
                self._denominators.setdefault(factor, name)
        inverses = {1 / long: 1 / name for long, name in self._denominators.items()}
        return Mul(*(inverses.get(factor, factor) for factor in Mul.make_args(formula)))

    @property
    def definitions(self) -> dict[Symbol, Expr]:
        return {name: long for long, name in (self._denominators | self._sums).items()}
