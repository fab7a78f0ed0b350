"""A residual generator: an MSO set's computation, carried out in sympy and in numpy."""

from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from sympy import Expr

from analytic.closed_forms import closed_form
from numeric.residuals.equations import SetEquations, model_equations, network_equations
from numeric.residuals.evaluation import Evaluation
from numeric.residuals.formulas import Formulas, substituted
from pipework import InputError
from pipework.arrays import Floats
from structural import HydraulicModel, StructuralModel
from structural.computation import ComputationOrder, Step, computation_order


class ResidualGenerator:
    """The residual of one MSO set, as `residual_generator` returns it.

    Call it with the known variables. For a network, they and the residual are in m and m³/s.

    Attributes
    ----------
    order : ComputationOrder
        The steps, their algebraic loops, and the equation that is tested.
    faults : tuple of str
        Its signature: the faults in its equations.
    values : dict
        For a network, the number or head-loss law that each symbol stands for.

    Examples
    --------
    >>> import leaklocus
    >>> from sympy import symbols
    >>> from structural import StructuralModel
    >>> x, u, y, f = symbols("x u y f")
    >>> model = StructuralModel.from_equations({"a": x - 2 * u + f, "b": y - x}, [x], [f])
    >>> residual = leaklocus.residual_generator(model, ["a", "b"])
    >>> residual.inputs, residual.faults, residual({"u": [1], "y": [5]}).tolist()
    (('u', 'y'), ('f',), [3.0])
    """

    def __init__(
        self, equations: SetEquations, order: ComputationOrder, faults: tuple[str, ...]
    ) -> None:
        self._equations = equations
        self.order = order
        self.faults = faults
        arbitrary = [equations.unknowns[name] for name in order.arbitrary]
        self.values = equations.values | {each: equations.guesses[each] for each in arbitrary}
        self._solved = {step: _solution(equations, step) for step in _algebraic_steps(order)}

    @cached_property
    def _formulas(self) -> Formulas | None:
        return substituted(self._equations, self.order, self._solved)

    @cached_property
    def _evaluation(self) -> Evaluation:
        return Evaluation(self._equations, self.order, self._solved, self.values)

    @property
    def expression(self) -> Expr | None:
        """The residual in sympy. None if a step has no single closed form, or it is enormous."""
        return None if self._formulas is None else self._formulas.residual

    @property
    def state_derivatives(self) -> dict[Expr, Expr] | None:
        """The differential equation of each state that is integrated. None as `expression` is."""
        return None if self._formulas is None else self._formulas.state_derivatives

    @property
    def inputs(self) -> tuple[str, ...]:
        """The known variables that a call must give. A network's `values` may be given too."""
        return self._evaluation.required

    def __call__(
        self,
        known: Mapping[Any, Any],
        *,
        time: Any = None,
        initial: Mapping[Any, float] | None = None,
        guess: Mapping[Any, float] | None = None,
    ) -> Floats:
        """Compute the residual.

        Parameters
        ----------
        known
            Numbers or arrays, by name or symbol, such as a DataFrame. For a network they are in
            m and m³/s, and may also replace a demand (`demand:13` or `d_13`), a source's head
            (`head:1` or `h_1`) or a tank's level (`level:T1`).
        time
            The samples' times, if the set has a differential constraint. Derivatives are central
            differences, and integrals trapezoidal, so both err as the square of the step.
        initial
            Each integrated state's value at the first sample.
        guess
            Where to start looking for unknowns that have no closed form. It picks among several
            solutions. Default: 1, or for a network the simulator's leak-free solution.

        Returns
        -------
        numpy.ndarray
            The residual at each sample, or NaN where a step has no solution that was found.

        Raises
        ------
        InputError
            If a value is missing or is not a number, or some function has no formula.
        """
        with np.errstate(all="ignore"):
            return self._evaluation.run(known, time=time, initial=initial or {}, guess=guess or {})

    def __repr__(self) -> str:
        order = self.order
        return f"<ResidualGenerator: tests {order.residual_equation}, {order.causality} causality>"


def residual_generator(
    model: StructuralModel | HydraulicModel,
    equations: Iterable[str],
    residual_equation: str | None = None,
    causality: str = "mixed",
) -> ResidualGenerator:
    """Turn an MSO set into a residual: zero without faults, and moved only by those in the set.

    Parameters
    ----------
    model
        A StructuralModel that was built from sympy equations, or a HydraulicModel.
    equations, residual_equation, causality
        As for `structural.computation_order`. For a structural model, the default residual
        equation is one that leaves each step a single closed form, if one of that causality does.

    Returns
    -------
    ResidualGenerator
        Call it with the known variables. For a network it works in m and m³/s.

    Raises
    ------
    InputError
        If the equations are not an MSO set, are not in sympy, or are singular.
    NoSolutionError
        If a network has no hydraulic solution.

    Examples
    --------
    >>> from sympy import symbols
    >>> from leaklocus import residual_generator
    >>> from structural import StructuralModel
    >>> x, u, y, f = symbols("x u y f")
    >>> model = StructuralModel.from_equations({"a": x - 2 * u + f, "b": y - x}, [x], [f])
    >>> residual = residual_generator(model, ["a", "b"])
    >>> residual.expression, residual({"u": [1, 2], "y": [2, 5]}).tolist()
    (-2*u + y, [0.0, 1.0])
    """
    names = list(dict.fromkeys(equations))
    order = computation_order(model, names, residual_equation, causality)
    if isinstance(model, HydraulicModel):
        structure = model.structure
        set_equations = network_equations(model, names)
    else:
        structure = model
        set_equations = model_equations(model, names)
        if residual_equation is None:
            order = _unambiguous_order(model, set_equations, order, causality)
    held = np.unique(structure.fault_incidence[structure.equation_indices(names)].indices)
    return ResidualGenerator(set_equations, order, tuple(structure.faults[each] for each in held))


def _algebraic_steps(order: ComputationOrder) -> list[Step]:
    return [step for step in order.flat_steps if step.kind in ("solve", "algebraic loop")]


def _solution(equations: SetEquations, step: Step) -> list[Expr] | None:
    return closed_form(
        [equations.expressions[name] for name in step.equations],
        [equations.unknowns[name] for name in step.unknowns],
    )


def _unambiguous_order(
    model: StructuralModel, equations: SetEquations, default: ComputationOrder, causality: str
) -> ComputationOrder:
    """A step with several roots may take the wrong one, and so raise a false alarm.

    Testing its equation, and not solving it, often avoids the choice.
    """
    solution = cache(partial(_solution, equations))

    def is_unambiguous(order: ComputationOrder) -> bool:
        return all(solution(step) is not None for step in _algebraic_steps(order))

    if is_unambiguous(default):
        return default
    names = [*equations.expressions, *equations.derivatives]
    for name in names:
        # With this one left over, the rest may be singular or have no order of this causality.
        with suppress(InputError):
            order = computation_order(model, names, name, causality)
            inner_kinds = {inner.kind for step in order.steps for inner in step.inner}
            is_as_good = order.causality == default.causality and "differentiate" not in inner_kinds
            if is_as_good and is_unambiguous(order):
                return order
    return default
