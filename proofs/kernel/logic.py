"""Formulas as clauses, and what a formula needs in order to have a value."""

from collections.abc import Collection, Iterator, Mapping
from itertools import product

from sympy import (
    Add,
    And,
    Basic,
    Derivative,
    Eq,
    Equivalent,
    Expr,
    Ge,
    Gt,
    Implies,
    Integral,
    Inverse,
    Lambda,
    LambertW,
    MatrixBase,
    MatrixExpr,
    Mul,
    Ne,
    Not,
    Or,
    Piecewise,
    Pow,
    S,
    Subs,
    Sum,
    acos,
    acosh,
    acoth,
    acsc,
    asec,
    asech,
    asin,
    atanh,
    log,
)
from sympy.core.relational import Relational
from sympy.logic.boolalg import BooleanAtom, BooleanFunction, to_cnf

from proofs.kernel import signs as sg
from proofs.kernel.decide import Clause, Literal
from proofs.kernel.polynomials import OutOfReachError
from proofs.kernel.terms import exact

# The kernel does not look inside these, and so learns nothing from what they hold.
_OPAQUE = (Piecewise, Integral, Sum, Subs)


def is_formula(thing: object) -> bool:
    """Whether it says something, as a bare expression does not, nor the True of Python's !=."""
    return isinstance(thing, Relational | BooleanFunction | BooleanAtom)


def is_matrix_equation(formula: Basic) -> bool:
    """Of matrices whose entries are not written out."""
    if not isinstance(formula, Eq):
        return False
    sides = formula.args
    is_explicit = all(isinstance(side, MatrixBase) for side in sides)
    return not is_explicit and all(isinstance(side, MatrixExpr) for side in sides)


def clauses(formula: Basic, holds: bool = True) -> list[Clause]:
    """They all hold exactly when the formula does, or with `holds` false, when it does not."""
    if isinstance(formula, BooleanAtom | bool):
        return [] if bool(formula) == holds else [()]
    if isinstance(formula, Not):
        return clauses(formula.args[0], not holds)
    if isinstance(formula, And | Or):
        parts = [clauses(part, holds) for part in formula.args]
        return _joined(parts, needs_all=isinstance(formula, And) == holds)
    if isinstance(formula, Implies):
        premise, conclusion = formula.args
        return _joined([clauses(premise, not holds), clauses(conclusion, holds)], not holds)
    if isinstance(formula, Equivalent) and holds:
        pairs = zip(formula.args, (*formula.args[1:], formula.args[0]), strict=True)
        parts = [_joined([clauses(a, False), clauses(b)], needs_all=False) for a, b in pairs]
        return _joined(parts, needs_all=True)
    if not isinstance(formula, Relational):
        raise OutOfReachError(f"{formula} is neither an equation nor an inequality.")
    signs = sg.OF_RELATION[formula.rel_op]
    signs = signs if holds else sg.ANY - signs
    left, right = formula.args
    if not (left.is_Matrix or right.is_Matrix):
        return [(Literal(_difference(left, right), signs),)]
    is_explicit = isinstance(left, MatrixBase) and isinstance(right, MatrixBase)
    if not (is_explicit and left.shape == right.shape and isinstance(formula, Eq | Ne)):
        raise OutOfReachError(f"{formula} does not compare two matrices of one shape.")
    entries: list[list[Clause]] = [
        [(Literal(_difference(a, b), signs),)] for a, b in zip(left, right, strict=True)
    ]
    return _joined(entries, needs_all=signs == sg.ZERO)


def _difference(left: Expr, right: Expr) -> Expr:
    if not (isinstance(left, Expr) and isinstance(right, Expr)):
        raise OutOfReachError(f"{left} and {right} are not both numbers.")
    if right == 0:
        return left
    # Unevaluated, or sympy would round the difference of two floats.
    return Add(left, Mul(S.NegativeOne, right, evaluate=False), evaluate=False)


def _joined(parts: list[list[Clause]], needs_all: bool) -> list[Clause]:
    if needs_all:
        return [clause for part in parts for clause in part]
    return [sum(chosen, ()) for chosen in product(*parts)]


def conjuncts(formula: Basic) -> list[Basic]:
    """Relations, or several joined by Or, which all hold exactly when the formula does."""
    if not isinstance(formula, BooleanFunction):
        return [formula]
    return sorted(And.make_args(to_cnf(formula)), key=str)


