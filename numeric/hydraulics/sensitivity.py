"""Exact derivatives of the readings, from one factorisation and one solve per sensor."""

from functools import cached_property

import numpy as np

from numeric.hydraulics.iterate import conductances
from numeric.hydraulics.solution import Solution
from pipework import Sensors
from pipework.arrays import Floats

# A pipe is at rest when it carries less than this share of the `resting_flow`.
_AT_REST = 0.01


class Sensitivities:
    """How the readings change at a solution, while every link keeps its state.

    Each matrix has a row per sensor, in the order of the sensors' `names`: in m for a pressure and
    in m³/s for a flow. Junctions and sensors that are cut off get zeros.

    Parameters
    ----------
    solution
        The state at which the derivatives are taken.
    sensors
        Pressure sensors and flow meters.
    resting_flow
        In m³/s. A pipe at rest has no slope, and so hides a leak that it feeds. With this, it gets
        its secant up to that flow instead.

    Attributes
    ----------
    solution : Solution
        As given.
    sensors : Sensors
        As given.

    Raises
    ------
    InputError
        If a sensor is at no node or link.

    Examples
    --------
    >>> from numeric import Sensitivities, Simulator
    >>> from pipework import Sensors, load_network
    >>> found = Sensitivities(Simulator(load_network("hanoi")).solve(), Sensors("13,22"))
    >>> found.leak.shape, found.roughness.shape
    ((2, 31), (2, 34))
    """

    def __init__(self, solution: Solution, sensors: Sensors, resting_flow: float = 0.0) -> None:
        self.solution = solution
        self.sensors = sensors
        self._iterate = iterate = solution._newton.iterate
        network = iterate.network
        layout = iterate.layout
        system = iterate.equations.system
        self._conductance = conductances(layout, self._slopes(resting_flow))
        system.factorise(layout, self._conductance, iterate.shunts())
        nodes = [network.node_index(id) for id in sensors.pressure]
        self._meters = meters = np.array([network.link_index(id) for id in sensors.flow], int)
        self._meter_rows = rows = np.arange(len(nodes), len(sensors))
        on_heads = np.zeros((len(sensors), len(network.nodes)))
        on_heads[np.arange(len(nodes)), nodes] = 1.0
        on_heads[rows, network.columns.start[meters]] = self._conductance[meters]
        on_heads[rows, network.columns.end[meters]] = -self._conductance[meters]
        on_valves = np.zeros((len(sensors), len(layout.held)))
        on_valves[rows] = meters[:, None] == layout.pressure_valves
        # An outflow is an inflow with its sign turned.
        self._per_outflow = system.solve_transposed(on_heads, on_valves)
        self._per_outflow *= -1.0

    def _slopes(self, resting_flow: float) -> Floats:
        iterate = self._iterate
        is_at_rest = iterate.network.columns.is_pipe & (
            np.abs(iterate.flows) < _AT_REST * resting_flow
        )
        if not is_at_rest.any():
            return iterate.slope
        loss, _ = iterate.laws(np.full(len(iterate.flows), resting_flow))
        return np.where(is_at_rest, loss / resting_flow, iterate.slope)

    @property
    def leak(self) -> Floats:
        """Per m³/s of fixed leak at each junction."""
        return self._per_outflow[:, : len(self.solution.network.junctions)]

    @cached_property
    def demand(self) -> Floats:
        """Per m³/s of each junction's full demand, of which low pressure may hold some back."""
        outflows = self._iterate.outflows
        if not len(outflows.pressure_driven):
            return self.leak
        matrix = self.leak.copy()
        matrix[:, outflows.pressure_driven] *= outflows.served_shares(self._iterate.outlet_flows)
        return matrix

    @cached_property
    def head_loss(self) -> Floats:
        """Per metre of extra loss from each link's start to its end."""
        return self._per_link_loss(np.ones(len(self._conductance)))

    @cached_property
    def roughness(self) -> Floats:
        """Per unit of each link's roughness. Zero for all but pipes."""
        iterate = self._iterate
        return self._per_link_loss(iterate.laws.pipes.friction.per_roughness(iterate.flows))

    def _per_link_loss(self, losses: Floats) -> Floats:
        columns = self._iterate.network.columns
        # More loss holds back flow, as if the link's end leaked it and its start got it back.
        held_back = self._conductance * losses
        matrix = self._per_outflow.take(columns.end, axis=1)
        matrix -= self._per_outflow.take(columns.start, axis=1)
        matrix[self._meter_rows, self._meters] -= 1.0
        matrix *= held_back
        links = len(self.solution.network.links)
        origins = self.solution._origins
        if origins is not None:
            # The sections of a leaking pipe change together.
            np.add.at(matrix.T, origins[links:], matrix.T[links:].copy())
        return matrix[:, :links]
