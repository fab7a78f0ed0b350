"""A residual as one expression, by putting each step's solution into the next."""

from collections.abc import Mapping
from dataclasses import dataclass

from sympy import Derivative, Dummy, Expr, Function, Integral, Symbol, preorder_traversal

from numeric.residuals.equations import SetEquations
from structural.computation import ComputationOrder, Step

# Substitution can double the size at every step. Past so many nodes, printing takes minutes.
_LARGEST_EXPRESSION = 50_000


@dataclass(frozen=True)
class Formulas:
    """The residual, and the derivative of each state that is in it."""

    residual: Expr
    state_derivatives: dict[Expr, Expr]


def substituted(
    equations: SetEquations, order: ComputationOrder, solved: Mapping[Step, list[Expr] | None]
) -> Formulas | None:
    """None if some step has no closed form, or the result would be too large to read."""
    if any(solution is None for solution in solved.values()):
        return None
    unknowns = equations.unknowns
    if _size(equations, order, solved) > _LARGEST_EXPRESSION:
        return None
    known: dict[Symbol, Expr] = {}
    time = Symbol("t")
    if equations.derivatives:
        symbols = set().union(
            *(each.free_symbols for each in equations.expressions.values()),
            *equations.derivatives.values(),
        )
        if any(symbol.name == "t" for symbol in symbols):
            time = Dummy("t")
        # States keep this form. The other unknowns are replaced as they are solved.
        known = {each: Function(each.name)(time) for each in symbols - equations.parameters}

    integrated = []
    for step in order.flat_steps:
        if step.kind == "integrate":
            integrated.append(equations.derivatives[step.equations[0]])
        elif step.kind == "differentiate":
            derivative, state = equations.derivatives[step.equations[0]]
            known[derivative] = Derivative(known[state], time)
        else:
            for name, value in zip(step.unknowns, solved[step] or (), strict=True):
                known[unknowns[name]] = value.xreplace(known)

    if order.residual_kind == "solve":
        residual = equations.expressions[order.residual_equation].xreplace(known)
    else:
        derivative, state = (known[each] for each in equations.derivatives[order.residual_equation])
        if order.residual_kind == "differentiate":
            residual = derivative - Derivative(state, time)
        else:
            residual = state - state.subs(time, 0) - Integral(derivative, (time, 0, time))
    return Formulas(residual, {known[state]: known[rate] for rate, state in integrated})


def _size(
    equations: SetEquations, order: ComputationOrder, solved: Mapping[Step, list[Expr] | None]
) -> int:
    """The nodes of the largest unknown's expression, without writing it out."""
    sizes: dict[Expr, int] = {}
    for step in order.flat_steps:
        for name, value in zip(step.unknowns, solved.get(step) or (), strict=False):
            sizes[equations.unknowns[name]] = sum(
                sizes.get(part, 1) for part in preorder_traversal(value)
            )
    return max(sizes.values(), default=0)
