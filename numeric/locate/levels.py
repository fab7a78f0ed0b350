"""The level of demand: how many times the model's demands the readings show."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from numeric.calibration.parameters import Parameters
from numeric.calibration.samples import samples_of
from numeric.calibration.scatter import Causes, Scatter
from numeric.calibration.schedules import Schedules
from numeric.calibration.track import Track, at_times
from numeric.calibration.tracking import Tracker
from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.simulator import Simulator
from numeric.locate.baseline import model_readings
from pipework import Network, NoSolutionError, OperatingPoint, Sensors
from pipework.arrays import Floats
from pipework.notices import Notice
from pipework.records.readings import Readings

# No leak lowers the demand. So the model's demands are given up when, in this share of the
# samples, the meters show them too high by the second figure, and by so many deviations of the
# common error. Judgements: a night is enough to tell, and the assumed errors never are.
_LOW_SAMPLES = 0.2
_LEAST_SHORTFALL = 0.2
_SHORTFALL_DEVIATIONS = 4.0
# The meters are believed if that leaves no more than this share of the pressure residuals' mean
# square, or of their variance. A meter in the wrong unit does neither.
_MOST_LEFT = 0.5


@dataclass(frozen=True)
class DemandsFollowMeters(Notice):
    """The record's demands are the model's times a factor from `lowest` to `highest`."""

    record: str
    lowest: float
    highest: float


def column_means(table: Floats) -> Floats:
    """Over the values that each column has. Zero if it has none."""
    return np.asarray(np.nansum(table, axis=0) / np.maximum(np.sum(~np.isnan(table), axis=0), 1))


def with_levels(
    network: Network,
    points: Sequence[OperatingPoint],
    readings: Readings,
    levels: Floats,
    *,
    outflows: Floats | float = 0.0,
) -> list[OperatingPoint]:
    """The points with their demands scaled. Inflows, and demands read or scheduled, stay."""
    schedules = Schedules(network)
    scaled = []
    for sample, (point, level) in enumerate(zip(points, levels.tolist(), strict=True)):
        following = np.maximum(point.demands - schedules.demands(point.time), 0.0)
        for junction, read in readings.demands.items():
            if not np.isnan(read[sample]):
                following[junction] = 0.0
        scaled.append(replace(point, demands=point.demands + (level - 1) * following + outflows))
    return scaled


def metered_levels(network: Network, readings: Readings, uncertainty: Uncertainty) -> Floats:
    """For each sample, by the flow meters alone, so that the pressures can check them."""
    samples = samples_of(network, readings.of(Sensors(flow=readings.sensors.flow)))
    causes = Causes(network, samples)
    parameters = Parameters(network, samples, causes, demand=0.0)
    corrections = parameters.corrections(np.zeros(parameters.size))
    tracker = Tracker(network, samples, Scatter.assumed(causes, uncertainty), corrections)
    levels = Track(samples, tracker.follow(range(len(samples)))).levels
    return at_times(readings.times, samples.times, levels)


def following_meters(
    simulator: Simulator,
    readings: Readings,
    *,
    points: Sequence[OperatingPoint],
    expected: Floats,
    uncertainty: Uncertainty,
) -> tuple[list[OperatingPoint], Floats, DemandsFollowMeters] | None:
    """The points and the model's readings at the metered demand, if the model's is far too high."""
    count = len(readings.sensors.pressure)
    shortfall = max(_LEAST_SHORTFALL, _SHORTFALL_DEVIATIONS * uncertainty.common_demand)
    if not count or not readings.sensors.flow:
        return None
    # Nearly every record ends here, at no cost.
    read_flows = np.abs(readings.values[:, count:])
    modelled_flows = np.where(np.isnan(read_flows), np.nan, np.abs(expected[:, count:]))
    is_low = np.nansum(read_flows, axis=1) < (1 - shortfall) * np.nansum(modelled_flows, axis=1)
    if is_low.mean() < _LOW_SAMPLES:
        return None
    levels = metered_levels(simulator.network, readings, uncertainty)
    if np.mean(levels < 1 - shortfall) < _LOW_SAMPLES:
        return None
    scaled = with_levels(simulator.network, points, readings, levels)
    try:
        rescaled = model_readings(simulator, scaled, readings.sensors)
    except NoSolutionError:
        return None
    before = _spreads((readings.values - expected)[:, :count])
    after = _spreads((readings.values - rescaled)[:, :count])
    if not np.any(after < _MOST_LEFT * before):
        return None
    return scaled, rescaled, DemandsFollowMeters(readings.name, levels.min(), levels.max())


def _spreads(residuals: Floats) -> Floats:
    """The sum of squares about zero, and about each sensor's own mean."""
    means = column_means(residuals)
    return np.array([np.nansum(residuals**2), np.nansum((residuals - means) ** 2)])
