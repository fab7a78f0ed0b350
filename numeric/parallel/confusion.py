"""Confusion flows, and the state that lies farthest from them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from analytic import Law
from numeric.parallel.fitting import Fit, Noise, position_errors
from numeric.parallel.model import ParallelModel
from pipework.arrays import Floats

#: A flow residual that changes less than this with the inflow has no confusion flow.
SINGULAR = 1e-9
_STEPS, _CORRECTIONS = 16, 10
_NO_SEPARATION = 1e-6
_HEADS_TRIED, _POINTS = 9, 80
# With more plausible pipes than this, only the likeliest are tried as the one that leaks.
_MOST_SUPPOSED = 6


def confusion_flow(model: ParallelModel, pipe: int, leaking: int, state: Any, drops: Any) -> Floats:
    """The inflow at each drop for which the wrong `pipe` keeps the position that `state` gives it.

    The curve is followed from `state`. It is NaN past where it turns back or the leak dries up,
    and everywhere if the residual does not change with the inflow.

    >>> model = ParallelModel([Law.power(c, 2) for c in (0.05, 0.1, 0.2)])
    >>> confusion_flow(model, 1, 0, (5, 1, 20.2227468818, 18.7693515604), [16]).round(7).tolist()
    [40.4454938]
    """
    start, drops = state[0] - state[1], np.asarray(drops, float)
    direction = model.sensitivities(pipe, leaking, state)[0]
    # The leak-free flow zeroes every residual too. Following the excess over it keeps clear of it.
    excess = np.full(drops.shape, state[2] - model.sound_flow(start))
    is_alive = np.full(drops.shape, abs(direction) > SINGULAR)
    positions = model.position(pipe, state), model.position(leaking, state)
    reach = np.abs(drops - start).max() / max(abs(start), np.abs(drops).max(), 1e-300)
    with np.errstate(all="ignore"):
        for share in np.linspace(0, 1, 2 + int(_STEPS * reach))[1:]:
            drop = start + share * (drops - start)
            sound = model.sound_flow(drop)
            for _ in range(_CORRECTIONS):
                inflow = sound + excess
                residual, rate, _ = model.flow_residual(pipe, leaking, positions, drop, inflow)
                step = residual / (rate - residual / excess)  # Newton's, on residual / excess
                excess = excess - np.clip(step, -excess, excess / 2)
                is_found = np.abs(step) < 1e-7 * excess
                if np.all(is_found | ~is_alive):
                    break
            is_alive &= is_found & (rate * direction > 0)
    return np.where(is_alive, sound + excess, np.nan)


@dataclass(frozen=True)
class Curves:
    """By pipe, from `state`: the flow residual at `inflows`, and the confusion flow at `drops`.

    Confusion flows, and the `states`' inflows, are given less the leak-free flow, which dwarfs
    their differences.
    """

    state: Floats
    inflows: Floats
    residuals: dict[int, Floats]
    drops: Floats
    confusion_flows: dict[int, Floats]
    states: tuple[Floats, Floats]


def curves(model: ParallelModel, leaking: int, state: Floats, states: Floats) -> Curves:
    """What to draw around one state, for every pipe but the one that leaks."""
    drop, seen = state[0] - state[1], states[:, 0] - states[:, 1]
    sound = model.sound_flow(drop)
    inflows = sound + (state[2] - sound) * np.linspace(0, 1.6, _POINTS)
    # Around zero drop, the scale is what the pipes lose in carrying the leak.
    reach = np.abs(seen).max() or float(state[0] - model.heads(leaking, 0.5, state)[1]) / 5
    low, high = min(seen.min(), reach / 20), max(seen.max(), -reach / 20)
    drops = 1.5 * np.linspace(*((low, high) if seen.any() else (-reach, reach)), _POINTS)
    residuals, flows = {}, {}
    for pipe in range(len(model.laws)):
        if pipe != leaking:
            positions = model.position(pipe, state), model.position(leaking, state)
            residuals[pipe] = model.flow_residual(pipe, leaking, positions, drop, inflows)[0]
            flows[pipe] = confusion_flow(model, pipe, leaking, state, drops) - model.sound_flow(
                drops
            )
    return Curves(
        state, inflows, residuals, drops, flows, (seen, states[:, 2] - model.sound_flow(seen))
    )


@dataclass(frozen=True)
class NextState:
    """Heads to set, and by how many standard deviations they part the closest pair of pipes."""

    h_in: float
    h_out: float
    separation: float


def next_state(
    model: ParallelModel,
    fits: Sequence[Fit],
    states: Floats,
    noise: Noise,
    head_range: tuple[float, float],
    elevation: float = 0.0,
    exponent: float = 0.5,
) -> NextState | None:
    """The heads within a range that best separate these fits, or None if no heads can.

    The leak is taken to grow as (head - elevation)^exponent. Water keeps the directions seen.
    """
    groups = {pipe: group[0] for group, _ in model.twins() for pipe in group}
    seen = np.sign(states[:, 0] - states[:, 1])
    directions = {0.0, *seen} if seen.any() else {0.0, 1.0}
    levels = np.linspace(*head_range, _HEADS_TRIED)
    heads = np.array(
        [pair for pair in product(levels, levels) if np.sign(pair[0] - pair[1]) in directions]
    )
    separations = []
    for leaking in sorted(fits, key=lambda fit: fit.misfit)[:_MOST_SUPPOSED]:
        pressures = model.heads(leaking.pipe, leaking.position, states)[1] - elevation
        if pressures.min() <= 0 or not 0 < leaking.position < 1:
            continue
        coefficient = np.sum(states[:, 2] - states[:, 3]) / np.sum(pressures**exponent)
        leak = Law.power(float(coefficient), exponent)
        tried = model.states(leaking.pipe, leaking.position, leak, *(heads - elevation).T)
        for rival in fits:
            if groups.get(rival.pipe, rival.pipe) != groups.get(leaking.pipe, leaking.pipe):
                shift = np.abs(model.position(rival.pipe, tried) - rival.position)
                errors = position_errors(model, rival.pipe, rival.position, tried, noise)
                separations.append(np.nan_to_num(shift / np.hypot(errors, rival.error)))
    if not separations or (least := np.min(separations, axis=0)).max() < _NO_SEPARATION:
        return None
    head_in, head_out = heads[np.argmax(least)].tolist()
    return NextState(head_in, head_out, float(least.max()))
