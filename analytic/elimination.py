"""Solves for the flows that can be solved for under any law, and keeps the equations still needed.

Each expression is a sum of known terms, head losses and flows, all with coefficients of ±1.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import networkx as nx
from sympy import Add, Expr, Symbol

from analytic.functions import Loss, solve_for


@dataclass(frozen=True)
class Eliminated:
    """The expressions in the `unknowns` that are left. Each of the `equations` is zero there."""

    expressions: tuple[Expr, ...]
    unknowns: tuple[Symbol, ...]
    equations: tuple[Expr, ...]


def eliminated(
    expressions: Sequence[Expr], equations: Sequence[Expr], unknowns: Sequence[Symbol]
) -> Eliminated:
    """The equations must be as many as the unknowns, and must determine them."""
    equations = list(equations)
    left = set(unknowns)
    while True:
        for place, equation in enumerate(equations):
            others = equations[:place] + equations[place + 1 :]
            equations[place] = _shortened(equation, others, left)
        expressions = [_shortened(expression, equations, left) for expression in expressions]
        found = _solvable(equations, [unknown for unknown in unknowns if unknown in left])
        if found is None:
            break
        place, unknown, value = found
        del equations[place]
        left.remove(unknown)
        equations = [equation.xreplace({unknown: value}) for equation in equations]
        expressions = [expression.xreplace({unknown: value}) for expression in expressions]
    needed, places = _needed(expressions, equations, left)
    return Eliminated(
        expressions=tuple(expressions),
        unknowns=tuple(unknown for unknown in unknowns if unknown in needed),
        equations=tuple(equations[place] for place in places),
    )


def _unknown_terms(expression: Expr, unknowns: set[Symbol]) -> set[Expr]:
    return {term for term in Add.make_args(expression) if term.free_symbols & unknowns}


def _shortened(expression: Expr, equations: Sequence[Expr], unknowns: set[Symbol]) -> Expr:
    """Goes round a loop the other way, or starts from a reading, where fewer terms are unknown."""
    terms = _unknown_terms(expression, unknowns)
    for equation in equations:
        theirs = _unknown_terms(equation, unknowns)
        for sign in (1, -1):
            cancelled = sum(-sign * term in terms for term in theirs)
            if 2 * cancelled > len(theirs):
                return _shortened(expression + sign * equation, equations, unknowns)
    return expression


def _solvable(
    equations: Sequence[Expr], unknowns: Sequence[Symbol]
) -> tuple[int, Symbol, Expr] | None:
    """An equation that is linear in the unknowns, or has them all in one head loss."""
    for place, equation in enumerate(equations):
        terms = [term.as_coeff_Mul()[1] for term in _unknown_terms(equation, set(unknowns))]
        is_one_loss = len(terms) == 1 and isinstance(terms[0], Loss)
        if terms and (is_one_loss or all(term.is_Symbol for term in terms)):
            unknown = next(each for each in reversed(unknowns) if equation.has(each))
            return place, unknown, solve_for(unknown, equation)
    return None


def _needed(
    expressions: Sequence[Expr], equations: Sequence[Expr], unknowns: set[Symbol]
) -> tuple[set[Symbol], list[int]]:
    """The unknowns that the expressions depend on, and the equations matched to them."""
    graph = nx.Graph()
    for place, equation in enumerate(equations):
        graph.add_edges_from((place, unknown) for unknown in equation.free_symbols & unknowns)
    matching = nx.bipartite.maximum_matching(graph, top_nodes=range(len(equations)))
    needed: set[Symbol] = set()
    waiting = [unknown for each in expressions for unknown in each.free_symbols & unknowns]
    while waiting:
        unknown = waiting.pop()
        if unknown not in needed:
            needed.add(unknown)
            waiting += graph[matching[unknown]]
    return needed, sorted(matching[unknown] for unknown in needed)
