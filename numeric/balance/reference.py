"""A zone's leak-free use over the week, by kernel ridge regression, and its scatter."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from pipework.arrays import Floats

WEEK_HOURS = 168
_FRIDAY = 4
# Two judgements: more of either smooths away noise, and with it the peaks of demand.
_RIDGE = 0.01
_KERNEL_WIDTH_HOURS = 1.5

# A reference that was only assumed to be free of faults loses its outliers. These three are
# judgements, which weigh a fault left in the reference against a scatter that is too narrow.
_OUTLIER_DEVIATIONS = 5
_LARGEST_OUTLIER_SHARE = 0.25
_FEWEST_DAYS_TO_FIND_OUTLIERS = 14
# A judgement: in fewer weeks, a move of the level cannot be told from a weekday's own use.
_FEWEST_DAYS_TO_SEE_WANDERING = 28
# A normal distribution's standard deviation over its median absolute deviation.
_DEVIATIONS_PER_MAD = 1.4826


class Kernel(NamedTuple):
    """The weights of a daily profile, of the weekend's own, and of each weekday's own."""

    daily: float
    weekend: float = 0
    weekday: float = 0


# The kernels to choose from, for use that is constant, or repeats each day, or each week.
LEVEL = (Kernel(daily=0),)
DAILY = (Kernel(daily=1),)
WEEKLY = (
    Kernel(daily=1),
    Kernel(daily=1, weekend=1),
    Kernel(daily=1, weekend=1, weekday=0.01),
    Kernel(daily=1, weekend=1, weekday=1),
)


class Reference(NamedTuple):
    """Use by weekday and hour. `errors` are its errors in each day's mean, in order."""

    use: Floats
    errors: Floats


def fit_reference(
    use: Floats,
    weekdays: NDArray[np.int64],
    kernels: Sequence[Kernel],
    trusted: bool = True,
    *,
    wanders: bool = False,
) -> Reference:
    """Fit days × 24 hours of use, each day with some reading.

    The kernel is chosen, and the errors measured, by predicting each day from the others. Unless
    the days are `trusted`, a few outliers among them are left out. If the level `wanders`, its
    moves stay in the errors but are kept out of the weekdays' profiles.
    """
    fewest_kept: float = len(use)
    if not trusted and len(use) >= _FEWEST_DAYS_TO_FIND_OUTLIERS:
        fewest_kept = len(use) * (1 - _LARGEST_OUTLIER_SHARE)
    while True:
        best = _best_fit(use, weekdays, kernels)
        is_kept = _is_inlier(best.errors)
        if is_kept.all() or is_kept.sum() < fewest_kept:
            break
        use = use[is_kept]
        weekdays = weekdays[is_kept]
    if not wanders or len(use) < _FEWEST_DAYS_TO_SEE_WANDERING:
        return best
    # A week's median has every weekday once, and keeps the edge of a step.
    levels = np.median(sliding_window_view(np.pad(best.errors, 3, mode="reflect"), 7), axis=1)
    profile, errors = _best_fit(use - levels[:, None], weekdays, kernels)
    return Reference(profile, errors + levels)


def without_drift(excess: Floats, days: int) -> Floats:
    """Each day's excess less the median of so many before it. Days of NaN are passed over.

    >>> without_drift(np.array([1, 1, np.nan, 1, 5]), 3).tolist()
    [1.0, 1.0, nan, 0.0, 4.0]
    """
    is_known = np.isfinite(excess)
    window = min(days, 2 * len(excess) + 1)  # any longer, and the median is zero all the same
    padded = np.concatenate([np.zeros(window), excess[is_known]])
    level = np.zeros(len(excess))
    level[is_known] = np.median(sliding_window_view(padded, window), axis=1)[:-1]
    return excess - level


def outlier_limit(deviations: Floats) -> float:
    """The absolute deviation above which a day of an assumed reference is not believed."""
    return float(_OUTLIER_DEVIATIONS * _DEVIATIONS_PER_MAD * np.median(deviations))


def _is_inlier(errors: Floats) -> NDArray[np.bool_]:
    deviations = abs(errors - np.median(errors))
    # Only the largest go in each round, since they distort the other errors of their weekday.
    return deviations <= max(outlier_limit(deviations), deviations.max() / 2)


def _best_fit(use: Floats, weekdays: NDArray[np.int64], kernels: Sequence[Kernel]) -> Reference:
    fits = [_fit(use, weekdays, kernel) for kernel in kernels]
    return min(fits, key=lambda fit: float(fit.errors @ fit.errors))


def _fit(use: Floats, weekdays: NDArray[np.int64], kernel: Kernel) -> Reference:
    """The weekly profile, and each day's mean error when that day is left out."""
    is_read = np.isfinite(use)
    hour_of_week = weekdays[:, None] * 24 + np.arange(24)
    level = use[is_read].mean()
    counts = np.bincount(hour_of_week[is_read], minlength=WEEK_HOURS)
    sums = np.bincount(hour_of_week[is_read], weights=use[is_read] - level, minlength=WEEK_HOURS)
    hat = _hat_matrix(kernel, tuple(counts.tolist()))
    profile = level + hat @ sums
    residuals = np.where(is_read, use - profile[hour_of_week], 0)
    weights = _leave_one_out_weights(hat, hour_of_week, is_read, weekdays)
    return Reference(profile.reshape(7, 24), (weights * residuals).sum(axis=1))


def _leave_one_out_weights(
    hat: Floats,
    hour_of_week: NDArray[np.int64],
    is_read: NDArray[np.bool_],
    weekdays: NDArray[np.int64],
) -> Floats:
    """Days × 24 weights that turn a day's residuals into its mean error in a fit without it.

    Leaving out a day turns its residuals r into (I - H)⁻¹ r, where H is its block of the hat
    matrix. Days with the same weekday and the same hours read share one solution.
    """
    hours_as_bits = is_read @ 2 ** np.arange(24)
    _, first_of_kind, kind_of_day = np.unique(
        hours_as_bits * 7 + weekdays, return_index=True, return_inverse=True
    )
    mask = is_read[first_of_kind]
    hours = hour_of_week[first_of_kind]
    blocks = hat[hours[:, :, None], hours[:, None, :]] * (mask[:, :, None] & mask[:, None, :])
    mean_weights = mask / mask.sum(axis=1, keepdims=True)
    weights = np.linalg.solve(np.eye(24) - blocks, mean_weights[:, :, None])[:, :, 0]
    return weights[kind_of_day]


@lru_cache(maxsize=16)
def _hat_matrix(kernel: Kernel, counts: tuple[int, ...]) -> Floats:
    """From the sum of the samples in each hour of the week to the fit. Many zones share it."""
    gram = _gram_matrix(kernel)
    return np.linalg.solve(gram * counts + _RIDGE * np.eye(WEEK_HOURS), gram).astype(float)


@cache
def _gram_matrix(kernel: Kernel) -> Floats:
    """How alike the use is in any two hours of the week."""
    weekday, hour = np.divmod(np.arange(WEEK_HOURS), 24)
    # The chord of a 24-hour dial, so that 23:00 lies beside midnight.
    hours_apart = 24 / np.pi * np.sin(np.pi * (hour[:, None] - hour) / 24)
    daily = 1 + kernel.daily * np.exp(-0.5 * (hours_apart / _KERNEL_WIDTH_HOURS) ** 2)
    is_weekend = weekday > _FRIDAY
    same_kind_of_day = is_weekend[:, None] == is_weekend
    same_weekday = weekday[:, None] == weekday
    return daily * (1 + kernel.weekend * same_kind_of_day + kernel.weekday * same_weekday)
