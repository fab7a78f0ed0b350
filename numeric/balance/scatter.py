"""How far a zone's use strays from its followed level, learnt day by day."""

import math
from collections import deque
from functools import cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.special import stdtrit

from numeric.balance.reference import outlier_limit
from pipework.arrays import Floats

# The next four were chosen on the real districts' 2021 and 2022 (docs/balance.md).
# The level is the median of so many days. Fewer follow the seasons better, and growing leaks too.
LEVEL_DAYS = 15
# Errors are taken against the level of so many days before. Use that wanders then gets a wider
# tolerance than use that only scatters, since a step in it is more often demand.
HORIZON_DAYS = 7
# Summer's use scatters more than winter's. The mean square of the recent days, over this ratio,
# replaces the overall one when it is greater.
_RECENT_DAYS = 28
_RECENT_RATIO = 1.25
# An error counts only after so many days, or a growing leak would raise the tolerance ahead of it.
# More days find slower leaks, but on the real districts they also raise more false alarms.
_WAITING_DAYS = 4
# Seasons come round, so a level is no worse after more days than this.
_MOST_STALE_DAYS = 180
# Leaks that go unseen also make use wander, and would widen the tolerance until none is seen. So
# the errors count for at most this many times the scatter from one day to the next. The real
# districts need 2.5, and without a limit L-Town's leaks hide one another.
_WIDEST_WANDERING = 3.0
# A change counts for at most this many standard deviations, since a larger one is a step. Normal
# noise loses half a percent of its variance.
_LARGEST_CHANGE = 3.0


class Scatter:
    """A zone's errors so far, how fast its level moves, and its changes from day to day."""

    def __init__(self, excess: Floats, tail: float, trusted: bool) -> None:
        """Start from a run of days. Unless they are `trusted`, they may hold the steps of faults.

        `tail` is the chance of an alarm on one side.
        """
        lead = LEVEL_DAYS + HORIZON_DAYS
        padded = np.concatenate([np.full(lead, np.median(excess[:lead])), excess])
        levels = np.median(sliding_window_view(padded, LEVEL_DAYS), axis=1)[:-1]
        earlier_levels = levels[:-HORIZON_DAYS]
        self._tail = tail
        self._waiting_errors: deque[float] = deque()
        errors = excess - earlier_levels
        # The first days stand against their own median. Later ones also bear the level's error,
        # and a median of n days has π / 2n of a day's variance.
        own_share = 1 / max(len(errors[:lead]), 2)
        errors[:lead] *= math.sqrt((1 + math.pi / (2 * LEVEL_DAYS)) / (1 - own_share))
        self._errors = _MeanSquare(errors)
        self._moves = _MeanSquare(levels[HORIZON_DAYS:] - earlier_levels)
        changes: Floats = np.abs(np.diff(padded[lead - 1 :]))
        if not trusted:
            changes = np.minimum(changes, outlier_limit(changes))
        self._changes = _MeanSquare(changes)

    @property
    def days(self) -> int:
        return self._errors.count

    def add(self, *, error: float, move: float, change: float) -> None:
        """Count one more day.

        `error` and `move` are its use and its level, less the level of `HORIZON_DAYS` before.
        `change` is its use less the day before's.
        """
        self._waiting_errors.append(error)
        if len(self._waiting_errors) > _WAITING_DAYS:
            self._errors.add(self._waiting_errors.popleft())
        self._moves.add(move)
        largest = _LARGEST_CHANGE * math.sqrt(self._changes.overall_or_recent())
        self._changes.add(min(abs(change), largest))

    def forget_latest_errors(self) -> None:
        """They turned out to be the start of a fault."""
        self._waiting_errors.clear()

    def threshold(self, stale_days: int) -> float:
        """The error that raises an alarm, if the level has learnt nothing for so many days."""
        # The difference of two days has twice the variance of one.
        from_day_to_day = self._changes.overall_or_recent() / 2
        variance = min(self._errors.overall_or_recent(), _WIDEST_WANDERING**2 * from_day_to_day)
        # Unseen, the level moves on as a random walk.
        horizons = min(stale_days, _MOST_STALE_DAYS) / HORIZON_DAYS
        variance += max(horizons - 1, 0) * self._moves.overall()
        return _student_quantile(self.days - 1, self._tail) * math.sqrt(variance)


class _MeanSquare:
    def __init__(self, values: Floats) -> None:
        self.count = len(values)
        self._sum = float(values @ values)
        self._recent: deque[float] = deque(maxlen=_RECENT_DAYS)

    def add(self, value: float) -> None:
        self.count += 1
        self._sum += value**2
        self._recent.append(value**2)

    def overall(self) -> float:
        return self._sum / self.count

    def overall_or_recent(self) -> float:
        return max(self.overall(), sum(self._recent) / _RECENT_DAYS / _RECENT_RATIO)


@cache
def _student_quantile(degrees_of_freedom: int, tail: float) -> float:
    return float(-stdtrit(degrees_of_freedom, tail))
