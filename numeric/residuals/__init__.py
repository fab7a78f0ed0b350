"""From an MSO set to its residual, as a sympy expression and a numpy function. Loads sympy."""
