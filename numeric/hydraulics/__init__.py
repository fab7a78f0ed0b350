"""The simulator: Newton-Raphson, head losses, the clock and sensitivities."""
