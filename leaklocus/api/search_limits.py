"""The limits on searches that can take exponentially long."""

from numbers import Integral, Real

from pipework import InputError

# A judgement: long enough for the integer programmes of most models, and short enough to wait for.
_DEFAULT_SECONDS = 60.0


def seconds_of(time_limit: float | None) -> float:
    if time_limit is None:
        return _DEFAULT_SECONDS
    if not isinstance(time_limit, Real) or not time_limit > 0:
        raise InputError(f"The time limit must be a number of seconds above 0, not {time_limit}.")
    return float(time_limit)


def limit_of(limit: int | None, default: int) -> int:
    if limit is None:
        return default
    if not isinstance(limit, Integral) or limit < 1:
        raise InputError(f"The limit must be a whole number of sets, 1 or more, not {limit}.")
    return int(limit)
