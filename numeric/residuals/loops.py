"""Loops with no closed form, solved in numbers one sample after another."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from scipy.optimize import root

from numeric.kernels import Kernel
from pipework.arrays import Floats

# Near the square root of double precision, where a difference quotient is most accurate.
_RELATIVE_STEP = 1e-7
# An unknown smaller than this is stepped, and judged, as if it were this large. A judgement.
_LEAST_SCALE = 1e-3
# A solution is accepted if one more Newton step is this small beside it, and that step is taken.
_TOLERANCE = 1e-6

# From unknowns, a row each, to as many rows of errors.
_Errors = Callable[[Floats], Floats]


def algebraic_loop(kernel: Kernel, knowns: Sequence[Floats], guess: Floats) -> Floats:
    """The kernel takes the unknowns, then the knowns. The result has a row for each unknown.

    A sample for which no solution is found gets NaN. Each search starts from the last solution.
    """
    samples = np.broadcast_arrays(np.zeros(()), *knowns)
    solutions = np.empty((len(guess), *samples[0].shape))
    last = guess
    for index in np.ndindex(samples[0].shape):
        errors = partial(_errors, kernel, [known[index] for known in samples[1:]])
        solution = _solved(errors, last)
        if np.isnan(solution).any() and last is not guess:
            solution = _solved(errors, guess)
        solutions[:, *index] = solution
        last = guess if np.isnan(solution).any() else solution
    return solutions


def differential_loop(
    kernel: Kernel,
    knowns: Sequence[Floats],
    guess: Floats,
    *,
    time: Floats,
    states: Sequence[int],
    derivatives: Sequence[int],
) -> Floats:
    """Integrate by the implicit trapezoidal rule, from the states that `guess` holds.

    `states` and `derivatives` are places among the unknowns. After a failure, all is NaN.
    """
    series = [np.broadcast_to(known, time.shape) for known in knowns]
    solutions = np.full((len(guess), len(time)), np.nan)
    last = guess
    for index, half_step in enumerate(np.diff(time, prepend=time[0]) / 2):
        errors = partial(
            _trapezoid_errors,
            algebraic=partial(_errors, kernel, [known[index] for known in series]),
            carried=last[states] + half_step * last[derivatives],
            half_step=half_step,
            states=states,
            derivatives=derivatives,
        )
        last = solutions[:, index] = _solved(errors, last)
        if np.isnan(last).any():
            break
    return solutions


def _errors(kernel: Kernel, knowns: Sequence[Floats], unknowns: Floats) -> Floats:
    return kernel(*unknowns, *knowns)


def _trapezoid_errors(
    unknowns: Floats,
    *,
    algebraic: _Errors,
    carried: Floats,
    half_step: float,
    states: Sequence[int],
    derivatives: Sequence[int],
) -> Floats:
    drift = (unknowns[states] - half_step * unknowns[derivatives]).T - carried
    return np.concatenate([algebraic(unknowns), drift.T])


def _solved(errors: _Errors, start: Floats) -> Floats:
    def jacobian(unknowns: Floats) -> Floats:
        steps = _RELATIVE_STEP * np.maximum(np.abs(unknowns), _LEAST_SCALE)
        return (errors(unknowns[:, None] + np.diag(steps)) - errors(unknowns)[:, None]) / steps

    failure = np.full(len(start), np.nan)
    with np.errstate(all="ignore"):
        if not np.isfinite(errors(start)).all():
            return failure
        found = root(errors, start, jac=jacobian, tol=1e-12).x
        # The solver's own verdict is often "no progress" at a root that rounding blurs.
        try:
            correction = np.linalg.solve(jacobian(found), errors(found))
        except np.linalg.LinAlgError:
            return failure if errors(found).any() else found
    is_close = np.abs(correction) <= _TOLERANCE * np.maximum(np.abs(found), _LEAST_SCALE)
    return found - correction if is_close.all() else failure
