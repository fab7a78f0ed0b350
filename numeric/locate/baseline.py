"""What the readings would be with no leak: by the model, or by a leak-free record."""

from collections.abc import Sequence

import numpy as np

from numeric.detection.response import distinct_points
from numeric.hydraulics.simulator import Simulator
from pipework import InputError, NoSolutionError, OperatingPoint, Sensors
from pipework.arrays import Floats
from pipework.model.units import DAY, WEEK, show_time
from pipework.progress import Progress, silent
from pipework.records.readings import Readings

_ENOUGH = 0.9


def model_readings(
    simulator: Simulator,
    points: Sequence[OperatingPoint],
    sensors: Sensors,
    progress: Progress = silent,
) -> Floats:
    """A row per point. Raises NoSolutionError with the time."""
    firsts, solution = distinct_points(points), None
    values = np.empty((len(points), len(sensors)))
    for done, first in enumerate(todo := np.unique(firsts).tolist(), 1):
        try:
            solution = simulator.solve(points[first], start=solution)
        except NoSolutionError as error:
            raise NoSolutionError(f"At {show_time(points[first].time)}: {error}") from None
        values[first] = solution.readings(sensors)
        progress(done, len(todo))
    return values[firsts]


def match_reference(
    readings: Readings, reference: Readings, values: Floats, is_steady: bool
) -> tuple[Floats, Floats, str]:
    """For each sample, the mean of `values` at the matching times of the reference.

    Also gives how many samples of each sensor were used, and how the times were matched.
    A model that never changes matches any time.
    """
    rules = {"elapsed time": 0, "time of week": WEEK, "time of day": DAY}
    if readings.is_dated or reference.is_dated:
        del rules["elapsed time"]
    if not (readings.is_dated and reference.is_dated) and np.ptp(reference.times) < WEEK - DAY:
        del rules["time of week"]
    found = {rule: _match(readings, reference, values, period) for rule, period in rules.items()}
    shares = {rule: (~np.isnan(matched)).any(axis=1).mean() for rule, (matched, _) in found.items()}
    rule = next((r for r in rules if shares[r] >= _ENOUGH), max(shares, key=shares.__getitem__))
    if shares[rule] < _ENOUGH and is_steady:
        return *_match(readings, reference, values, 1), "its mean"
    if not shares[rule]:
        raise InputError(
            f"{reference.name} has no sample at the elapsed time, the time of week or the time of "
            f"day of any in {readings.name}."
        )
    return *found[rule], rule


def _match(
    readings: Readings, reference: Readings, values: Floats, period: int
) -> tuple[Floats, Floats]:
    times, wanted = (r.times + r.phase for r in (reference, readings))
    steps = np.diff(np.unique(times))
    tolerance = max(np.median(steps) / 2, 30) if len(steps) else 30
    if period:
        # Copies a period before and after let a window wrap around midnight.
        times, wanted = (
            np.concatenate([times % period + k * period for k in (-1, 0, 1)]),
            wanted % period,
        )
    order = np.argsort(times, kind="stable")
    rows = order % len(values)
    first = np.searchsorted(times[order], wanted - tolerance)
    last = np.searchsorted(times[order], wanted + tolerance)
    is_present = ~np.isnan(values)
    centre = np.nansum(values, axis=0) / np.maximum(is_present.sum(axis=0), 1)
    sums, counts = (
        np.vstack([np.zeros(values.shape[1]), np.cumsum(part[rows], axis=0)])
        for part in (np.nan_to_num(values - centre), is_present)
    )
    count = counts[last] - counts[first]
    means = centre + (sums[last] - sums[first]) / np.where(count > 0, count, np.nan)
    edges = np.bincount(first, minlength=len(rows) + 1) - np.bincount(last, minlength=len(rows) + 1)
    used = np.unique(rows[np.cumsum(edges)[:-1] > 0])
    return means, is_present[used].sum(axis=0).astype(float)
