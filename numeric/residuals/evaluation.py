"""A residual's steps as numpy functions, run on whole series of samples."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.integrate import cumulative_trapezoid
from sympy import Expr, Lambda, Symbol, Tuple
from sympy.core.function import AppliedUndef

from analytic.functions import Loss
from analytic.laws import Value
from numeric.kernels import Kernel
from numeric.residuals.equations import SetEquations
from numeric.residuals.loops import algebraic_loop, differential_loop
from pipework import InputError
from pipework.arrays import Floats
from pipework.phrases import listed, near_matches
from structural.computation import ComputationOrder, Step

# Not zero, where many a slope vanishes or has no value.
_DEFAULT_GUESS = 1.0
# A difference of second order needs three.
_LEAST_SAMPLES = 3


@dataclass(frozen=True)
class _Compiled:
    """The kernel takes the `implicit` unknowns, if it has any, and then the `knowns`."""

    kernel: Kernel
    implicit: Sequence[Symbol]
    knowns: Sequence[Symbol]


class Evaluation:
    """Compiles each step once. Raises InputError for what cannot be computed in numbers."""

    def __init__(
        self,
        equations: SetEquations,
        order: ComputationOrder,
        solved: Mapping[Step, list[Expr] | None],
        values: Mapping[Symbol, Value],
    ) -> None:
        self._equations = equations
        self._order = order
        self._laws = {law: value for law, value in values.items() if isinstance(value, Lambda)}
        self._defaults = {each: value for each, value in values.items() if each not in self._laws}
        everything = Tuple(*equations.expressions.values(), *equations.derivatives.values())
        _refuse_missing_formulas(everything, self._laws)
        symbols = everything.free_symbols - set(self._laws)
        self._unknowns = [
            equations.unknowns[name] for step in order.steps for name in step.unknowns
        ]
        self._knowns = sorted(symbols - set(self._unknowns), key=str)
        self.required = tuple(str(each) for each in self._knowns if each not in self._defaults)

        self._compiled: dict[Step, _Compiled] = {}
        for step in order.steps:
            if any(inner.kind == "differentiate" for inner in step.inner):
                raise InputError(
                    f"The loop of {listed(step.equations)} both integrates and differentiates, "
                    "which cannot be done stably in numbers. Choose another residual equation."
                )
            if solution := solved.get(step):
                self._compiled[step] = self._compile(solution, implicit=[])
            elif step.kind not in ("integrate", "differentiate"):
                algebraic = [name for name in step.equations if name in equations.expressions]
                self._compiled[step] = self._compile(
                    [equations.expressions[name] for name in algebraic],
                    implicit=[equations.unknowns[name] for name in step.unknowns],
                )

        self._residual = None
        if order.residual_kind == "solve":
            self._residual = self._compile([equations.expressions[order.residual_equation]], [])

    def _compile(self, expressions: Sequence[Expr], implicit: Sequence[Symbol]) -> _Compiled:
        body = Tuple(*expressions).xreplace(self._laws)
        knowns = sorted(body.free_symbols - set(implicit), key=str)
        return _Compiled(Kernel([*implicit, *knowns], list(body)), implicit, knowns)

    def run(
        self,
        known: Mapping[Any, Any],
        *,
        time: Any,
        initial: Mapping[Any, float],
        guess: Mapping[Any, float],
    ) -> Floats:
        series = self._known_series(known)
        times = _checked_times(time) if self._equations.derivatives else np.zeros(())
        shape = _common_shape(series, times)
        starts = self._starts(initial, guess)
        for step in self._order.steps:
            unknowns = [self._equations.unknowns[name] for name in step.unknowns]
            series.update(zip(unknowns, self._solve(step, series, times, starts), strict=True))

        if self._residual is not None:
            (residual,) = self._residual.kernel(*(series[each] for each in self._residual.knowns))
        else:
            pair = self._equations.derivatives[self._order.residual_equation]
            derivative, state = (np.broadcast_to(series[each], shape) for each in pair)
            if self._order.residual_kind == "differentiate":
                residual = derivative - _differentiated(state, times)
            else:
                residual = state - state[0] - _integrated(derivative, times)
        return np.broadcast_to(residual, shape).copy()

    def _solve(
        self, step: Step, series: dict[Symbol, Floats], times: Floats, starts: dict[Symbol, float]
    ) -> Sequence[Floats] | Floats:
        """A series for each of the step's unknowns."""
        derivatives = self._equations.derivatives
        pairs = [derivatives[name] for name in step.equations if name in derivatives]
        if step.kind == "differentiate":
            ((_, state),) = pairs
            return [_differentiated(series[state], times)]
        if step.kind == "integrate":
            ((derivative, state),) = pairs
            return [starts[state] + _integrated(series[derivative], times)]
        compiled = self._compiled[step]
        knowns = [series[each] for each in compiled.knowns]
        if not compiled.implicit:
            return compiled.kernel(*knowns)
        start = np.array([starts[each] for each in compiled.implicit])
        if not pairs:
            return algebraic_loop(compiled.kernel, knowns, start)
        return differential_loop(
            compiled.kernel,
            knowns,
            start,
            time=times,
            states=[compiled.implicit.index(state) for _, state in pairs],
            derivatives=[compiled.implicit.index(derivative) for derivative, _ in pairs],
        )

    def _known_series(self, known: Mapping[Any, Any]) -> dict[Symbol, Floats]:
        given = {str(name): value for name, value in known.items()}
        for name, (symbol, datum) in self._equations.boundary_readings.items():
            if name not in given:
                continue
            if str(symbol) in given:
                raise InputError(f"{symbol} is given twice, once as {name}.")
            given[str(symbol)] = _numbers(name, given[name]) + datum
        if missing := [name for name in self.required if name not in given]:
            raise InputError(f"The residual needs a value for {listed(missing)}.")
        return {
            each: _numbers(str(each), given.get(str(each), self._defaults.get(each)))
            for each in self._knowns
        }

    def _starts(
        self, initial: Mapping[Any, float], guess: Mapping[Any, float]
    ) -> dict[Symbol, float]:
        """Each state's first value, and each other unknown's guess."""
        steps = self._order.flat_steps
        states = [step.unknowns[0] for step in steps if step.kind == "integrate"]
        first_values = {str(name): value for name, value in initial.items()}
        if missing := [name for name in states if name not in first_values]:
            raise InputError(
                f"The residual integrates {listed(missing)}, and needs a value in `initial`."
            )
        unknowns = self._equations.unknowns
        by_name = unknowns | {str(symbol): symbol for symbol in unknowns.values()}
        starts = dict.fromkeys(self._unknowns, _DEFAULT_GUESS) | self._equations.guesses
        given = {str(name): value for name, value in guess.items()}
        given |= {name: first_values[name] for name in states}
        for name, value in given.items():
            if name not in by_name:
                raise InputError(f"No unknown is called {name!r}.{near_matches(name, unknowns)}")
            if _numbers(name, value).ndim:
                raise InputError(f"The first value or guess of {name} must be one number.")
            starts[by_name[name]] = float(value)
        return starts


