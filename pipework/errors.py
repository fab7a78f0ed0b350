"""The errors that users see."""


class LeaklocusError(Exception):
    """Base of every error that leaklocus raises on purpose."""


class InputError(LeaklocusError, ValueError):
    """A file, flag or argument is wrong. The command line exits with 2."""


class ElementError(InputError):
    """One node or link is wrong. A file's reader adds the line."""

    def __init__(self, message: str, id: str = "", is_link: bool = False) -> None:
        super().__init__(message)
        self.id, self.is_link = id, is_link


class NoSolutionError(LeaklocusError, RuntimeError):
    """The hydraulic equations could not be solved. The command line exits with 3."""
