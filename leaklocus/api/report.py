"""`report`: which leaks can these sensors detect and tell apart?"""

import os
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from leaklocus.api.exact import ExactVerdicts, exact_verdicts
from leaklocus.api.inputs import SensorsLike, Time, gather_sensors, point_at
from leaklocus.api.model_report import ModelReport, report_model
from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.render.result import Result
from pipework import Network, Sensors, load_network
from pipework.adapters import NetworkLike
from pipework.errors import counted
from pipework.sensors import Ids
from pipework.units import show_time
from structural import StructuralModel

if TYPE_CHECKING:
    pass


@dataclass(frozen=True, repr=False, eq=False)
class Report(Result):
    """Detectability and isolability of a leak at each junction."""

    network: Network
    sensors: Sensors
    time: int
    verdicts: ExactVerdicts
    warnings: tuple[str, ...]

    @property
    def undetectable(self) -> list[str]:
        return self.verdicts.exact.undetectable

    @property
    def groups(self) -> list[list[str]]:
        """The detectable junctions, in groups that cannot be told apart."""
        return self.verdicts.exact.groups

    @property
    def cut_off(self) -> list[str]:
        """The junctions with no open path to a source."""
        return self.verdicts.cut_off

    def _payload(self) -> dict[str, Any]:
        return {
            "network": self.network.name,
            "time_s": self.time,
            "sensors": self.sensors.names,
            **self.verdicts.payload(),
        }

    def _table(self) -> Table:
        return Table([], [])

    def _summary(self, full: bool) -> list[Block]:
        junctions = counted(len(self.network.junctions), "junction")
        title = f"{self.network.name} at {show_time(self.time)}: {junctions}, {self.sensors}"
        return [Heading(title), *self.verdicts.blocks(full)]


def is_structural_model(source: Any) -> bool:
    is_file = isinstance(source, str | os.PathLike) and os.fspath(source).lower().endswith(".json")
    return is_file or isinstance(source, StructuralModel)


def report(
    network: NetworkLike,
    pressure: Ids = (),
    flow: Ids = (),
    *,
    sensors: SensorsLike = None,
    time: Time = 0,
    sensor_faults: bool = False,
    seed: int = 0,
) -> Report | ModelReport:
    if is_structural_model(network):
        return report_model(network)
    network = load_network(network)
    chosen = gather_sensors(network, pressure, flow, sensors)
    point, warnings = point_at(network, time)
    verdicts, idle = exact_verdicts(network, chosen, point, sensor_faults, seed)
    return Report(network, chosen, point.time, verdicts, (*warnings, *idle))
