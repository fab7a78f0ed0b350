"""What sensors can do under noise and model error."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from numeric.detection.response import Response
from numeric.detection.search_radius import search_radii
from numeric.detection.study import Study
from numeric.detection.uncertainty import alarm_threshold, unit_rows, whitener
from numeric.hydraulics.solution import Solution
from pipework import Network
from pipework.arrays import Floats, Ints, Mask
from pipework.model.topology import components, pipe_graph
from pipework.model.units import LITRE

# The default leak is the total demand over this: the 5% that the manual states.
_DEMAND_PER_USUAL_LEAK = 20
# No leak is taken to exceed so many times the total demand, or in a small network so many m³/s.
# Both are generous by judgement: they only rule out what is absurd.
_LARGEST_LEAK_PER_DEMAND = 10
_LARGEST_LEAK_AT_LEAST = 1.0
# Radii are rounded to micrometres, which drops the nominal lengths of pumps and valves.
_RADIUS_DECIMALS = 6
# Stands for a signal of zero. The square of its inverse is still a finite double.
_LEAST_SIGNAL = 1e-150
# Keeps a least cosine short of 1, so that rounding never parts indistinguishable junctions.
_LEAST_SINE_SQUARED = 1e-12
# Below any cosine: a leak that is lost in the noise is confused with every junction.
_BELOW_EVERY_COSINE = -2.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Limits:
    """Arrays over the junctions, in SI units, with NaN at those that are cut off.

    A junction that no sensor feels has an infinite `min_detectable`. Its radius, like that of any
    leak lost in the noise, spans the whole network.
    """

    leak_size: float
    #: The alarm's threshold, in standard deviations.
    threshold: float
    min_detectable: Floats
    radius: Floats
    #: Each junction's whitened signature, as a unit vector.
    directions: Floats
    #: A junction is confused with those whose direction has a larger cosine with its own.
    least_cosine: Floats

    def confused_with(self, junction: int) -> Ints:
        """The other junctions where some leak would look like one of `leak_size` here."""
        is_close = self.directions @ self.directions[junction] > self.least_cosine[junction]
        is_close[junction] = False
        return np.flatnonzero(is_close & ~np.isnan(self.radius))

    @cached_property
    def is_detectable(self) -> Mask:
        """Where a large enough leak would be detected."""
        return np.isfinite(self.min_detectable)

    @property
    def is_covered(self) -> Mask:
        """Where a leak of `leak_size` would be detected."""
        return self.min_detectable <= self.leak_size

    @property
    def coverage(self) -> float:
        """The share of all junctions that are covered."""
        return float(self.is_covered.mean())

    @property
    def mean_radius(self) -> float:
        """Over the supplied junctions."""
        radii = self.radius[~np.isnan(self.radius)]
        return float(radii.mean()) if len(radii) else np.nan


def leak_limits(study: Study, response: Response, solutions: Sequence[Solution]) -> Limits:
    """The limits of `locate` on a record of the study's span, in the linearised model.

    `response` and `solutions` are those of `span_response`.
    """
    uncertainty = study.uncertainty
    is_supplied = _supplied_at_some_time(study.network, solutions)
    covariance = response.covariance(uncertainty, study.span.samples).total()
    # A junction's strength is its signal in standard deviations per m³/s of leak.
    directions, strength = unit_rows(response.leak.T @ whitener(covariance).T)
    visible = is_visible(strength, response.total_demand)
    directions[~visible] = 0.0

    threshold = alarm_threshold(directions[visible], uncertainty.false_alarm_rate, study.seed)
    signal_needed = threshold + ndtri(uncertainty.power)
    with np.errstate(divide="ignore", over="ignore"):
        min_detectable = np.where(is_supplied, signal_needed / strength, np.nan)

    least_cosine = least_cosines(study.leak_size * strength, uncertainty.separation)
    radius = search_radii(
        pipe_graph(study.network), directions, least_cosine, np.flatnonzero(is_supplied)
    )
    return Limits(
        leak_size=study.leak_size,
        threshold=threshold,
        min_detectable=min_detectable,
        radius=np.round(radius, _RADIUS_DECIMALS),
        directions=directions,
        least_cosine=least_cosine,
    )


def _supplied_at_some_time(network: Network, solutions: Sequence[Solution]) -> Mask:
    heads = np.array([solution.heads[: len(network.junctions)] for solution in solutions])
    return np.asarray(~np.isnan(heads).all(axis=0))


def least_cosines(signal: Floats, separation: float) -> Floats:
    """The cosine of the widest angle θ within which a leak is confused with another.

    A leak that is `signal` standard deviations strong stands signal · sin θ from the best
    fitting leak at an angle θ. The two are confused if that is less than `separation`.
    """
    sine_squared = (separation / np.maximum(signal, _LEAST_SIGNAL)) ** 2
    cosine = np.sqrt(1 - np.clip(sine_squared, _LEAST_SINE_SQUARED, 1))
    return np.where(sine_squared < 1, cosine, _BELOW_EVERY_COSINE)


def blind_spots(network: Network, limits: Limits) -> list[Ints]:
    """Connected sets of junctions where a leak of the stated size goes unseen, largest first."""
    is_blind = np.zeros(len(network.nodes), bool)
    is_blind[: len(network.junctions)] = limits.min_detectable > limits.leak_size
    if not is_blind.any():
        return []
    columns = network.columns
    is_inside = is_blind[columns.start] & is_blind[columns.end]
    labels = components(len(network.nodes), columns.start[is_inside], columns.end[is_inside])
    by_label = np.flatnonzero(is_blind)[np.argsort(labels[is_blind], kind="stable")]
    label_changes = np.flatnonzero(np.diff(labels[by_label])) + 1
    return sorted(np.split(by_label, label_changes), key=len, reverse=True)


def usual_leak_size(total_demand: float) -> float:
    """A twentieth of the demand to two digits, and at least 1 L/s."""
    to_two_digits = float(f"{total_demand / _DEMAND_PER_USUAL_LEAK:.2g}")
    return max(to_two_digits, LITRE)


def largest_plausible_leak(total_demand: float) -> float:
    """More than any leak, in m³/s."""
    return max(_LARGEST_LEAK_PER_DEMAND * total_demand, _LARGEST_LEAK_AT_LEAST)


def is_visible(strength: Floats, total_demand: float) -> Mask:
    """Where the largest plausible leak would move the readings by over one standard deviation.

    Elsewhere a signature's direction may be only rounding error.
    """
    return strength * largest_plausible_leak(total_demand) > 1
