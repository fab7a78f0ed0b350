"""Errors that another choice of options would mend."""

from pipework.errors import InputError


class ToleranceTooFine(InputError):
    """The search for the fewest faults would take more memory and time than is reasonable."""

    def __init__(self, message: str = "The tolerance is too fine for so many faults.") -> None:
        super().__init__(message)


class TooFewReadingsForNightFlow(InputError):
    """The readings are too far apart to show the quietest hours of the day."""

    def __init__(self, message: str = "The readings are too sparse for night flow.") -> None:
        super().__init__(message)
