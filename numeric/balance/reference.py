"""A zone's leak-free use over the week, by kernel ridge regression, and its scatter."""

from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from numeric.balance.hourly import Floats

WEEK = 168
_RIDGE = 0.01
_WIDTH_HOURS = 1.5
# A reference that was only assumed to be free of faults loses its wild days, if they are few.
_WILD_DEVIATIONS, _WILD_SHARE, _DAYS_TO_TELL = 5, 0.25, 14


class Kernel(NamedTuple):
    """The weights of a daily profile, of the weekend's own, and of each weekday's own."""

    daily: float
    weekend: float = 0
    weekday: float = 0


LEVEL = (Kernel(0),)
DAILY = (Kernel(1),)
WEEKLY = (Kernel(1), Kernel(1, 1), Kernel(1, 1, 0.01), Kernel(1, 1, 1))


class Reference(NamedTuple):
    """Use by weekday and hour. `scatter` is its error in a day's mean, over so many `days`."""

    use: Floats
    scatter: float
    days: int


def fit_reference(
    use: Floats, weekdays: NDArray[np.int64], kernels: Sequence[Kernel], trusted: bool = True
) -> Reference:
    """Fit days × 24 hours of use, each day with some reading.

    The kernel is chosen, and the scatter measured, by predicting each day from the others.
    """
    fits = [_fit(use, weekdays, kernel) for kernel in kernels]
    profile, errors = min(fits, key=lambda fit: float(fit[1] @ fit[1]))
    if not trusted and len(errors) >= _DAYS_TO_TELL:
        deviations = abs(errors - np.median(errors))
        wild = deviations > _WILD_DEVIATIONS * 1.4826 * np.median(deviations)
        if 0 < wild.mean() <= _WILD_SHARE:
            return fit_reference(use[~wild], weekdays[~wild], kernels)
    return Reference(profile, float(np.sqrt(np.mean(errors**2))), len(errors))


def _fit(use: Floats, weekdays: NDArray[np.int64], kernel: Kernel) -> tuple[Floats, Floats]:
    """The weekly profile, and each day's mean error when that day is left out."""
    seen = np.isfinite(use)
    slots = weekdays[:, None] * 24 + np.arange(24)
    level = use[seen].mean()
    counts = np.bincount(slots[seen], minlength=WEEK)
    sums = np.bincount(slots[seen], use[seen] - level, WEEK)
    # The profile is hat @ sums: the samples in one hour of the week act as one.
    gram = _gram(kernel)
    hat = np.linalg.solve(gram * counts + _RIDGE * np.eye(WEEK), gram)
    profile = level + hat @ sums
    residuals = np.where(seen, use - profile[slots], 0)
    # Leaving out a day turns its residuals r into (I - H)⁻¹ r, where H is its block of the hat.
    _, firsts, like = np.unique(
        (seen @ 2 ** np.arange(24)) * 7 + weekdays, return_index=True, return_inverse=True
    )
    mask, hours = seen[firsts], slots[firsts]
    blocks = hat[hours[:, :, None], hours[:, None, :]] * (mask[:, :, None] & mask[:, None, :])
    means = mask / mask.sum(axis=1, keepdims=True)
    weights = np.linalg.solve(np.eye(24) - blocks, means[:, :, None])[:, :, 0]
    return profile.reshape(7, 24), (weights[like] * residuals).sum(axis=1)


@cache
def _gram(kernel: Kernel) -> Floats:
    weekday, hour = np.divmod(np.arange(WEEK), 24)
    chord = 24 / np.pi * np.sin(np.pi * (hour[:, None] - hour) / 24)
    daily = 1 + kernel.daily * np.exp(-0.5 * (chord / _WIDTH_HOURS) ** 2)
    same_kind, same_day = (weekday[:, None] > 4) == (weekday > 4), weekday[:, None] == weekday
    return daily * (1 + kernel.weekend * same_kind + kernel.weekday * same_day)
