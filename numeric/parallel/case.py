"""Parallel pipes as a real network, solved by the Newton-Raphson simulator with no formula."""

from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import newton

from analytic import Law
from numeric.hydraulics.leaks import PipeLeak, split_pipes
from numeric.hydraulics.sensitivity import Sensitivities
from numeric.hydraulics.simulator import Simulator, Solution
from numeric.kernels import compiled
from pipework import HeadLossLaw, Junction, Network, Pipe, Reservoir, Sensors
from pipework.arrays import Floats
from pipework.model.network import WATER_VISCOSITY

_TOLERANCE = 1e-12


@dataclass(frozen=True)
class ParallelCase:
    """Pipe `leaking`, counted from 0, loses `flow + coefficient * head**exponent` at `position`.

    >>> laws = tuple(Law.power(c, 2) for c in (0.05, 0.1, 0.2))
    >>> ParallelCase(laws, 0, 0.65, h_in=5, h_out=1, coefficient=1).state.round(8).tolist()
    [5.0, 1.0, 20.22274688, 18.76935156]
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
        # Where it can, the simulator uses its own friction code, which owes nothing to the laws'.
        has_darcy = any(law.name == "darcy_weisbach" for law in self.laws)
        own = "darcy_weisbach" if has_darcy else "hazen_williams"
        pipes = []
        for number, law in enumerate(self.laws, 1):
            sizes, ends = compiled(law).values, (str(number), "in", "out")
            if law.name == own and sizes[3:] in ([], [WATER_VISCOSITY]):
                pipes.append(Pipe(*ends, *sizes[:3]))
            else:
                functions = HeadLossLaw(compiled(law).loss, compiled(law).slope)
                pipes.append(Pipe(*ends, roughness=1e-4, law=functions))
        reservoirs = [Reservoir("in", self.h_in), Reservoir("out", self.h_out)]
        return Network(reservoirs, pipes, headloss="D-W" if has_darcy else "H-W")

    @cached_property
    def leak(self) -> PipeLeak:
        law = {"coefficient": self.coefficient, "exponent": self.exponent}
        return PipeLeak(str(self.leaking + 1), self.position, self.flow, elevation=0.0, **law)

    @cached_property
    def solution(self) -> Solution:
        return Simulator(self.network, _TOLERANCE).solve(leaks=[self.leak])

    @property
    def state(self) -> Floats:
        """h_in, h_out, q_in and q_out."""
        into_inlet, outflow = self.solution.source_inflows
        return np.array([self.h_in, self.h_out, -into_inlet, outflow])

    @property
    def leak_flow(self) -> float:
        return float(self.solution.leak_flows[0])

    def with_leak(self, pipe: int, position: float, flow: float) -> "ParallelCase":
        """The same pipes and heads, with a fixed leak."""
        return replace(self, leaking=pipe, position=position, flow=flow, coefficient=0.0)

    def mimic(self, pipe: int, near: float) -> "ParallelCase":
        """The leak in another pipe that gives the same four readings, sought from a position."""

        def excess(position: float) -> float:
            return self.with_leak(pipe, position, self.leak_flow).state[2] - self.state[2]

        position = newton(excess, near, x1=near + (1e-4 if near < 0.5 else -1e-4), tol=1e-9)
        return self.with_leak(pipe, float(position), self.leak_flow)

    def outflow_rates(self) -> Floats:
        """The derivatives of q_out by q_in and by the drop, from the simulator's Jacobian."""
        inlet, outlet = Junction("in", demand=-self.state[2]), Reservoir("out", self.h_out)
        fed, _ = split_pipes(replace(self.network, nodes=[inlet, outlet]), [self.leak])
        leak = replace(self.leak, flow=self.leak_flow, coefficient=0.0).at_site()
        solution = Simulator(fed, _TOLERANCE).solve(leaks=[leak])
        per_draw, per_leak = Sensitivities(solution, Sensors(["in"])).leak[0]
        # The drop changes by per_leak d(q_in - q_out) - per_draw dq_in.
        return np.array([1 - per_draw / per_leak, -1 / per_leak])
