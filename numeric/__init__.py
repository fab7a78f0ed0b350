"""Numbers: the Newton-Raphson simulator, its sensitivities, and the estimators built on them."""

from numeric.extended import simulate_period
from numeric.leaks import Leak, PipeLeak
from numeric.sensitivity import Sensitivities
from numeric.simulator import Simulator, Solution
from numeric.uncertainty import Uncertainty

__all__ = [
    "Leak",
    "PipeLeak",
    "Sensitivities",
    "Simulator",
    "Solution",
    "Uncertainty",
    "simulate_period",
]
