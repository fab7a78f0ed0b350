"""A time limit that needs no signals, so it works on Windows and in any thread."""

import ctypes
import gc
import threading
from collections.abc import Callable
from contextlib import suppress
from contextvars import copy_context

# In seconds. The pause lets stopped work clean up. Work that outlasts the patience is inside
# compiled code, and is stopped when it comes out.
_PAUSE = 0.2
_PATIENCE = 3.0


class _Stop(BaseException):
    """Not an Exception, so that neither sympy nor Hypothesis catches it."""


def run_within(seconds: float, work: Callable[[], None]) -> None:
    """Run `work`, and raise what it raises. Raises TimeoutError if it takes longer.

    Late work is stopped at its next Python instruction, and again until it has ended.
    """
    raised: list[BaseException] = []

    def run() -> None:
        with suppress(_Stop):  # a second one may arrive while the first is being handled
            try:
                work()
            except BaseException as error:
                raised.append(error)

    thread = threading.Thread(target=copy_context().run, args=[run], daemon=True)
    thread.start()
    try:
        thread.join(min(seconds, threading.TIMEOUT_MAX))
    finally:  # on Ctrl-C too
        if is_late := thread.is_alive():
            stopper = threading.Thread(target=_stop, args=[thread], daemon=True)
            stopper.start()
            stopper.join(_PATIENCE)
    if is_late:
        raise TimeoutError(f"Not finished within {seconds:g} s.")
    if raised:
        raise raised[0]


def _stop(thread: threading.Thread) -> None:
    """Python drops an exception that lands in a finaliser or a callback of the collector."""
    _interrupt(thread)
    while thread.is_alive():
        # Work that mostly collects garbage would meet every one in a callback.
        callbacks = gc.callbacks.copy()
        gc.callbacks.clear()
        try:
            _interrupt(thread)
        finally:
            gc.callbacks[:0] = callbacks


def _interrupt(thread: threading.Thread) -> None:
    raise_in = ctypes.pythonapi.PyThreadState_SetAsyncExc
    raise_in(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(_Stop))
    thread.join(_PAUSE)
