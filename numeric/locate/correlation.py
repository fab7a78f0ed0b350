"""Pearson correlation with the fault signature matrix (Meseguer et al., section 3.2)."""

import numpy as np

from numeric.detection.response import distinct_points
from numeric.hydraulics.sensitivity import Sensitivities
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Finding, Request, best_first, candidate, leak_alarm
from pipework import InputError
from pipework.arrays import Floats
from pipework.phrases import counted, listed

AREA_SHARE = 0.98


def pearson(residual: Floats, signatures: Floats) -> Floats:
    """The correlation of a residual with each column. Zero where either is constant."""
    centred, columns = residual - residual.mean(), signatures - signatures.mean(axis=0)
    lengths = np.linalg.norm(columns, axis=0)
    has_shape = lengths > 1e-9 * np.linalg.norm(signatures, axis=0)
    lengths = np.where(has_shape, lengths, np.inf) * (np.linalg.norm(centred) or np.inf)
    return np.asarray(centred @ columns / np.where(lengths > 0, lengths, np.inf))


def correlation(evidence: Evidence, request: Request) -> Finding:
    """Correlate each sample with the signatures at its own operating point, and take the mean."""
    sensors, network = evidence.sensors, evidence.network
    count = len(sensors.pressure)
    if count < 2:
        raise InputError("The correlation method needs two pressure sensors or more.")
    residuals = evidence.residuals[:, :count]
    total, samples, solution = np.zeros(len(network.junctions)), 0, None
    firsts = distinct_points(evidence.points)
    for done, first in enumerate(todo := np.unique(firsts).tolist(), 1):
        solution = evidence.simulator.solve(evidence.points[first], start=solution)
        signatures = Sensitivities(solution, sensors).leak[:count]
        for residual in residuals[firsts == first]:
            if (is_read := ~np.isnan(residual)).sum() >= 2:
                total += pearson(residual[is_read], signatures[is_read])
                samples += 1
        request.progress(done, len(todo))
    scores = np.full(len(total), np.nan)
    scores[evidence.visible] = total[evidence.visible] / max(samples, 1)
    order = best_first(scores)
    columns = evidence.response.leak[:count]
    flows = evidence.residual[:count] @ columns / np.maximum(np.sum(columns**2, axis=0), 1e-200)
    candidates = [
        candidate(evidence, j, scores[j], max(flows[j], 0.0)) for j in order[: request.top]
    ]
    bar = scores[order[0]] - (1 - AREA_SHARE) * abs(scores[order[0]])
    area = [network.junction_ids[junction] for junction in order[scores[order] >= bar]]
    warnings = ["The correlation method does not rank by flow meters."] * bool(sensors.flow)
    if count == 2:
        warnings.append("With two pressure sensors every correlation is 1 or -1, and ranks little.")
    note = (
        f"{counted(len(area), 'junction')} within 98% of the best correlation: {listed(area, 12)}."
    )
    detected = leak_alarm(evidence, request.seed).raised
    return Finding(
        detected, candidates, candidates[:1], area, scores, "correlation", {}, [note], warnings
    )
