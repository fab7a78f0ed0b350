"""`sensitivity`: the change of each reading per unit of leak."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from leaklocus.api.inputs import SensorsLike, Time, gather_sensors, span_of
from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.results.base import Result
from leaklocus.results.span import span_warnings
from leaklocus.results.wording import with_worded_errors
from numeric import Sensitivities, Simulator
from pipework import Network, Sensors, load_network
from pipework.adapters import NetworkLike
from pipework.arrays import Floats
from pipework.model.sensors import Ids
from pipework.model.units import LITRE, show_time


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Result):
    """`matrix` has a row per sensor and a column per junction, in m or m³/s per m³/s.

    `derivatives` also holds those by each demand and each roughness.
    """

    network: Network
    sensors: Sensors
    derivatives: Sensitivities
    warnings: tuple[str, ...]

    @property
    def matrix(self) -> Floats:
        return self.derivatives.leak

    def _per(self, pressure: float, flow: float) -> Floats:
        """The matrix in units of these sizes."""
        factors = [flow / pressure] * len(self.sensors.pressure) + [1.0] * len(self.sensors.flow)
        return self.matrix * np.array(factors)[:, None] + 0.0

    def _payload(self) -> dict[str, Any]:
        return {
            "network": self.network.name,
            "time_s": self.derivatives.solution.point.time,
            "sensors": self.sensors.names,
            "junctions": self.network.junction_ids,
            "matrix": self._per(1.0, LITRE),
            "units": ["m per L/s"] * len(self.sensors.pressure)
            + ["L/s per L/s"] * len(self.sensors.flow),
        }

    def _table(self) -> Table:
        units, flow = self.network.units, self.network.units.label("flow")
        reads = [units.label("pressure")] * len(self.sensors.pressure) + [flow] * len(
            self.sensors.flow
        )
        titles = [
            f"{name} [{unit} per {flow}]"
            for name, unit in zip(self.sensors.names, reads, strict=True)
        ]
        columns = self._per(units.size("pressure"), units.size("flow")).T.tolist()
        rows = [
            [id, *values] for id, values in zip(self.network.junction_ids, columns, strict=True)
        ]
        return Table(["junction", *titles], rows)

    def _summary(self, full: bool) -> list[Block]:
        when, table = show_time(self.derivatives.solution.point.time), self._table()
        heading = Heading(f"{self.network.name} at {when}: change of each reading per unit of leak")
        if full:
            return [heading, table]
        rows = []
        for title, values in zip(
            table.columns[1:], np.array([row[1:] for row in table.rows]).T, strict=True
        ):
            strongest = int(np.argmax(np.abs(values)))
            where = self.network.junction_ids[strongest] if values[strongest] else None
            rows.append([title, float(np.median(values)), float(values[strongest]), where])
        return [
            heading,
            Table(["sensor", "median", "largest", "for a leak at"], rows),
            "For the whole matrix, add --json or -o FILE.csv.",
        ]


@with_worded_errors
def sensitivity(
    network: NetworkLike,
    pressure: Ids = (),
    flow: Ids = (),
    *,
    sensors: SensorsLike = None,
    time: Time = 0,
) -> Sensitivity:
    """The exact derivatives at `time`. Raises InputError or NoSolutionError.

    >>> sensitivity("hanoi", pressure="13,22", flow="1").matrix[2].round(9).tolist() == [1.0] * 31
    True
    """
    network = load_network(network)
    chosen, span = gather_sensors(network, pressure, flow, sensors), span_of(network, time)
    solution = Simulator(network).solve(span.points[0])
    warnings = (*span_warnings(network, span), *solution.warnings)
    return Sensitivity(network, chosen, Sensitivities(solution, chosen), warnings)
