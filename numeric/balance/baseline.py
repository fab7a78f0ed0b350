"""Which readings count as leak-free, and which hours of the day are compared with them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from numeric.balance.errors import TooFewReadingsForNightFlow
from numeric.balance.hourly import Hourly
from numeric.balance.reference import LEVEL, Kernel

# Bounds on a default reference: two weeks show each weekday twice, and a year every season.
_SHORTEST_REFERENCE_DAYS = 14
_LONGEST_REFERENCE_DAYS = 365
# A judgement: a longer night averages out more noise, but takes in more of the day's demand.
_NIGHT_HOURS = 3


@dataclass(frozen=True, kw_only=True)
class Baseline:
    """The leak-free record and how to use it. `trusted` is false if it was only assumed so.

    `false_alarms` is the chance of an alarm on a day without faults, if its errors are normal and
    like the reference's. A `tolerance` replaces the one that follows from it. With `drift`, each
    zone's level follows the median of so many past days. If it `is_followed`, a `Follower`
    moves it instead.
    """

    record: Hourly
    kernels: Sequence[Kernel]
    trusted: bool
    false_alarms: float
    tolerance: float | None = None
    drift: int | None = None
    is_followed: bool = False
    is_part_of_readings: bool = False


def default_reference_days(day_count: int) -> int:
    """How many of a record's first days are taken as leak-free, if nothing else is known.

    That is a quarter, but at least two weeks (half of a shorter record) and at most a year.

    >>> [default_reference_days(count) for count in (1, 10, 40, 100, 2000)]
    [0, 5, 14, 25, 365]
    """
    quarter = min(day_count // 4, _LONGEST_REFERENCE_DAYS)
    fewest = min(day_count // 2, _SHORTEST_REFERENCE_DAYS)
    return max(quarter, fewest)


def at_night(readings: Hourly, baseline: Baseline) -> tuple[Hourly, Baseline]:
    """Both records cut down to the hours of minimum night flow, which is taken as constant.

    Raises TooFewReadingsForNightFlow if a night could pass without a reading.
    """
    if min(readings.usual_hours(), baseline.record.usual_hours()) < 24 / _NIGHT_HOURS:
        raise TooFewReadingsForNightFlow
    hours = night_hours(baseline.record)
    night_baseline = replace(baseline, record=baseline.record.during(hours), kernels=LEVEL)
    return readings.during(hours), night_baseline


def night_hours(record: Hourly) -> NDArray[np.bool_]:
    """The three hours in a row in which least water passes the meters."""
    daily_profiles = np.ma.masked_invalid(abs(record.flows)).mean(axis=1)
    # Less each meter's own mean, so that an hour is not quiet merely because a meter lacks it.
    site_profile = (daily_profiles - daily_profiles.mean(axis=1, keepdims=True)).sum(axis=0)
    windows = (np.arange(24)[:, None] + np.arange(_NIGHT_HOURS)) % 24
    quietest = site_profile[windows].mean(axis=1).argmin()
    return np.isin(np.arange(24), windows[quietest])