def differentiated(formula: Basic, tied: Collection[Basic]) -> Basic:
    """With its derivatives worked out. Not by a `tied` symbol: sympy holds all others fixed."""

    def worked_out(term: Derivative) -> Expr:
        others = term.free_symbols - set(term.variables)
        is_tied = any(s in tied for s in term.variables) and any(s in tied for s in others)
        if is_tied:
            raise OutOfReachError(f"{term} has symbols that depend on each other.")
        return term.expr.diff(*term.variable_count)

    return formula.replace(lambda term: isinstance(term, Derivative), worked_out)


def needs(formula: Basic, definitions: Mapping[Expr, Expr]) -> list[Basic]:
    """What must hold for its terms to have real values, innermost first.

    That is an Ne for a divisor, an inequality for a root or a logarithm, or an Inverse.
    """
    found: dict[Basic, None] = {}
    seen = set()

    def visit(term: Basic) -> None:
        if term in seen or isinstance(term, (Lambda, *_OPAQUE)):
            return
        seen.add(term)
        if term.is_Symbol and term in definitions:
            visit(definitions[term])
        for part in term.args:
            visit(part)
        found.update(dict.fromkeys(_own_needs(term)))

    if isinstance(formula, Basic):
        visit(formula)
    return list(found)


def hidden_needs(formula: Basic) -> list[Basic]:
    """What is enough for its Piecewise terms, sums and integrals to be real."""
    if isinstance(formula, Lambda) or not formula.has(*_OPAQUE):
        return []
    if not isinstance(formula, _OPAQUE):
        return [need for part in formula.args for need in hidden_needs(part)]
    branches = formula.args if isinstance(formula, Piecewise) else [(formula.args[0], S.true)]
    found = []
    for value, condition in branches:
        roots = [need for need in needs(value, {}) if isinstance(need, Ge | Gt)]
        found += [Or(Not(condition), need) for need in (*roots, *hidden_needs(value))]
    return found


def doubtful_needs(formula: Basic) -> list[Basic]:
    """Those that a true formula need not meet: a**g is real for a negative a if g is whole."""
    powers = [power for power in formula.atoms(Pow) if exact(power.exp).is_integer is None]
    return [need for power in powers for need in _own_needs(power) if isinstance(need, Ge)]


def _own_needs(term: Basic) -> Iterator[Basic]:
    if isinstance(term, Inverse):
        yield term
    elif isinstance(term, log) and not term.args[0].is_positive:
        yield Gt(term.args[0], 0, evaluate=False)
    elif term.is_Pow and not term.is_Matrix and not term.base.is_positive:
        exponent = exact(term.exp)
        if not exponent.is_integer and not term.base.is_nonnegative:
            yield Ge(term.base, 0, evaluate=False)
        if exponent.is_negative:
            yield Ne(term.base, 0, evaluate=False)
    elif isinstance(term, asin | acos | atanh | acosh | acoth | asec | acsc | asech | LambertW):
        yield from _domain(term)


def _domain(term: Expr) -> list[Basic]:
    """Of the inverse functions that are real only in a range."""
    value = term.args[0]
    if isinstance(term, LambertW) and len(term.args) > 1:
        # Of the other branches only the one below is real anywhere, and only below zero.
        is_real = Gt(-value, 0, evaluate=False) if term.args[1] == -1 else Gt(-1, 0, evaluate=False)
        return [Ge(1 + S.Exp1 * value, 0, evaluate=False), is_real]
    margins = {
        asin: (1 - value, 1 + value),
        acos: (1 - value, 1 + value),
        atanh: (1 - value, 1 + value),
        acosh: (value - 1,),
        acoth: (value**2 - 1,),
        asec: (value**2 - 1,),
        acsc: (value**2 - 1,),
        asech: (value, 1 - value),
        LambertW: (1 + S.Exp1 * value,),
    }
    relation = Gt if isinstance(term, atanh | acoth) else Ge
    return [relation(margin, 0, evaluate=False) for margin in margins[term.func]]


def declared_sign(symbol: Expr) -> list[Relational]:
    """What a symbol's assumptions say of its sign, as one formula or none."""
    for operator, signs in sg.OF_RELATION.items():
        if signs == sg.declared(symbol):
            return [Relational(symbol, S.Zero, operator, evaluate=False)]
    return []
