"""The fit's linear problem, solved in the dimension of the readings.

The priors' widths are learnt by MacKay's fixed point for the evidence.
"""

from copy import copy
from functools import cached_property

import numpy as np
from scipy.linalg import cho_solve, cholesky, lapack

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
        # A row per parameter, which is how sparse products want their memory.
        by_parameter = np.ascontiguousarray(jacobian.T)
        #: For each family in turn, the covariance that it gives the target at a width of 1.
        self._grams = np.empty((len(parameters.families), len(target), len(target)))
        for gram, (part, errors) in zip(self._grams, parameters.families.values(), strict=True):
            by_error = errors.T @ by_parameter[parameters.places[part]]
            np.matmul(by_error.T, by_error, out=gram)
        self._take(widths)

    def _take(self, widths: Widths) -> None:
        self.widths = widths
        variances = [widths[family] ** 2 for family in self.parameters.families]
        covariance = np.tensordot(variances, self._grams, axes=1)
        covariance[np.diag_indices_from(covariance)] += 1
        self._root = regular_root(covariance)
        #: The target, times the inverse of its covariance.
        self.scores = self._solved(self.target)
        vars(self).pop("whitener", None)

    def _solved(self, column: Floats) -> Floats:
        return np.asarray(cho_solve((self._root, True), column, check_finite=False))

    @cached_property
    def whitener(self) -> Floats:
        """Whitens the target, for the noise and the prior together."""
        return _triangular_inverse(self._root)

    def narrowed(self) -> "LinearProblem":
        """With no width above its first guess. One large error widens them, and then hides."""
        problem = copy(self)
        problem._take({family: min(w, family.first_guess) for family, w in self.widths.items()})
        return problem

    def learn_widths(self) -> None:
        families = self.parameters.families
        for _ in range(_MOST_WIDTH_ROUNDS):
            # One triangle of the precision, so its diagonal counts for half.
            triangle, _ = lapack.dpotri(self._root, lower=True)
            triangle[np.diag_indices_from(triangle)] /= 2
            traces = 2 * (self._grams.reshape(len(families), -1) @ triangle.ravel(order="K"))
            by_parameter = self.scores @ self.jacobian
            better = dict(self.widths)
            for trace, (family, (part, errors)) in zip(traces, families.items(), strict=True):
                variance = self.widths[family] ** 2
                fitted = variance * (by_parameter[self.parameters.places[part]] @ errors)
                squares = fitted @ fitted + _PRIOR_ERRORS * family.first_guess**2
                width = np.sqrt(squares / (variance * trace + _PRIOR_ERRORS))
                better[family] = min(float(width), _WIDEST.get(part, np.inf))
            change = max(abs(np.log(better[family] / self.widths[family])) for family in better)
            self._take(better)
            if change < _WIDTH_TOLERANCE:
                break

    def solution(self, beside: Floats | None = None) -> Floats:
        """The most probable vector, if need be `beside` a column that may take any size."""
        scores = self.scores
        if beside is not None:
            weighted = self._solved(beside)
            scores = scores - weighted * (beside @ scores) / (beside @ weighted)
        return prior_times(self.parameters, self.widths, self.jacobian.T @ scores)

    def size_of(self, step: Floats) -> float:
        """How far it moves the mean readings, in deviations each."""
        return float(np.sqrt(np.mean((self.jacobian @ step) ** 2)))

    @property
    def log_evidence(self) -> float:
        """Of the whitened target."""
        return float(-self.scores @ self.target / 2 - np.log(np.diag(self._root)).sum())

    @property
    def log_prior_of_widths(self) -> float:
        """It is highest, at zero, for the first guesses."""
        families = self.parameters.families
        ratios = np.array([self.widths[family] / family.first_guess for family in families])
        return float(-_PRIOR_ERRORS * np.sum(np.log(ratios) + (ratios**-2 - 1) / 2))


def regular_root(covariance: Floats) -> Floats:
    """The lower Cholesky factor, with a trace more variance so that rounding cannot break it."""
    # It is symmetric, so its transpose is a plain copy in the order that LAPACK wants.
    padded = covariance.T.copy(order="F")
    padded[np.diag_indices_from(padded)] *= 1 + 1e-12
    return np.asarray(cholesky(padded, lower=True, overwrite_a=True, check_finite=False))


def inverse_root(covariance: Floats) -> Floats:
    return _triangular_inverse(regular_root(covariance))


def _triangular_inverse(root: Floats) -> Floats:
    inverse, _ = lapack.dtrtri(root, lower=True)
    return np.asarray(inverse)
