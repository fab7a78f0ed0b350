"""A pump or valve that switched a little earlier or later than the model says.

A leak shifts the times at which tanks trip their controls. A sample on the wrong side of a switch
is off by far more than the leak moves it, and would swamp the mean.
"""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise

import numpy as np

from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.simulator import Simulator
from pipework import NoSolutionError, OperatingPoint
from pipework.arrays import Floats
from pipework.records.readings import Readings

# A sample this near a switch takes the other side's commands if they fit it this much better.
_WINDOW_SECONDS, _BETTER = 3 * 3600, 3.0


def with_observed_switches(
    simulator: Simulator,
    readings: Readings,
    points: Sequence[OperatingPoint],
    expected: Floats,
    uncertainty: Uncertainty,
) -> tuple[list[OperatingPoint], Floats]:
    """The points and the model's readings at them, corrected."""
    keys = [point.commands.tobytes() + point.settings.tobytes() for point in points]
    switches = np.flatnonzero([before != after for before, after in pairwise(keys)])
    corrected, expected, solution = list(points), expected.copy(), None

    typical = np.nan_to_num(np.abs(expected)).mean(axis=0)
    noise = uncertainty.noise(typical, len(readings.sensors.pressure)) + 1e-9

    def misfit(sample: int, values: Floats) -> float:
        return float(np.sqrt(np.nansum(((readings.values[sample] - values) / noise) ** 2)))

    for sample, point in enumerate(points):
        after = int(np.searchsorted(switches, sample))
        sides = [*switches[max(after - 1, 0) : after], *switches[after : after + 1] + 1]
        least = misfit(sample, expected[sample]) / _BETTER
        for other in (points[side] for side in sides):
            if least < 1 or abs(other.time - point.time) > _WINDOW_SECONDS:
                continue
            tried = replace(
                point, commands=other.commands, settings=other.settings, states=other.states
            )
            try:
                solution = simulator.solve(tried, start=solution)
            except NoSolutionError:
                continue
            values = solution.readings(readings.sensors)
            if not np.isnan(values).any() and (found := misfit(sample, values)) < least:
                corrected[sample], expected[sample], least = tried, values, found
    return corrected, expected
