"""A record as the model of error sees it: about half-hourly, with tank balances as readings."""

from dataclasses import dataclass, replace

import numpy as np

from numeric.hydraulics.tanks import storages
from pipework import Network, Pump, Sensors
from pipework.arrays import Floats, Ints, Mask
from pipework.model.units import DAY, HOUR, LITRE
from pipework.records.readings import Readings

#: Closer samples are averaged over so many seconds. Demand changes little within that, and each
#: sample costs a hydraulic solution.
SAMPLE_SECONDS = 1800
# A change of level over a longer gap says little of the flow at its end.
_LONGEST_TANK_GAP = 2 * HOUR
# A metered pump runs when it passes more than this share of the most that it can.
_RUNNING_SHARE = 0.05


class Rows:
    """What is compared with the model: pressures, metered flows, then the read tanks' inflows."""

    def __init__(self, network: Network, sensors: Sensors, tanks: list[int]) -> None:
        self.sensors = sensors
        #: The tanks' places among the nodes.
        self.tanks = tanks
        self.names = (*sensors.names, *(f"level:{network.nodes[tank].id}" for tank in tanks))
        numbers = np.arange(len(self.names))
        self.is_pressure: Mask = numbers < len(sensors.pressure)
        self.is_tank: Mask = numbers >= len(sensors)
        self.is_flow: Mask = ~self.is_pressure & ~self.is_tank
        columns = network.columns
        at_tanks = np.flatnonzero(np.isin(columns.start, tanks) | np.isin(columns.end, tanks))
        #: The sensors, and a meter on every link of those tanks.
        self.probes = sensors | Sensors(flow=[network.links[link].id for link in at_tanks.tolist()])
        self.nodes: Ints = np.array([network.node_index(id) for id in sensors.pressure], int)
        self._links: Ints = np.array([network.link_index(id) for id in self.probes.flow], int)
        self._elevations = columns.elevation[self.nodes]
        #: Times the probes' readings, this gives the rows.
        self.of_probes: Floats = np.eye(len(self.names), len(self.probes))
        for row, tank in enumerate(tanks, len(sensors)):
            signs = 1.0 * (columns.end[self._links] == tank) - (columns.start[self._links] == tank)
            self.of_probes[row] = np.concatenate([np.zeros(len(self.nodes)), signs])
        self._of_flows = self.of_probes[len(self.nodes) :, len(self.nodes) :]

    def __len__(self) -> int:
        return len(self.names)

    def read(self, heads: Floats, flows: Floats) -> Floats:
        """The rows' values in one state. A pressure that is cut off is NaN."""
        pressures = heads[self.nodes] - self._elevations
        return np.concatenate([pressures, self._of_flows @ flows[self._links]])


@dataclass(frozen=True, eq=False, kw_only=True)
class Samples:
    """Arrays with a row per sample, in SI units, and NaN where a value is missing."""

    rows: Rows
    #: On the model's clock: each sample's middle, and the last reading that went into it.
    times: Ints
    last_times: Ints
    #: Added to a time, it gives the time since a midnight.
    phase: int
    values: Floats
    #: A column per source.
    source_heads: Floats
    #: The junctions with a demand meter, and a column of demands for each.
    metered: Ints
    demands: Floats
    #: The pumps with a flow meter, and a column for each: 1 while it runs, and else 0.
    pumps: Ints
    running: Floats

    @classmethod
    def of_values(cls, rows: Rows, values: Floats) -> "Samples":
        """In a row, with no boundary readings."""
        times = SAMPLE_SECONDS * np.arange(len(values))
        no_columns = np.empty((len(values), 0))
        no_places = np.empty(0, np.intp)
        return cls(
            rows=rows,
            times=times,
            last_times=times,
            phase=0,
            values=values,
            source_heads=no_columns,
            metered=no_places,
            demands=no_columns,
            pumps=no_places,
            running=no_columns,
        )

    def __len__(self) -> int:
        return len(self.times)

    @property
    def days(self) -> Ints:
        return (self.times + self.phase) // DAY

    @property
    def times_of_day(self) -> Ints:
        return (self.times + self.phase) % DAY

    def only(self, chosen: Mask | Ints | slice) -> "Samples":
        by_sample = ("times", "last_times", "values", "source_heads", "demands", "running")
        return replace(self, **{name: getattr(self, name)[chosen] for name in by_sample})


