"""What is amiss in a solution. `Solution.warnings` is released text, so these word themselves."""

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


SolutionNotice = CutOff | NegativePressure
