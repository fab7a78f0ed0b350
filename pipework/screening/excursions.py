"""How far samples stand from a running median."""

import numpy as np

from pipework.arrays import Floats

# A judgement: fewer samples do not show how a sensor usually moves.
_FEWEST_SAMPLES = 6


class Excursions:
    """How far each sample of each row stands from a running median of `width` 3 or 5 samples.

    Missing samples are skipped. At a row's ends the median is that of its first or last samples.
    `usual_step` is how far a row's samples lie from one another, whatever its spikes.
    """

    def __init__(self, values: Floats, width: int) -> None:
        present = ~np.isnan(values)
        present[present.sum(axis=1) < _FEWEST_SAMPLES] = False
        self.present = present
        self.counts = present.sum(axis=1)
        # The rows' samples are laid end to end, so that one pass serves them all.
        samples = values[present]
        ends = np.cumsum(self.counts)[self.counts > 0]
        starts = ends - self.counts[self.counts > 0]
        half = width // 2
        medians = samples.copy()
        medians[half:-half] = _running_median(samples, width)
        for offset in range(half):
            medians[starts + offset] = medians[starts + half]
            medians[ends - 1 - offset] = medians[ends - 1 - half]
        self.medians = self._in_rows(medians, fill=0.0)
        self.sizes = self._in_rows(samples - medians, fill=0.0)

        steps = np.abs(np.diff(samples, prepend=0))
        steps[starts] = np.inf
        sorted_steps = np.sort(self._in_rows(steps, fill=np.inf), axis=1)
        median_step = sorted_steps[np.arange(len(values)), np.maximum(self.counts - 1, 0) // 2]
        # The median step is nil for a sensor that mostly rests. Its running median still travels.
        travel = np.abs(np.diff(medians, prepend=0))
        travel[starts] = 0
        self.usual_step = median_step + self.mean(self._in_rows(travel, fill=0.0))

    def _in_rows(self, samples: Floats, fill: float) -> Floats:
        if len(samples) == self.present.size:
            return samples.reshape(self.present.shape)
        rows = np.full(self.present.shape, fill)
        rows[self.present] = samples
        return rows

    def mean(self, rows: Floats) -> Floats:
        """Of rows that hold zero where a sample is missing."""
        return np.asarray(rows.sum(axis=1) / np.maximum(self.counts, 1))


def _running_median(samples: Floats, width: int) -> Floats:
    """Of each full window. Comparisons of whole arrays are many times faster than sorting."""
    if width == 3:
        return _middle(samples[:-2], samples[1:-1], samples[2:])
    lows = np.minimum(samples[:-1], samples[1:])
    highs = np.maximum(samples[:-1], samples[1:])
    # Of the two outer pairs, neither the least nor the greatest can be the median of five.
    return _middle(
        np.maximum(lows[:-3], lows[3:]), samples[2:-2], np.minimum(highs[:-3], highs[3:])
    )


def _middle(first: Floats, second: Floats, third: Floats) -> Floats:
    return np.maximum(np.minimum(first, second), np.minimum(np.maximum(first, second), third))
