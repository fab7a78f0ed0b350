"""The result of `simulate`."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from leaklocus.render.blocks import Block, Heading, Table
from leaklocus.results.features import state_features
from leaklocus.results.placed import PlacedResult, Places
from numeric import Leak, Solution
from numeric.hydraulics.leaks import AnyLeak
from pipework import Network, Sensors
from pipework.arrays import Floats
from pipework.model.units import HOUR, LITRE, Quantity, show_time
from pipework.phrases import counted

# In the order of the readings' columns.
_QUANTITY_OF_SENSOR: dict[str, Quantity] = {
    "pressure": "pressure",
    "flow": "flow",
    "level": "length",
    "demand": "flow",
}
_SECONDS_IN = {"hour": HOUR, "minute": 60, "second": 1}


class _Series(NamedTuple):
    """One sensor's readings over time, in SI units and at its node.

    Its column in a table is read back in `unit`, and as if from `height` metres above the node.
    """

    name: str
    quantity: Quantity
    values: Floats
    unit: str | None = None
    height: float = 0.0


@dataclass(frozen=True, repr=False, eq=False)
class Simulation(PlacedResult):
    """Heads and flows over time, as `simulate` returns them.

    The attributes are in SI units, and `to_frame()` is in the file's. With sensors, that table
    holds their readings in the form that `locate` takes: in the unit and from the elevation that a
    sensors file gives a logger with no tag.

    Attributes
    ----------
    network
        Its `nodes` and `links` name the columns of `heads` and `flows`.
    sensors
        Those that were read.
    times
        In seconds from the model's start.
    heads
        In m, with a row per time and a column per node. NaN where a junction is cut off.
    flows
        In m³/s, with a row per time and a column per link. A leaking pipe's is that at its start.
    solution
        The last state in full.
    warnings
        What may make the answer less sure, in words.

    Examples
    --------
    >>> import leaklocus
    >>> found = leaklocus.simulate("two-node", flow="p1", duration=1)
    >>> found.times, found.flows[:, 0].round(4).tolist()
    ([0, 3600], [0.0174, 0.0181])
    >>> found.to_frame().round(1)
       hour  flow:p1
    0     0     17.4
    1     1     18.1
    """

    network: Network
    sensors: Sensors
    times: list[int]
    heads: Floats
    flows: Floats
    solution: Solution
    warnings: tuple[str, ...]
    _readings: Floats
    _leak_flows: Floats

    def _sensor_series(self) -> list[_Series]:
        series = []
        columns = iter(self._readings.T)
        for kind, quantity in _QUANTITY_OF_SENSOR.items():
            for id in getattr(self.sensors, kind):
                one = _Series(f"{kind}:{id}", quantity, next(columns))
                logger = self.sensors._logger(kind, id)
                # A tag's unit and elevation hold only for the column that it heads.
                if logger and not logger.tag:
                    one = one._replace(unit=logger.unit, height=logger.height(self.network))
                series.append(one)
        return series

    def _payload(self) -> dict[str, Any]:
        last = self.solution
        leaks = zip(last.leaks, last.leak_flows.tolist(), strict=True)
        payload = {
            "network": self.network.name,
            "time_s": self.times[-1],
            **self._state_payload(last.heads, last.flows),
            "iterations": last.iterations,
            "head_residual_m": last.head_residual,
            "flow_residual_lps": last.flow_residual / LITRE,
            "leaks": [_leak_payload(leak, flow) for leak, flow in leaks],
            "cut_off": last.cut_off,
        }
        if sensor_series := self._sensor_series():
            payload["readings"] = {series.name: _series_payload(series) for series in sensor_series}
        if len(self.times) > 1:
            payload["series"] = {
                "time_s": self.times,
                **self._state_payload(self.heads, self.flows),
            }
        return payload

    def _state_payload(self, heads: Floats, flows: Floats) -> dict[str, Any]:
        """By ID, for one time or with a row per time."""
        node_ids = self.network.node_places
        link_ids = self.network.link_places
        pressures = heads - self.network.columns.elevation
        return {
            "head_m": dict(zip(node_ids, heads.T.tolist(), strict=True)),
            "pressure_m": dict(zip(node_ids, pressures.T.tolist(), strict=True)),
            "flow_lps": dict(zip(link_ids, (flows / LITRE).T.tolist(), strict=True)),
        }

    def _places(self) -> Places:
        state = self._state_payload(self.solution.heads, self.solution.flows)
        return Places(self.network, state_features(self.network, state, self.times[-1]))

    def _table(self) -> Table:
        if sensor_series := self._sensor_series():
            return self._readings_table(sensor_series)
        return self._states_table()

    def _elapsed_times(self) -> tuple[str, list[int]]:
        """The largest unit in which all times are whole numbers, and the times in it."""
        unit = next(
            name
            for name, seconds in _SECONDS_IN.items()
            if all(time % seconds == 0 for time in self.times)
        )
        return unit, [time // _SECONDS_IN[unit] for time in self.times]

    def _readings_table(self, sensor_series: list[_Series]) -> Table:
        time_unit, elapsed = self._elapsed_times()
        readings = np.column_stack([self._as_logged(series) for series in sensor_series]).tolist()
        rows = [[time, *values] for time, values in zip(elapsed, readings, strict=True)]
        headers = [
            f"{series.name} [{series.unit}]" if series.unit else series.name
            for series in sensor_series
        ]
        return Table([time_unit, *headers], rows)

    def _as_logged(self, series: _Series) -> Floats:
        size = self.network.units.size(series.quantity, series.unit)
        return (series.values - series.height) / size

    def _states_table(self) -> Table:
        """A row for each node and link at each time."""
        network = self.network
        units = network.units
        time_unit, elapsed = self._elapsed_times()
        heads = (self.heads / units.size("length")).tolist()
        pressures = ((self.heads - network.columns.elevation) / units.size("pressure")).tolist()
        flows = (self.flows / units.size("flow")).tolist()

        rows: list[list[Any]] = []
        for step, time in enumerate(elapsed):
            node_states = zip(network.nodes, heads[step], pressures[step], strict=True)
            for node, head, pressure in node_states:
                rows.append([time, type(node).__name__.lower(), node.id, head, pressure, None])
            for link, flow in zip(network.links, flows[step], strict=True):
                rows.append([time, type(link).__name__.lower(), link.id, None, None, flow])
        columns = [
            time_unit,
            "kind",
            "id",
            f"head [{units.label('length')}]",
            f"pressure [{units.label('pressure')}]",
            f"flow [{units.label('flow')}]",
        ]
        return Table(columns, rows)

    def _summary(self, full: bool) -> list[Block]:
        last = self.solution
        when = " to ".join(show_time(self.times[step]) for step in self._first_and_last_steps())
        blocks: list[Block] = [
            Heading(f"{self.network.name}, {when}: {counted(len(self.times), 'state')} solved"),
            f"The last took {counted(last.iterations, 'iteration')}, and leaves residuals of "
            f"{last.head_residual:.0e} m and {last.flow_residual / LITRE:.0e} L/s.",
            *self._pressure_range(),
            *self._leak_losses(),
        ]
        if full:
            return [*blocks, self._table()]
        if sensor_series := self._sensor_series():
            return [*blocks, Heading("Readings"), self._first_and_last_readings(sensor_series)]
        return [*blocks, "For every head and flow, add --json or -o FILE.csv."]

    def _first_and_last_steps(self) -> list[int]:
        return [0, -1] if len(self.times) > 1 else [0]

    def _pressure_range(self) -> list[str]:
        """One sentence, or none if every junction is cut off."""
        network = self.network
        pressures = (self.heads - network.columns.elevation)[:, : len(network.junctions)]
        if np.isnan(pressures).all():
            return []

        def pressure_at(flat_index: np.intp) -> str:
            step, junction = np.unravel_index(flat_index, pressures.shape)
            pressure = network.units.show(pressures[step, junction], "pressure")
            return f"{pressure} at node {network.junction_ids[junction]}"

        lowest = pressure_at(np.nanargmin(pressures))
        highest = pressure_at(np.nanargmax(pressures))
        return [f"Pressures run from {lowest} to {highest}."]

    def _leak_losses(self) -> list[str]:
        on_average = " on average" if len(self.times) > 1 else ""
        lines = []
        for leak, flow in zip(self.solution.leaks, self._leak_flows.mean(axis=0), strict=True):
            place = f"at node {leak.node}" if isinstance(leak, Leak) else f"in pipe {leak.pipe}"
            loss = self.network.units.show(flow, "flow")
            lines.append(f"The leak {place} loses {loss}{on_average}.")
        return lines

    def _first_and_last_readings(self, sensor_series: list[_Series]) -> Table:
        units = self.network.units
        steps = self._first_and_last_steps()
        rows = []
        for series in sensor_series:
            title = f"{series.name} [{series.unit or units.label(series.quantity)}]"
            if series.height:
                title += " at the logger's elevation"
            rows.append([title, *self._as_logged(series)[steps].tolist()])
        return Table(["sensor", *(show_time(self.times[step]) for step in steps)], rows)


def _leak_payload(leak: AnyLeak, flow: float) -> dict[str, Any]:
    if isinstance(leak, Leak):
        return {"node": leak.node, "flow_lps": flow / LITRE}
    return {"pipe": leak.pipe, "position": leak.position, "flow_lps": flow / LITRE}


def _series_payload(series: _Series) -> dict[str, Floats]:
    if series.quantity == "flow":
        return {"lps": series.values / LITRE}
    return {"m": series.values}
