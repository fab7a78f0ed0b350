"""The record of a locating method: its function, what it can do, and what it needs."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass

from numeric.locate.evidence import Evidence
from numeric.locate.finding import Finding, Request
from pipework import InputError, Sensors

MethodFunction = Callable[[Evidence, Request], Finding]


@dataclass(frozen=True)
class Method:
    """Calling it checks the sensors, and then runs `function`."""

    function: MethodFunction
    _: KW_ONLY
    #: Whether it can look for more than one leak at once.
    finds_several: bool = False
    #: Raises InputError, saying what is lacking, if these sensors will not do. None takes any.
    check_sensors: Callable[[Sensors, Request], None] | None = None
    #: The fields of a Request that it reads, of those that not every method does.
    options: tuple[str, ...] = ()
    #: Whether it detects by a test of its own, and not by `verdict_on`.
    has_own_alarm: bool = False

    def __call__(self, evidence: Evidence, request: Request) -> Finding:
        if self.check_sensors:
            self.check_sensors(evidence.sensors, request)
        return self.function(evidence, request)

    def works_with(self, sensors: Sensors) -> bool:
        """Whether these sensors are enough to look for one leak."""
        try:
            if self.check_sensors:
                self.check_sensors(sensors, Request())
        except InputError:
            return False
        return True


class OptionOfOtherMethods(InputError):
    """The request sets `option`, which only the methods named in `owners` read."""

    def __init__(self, option: str, owners: tuple[str, ...]) -> None:
        super().__init__(option, owners)
        self.option = option
        self.owners = owners

    def __str__(self) -> str:
        return f"This method has no option '{self.option}'."
