"""Checks take turns, since Hypothesis's folder and mpmath's precision are the whole process's."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from tempfile import TemporaryDirectory

from hypothesis import configuration

_LOCK = threading.Lock()
#: True in the thread whose turn it is, and in those that do its timed work.
has_turn = ContextVar("has_turn", default=False)


@contextmanager
def turn() -> Iterator[None]:
    """Wait for other threads' checks, and keep Hypothesis's cache out of the user's folder."""
    if has_turn.get():
        yield
        return
    with _LOCK, TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        # Hypothesis has no way to ask for this without fixing it.
        home = getattr(configuration, "__hypothesis_home_directory", None)
        configuration.set_hypothesis_home_dir(scratch)
        token = has_turn.set(True)
        try:
            yield
        finally:
            has_turn.reset(token)
            configuration.set_hypothesis_home_dir(home)
