"""The result of `sensitivity`."""

from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.results.base import Result
from numeric import Sensitivities
from pipework import Network, Sensors
from pipework.arrays import Floats
from pipework.model.units import LITRE, show_time

Value = TypeVar("Value")


@dataclass(frozen=True, repr=False, eq=False)
class Sensitivity(Result):
    """The change of each reading per unit of leak, as `sensitivity` returns it.

    `matrix` is in SI units, `to_frame()` in the file's, and `to_dict()` in m or L/s per L/s.

    Attributes
    ----------
    network
        Its `junction_ids` name the columns of `matrix`.
    sensors
        Its `names` name the rows.
    derivatives
        These, and those by each demand and each roughness too.
    warnings
        What may make the answer less sure, in words.

    Examples
    --------
    >>> import leaklocus
    >>> found = leaklocus.sensitivity("two-node", pressure="n1")
    >>> found.matrix.round(1).tolist()
    [[-205.2, -165.5]]
    >>> found.to_frame().round(4)
      junction  pressure:n1 [m per L/s]
    0       n1                  -0.2052
    1       n2                  -0.1655
    """

    network: Network
    sensors: Sensors
    derivatives: Sensitivities
    warnings: tuple[str, ...]

    @property
    def matrix(self) -> Floats:
        """A row per sensor and a column per junction, in m or m³/s per m³/s."""
        return self.derivatives.leak

    @property
    def _time(self) -> int:
        return self.derivatives.solution.point.time

    def _by_sensor(self, *, pressure: Value, flow: Value) -> list[Value]:
        """For each sensor, the value that is given for its kind."""
        return [pressure] * len(self.sensors.pressure) + [flow] * len(self.sensors.flow)

    def _matrix_in(self, *, pressure_unit: float, flow_unit: float) -> Floats:
        """The matrix in units of so many metres and so many m³/s."""
        factors = self._by_sensor(pressure=flow_unit / pressure_unit, flow=1.0)
        # Adding zero turns -0.0 into 0.0.
        return self.matrix * np.array(factors)[:, None] + 0.0

    def _matrix_in_file_units(self) -> Floats:
        units = self.network.units
        return self._matrix_in(pressure_unit=units.size("pressure"), flow_unit=units.size("flow"))

    def _sensor_titles(self) -> list[str]:
        units = self.network.units
        reading_units = self._by_sensor(pressure=units.label("pressure"), flow=units.label("flow"))
        return [
            f"{name} [{unit} per {units.label('flow')}]"
            for name, unit in zip(self.sensors.names, reading_units, strict=True)
        ]

    def _payload(self) -> dict[str, Any]:
        return {
            "network": self.network.name,
            "time_s": self._time,
            "sensors": self.sensors.names,
            "junctions": self.network.junction_ids,
            "matrix": self._matrix_in(pressure_unit=1.0, flow_unit=LITRE),
            "units": self._by_sensor(pressure="m per L/s", flow="L/s per L/s"),
        }

    def _table(self) -> Table:
        by_junction = self._matrix_in_file_units().T.tolist()
        rows = [
            [id, *values] for id, values in zip(self.network.junction_ids, by_junction, strict=True)
        ]
        return Table(["junction", *self._sensor_titles()], rows)

    def _summary(self, full: bool) -> list[Block]:
        heading = Heading(
            f"{self.network.name} at {show_time(self._time)}: "
            "change of each reading per unit of leak"
        )
        if full:
            return [heading, self._table()]
        return [heading, self._overview(), "For the whole matrix, add --json or -o FILE.csv."]

    def _overview(self) -> Table:
        rows = []
        for title, values in zip(self._sensor_titles(), self._matrix_in_file_units(), strict=True):
            strongest = int(np.argmax(np.abs(values)))
            largest = float(values[strongest])
            where = self.network.junction_ids[strongest] if largest else None
            rows.append([title, float(np.median(values)), largest, where])
        return Table(["sensor", "median", "largest", "for a leak at"], rows)
