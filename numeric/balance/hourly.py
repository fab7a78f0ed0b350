"""Meters' readings as hourly means, with what is missing marked."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from pipework.arrays import Floats

HOUR, DAY = 3600, 86400


@dataclass(frozen=True)
class Hourly:
    """`flows` is meters × days × 24 hours, NaN where missing. Day 0 is a Monday, if dated."""

    days: NDArray[np.int64]
    flows: Floats

    def on(self, chosen: NDArray[np.bool_] | slice) -> "Hourly":
        return Hourly(self.days[chosen], self.flows[:, chosen])

    def during(self, hours: NDArray[np.bool_]) -> "Hourly":
        return replace(self, flows=np.where(hours, self.flows, np.nan))

    def usual_hours(self) -> float:
        """For how many hours of a day the site has readings, as a rule."""
        counts = np.isfinite(self.flows).any(axis=0).sum(axis=1)
        return float(np.median(counts[counts > 0])) if counts.any() else 0.0


def hourly_means(seconds: Floats, values: Floats) -> Hourly:
    """Reduce sorted samples, a column a meter. Meters need not be read at the same instants."""
    days, day_of = np.unique((seconds // DAY).astype(np.int64), return_inverse=True)
    slots = day_of * 24 + (seconds % DAY // HOUR).astype(np.int64)
    size = len(days) * 24
    samples = np.maximum(np.bincount(slots, minlength=size), 1)
    flows = np.full((values.shape[1], size), np.nan)
    for means, column in zip(flows, values.T, strict=True):
        flow = np.array(column)
        missing = np.isnan(flow)
        missing[~missing] = _is_dead(seconds[~missing], flow[~missing])
        if not missing.all():
            # Filling a sample in keeps the hour's mean comparable with the other meters'.
            flow[missing] = np.interp(seconds[missing], seconds[~missing], flow[~missing])
            seen = np.bincount(slots[~missing], minlength=size) > 0
            means[seen] = (np.bincount(slots, flow, size) / samples)[seen]
    return Hourly(days, flows.reshape(len(flows), len(days), 24))


def _is_dead(seconds: Floats, flow: Floats) -> NDArray[np.bool_]:
    """Which zeros are a dead meter's. A zone's demand never stops, but a pump does.

    A meter that stops on most of its working days is dead only after a whole day of zeros.
    """
    zero = flow == 0
    working, stopping = (np.unique(seconds[which] // DAY) for which in (~zero, zero))
    if not zero.any() or len(np.intersect1d(working, stopping)) <= max(len(working) / 2, 2):
        return zero
    starts, ends = np.flatnonzero(np.diff(zero, prepend=False, append=False)).reshape(-1, 2).T
    step = np.median(np.diff(seconds))
    dead = np.zeros_like(zero)
    dead[zero] = np.repeat(seconds[ends - 1] - seconds[starts] + step >= DAY, ends - starts)
    return dead


def night_hours(record: Hourly) -> NDArray[np.bool_]:
    """The three hours in a row in which least water passes the meters."""
    sizes = np.ma.masked_invalid(abs(record.flows)).mean(axis=1)
    by_hour = (sizes - sizes.mean(axis=1, keepdims=True)).sum(axis=0)
    windows = (np.arange(24)[:, None] + np.arange(3)) % 24
    return np.isin(np.arange(24), windows[by_hour[windows].mean(axis=1).argmin()])
