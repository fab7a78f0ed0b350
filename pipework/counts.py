"""The largest counts that may be asked for, so that a slip is refused before any work."""

from numbers import Real

from pipework.errors import InputError

# Each is far beyond any use by judgement, and small enough to hold in memory.
_MOST = {
    "trials": 100_000,
    "examples": 1_000_000,
    "candidates": 1_000_000,
    "leaks": 100,
    "jobs": 1024,
    "explanations": 100_000,
    "days of drift": 10_000,
}


def check_count(what: str, count: int | None) -> None:
    """Raise InputError if the count is over its limit. None is a count that was not given.

    >>> check_count("trials", 10**9)
    Traceback (most recent call last):
    pipework.errors.InputError: The number of trials must be at most 100,000.
    """
    if isinstance(count, Real) and count > _MOST[what]:
        raise InputError(f"The number of {what} must be at most {_MOST[what]:,}.")
