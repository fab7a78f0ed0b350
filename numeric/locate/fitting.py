"""Sizing leaks at given junctions on the nonlinear model."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import nnls

from numeric.detection.limits import largest_plausible_leak
from numeric.hydraulics.leaks import Leak
from numeric.locate.evidence import Evidence
from pipework import NoSolutionError
from pipework.arrays import Floats

_MOST_STEPS = 10
# The last step is taken on the linear model, once the error of that is this small beside the
# misfit, or else beside the effect.
_OF_MISFIT, _OF_EFFECT = 0.02, 1e-6


@dataclass(frozen=True, eq=False)
class Fit:
    """`sizes` are flows, or emitter coefficients. `slopes` is the effect's derivative by them.

    `matrix` holds every junction's sensitivities near these leaks, and `misfit` is χ².
    """

    junctions: tuple[int, ...]
    sizes: Floats
    flows: Floats
    effect: Floats
    slopes: Floats
    matrix: Floats
    misfit: float


def nonnegative_fit(columns: Floats, target: Floats) -> Floats:
    scale = np.linalg.norm(columns, axis=0)
    scale[scale == 0] = 1.0
    return np.asarray(nnls(columns / scale, target, maxiter=100 * len(scale))[0] / scale)


def fit_leaks(
    evidence: Evidence,
    junctions: Sequence[int],
    *,
    as_emitters: bool = False,
    weights: Floats | None = None,
    target: Floats | None = None,
    flows: Floats | None = None,
) -> Fit | None:
    """Gauss-Newton from `flows`, or the linear answer. None if the network cannot bear such leaks.

    It minimises |weights @ effect - target|, by default the whitened mean residual's misfit.
    """
    network, junctions = evidence.network, list(junctions)
    weights = evidence.whitening if weights is None else weights
    target = weights @ evidence.residual if target is None else target
    per_size = np.ones(len(junctions))
    if as_emitters:
        pressures = np.mean([solution.pressures[junctions] for solution in evidence.solutions], 0)
        per_size = np.fmax(pressures, 1e-2) ** network.emitter_exponent
    most = largest_plausible_leak(evidence.response.total_demand) / per_size
    if flows is None:
        flows = nonnegative_fit(weights @ evidence.response.leak[:, junctions], target)
    sizes = flows / per_size
    best = None
    for _ in range(_MOST_STEPS):
        sizes = np.clip(sizes, 1e-15, most)
        leaks = [
            Leak(id, coefficient=size, exponent=network.emitter_exponent)
            if as_emitters
            else Leak(id, size)
            for id, size in zip(
                (network.junction_ids[j] for j in junctions), sizes.tolist(), strict=True
            )
        ]
        try:
            effect, matrix, flows, slopes = evidence.with_leaks(leaks)
        except NoSolutionError:
            sizes = sizes / 4
            continue
        step = (
            np.minimum(
                nonnegative_fit(weights @ slopes, target - weights @ (effect - slopes @ sizes)),
                most,
            )
            - sizes
        )
        reach, left = (
            np.linalg.norm(x)
            for x in (weights @ effect, weights @ (effect + slopes @ step) - target)
        )
        share = np.abs(step * per_size).max() / max((sizes * per_size).max(), 1e-9)
        is_done = share**2 * reach <= max(_OF_MISFIT * left, _OF_EFFECT * reach) and share < 0.2
        if is_done:
            flows, effect, sizes = flows * (1 + step / sizes), effect + slopes @ step, sizes + step
        misfit = float(np.sum((weights @ effect - target) ** 2))
        fit = Fit(tuple(junctions), sizes, flows, effect, slopes, matrix, misfit)
        if best is None or misfit <= best.misfit:
            best = fit
            if is_done:
                break
            sizes = sizes + step
        elif is_done:
            break
        else:
            sizes = (sizes + best.sizes) / 2
    return best