def samples_of(network: Network, readings: Readings, seconds: int = SAMPLE_SECONDS) -> Samples:
    """Means over so many seconds, which divide a day. None depends on later readings."""
    junctions = len(network.junctions)
    tanks = [tank for tank in storages(network) if junctions + tank.source in readings.source_heads]
    rows = Rows(network, readings.sensors, [junctions + tank.source for tank in tanks])
    count = len(readings.times)
    heads = np.full((count, len(network.sources)), np.nan)
    for node, read_heads in readings.source_heads.items():
        heads[:, node - junctions] = read_heads
    demands = np.reshape(list(readings.demands.values()), (-1, count)).T
    pumps, running = _running_pumps(network, readings)
    averager = _Averager(readings.times + readings.phase, running, seconds)
    times = np.round(averager.means(readings.times[:, None].astype(float))[:, 0]).astype(np.intp)
    heads = averager.means(heads)
    inflows = np.full((len(times), len(tanks)), np.nan)
    gaps = np.diff(times)
    for column, tank in enumerate(tanks):
        volumes = np.array([tank.volume_at(head) for head in heads[:, tank.source]])
        inflows[1:, column] = np.where(gaps <= _LONGEST_TANK_GAP, np.diff(volumes) / gaps, np.nan)
    return Samples(
        rows=rows,
        times=times,
        last_times=readings.times[averager.lasts],
        phase=readings.phase,
        values=np.hstack([averager.means(readings.values), inflows]),
        source_heads=heads,
        metered=np.array(list(readings.demands), np.intp),
        demands=averager.means(demands),
        pumps=pumps,
        running=running[averager.lasts],
    )


def _running_pumps(network: Network, readings: Readings) -> tuple[Ints, Floats]:
    pumps = []
    columns = []
    flows = readings.values[:, len(readings.sensors.pressure) :].T
    for id, flow in zip(readings.sensors.flow, flows, strict=True):
        pump = network.links[network.link_index(id)]
        if isinstance(pump, Pump):
            capacity: float | Floats = max([LITRE, *(point[0] for point in pump.curve)])
            if not pump.curve:
                capacity = np.fmax(np.fmax.accumulate(flow), capacity)
            pumps.append(network.link_index(id))
            columns.append(np.where(np.isnan(flow), np.nan, flow > _RUNNING_SHARE * capacity))
    return np.array(pumps, np.intp), np.reshape(columns, (-1, len(readings.times))).T


class _Averager:
    """Means over each block of time, of the readings since its last switch of a metered pump."""

    def __init__(self, times: Ints, running: Floats, seconds: int) -> None:
        blocks = times // seconds
        is_first = np.diff(blocks, prepend=blocks[0] - 1) != 0
        self._firsts = np.flatnonzero(is_first)
        self.lasts: Ints = np.append(self._firsts[1:], len(times)) - 1
        has_switched = (np.abs(np.diff(running, axis=0, prepend=running[:1])) > 0).any(axis=1)
        spells = np.cumsum(has_switched)
        self._is_used = spells == spells[self.lasts][np.cumsum(is_first) - 1]

    def means(self, table: Floats) -> Floats:
        is_counted = ~np.isnan(table) & self._is_used[:, None]
        sums = np.add.reduceat(np.where(is_counted, table, 0.0), self._firsts)
        counts = np.add.reduceat(is_counted, self._firsts, dtype=np.intp)
        return sums / np.where(counts > 0, counts, np.nan)
