"""Structured residuals (Rosich and Puig, Algorithm 1).

Dropping junction j's balance and taking a sensor's head as known is the same as finding the
outflow at j that makes that head match its reading. The other sensors' residuals then vanish for
a leak of any size at j.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations
from math import comb

import numpy as np

from numeric.detection.limits import largest_plausible_leak
from numeric.hydraulics.leaks import Leak
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Finding, Request, from_leak_sets
from numeric.locate.leak_sets import linear_leak_sets
from pipework import InputError, NoSolutionError
from pipework.arrays import Floats
from pipework.model.units import LITRE
from pipework.phrases import counted, listed, near_matches

MOST_SETS = 2000
_MOST_STEPS, _HEAD_TOLERANCE, _POLISHED, _BATCH = 40, 1e-8, 20, 300


@dataclass(frozen=True, eq=False)
class Hypothesis:
    """`status` is "solved", "singular" or "no solution". `residuals` are measured less computed."""

    junctions: tuple[int, ...]
    status: str
    flows: Floats
    residuals: Floats


def decouple(evidence: Evidence, junctions: Sequence[int], rows: Sequence[int]) -> Hypothesis:
    """Free the outflows at `junctions` to match the sensors in `rows`, as many as they."""
    junctions, rows, target = list(junctions), list(rows), evidence.residual
    ids = [evidence.network.junction_ids[junction] for junction in junctions]

    def failed(status: str) -> Hypothesis:
        return Hypothesis(
            tuple(junctions), status, *(np.full(len(x), np.nan) for x in (rows, target))
        )

    matrix = evidence.response.leak[rows]
    slopes, scale = matrix[:, junctions], np.abs(matrix).max(axis=1, keepdims=True)
    if not scale.all() or np.linalg.svd(slopes / scale, compute_uv=False)[-1] < 1e-9:
        return failed("singular")
    flows, left = np.zeros(len(rows)), target
    step = np.linalg.solve(slopes, left[rows])
    for _ in range(_MOST_STEPS):
        if np.abs(left[rows]).max() < _HEAD_TOLERANCE:
            return Hypothesis(tuple(junctions), "solved", flows, left)
        try:
            effect, _, _, slopes = evidence.with_leaks(
                list(map(Leak, ids, (flows + step).tolist()))
            )
            if np.linalg.norm((target - effect)[rows]) < np.linalg.norm(left[rows]):
                onward = np.linalg.solve(slopes[rows], (target - effect)[rows])
                flows, left, step = flows + step, target - effect, onward
                continue
        except (NoSolutionError, InputError, np.linalg.LinAlgError):
            pass
        step = step / 3
    return failed("no solution")


def _decouple_all(
    evidence: Evidence, rows: Sequence[int], sets: Sequence[tuple[int, ...]]
) -> list[Hypothesis]:
    return [decouple(evidence, junctions, rows) for junctions in sets]


def decoupled(evidence: Evidence, request: Request) -> Finding:
    rows = _decoupling_rows(evidence, request)
    sets, warnings = _hypotheses(evidence, len(rows))
    others = [row for row in range(len(evidence.sensors)) if row not in rows]
    # Flows are weighed against pressures by their noise.
    noise = np.sqrt(np.diag(evidence.covariance.noise))
    weights = noise[rows[0]] / noise[others]

    def size(hypothesis: Hypothesis) -> float:
        return float(np.linalg.norm(hypothesis.residuals[others] * weights))

    def rank(hypothesis: Hypothesis) -> tuple[bool, float]:
        """An inflow is no leak, and nor is a flood, however well it fits."""
        flows = hypothesis.flows
        is_inflow = flows.min() < -1e-3 * np.abs(flows).max() - 1e-9
        return bool(
            is_inflow or flows.max() > largest_plausible_leak(evidence.response.total_demand)
        ), size(hypothesis)

    coarse = evidence.coarse(1)
    # A copy carries no solutions, so it can go to other processes.
    work = partial(_decouple_all, replace(coarse), rows)
    found = request.workers.map(work, sets, _BATCH, request.progress)
    if coarse is not evidence:
        best = sorted((h for h in found if h.status == "solved"), key=rank)[:_POLISHED]
        found = [decouple(evidence, h.junctions, rows) if h in best else h for h in found]
    solved = sorted((h for h in found if h.status == "solved"), key=rank)
    # Scores fall down the ranking, so those go below every leak.
    worst = max(map(size, solved), default=0.0)
    ranked = [(h.junctions, h.flows, -size(h) - worst * rank(h)[0]) for h in solved]
    finding = from_leak_sets(evidence, request, ranked, "minus the residual [m]")
    ids, names = evidence.network.junction_ids, evidence.sensors.names
    pressure_count = len(evidence.sensors.pressure)
    details = [
        {
            "nodes": [ids[junction] for junction in h.junctions],
            "status": h.status,
            "flows_lps": h.flows / LITRE,
            "residuals_m": {names[r]: h.residuals[r] for r in others if r < pressure_count},
            "residuals_lps": {
                names[r]: h.residuals[r] / LITRE for r in others if r >= pressure_count
            },
        }
        for h in found
    ]
    notes = [f"Decoupled with {listed([names[row] for row in rows])}."]
    for status, words in (("singular", "a singular model"), ("no solution", "no solution")):
        if failures := [
            " + ".join(ids[j] for j in h.junctions) for h in found if h.status == status
        ]:
            notes.append(f"With {words}, and not ranked: {listed(failures)}.")
    extra = {"decoupling_sensors": [names[row] for row in rows], "hypotheses": details}
    return replace(finding, details=extra, notes=notes, warnings=warnings)


def _decoupling_rows(evidence: Evidence, request: Request) -> list[int]:
    pressure = list(evidence.sensors.pressure)
    named = list(dict.fromkeys(id.removeprefix("pressure:") for id in request.decouple))
    for id in named:
        if id not in pressure:
            raise InputError(
                f"No pressure is read at {id}, so it cannot decouple.{near_matches(id, pressure)}"
            )
    if named and request.leaks not in (1, len(named)):
        raise InputError(f"{request.leaks} leaks need {request.leaks} decoupling sensors.")
    count = len(named) or request.leaks
    if count > len(pressure) or count >= len(evidence.sensors):
        raise InputError(
            f"Decoupling {counted(count, 'leak')} takes {counted(count, 'pressure sensor')}, "
            "and one more sensor for the residual."
        )
    # The sensors that moved most are sure to feel the leaks.
    moved = np.argsort(-np.abs(evidence.residual[: len(pressure)]), kind="stable")
    return [pressure.index(id) for id in named] or moved[:count].tolist()


def _hypotheses(evidence: Evidence, count: int) -> tuple[list[tuple[int, ...]], list[str]]:
    total = comb(len(evidence.network.junctions), count)
    if count == 1 or total <= MOST_SETS:
        return list(combinations(range(len(evidence.network.junctions)), count)), []
    visible, whitening = evidence.visible, evidence.whitening
    columns = whitening @ evidence.response.leak[:, visible]
    best = linear_leak_sets(columns, whitening @ evidence.residual, count)
    sets = [tuple(visible[list(chosen)].tolist()) for chosen in best if len(chosen) == count]
    return sets, [f"Of {total:,} sets, only the {len(sets)} best by the linear model were tried."]
