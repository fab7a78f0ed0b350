"""Leaks and meter faults from the water balances of zones."""
