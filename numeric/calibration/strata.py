"""Samples in like conditions, taken together: their mean residual, and its covariance."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.linalg import block_diag

from numeric.calibration.samples import Samples
from numeric.calibration.scatter import Scatter
from numeric.calibration.slopes import Slopes
from numeric.calibration.tracking import Tracked
from pipework.arrays import Floats, Ints, Mask
from pipework.model.units import DAY

# A sample whose misfit is this many times the median is a glitch, or has its links wrong.
_OUTLYING_MISFIT = 8.0
# A row counts in a stratum if at least this share of the samples have it.
_LEAST_COVERAGE = 0.5
# Most of a tank row's noise is the difference of two errors, which cancels over a run of samples.
# This share of its variance is taken not to.
_UNCANCELLED_SHARE = 0.05


@dataclass(frozen=True, eq=False)
class Stratum:
    """`residuals` has a row for each of the samples with these `numbers`."""

    numbers: Ints
    residuals: Floats
    slopes: Slopes
    times_of_day: Ints

    @property
    def is_read(self) -> Mask:
        return np.mean(~np.isnan(self.residuals), axis=0) >= _LEAST_COVERAGE

    @property
    def mean(self) -> Floats:
        counts = np.maximum(np.sum(~np.isnan(self.residuals), axis=0), 1)
        return np.nansum(self.residuals, axis=0) / counts

    def departures(self, samples: Samples) -> Floats:
        """From the mean. A meter has none while its link is closed: that hides its noise."""
        is_ever_open = np.nan_to_num(samples.values).any(axis=0)
        is_closed = samples.rows.is_flow & is_ever_open & (self.slopes.values == 0)
        return np.where(is_closed, np.nan, self.residuals - self.mean)


def stratify(
    samples: Samples,
    numbers: range,
    tracked: Sequence[Tracked | None],
    *,
    parts_of_day: int,
    most: int,
) -> list[Stratum]:
    """By link states and part of the day. Beyond the `most` largest, strata are left out."""
    solved = [(number, each) for number, each in zip(numbers, tracked, strict=True) if each]
    solved = [(number, each) for number, each in solved if not each.is_wild] or solved
    if not solved:
        return []
    usual = max(float(np.median([each.misfit for _, each in solved])), len(samples.rows))
    parts = samples.only(slice(numbers.start, numbers.stop)).times_of_day * parts_of_day // DAY
    members = defaultdict(list)
    for number, each in solved:
        if each.misfit <= _OUTLYING_MISFIT * usual:
            conditions = each.conditions
            states = conditions.solution.states.tobytes() + conditions.is_unread.tobytes()
            members[parts[number - numbers.start], states].append((number, each))
    strata = []
    for group in sorted(members.values(), key=len, reverse=True)[:most]:
        totals = np.array([each.conditions.solution.point.demands.sum() for _, each in group])
        _, typical = group[int(np.argmin(np.abs(totals - totals.mean())))]
        chosen = np.array([number for number, _ in group])
        stratum = Stratum(
            numbers=chosen,
            times_of_day=(samples.times[chosen] + samples.phase) % DAY,
            residuals=np.array([each.residual for _, each in group]),
            slopes=Slopes(typical.conditions, samples.rows),
        )
        if stratum.is_read.any():
            strata.append(stratum)
    return strata


def stacked(strata: Sequence[Stratum], parts: Sequence[Floats]) -> Floats:
    """One array for each stratum, joined along the rows that it has readings of."""
    return np.concatenate([part[each.is_read] for each, part in zip(strata, parts, strict=True)])


def covariance_of_means(strata: Sequence[Stratum], samples: Samples, scatter: Scatter) -> Floats:
    """Of the `stacked` mean residuals, from the scatter alone."""
    rows = samples.rows
    first = min(stratum.numbers.min() for stratum in strata)
    last = max(stratum.numbers.max() for stratum in strata)
    times = samples.times[first : last + 1]
    weights = np.zeros((len(times), len(strata)))
    for column, stratum in enumerate(strata):
        weights[stratum.numbers - first, column] = 1 / len(stratum.numbers)
    stratum_of = stacked(strata, [np.full(len(rows), place) for place in range(len(strata))])
    row_of = stacked(strata, [np.arange(len(rows), dtype=float)] * len(strata))
    pairs = np.ix_(stratum_of.astype(int), stratum_of.astype(int))

    effects = stacked(strata, [scatter.effects(stratum.slopes) for stratum in strata])
    covariance = effects @ effects.T * scatter.demand_persistence.between(weights, times)[pairs]

    coverage = stacked(strata, [np.mean(~np.isnan(each.residuals), axis=0) for each in strata])
    noise = stacked(strata, [scatter.noise_at(stratum.slopes) for stratum in strata])
    correlation = scatter.noise_persistence.between(weights, times)[pairs]
    correlation[np.diag_indices_from(correlation)] /= coverage
    by_sensor = ~rows.is_tank[row_of.astype(int)]
    covariance += np.outer(noise * by_sensor, noise) * correlation * (row_of[:, None] == row_of)
    for row in np.flatnonzero(rows.is_tank).tolist():
        places = np.flatnonzero(row_of == row)
        having = [stratum for stratum in strata if stratum.is_read[row]]
        tank_noise = np.outer(noise[places], noise[places])
        covariance[np.ix_(places, places)] += tank_noise * _differenced(having, row, first, last)

    free = [scatter.free_effects(each.slopes)[each.is_read] for each in strata]
    return covariance + block_diag(*(part @ part.T for part in free))


def _differenced(strata: Sequence[Stratum], row: int, first: int, last: int) -> Floats:
    """The correlations of the strata's means of a tank's row."""
    weights = np.zeros((last - first + 3, len(strata)))
    for column, stratum in enumerate(strata):
        numbers = stratum.numbers[~np.isnan(stratum.residuals[:, row])]
        weights[numbers - first + 1, column] = 1 / len(numbers)
    steps = np.diff(weights, axis=0)
    return steps.T @ steps / 2 + _UNCANCELLED_SHARE * weights.T @ weights
