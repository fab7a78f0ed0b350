"""The fit's linear problem, solved in the dimension of the readings.

The priors' widths are learnt by MacKay's fixed point for the evidence.
"""

from copy import copy

import numpy as np
from scipy.linalg import cholesky, solve_triangular

from numeric.calibration.parameters import Family, Parameters, Part
from pipework.arrays import Floats

Widths = dict[Family, float]

# A family's first guess weighs as much as so many well-determined errors.
_PRIOR_ERRORS = 3.0
# The widths have been learnt when none changes by this logarithm, or after so many rounds.
_WIDTH_TOLERANCE = 0.05
_MOST_WIDTH_ROUNDS = 8
# A wider prior on a factor's logarithm lets a few factors run off, and Gauss-Newton then cycles.
_WIDEST = {Part.ROUGHNESS: 0.5, Part.DEMAND: 0.5}


def first_widths() -> Widths:
    return {family: family.first_guess for family in Family}


def prior_times(parameters: Parameters, widths: Widths, columns: Floats) -> Floats:
    product = np.zeros_like(columns)
    for family, (part, errors) in parameters.families.items():
        place = parameters.places[part]
        product[place] += widths[family] ** 2 * (errors @ (errors.T @ columns[place]))
    return product


class LinearProblem:
    """`target` is `jacobian` times the true vector, plus white noise."""

    def __init__(
        self, parameters: Parameters, jacobian: Floats, target: Floats, widths: Widths
    ) -> None:
        self.parameters = parameters
        self.jacobian = jacobian
        self.target = target
        self._grams = {}
        for family, (part, errors) in parameters.families.items():
            columns = jacobian[:, parameters.places[part]] @ errors
            self._grams[family] = columns @ columns.T
        self._take(widths)

    def _take(self, widths: Widths) -> None:
        self.widths = widths
        covariance = np.eye(len(self.target))
        for family, gram in self._grams.items():
            covariance += widths[family] ** 2 * gram
        #: Whitens the target, for the noise and the prior together.
        self.whitener = inverse_root(covariance)
        #: The target, times the inverse of its covariance.
        self.scores = self.whitener.T @ (self.whitener @ self.target)

    def narrowed(self) -> "LinearProblem":
        """With no width above its first guess. One large error widens them, and then hides."""
        problem = copy(self)
        problem._take({family: min(w, family.first_guess) for family, w in self.widths.items()})
        return problem

    def learn_widths(self) -> None:
        for _ in range(_MOST_WIDTH_ROUNDS):
            precision = self.whitener.T @ self.whitener
            better = dict(self.widths)
            for family, gram in self._grams.items():
                variance = self.widths[family] ** 2
                squares = variance**2 * self.scores @ gram @ self.scores
                count = variance * np.vdot(precision, gram)
                squares += _PRIOR_ERRORS * family.first_guess**2
                widest = _WIDEST.get(self.parameters.families[family][0], np.inf)
                better[family] = min(float(np.sqrt(squares / (count + _PRIOR_ERRORS))), widest)
            change = max(abs(np.log(better[family] / self.widths[family])) for family in better)
            self._take(better)
            if change < _WIDTH_TOLERANCE:
                break

    def solution(self, beside: Floats | None = None) -> Floats:
        """The most probable vector, if need be `beside` a column that may take any size."""
        scores = self.scores
        if beside is not None:
            weighted = self.whitener.T @ (self.whitener @ beside)
            scores = scores - weighted * (beside @ scores) / (beside @ weighted)
        return prior_times(self.parameters, self.widths, self.jacobian.T @ scores)

    def size_of(self, step: Floats) -> float:
        """How far it moves the mean readings, in deviations each."""
        return float(np.sqrt(np.mean((self.jacobian @ step) ** 2)))

    @property
    def log_evidence(self) -> float:
        """Of the whitened target."""
        return float(-self.scores @ self.target / 2 + np.log(np.diag(self.whitener)).sum())

    @property
    def log_prior_of_widths(self) -> float:
        """It is highest, at zero, for the first guesses."""
        ratios = np.array([self.widths[family] / family.first_guess for family in self._grams])
        return float(-_PRIOR_ERRORS * np.sum(np.log(ratios) + (ratios**-2 - 1) / 2))


def regular_root(covariance: Floats) -> Floats:
    """The lower Cholesky factor, with a trace more variance so that rounding cannot break it."""
    padded = covariance + np.diag(1e-12 * np.diag(covariance))
    return np.asarray(cholesky(padded, lower=True, check_finite=False))


def inverse_root(covariance: Floats) -> Floats:
    identity = np.eye(len(covariance))
    root = regular_root(covariance)
    return np.asarray(solve_triangular(root, identity, lower=True, check_finite=False))
