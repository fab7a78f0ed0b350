"""How the mean of a record's readings responds to leaks and to model error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import sha1

import numpy as np

from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.sensitivity import Sensitivities
from numeric.hydraulics.simulator import Simulator, Solution
from pipework import NoSolutionError, OperatingPoint, Sensors
from pipework.arrays import Floats, Ints, Mask
from pipework.model.units import LITRE

MOST_STRATA = 24
# No sensor is better than this, in m or m³/s. It keeps the covariance regular.
_LEAST_NOISE = 1e-7
# What the linear model misses is sampled so many times. It is quadratic in the errors, and has
# far heavier tails than a normal law of its variance, so that variance is taken several times.
_REMAINDER_DRAWS, _HEAVY_TAILS = 24, 4.0


@dataclass(frozen=True)
class Covariance:
    """The three causes of scatter in a record's mean residual."""

    noise: Floats
    demand: Floats
    roughness: Floats

    def total(self, noise: float = 1.0, roughness: float = 1.0) -> Floats:
        """Their sum, with weights for asking what if an assumption were off."""
        return noise * self.noise + self.demand + roughness * self.roughness


@dataclass(frozen=True)
class Response:
    """Means over time, with a row per sensor.

    `leak` is per m³/s at each junction. `demand` and `roughness` are per relative error in each
    junction's demand and each pipe's roughness. `noise` is that of one sample.
    `remainders` has a column for each sample of what `demand` misses of the nonlinear model.
    """

    leak: Floats
    demand: Floats
    roughness: Floats
    noise: Floats
    remainders: Floats
    total_demand: float

    def covariance(
        self, uncertainty: Uncertainty, samples: Floats | float, is_metered: Mask | None = None
    ) -> Covariance:
        """For the mean of `samples` samples of each sensor. Metered demands have no error."""
        shrink = np.broadcast_to(1 / np.sqrt(samples), self.noise.shape)
        demand = self.demand if is_metered is None else self.demand[:, ~is_metered]
        common = demand.sum(axis=1) * uncertainty.common_demand
        lasting = uncertainty.persistence + (1 - uncertainty.persistence) * np.outer(shrink, shrink)
        linear = uncertainty.demand**2 * (demand @ demand.T) + np.outer(common, common)
        missed = _HEAVY_TAILS * self.remainders @ self.remainders.T / _REMAINDER_DRAWS
        return Covariance(
            np.diag((self.noise * shrink) ** 2 + _LEAST_NOISE**2),
            lasting * (linear + missed),
            uncertainty.roughness**2 * (self.roughness @ self.roughness.T),
        )


def mean_response(
    simulator: Simulator,
    solutions: Sequence[Solution],
    weights: Floats,
    sensors: Sensors,
    uncertainty: Uncertainty,
) -> Response:
    """`weights` has a row per solution, and a column per sensor that adds up to one."""
    network, random = simulator.network, np.random.default_rng(0)
    leak, demand = np.zeros((2, len(sensors), len(network.junctions)))
    roughness, variance = np.zeros((len(sensors), len(network.links))), np.zeros(len(sensors))
    remainders = np.zeros((len(sensors), _REMAINDER_DRAWS))
    for at, (solution, weight) in enumerate(zip(solutions, weights, strict=True)):
        found, column = Sensitivities(solution, sensors, LITRE), weight[:, None]
        leak += column * found.leak
        demand += column * found.demand * solution.point.demands
        roughness += column * found.roughness
        readings = np.nan_to_num(solution.readings(sensors))
        variance += weight * uncertainty.noise(readings, len(sensors.pressure)) ** 2
        if uncertainty.demand or uncertainty.common_demand:
            for draw in range(at, _REMAINDER_DRAWS, len(solutions)):
                change = solution.point.demands * uncertainty.demand_errors(
                    len(network.junctions), random
                )
                remainders[:, draw] = _remainder(simulator, found, change)
    roughness *= network.columns.roughness
    drawn = [np.maximum(solution.point.demands, 0).sum() for solution in solutions]
    total = float(weights.mean(axis=1) @ drawn)
    return Response(leak, demand, roughness, np.sqrt(variance), remainders, total)


def _remainder(simulator: Simulator, linear: Sensitivities, change: Floats) -> Floats:
    """What a change of the demands does to the readings beyond its linear effect."""
    solution, sensors = linear.solution, linear.sensors
    point = replace(solution.point, demands=solution.point.demands + change)
    try:
        readings = simulator.solve(point, solution.leaks, solution).readings(sensors)
    except NoSolutionError:
        return np.zeros(len(sensors))
    return np.nan_to_num(readings - solution.readings(sensors) - linear.demand @ change)


def span_response(
    simulator: Simulator,
    points: Sequence[OperatingPoint],
    sensors: Sensors,
    uncertainty: Uncertainty,
) -> tuple[Response, list[Solution]]:
    """The response of a record with a sample at each point, and the solutions behind it."""
    strata, chosen = stratify(points, MOST_STRATA)
    solutions = solve_in_turn(simulator, [points[index] for index in chosen])
    weights = np.outer(np.bincount(strata) / len(points), np.ones(len(sensors)))
    return mean_response(simulator, solutions, weights, sensors, uncertainty), solutions


def solve_in_turn(simulator: Simulator, points: Sequence[OperatingPoint]) -> list[Solution]:
    solutions: list[Solution] = []
    for point in points:
        solutions.append(simulator.solve(point, start=solutions[-1] if solutions else None))
    return solutions


def distinct_points(points: Sequence[OperatingPoint]) -> Ints:
    """For each point, the place of the first that asks the same of the network."""
    first: dict[bytes, int] = {}
    keys = (
        b"".join(array.tobytes() for array in (p.demands, p.source_heads, p.commands, p.settings))
        for p in points
    )
    return np.array([first.setdefault(sha1(key).digest(), at) for at, key in enumerate(keys)])


def stratify(points: Sequence[OperatingPoint], most: int) -> tuple[Ints, Ints]:
    """Sort points into at most `most` strata of like commands and demand.

    Gives each point's stratum, and the place of a point to stand for each stratum.
    """
    chosen, strata = np.unique(distinct_points(points), return_inverse=True)
    if len(chosen) <= most:
        return strata, chosen
    keys = [(point.commands.tobytes(), point.demands.sum()) for point in points]
    parts = np.array_split(sorted(range(len(points)), key=keys.__getitem__), most)
    for stratum, members in enumerate(parts):
        strata[members] = stratum
    return strata, np.array([members[len(members) // 2] for members in parts])
