"""The steady state at a given operating point. Controls play no part here."""

from dataclasses import replace

import numpy as np

from numeric.hydraulics.equations import Equations
from numeric.hydraulics.leaks import AnyLeak, Leak, PipeLeak, split_pipes
from numeric.hydraulics.newton import Newton, UnmetDemandError
from numeric.hydraulics.solution import Solution
from pipework import Network, NoSolutionError, OperatingPoint
from pipework.arrays import Ints


class SteadySolver:
    """Solves one network many times, reusing its set-up."""

    def __init__(self, network: Network, tolerance: float) -> None:
        self.network = network
        self.tolerance = tolerance
        self.equations = Equations(network)
        self._split: tuple[object, SteadySolver, Ints] | None = None

    def balance(
        self, point: OperatingPoint, leaks: tuple[AnyLeak, ...], start: Solution | None
    ) -> Solution:
        """A state whose flows balance. Raises NoSolutionError if none is found.

        It may still be no solution, as `checked` tells: a valve may pass more than its setting
        allows, or every junction may be cut off. A control could yet mend those.
        """
        at_nodes = [leak for leak in leaks if isinstance(leak, Leak)]
        if len(at_nodes) < len(leaks):
            return self._balance_split(point, leaks, start)
        with np.errstate(all="ignore"):  # what overflows is reported as no solution
            newton, failure = self._run(point, at_nodes, start)
        iterate = newton.iterate
        layout = iterate.layout
        heads = iterate.heads.copy()
        heads[layout.cut_off] = np.nan
        sites = iterate.outflows.leak_nodes
        leak_flows = leak_heads = heads[:0]
        if sites:
            leak_flows = iterate.outflows.leak_flows(iterate.outlet_flows)
            leak_flows *= layout.is_supplied[sites]
            leak_heads = heads[sites]
        if len(layout.cut_off) == len(point.demands) and point.demands.any():
            failure = self._nothing_supplied(point)
        return Solution(
            network=self.network,
            point=point,
            leaks=leaks,
            heads=heads,
            flows=iterate.flows.copy(),
            states=newton.link_states(),
            leak_flows=leak_flows,
            leak_heads=leak_heads,
            iterations=newton.iterations,
            head_residual=iterate.head_residual,
            flow_residual=iterate.flow_residual,
            _newton=newton,
            _failure=failure,
        )

    def _run(
        self, point: OperatingPoint, leaks: list[Leak], start: Solution | None
    ) -> tuple[Newton, NoSolutionError | None]:
        newton = Newton(self.equations, point, leaks)
        if start and start._newton.network is self.network:
            newton.start_from(start._newton)
        else:
            newton.start_cold()
        try:
            newton.run(self.tolerance)
            return newton, None
        except NoSolutionError:
            # A wrong first guess at the valves' states can throw the flows far out.
            newton = Newton(self.equations, point, leaks)
            newton.start_cold(is_cautious=True)
        try:
            newton.run(self.tolerance)
        except UnmetDemandError as failure:
            return newton, failure
        return newton, None

    def _nothing_supplied(self, point: OperatingPoint) -> NoSolutionError:
        largest = self.network.junction_ids[int(np.argmax(np.abs(point.demands)))]
        return NoSolutionError(
            f"No hydraulic solution: no source can supply any junction, node {largest} among "
            "them. Links are closed, or the tanks are empty."
        )

    def _balance_split(
        self, point: OperatingPoint, leaks: tuple[AnyLeak, ...], start: Solution | None
    ) -> Solution:
        """Solve the network that has a junction at each pipe's leak, and hide those again."""
        in_pipes = [leak for leak in leaks if isinstance(leak, PipeLeak)]
        sites = [(leak.site, leak.elevation) for leak in in_pipes]
        if not self._split or self._split[0] != sites:
            network, places = split_pipes(self.network, in_pipes)
            self._split = (sites, SteadySolver(network, self.tolerance), np.array(places))
        _, solver, origins = self._split
        solver.tolerance = self.tolerance
        junctions = len(self.network.junctions)
        added = len(solver.network.junctions) - junctions
        split_point = OperatingPoint(
            time=point.time,
            demands=np.concatenate([point.demands, np.zeros(added)]),
            source_heads=point.source_heads,
            commands=point.commands[origins],
            settings=point.settings[origins],
            states=point.states[origins],
        )
        at_nodes = tuple(leak.at_site() if isinstance(leak, PipeLeak) else leak for leak in leaks)
        found = solver.balance(split_point, at_nodes, start)
        links = len(self.network.links)
        return replace(
            found,
            network=self.network,
            point=point,
            leaks=leaks,
            heads=np.concatenate([found.heads[:junctions], found.heads[junctions + added :]]),
            flows=found.flows[:links],
            states=found.states[:links],
            _origins=origins,
        )


def checked(state: Solution) -> Solution:
    """The state, if it is a solution. Raises NoSolutionError."""
    if state._failure:
        raise NoSolutionError(str(state._failure))
    return state
