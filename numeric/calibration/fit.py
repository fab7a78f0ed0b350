"""Fitting the lasting errors by Gauss-Newton, in the dimension of the readings.

The priors' widths are learnt along the way, by MacKay's fixed point for the evidence.
"""

from dataclasses import dataclass

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from numeric.calibration.learning import learn_scatter
from numeric.calibration.parameters import PARTS_OF_DAY, Family, Parameters, Part
from numeric.calibration.samples import Samples
from numeric.calibration.scatter import Causes, Scatter
from numeric.calibration.strata import Stratum, covariance_of_means, stacked, stratify
from numeric.calibration.tracking import Tracked, Tracker
from numeric.detection.uncertainty import Uncertainty
from pipework import Network, NoSolutionError
from pipework.arrays import Floats
from pipework.model.boundary import Patterns
from pipework.model.units import LITRE
from pipework.progress import Progress, silent

_MOST_ROUNDS = 12
# The fit has settled when a step moves the strata's means by less than this many deviations each.
_SETTLED = 0.5
# The priors' widths are learnt once a step is below this, in so many rounds at most.
_NEAR = 5.0
_WIDTH_LESSONS = 2
# The work grows as the cube of the number of mean readings.
_MOST_MEANS = 700
# A family's first guess weighs as much as so many well-determined errors.
_PRIOR_ERRORS = 3.0
_WIDTH_ROUNDS = 3
# In one step, no roughness changes by more than this logarithm, and no demand by twice it: beyond
# that the linear model fails. No roughness ends further from the model's than the second.
_LONGEST_STEP = 0.5
_FURTHEST = 3.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """The fitted `network` needs the vector's corrections too, which `tracker` adds."""

    network: Network
    parameters: Parameters
    vector: Floats
    widths: dict[Family, float]
    scatter: Scatter
    #: The network's usual total demand, in m³/s.
    demand: float
    samples: Samples
    tracked: list[Tracked | None]
    strata: list[Stratum]
    #: The prior's covariance less this times its transpose is the posterior's.
    explained: Floats
    log_evidence: float
    has_settled: bool

    def tracker(self, samples: Samples) -> Tracker:
        """For these or other samples of the same rows."""
        return Tracker(
            self.network, samples, self.scatter, self.parameters.corrections(self.vector)
        )

    def covariance_times(self, columns: Floats) -> Floats:
        """The posterior covariance of the vector, times these columns."""
        prior = prior_times(self.parameters, self.widths, columns)
        return prior - self.explained @ (self.explained.T @ columns)


def prior_times(parameters: Parameters, widths: dict[Family, float], columns: Floats) -> Floats:
    product = np.zeros_like(columns)
    for family, (part, errors) in parameters.families.items():
        place = parameters.places[part]
        product[place] += widths[family] ** 2 * (errors @ (errors.T @ columns[place]))
    return product


