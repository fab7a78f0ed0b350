"""A zone's leak-free use over the week, by kernel ridge regression, and its scatter."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pipework.arrays import Floats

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
    """Use by weekday and hour. `errors` are its errors in each day's mean, in order."""

    use: Floats
    errors: Floats


def fit_reference(
    use: Floats, weekdays: NDArray[np.int64], kernels: Sequence[Kernel], trusted: bool = True
) -> Reference:
    """Fit days × 24 hours of use, each day with some reading.

    The kernel is chosen, and the errors measured, by predicting each day from the others.
    """
    fewest = len(use) if trusted or len(use) < _DAYS_TO_TELL else len(use) * (1 - _WILD_SHARE)
    while True:
        fits = [_fit(use, weekdays, kernel) for kernel in kernels]
        profile, errors = min(fits, key=lambda fit: float(fit[1] @ fit[1]))
        deviations = abs(errors - np.median(errors))
        # Only the wildest go in each round, since they distort the errors of their weekday.
        limit = max(_WILD_DEVIATIONS * 1.4826 * np.median(deviations), deviations.max() / 2)
        tame = deviations <= limit
        if tame.all() or tame.sum() < fewest:
            return Reference(profile, errors)
        use, weekdays = use[tame], weekdays[tame]


def without_drift(excess: Floats, days: int) -> Floats:
    """Each day's excess less the median of so many before it. Days of NaN are passed over.

    >>> without_drift(np.array([1, 1, np.nan, 1, 5]), 3).tolist()
    [1.0, 1.0, nan, 0.0, 4.0]
    """
    known, level = np.isfinite(excess), np.zeros(len(excess))
    days = min(days, 2 * len(excess) + 1)  # any longer, and the median is zero all the same
    before = sliding_window_view(np.concatenate([np.zeros(days), excess[known]]), days)
    level[known] = np.median(before, axis=1)[:-1]
    return excess - level


def _fit(use: Floats, weekdays: NDArray[np.int64], kernel: Kernel) -> tuple[Floats, Floats]:
    """The weekly profile, and each day's mean error when that day is left out."""
    seen = np.isfinite(use)
    slots = weekdays[:, None] * 24 + np.arange(24)
    level = use[seen].mean()
    counts = np.bincount(slots[seen], minlength=WEEK)
    sums = np.bincount(slots[seen], use[seen] - level, WEEK)
    hat = _hat(kernel, tuple(counts.tolist()))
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


@lru_cache(maxsize=16)
def _hat(kernel: Kernel, counts: tuple[int, ...]) -> Floats:
    """From the sum of the samples in each hour of the week to the fit. Many zones share it."""
    gram = _gram(kernel)
    return np.linalg.solve(gram * counts + _RIDGE * np.eye(WEEK), gram).astype(float)


@cache
def _gram(kernel: Kernel) -> Floats:
    weekday, hour = np.divmod(np.arange(WEEK), 24)
    chord = 24 / np.pi * np.sin(np.pi * (hour[:, None] - hour) / 24)
    daily = 1 + kernel.daily * np.exp(-0.5 * (chord / _WIDTH_HOURS) ** 2)
    same_kind, same_day = (weekday[:, None] > 4) == (weekday > 4), weekday[:, None] == weekday
    return daily * (1 + kernel.weekend * same_kind + kernel.weekday * same_day)
