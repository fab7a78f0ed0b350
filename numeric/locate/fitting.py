"""Sizing leaks at given junctions, on the linear model and on the nonlinear one."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from numeric.detection.limits import largest_plausible_leak
from numeric.hydraulics.leaks import Leak
from numeric.locate.evidence import Evidence
from numeric.locate.states import LeakResponse
from pipework import NoSolutionError
from pipework.arrays import Floats

#: Keeps a signature of zeros from a division by zero, and is far below any other's squared length.
LEAST_SQUARED_LENGTH = 1e-200

# The next five are judgements that balance a fit's accuracy against its hydraulic solutions.
_MOST_STEPS = 10
# The last step is taken on the linear model alone. It must change the flows by under this share,
_MOST_LAST_CHANGE = 0.2
# and the linear model's error must be under this share of the misfit left, or this of the effect.
_ERROR_SHARE_OF_MISFIT = 0.02
_ERROR_SHARE_OF_EFFECT = 1e-6
# Leaks that the network cannot supply are tried again, so many times smaller.
_BACK_OFF = 4

# Sizes are first fitted with the curvature of so many strata, whose error is taken to be this share
# of it. Judgements: the curvature changes smoothly with the demand, as the strata do.
_ROUGH_STRATA = 4
_ERROR_SHARE_OF_CURVATURE = 0.1

# Floors that keep divisors above zero: a leak's size, its flow in m³/s, an emitter's pressure in m.
_LEAST_SIZE = 1e-15
_LEAST_FLOW = 1e-9
_LEAST_PRESSURE = 1e-2
# Far above scipy's default of 3, since nearly parallel signatures can be slow to settle.
_NNLS_ITERATIONS_PER_COLUMN = 100


@dataclass(frozen=True, eq=False, kw_only=True)
class Fit:
    """`sizes` are flows, or emitter coefficients. `slopes` is the effect's derivative by them.

    `misfit` is χ².
    """

    junctions: tuple[int, ...]
    sizes: Floats
    flows: Floats
    effect: Floats
    slopes: Floats
    misfit: float


def by_misfit(fits: Iterable[Fit | None]) -> list[Fit]:
    """Those that succeeded, best first."""
    return sorted((fit for fit in fits if fit), key=lambda fit: fit.misfit)


def least_squares_sizes(signatures: Floats, residual: Floats) -> Floats:
    """For each column on its own, the multiple of it that comes closest to the residual."""
    squared_lengths = np.maximum(np.sum(signatures**2, axis=0), LEAST_SQUARED_LENGTH)
    return np.asarray(residual @ signatures / squared_lengths)


def nonnegative_fit(columns: Floats, target: Floats) -> Floats:
    """The multiples of the columns, none below zero, whose sum comes closest to the target."""
    lengths = np.linalg.norm(columns, axis=0)
    lengths[lengths == 0] = 1.0
    most_iterations = _NNLS_ITERATIONS_PER_COLUMN * len(lengths)
    multiples, _ = nnls(columns / lengths, target, maxiter=most_iterations)
    return np.asarray(multiples / lengths)


def fit_leaks(
    evidence: Evidence,
    junctions: Sequence[int],
    *,
    as_emitters: bool = False,
    weights: Floats | None = None,
    target: Floats | None = None,
    start_flows: Floats | None = None,
) -> Fit | None:
    """Gauss-Newton, by default from the linear answer.

    It minimises |weights @ effect - target|, by default the whitened mean residual's misfit.
    None if the network has no hydraulic solution with such leaks.
    """
    if weights is None:
        weights = evidence.whitening
    if target is None:
        target = weights @ evidence.residual
    if start_flows is None:
        signatures = evidence.response.leak[:, list(junctions)]
        start_flows = nonnegative_fit(weights @ signatures, target)
    problem = _SizingProblem(
        evidence, list(junctions), as_emitters=as_emitters, weights=weights, target=target
    )
    if not as_emitters and len(evidence.solutions) > 2 * _ROUGH_STRATA:
        rough = _RoughProblem(
            evidence, list(junctions), as_emitters=False, weights=weights, target=target
        )
        if fit := rough.solve(start_flows):
            if rough.is_accurate(fit):
                return fit
            start_flows = fit.sizes
    return problem.solve(start_flows)


class _SizingProblem:
    """The sizes of leaks at these junctions that minimise |weights @ effect - target|."""

    def __init__(
        self,
        evidence: Evidence,
        junctions: list[int],
        *,
        as_emitters: bool,
        weights: Floats,
        target: Floats,
    ) -> None:
        self.evidence = evidence
        self.junctions = junctions
        self.as_emitters = as_emitters
        self.weights = weights
        self.target = target
        self.flow_per_size = np.ones(len(junctions))
        if as_emitters:
            pressures = [solution.pressures[junctions] for solution in evidence.solutions]
            mean_pressures = np.fmax(np.mean(pressures, axis=0), _LEAST_PRESSURE)
            self.flow_per_size = mean_pressures**evidence.network.emitter_exponent
        largest_flow = largest_plausible_leak(evidence.response.total_demand)
        self.largest_sizes = largest_flow / self.flow_per_size

    def solve(self, start_flows: Floats) -> Fit | None:
        sizes = start_flows / self.flow_per_size
        best = None
        for _ in range(_MOST_STEPS):
            sizes = np.clip(sizes, _LEAST_SIZE, self.largest_sizes)
            try:
                response = self._response(sizes)
            except NoSolutionError:
                sizes = sizes / _BACK_OFF
                continue
            step = self._gauss_newton_step(sizes, response)
            if self._is_last_step(sizes, response, step):
                last = self._fit_after_linear_step(sizes, response, step)
                return last if best is None or last.misfit <= best.misfit else best
            fit = self._fit(sizes, response)
            if best is None or fit.misfit <= best.misfit:
                best = fit
                sizes = sizes + step
            else:
                # The step before overshot.
                sizes = (sizes + best.sizes) / 2
        return best

    def _response(self, sizes: Floats) -> LeakResponse:
        return self.evidence.with_leaks(self._leaks(sizes))

    def _leaks(self, sizes: Floats) -> list[Leak]:
        network = self.evidence.network
        leaks = []
        for junction, size in zip(self.junctions, sizes.tolist(), strict=True):
            id = network.junction_ids[junction]
            if self.as_emitters:
                leaks.append(Leak(id, coefficient=size, exponent=network.emitter_exponent))
            else:
                leaks.append(Leak(id, size))
        return leaks

    def _gauss_newton_step(self, sizes: Floats, response: LeakResponse) -> Floats:
        """To the best sizes on the effect's tangent, from zero up to the largest plausible."""
        intercept = response.effect - response.slopes @ sizes
        best_sizes = nonnegative_fit(
            self.weights @ response.slopes, self.target - self.weights @ intercept
        )
        return np.minimum(best_sizes, self.largest_sizes) - sizes

    def _is_last_step(self, sizes: Floats, response: LeakResponse, step: Floats) -> bool:
        """Whether the step is so short that the linear model can be trusted over it."""
        largest_flow = max((sizes * self.flow_per_size).max(), _LEAST_FLOW)
        relative_change = np.abs(step * self.flow_per_size).max() / largest_flow
        effect_length = np.linalg.norm(self.weights @ response.effect)
        effect_after = response.effect + response.slopes @ step
        length_left = np.linalg.norm(self.weights @ effect_after - self.target)
        # The linear model's error is of second order in the step.
        error = relative_change**2 * effect_length
        allowed = max(_ERROR_SHARE_OF_MISFIT * length_left, _ERROR_SHARE_OF_EFFECT * effect_length)
        return bool(error <= allowed and relative_change < _MOST_LAST_CHANGE)

    def _fit_after_linear_step(self, sizes: Floats, response: LeakResponse, step: Floats) -> Fit:
        extrapolated = response._replace(
            effect=response.effect + response.slopes @ step,
            flows=response.flows * (1 + step / sizes),
        )
        return self._fit(sizes + step, extrapolated)

    def _fit(self, sizes: Floats, response: LeakResponse) -> Fit:
        return Fit(
            junctions=tuple(self.junctions),
            sizes=sizes,
            flows=response.flows,
            effect=response.effect,
            slopes=response.slopes,
            misfit=float(np.sum((self.weights @ response.effect - self.target) ** 2)),
        )


class _RoughProblem(_SizingProblem):
    """The linear part of the effect is the whole record's, and its curvature a few strata's."""

    def _response(self, sizes: Floats) -> LeakResponse:
        coarse = self.evidence.coarse(_ROUGH_STRATA)
        response = coarse.with_leaks(self._leaks(sizes))
        missed = self._signatures(self.evidence) - self._signatures(coarse)
        return response._replace(
            effect=response.effect + missed @ sizes, slopes=response.slopes + missed
        )

    def _signatures(self, evidence: Evidence) -> Floats:
        return evidence.leak_signatures[:, self.junctions]

    def is_accurate(self, fit: Fit) -> bool:
        """Whether its error is slight beside the misfit that is left."""
        curvature = fit.effect - self._signatures(self.evidence) @ fit.sizes
        error = _ERROR_SHARE_OF_CURVATURE * np.linalg.norm(self.weights @ curvature)
        return bool(error <= _ERROR_SHARE_OF_MISFIT * np.sqrt(fit.misfit))