def _refuse_missing_formulas(everything: Tuple, laws: Mapping[Symbol, Lambda]) -> None:
    names = {call.name for call in everything.atoms(AppliedUndef)}
    loss_laws = {loss.args[0] for loss in everything.atoms(Loss)} - set(laws)
    names |= {str(law) for law in loss_laws if not isinstance(law, Lambda)}
    if names:
        raise InputError(f"No formula is known for {listed(sorted(names))}, so no number follows.")


def _numbers(name: str, value: Any) -> Floats:
    try:
        return np.asarray(value, float)
    except (TypeError, ValueError):
        raise InputError(f"The value of {name} must be a number or an array of them.") from None


def _checked_times(time: Any) -> Floats:
    if time is None:
        raise InputError("The set has a differential constraint, so its residual needs `time`.")
    if np.asarray(time).dtype.kind in "mM":
        raise InputError("`time` must be plain numbers, in the unit of the model's derivatives.")
    times = _numbers("time", time)
    if times.ndim != 1 or len(times) < _LEAST_SAMPLES or not (np.diff(times) > 0).all():
        raise InputError(f"`time` must rise through at least {_LEAST_SAMPLES} samples.")
    return times


def _common_shape(series: Mapping[Symbol, Floats], times: Floats) -> tuple[int, ...]:
    shapes = {times.shape, *(each.shape for each in series.values())}
    try:
        shape = np.broadcast_shapes(*shapes)
    except ValueError:
        shape = None
    if shape is None or (times.ndim and shape != times.shape):
        sizes = listed([str(each) for each in sorted(shapes - {()})])
        raise InputError(f"The series must have the same samples, and have the shapes {sizes}.")
    return shape


def _differentiated(series: Floats, times: Floats) -> Floats:
    return np.asarray(np.gradient(np.broadcast_to(series, times.shape), times, edge_order=2))


def _integrated(series: Floats, times: Floats) -> Floats:
    return cumulative_trapezoid(np.broadcast_to(series, times.shape), times, initial=0)
