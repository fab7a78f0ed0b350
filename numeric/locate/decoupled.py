"""Structured residuals (Rosich and Puig, Algorithm 1).

Dropping junction j's balance and taking a sensor's head as known is the same as finding the
outflow at j that makes that head match its reading. The other sensors' residuals then vanish for
a leak of any size at j.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import partial
from itertools import combinations
from math import comb

import numpy as np

from numeric.detection.limits import largest_plausible_leak
from numeric.hydraulics.leaks import Leak
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Details, Finding, Request, ScoredSet, ScoreKind, from_leak_sets
from numeric.locate.leak_sets import LeakSet, linear_leak_sets
from pipework import InputError, NoSolutionError, Sensors
from pipework.arrays import Floats
from pipework.notices import Notice
from pipework.phrases import counted, near_matches

# Judgements that balance thoroughness against time. Up to so many sets of junctions are all tried.
_MOST_SETS = 2000
# They are screened at one operating point, and the best so many solved over the whole record.
_SOLVED_IN_FULL = 20
# A worker is sent so many at a time.
_BATCH_SIZE = 300
# Newton's method takes at most so many steps, and shortens one that fails so many times.
_MOST_STEPS = 40
_BACK_OFF = 3

# In m: far below any sensor's noise, so that a residual of zero shows as one.
_HEAD_TOLERANCE = 1e-8
# Of the sensitivities, each sensor's scaled to at most 1. A smaller singular value is rounding.
_LEAST_SINGULAR_VALUE = 1e-9
# A negative outflow is an inflow, and no mere rounding, beyond this share of the largest flow
# plus this many m³/s.
_INFLOW_SHARE = 1e-3
_INFLOW_MARGIN = 1e-9


class Status(Enum):
    SOLVED = auto()
    #: The decoupling sensors cannot fix the outflows at these junctions.
    SINGULAR = auto()
    #: No outflows were found that match the decoupling sensors' readings.
    NO_SOLUTION = auto()


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """Leaks at these junctions. `residuals` are measured less computed, for every sensor.

    `flows` and `residuals` are NaN unless it was solved.
    """

    junctions: LeakSet
    status: Status
    flows: Floats
    residuals: Floats


@dataclass(frozen=True, eq=False)
class Decoupling(Details):
    """The rows of the sensors whose readings were matched, and every hypothesis tried."""

    rows: list[int]
    hypotheses: list[Hypothesis]


@dataclass(frozen=True)
class SetsLeftUntried(Notice):
    """Of `total` sets of junctions, only the `tried` best by the linear model were solved."""

    total: int
    tried: int


def check_decoupling_sensors(sensors: Sensors, request: Request) -> None:
    """Each leak takes a pressure sensor, and one more sensor must be left for the residual."""
    named = _named_sensors(request)
    for id in named:
        if id not in sensors.pressure:
            hint = near_matches(id, sensors.pressure)
            raise InputError(f"No pressure is read at {id}, so it cannot decouple.{hint}")
    if named and request.leaks not in (1, len(named)):
        raise InputError(f"{request.leaks} leaks need {request.leaks} decoupling sensors.")
    count = len(named) or request.leaks
    if count > len(sensors.pressure) or count >= len(sensors):
        raise InputError(
            f"Decoupling {counted(count, 'leak')} takes {counted(count, 'pressure sensor')}, "
            "and one more sensor for the residual."
        )


def decoupled(evidence: Evidence, request: Request) -> Finding:
    """Rank sets of junctions by the residuals that they leave at the other sensors."""
    rows = _decoupling_rows(evidence, request)
    sets, notices = _sets_to_try(evidence, len(rows))
    coarse = evidence.coarse(1)
    # A copy carries no solutions, so it can go to other processes.
    work = partial(_decouple_each, replace(coarse), rows)
    hypotheses = request.workers.map(work, sets, _BATCH_SIZE, request.progress)
    ranking = _Ranking(evidence, rows)
    if coarse is not evidence:
        best = ranking.best_first(hypotheses)[:_SOLVED_IN_FULL]
        hypotheses = [
            decouple(evidence, hypothesis.junctions, rows) if hypothesis in best else hypothesis
            for hypothesis in hypotheses
        ]
    scored = ranking.scored_sets(hypotheses)
    finding = from_leak_sets(evidence, request, scored, ScoreKind.NEGATED_RESIDUAL)
    return replace(finding, details=Decoupling(rows, hypotheses), notices=notices)


def decouple(evidence: Evidence, junctions: Sequence[int], rows: Sequence[int]) -> Hypothesis:
    """Free the outflows at `junctions` to match the sensors in `rows`, as many as they.

    This is Newton's method, with backtracking.
    """
    rows = list(rows)
    ids = [evidence.network.junction_ids[junction] for junction in junctions]

    def unsolved(status: Status) -> Hypothesis:
        no_flows = np.full(len(rows), np.nan)
        no_residuals = np.full(len(evidence.sensors), np.nan)
        return Hypothesis(tuple(junctions), status, no_flows, no_residuals)

    sensitivities = evidence.response.leak[rows]
    slopes = sensitivities[:, list(junctions)]
    if _is_singular(slopes, row_scales=np.abs(sensitivities).max(axis=1, keepdims=True)):
        return unsolved(Status.SINGULAR)
    flows = np.zeros(len(rows))
    residuals = evidence.residual
    step = np.linalg.solve(slopes, residuals[rows])
    for _ in range(_MOST_STEPS):
        if np.abs(residuals[rows]).max() < _HEAD_TOLERANCE:
            return Hypothesis(tuple(junctions), Status.SOLVED, flows, residuals)
        new_flows = flows + step
        try:
            leaks = [Leak(id, flow) for id, flow in zip(ids, new_flows.tolist(), strict=True)]
            response = evidence.with_leaks(leaks)
            new_residuals = evidence.residual - response.effect
            next_step = np.linalg.solve(response.slopes[rows], new_residuals[rows])
            is_closer = bool(np.linalg.norm(new_residuals[rows]) < np.linalg.norm(residuals[rows]))
        except (NoSolutionError, InputError, np.linalg.LinAlgError):
            is_closer = False
        if is_closer:
            flows = new_flows
            residuals = new_residuals
            step = next_step
        else:
            step = step / _BACK_OFF
    return unsolved(Status.NO_SOLUTION)


def _is_singular(slopes: Floats, row_scales: Floats) -> bool:
    if not row_scales.all():
        return True
    singular_values = np.linalg.svd(slopes / row_scales, compute_uv=False)
    return bool(singular_values[-1] < _LEAST_SINGULAR_VALUE)


def _decouple_each(
    evidence: Evidence, rows: Sequence[int], sets: Sequence[LeakSet]
) -> list[Hypothesis]:
    return [decouple(evidence, junctions, rows) for junctions in sets]


class _Ranking:
    """Plausible leaks come first, and then whatever leaves the smaller residual."""

    def __init__(self, evidence: Evidence, decoupling_rows: list[int]) -> None:
        self._rows = [row for row in range(len(evidence.sensors)) if row not in decoupling_rows]
        # Flows are weighed against pressures by their noise.
        noise = np.sqrt(np.diag(evidence.covariance.noise))
        self._weights = noise[decoupling_rows[0]] / noise[self._rows]
        self._largest_leak = largest_plausible_leak(evidence.response.total_demand)

    def best_first(self, hypotheses: list[Hypothesis]) -> list[Hypothesis]:
        """Those that were solved."""
        solved = [hypothesis for hypothesis in hypotheses if hypothesis.status is Status.SOLVED]
        return sorted(solved, key=lambda each: (self._is_implausible(each), self._residual(each)))

    def scored_sets(self, hypotheses: list[Hypothesis]) -> list[ScoredSet]:
        ranked = self.best_first(hypotheses)
        # Scores must fall down the ranking, so the implausible lose the largest residual too.
        penalty = max(map(self._residual, ranked), default=0.0)
        sets = []
        for hypothesis in ranked:
            score = -self._residual(hypothesis)
            if self._is_implausible(hypothesis):
                score -= penalty
            sets.append(ScoredSet(hypothesis.junctions, hypothesis.flows, score))
        return sets

    def _residual(self, hypothesis: Hypothesis) -> float:
        """The length of what is left at the other sensors, in m."""
        return float(np.linalg.norm(hypothesis.residuals[self._rows] * self._weights))

    def _is_implausible(self, hypothesis: Hypothesis) -> bool:
        """An inflow is no leak, and nor is an outflow beyond any burst, however well it fits."""
        flows = hypothesis.flows
        has_inflow = flows.min() < -_INFLOW_SHARE * np.abs(flows).max() - _INFLOW_MARGIN
        return bool(has_inflow or flows.max() > self._largest_leak)


def _named_sensors(request: Request) -> list[str]:
    return list(dict.fromkeys(name.removeprefix("pressure:") for name in request.decouple))


def _decoupling_rows(evidence: Evidence, request: Request) -> list[int]:
    """The sensors named, or else those that moved most, which are sure to feel the leaks."""
    pressure = evidence.sensors.pressure
    if request.decouple:
        return [pressure.index(id) for id in _named_sensors(request)]
    by_movement = np.argsort(-np.abs(evidence.residual[: len(pressure)]), kind="stable")
    return by_movement[: request.leaks].tolist()


def _sets_to_try(evidence: Evidence, size: int) -> tuple[list[LeakSet], list[Notice]]:
    """Every set of so many junctions; or if those are too many, the best by the linear model."""
    junction_count = len(evidence.network.junctions)
    total = comb(junction_count, size)
    if size == 1 or total <= _MOST_SETS:
        return list(combinations(range(junction_count), size)), []
    visible = evidence.visible
    signatures = evidence.whitening @ evidence.response.leak[:, visible]
    best = linear_leak_sets(signatures, evidence.whitened_residual, size)
    sets = [tuple(visible[list(columns)].tolist()) for columns in best if len(columns) == size]
    return sets, [SetsLeftUntried(total, tried=len(sets))]
