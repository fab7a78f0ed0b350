"""How far the mean of a series may stray, when its samples are correlated in time.

Each series is fresh noise plus a part that fades exponentially. The likelihood is the restricted
one: it uses only what the regressors leave, so that taking out a mean does not hide slow errors.
One short series says little of its own fading, so like series share what they show.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.linalg import null_space
from scipy.special import softmax

from numeric.calibration.scatter import Persistence
from pipework.arrays import Floats, Ints
from pipework.model.units import HOUR

#: With fewer degrees of freedom than this, a variance's estimate has too long a tail to use.
FEWEST_CONTRASTS = 5
# The fading times and the shares of the variance that are tried, all equally likely beforehand.
# In a day of samples, the longest is as good as a random walk.
_FADING_TIMES = HOUR * np.geomspace(0.5, 48, 11)
_SHARES = np.array([0.1, 0.3, 0.5, 0.7, 0.85, 0.95, 0.99, 1.0])
# The prior probability that nothing persists, and that a series is unlike the rest of its kind.
# Judgements: the first keeps independent noise from being taken for slow, and the second lets
# one drifting sensor be.
_PRIOR_ON_FRESH = 0.5
_PRIOR_ON_UNLIKE = 0.01
# An alarm lies far out in the tail, where an uncertain variance acts as a larger one. So it is
# taken at this quantile over the ways of fading, and one standard error above its estimate.
_QUANTILE = 0.85


class Mean(NamedTuple):
    """A weighted sum of samples at these times."""

    weights: Floats
    times: Ints

    @classmethod
    def plain(cls, times: Ints) -> "Mean":
        return cls(np.full(len(times), 1 / len(times)), times)

    def variance(self, fading: Persistence) -> float:
        """Over that of one sample."""
        return float(fading.between(self.weights[:, None], self.times).item())


class _Fits(NamedTuple):
    """A row for each way of fading, of which the first is none at all, and a column per series."""

    fadings: list[Persistence]
    #: The weighted sums of squares, and the log determinants of the correlations.
    squares: Floats
    log_volumes: Floats
    freedom: int


def _fits(series: Floats, times: Ints, regressors: Floats, floors: Floats | float) -> _Fits | None:
    """None if the regressors leave too little to learn from."""
    contrasts = null_space(regressors.T, rcond=1e-8)
    if contrasts.shape[1] < FEWEST_CONTRASTS:
        return None
    projected = contrasts.T @ series
    lags = np.abs(times[:, None] - times)
    fadings = [Persistence()]
    squares = [np.sum(projected**2 + floors, axis=0)]
    log_volumes = [0.0]
    for seconds in _FADING_TIMES.tolist():
        spectrum, axes = np.linalg.eigh(contrasts.T @ np.exp(-lags / seconds) @ contrasts)
        powers = (axes.T @ projected) ** 2 + floors
        variances = 1 - _SHARES[:, None] + np.outer(_SHARES, np.maximum(spectrum, 1e-9))
        fadings += [Persistence(share, seconds) for share in _SHARES.tolist()]
        squares += list(1 / variances @ powers)
        log_volumes += list(np.log(variances).sum(axis=1))
    return _Fits(fadings, np.array(squares), np.array(log_volumes), contrasts.shape[1])


def variances_of_means(
    series: Floats,
    times: Ints,
    *,
    regressors: Floats,
    floors: Floats,
    kinds: Ints,
    means: Sequence[Mean],
) -> Floats:
    """For each column of `series`, a safe sum of the variances of some `means` of its like.

    No sample's variance is under its column's floor. Columns of one of the `kinds` tend to fade
    alike. The answer is infinite if the `regressors` leave too little to learn from.
    """
    fits = _fits(series, times, regressors, floors)
    if fits is None:
        return np.full(series.shape[1], np.inf)
    freedom = fits.freedom
    # Each column's own variance is integrated out.
    log_likelihoods = -(freedom * np.log(fits.squares) + fits.log_volumes[:, None]) / 2
    variances = fits.squares / (freedom - 2) * _variance_factors(means)[:, None]
    safe = _safe_rows(variances, _chances(log_likelihoods, kinds))
    return np.asarray(variances[safe, np.arange(len(safe))] * (1 + np.sqrt(2 / freedom)))


def common_fading(
    series: Floats, times: Ints, *, regressors: Floats, floor: float, mean: Mean
) -> tuple[Persistence, float] | None:
    """The fading and the variance that all columns share, taken so as to be safe for this `mean`.

    None if there is too little to learn from.
    """
    count = series.shape[1]
    fits = _fits(series, times, regressors, floor) if count else None
    if fits is None:
        return None
    freedom = count * fits.freedom
    squares = fits.squares.sum(axis=1)
    log_likelihoods = -(freedom * np.log(squares) + count * fits.log_volumes) / 2
    chances = softmax(np.log(_prior()) + log_likelihoods)
    variances = squares / (freedom - 2)
    (safe,) = _safe_rows((variances * _variance_factors([mean]))[:, None], chances[:, None])
    return fits.fadings[safe], float(variances[safe] * (1 + np.sqrt(2 / freedom)))


def _variance_factors(means: Sequence[Mean]) -> Floats:
    """For each way of fading: the sum of the means' variances, over one sample's."""
    fresh = sum(mean.variance(Persistence()) for mean in means)
    factors = [fresh]
    for seconds in _FADING_TIMES.tolist():
        slow = sum(mean.variance(Persistence(1.0, seconds)) for mean in means)
        factors += list((1 - _SHARES) * fresh + _SHARES * slow)
    return np.array(factors)


def _safe_rows(variances: Floats, chances: Floats) -> Ints:
    """For each column, the way of fading at the quantile."""
    ascending = np.argsort(variances, axis=0)
    cumulative = np.cumsum(np.take_along_axis(chances, ascending, axis=0), axis=0)
    reached = np.argmax(cumulative >= _QUANTILE, axis=0)
    return np.asarray(ascending[reached, np.arange(len(reached))])


def _prior() -> Floats:
    count = len(_FADING_TIMES) * len(_SHARES)
    return np.append(_PRIOR_ON_FRESH, np.full(count, (1 - _PRIOR_ON_FRESH) / count))


def _chances(log_likelihoods: Floats, kinds: Ints) -> Floats:
    """Each column's posterior over the ways of fading, with the others of its kind as its prior."""
    prior = _prior()
    likelihoods = softmax(log_likelihoods, axis=0)
    # What a column says of its kind, given that it may be unlike it.
    votes = np.log((1 - _PRIOR_ON_UNLIKE) * likelihoods + _PRIOR_ON_UNLIKE * prior @ likelihoods)
    of_others = votes @ (kinds[:, None] == kinds) - votes
    if_alike = softmax(np.log(prior)[:, None] + of_others, axis=0)
    priors = (1 - _PRIOR_ON_UNLIKE) * if_alike + _PRIOR_ON_UNLIKE * prior[:, None]
    return np.asarray(softmax(np.log(priors) + log_likelihoods, axis=0))
