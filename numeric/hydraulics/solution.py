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
    """The heads and flows of a network at one instant, as `Simulator.solve` gives them.

    Arrays are in the order of the network's nodes or links, and always in SI units.

    Attributes
    ----------
    network : Network
        The model that was solved.
    point : OperatingPoint
        Its demands, source heads and commands.
    leaks : tuple of Leak or PipeLeak
        As given.
    heads : ndarray
        By node, in m. NaN at a junction that is cut off from every source.
    flows : ndarray
        By link, in m³/s from its start to its end. A leaking pipe's is that at its start.
    states : ndarray
        Each link's `LinkState`.
    leak_flows : ndarray
        What each of the `leaks` loses, in m³/s.
    leak_heads : ndarray
        The head at each of them, in m.
    iterations : int
        The Newton steps that were taken.
    head_residual : float
        The largest error left in a link's equation, in m.
    flow_residual : float
        The largest error left in a junction's balance, in m³/s.

    Examples
    --------
    >>> from numeric import Simulator
    >>> from pipework import load_network
    >>> solution = Simulator(load_network("hanoi")).solve()
    >>> solution.heads.shape, solution.flows.shape, solution.warnings
    ((32,), (34,), ())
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
        """Each node's head less its elevation, in m."""
        return self.heads - self.network.columns.elevation

    @property
    def source_inflows(self) -> Floats:
        """The net flow into each tank and reservoir, in m³/s."""
        return -self._newton.iterate.link_outflows[-len(self.network.sources) :]

    def head(self, node: str) -> float:
        """The head at one node.

        Parameters
        ----------
        node
            Its ID.

        Returns
        -------
        float
            In m. NaN if the node is cut off.

        Raises
        ------
        InputError
            If there is no such node.

        Examples
        --------
        >>> from numeric import Simulator
        >>> from pipework import load_network
        >>> solution = Simulator(load_network("hanoi")).solve()
        >>> round(solution.head("13"), 3)
        34.157
        """
        return float(self.heads[self.network.node_index(node)])

    def flow(self, link: str) -> float:
        """The flow in one link.

        Parameters
        ----------
        link
            Its ID.

        Returns
        -------
        float
            In m³/s, from its start to its end.

        Raises
        ------
        InputError
            If there is no such link.

        Examples
        --------
        >>> from numeric import Simulator
        >>> from pipework import load_network
        >>> solution = Simulator(load_network("hanoi")).solve()
        >>> round(solution.flow("1"), 3)
        5.539
        """
        return float(self.flows[self.network.link_index(link)])

    def readings(self, sensors: Sensors) -> Floats:
        """What some sensors would show.

        Parameters
        ----------
        sensors
            Pressure sensors and flow meters.

        Returns
        -------
        ndarray
            One value each, in the order of their `names`: pressures in m, then flows in m³/s.

        Examples
        --------
        >>> from numeric import Simulator
        >>> from pipework import Sensors, load_network
        >>> solution = Simulator(load_network("hanoi")).solve()
        >>> solution.readings(Sensors(pressure="13", flow="1")).round(3).tolist()
        [4.157, 5.539]
        """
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
        """The `notices` as sentences."""
        return tuple(str(notice) for notice in self.notices)
