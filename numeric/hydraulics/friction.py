"""Head loss in pipes, with EPANET's constants. Written apart from the symbolic laws on purpose."""

from typing import TypeVar

import numpy as np

from pipework import HeadLossLaw, Network, Pipe
from pipework.arrays import Floats, Ints
from pipework.model.units import FOOT

Size = TypeVar("Size", float, Floats)

# EPANET's formulas are in feet and in cubic feet a second, which it takes as 28.317 L/s.
CFS = 0.028317
_HAZEN_EXPONENT = 1.852
_HAZEN = 4.727 * FOOT**4.871 / CFS**_HAZEN_EXPONENT
_DARCY = 8 / (32.2 * np.pi**2) * FOOT**5 / CFS**2
_MANNING = (4 / (1.49 * np.pi)) ** 2 * 4**1.333 * FOOT**5.333 / CFS**2
_MINOR = 0.02517 * FOOT**5 / CFS**2
# The Reynolds numbers at which laminar flow ends and turbulent flow begins.
_LAMINAR = 2000.0
_TURBULENT = 4000.0
# Added to a flow, it changes nothing but keeps pow() off its slow path for zero.
_NEARLY_ZERO = 1e-300
# A complex step differentiates to full precision, however small it is.
_COMPLEX_STEP = 1e-20


def minor_resistance(coefficient: Size, diameter: Size) -> Size:
    """m in the loss m q |q|."""
    squared = diameter * diameter
    return _MINOR * coefficient / (squared * squared)


class Friction:
    """The friction loss of every link as a function of its flow. Only pipes have any."""

    def __init__(self, network: Network) -> None:
        columns = network.columns
        self._formula = network.headloss
        self._own_laws = _pipes_by_law(network)
        self._roughness = roughness = np.where(columns.is_pipe, columns.roughness, 1.0)
        self._diameter = diameter = np.where(columns.is_pipe, columns.diameter, 1.0)
        length = np.where(columns.has_law, 0.0, columns.length)
        if self._formula == "H-W":
            self._resistance = _HAZEN * length / (roughness**_HAZEN_EXPONENT * diameter**4.871)
        elif self._formula == "C-M":
            self._resistance = _MANNING * length * roughness**2 / diameter**5.333
        else:
            self._resistance = _DARCY * length / diameter**5
            # A link with no friction is taken as smooth, which keeps its factor finite.
            self._relative_roughness = np.where(length > 0, roughness / diameter, 0.0)
            self._reynolds_per_flow = 4 * FOOT**3 / (CFS * np.pi * diameter * network.viscosity)

    def __call__(self, flow: Floats) -> tuple[Floats, Floats]:
        """The loss and its derivative."""
        size = np.abs(flow)
        if self._formula == "D-W":
            secant, growth = self._darcy_factor(size, self._relative_roughness)
            loss = self._resistance * secant * flow
            slope = self._resistance * growth
        elif self._formula == "C-M":
            secant = self._resistance * size
            loss = secant * flow
            slope = 2 * secant
        else:
            secant = self._resistance * (size + _NEARLY_ZERO) ** (_HAZEN_EXPONENT - 1)
            loss = secant * flow
            slope = _HAZEN_EXPONENT * secant
        for law, pipes in self._own_laws:
            loss[pipes] = law.loss(flow[pipes])
            slope[pipes] = law.slope(flow[pipes])
        return loss, slope

    def per_roughness(self, flow: Floats) -> Floats:
        """The derivative of the loss by each pipe's roughness. Zero under a user's own law."""
        if self._formula == "D-W":
            stepped = self._relative_roughness + _COMPLEX_STEP * 1j
            secant, _ = self._darcy_factor(np.abs(flow), stepped)
            return self._resistance * flow * secant.imag / _COMPLEX_STEP / self._diameter
        flow_exponent = 2.0 if self._formula == "C-M" else _HAZEN_EXPONENT
        roughness_exponent = 2.0 if self._formula == "C-M" else -_HAZEN_EXPONENT
        loss = self._resistance * np.sign(flow) * np.abs(flow) ** flow_exponent
        return roughness_exponent * loss / self._roughness

    def _darcy_factor(self, size: Floats, relative: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """f |q|, and the derivative of f q²: laminar, Swamee-Jain, or Dunlop's cubic between."""
        reynolds = size * self._reynolds_per_flow
        viscous = 5.74 / np.maximum(reynolds, _TURBULENT) ** 0.9
        inner = relative / 3.7 + viscous
        logarithm = np.log(inner)
        factor = (np.log(10) / 2 / logarithm) ** 2
        elasticity = 1.8 * factor * viscous / (inner * logarithm)  # Re df/dRe
        between = (reynolds > _LAMINAR) & (reynolds < _TURBULENT)
        if between.any():
            # The cubic meets both neighbours in value and slope. t runs from 0 to 1.
            t = reynolds[between] / _LAMINAR - 1
            low = 64 / _LAMINAR
            high = factor[between]
            high_slope = elasticity[between] / 2
            square = 3 * (high - low) + 2 * low - high_slope
            cube = 2 * (low - high) - low + high_slope
            factor[between] = low + t * (-low + t * (square + t * cube))
            elasticity[between] = (1 + t) * (-low + t * (2 * square + 3 * t * cube))
        is_laminar = reynolds <= _LAMINAR
        laminar = 64 / self._reynolds_per_flow
        return (
            np.where(is_laminar, laminar, factor * size),
            np.where(is_laminar, laminar, (2 * factor + elasticity) * size),
        )


def _pipes_by_law(network: Network) -> list[tuple[HeadLossLaw, Ints]]:
    by_law: dict[HeadLossLaw, list[int]] = {}
    for index in np.flatnonzero(network.columns.has_law).tolist():
        pipe = network.links[index]
        if isinstance(pipe, Pipe) and pipe.law:
            by_law.setdefault(pipe.law, []).append(index)
    return [(law, np.array(pipes)) for law, pipes in by_law.items()]
