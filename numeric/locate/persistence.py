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
_FADING_TIMES = HOUR * np.geomspace(0.5, 12, 9)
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
    contrasts = null_space(regressors.T, rcond=1e-8)
    freedom = contrasts.shape[1]
    if freedom < FEWEST_CONTRASTS:
        return np.full(series.shape[1], np.inf)
    projected = contrasts.T @ series
    lags = np.abs(times[:, None] - times)
    # A row per way of fading. The first is none at all.
    fresh = sum(float(weights @ weights) for weights, _ in means)
    factors = [fresh]
    squares = [np.sum(projected**2 + floors, axis=0)]
    log_volumes = [0.0]
    for seconds in _FADING_TIMES.tolist():
        spectrum, axes = np.linalg.eigh(contrasts.T @ np.exp(-lags / seconds) @ contrasts)
        powers = (axes.T @ projected) ** 2 + floors
        fading = _variance_factor(Persistence(1.0, seconds), means)
        for share in _SHARES.tolist():
            variances = 1 - share + share * np.maximum(spectrum, 1e-9)
            factors.append((1 - share) * fresh + share * fading)
            squares.append(np.sum(powers / variances[:, None], axis=0))
            log_volumes.append(np.log(variances).sum())
    # Each column's own variance is integrated out.
    log_likelihoods = -(freedom * np.log(squares) + np.array(log_volumes)[:, None]) / 2
    sample_variances = np.array(squares) / (freedom - 2)
    chances = _chances(log_likelihoods, kinds)
    variances = sample_variances * np.array(factors)[:, None]
    ascending = np.argsort(variances, axis=0)
    cumulative = np.cumsum(np.take_along_axis(chances, ascending, axis=0), axis=0)
    reached = np.argmax(cumulative >= _QUANTILE, axis=0)
    columns = np.arange(len(reached))
    return np.asarray(variances[ascending[reached, columns], columns] * (1 + np.sqrt(2 / freedom)))


def _variance_factor(fading: Persistence, means: Sequence[Mean]) -> float:
    return sum(fading.between(weights[:, None], times).item() for weights, times in means)


def _chances(log_likelihoods: Floats, kinds: Ints) -> Floats:
    """Each column's posterior over the ways of fading, with the others of its kind as its prior."""
    count = len(log_likelihoods)
    prior = np.append(_PRIOR_ON_FRESH, np.full(count - 1, (1 - _PRIOR_ON_FRESH) / (count - 1)))
    likelihoods = softmax(log_likelihoods, axis=0)
    # What a column says of its kind, given that it may be unlike it.
    votes = np.log((1 - _PRIOR_ON_UNLIKE) * likelihoods + _PRIOR_ON_UNLIKE * prior @ likelihoods)
    of_others = votes @ (kinds[:, None] == kinds) - votes
    if_alike = softmax(np.log(prior)[:, None] + of_others, axis=0)
    priors = (1 - _PRIOR_ON_UNLIKE) * if_alike + _PRIOR_ON_UNLIKE * prior[:, None]
    return np.asarray(softmax(np.log(priors) + log_likelihoods, axis=0))
