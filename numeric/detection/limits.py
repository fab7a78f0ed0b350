"""What sensors can do under noise and model error."""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from numeric.detection.response import Response
from numeric.detection.search_radius import search_radii
from numeric.detection.uncertainty import Uncertainty, alarm_threshold, unit_rows, whitener
from pipework import Network
from pipework.arrays import Floats, Ints, Mask
from pipework.model.topology import components, pipe_graph
from pipework.model.units import LITRE


@dataclass(frozen=True, eq=False)
class Limits:
    """Arrays over the junctions, in SI units, with NaN at those that are cut off.

    A junction that no sensor feels has an infinite `min_detectable`. Its radius, like that of any
    leak lost in the noise, spans the whole network.
    """

    leak_size: float
    threshold: float
    min_detectable: Floats
    radius: Floats
    directions: Floats
    least_cosine: Floats

    def confused_with(self, junction: int) -> Ints:
        """The other junctions where some leak would look like one of `leak_size` here."""
        is_close = self.directions @ self.directions[junction] > self.least_cosine[junction]
        is_close[junction] = False
        return np.flatnonzero(is_close & ~np.isnan(self.radius))

    @property
    def mean_radius(self) -> float:
        supplied = self.radius[~np.isnan(self.radius)]
        return float(supplied.mean()) if len(supplied) else np.nan


def blind_spots(network: Network, limits: Limits) -> list[Ints]:
    """Connected sets of junctions where a leak of the stated size goes unseen, largest first."""
    columns = network.columns
    is_blind = np.zeros(len(network.nodes), bool)
    is_blind[: len(network.junctions)] = limits.min_detectable > limits.leak_size
    joins = is_blind[columns.start] & is_blind[columns.end]
    labels = components(len(network.nodes), columns.start[joins], columns.end[joins])
    blind = np.flatnonzero(is_blind)[np.argsort(labels[is_blind], kind="stable")]
    spots = np.split(blind, np.flatnonzero(np.diff(labels[blind])) + 1) if len(blind) else []
    return sorted(spots, key=len, reverse=True)


def usual_leak_size(total_demand: float) -> float:
    """A twentieth of the demand to two digits, and at least 1 L/s."""
    return max(float(f"{total_demand / 20:.2g}"), LITRE)


def is_visible(strength: Floats, total_demand: float) -> Mask:
    """False where not even a flood would move the readings, and a direction is only rounding."""
    return strength * largest_plausible_leak(total_demand) > 1


def largest_plausible_leak(total_demand: float) -> float:
    """More than any leak, in m³/s."""
    return max(10 * total_demand, 1.0)


def least_cosines(signal: Floats, separation: float) -> Floats:
    """A leak `signal` deviations strong stands signal · sin θ from the best leak at an angle θ."""
    sine_squared = (separation / np.maximum(signal, 1e-150)) ** 2
    # Short of 1, so that rounding never parts a junction from its exact twins.
    return np.where(sine_squared < 1, np.sqrt(1 - np.clip(sine_squared, 1e-12, 1)), -2.0)


def leak_limits(
    network: Network,
    response: Response,
    is_supplied: Mask,
    uncertainty: Uncertainty,
    samples: int,
    leak_size: float,
    seed: int = 0,
) -> Limits:
    """The limits of `locate` on a record of `samples` samples, in the linearised model."""
    whitening = whitener(response.covariance(uncertainty, samples).total())
    directions, strength = unit_rows(response.leak.T @ whitening.T)
    visible = is_visible(strength, response.total_demand)
    directions[~visible] = 0.0
    threshold = alarm_threshold(directions[visible], uncertainty.false_alarm_rate, seed)
    with np.errstate(divide="ignore", over="ignore"):
        smallest = np.where(is_supplied, (threshold + ndtri(uncertainty.power)) / strength, np.nan)
    least = least_cosines(leak_size * strength, uncertainty.separation)
    radius = search_radii(pipe_graph(network), directions, least, np.flatnonzero(is_supplied))
    return Limits(leak_size, threshold, smallest, np.round(radius, 6), directions, least)
