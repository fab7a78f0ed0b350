"""Drawn numbers that are easy to read, and survive an .inp file."""

from functools import cache

from hypothesis import strategies as st


def steps(low: float, high: float, step: float) -> st.SearchStrategy[float]:
    """Multiples of `step` from `low` to `high`. They shrink towards zero."""
    multiples = st.integers(round(low / step), round(high / step))
    return multiples.map(lambda count: round(float(count * step), 12))


@cache
def grid(low: float, high: float, step: float) -> tuple[float, ...]:
    """The same multiples, from the lowest up."""
    counts = range(round(low / step), round(high / step) + 1)
    return tuple(round(float(count * step), 12) for count in counts)
