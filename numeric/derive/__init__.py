"""Symbolic results for one network: its formulas at a solution, and verdicts on pairs of leaks."""
