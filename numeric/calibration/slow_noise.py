"""The loggers' noise over the whole of a fitted record.

The fit learns the scatter about each stratum's mean, and so sees too little of what is slow. That
part is what is left in a day's mean, and in the fitted offsets.
"""

from typing import NamedTuple

import numpy as np

from numeric.calibration.fit import Fit
from numeric.calibration.persistence import Mean, common_fading
from numeric.calibration.samples import SAMPLE_SECONDS
from numeric.calibration.scatter import Persistence
from numeric.calibration.suspects import Kind, places_of
from numeric.calibration.track import LEAST_SHARE_OF_FIT, NOISE_RULES, fitted_series
from pipework.arrays import Floats, Mask
from pipework.model.units import DAY, WEEK

# The work grows as the cube of the samples, so the last weeks are thinned to a week's worth.
_MOST_WEEKS = 4
_MOST_SAMPLES = WEEK // SAMPLE_SECONDS


class LoggerNoise(NamedTuple):
    """As in `Scatter`, and erring on the side of few false alarms."""

    noise: Floats
    persistence: Persistence
    #: In m: the error of each fitted offset, beyond what the fit allows for.
    offset_deviation: float


def logger_noise(fit: Fit) -> LoggerNoise:
    """The fit's own, where the demands hide the noise or the record is too short to show more."""
    scatter = fit.scatter
    as_fitted = LoggerNoise(scatter.noise, scatter.noise_persistence, 0.0)
    is_used = fit.samples.rows.is_pressure & np.any([each.is_read for each in fit.strata], axis=0)
    is_used[places_of(fit.parameters.suspects, Kind.ERRATIC)] = False
    if not is_used.any():
        return as_fitted
    directions = _where_noise_rules(fit, is_used)
    series, regressors = fitted_series(fit)
    times = fit.samples.times
    recent = np.flatnonzero(times > times[-1] - _MOST_WEEKS * WEEK)
    chosen = recent[:: 1 + (len(recent) - 1) // _MOST_SAMPLES]
    found = common_fading(
        series[np.ix_(chosen, np.flatnonzero(is_used))] @ directions,
        times[chosen],
        regressors=regressors[chosen],
        floor=LEAST_SHARE_OF_FIT,
        mean=Mean.plain(np.arange(0, DAY, SAMPLE_SECONDS)),
    )
    if found is None:
        return as_fitted
    persistence, variance = found
    variance = max(variance, 1.0)
    of_fit = Mean.plain(times)
    excess = variance * of_fit.variance(persistence) - of_fit.variance(scatter.noise_persistence)
    return LoggerNoise(
        noise=scatter.noise * np.where(is_used, np.sqrt(variance), 1.0),
        persistence=persistence,
        offset_deviation=float(np.sqrt(max(excess, 0.0) * np.mean(scatter.noise[is_used] ** 2))),
    )


def _where_noise_rules(fit: Fit, is_used: Mask) -> Floats:
    """Columns that blend these loggers into series of unit variance, which demand hardly moves."""
    scatter = fit.scatter
    noise = scatter.noise[is_used, None]
    by_causes = []
    for stratum in fit.strata:
        columns = np.hstack([scatter.effects(stratum.slopes), scatter.free_effects(stratum.slopes)])
        effects = columns[is_used] / noise
        by_causes.append(effects @ effects.T)
    weights = [len(stratum.numbers) for stratum in fit.strata]
    shares, axes = np.linalg.eigh(np.average(by_causes, axis=0, weights=weights))
    is_kept = 1 + shares < NOISE_RULES
    return np.asarray(axes[:, is_kept] / np.sqrt(1 + shares[is_kept]) / noise)
