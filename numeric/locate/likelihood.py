"""The default method: the residual whitened by the scatter that noise and model error cause."""

from dataclasses import replace
from typing import Any

import numpy as np

from numeric.hydraulics.leaks import Leak
from numeric.locate.evidence import Evidence
from numeric.locate.finding import (
    Finding,
    Request,
    candidate,
    from_leak_sets,
    leak_alarm,
)
from numeric.locate.fitting import fit_leaks
from numeric.locate.leak_sets import best_leak_sets
from numeric.locate.posterior import Posterior, probabilities
from numeric.locate.sizing import Sizing
from pipework import NoSolutionError
from pipework.arrays import Floats, Ints
from pipework.model.units import LITRE
from pipework.phrases import counted, listed

# The best so many groups are sized on the nonlinear model, in at most so many rounds.
_REFINED, _ROUNDS = 10, 4
_PIPE_POSITIONS = np.linspace(0.1, 0.9, 5)


def likelihood(evidence: Evidence, request: Request) -> Finding:
    finding = _several(evidence, request) if request.leaks > 1 else _single(evidence, request)
    alarm, rate = leak_alarm(evidence, request.seed), evidence.uncertainty.false_alarm_rate
    note = (
        f"The strongest leak signal is {alarm.statistic:.1f} standard deviations; the alarm is set "
        f"at {alarm.threshold:.1f}, for {rate * 100:g}% false alarms."
    )
    details = {"statistic": alarm.statistic, "threshold": alarm.threshold} | finding.details
    return replace(finding, detected=alarm.raised, details=details, notes=[note, *finding.notes])


class _Hypotheses:
    """A leak at each visible junction, as a line: its effect is offset + slope · flow."""

    def __init__(self, evidence: Evidence, request: Request) -> None:
        self.evidence, self.junctions, self.posterior = (
            evidence,
            evidence.visible,
            Posterior(evidence),
        )
        self.slopes = evidence.response.leak.T[self.junctions]
        self.offsets = np.zeros_like(self.slopes)
        self._linearise_half_way()
        labels, refined = evidence.labels[self.junctions], set[int]()
        for _ in range(_ROUNDS):
            order = self.ranking()[0]
            leaders = order[np.sort(np.unique(labels[order], return_index=True)[1])][:_REFINED]
            if not (waiting := [row for row in leaders.tolist() if row not in refined]):
                break
            flows = self.flows()
            for done, row in enumerate(waiting, 1):
                self._refine(row, flows[[row]], np.flatnonzero(labels == labels[row]), refined)
                request.progress(done, len(waiting))

    def ranking(self) -> tuple[Ints, Floats]:
        log_evidence = self.posterior.log_evidence(self.slopes, self.offsets)
        return np.argsort(-log_evidence, kind="stable"), probabilities(log_evidence)

    def _linearise_half_way(self) -> None:
        """Slopes taken at half the best leak are right to second order for all near it."""
        row = self.ranking()[0][0]
        id = self.evidence.network.junction_ids[self.junctions[row]]
        try:
            matrix = self.evidence.with_leaks([Leak(id, self.flows()[row] / 2)])[1]
        except NoSolutionError:
            return
        # A leak that makes a valve switch can hide other junctions, which keep their slopes.
        slopes = matrix.T[self.junctions]
        is_kept = np.linalg.norm(slopes, axis=1) > 0.1 * np.linalg.norm(self.slopes, axis=1)
        self.slopes[is_kept] = slopes[is_kept]

    def _refine(self, row: int, flow: Floats, twins: Ints, refined: set[int]) -> None:
        """Twins trace the same curve as the leak grows, each at its own pace."""
        fit = fit_leaks(self.evidence, [self.junctions[row]], flows=flow)
        twins = np.array([twin for twin in twins.tolist() if twin not in refined])
        refined.add(row)
        if fit is None:
            self.slopes[row] = self.offsets[row] = 0.0
            return
        lengths = np.linalg.norm(self.slopes, axis=1)
        self.slopes[twins] = np.outer(lengths[twins] / (lengths[row] or 1.0), fit.slopes[:, 0])
        self.offsets[twins] = fit.effect - fit.slopes @ fit.sizes

    def flows(self) -> Floats:
        """The best size of each leak."""
        whitening = self.evidence.whitening
        columns = self.slopes @ whitening.T
        rest = (self.evidence.residual - self.offsets) @ whitening.T
        precision = np.maximum(np.sum(columns**2, axis=1), 1e-200)
        return np.maximum(np.sum(columns * rest, axis=1) / precision, 0.0)


