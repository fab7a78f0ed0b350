"""What is amiss in a solution or on the way to it.

The `warnings` of a Solution and of an OperatingPoint are released text, so these word themselves.
"""

from dataclasses import dataclass

from pipework import Units
from pipework.model.units import show_time
from pipework.notices import Notice
from pipework.phrases import counted, listed


@dataclass(frozen=True)
class CutOff(Notice):
    """These junctions have no open path to a source."""

    time: int
    junctions: tuple[str, ...]

    def __str__(self) -> str:
        return (
            f"Cut off from every source at {show_time(self.time)}, with no head and no water: "
            f"{listed(self.junctions)}."
        )


@dataclass(frozen=True)
class NegativePressure(Notice):
    """So many junctions have a negative pressure. `lowest` is that of `worst_junction`, in m."""

    time: int
    count: int
    worst_junction: str
    lowest: float
    units: Units

    def __str__(self) -> str:
        return (
            f"Negative pressure at {counted(self.count, 'junction')} at {show_time(self.time)}, "
            f"down to {self.units.show(self.lowest, 'pressure')} at node {self.worst_junction}."
        )


@dataclass(frozen=True)
class UnsuppliedLeak(Notice):
    """No water reaches the leaks in these pipes."""

    time: int
    pipes: tuple[str, ...]

    def __str__(self) -> str:
        return (
            f"At {show_time(self.time)}, the leak in pipe {listed(self.pipes)} loses nothing, "
            "since the pipe is closed or cut off."
        )


SolutionNotice = CutOff | NegativePressure | UnsuppliedLeak


@dataclass(frozen=True)
class HuntingControls(Notice):
    """Controls on pressure undo one another, and no state of these links satisfies them."""

    time: int
    links: tuple[str, ...]

    def __str__(self) -> str:
        return (
            f"At {show_time(self.time)}, the pressure controls on {listed(self.links)} undo one "
            "another. One of their states was kept, so link states and tank levels are doubtful. "
            "Set their pressures further apart."
        )


@dataclass(frozen=True)
class LostClosure(Notice):
    """A rule's order to close came while the link was shut by the heads, and it has reopened."""

    time: int
    link: str

    def __str__(self) -> str:
        return (
            f"At {show_time(self.time)}, link {self.link} is open although a rule told it to "
            "close. As in EPANET, a rule does not act on a link that a tank or the heads hold shut."
        )


@dataclass(frozen=True)
class NegligibleTank(Notice):
    """A tank holds less than a second of its flow, so the clock cannot follow its level."""

    time: int
    tank: str

    def __str__(self) -> str:
        return (
            f"At {show_time(self.time)}, tank {self.tank} fills or empties within a second. As in "
            "EPANET, it then gives or takes water that it cannot hold. Check its size."
        )


@dataclass(frozen=True)
class PassedWithoutSolution(Notice):
    """The clock went on through a state that is no solution, by flows that merely balance."""

    time: int
    cause: str

    def __str__(self) -> str:
        return (
            f"The run passed through {show_time(self.time)}, and later tank levels are doubtful. "
            f"{self.cause}"
        )


@dataclass(frozen=True)
class InitialStatesUsed(Notice):
    """There is no solution at `time`, and so no link states of our own."""

    time: int
    cause: str

    def __str__(self) -> str:
        return (
            f"The file's initial link states are used, since the model fails at "
            f"{show_time(self.time)}. {self.cause}"
        )


ClockNotice = (
    HuntingControls | LostClosure | NegligibleTank | PassedWithoutSolution | InitialStatesUsed
)
