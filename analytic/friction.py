"""Friction formulas for forward flow, in SI, with the constants that EPANET uses."""

from sympy import Dummy, Expr, Piecewise, Rational, log, pi

from analytic.symbols import q

# EPANET works in feet, and takes a cubic foot a second as 28.317 L/s.
FOOT, CFS = Rational("0.3048"), Rational("0.028317")
_GRAVITY = Rational("32.2")
_LAMINAR, _TURBULENT = 2000, 4000


def hazen_williams(length: Expr, diameter: Expr, roughness: Expr) -> Expr:
    flow_power, diameter_power = Rational("1.852"), Rational("4.871")
    # As a float: sympy would spend seconds on the exact roots.
    constant = 4.727 * float(FOOT) ** float(diameter_power) / float(CFS) ** float(flow_power)
    return constant * length * q**flow_power / (roughness**flow_power * diameter**diameter_power)


def manning(length: float, diameter: float, roughness: float) -> Expr:
    feet = diameter / float(FOOT)
    velocity = q / CFS / (pi * feet**2 / 4)
    return length * (roughness * velocity / 1.49) ** 2 / (feet / 4) ** 1.333


def minor_loss(coefficient: float, diameter: float) -> Expr:
    return 0.02517 * coefficient * FOOT * (q / CFS) ** 2 / (diameter / FOOT) ** 4


def darcy_weisbach(length: Expr, diameter: Expr, roughness: Expr, viscosity: Expr) -> Expr:
    """Laminar flow, then the cubic that joins the two smoothly, then Swamee and Jain's factor."""
    velocity = FOOT**3 * (q / CFS) / (pi * diameter**2 / 4)
    reynolds = Dummy("Re", positive=True)
    laminar = 64 / reynolds
    inner = roughness / (Rational("3.7") * diameter) + Rational("5.74") / reynolds**0.9
    turbulent = log(10) ** 2 / (4 * log(inner) ** 2)
    width = _TURBULENT - _LAMINAR
    t = (reynolds - _LAMINAR) / width
    (low, low_slope), (high, high_slope) = (
        (factor.subs(reynolds, at), width * factor.diff(reynolds).subs(reynolds, at))
        for factor, at in ((laminar, _LAMINAR), (turbulent, _TURBULENT))
    )
    cubic = (1 - t) ** 2 * ((1 + 2 * t) * low + t * low_slope)
    cubic += t**2 * ((3 - 2 * t) * high - (1 - t) * high_slope)
    per_factor = length / diameter * velocity**2 / (2 * _GRAVITY * FOOT)
    actual = {reynolds: velocity * diameter / viscosity}
    ranges = ((laminar, reynolds <= _LAMINAR), (cubic, reynolds < _TURBULENT))
    pieces = [((f * per_factor).xreplace(actual), when.xreplace(actual)) for f, when in ranges]
    return Piecewise(*pieces, ((turbulent * per_factor).xreplace(actual), True))
