"""A formula in the parallel-pipe notation, held against what the simulator measures."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from typing import Any

import numpy as np
from sympy import Expr, Symbol

from analytic import Law
from numeric.hydraulics.iterate import LEAST_SLOPE
from numeric.kernels import compiled
from numeric.parallel import ParallelCase, ParallelModel
from pipework.arrays import Floats
from proofs import notation as n
from proofs.claim import suppose
from proofs.samples import TOLERANCE, Measured, Sample

__all__ = ["PIPE_I", "PIPE_K", "TOLERANCE", "Trial", "general_laws"]

PIPE_I, PIPE_K = 0, 1

# Bounds on the simulator's errors, as shares. It is run to 1e-12, and the position that mimics
# a leak is sought to 1e-9. The margins over those are a judgement.
_STATE_ERROR = 1e-10
_POSITION_ERROR = 1e-8
_RATE_ERROR = 1e-7
# The simulator puts a floor under a pipe's slope, so near rest its derivatives are not the law's.
_LEAST_SLOPE = 10 * LEAST_SLOPE
# The share by which the leak and the drop are moved, for second derivatives by differences.
_STEP = 1e-4

_FIRST = (n.dr_dq, n.dr_dh)
_SECOND = {n.d2r_dq2: (0, 0), n.d2r_dq_dh: (0, 1), n.d2r_dh2: (1, 1)}


@dataclass(frozen=True)
class Trial(Sample):
    """A case whose second pipe leaks and whose first is supposed to, with a claim's parameters.

    `later` holds the further states of the same leak, for formulas that speak of them.
    """

    case: ParallelCase
    parameters: Mapping[str, Any] = field(default_factory=dict)
    later: tuple[ParallelCase, ...] = ()

    @cached_property
    def model(self) -> ParallelModel:
        return ParallelModel(self.case.laws)

    @cached_property
    def mimic(self) -> ParallelCase:
        """The leak in pipe i that the simulator cannot tell from the real one."""
        return self.case.mimic(PIPE_I, near=float(self.model.position(PIPE_I, self.case.state)))

    def _expanded(self, expression: Expr) -> Expr:
        return _without_shorthand(expression, len(self.case.laws))

    def _measure(self, symbol: Symbol) -> Measured:
        case = self.case
        symbol, state = n.state_of(symbol)
        if state > 1:
            return self._later_trials[state - 2]._measure(symbol)
        given = {n.x: case.position, n.h_in: case.h_in, n.dh: round(case.h_in - case.h_out, 12)}
        laws = general_laws(len(case.laws))
        given |= {law.function: own for law, own in zip(laws, case.laws, strict=True)}
        if symbol in given:
            return Measured(given[symbol])
        if symbol in (n.q_in, n.q_out):
            flows = case.state[2:]
            return Measured(flows[int(symbol == n.q_out)], _STATE_ERROR * np.abs(flows).max())
        if symbol == n.x_i:
            return Measured(self.mimic.position, self._position_error)
        if symbol in (n.h_i, n.h_k):
            return self._leak_head(symbol)
        if symbol in _FIRST:
            real, mimicked = self._rates[:, _FIRST.index(symbol)]
            share = _RATE_ERROR + self._position_error / self._distance_to_end
            return Measured(real - mimicked, share * (abs(real) + abs(mimicked)))
        if symbol in _SECOND:
            values, errors = self._second_rates
            return Measured(values[_SECOND[symbol]], errors[_SECOND[symbol]])
        return Measured(self.parameters[symbol.name])

    def _leak_head(self, symbol: Symbol) -> Measured:
        case = self.case if symbol == n.h_k else self.mimic
        head = case.solution.leak_heads[0]
        error = _STATE_ERROR * max(abs(head), abs(case.h_in), abs(case.h_out))
        if symbol == n.h_i:
            losses = abs(case.h_in - head) + abs(case.h_out - head)
            error += losses * self._position_error / self._distance_to_end
        return Measured(head, error)

    @cached_property
    def _later_trials(self) -> list["Trial"]:
        return [Trial(case, self.parameters) for case in self.later]

    @cached_property
    def _position_error(self) -> float:
        """A leak that is small beside the flows hardly shows its position."""
        flow_error = _STATE_ERROR * np.abs(self.case.state[2:]).max()
        return float(_POSITION_ERROR + flow_error / self.case.leak_flow)

    @property
    def _distance_to_end(self) -> float:
        return min(self.mimic.position, 1 - self.mimic.position)

    @cached_property
    def _rates(self) -> Floats:
        """The outflow's derivatives for the real leak, and then for its mimic."""
        for case in (self.case, self.mimic):
            flows = [*case.solution.flows, case.solution.flows[case.leaking] - case.leak_flow]
            laws = [*case.laws, case.laws[case.leaking]]
            slopes = [compiled(law).slope(flow) for law, flow in zip(laws, flows, strict=True)]
            suppose(_LEAST_SLOPE < min(slopes) <= max(slopes) < np.inf)
        return np.array([self.case.outflow_rates(), self.mimic.outflow_rates()])

    @cached_property
    def _second_rates(self) -> tuple[Floats, Floats]:
        """By differences to either side, whose disagreement bounds the error."""
        sides = []
        for step in (_STEP, -_STEP):
            pairs = zip((self.case, self.mimic), self._rates, strict=True)
            real, mimicked = (_rates_change(case, rates, step) for case, rates in pairs)
            sides.append((real - mimicked, np.abs(real) + np.abs(mimicked)))
        (above, size), (below, _) = sides
        scale = np.abs(self._rates).sum(axis=0)[:, None] / _steps(self.case, 1.0)
        return (above + below) / 2, np.abs(above - below) + _STEP * size + _RATE_ERROR * scale


def _steps(case: ParallelCase, share: float) -> Floats:
    """For the leak's flow, and for the inlet's head."""
    head = max(abs(case.h_in - case.h_out), abs(case.h_in - case.solution.leak_heads[0]))
    return share * np.array([case.leak_flow, head])


def _rates_change(case: ParallelCase, rates: Floats, share: float) -> Floats:
    """The derivatives of the outflow's rates by the inflow and by the drop."""
    flow, head = _steps(case, share)
    moved = [replace(case, flow=case.flow + flow), replace(case, h_in=case.h_in + head)]
    causes = [[each.state[2] - case.state[2], each.h_in - case.h_in] for each in moved]
    return np.linalg.solve(causes, [each.outflow_rates() - rates for each in moved]).T


@cache
def general_laws(count: int) -> list[Law]:
    """Those of pipe i, pipe k and the others."""
    return [n.U_i, n.U_k, *(Law.undefined(f"U_{at + 1}") for at in range(2, count))]


@lru_cache(maxsize=512)
def _without_shorthand(expression: Expr, count: int) -> Expr:
    meanings = n.shorthand([law.function for law in general_laws(count)])
    for state in {n.state_of(symbol)[1] for symbol in expression.free_symbols} - {1}:
        meanings |= {n.in_state(s, state): n.in_state(m, state) for s, m in meanings.items()}
    return expression.xreplace(meanings)
