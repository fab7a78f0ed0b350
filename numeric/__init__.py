"""Numbers: the Newton-Raphson simulator, its sensitivities, and the estimators built on them.

Arguments and results are in SI units: m, m³/s and seconds.
"""

from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.batch import Solutions
from numeric.hydraulics.leaks import Leak, PipeLeak
from numeric.hydraulics.runs import simulate_period
from numeric.hydraulics.sensitivity import Sensitivities
from numeric.hydraulics.simulator import Simulator
from numeric.hydraulics.solution import Solution

__all__ = [
    "Leak",
    "PipeLeak",
    "Sensitivities",
    "Simulator",
    "Solution",
    "Solutions",
    "Uncertainty",
    "simulate_period",
]
