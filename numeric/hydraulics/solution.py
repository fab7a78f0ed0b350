"""The heads and flows of a network at one instant."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from numeric.hydraulics.leaks import AnyLeak, PipeLeak
from numeric.hydraulics.newton import Newton
from numeric.hydraulics.notices import CutOff, NegativePressure, SolutionNotice, UnsuppliedLeak
from pipework import Network, NoSolutionError, OperatingPoint, Sensors
from pipework.arrays import Floats, Ints
from pipework.model.boundary import States

# In metres: a hundred times the default tolerance, so that a true zero raises no warning.
_PRESSURE_ROUNDING = 1e-6


@dataclass(frozen=True, eq=False)
class Solution:
    """Heads (m) by node and flows (m³/s) by link, in the network's order.

    A junction that is cut off from every source has the head NaN. A leaking pipe's flow is that
    at its start. `head_residual` and `flow_residual` are the largest errors left in the equations.
    """

    network: Network
    point: OperatingPoint = field(repr=False)
    leaks: tuple[AnyLeak, ...]
    heads: Floats = field(repr=False)
    flows: Floats = field(repr=False)
    states: States = field(repr=False)
    leak_flows: Floats
    leak_heads: Floats = field(repr=False)
    iterations: int
    head_residual: float
    flow_residual: float
    _newton: Newton = field(repr=False)
    # For each link of the network that was solved, the user's link that it is a part of.
    _origins: Ints | None = field(repr=False, default=None)
    # Set where the flows balance, but the state is no solution. Only the clock sees such a state.
    _failure: NoSolutionError | None = field(repr=False, default=None)

    @property
    def pressures(self) -> Floats:
        return self.heads - self.network.columns.elevation

    @property
    def source_inflows(self) -> Floats:
        """The net flow into each tank and reservoir."""
        return -self._newton.iterate.link_outflows[-len(self.network.sources) :]

    def head(self, node: str) -> float:
        return float(self.heads[self.network.node_index(node)])

    def flow(self, link: str) -> float:
        return float(self.flows[self.network.link_index(link)])

    def readings(self, sensors: Sensors) -> Floats:
        """What the sensors show, in the order of their `names`: pressures in m, flows in m³/s."""
        nodes = [self.network.node_index(id) for id in sensors.pressure]
        links = [self.network.link_index(id) for id in sensors.flow]
        pressures = self.heads[nodes] - self.network.columns.elevation[nodes]
        return np.concatenate([pressures, self.flows[links]])

    @cached_property
    def cut_off(self) -> list[str]:
        """The junctions with no open path to a source. They get no water."""
        return [self.network.junction_ids[j] for j in np.flatnonzero(np.isnan(self.heads))]

    @cached_property
    def notices(self) -> tuple[SolutionNotice, ...]:
        """The `warnings` as data: what is cut off, and negative pressures."""
        network = self.network
        found: list[SolutionNotice] = []
        if self.cut_off:
            found.append(CutOff(self.point.time, tuple(self.cut_off)))
        unsupplied = tuple(
            leak.pipe
            for leak, head in zip(self.leaks, self.leak_heads, strict=True)
            if isinstance(leak, PipeLeak) and np.isnan(head)
        )
        if unsupplied:
            found.append(UnsuppliedLeak(self.point.time, unsupplied))
        pressures = self.pressures[: len(network.junctions)]
        if count := int(np.count_nonzero(pressures < -_PRESSURE_ROUNDING)):
            worst = int(np.nanargmin(pressures))
            found.append(
                NegativePressure(
                    time=self.point.time,
                    count=count,
                    worst_junction=network.junction_ids[worst],
                    lowest=float(pressures[worst]),
                    units=network.units,
                )
            )
        return tuple(found)

    @cached_property
    def warnings(self) -> tuple[str, ...]:
        return tuple(str(notice) for notice in self.notices)
