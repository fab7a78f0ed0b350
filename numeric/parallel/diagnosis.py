"""From states to a verdict on each pipe."""

from dataclasses import dataclass

import numpy as np

from numeric.parallel.confusion import SINGULAR, NextState, next_state
from numeric.parallel.fitting import Fit, Noise, fit_leak_law, fit_position, noise_scale, plausible
from numeric.parallel.model import ParallelModel
from pipework.arrays import Floats
from pipework.errors import InputError

# Misfits closer than this differ by rounding alone.
_TIE = 1e-12


@dataclass(frozen=True)
class Diagnosis:
    """`positions` has a row for each pipe and a column for each state.

    `sensitivities` has Theorem 2's two derivatives and the confusion flow's slope for each pipe,
    if pipe `supposed` leaks, at the `first_state` that it can explain. `scale` is the noise that
    the states show, as a multiple of the nominal noise, where it was estimated.
    """

    positions: Floats
    fits: list[Fit]
    plausible: list[bool]
    scale: float | None
    supposed: int
    first_state: Floats | None
    sensitivities: Floats
    next_state: NextState | None


def diagnose(
    model: ParallelModel,
    states: Floats,
    noise: Noise | None = None,
    *,
    supposed: int | None = None,
    elevation: float | None = None,
    exponent: float | None = None,
    head_range: tuple[float, float] | None = None,
) -> Diagnosis | None:
    """None if the states show no leak. With no `noise`, its size is estimated from the best fit.

    With the leak's `elevation`, each pipe must also fit a leak law.
    """
    if not np.sum(states[:, 2] - states[:, 3]) > 0:
        return None
    pipes, nominal = range(len(model.laws)), noise or Noise()
    if not all(np.isfinite(model.heads(pipe, 0.5, states)).all() for pipe in pipes):
        raise InputError("The laws give no finite head loss at these readings. Check the units.")
    if elevation is None or (len(states) == 1 and not exponent):
        fits = [fit_position(model, pipe, states, nominal) for pipe in pipes]
    else:
        fits = [fit_leak_law(model, pipe, states, nominal, elevation, exponent) for pipe in pipes]
    scale = None if noise else noise_scale(fits)
    verdicts = plausible(fits, scale)
    if supposed is None:
        least = min(fit.misfit for fit in fits)
        supposed = next(fit.pipe for fit in fits if fit.misfit <= least * (1 + 1e-6) + _TIE)
    positions = np.array([model.position(pipe, states) for pipe in pipes])
    is_inside = (positions[supposed] > 0) & (positions[supposed] < 1)
    first = states[np.argmax(is_inside)] if is_inside.any() else None
    sensitivities = np.full((len(pipes), 3), np.nan)
    if first is not None:
        for pipe in set(pipes) - {supposed}:
            sensitivities[pipe] = model.sensitivities(pipe, supposed, first)
        sensitivities[np.abs(sensitivities[:, 0]) < SINGULAR, 2] = np.nan
    remaining = [fit for fit in fits if verdicts[fit.pipe]]
    head_range = head_range or (states[:, :2].min(), states[:, :2].max())
    leak_law = elevation or 0.0, exponent or 0.5
    advice = next_state(model, remaining, states, nominal, head_range, *leak_law)
    return Diagnosis(positions, fits, verdicts, scale, supposed, first, sensitivities, advice)
