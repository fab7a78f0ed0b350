"""A time limit that needs no signals, so it works on Windows and in any thread."""

import ctypes
import threading
from collections.abc import Callable


class _Stop(BaseException):
    """Not an Exception, so that neither sympy nor Hypothesis catches it."""


def run_within(seconds: float, work: Callable[[], None]) -> None:
    """Run `work`, and raise what it raises. Raises TimeoutError if it takes longer.

    Late work is stopped at its next Python instruction.
    """
    raised: list[BaseException] = []

    def run() -> None:
        try:
            work()
        except BaseException as error:
            raised.append(error)

    thread = threading.Thread(target=run, daemon=True)
    thread.start()
    try:
        thread.join(min(seconds, threading.TIMEOUT_MAX))
    finally:  # on Ctrl-C too
        if is_late := thread.is_alive():
            stop = ctypes.pythonapi.PyThreadState_SetAsyncExc
            stop(ctypes.c_ulong(thread.ident or 0), ctypes.py_object(_Stop))
            thread.join(1)
    if is_late:
        raise TimeoutError(f"Not finished within {seconds:g} s.")
    if raised:
        raise raised[0]
