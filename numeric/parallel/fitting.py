"""Which pipes can explain several noisy states with one leak."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import least_squares
from scipy.special import chdtri, fdtri

from numeric.parallel.model import ParallelModel
from pipework.arrays import Floats

#: The chance of ruling out the pipe that leaks.
RISK = 0.01
#: Noise is estimated only between these multiples of the nominal noise.
LEAST_SCALE, MOST_SCALE = 1e-6, 10.0
_EXPONENTS = (0.1, 5.0)


@dataclass(frozen=True)
class Noise:
    """Standard deviations: of a head, and of a flow as a fixed part plus a share of the reading."""

    head: float = 0.01
    flow: float = 0.0
    flow_share: float = 0.005

    def nudged(self, states: Floats) -> Floats:
        """The states, then with each reading in turn one deviation higher, then lower."""
        # A meter that reads nothing is not exact.
        sizes = np.maximum(np.abs(states[:, 2:]), np.abs(states[:, 2:]).mean(axis=1)[:, None] / 10)
        flows = np.hypot(self.flow, self.flow_share * sizes)
        deviations = np.hstack([np.full(flows.shape, self.head), flows])
        return states + np.vstack([np.zeros(4), np.eye(4), -np.eye(4)])[:, None] * deviations


@dataclass(frozen=True)
class Fit:
    """A pipe's best position and its standard error, with the χ² left and its degrees of freedom.

    With a leak law, the leak's flow is `coefficient` · pressure^`exponent`.
    """

    pipe: int
    position: float
    error: float
    misfit: float
    freedom: int
    coefficient: float | None = None
    exponent: float | None = None


def fit_position(model: ParallelModel, pipe: int, states: Floats, noise: Noise) -> Fit:
    """The one position in this pipe that best explains all the states."""
    inlet, outlet = _ends(model, pipe, states, noise)[:, :1]

    def errors(guess: Floats) -> Floats:
        return _whitened(inlet + guess[0] * (outlet - inlet))

    span = (inlet - outlet)[0, 0]
    start = np.clip(inlet[0, 0] @ span / (span @ span), 0, 1)
    (position,), misfit = _least(errors, [start], [0], [1])
    information = np.sum(position_errors(model, pipe, position, states, noise) ** -2.0)
    return Fit(pipe, position, float(information**-0.5), misfit, len(states) - 1)


def fit_leak_law(
    model: ParallelModel,
    pipe: int,
    states: Floats,
    noise: Noise,
    elevation: float,
    exponent: float | None = None,
) -> Fit:
    """The best position and leak law C (head - elevation)^β. β is fitted unless it is given."""
    first = fit_position(model, pipe, states, noise)
    inlet, outlet = _ends(model, pipe, states, noise)
    lost = -np.diff(noise.nudged(states)[..., 2:])[..., 0]
    usual_leak = lost[0].mean()
    usual_pressure = np.abs((inlet + first.position * (outlet - inlet))[1, 0] - elevation).mean()

    def errors(guess: Floats) -> Floats:
        position, size, power = [*guess, exponent][:3]
        residual, head = inlet + position * (outlet - inlet)
        ratio = (head - elevation) / usual_pressure
        leak = size * usual_leak * np.sign(ratio) * np.abs(ratio) ** power
        return _whitened(np.array([residual, lost - leak]))

    count = 2 if exponent else 3
    ranges = [(first.position, 0, 1), (1, 0, np.inf), (0.5, *_EXPONENTS)][:count]
    found, misfit = _least(errors, *zip(*ranges, strict=True))
    position, size, power = [*found, exponent or 0.0][:3]
    coefficient = float(size * usual_leak / usual_pressure**power)
    return Fit(pipe, position, first.error, misfit, 2 * len(states) - count, coefficient, power)


def position_errors(
    model: ParallelModel, pipe: int, position: float, states: Floats, noise: Noise
) -> Floats:
    """The standard deviation of the position that each state gives."""
    inlet, outlet = _ends(model, pipe, states, noise)[:, :1]
    spread = np.linalg.norm(_changes(inlet + position * (outlet - inlet))[0], axis=0)
    with np.errstate(divide="ignore"):
        return spread / np.abs(inlet - outlet)[0, 0]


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
        ratio = fdtri(freedom, freedom, 1 - RISK / max(len(fits) - 1, 1))
        limit = min(ratio * freedom * scale**2, limit * MOST_SCALE**2)
    return [bool(fit.misfit <= limit) for fit in fits]


def _ends(model: ParallelModel, pipe: int, states: Floats, noise: Noise) -> Floats:
    """Residual and leak head, which are linear in the position, at 0 and at 1.

    The axes are the end, the quantity, the nudge and the state.
    """
    positions = np.array([0.0, 1.0])[:, None, None]
    return model.heads(pipe, positions, noise.nudged(states)).swapaxes(0, 1)


def _changes(residuals: Floats) -> Floats:
    """Secants, since at zero drop a power law's derivative is infinite."""
    return (residuals[:, 1:5] - residuals[:, 5:]) / 2


def _whitened(residuals: Floats) -> Floats:
    """Independent and of unit variance, though a state's residuals share its four readings."""
    triangles = np.linalg.qr(_changes(residuals).T, mode="r")
    triangles *= np.sign(np.diagonal(triangles, axis1=1, axis2=2))[..., None]
    return np.linalg.solve(triangles.mT, residuals[:, 0].T[..., None]).ravel()


def _least(
    errors: Callable[[Floats], Floats], start: Sequence[float], *bounds: Sequence[float]
) -> tuple[list[float], float]:
    found = least_squares(errors, start, bounds=bounds, xtol=1e-14, ftol=1e-12, gtol=None)
    return found.x.tolist(), float(2 * found.cost)
