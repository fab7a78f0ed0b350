"""Parallel pipes as a real network, solved by the Newton-Raphson simulator with no formula."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import newton

from analytic import Law
from numeric.hydraulics.leaks import PipeLeak, split_pipes
from numeric.hydraulics.sensitivity import Sensitivities
from numeric.hydraulics.simulator import Simulator
from numeric.hydraulics.solution import Solution
from numeric.kernels import compiled
from pipework import HeadLossLaw, Junction, Network, Pipe, Reservoir, Sensors
from pipework.arrays import Floats
from pipework.model.network import WATER_VISCOSITY
from pipework.records.parallel_pipes import Scenario

# Near the limit of double precision, since these solutions are the referee of exact formulas.
_TOLERANCE = 1e-12
# The secant method's first step along a pipe, and the step at which it stops, in pipe lengths.
_FIRST_STEP = 1e-4
_POSITION_TOLERANCE = 1e-9
# Unused by a pipe with its own law, but valid under either friction formula.
_PLACEHOLDER_ROUGHNESS = 1e-4


@dataclass(frozen=True)
class ParallelCase:
    """Parallel pipes with one leak, solved by the simulator and by no formula.

    Parameters
    ----------
    laws
        One for each pipe, with numbers for all its parameters, from m³/s to m.
    leaking
        The pipe that leaks, counted from 0.
    position
        Where, as a share of its length from the inlet.
    h_in, h_out
        The heads at the two ends, in m above the leak.
    flow
        The fixed part of the leak, in m³/s.
    coefficient
        The part that grows with the pressure, in m³/s at 1 m.
    exponent
        The power of the pressure by which that part grows.

    Examples
    --------
    >>> from analytic import Law
    >>> from numeric.parallel import ParallelCase
    >>> laws = (Law.linear(100), Law.linear(200))
    >>> case = ParallelCase(laws, 0, 0.5, h_in=5, h_out=1, flow=0.01)
    >>> case.state.round(6).tolist()
    [5.0, 1.0, 0.065, 0.055]
    """

    laws: tuple[Law, ...]
    leaking: int
    position: float
    _: KW_ONLY
    h_in: float
    h_out: float
    flow: float = 0.0
    coefficient: float = 0.0
    exponent: float = 0.5

    @cached_property
    def network(self) -> Network:
        """Reservoirs `in` and `out`, joined by pipes `1`, `2` and so on."""
        has_darcy = any(law.name == "darcy_weisbach" for law in self.laws)
        formula = "darcy_weisbach" if has_darcy else "hazen_williams"
        pipes = [_pipe(str(number), law, formula) for number, law in enumerate(self.laws, 1)]
        reservoirs = [Reservoir("in", self.h_in), Reservoir("out", self.h_out)]
        return Network(reservoirs, pipes, headloss="D-W" if has_darcy else "H-W")

    @cached_property
    def leak(self) -> PipeLeak:
        """The leak, in the form that the simulator takes."""
        return PipeLeak(
            str(self.leaking + 1),
            self.position,
            self.flow,
            coefficient=self.coefficient,
            exponent=self.exponent,
            elevation=0.0,
        )

    @cached_property
    def solution(self) -> Solution:
        """The simulator's solution of `network` with the leak."""
        return Simulator(self.network, _TOLERANCE).solve(leaks=[self.leak])

    @property
    def state(self) -> Floats:
        """The four readings: h_in and h_out in m, then q_in and q_out in m³/s."""
        into_inlet, outflow = self.solution.source_inflows
        return np.array([self.h_in, self.h_out, -into_inlet, outflow])

    @property
    def leak_flow(self) -> float:
        """All that the leak loses, in m³/s."""
        return float(self.solution.leak_flows[0])

    def with_leak(self, pipe: int, position: float, flow: float) -> "ParallelCase":
        """The same pipes and heads, with a fixed leak in place of this one.

        Parameters
        ----------
        pipe
            Counted from 0.
        position
            As a share of its length from the inlet.
        flow
            In m³/s.

        Returns
        -------
        ParallelCase
            A new one.

        Examples
        --------
        >>> from analytic import Law
        >>> from numeric.parallel import ParallelCase
        >>> laws = (Law.linear(100), Law.linear(200))
        >>> case = ParallelCase(laws, 0, 0.5, h_in=5, h_out=1, flow=0.01)
        >>> case.with_leak(1, 0.25, 0.02).leak_flow
        0.02
        """
        return replace(self, leaking=pipe, position=position, flow=flow, coefficient=0.0)

    def mimic(self, pipe: int, near: float) -> "ParallelCase":
        """The leak in another pipe that gives the same four readings.

        Parameters
        ----------
        pipe
            That pipe, counted from 0.
        near
            The position, from 0 to 1, at which the search starts.

        Returns
        -------
        ParallelCase
            With a fixed leak of the same flow.

        Examples
        --------
        >>> from analytic import Law
        >>> from numeric.parallel import ParallelCase
        >>> laws = (Law.linear(100), Law.linear(200))
        >>> case = ParallelCase(laws, 0, 0.5, h_in=5, h_out=1, flow=0.01)
        >>> round(case.mimic(1, near=0.4).position, 6)
        0.5
        """

        def inflow_error(position: float) -> float:
            return self.with_leak(pipe, position, self.leak_flow).state[2] - self.state[2]

        towards_middle = _FIRST_STEP if near < 0.5 else -_FIRST_STEP
        position = newton(inflow_error, near, x1=near + towards_middle, tol=_POSITION_TOLERANCE)
        return self.with_leak(pipe, float(position), self.leak_flow)

    def outflow_rates(self) -> Floats:
        """The derivatives of q_out, from the simulator's Jacobian.

        Returns
        -------
        ndarray
            By q_in, with no unit, and by the drop h_in - h_out, in m³/s per m. The leak keeps its
            place, and its flow follows.

        Examples
        --------
        >>> from analytic import Law
        >>> from numeric.parallel import ParallelCase
        >>> laws = (Law.linear(100), Law.linear(200))
        >>> case = ParallelCase(laws, 0, 0.5, h_in=5, h_out=1, flow=0.01)
        >>> case.outflow_rates().round(6).tolist()
        [-1.0, 0.03]
        """
        # With the inflow given in place of the inlet's head, that head has sensitivities.
        inlet = Junction("in", demand=-self.state[2])
        network = replace(self.network, nodes=[inlet, Reservoir("out", self.h_out)])
        network, _ = split_pipes(network, [self.leak])
        leak = replace(self.leak, flow=self.leak_flow, coefficient=0.0).at_site()
        solution = Simulator(network, _TOLERANCE).solve(leaks=[leak])
        per_inlet_demand, per_leak = Sensitivities(solution, Sensors(["in"])).leak[0]
        # The drop changes by per_leak d(q_in - q_out) - per_inlet_demand dq_in.
        return np.array([1 - per_inlet_demand / per_leak, -1 / per_leak])