def _single(evidence: Evidence, request: Request) -> Finding:
    hypotheses, network = _Hypotheses(evidence, request), evidence.network
    junctions, confidence = hypotheses.junctions, evidence.uncertainty.confidence
    order, chances = hypotheses.ranking()
    flows, slopes, best = hypotheses.flows(), hypotheses.slopes, order[0]
    left = evidence.residual - hypotheses.offsets[best] - slopes[best] * flows[best]
    leak = Leak(network.junction_ids[junctions[best]], flows[best])
    sizing = Sizing(evidence, [leak], slopes[[best]].T, left)
    candidates = []
    for row in order[: request.top]:
        (interval,) = sizing.intervals(flows[[row]], slopes[[row]].T)
        candidates.append(candidate(evidence, junctions[row], chances[row], flows[row], interval))
    likeliest = junctions[order[: np.searchsorted(np.cumsum(chances[order]), confidence) + 1]]
    inside = junctions[order][
        np.isin(evidence.labels[junctions[order]], evidence.labels[likeliest])
    ]
    scores = np.full(len(network.junctions), np.nan)
    scores[junctions] = chances
    pipes = _rank_pipes(hypotheses, junctions[order[:_REFINED]])[: request.top]
    region = [network.junction_ids[junction] for junction in inside]
    notes = [
        f"If there is one leak, search {counted(len(region), 'junction')} to find it with "
        f"{confidence * 100:g}% confidence: {listed(region, 12)}."
    ]
    if pipes:
        notes.append(f"The likeliest pipes nearby are {listed([p['pipe'] for p in pipes[:4]])}.")
    details = {"confidence": confidence, "misfit": sizing.misfit, "pipes": pipes}
    return Finding(
        False,
        candidates,
        candidates[:1],
        region,
        scores,
        "probability",
        details,
        notes,
        sizing.warnings,
    )


def _rank_pipes(hypotheses: _Hypotheses, near: Ints) -> list[dict[str, Any]]:
    """A leak along a pipe acts, to first order, as two at its ends that share its flow."""
    network = hypotheses.evidence.network
    columns = network.columns
    pipes = np.flatnonzero(
        columns.is_pipe & (np.isin(columns.start, near) | np.isin(columns.end, near))
    )
    pipes = pipes[np.any([s.states[pipes] > 0 for s in hypotheses.evidence.solutions], axis=0)]
    if not len(pipes):
        return []
    lines = np.zeros((len(network.nodes), 2, hypotheses.slopes.shape[1]))
    lines[hypotheses.junctions] = np.stack([hypotheses.slopes, hypotheses.offsets], axis=1)
    x = _PIPE_POSITIONS[:, None, None, None]
    mixed = ((1 - x) * lines[columns.start[pipes]] + x * lines[columns.end[pipes]]).reshape(
        -1, *lines.shape[1:]
    )
    chances = probabilities(hypotheses.posterior.log_evidence(mixed[:, 0], mixed[:, 1]))
    chances = chances.reshape(len(_PIPE_POSITIONS), len(pipes)).sum(axis=0)
    return [
        {"pipe": network.links[pipes[at]].id, "score": float(chances[at])}
        for at in np.argsort(-chances, kind="stable")
    ]


def _several(evidence: Evidence, request: Request) -> Finding:
    fits = best_leak_sets(evidence, request.leaks, request.progress)
    sound = float(np.sum((evidence.whitening @ evidence.residual) ** 2))
    sets = [(fit.junctions, fit.flows, (sound - fit.misfit) / 2) for fit in fits]
    finding = from_leak_sets(evidence, request, sets, "log-likelihood gain")
    if not fits:
        return finding
    best, ids = fits[0], evidence.network.junction_ids
    found = [
        Leak(ids[j], flow) for j, flow in zip(best.junctions, best.flows.tolist(), strict=True)
    ]
    sizing = Sizing(evidence, found, best.slopes, evidence.residual - best.effect)
    intervals = dict(
        zip((x.node for x in found), sizing.intervals(best.flows, best.slopes), strict=True)
    )
    leaks = [replace(leak, flow_interval=intervals[leak.node]) for leak in finding.leaks]
    # The scatter that is left sets the bar, so that exact data admit only exact ties.
    bar = (
        min(sizing.stretch**2, best.misfit + 1e-9 * sound) * evidence.uncertainty.separation**2 / 2
    )
    rivals = [fit for fit in fits[1 : request.top] if fit.misfit - best.misfit < bar]
    others = [
        [{"node": ids[j], "flow_lps": q / LITRE} for j, q in zip(f.junctions, f.flows, strict=True)]
        for f in rivals
    ]
    names = [" + ".join(leak["node"] for leak in other) for other in others]
    notes = [f"These sets fit about as well: {listed(names)}."] if names else []
    details = {"misfit": sizing.misfit, "alternatives": others}
    return replace(finding, leaks=leaks, details=details, notes=notes, warnings=sizing.warnings)
