"""Which pipes can explain several noisy states with one leak.

Noise is carried into the residuals by differences. So each residual is worked out for nine
variants of a state: as it was read, with each of its four readings one standard deviation
higher, and with each one lower. Arrays of residuals have the axes (quantity, variant, state).
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtri, fdtri

from numeric.detection.noise import Noise
from numeric.parallel.model import ParallelModel
from pipework.arrays import Floats

#: What is assumed where the user states no noise: 1 cm on heads and 0.5% on flows.
NOMINAL_NOISE = Noise()
#: The chance of ruling out the pipe that leaks.
RISK = 0.01
#: Noise is estimated only between these multiples of the nominal noise. Below, the readings
#: count as exact. Above, a wrong law is likelier than such poor sensors.
LEAST_SCALE = 1e-6
MOST_SCALE = 10.0
#: Torricelli's law for a hole of fixed area.
ORIFICE_EXPONENT = 0.5
#: The range of a leak law's exponent: generous on both sides of the orifice's.
LEAK_EXPONENTS = (0.1, 5.0)

_AS_READ = 0
_RAISED = slice(1, 5)
_LOWERED = slice(5, 9)
_PERTURBATIONS = np.vstack([np.zeros(4), np.eye(4), -np.eye(4)])


@dataclass(frozen=True)
class Fit:
    """The one leak in one pipe that best explains some states.

    Attributes
    ----------
    pipe
        Counted from 0.
    position, error
        As a share of its length from the inlet, and the standard error of that.
    misfit, freedom
        The χ² that is left, and its degrees of freedom.
    coefficient, exponent
        With a leak law, the flow in m³/s at 1 m of pressure, and the power by which it grows.
        Otherwise None.

    Examples
    --------
    >>> import leaklocus
    >>> from analytic import Law
    >>> laws = [Law.power(c, 2) for c in (0.05, 0.1, 0.2)]
    >>> found = leaklocus.parallel(laws, [(5, 1, 20.2227468818, 18.7693515604)])
    >>> round(found.diagnosis.fits[0].position, 3)
    0.65
    """

    pipe: int
    position: float
    error: float
    misfit: float
    freedom: int
    coefficient: float | None = None
    exponent: float | None = None


class _Unknown(NamedTuple):
    start: float
    low: float
    high: float


def fit_position(model: ParallelModel, pipe: int, states: Floats, noise: Noise) -> Fit:
    """The one position in this pipe that best explains all the states."""
    at_inlet, at_outlet = _residuals_at_ends(model, pipe, states, noise)

    def weighted_residuals(guess: Floats) -> Floats:
        return _whitened(at_inlet + guess[0] * (at_outlet - at_inlet))

    # The search starts from the unweighted fit, which has a closed form.
    fall = (at_inlet - at_outlet)[0, _AS_READ]
    start = np.clip(at_inlet[0, _AS_READ] @ fall / (fall @ fall), 0, 1)
    (position,), misfit = _minimise(weighted_residuals, [_Unknown(start, low=0, high=1)])
    information = np.sum(position_errors(model, pipe, position, states, noise) ** -2.0)
    return Fit(
        pipe, position, error=float(information**-0.5), misfit=misfit, freedom=len(states) - 1
    )


def fit_leak_law(
    model: ParallelModel,
    pipe: int,
    states: Floats,
    noise: Noise,
    elevation: float,
    exponent: float | None = None,
) -> Fit:
    """The best position and leak law C (head - elevation)^β. β is fitted unless it is given."""
    without_law = fit_position(model, pipe, states, noise)
    at_inlet, at_outlet = _heads_at_ends(model, pipe, states, noise)
    variants = _variants(states, noise)
    water_lost = variants[..., 2] - variants[..., 3]
    # Flows and pressures are scaled by their means, so that every unknown is near 1.
    mean_leak = water_lost[_AS_READ].mean()
    _, leak_heads = at_inlet + without_law.position * (at_outlet - at_inlet)
    mean_pressure = np.abs(leak_heads[_AS_READ] - elevation).mean()

    def weighted_residuals(guess: Floats) -> Floats:
        position, relative_size = guess[:2]
        head_residual, leak_head = at_inlet + position * (at_outlet - at_inlet)
        pressure = (leak_head - elevation) / mean_pressure
        power = exponent or guess[2]
        leak = relative_size * mean_leak * np.sign(pressure) * np.abs(pressure) ** power
        return _whitened(np.array([head_residual, water_lost - leak]))

    unknowns = [_Unknown(without_law.position, low=0, high=1), _Unknown(1, low=0, high=np.inf)]
    if not exponent:
        unknowns.append(_Unknown(ORIFICE_EXPONENT, *LEAK_EXPONENTS))
    best, misfit = _minimise(weighted_residuals, unknowns)
    position, relative_size = best[:2]
    power = exponent or best[2]
    return Fit(
        pipe,
        position,
        error=without_law.error,
        misfit=misfit,
        freedom=2 * len(states) - len(unknowns),
        coefficient=float(relative_size * mean_leak / mean_pressure**power),
        exponent=power,
    )


def position_errors(
    model: ParallelModel, pipe: int, position: float, states: Floats, noise: Noise
) -> Floats:
    """The standard deviation of the position that each state gives."""
    at_inlet, at_outlet = _residuals_at_ends(model, pipe, states, noise)
    residuals = at_inlet + position * (at_outlet - at_inlet)
    deviations = np.linalg.norm(_noise_effects(residuals)[0], axis=0)
    with np.errstate(divide="ignore"):
        return deviations / np.abs(at_inlet - at_outlet)[0, _AS_READ]


def noise_scale(fits: Sequence[Fit]) -> float | None:
    """How many times the nominal noise the best fit shows, if it has freedom to show any."""
    best = min(fits, key=lambda fit: fit.misfit)
    if best.freedom < 1:
        return None
    return float(np.clip(np.sqrt(best.misfit / best.freedom), LEAST_SCALE, MOST_SCALE))


def plausible(fits: Sequence[Fit], scale: float | None = None) -> list[bool]:
    """A χ² test if the noise is known. If its `scale` was estimated from the fits, an F test."""
    freedom = max(fits[0].freedom, 1)
    limit = chdtri(freedom, RISK)
    if scale is not None:
        # Any of the wrong pipes may fit best by luck, so they share the risk.
        wrong_pipes = max(len(fits) - 1, 1)
        ratio = fdtri(freedom, freedom, 1 - RISK / wrong_pipes)
        limit = min(ratio * freedom * scale**2, limit * MOST_SCALE**2)
    return [bool(fit.misfit <= limit) for fit in fits]


def state_deviations(states: Floats, noise: Noise) -> Floats:
    """The standard deviation of each reading of each state."""
    magnitudes = np.abs(states)
    flows = magnitudes[:, 2:]
    # A meter that reads nothing is not exact: it errs as at a tenth of the two meters' mean.
    magnitudes[:, 2:] = np.maximum(flows, flows.mean(axis=1, keepdims=True) / 10)
    return noise.deviations(magnitudes, head_count=2)


def _variants(states: Floats, noise: Noise) -> Floats:
    """The axes are the variant, the state and the reading."""
    return states + _PERTURBATIONS[:, None] * state_deviations(states, noise)


def _heads_at_ends(model: ParallelModel, pipe: int, states: Floats, noise: Noise) -> Floats:
    """The head residual and the leak's head, for a leak at the inlet and for one at the outlet.

    Both are linear in the position, so these two give them everywhere.
    """
    positions = np.array([0.0, 1.0])[:, None, None]
    return model.heads(pipe, positions, _variants(states, noise)).swapaxes(0, 1)


def _residuals_at_ends(model: ParallelModel, pipe: int, states: Floats, noise: Noise) -> Floats:
    """The same, with the head residual as the only quantity."""
    return _heads_at_ends(model, pipe, states, noise)[:, :1]


def _noise_effects(residuals: Floats) -> Floats:
    """What one standard deviation of each reading adds to each residual.

    These are secants, since at zero drop a power law's derivative is infinite.
    """
    return (residuals[:, _RAISED] - residuals[:, _LOWERED]) / 2


def _whitened(residuals: Floats) -> Floats:
    """Independent and of unit variance, though a state's residuals share its four readings."""
    # For each state, R of a QR factorisation is the Cholesky factor of the covariance.
    factors = np.linalg.qr(_noise_effects(residuals).T, mode="r")
    factors *= np.sign(np.diagonal(factors, axis1=1, axis2=2))[..., None]
    return np.linalg.solve(factors.mT, residuals[:, _AS_READ].T[..., None]).ravel()


def _minimise(
    residuals: Callable[[Floats], Floats], unknowns: Sequence[_Unknown]
) -> tuple[list[float], float]:
    """The best values of the unknowns, and the sum of squares there."""
    start, low, high = zip(*unknowns, strict=True)
    # Exact readings must fit to rounding error, so the tolerances are near it.
    result = least_squares(residuals, start, bounds=(low, high), xtol=1e-14, ftol=1e-12, gtol=None)
    return result.x.tolist(), float(2 * result.cost)
