"""Which sensors move alike, so that each can be checked against the others."""

from typing import NamedTuple

import numpy as np

from pipework.arrays import Floats, Ints, Mask
from pipework.screening.excursions import Excursions

# All of these are judgements. A sensor has so many partners, so that a glitch in one of them is
# not blamed on it, and their correlation with it is at least this.
_PARTNERS = 2
_LEAST_CORRELATION = 0.8
# Fewer samples would correlate by chance.
_FEWEST_SAMPLES = 10
# Among more, a spike that only partners could show hardly moves a mean, and is not worth the time.
_MOST_SAMPLES = 250


class Partners(NamedTuple):
    """For each of `sensors`, a row of its `partners` and of its `slopes` against them.

    A sensor with too few has its best one several times.
    """

    sensors: Ints
    partners: Ints
    slopes: Floats


def find_partners(own: Excursions, may_pair: Mask) -> Partners | None:
    """By the running medians, which no spike disturbs. None if no sensor has a partner."""
    fit = np.flatnonzero(may_pair & (own.counts >= _FEWEST_SAMPLES) & (own.counts <= _MOST_SAMPLES))
    if len(fit) < _PARTNERS:
        return None
    present = own.present[fit].astype(float)
    centred = (own.medians[fit] - own.mean(own.medians)[fit, None]) * present
    products = centred @ centred.T
    # Each pair's sums of squares run over the samples that both have.
    squares = centred**2 @ present.T + np.finfo(float).tiny
    correlations = np.abs(products) / (np.sqrt(squares) * np.sqrt(squares.T))
    correlations[present @ present.T < _FEWEST_SAMPLES] = 0
    np.fill_diagonal(correlations, 0)
    best = np.argsort(-correlations, axis=1, kind="stable")[:, :_PARTNERS]
    is_close = np.take_along_axis(correlations, best, axis=1) >= _LEAST_CORRELATION
    chosen = np.flatnonzero(is_close[:, 0])
    if not len(chosen):
        return None
    best = np.where(is_close, best, best[:, :1])[chosen]
    slopes = products[chosen[:, None], best] / squares.T[chosen[:, None], best]
    return Partners(fit[chosen], fit[best], slopes)
