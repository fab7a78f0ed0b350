"""A record's samples as a model has followed them, as series in time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from numeric.calibration.fit import Fit
from numeric.calibration.parameters import PARTS_OF_DAY
from numeric.calibration.samples import SAMPLE_SECONDS, Samples
from numeric.calibration.tracking import Tracked
from pipework.arrays import Floats, Ints
from pipework.model.units import DAY

#: Noise rules a blend of the sensors whose variance is under this many times the noise's.
NOISE_RULES = 2.0
#: A series is taken to scatter by at least this share of the variance that the fit expects of it.
#: Otherwise the rounding errors of exact data would pass for a slow drift.
LEAST_SHARE_OF_FIT = 1e-3


@dataclass(frozen=True, eq=False)
class Track:
    """Half-hourly samples as a model follows them. Arrays have NaN where there is no solution."""

    samples: Samples
    tracked: Sequence[Tracked | None]

    @property
    def levels(self) -> Floats:
        return np.array([each.level if each else np.nan for each in self.tracked])

    @property
    def loads(self) -> Floats:
        """The total of the demands that follow the level."""
        totals = [each.conditions.unit_demands.sum() if each else np.nan for each in self.tracked]
        return np.array(totals) * self.levels

    @property
    def residuals(self) -> Floats:
        """A column per sensor."""
        unsolved = np.full(len(self.samples.rows), np.nan)
        by_row = np.array([each.residual if each else unsolved for each in self.tracked])
        return by_row[:, : len(self.samples.rows.sensors)]

    @property
    def conditions(self) -> Floats:
        """What a lasting error's effect varies with: each pattern of link states, and the load."""
        states = [
            each.conditions.solution.states.tobytes() if each else b"" for each in self.tracked
        ]
        by_states = [[each == pattern for each in states] for pattern in dict.fromkeys(states)]
        loads = np.nan_to_num(self.loads)
        return np.column_stack([*by_states, loads / (loads.max() or 1.0)])


def at_times(times: Ints, known_times: Ints, values: Floats, default: float = 1.0) -> Floats:
    """Interpolated over the values that are known. The `default` stands in if none is."""
    is_known = ~np.isnan(values)
    if not is_known.any():
        return np.full(len(times), default)
    return np.asarray(np.interp(times, known_times[is_known], values[is_known]))


def fitted_series(fit: Fit) -> tuple[Floats, Floats]:
    """Each sensor's residuals, and columns for the part of them that would come again."""
    samples = fit.samples
    track = Track(samples, fit.tracked)
    # The offsets for each part of the day take up slow noise, and are put back.
    offsets = fit.parameters.corrections(fit.vector).offsets[:, : len(samples.rows.sensors)]
    residuals = track.residuals + offsets[samples.times_of_day * PARTS_OF_DAY // DAY]
    return filled(residuals, samples.times), np.hstack([track.conditions, _times_of_day(samples)])


def _times_of_day(samples: Samples) -> Floats:
    """A column for each time of day, if the samples span days enough to show what repeats."""
    slots = samples.times_of_day // SAMPLE_SECONDS
    distinct = np.unique(slots)
    if len(slots) < 2 * len(distinct):
        return np.empty((len(slots), 0))
    return 1.0 * (slots[:, None] == distinct)


def filled(table: Floats, times: Ints) -> Floats:
    """With each gap bridged by a straight line."""
    return np.column_stack([at_times(times, times, column, 0.0) for column in table.T])
