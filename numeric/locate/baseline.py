"""What the readings would be with no leak: by the model, or by a leak-free record."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from numeric.detection.response import distinct_points
from numeric.hydraulics.simulator import Simulator
from pipework import InputError, OperatingPoint, Sensors
from pipework.arrays import Floats, Ints
from pipework.model.units import DAY, WEEK
from pipework.progress import Progress, silent
from pipework.records.readings import Readings

# A way of matching times is good enough when it covers this share of the samples. A judgement:
# a few gaps in the reference should not force a coarser match.
_ENOUGH_COVERAGE = 0.9
# Times this many seconds apart always match, since loggers' clocks differ a little.
_LEAST_TOLERANCE = 30
# A day at 5-minute steps: enough to solve together, and little memory for their heads and flows.
_POINTS_AT_ONCE = 288


class TimeMatch(Enum):
    """How the samples of a record are paired with those of its reference, the closest first."""

    ELAPSED_TIME = auto()
    TIME_OF_WEEK = auto()
    TIME_OF_DAY = auto()
    ANY_TIME = auto()


# Times are compared modulo so many seconds. Modulo one second, all are alike.
_PERIODS = {
    TimeMatch.ELAPSED_TIME: None,
    TimeMatch.TIME_OF_WEEK: WEEK,
    TimeMatch.TIME_OF_DAY: DAY,
    TimeMatch.ANY_TIME: 1,
}


@dataclass(frozen=True, eq=False)
class MatchedReference:
    """`values` has a row per sample of the record, NaN where the reference has no match.

    `counts` says how many of the reference's samples were used, for each sensor.
    """

    time_match: TimeMatch
    values: Floats
    counts: Floats

    @property
    def coverage(self) -> float:
        """The share of the record's samples that have a match."""
        return float((~np.isnan(self.values)).any(axis=1).mean())


def model_readings(
    simulator: Simulator,
    points: Sequence[OperatingPoint],
    sensors: Sensors,
    progress: Progress = silent,
) -> Floats:
    """A row per point. Points that repeat are solved once. Raises NoSolutionError with the time."""
    first_alike = distinct_points(points)
    distinct = np.unique(first_alike).tolist()
    values = np.empty((len(points), len(sensors)))
    for first in range(0, len(distinct), _POINTS_AT_ONCE):
        batch = distinct[first : first + _POINTS_AT_ONCE]
        solutions = simulator.solve_many([points[sample] for sample in batch])
        values[batch] = solutions.readings(sensors)
        progress(first + len(batch), len(distinct))
    return values[first_alike]


def match_reference(
    readings: Readings, reference: Readings, values: Floats, is_steady: bool
) -> MatchedReference:
    """For each sample, the mean of `values` at the matching times of the reference.

    `values` has a row per sample of the reference. A model that never changes (`is_steady`)
    matches any time. Raises InputError if no sample has a match.
    """
    matches = []
    for time_match in _possible_time_matches(readings, reference):
        matched = _match(readings, reference, values, time_match)
        if matched.coverage >= _ENOUGH_COVERAGE:
            return matched
        matches.append(matched)
    if is_steady:
        return _match(readings, reference, values, TimeMatch.ANY_TIME)
    best = max(matches, key=lambda matched: matched.coverage)
    if not best.coverage:
        raise InputError(
            f"{reference.name} has no sample at the elapsed time, the time of week or the time of "
            f"day of any in {readings.name}."
        )
    return best


def _possible_time_matches(readings: Readings, reference: Readings) -> list[TimeMatch]:
    possible = []
    if not readings.is_dated and not reference.is_dated:
        possible.append(TimeMatch.ELAPSED_TIME)
    reaches_seventh_day = np.ptp(reference.times) >= WEEK - DAY
    if (readings.is_dated and reference.is_dated) or reaches_seventh_day:
        possible.append(TimeMatch.TIME_OF_WEEK)
    return [*possible, TimeMatch.TIME_OF_DAY]


def _match(
    readings: Readings, reference: Readings, values: Floats, time_match: TimeMatch
) -> MatchedReference:
    """Average the reference over a window of one of its steps, around each sample's time."""
    times = reference.times + reference.phase
    wanted = readings.times + readings.phase
    steps = np.diff(np.unique(times))
    tolerance = max(np.median(steps) / 2, _LEAST_TOLERANCE) if len(steps) else _LEAST_TOLERANCE
    period = _PERIODS[time_match]
    if period:
        # Copies a period before and after let a window wrap around midnight.
        times = np.concatenate([times % period + shift for shift in (-period, 0, period)])
        wanted = wanted % period
    order = np.argsort(times, kind="stable")
    rows = order % len(values)
    starts = np.searchsorted(times[order], wanted - tolerance)
    ends = np.searchsorted(times[order], wanted + tolerance)

    is_present = ~np.isnan(values)
    # Running sums keep more digits when they are taken about the mean.
    centre = np.nansum(values, axis=0) / np.maximum(is_present.sum(axis=0), 1)
    sums = _window_sums(np.nan_to_num(values - centre)[rows], starts, ends)
    counts = _window_sums(is_present[rows], starts, ends)
    means = centre + sums / np.where(counts > 0, counts, np.nan)

    used = np.unique(rows[_windows_over_each(len(rows), starts, ends) > 0])
    return MatchedReference(time_match, means, is_present[used].sum(axis=0).astype(float))


def _window_sums(table: np.ndarray, starts: Ints, ends: Ints) -> Floats:
    """For each window, the sum of the table's rows from its start up to its end."""
    running = np.vstack([np.zeros(table.shape[1]), np.cumsum(table, axis=0)])
    return np.asarray(running[ends] - running[starts])


def _windows_over_each(row_count: int, starts: Ints, ends: Ints) -> Ints:
    """For each row, how many of the windows hold it."""
    opened = np.bincount(starts, minlength=row_count + 1)
    closed = np.bincount(ends, minlength=row_count + 1)
    return np.cumsum(opened - closed)[:-1]
