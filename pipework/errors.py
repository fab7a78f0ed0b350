"""The errors that users see."""

from collections.abc import Iterator
from contextlib import contextmanager


class LeaklocusError(Exception):
    """Base of every error that leaklocus raises on purpose.

    Examples
    --------
    >>> from leaklocus import InputError, LeaklocusError, NoSolutionError
    >>> issubclass(InputError, LeaklocusError), issubclass(NoSolutionError, LeaklocusError)
    (True, True)
    """


class InputError(LeaklocusError, ValueError):
    """A file, flag or argument is wrong.

    It is a ValueError too. The command line exits with 2.

    Examples
    --------
    >>> from pipework import InputError, load_network
    >>> try:
    ...     load_network("hanoi").junction_index("1")
    ... except InputError as error:
    ...     print(error)
    hanoi: 1 is a reservoir, and a junction is needed here.
    """


class ElementError(InputError):
    """One node or link is wrong. A file's reader adds the line."""

    def __init__(self, message: str, id: str = "", is_link: bool = False) -> None:
        super().__init__(message)
        self.id = id
        self.is_link = is_link


class PlacedError(InputError):
    """A typed error, with the file, line or column at which it arose. Made by `placed`."""

    def __init__(self, place: str, error: InputError) -> None:
        super().__init__(place, error)
        self.place = place
        self.error = error

    def __str__(self) -> str:
        return f"{self.place}: {self.error}"


class NoSolutionError(LeaklocusError, RuntimeError):
    """The hydraulic equations could not be solved.

    It is a RuntimeError too. The command line exits with 3.

    Examples
    --------
    >>> from numeric import Simulator
    >>> from pipework import Junction, Network, NoSolutionError, Pump, Reservoir
    >>> try:
    ...     Simulator(Network([Reservoir("R", 10), Junction("A")], [Pump("P", "R", "A")])).solve()
    ... except NoSolutionError as error:
    ...     print(error)
    Pump P has no curve or power, so it has no flow to find.
    """


def placed(place: str, error: InputError) -> InputError:
    """The error with its place in front, and its traceback.

    A typed one is kept whole, so that it can be worded.
    """
    if type(error) is InputError:
        with_place = InputError(f"{place}: {error}")
    else:
        with_place = PlacedError(place, error)
    return with_place.with_traceback(error.__traceback__)


@contextmanager
def errors_at(place: str) -> Iterator[None]:
    """Put a place in front of any InputError that the block raises."""
    try:
        yield
    except InputError as error:
        raise placed(place, error) from None
