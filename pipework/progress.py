"""How long work says how far it is, without printing."""

from collections.abc import Callable

# Called with the amount done and the total.
Progress = Callable[[int, int], None]


def silent(done: int, total: int) -> None:
    """The default: report to no one."""
