"""Pearson correlation with the fault signature matrix (Meseguer et al., section 3.2)."""

from dataclasses import dataclass

import numpy as np

from numeric.detection.response import distinct_points
from numeric.hydraulics.sensitivity import Sensitivities
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Details, Finding, Request, ScoreKind, best_first, candidate
from numeric.locate.fitting import least_squares_sizes
from numeric.locate.verdict import verdict_on
from pipework import InputError, Sensors
from pipework.arrays import Floats
from pipework.notices import Notice
from pipework.progress import Progress

# The search area holds the junctions that reach this share of the best correlation, as in the
# paper's figures.
_AREA_SHARE = 0.98
# A signature is constant, but for rounding, when it varies by less than this part of its length.
_LEAST_VARIATION = 1e-9
_FEWEST_PRESSURES = 2


@dataclass(frozen=True)
class CorrelationArea(Details):
    """The finding's region holds the junctions that reach this share of the best correlation."""

    share_of_best: float


@dataclass(frozen=True)
class FlowMetersNotCorrelated(Notice):
    """The record has flow meters, but only its pressures are correlated."""


@dataclass(frozen=True)
class OnlyTwoPressures(Notice):
    """With two sensors, every correlation is 1 or -1."""


def check_correlation_sensors(sensors: Sensors, request: Request) -> None:
    if len(sensors.pressure) < _FEWEST_PRESSURES:
        raise InputError("The correlation method needs two pressure sensors or more.")


def correlation(evidence: Evidence, request: Request) -> Finding:
    """Correlate each sample with the signatures at its own operating point, and take the mean."""
    pressure_count = len(evidence.sensors.pressure)
    scores = _mean_correlations(evidence, request.progress)
    ranking = best_first(scores)
    flows = least_squares_sizes(
        evidence.response.leak[:pressure_count], evidence.residual[:pressure_count]
    )
    candidates = [
        candidate(evidence, junction, scores[junction], max(flows[junction], 0.0))
        for junction in ranking[: request.top]
    ]
    best_score = scores[ranking[0]]
    least_score = best_score - (1 - _AREA_SHARE) * abs(best_score)
    area = ranking[scores[ranking] >= least_score]

    notices: list[Notice] = []
    if evidence.sensors.flow:
        notices.append(FlowMetersNotCorrelated())
    if pressure_count == _FEWEST_PRESSURES:
        notices.append(OnlyTwoPressures())
    return Finding(
        detected=verdict_on(evidence, request.seed).detected,
        candidates=candidates,
        leaks=candidates[:1],
        region=[evidence.network.junction_ids[junction] for junction in area],
        scores=scores,
        score_kind=ScoreKind.CORRELATION,
        details=CorrelationArea(_AREA_SHARE),
        notices=notices,
    )


def _mean_correlations(evidence: Evidence, progress: Progress) -> Floats:
    """For each junction, over the samples that have two pressures. NaN where it is not visible."""
    pressure_count = len(evidence.sensors.pressure)
    residuals = evidence.residuals[:, :pressure_count]
    first_alike = distinct_points(evidence.points)
    distinct = np.unique(first_alike).tolist()
    total = np.zeros(len(evidence.network.junctions))
    sample_count = 0
    solution = None
    for done, sample in enumerate(distinct, 1):
        solution = evidence.simulator.solve(evidence.points[sample], start=solution)
        signatures = Sensitivities(solution, evidence.sensors).leak[:pressure_count]
        for residual in residuals[first_alike == sample]:
            is_read = ~np.isnan(residual)
            if is_read.sum() >= _FEWEST_PRESSURES:
                total += pearson(residual[is_read], signatures[is_read])
                sample_count += 1
        progress(done, len(distinct))
    means = np.full(len(total), np.nan)
    means[evidence.visible] = total[evidence.visible] / max(sample_count, 1)
    return means


def pearson(residual: Floats, signatures: Floats) -> Floats:
    """The correlation of a residual with each column. Zero where either is constant."""
    centred_residual = residual - residual.mean()
    centred_signatures = signatures - signatures.mean(axis=0)
    # An infinite length stands in for that of a constant, and makes its correlation zero.
    residual_length = np.linalg.norm(centred_residual) or np.inf
    signature_lengths = np.linalg.norm(centred_signatures, axis=0)
    varies = signature_lengths > _LEAST_VARIATION * np.linalg.norm(signatures, axis=0)
    lengths = np.where(varies, signature_lengths, np.inf) * residual_length
    covariances = centred_residual @ centred_signatures
    return np.asarray(covariances / np.where(lengths > 0, lengths, np.inf))
