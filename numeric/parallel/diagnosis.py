"""From states to a verdict on each pipe."""

from dataclasses import dataclass

import numpy as np

from numeric.detection.noise import Noise
from numeric.parallel.confusion import SINGULAR
from numeric.parallel.fitting import (
    NOMINAL_NOISE,
    ORIFICE_EXPONENT,
    Fit,
    fit_leak_law,
    fit_position,
    noise_scale,
    plausible,
)
from numeric.parallel.model import ParallelModel
from numeric.parallel.next_state import NextState, next_state
from pipework.arrays import Floats
from pipework.errors import InputError
from pipework.notices import Notice

# Misfits closer than these differ by rounding alone.
_RELATIVE_TIE = 1e-6
_ABSOLUTE_TIE = 1e-12


@dataclass(frozen=True)
class Diagnosis:
    """What some states say of each of several parallel pipes. Pipes are counted from 0.

    Attributes
    ----------
    positions
        Where the leak would be, from 0 at the inlet to 1 at the outlet: a row for each pipe and a
        column for each state. NaN where no water is lost.
    fits
        Each pipe's best fit to all the states.
    plausible
        For each pipe, whether it may hold the leak.
    scale
        The noise that the states show, as a multiple of 1 cm on heads and 0.5% on flows. None
        unless it was estimated.
    supposed
        The pipe that is taken to leak in `sensitivities`.
    first_state
        The first that this pipe can explain, in m and m³/s, or None.
    sensitivities
        At that state, a row for each pipe: its flow residual's derivatives by the inflow (no unit)
        and by the drop (m³/s per m), and its confusion flow's slope (m³/s per m).
    next_state
        The heads that best part the plausible pipes. None if there is no need, or none do.

    Examples
    --------
    >>> import leaklocus
    >>> from analytic import Law
    >>> laws = [Law.power(c, 2) for c in (0.05, 0.1, 0.2)]
    >>> found = leaklocus.parallel(laws, [(5, 1, 20.2227468818, 18.7693515604)])
    >>> found.diagnosis.positions.round(3).tolist()
    [[0.65], [0.642], [0.63]]
    """

    positions: Floats
    fits: list[Fit]
    plausible: list[bool]
    scale: float | None
    supposed: int
    first_state: Floats | None
    sensitivities: Floats
    next_state: NextState | None


@dataclass(frozen=True)
class TooFewStatesForLeakLaw(Notice):
    """Every pipe can fit a leak law to so few states."""


@dataclass(frozen=True)
class LeakFreeStates(Notice):
    """These states, counted from 1, lose no water, though the others do."""

    numbers: tuple[int, ...]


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
    water_lost = np.sum(states[:, 2] - states[:, 3])
    if not water_lost > 0:
        return None
    pipes = range(len(model.laws))
    if not all(np.isfinite(model.heads(pipe, 0.5, states)).all() for pipe in pipes):
        raise InputError("The laws give no finite head loss at these readings. Check the units.")
    assumed_noise = noise or NOMINAL_NOISE
    fits = _fit_each_pipe(model, states, assumed_noise, elevation, exponent)
    scale = None if noise else noise_scale(fits)
    is_plausible = plausible(fits, scale)
    if supposed is None:
        supposed = _first_best_pipe(fits)
    positions = np.array([model.position(pipe, states) for pipe in pipes])
    is_inside = (positions[supposed] > 0) & (positions[supposed] < 1)
    first_state = states[np.argmax(is_inside)] if is_inside.any() else None
    return Diagnosis(
        positions=positions,
        fits=fits,
        plausible=is_plausible,
        scale=scale,
        supposed=supposed,
        first_state=first_state,
        sensitivities=_sensitivities(model, supposed, first_state),
        next_state=next_state(
            model,
            [fit for fit in fits if is_plausible[fit.pipe]],
            states,
            assumed_noise,
            head_range=head_range or (states[:, :2].min(), states[:, :2].max()),
            elevation=elevation or 0.0,
            exponent=exponent or ORIFICE_EXPONENT,
        ),
    )


def check_states(
    states: Floats, diagnosis: Diagnosis | None, *, elevation: float | None, exponent: float | None
) -> list[Notice]:
    """Where the states say less than their number suggests."""
    notices: list[Notice] = []
    # Each unknown of the law uses up one state's leak flow, and one more state must test it.
    states_needed = 2 if exponent else 3
    if elevation is not None and len(states) < states_needed:
        notices.append(TooFewStatesForLeakLaw())
    if diagnosis:
        numbers = np.flatnonzero(np.isnan(diagnosis.positions[0])) + 1
        if numbers.size:
            notices.append(LeakFreeStates(tuple(numbers.tolist())))
    return notices


def _fit_each_pipe(
    model: ParallelModel,
    states: Floats,
    noise: Noise,
    elevation: float | None,
    exponent: float | None,
) -> list[Fit]:
    pipes = range(len(model.laws))
    # One state cannot give both a leak's coefficient and its exponent.
    if elevation is None or (len(states) == 1 and not exponent):
        return [fit_position(model, pipe, states, noise) for pipe in pipes]
    return [
        fit_leak_law(model, pipe, states, noise, elevation=elevation, exponent=exponent)
        for pipe in pipes
    ]


def _first_best_pipe(fits: list[Fit]) -> int:
    least = min(fit.misfit for fit in fits)
    limit = least * (1 + _RELATIVE_TIE) + _ABSOLUTE_TIE
    return next(fit.pipe for fit in fits if fit.misfit <= limit)


def _sensitivities(model: ParallelModel, leaking: int, state: Floats | None) -> Floats:
    """A row for each pipe: by inflow, by drop, and the confusion flow's slope. NaN for none."""
    rows = np.full((len(model.laws), 3), np.nan)
    if state is None:
        return rows
    for pipe in range(len(model.laws)):
        if pipe != leaking:
            rows[pipe] = model.sensitivities(pipe, leaking, state)
    has_no_confusion_flow = np.abs(rows[:, 0]) < SINGULAR
    rows[has_no_confusion_flow, 2] = np.nan
    return rows
