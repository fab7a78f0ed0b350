"""Learning the scatter from residuals, by MacKay's fixed point for variance components."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from numeric.calibration.estimators import inverse
from numeric.calibration.samples import Samples
from numeric.calibration.scatter import Cause, Persistence, Scatter, finest_noise
from numeric.calibration.strata import Stratum
from pipework.arrays import Floats, Ints
from pipework.model.units import DAY

# The assumed deviations weigh as much as so many readings, which steadies a short record.
_PRIOR_READINGS = 3.0
_ROUNDS = 12
# Correlations are fitted over lags of up to this share of the record, and two days at most.
_LAG_SHARE = 0.25
_FADING_TIMES = DAY * np.geomspace(1 / 96, 2, 24)


class _Batch(NamedTuple):
    """Samples of one stratum with the same gaps, less the stratum's mean."""

    numbers: Ints
    rows: Ints
    departures: Floats
    freedom: float
    scales: Floats
    effects: dict[Cause, Floats]
    free: Floats


def learn_scatter(
    strata: Sequence[Stratum], samples: Samples, first: Scatter, assumed: Scatter
) -> Scatter:
    """Beginning from `first`. With few samples, it stays near `assumed`."""
    batches = [batch for stratum in strata for batch in _batches(stratum, samples, first)]
    scatter = first
    for _ in range(_ROUNDS):
        scatter = _improved(scatter, assumed, batches)
    return _with_persistence(scatter, batches, samples.times)


def _batches(stratum: Stratum, samples: Samples, scatter: Scatter) -> list[_Batch]:
    count = len(stratum.numbers)
    if count < 2:
        return []
    departures = stratum.departures(samples)
    # Only each cause's covariance matters, so its many columns are folded into a square root.
    effects = {
        cause: np.asarray(np.linalg.qr(columns.T, mode="r")).T
        for cause, columns in scatter.causes.effects(stratum.slopes).items()
    }
    free = scatter.free_effects(stratum.slopes)
    scales = scatter.causes.noise_scales(stratum.slopes.values)
    masks, kinds = np.unique(~np.isnan(departures), axis=0, return_inverse=True)
    batches = []
    for kind, is_read in enumerate(masks):
        members = np.flatnonzero(kinds.ravel() == kind)
        if is_read.any():
            batch = _Batch(
                numbers=stratum.numbers[members],
                rows=np.flatnonzero(is_read),
                departures=departures[np.ix_(members, is_read)],
                freedom=len(members) * (count - 1) / count,
                scales=scales[is_read],
                effects={cause: columns[is_read] for cause, columns in effects.items()},
                free=free[is_read],
            )
            batches.append(batch)
    return batches


def _precision(batch: _Batch, scatter: Scatter) -> Floats:
    covariance = (
        np.diag((scatter.noise[batch.rows] * batch.scales) ** 2) + batch.free @ batch.free.T
    )
    for cause, columns in batch.effects.items():
        covariance += scatter.deviations[cause] ** 2 * columns @ columns.T
    return inverse(covariance)


def _improved(scatter: Scatter, assumed: Scatter, batches: Sequence[_Batch]) -> Scatter:
    """Each variance becomes its parts' sum of squares over the number that the readings fix."""
    noise_squares = _PRIOR_READINGS * assumed.noise**2
    noise_counts = np.full(len(noise_squares), _PRIOR_READINGS)
    squares = {cause: _PRIOR_READINGS * assumed.deviations[cause] ** 2 for cause in Cause}
    counts = dict.fromkeys(Cause, _PRIOR_READINGS)
    for batch in batches:
        precision = _precision(batch, scatter)
        scores = batch.departures @ precision
        variances = scatter.noise[batch.rows] ** 2
        noise_squares[batch.rows] += np.sum((scores * batch.scales * variances) ** 2, axis=0)
        noise_counts[batch.rows] += batch.freedom * variances * batch.scales**2 * np.diag(precision)
        for cause, columns in batch.effects.items():
            variance = scatter.deviations[cause] ** 2
            squares[cause] += variance**2 * np.sum((scores @ columns) ** 2)
            counts[cause] += batch.freedom * variance * np.sum(precision @ columns * columns)
    noise = np.maximum(np.sqrt(noise_squares / noise_counts), finest_noise(scatter.causes.rows))
    deviations = {cause: float(np.sqrt(squares[cause] / counts[cause])) for cause in Cause}
    return replace(scatter, noise=noise, deviations=deviations)


def _with_persistence(scatter: Scatter, batches: Sequence[_Batch], times: Ints) -> Scatter:
    """From the correlation in time of the best estimates of the noise, and of all the rest."""
    rows = scatter.causes.rows
    noise = np.full((len(times), len(rows)), np.nan)
    others = np.full_like(noise, np.nan)
    for batch in batches:
        deviations = scatter.noise[batch.rows] * batch.scales
        scores = batch.departures @ _precision(batch, scatter)
        cells = np.ix_(batch.numbers, batch.rows)
        noise[cells] = scores * deviations
        effects = np.hstack([scatter.deviations[c] * part for c, part in batch.effects.items()])
        others[cells] = scores @ effects @ effects.T / deviations
    return replace(
        scatter,
        noise_persistence=_persistence(noise[:, ~rows.is_tank], times),
        demand_persistence=_persistence(others[:, ~rows.is_tank], times),
    )


def _persistence(series: Floats, times: Ints) -> Persistence:
    """The fading that best fits the correlations, pooled over the columns."""
    sizes = np.sqrt(np.nansum(series**2, axis=0) / np.maximum(np.sum(~np.isnan(series), axis=0), 1))
    series = series / np.where(sizes > 0, sizes, np.nan)
    if len(times) < 2:
        return Persistence()
    step = float(np.median(np.diff(times)))
    lags = np.arange(1, int(min(_LAG_SHARE * len(times), 2 * DAY / step)) + 1)
    if not len(lags):
        return Persistence()
    correlations = np.zeros(len(lags))
    for place, lag in enumerate(lags):
        products = series[lag:] * series[:-lag]
        correlations[place] = np.nansum(products) / max(np.sum(~np.isnan(products)), 1)
    shapes = np.exp(-step * lags / _FADING_TIMES[:, None])
    shares = np.clip(shapes @ correlations / np.maximum(np.sum(shapes**2, axis=1), 1e-12), 0, 1)
    best = int(np.argmin(np.sum((shares[:, None] * shapes - correlations) ** 2, axis=1)))
    return Persistence(float(shares[best]), float(_FADING_TIMES[best]))
