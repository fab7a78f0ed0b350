"""Exact derivatives of the readings, from one factorisation and one solve per sensor."""

from functools import cached_property

import numpy as np

from numeric.hydraulics.newton import conductances
from numeric.hydraulics.simulator import Solution
from pipework import Sensors
from pipework.arrays import Floats


class Sensitivities:
    """How the readings change at a solution, in SI units, while every link keeps its state.

    Each matrix has a row per sensor, in the order of the sensors' `names`. Junctions and sensors
    that are cut off get zeros. A pipe at rest has no slope, and so hides a leak that it feeds;
    with a `resting_flow`, it gets its secant up to that flow instead.

    >>> from numeric import Simulator
    >>> from pipework import load_network
    >>> found = Sensitivities(Simulator(load_network("hanoi")).solve(), Sensors("13,22"))
    >>> found.leak.shape, found.roughness.shape
    ((2, 31), (2, 34))
    """

    def __init__(self, solution: Solution, sensors: Sensors, resting_flow: float = 0.0) -> None:
        self.solution, self.sensors = solution, sensors
        newton = self._newton = solution._newton
        network, layout, columns = newton.network, newton.layout, newton.network.columns
        slope = newton.laws(newton.flows)[1]
        if (
            resting_flow
            and (rests := columns.is_pipe & (np.abs(newton.flows) < resting_flow / 100)).any()
        ):
            slope[rests] = newton.laws(np.full(len(slope), resting_flow))[0][rests] / resting_flow
        self._conductance = conductances(layout, slope)
        newton.system.factorise(layout, self._conductance, newton.shunts())
        nodes = [network.node_index(id) for id in sensors.pressure]
        self._meters = np.array([network.link_index(id) for id in sensors.flow], int)
        self._meter_rows = rows = np.arange(len(nodes), len(sensors))
        on_heads = np.zeros((len(sensors), len(network.nodes)))
        on_heads[np.arange(len(nodes)), nodes] = 1.0
        on_heads[rows, columns.start[self._meters]] = self._conductance[self._meters]
        on_heads[rows, columns.end[self._meters]] = -self._conductance[self._meters]
        on_valves = np.zeros((len(sensors), len(layout.held)))
        on_valves[rows] = self._meters[:, None] == layout.pressure_valves
        # An outflow is an inflow with its sign turned.
        self._per_outflow = newton.system.solve_transposed(on_heads, on_valves)
        self._per_outflow *= -1.0

    @property
    def leak(self) -> Floats:
        """Per m³/s of fixed leak at each junction."""
        return self._per_outflow[:, : len(self.solution.network.junctions)]

    @cached_property
    def demand(self) -> Floats:
        """Per m³/s of each junction's full demand, of which low pressure may hold some back."""
        outflows = self._newton.outflows
        if not len(outflows.driven):
            return self.leak
        matrix = self.leak.copy()
        matrix[:, outflows.driven] *= outflows.served_shares(self._newton.terms)
        return matrix

    @cached_property
    def roughness(self) -> Floats:
        """Per unit of each link's roughness. Zero for all but pipes."""
        newton, columns = self._newton, self._newton.network.columns
        # More loss holds back flow, as if the link's end leaked it and its start got it back.
        held_back = self._conductance * newton.laws.friction.per_roughness(newton.flows)
        matrix = self._per_outflow[:, columns.end]
        matrix -= self._per_outflow[:, columns.start]
        matrix[self._meter_rows, self._meters] -= 1.0
        matrix *= held_back
        links = len(self.solution.network.links)
        if (origins := self.solution._origins) is not None:
            np.add.at(matrix.T, origins[links:], matrix.T[links:].copy())
        return matrix[:, :links]
