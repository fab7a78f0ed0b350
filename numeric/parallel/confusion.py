"""Confusion flows: the inflows at which a wrong pipe goes on explaining a leak."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from numeric.parallel.model import ParallelModel
from pipework.arrays import Floats

#: A flow residual that changes less than this with the inflow has no confusion flow.
SINGULAR = 1e-9
# Continuation steps for a change in the drop as large as the drop itself, and the Newton
# corrections allowed in each. Shorter steps keep to the curve more surely, and take longer.
_STEPS = 16
_MOST_CORRECTIONS = 10
# Newton's method squares the error, so a relative step this small leaves only rounding.
_TOLERANCE = 1e-7

# Chosen for the figure's looks: points on a curve, and how far it runs past the states seen.
_CURVE_POINTS = 80
_INFLOW_MARGIN = 1.6
_DROP_MARGIN = 1.5


def confusion_flow(model: ParallelModel, pipe: int, leaking: int, state: Any, drops: Any) -> Floats:
    """The inflow at each drop for which a wrong pipe keeps the position that one state gives it.

    Parameters
    ----------
    model
        The pipes.
    pipe, leaking
        The pipe that is supposed to leak, and the one that does, counted from 0.
    state
        Where the curve is followed from: h_in and h_out in m, then q_in and q_out in m³/s.
    drops
        Values of h_in - h_out, in m.

    Returns
    -------
    ndarray
        In m³/s. It is NaN past where the curve turns back or the leak stops, and everywhere if the
        residual does not change with the inflow.

    Examples
    --------
    >>> from analytic import Law
    >>> from numeric.parallel import ParallelModel, confusion_flow
    >>> model = ParallelModel([Law.power(c, 2) for c in (0.05, 0.1, 0.2)])
    >>> confusion_flow(model, 1, 0, (5, 1, 20.2227468818, 18.7693515604), [16]).round(7).tolist()
    [40.4454938]
    """
    drops = np.asarray(drops, float)
    first_drop = state[0] - state[1]
    first_rate = model.sensitivities(pipe, leaking, state)[0]
    positions = model.position(pipe, state), model.position(leaking, state)
    # The leak-free flow zeroes every residual too. Following the excess over it keeps clear of it.
    excess = np.full(drops.shape, state[2] - model.leak_free_flow(first_drop))
    is_on_curve = np.full(drops.shape, abs(first_rate) > SINGULAR)
    with np.errstate(all="ignore"):
        for share in _continuation_shares(first_drop, drops):
            drop = first_drop + share * (drops - first_drop)
            leak_free = model.leak_free_flow(drop)
            for _ in range(_MOST_CORRECTIONS):
                inflow = leak_free + excess
                residual, rate, _ = model.flow_residual(pipe, leaking, positions, drop, inflow)
                # Newton's step on residual / excess, which at most halves or doubles the excess.
                step = residual / (rate - residual / excess)
                excess = excess - np.clip(step, -excess, excess / 2)
                has_converged = np.abs(step) < _TOLERANCE * excess
                if np.all(has_converged | ~is_on_curve):
                    break
            # The rate changes sign where the curve turns back.
            is_on_curve &= has_converged & (rate * first_rate > 0)
    return np.where(is_on_curve, leak_free + excess, np.nan)


def _continuation_shares(first_drop: float, drops: Floats) -> Floats:
    """How far each step has come along the way from the first drop to the others, up to 1."""
    largest_drop = max(abs(first_drop), np.abs(drops).max(), np.finfo(float).tiny)
    relative_change = np.abs(drops - first_drop).max() / largest_drop
    return np.linspace(0, 1, 2 + int(_STEPS * relative_change))[1:]


@dataclass(frozen=True, kw_only=True)
class Curves:
    """By pipe, from `state`: the flow residual at `inflows`, and the confusion flow at `drops`.

    Confusion flows and `seen_inflows` are given less the leak-free flow, which dwarfs their
    differences. `seen_drops` and `seen_inflows` are those of all the states.
    """

    state: Floats
    inflows: Floats
    residuals: dict[int, Floats]
    drops: Floats
    confusion_flows: dict[int, Floats]
    seen_drops: Floats
    seen_inflows: Floats


def curves(model: ParallelModel, leaking: int, state: Floats, states: Floats) -> Curves:
    """What to draw around one state, for every pipe but the one that leaks."""
    drop = state[0] - state[1]
    leak_free = model.leak_free_flow(drop)
    inflows = leak_free + (state[2] - leak_free) * np.linspace(0, _INFLOW_MARGIN, _CURVE_POINTS)
    seen_drops = states[:, 0] - states[:, 1]
    low, high = _drop_range(model, leaking, state, seen_drops)
    drops = _DROP_MARGIN * np.linspace(low, high, _CURVE_POINTS)
    residuals = {}
    confusion_flows = {}
    for pipe in range(len(model.laws)):
        if pipe == leaking:
            continue
        positions = model.position(pipe, state), model.position(leaking, state)
        residuals[pipe] = model.flow_residual(pipe, leaking, positions, drop, inflows)[0]
        flows = confusion_flow(model, pipe, leaking, state, drops)
        confusion_flows[pipe] = flows - model.leak_free_flow(drops)
    return Curves(
        state=state,
        inflows=inflows,
        residuals=residuals,
        drops=drops,
        confusion_flows=confusion_flows,
        seen_drops=seen_drops,
        seen_inflows=states[:, 2] - model.leak_free_flow(seen_drops),
    )


def _drop_range(
    model: ParallelModel, leaking: int, state: Floats, seen_drops: Floats
) -> tuple[float, float]:
    """The drops seen, extended almost to zero."""
    if seen_drops.any():
        almost_zero = np.abs(seen_drops).max() / 20
        return min(seen_drops.min(), almost_zero), max(seen_drops.max(), -almost_zero)
    # With no drop at all, the scale is what a pipe loses in carrying the leak to its middle.
    _, head_at_middle = model.heads(leaking, 0.5, state)
    half_width = float(state[0] - head_at_middle) / 5
    return -half_width, half_width