def fit_errors(
    network: Network, samples: Samples, uncertainty: Uncertainty, progress: Progress = silent
) -> Fit:
    """Learn from leak-free samples. Raises NoSolutionError if none of them has a solution."""
    causes = Causes(network, samples)
    assumed = Scatter.assumed(causes, uncertainty)
    patterns = Patterns(network)
    some_times = samples.times[:: 1 + len(samples) // 48].tolist()
    demand = max(float(np.mean([patterns.total_demand(time) for time in some_times])), LITRE)
    parameters = Parameters(network, samples, causes, demand)
    vector = np.zeros(parameters.size)
    widths = {family: family.first_guess for family in Family}
    scatter = assumed
    numbers = range(len(samples))
    has_settled = False
    times_learnt = 0
    for done in range(_MOST_ROUNDS + 1):
        progress(done, _MOST_ROUNDS)
        fitted = parameters.fitted_network(vector)
        tracked = Tracker(fitted, samples, scatter, parameters.corrections(vector)).follow(numbers)
        most = max(_MOST_MEANS // len(samples.rows), PARTS_OF_DAY)
        strata = stratify(samples, numbers, tracked, parts_of_day=PARTS_OF_DAY, most=most)
        if not strata:
            raise NoSolutionError(
                f"{network.name} has no hydraulic solution at any of the samples."
            )
        scatter = learn_scatter(strata, samples, scatter, assumed)
        problem = _LinearProblem(parameters, strata, samples, scatter, vector)
        step = problem.solution(widths) - vector
        # Further off, the error of the linear model would be taken for the network's.
        if problem.size_of(step) < _NEAR and times_learnt < _WIDTH_LESSONS:
            for _ in range(_WIDTH_ROUNDS):
                widths = problem.better_widths(widths)
            times_learnt += 1
            step = problem.solution(widths) - vector
        has_settled = problem.size_of(step) < _SETTLED
        if has_settled or done == _MOST_ROUNDS:
            break
        vector = _stepped(parameters, vector, step)
    explained, log_evidence = problem.posterior(widths)
    return Fit(
        network=fitted,
        parameters=parameters,
        vector=vector,
        widths=widths,
        scatter=scatter,
        demand=demand,
        samples=samples,
        tracked=tracked,
        strata=strata,
        explained=explained,
        log_evidence=log_evidence,
        has_settled=has_settled,
    )


def _stepped(parameters: Parameters, vector: Floats, step: Floats) -> Floats:
    """The step as a whole is shortened, so that its parts still offset one another."""
    roughness = parameters.places[Part.ROUGHNESS]
    sizes = np.maximum(parameters.families[Family.PIPE][1].diagonal(), 1.0)
    logarithms = np.append(step[roughness] / sizes, step[parameters.places[Part.DEMAND]] / 2)
    longest = np.max(np.abs(logarithms))
    vector = vector + step * min(1.0, _LONGEST_STEP / max(longest, 1e-12))
    vector[roughness] = np.clip(vector[roughness], -_FURTHEST, _FURTHEST)
    gains = parameters.places[Part.GAIN]
    vector[gains] = np.clip(vector[gains], -0.9, 9.0)
    return vector


class _LinearProblem:
    """The strata's means as a linear function of the vector, whitened by their scatter."""

    def __init__(
        self,
        parameters: Parameters,
        strata: list[Stratum],
        samples: Samples,
        scatter: Scatter,
        vector: Floats,
    ) -> None:
        self._parameters = parameters
        root = regular_root(covariance_of_means(strata, samples, scatter))
        self._log_volume = float(np.log(np.diag(root)).sum())
        jacobian = stacked(strata, [parameters.jacobian(stratum) for stratum in strata])
        self._jacobian = solve_triangular(root, jacobian, lower=True, check_finite=False)
        means = stacked(strata, [stratum.mean for stratum in strata])
        self._target = solve_triangular(root, means, lower=True) + self._jacobian @ vector
        self._grams = {}
        for family, (part, errors) in parameters.families.items():
            columns = self._jacobian[:, parameters.places[part]] @ errors
            self._grams[family] = columns @ columns.T

    def _covariance(self, widths: dict[Family, float]) -> Floats:
        covariance = np.eye(len(self._target))
        for family, gram in self._grams.items():
            covariance += widths[family] ** 2 * gram
        return covariance

    def better_widths(self, widths: dict[Family, float]) -> dict[Family, float]:
        precision = np.linalg.inv(self._covariance(widths))
        scores = precision @ self._target
        better = {}
        for family, gram in self._grams.items():
            variance = widths[family] ** 2
            squares = variance**2 * scores @ gram @ scores
            count = variance * np.vdot(precision, gram)
            squares += _PRIOR_ERRORS * family.first_guess**2
            better[family] = float(np.sqrt(squares / (count + _PRIOR_ERRORS)))
        return better

    def solution(self, widths: dict[Family, float]) -> Floats:
        scores = np.linalg.solve(self._covariance(widths), self._target)
        return prior_times(self._parameters, widths, self._jacobian.T @ scores)

    def size_of(self, step: Floats) -> float:
        return float(np.sqrt(np.mean((self._jacobian @ step) ** 2)))

    def posterior(self, widths: dict[Family, float]) -> tuple[Floats, float]:
        """The `explained` part of the prior's covariance, and the logarithm of the evidence."""
        root = regular_root(self._covariance(widths))
        whitened = solve_triangular(root, self._jacobian, lower=True, check_finite=False)
        misfit = np.sum(solve_triangular(root, self._target, lower=True) ** 2)
        log_evidence = -misfit / 2 - np.log(np.diag(root)).sum() - self._log_volume
        return prior_times(self._parameters, widths, whitened.T), float(log_evidence)


def regular_root(covariance: Floats) -> Floats:
    """The lower Cholesky factor, with a trace more variance so that rounding cannot break it."""
    padded = covariance + np.diag(1e-12 * np.diag(covariance))
    return np.asarray(cholesky(padded, lower=True, check_finite=False))