def simulated_states(laws: tuple[Law, ...], scenario: Scenario) -> Floats:
    """A row of h_in, h_out, q_in and q_out for each of the scenario's pairs of heads."""
    states = []
    for head_in, head_out in scenario.heads:
        # A case's heads count from the leak's elevation.
        case = ParallelCase(
            laws,
            scenario.pipe,
            scenario.position,
            h_in=head_in - scenario.elevation,
            h_out=head_out - scenario.elevation,
            coefficient=scenario.coefficient,
            exponent=scenario.exponent,
        )
        _, _, inflow, outflow = case.state
        states.append([head_in, head_out, inflow, outflow])
    return np.array(states)


def _pipe(id: str, law: Law, formula: str) -> Pipe:
    """Where it can, the simulator uses its own friction `formula`, which owes nothing to `law`."""
    compiled_law = compiled(law)
    if law.name == formula:
        length, diameter, roughness, *viscosity = compiled_law.values
        if viscosity in ([], [WATER_VISCOSITY]):
            return Pipe(id, "in", "out", length=length, diameter=diameter, roughness=roughness)
    own_law = HeadLossLaw(compiled_law.loss, compiled_law.slope)
    return Pipe(id, "in", "out", roughness=_PLACEHOLDER_ROUGHNESS, law=own_law)
