"""A few hydraulic states that stand for a whole record, and what leaks do to them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from numeric.calibration.schedules import Schedules
from numeric.hydraulics.leaks import Leak
from numeric.hydraulics.sensitivity import Sensitivities
from numeric.hydraulics.simulator import Simulator
from numeric.hydraulics.solution import Solution
from pipework import Sensors
from pipework.arrays import Floats, Mask

# Keeps a leak that is never supplied from a division by zero.
_LEAST_SHARE_SUPPLIED = 1e-12


class LeakResponse(NamedTuple):
    """What some leaks do to the readings by the nonlinear model, as means over the record."""

    #: The change in each sensor's reading.
    effect: Floats
    #: Of each sensor to a further leak at each junction, while these leaks run.
    sensitivities: Floats
    #: Each leak's flow while it is supplied.
    flows: Floats
    #: The effect's derivative by each leak's emitter coefficient if it has one, or else its flow.
    slopes: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class States:
    """The leak-free state of each stratum of like samples."""

    simulator: Simulator
    sensors: Sensors
    solutions: list[Solution]
    #: A row per stratum: the share of each sensor's samples that it has.
    weights: Floats
    #: For each junction, whether the record measures its demand.
    has_metered_demand: Mask
    #: Whether the demands were scaled to the meters, and so include any leak's flow.
    follows_meters: bool

    @cached_property
    def _schedules(self) -> Schedules:
        return Schedules(self.simulator.network)

    def following_demands(self, solution: Solution) -> Floats:
        """The demands that are neither read nor on a schedule of their own."""
        demands = solution.point.demands - self._schedules.demands(solution.point.time)
        return np.asarray(np.maximum(demands, 0.0) * ~self.has_metered_demand)

    def with_leaks(self, leaks: Sequence[Leak]) -> LeakResponse:
        """Solve every stratum with these leaks. Raises NoSolutionError."""
        sensors = self.sensors
        network = self.simulator.network
        nodes = [network.node_index(leak.node) for leak in leaks]
        exponents = np.array([leak.exponent if leak.coefficient else 0.0 for leak in leaks])
        effect = np.zeros(len(sensors))
        sensitivities = np.zeros((len(sensors), len(network.junctions)))
        slopes = np.zeros((len(sensors), len(leaks)))
        mean_flows = np.zeros(len(leaks))
        share_supplied = np.zeros(len(leaks))
        for leak_free, weight in zip(self.solutions, self.weights, strict=True):
            leaking = self.leaking(leak_free, leaks)
            change = leaking.readings(sensors) - leak_free.readings(sensors)
            effect += weight * np.nan_to_num(change)
            mean_flows += weight.mean() * leaking.leak_flows
            share_supplied += weight.mean() * ~np.isnan(leaking.leak_heads)
            by_leak = Sensitivities(leaking, sensors).leak
            weighted = weight[:, None] * self.net_of_demand(by_leak, leak_free)
            sensitivities += weighted
            flow_per_size = np.fmax(leaking.pressures[nodes], 0.0) ** exponents
            slopes += weighted[:, nodes] * flow_per_size
        flows = mean_flows / np.maximum(share_supplied, _LEAST_SHARE_SUPPLIED)
        return LeakResponse(effect, sensitivities, flows, slopes)

    def net_of_demand(self, sensitivities: Floats, leak_free: Solution) -> Floats:
        """Where the demands follow the meters, a leak's flow comes out of theirs."""
        if not self.follows_meters:
            return sensitivities
        return np.asarray(sensitivities - (sensitivities @ self._demand_shares(leak_free))[:, None])

    def leaking(self, leak_free: Solution, leaks: Sequence[Leak]) -> Solution:
        """This state with these leaks. Raises NoSolutionError."""
        point = leak_free.point
        if self.follows_meters:
            flow = sum(leak.flow for leak in leaks)
            point = replace(point, demands=point.demands - flow * self._demand_shares(leak_free))
        return self.simulator.solve(point, leaks, start=leak_free)

    def _demand_shares(self, solution: Solution) -> Floats:
        """Each junction's share of the demand that follows the meters."""
        demands = self.following_demands(solution)
        return np.asarray(demands / (demands.sum() or 1.0))
