"""How the mean of a record's readings responds to leaks and to model error."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from hashlib import sha1

import numpy as np

from numeric.detection.study import Covariance as Covariance
from numeric.detection.study import Study
from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.sensitivity import Sensitivities
from numeric.hydraulics.simulator import Simulator
from numeric.hydraulics.solution import Solution
from pipework import NoSolutionError, OperatingPoint, Sensors
from pipework.arrays import Floats, Ints, Mask
from pipework.model.units import LITRE

#: A record is linearised at no more operating points than this. Each costs a solution and its
#: sensitivities, and so many serve a day of hourly demands exactly.
MOST_STRATA = 24
# No sensor is better than this, in m or m³/s. It keeps the covariance regular.
_LEAST_NOISE = 1e-7
# The remainder, which is what the linear model misses of the demand errors, is sampled so many
# times. A judgement: each draw costs a hydraulic solution, and fewer give a rougher variance.
_REMAINDER_DRAWS = 24
# The remainder is quadratic in the errors, and has far heavier tails than a normal law of its
# variance. So that variance is multiplied by this, which trades power for fewer false alarms.
_HEAVY_TAILS = 4.0
# In m, at the default noise, of which it is a two-thousandth. Beside the simulator's default it
# saves one Newton step in three on street grids. On six public networks, it moved no smallest
# detectable leak by more than about 0.1%, or 0.3% with tiny model errors and a long record.
_REMAINDER_TOLERANCE = 1e-5
# Half a megabyte, which fits a processor's second cache.
_ENTRIES_AT_ONCE = 2**16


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
    #: A calibration's covariance for the study's record, in place of the assumed one.
    learnt: Covariance | None = None

    def covariance(
        self, uncertainty: Uncertainty, samples: Floats | float, is_metered: Mask | None = None
    ) -> Covariance:
        """For the mean of `samples` samples of each sensor. Metered demands have no error."""
        averaging = np.broadcast_to(1 / np.sqrt(samples), self.noise.shape)
        # Of the demand errors, only the share that does not persist averages out.
        persistence = uncertainty.persistence
        left_after_averaging = persistence + (1 - persistence) * np.outer(averaging, averaging)
        if self.learnt:
            nonlinear = left_after_averaging * self._nonlinear_covariance()
            return replace(self.learnt, demand=self.learnt.demand + nonlinear)
        return Covariance(
            noise=np.diag((self.noise * averaging) ** 2 + _LEAST_NOISE**2),
            demand=left_after_averaging * self._demand_covariance(uncertainty, is_metered),
            roughness=uncertainty.roughness**2 * (self.roughness @ self.roughness.T),
        )

    def _demand_covariance(self, uncertainty: Uncertainty, is_metered: Mask | None) -> Floats:
        """What the demand errors give one sample."""
        by_demand = self.demand if is_metered is None else self.demand[:, ~is_metered]
        independent = uncertainty.demand**2 * (by_demand @ by_demand.T)
        common = by_demand.sum(axis=1) * uncertainty.common_demand
        return independent + np.outer(common, common) + self._nonlinear_covariance()

    def _nonlinear_covariance(self) -> Floats:
        return _HEAVY_TAILS * self.remainders @ self.remainders.T / _REMAINDER_DRAWS


def span_response(study: Study) -> tuple[Response, list[Solution]]:
    """The response of a record with a sample at each point of the span, and its solutions.

    Raises NoSolutionError.
    """
    points = study.span.points
    simulator = Simulator(study.network)
    strata, representatives = stratify(points, MOST_STRATA)
    solutions = solve_in_turn(simulator, [points[index] for index in representatives])
    stratum_shares = np.bincount(strata) / len(points)
    weights = np.outer(stratum_shares, np.ones(len(study.sensors)))
    response = mean_response(simulator, solutions, weights, study.sensors, study.uncertainty)
    if study.learnt:
        learnt = study.learnt.covariance(study, solutions, stratum_shares)
        response = replace(response, learnt=learnt)
    return response, solutions


def mean_response(
    simulator: Simulator,
    solutions: Sequence[Solution],
    weights: Floats,
    sensors: Sensors,
    uncertainty: Uncertainty,
) -> Response:
    """`weights` has a row per solution, and a column per sensor that adds up to one."""
    network = simulator.network
    by_leak = np.zeros((len(sensors), len(network.junctions)))
    by_demand = np.zeros((len(sensors), len(network.junctions)))
    by_roughness = np.zeros((len(sensors), len(network.links)))
    noise_variance = np.zeros(len(sensors))
    remainders = np.zeros((len(sensors), _REMAINDER_DRAWS))
    # The draws only estimate a variance. A fixed seed gives every command the same estimate.
    random = np.random.default_rng(0)
    tolerance = _remainder_tolerance(simulator, sensors, uncertainty)

    for index, (solution, weight) in enumerate(zip(solutions, weights, strict=True)):
        # A pipe at rest counts with its secant up to 1 L/s.
        derivatives = Sensitivities(solution, sensors, LITRE)
        _add_rows(by_leak, weight, derivatives.leak)
        _add_rows(by_demand, weight, derivatives.demand, solution.point.demands)
        _add_rows(by_roughness, weight, derivatives.roughness)
        readings = np.nan_to_num(solution.readings(sensors))
        noise_variance += weight * uncertainty.noise(readings, len(sensors.pressure)) ** 2
        if uncertainty.demand or uncertainty.common_demand:
            # The draws are dealt out among the solutions in turn.
            for draw in range(index, _REMAINDER_DRAWS, len(solutions)):
                errors = uncertainty.demand_errors(len(network.junctions), random)
                change = solution.point.demands * errors
                remainders[:, draw] = _remainder(simulator, derivatives, change, tolerance)

    by_roughness *= network.columns.roughness
    total_demands = [np.maximum(solution.point.demands, 0).sum() for solution in solutions]
    return Response(
        leak=by_leak,
        demand=by_demand,
        roughness=by_roughness,
        noise=np.sqrt(noise_variance),
        remainders=remainders,
        total_demand=float(weights.mean(axis=1) @ total_demands),
    )


def _add_rows(
    total: Floats, weights: Floats, rows: Floats, by_column: Floats | float = 1.0
) -> None:
    """Add the weighted rows, a few at a time, so that the products stay in the cache."""
    step = max(_ENTRIES_AT_ONCE // max(rows.shape[1], 1), 1)
    for first in range(0, len(rows), step):
        block = slice(first, first + step)
        total[block] += weights[block, None] * rows[block] * by_column


def _remainder_tolerance(simulator: Simulator, sensors: Sensors, uncertainty: Uncertainty) -> float:
    """In m. The remainders' variance adds to the noise's, so less noise needs finer solves."""
    usual = Uncertainty()
    share_of_usual = min(uncertainty.pressure_noise / usual.pressure_noise, 1.0)
    if sensors.flow:
        share_of_usual = min(uncertainty.flow_noise / usual.flow_noise, share_of_usual)
    return max(share_of_usual * _REMAINDER_TOLERANCE, simulator.tolerance)


def _remainder(
    simulator: Simulator, derivatives: Sensitivities, change: Floats, tolerance: float
) -> Floats:
    """What a change of the demands does to the readings beyond its linear effect."""
    solution = derivatives.solution
    sensors = derivatives.sensors
    point = replace(solution.point, demands=solution.point.demands + change)
    own_tolerance = simulator.tolerance
    try:
        simulator.tolerance = tolerance
        changed = simulator.solve(point, solution.leaks, start=solution)
    except NoSolutionError:
        return np.zeros(len(sensors))
    finally:
        simulator.tolerance = own_tolerance
    effect = changed.readings(sensors) - solution.readings(sensors)
    return np.nan_to_num(effect - derivatives.demand @ change)


def solve_in_turn(simulator: Simulator, points: Sequence[OperatingPoint]) -> list[Solution]:
    """Solve each point, starting from the solution of the one before."""
    solutions = []
    latest = None
    for point in points:
        latest = simulator.solve(point, start=latest)
        solutions.append(latest)
    return solutions


def distinct_points(points: Sequence[OperatingPoint]) -> Ints:
    """For each point, the place of the first with the same boundary conditions."""
    first_with_digest: dict[bytes, int] = {}
    firsts = []
    for index, point in enumerate(points):
        conditions = (point.demands, point.source_heads, point.commands, point.settings)
        digest = sha1(b"".join(array.tobytes() for array in conditions)).digest()
        firsts.append(first_with_digest.setdefault(digest, index))
    return np.array(firsts)


def stratify(points: Sequence[OperatingPoint], most: int) -> tuple[Ints, Ints]:
    """Sort points into at most `most` strata of like commands and demand.

    Gives each point's stratum, and the place of a point to stand for each stratum.
    """
    representatives, strata = np.unique(distinct_points(points), return_inverse=True)
    if len(representatives) <= most:
        return strata, representatives

    def commands_then_demand(index: int) -> tuple[bytes, float]:
        return points[index].commands.tobytes(), points[index].demands.sum()

    in_order = sorted(range(len(points)), key=commands_then_demand)
    middle_members = []
    for stratum, members in enumerate(np.array_split(in_order, most)):
        strata[members] = stratum
        middle_members.append(members[len(members) // 2])
    return strata, np.array(middle_members)
