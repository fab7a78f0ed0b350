"""From typed warnings and errors to the sentences that users read.

Each result's module registers the sentences for its own types with `@worded.register`.
"""

from collections.abc import Callable, Iterable
from functools import singledispatch, wraps
from typing import ParamSpec, TypeVar

from numeric.hydraulics.notices import ClockNotice, SolutionNotice
from pipework import InputError, LeaklocusError, NoSolutionError
from pipework.notices import Notice

Arguments = ParamSpec("Arguments")
Answer = TypeVar("Answer")

_PUBLIC_ERRORS = (InputError, NoSolutionError, LeaklocusError)


@singledispatch
def worded(finding: object) -> str:
    """The sentence for a notice or an error. Raises TypeError if its type has none."""
    raise TypeError(f"No wording is registered for {type(finding).__name__}.")


@worded.register
def _already_in_words(finding: str | LeaklocusError | SolutionNotice | ClockNotice) -> str:
    return str(finding)


def sentences(warnings: Iterable[Notice | str]) -> tuple[str, ...]:
    """A result's warnings. Those of a file's reader are text already."""
    return tuple(worded(warning) for warning in warnings)


def with_worded_errors(command: Callable[Arguments, Answer]) -> Callable[Arguments, Answer]:
    """Turn a typed error into a plain one as it leaves a command.

    The plain error holds the whole sentence, which may name a flag, and the typed one's traceback.
    """

    @wraps(command)
    def wrapper(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Answer:
        try:
            return command(*arguments, **keywords)
        except LeaklocusError as error:
            if type(error) in _PUBLIC_ERRORS:
                raise
            plain_type = next(kind for kind in type(error).__mro__ if kind in _PUBLIC_ERRORS)
            raise plain_type(worded(error)).with_traceback(error.__traceback__) from None

    return wrapper
