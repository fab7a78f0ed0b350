"""The steady-state simulator."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from numeric.hydraulics.friction import Friction
from numeric.hydraulics.head_system import HeadSystem
from numeric.hydraulics.headloss import HeadLoss
from numeric.hydraulics.leaks import AnyLeak, Leak, PipeLeak, split_pipes
from numeric.hydraulics.newton import Newton
from numeric.hydraulics.notices import CutOff, NegativePressure, SolutionNotice
from numeric.hydraulics.outflows import Outflows
from numeric.hydraulics.schedule import operating_points
from pipework import InputError, Network, NoSolutionError, OperatingPoint, Sensors
from pipework.arrays import Floats, Ints
from pipework.model.boundary import Patterns, States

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

    @property
    def pressures(self) -> Floats:
        return self.heads - self.network.columns.elevation

    @property
    def source_inflows(self) -> Floats:
        """The net flow into each tank and reservoir."""
        outflows = self._newton.system.incidence @ self._newton.flows
        return -outflows[-len(self.network.sources) :]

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
        """The `warnings` as data: junctions that are cut off, and negative pressures."""
        network = self.network
        found: list[SolutionNotice] = []
        if self.cut_off:
            found.append(CutOff(self.point.time, tuple(self.cut_off)))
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


class Simulator:
    """Solves one network many times, reusing its set-up. Use one for each thread.

    A solution's head residuals are at most `tolerance` metres, and its mass residuals at most a
    hundredth of that times the largest flow.

    >>> from pipework import load_network
    >>> simulator = Simulator(load_network("hanoi"))
    >>> sound = simulator.solve()
    >>> leaking = simulator.solve(leaks=[Leak("13", 0.005)], start=sound)
    >>> round(sound.head("13"), 3), round(leaking.head("13"), 3)
    (34.157, 33.795)
    """

    def __init__(self, network: Network, tolerance: float = 1e-8) -> None:
        if not 0 < tolerance < 1:
            raise InputError("The tolerance must lie between 0 and 1 metre.")
        self.network, self.tolerance = network, tolerance
        self._friction, self._system = Friction(network), HeadSystem(network)
        self._laws: HeadLoss | None = None
        self._split: tuple[object, Simulator, Ints] | None = None

    def __reduce__(self) -> tuple[type, tuple[Network, float]]:
        """The factorisation cannot be pickled, so another process sets up its own."""
        return Simulator, (self.network, self.tolerance)

    @cached_property
    def first_point(self) -> OperatingPoint:
        """The operating point at the model's start."""
        if self.network.controls:
            return operating_points(self.network, [0])[0]
        return Patterns(self.network).at(0)

    def solve(
        self,
        point: OperatingPoint | None = None,
        leaks: Iterable[AnyLeak] = (),
        start: Solution | None = None,
    ) -> Solution:
        """The state at an operating point, by default the model's start.

        `start` is an earlier solution to begin from. Raises NoSolutionError, which names the
        worst node or link.
        """
        point, leaks = point or self.first_point, tuple(leaks)
        at_nodes = [leak for leak in leaks if isinstance(leak, Leak)]
        if len(at_nodes) < len(leaks):
            return self._solve_split(point, leaks, start)
        network = self.network
        if not (self._laws and self._laws.fits(point)):
            self._laws = HeadLoss(network, self._friction, point)
        outflows = Outflows(network, point.demands, at_nodes)
        newton = Newton(network, point, self._system, self._laws, outflows)
        with np.errstate(all="ignore"):  # what overflows is reported as no solution
            try:
                newton.start(start._newton if start and start._newton.network is network else None)
                newton.run(self.tolerance)
            except NoSolutionError:
                # A wrong first guess at the valves' states can throw the flows far out.
                newton = Newton(network, point, self._system, self._laws, outflows)
                newton.start(None, cautious=True)
                newton.run(self.tolerance)
        is_wet, sites = newton.layout.is_wet, outflows.leak_nodes
        if not is_wet[: len(point.demands)].any() and point.demands.any():
            worst = network.junction_ids[int(np.argmax(np.abs(point.demands)))]
            raise NoSolutionError(
                f"No hydraulic solution: no source can supply any junction, node {worst} among "
                "them. Links are closed, or the tanks are empty."
            )
        heads = np.where(is_wet, newton.heads, np.nan)
        return Solution(
            *(network, point, leaks, heads, newton.flows.copy(), newton.link_states()),
            leak_flows=outflows.leak_flows(newton.terms) * is_wet[sites],
            leak_heads=heads[sites],
            iterations=newton.iterations,
            head_residual=newton.head_residual,
            flow_residual=newton.flow_residual,
            _newton=newton,
        )

    def _solve_split(
        self, point: OperatingPoint, leaks: tuple[AnyLeak, ...], start: Solution | None
    ) -> Solution:
        """Solve the network that has a junction at each pipe's leak, and hide those again."""
        in_pipes = [leak for leak in leaks if isinstance(leak, PipeLeak)]
        key = [(leak.site, leak.elevation) for leak in in_pipes]
        if not self._split or self._split[0] != key:
            network, origins = split_pipes(self.network, in_pipes)
            self._split = key, Simulator(network, self.tolerance), np.array(origins)
        _, simulator, parts = self._split
        count, links = len(self.network.junctions), len(self.network.links)
        added = np.arange(count, len(simulator.network.junctions))
        longer = replace(
            point,
            demands=np.append(point.demands, np.zeros(len(added))),
            **{name: getattr(point, name)[parts] for name in ("commands", "settings", "states")},
        )
        at_nodes = [leak.at_site() if isinstance(leak, PipeLeak) else leak for leak in leaks]
        found = simulator.solve(longer, at_nodes, start)
        return replace(
            found,
            network=self.network,
            point=point,
            leaks=leaks,
            heads=np.delete(found.heads, added),
            flows=found.flows[:links],
            states=found.states[:links],
            _origins=parts,
        )
