"""The heads to set next, so that the pipes still in doubt are best told apart."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from analytic import Law
from numeric.detection.noise import Noise
from numeric.parallel.fitting import Fit, position_errors
from numeric.parallel.model import ParallelModel
from pipework.arrays import Floats

# In standard deviations. Less than this is rounding error.
_SMALLEST_SEPARATION = 1e-6
# Both bound the work: the heads tried at each end, and the likeliest pipes tried as leaking.
_HEADS_TRIED = 9
_MOST_SUPPOSED = 6


@dataclass(frozen=True)
class NextState:
    """The heads to set next, so that the pipes still in doubt are best told apart.

    Attributes
    ----------
    h_in, h_out
        In m.
    separation
        By how many standard deviations one reading there parts the closest pair of pipes.

    Examples
    --------
    >>> import leaklocus
    >>> from analytic import Law
    >>> laws = [Law.power(c, 2) for c in (0.05, 0.1, 0.2)]
    >>> found = leaklocus.parallel(laws, [(5, 1, 20.2227468818, 18.7693515604)])
    >>> found.diagnosis.next_state.h_in, found.diagnosis.next_state.h_out
    (5.0, 4.5)
    """

    h_in: float
    h_out: float
    separation: float


def next_state(
    model: ParallelModel,
    fits: Sequence[Fit],
    states: Floats,
    noise: Noise,
    *,
    head_range: tuple[float, float],
    elevation: float,
    exponent: float,
) -> NextState | None:
    """The heads within a range that best separate these fits, or None if no heads can.

    The leak is taken to grow as (head - elevation)^exponent. Water keeps the directions seen.
    """
    heads = _candidate_heads(states, head_range)
    pressures_in, pressures_out = (heads - elevation).T
    group_of = _group_labels(model)
    separations = []
    for leaking in sorted(fits, key=lambda fit: fit.misfit)[:_MOST_SUPPOSED]:
        leak = _leak_law(model, leaking, states, elevation, exponent)
        if leak is None:
            continue
        predicted = model.states(leaking.pipe, leaking.position, leak, pressures_in, pressures_out)
        for rival in fits:
            if group_of[rival.pipe] != group_of[leaking.pipe]:
                separations.append(_separations(model, rival, predicted, noise))
    if not separations:
        return None
    closest_pair = np.min(separations, axis=0)
    if closest_pair.max() < _SMALLEST_SEPARATION:
        return None
    head_in, head_out = heads[np.argmax(closest_pair)].tolist()
    return NextState(head_in, head_out, separation=float(closest_pair.max()))


def _candidate_heads(states: Floats, head_range: tuple[float, float]) -> Floats:
    """Rows of h_in and h_out on a grid, with no drop or with a drop in a direction seen."""
    seen = np.sign(states[:, 0] - states[:, 1])
    directions = {0.0, *seen} if seen.any() else {0.0, 1.0}
    levels = np.linspace(*head_range, _HEADS_TRIED)
    pairs = np.array(list(product(levels, levels)))
    return pairs[np.isin(np.sign(pairs[:, 0] - pairs[:, 1]), list(directions))]


def _group_labels(model: ParallelModel) -> list[int]:
    """A label for each pipe, shared by those that no state tells apart."""
    labels = list(range(len(model.laws)))
    for group, _ in model.indistinguishable_groups():
        for pipe in group:
            labels[pipe] = group[0]
    return labels


def _leak_law(
    model: ParallelModel, fit: Fit, states: Floats, elevation: float, exponent: float
) -> Law | None:
    """The law that loses the water seen, or None if no leak can be at this fit's position."""
    _, leak_heads = model.heads(fit.pipe, fit.position, states)
    pressures = leak_heads - elevation
    if pressures.min() <= 0 or not 0 < fit.position < 1:
        return None
    coefficient = np.sum(states[:, 2] - states[:, 3]) / np.sum(pressures**exponent)
    return Law.power(float(coefficient), exponent)


def _separations(model: ParallelModel, rival: Fit, predicted: Floats, noise: Noise) -> Floats:
    """By how many standard deviations each state would move the rival pipe's position."""
    shift = np.abs(model.position(rival.pipe, predicted) - rival.position)
    errors = position_errors(model, rival.pipe, rival.position, predicted, noise)
    return np.nan_to_num(shift / np.hypot(errors, rival.error))
