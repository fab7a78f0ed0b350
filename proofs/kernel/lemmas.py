"""A proved formula, with other expressions put in for its symbols."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from sympy import (
    Basic,
    Derivative,
    Dummy,
    Expr,
    Function,
    I,
    Integral,
    Lambda,
    MatrixExpr,
    Product,
    Subs,
    Sum,
    Tuple,
    log,
)

from analytic.functions import Curvature, Flow, Loss, Slope
from analytic.symbols import q
from proofs.kernel.laws import is_regular
from proofs.kernel.logic import declared_sign, needs
from proofs.kernel.polynomials import OutOfReachError
from proofs.kernel.terms import exact

_SIGN_ASSUMPTIONS = ("real", "positive", "negative", "nonnegative", "nonpositive", "nonzero")


@dataclass(frozen=True)
class Application:
    """Where the `terms` have values, the premises imply the conclusion."""

    premises: Sequence[Basic]
    conclusion: Basic
    terms: Basic


def applied(given: Sequence[Basic], formula: Basic, values: Mapping[Expr, Expr]) -> Application:
    """Raises OutOfReachError for a value that the lemma was not proved for."""
    whole = exact(Tuple(*given, formula))
    values = {symbol: exact(value) for symbol, value in values.items()}
    if values and whole.has(Derivative, Integral, Sum):
        raise OutOfReachError("Nothing can be put into a lemma that differentiates or sums.")
    _refuse_bound_symbols(whole, values)
    laws = {term.args[0] for term in whole.atoms(Loss, Slope, Flow, Curvature)}
    premises = list(whole[:-1])
    for symbol, value in values.items():
        _refuse_unfit(symbol, value, is_law=symbol in laws)
        if symbol not in laws and not symbol.is_Matrix:
            premises += declared_sign(symbol)
    # A divisor may cancel once the values are in, but the lemma says nothing where it is zero.
    # Those of its hypotheses count too, since its proof may have leant on them.
    premises += [need for need in needs(whole, {}) if need.is_Relational]
    inverses = [need for need in needs(whole, {}) if not need.is_Relational]
    return Application(
        [premise.xreplace(values) for premise in premises],
        whole[-1].xreplace(values),
        Tuple(*values.values(), *(_with_values_inside(each, values) for each in inverses)),
    )


def _refuse_bound_symbols(lemma: Basic, values: Mapping[Expr, Expr]) -> None:
    """Within a law's formula, q is its flow. Put in for a parameter, it would change the law."""
    binders = lemma.atoms(Lambda, Product, Subs)
    for symbol, value in values.items():
        bound = {each for binder in binders if binder.has(symbol) for each in binder.bound_symbols}
        if symbol in bound or not bound.isdisjoint(value.free_symbols):
            raise OutOfReachError(f"The lemma was not proved for {value} in the place of {symbol}.")


def _with_values_inside(inverse: Basic, values: Mapping[Expr, Expr]) -> Basic:
    return inverse.func(inverse.arg.xreplace(values))


def _refuse_unfit(symbol: Expr, value: Expr, is_law: bool) -> None:
    if is_law:
        is_fit = (value.is_Symbol or isinstance(value, Lambda)) and is_regular(value)
    elif isinstance(symbol, MatrixExpr):
        is_fit = symbol.is_symbol and getattr(value, "shape", None) == symbol.shape
    else:
        is_fit = symbol.is_Symbol and symbol != q and _is_real_number(value)
        # Signs become premises. Anything else, such as being whole, sympy must see for itself.
        own = symbol.assumptions0
        signed = Dummy(**{name: True for name in _SIGN_ASSUMPTIONS if own.get(name)}).assumptions0
        beyond = {name: answer for name, answer in own.items() if signed.get(name) != answer}
        is_fit = is_fit and all(getattr(value, f"is_{n}") == a for n, a in beyond.items())
    if not is_fit:
        raise OutOfReachError(f"The lemma was not proved for {value} in the place of {symbol}.")


def _is_real_number(value: Expr) -> bool:
    """Wherever its divisors, roots and logarithms allow."""
    if not isinstance(value, Expr) or value.is_Matrix or isinstance(value, Lambda):
        return False
    functions = value.atoms(Function)
    is_plain = all(each.is_real or isinstance(each, log) for each in functions)
    return is_plain and value.is_real is not False and not value.has(I)
