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
from numeric.locate.odd_samples import with_odd_samples_mended
from pipework import NoSolutionError, OperatingPoint
from pipework.arrays import Floats, Ints
from pipework.model.units import HOUR
from pipework.records.readings import Readings

# A sample within so many seconds of a switch takes the other side's commands, if they fit it so
# many times better. Judgements: the window must cover the shift that a leak causes, and the factor
# must keep a leak's own effect from passing for a switch.
_WINDOW_SECONDS = 3 * HOUR
_REQUIRED_IMPROVEMENT = 3.0
# Keeps a sensor that is said to have no noise from a division by zero.
_LEAST_NOISE = 1e-9


def with_observed_switches(
    simulator: Simulator,
    readings: Readings,
    *,
    points: Sequence[OperatingPoint],
    expected: Floats,
    uncertainty: Uncertainty,
) -> tuple[list[OperatingPoint], Floats]:
    """The points and the model's readings at them, corrected."""
    typical = np.nan_to_num(np.abs(expected)).mean(axis=0)
    noise = uncertainty.noise(typical, len(readings.sensors.pressure)) + _LEAST_NOISE

    def misfit(sample: int, values: Floats) -> float:
        """In standard deviations of the noise."""
        return float(np.sqrt(np.nansum(((readings.values[sample] - values) / noise) ** 2)))

    points, expected = with_odd_samples_mended(
        simulator, readings, points=points, expected=expected, noise=noise
    )
    switches = _samples_before_switches(points)
    corrected_points = list(points)
    corrected_values = expected.copy()
    solution = None
    for sample, point in enumerate(points):
        misfit_to_beat = misfit(sample, expected[sample]) / _REQUIRED_IMPROVEMENT
        for other_sample in _across_nearest_switches(switches, sample):
            other = points[other_sample]
            is_within_noise = misfit_to_beat < 1
            if is_within_noise or abs(other.time - point.time) > _WINDOW_SECONDS:
                continue
            switched = replace(
                point, commands=other.commands, settings=other.settings, states=other.states
            )
            try:
                solution = simulator.solve(switched, start=solution)
            except NoSolutionError:
                continue
            values = solution.readings(readings.sensors)
            switched_misfit = misfit(sample, values)
            if not np.isnan(values).any() and switched_misfit < misfit_to_beat:
                corrected_points[sample] = switched
                corrected_values[sample] = values
                misfit_to_beat = switched_misfit
    return corrected_points, corrected_values


def _samples_before_switches(points: Sequence[OperatingPoint]) -> Ints:
    """The samples after which some link's command or setting changes."""
    controls = [point.commands.tobytes() + point.settings.tobytes() for point in points]
    return np.flatnonzero([before != after for before, after in pairwise(controls)])


def _across_nearest_switches(switches: Ints, sample: int) -> list[int]:
    """The last sample before the previous switch, and the first after the next, where they are."""
    upcoming = int(np.searchsorted(switches, sample))
    samples = []
    if upcoming > 0:
        samples.append(int(switches[upcoming - 1]))
    if upcoming < len(switches):
        samples.append(int(switches[upcoming]) + 1)
    return samples
