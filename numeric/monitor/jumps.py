"""Finding the sample at which the readings jump."""

from collections.abc import Sequence

import numpy as np

from numeric.calibration.estimators import inverse
from numeric.calibration.tracking import Tracked
from pipework.arrays import Floats

# A jump's misfit is so many times the usual one, and so many times that of the sample before.
_JUMP_MISFIT = 8.0
_RISE = 4.0
# A burst and its repair.
_MOST_JUMPS = 2
# A step in a known direction is timed where it stands out by so many deviations.
_CLEAR_STEP = 6.0
_FEWEST_SAMPLES = 4
# The median difference of two normal errors is 0.95 of their deviation.
_DEVIATIONS_PER_DIFFERENCE = 1.05


def jump_places(tracked: Sequence[Tracked | None], usual_misfit: float) -> list[int]:
    """Where the residuals jump in any direction, and stay, as a glitch's do not."""
    misfits = np.array([each.misfit if each else np.nan for each in tracked])
    before, at, after = misfits[:-2], misfits[1:-1], misfits[2:]
    is_jump = (at > _JUMP_MISFIT * usual_misfit) & (at > _RISE * before) & (_RISE * after > at)
    places = np.flatnonzero(is_jump)
    return sorted((places[np.argsort(-at[places])[:_MOST_JUMPS]] + 1).tolist())


def jump_place(residuals: Floats, effect: Floats, covariance: Floats) -> int | None:
    """The sample at which the residuals jump by about this effect, if that is clear.

    `residuals` has a row per sample, and `covariance` is that of one of them.
    """
    if len(residuals) < _FEWEST_SAMPLES:
        return None
    # From each row's first values, so that a sensor which drops out makes no step.
    departures = residuals.copy()
    for column in departures.T:
        if len(known := column[~np.isnan(column)]):
            column -= np.median(known[: max(len(known) // 4, 1)])
    signal = np.zeros(len(residuals))
    masks, kinds = np.unique(~np.isnan(residuals), axis=0, return_inverse=True)
    for kind, is_read in enumerate(masks):
        members = kinds.ravel() == kind
        weights = inverse(covariance[np.ix_(is_read, is_read)]) @ effect[is_read]
        signal[members] = departures[np.ix_(members, is_read)] @ weights
    return _step_place(signal)


def _step_place(signal: Floats) -> int | None:
    """Where it rises by a clear step, if it does."""
    # A running median of three removes single glitches, and keeps a step.
    values = signal.copy()
    values[1:-1] = np.median([signal[:-2], signal[1:-1], signal[2:]], axis=0)
    before = np.arange(1, len(values))
    sums = np.cumsum(values - values.mean())[:-1]
    contrasts = -sums / np.sqrt(before * (len(values) - before) / len(values))
    noise = _DEVIATIONS_PER_DIFFERENCE * np.median(np.abs(np.diff(signal)))
    best = int(np.argmax(contrasts))
    return best + 1 if contrasts[best] > _CLEAR_STEP * noise else None
