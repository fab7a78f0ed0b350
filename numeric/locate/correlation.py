"""Pearson correlation with the fault signature matrix (Meseguer et al., section 3.2)."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from numeric.detection.limits import usual_leak_size
from numeric.detection.response import distinct_points
from numeric.hydraulics.leaks import Leak
from numeric.hydraulics.sensitivity import Sensitivities
from numeric.hydraulics.solution import Solution
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Details, Finding, Request, ScoreKind, best_first, candidate
from numeric.locate.fitting import least_squares_sizes
from numeric.locate.verdict import verdict_on
from pipework import InputError, NoSolutionError, Sensors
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
class NominalCorrelation(CorrelationArea):
    """The signatures are differences at a leak of `nominal_leak` m³/s, as in the paper's (3)."""

    nominal_leak: float
    #: The paper's (4): each sample's time, with its best junction and that one's correlation.
    instants: list[tuple[int, int, float]]


@dataclass(frozen=True)
class FlowMetersNotCorrelated(Notice):
    """The record has flow meters, but only its pressures are correlated."""


@dataclass(frozen=True)
class NominalLeakUnsolved(Notice):
    """The network has no solution with the nominal leak at these junctions, which get no score."""

    junctions: tuple[str, ...]


@dataclass(frozen=True)
class OnlyTwoPressures(Notice):
    """With two sensors, every correlation is 1 or -1."""


def check_correlation_sensors(sensors: Sensors, request: Request) -> None:
    if len(sensors.pressure) < _FEWEST_PRESSURES:
        raise InputError("The correlation method needs two pressure sensors or more.")


def correlation(evidence: Evidence, request: Request) -> Finding:
    """Correlate each sample with the signatures at its own operating point, and take the mean."""
    pressure_count = len(evidence.sensors.pressure)
    nominal = nominal_leak(evidence, request) if is_as_printed(request) else None
    scores, mean_signatures, instants = _correlate(evidence, nominal, request.progress)
    ranking = best_first(scores)
    if not len(ranking):
        raise NoSolutionError("The network has no solution with the nominal leak at any junction.")
    details = CorrelationArea(_AREA_SHARE)
    signatures = evidence.leak_signatures[:pressure_count]
    if nominal is not None:
        details = NominalCorrelation(_AREA_SHARE, nominal, instants)
        signatures = mean_signatures
    flows = least_squares_sizes(signatures, evidence.residual[:pressure_count])
    candidates = [
        candidate(evidence, junction, scores[junction], max(flows[junction], 0.0))
        for junction in ranking[: request.top]
    ]
    best_score = scores[ranking[0]]
    least_score = best_score - (1 - _AREA_SHARE) * abs(best_score)
    area = ranking[scores[ranking] >= least_score]
    notices = pressure_notices(evidence.sensors)
    ids = evidence.network.junction_ids
    if unsolved := [ids[junction] for junction in evidence.visible if np.isnan(scores[junction])]:
        notices.append(NominalLeakUnsolved(tuple(unsolved)))
    return Finding(
        detected=verdict_on(evidence, request.seed).detected,
        candidates=candidates,
        leaks=candidates[:1],
        region=[ids[junction] for junction in area],
        scores=scores,
        score_kind=ScoreKind.CORRELATION,
        details=details,
        notices=notices,
    )


def is_as_printed(request: Request) -> bool:
    return request.as_printed or request.nominal_leak is not None


def nominal_leak(evidence: Evidence, request: Request) -> float:
    """In m³/s: the one that was asked for, or else one that suits the network's demand."""
    return request.nominal_leak or usual_leak_size(evidence.response.total_demand)


def pressure_notices(sensors: Sensors) -> list[Notice]:
    """What limits a correlation of these sensors' readings."""
    notices: list[Notice] = []
    if sensors.flow:
        notices.append(FlowMetersNotCorrelated())
    if len(sensors.pressure) == _FEWEST_PRESSURES:
        notices.append(OnlyTwoPressures())
    return notices


class _Correlations(NamedTuple):
    """Over the samples that have two pressures."""

    #: For each junction. NaN where it is not visible, or the nominal leak has no solution there.
    means: Floats
    mean_signatures: Floats
    instants: list[tuple[int, int, float]]


def _correlate(evidence: Evidence, nominal: float | None, progress: Progress) -> _Correlations:
    pressure_count = len(evidence.sensors.pressure)
    residuals = evidence.residuals[:, :pressure_count]
    first_alike = distinct_points(evidence.points)
    distinct = np.unique(first_alike).tolist()
    total = np.full(len(evidence.network.junctions), np.nan)
    total[evidence.visible] = 0.0
    total_signatures = np.zeros((pressure_count, len(total)))
    instants = []
    solution = None
    for done, first in enumerate(distinct, 1):
        solution = evidence.simulator.solve(evidence.points[first], start=solution)
        signatures = _signatures(evidence, solution, nominal)[:pressure_count]
        total[np.isnan(signatures).any(axis=0)] = np.nan
        signatures = np.nan_to_num(signatures)
        for sample in np.flatnonzero(first_alike == first).tolist():
            is_read = ~np.isnan(residuals[sample])
            if is_read.sum() >= _FEWEST_PRESSURES:
                correlations = pearson(residuals[sample, is_read], signatures[is_read])
                total += correlations
                total_signatures += is_read[:, None] * signatures
                best = int(evidence.visible[np.argmax(correlations[evidence.visible])])
                instants.append((evidence.points[sample].time, best, float(correlations[best])))
        progress(done, len(distinct))
    mean_signatures = total_signatures / evidence.counts[:pressure_count, None]
    return _Correlations(total / max(len(instants), 1), mean_signatures, sorted(instants))


def _signatures(evidence: Evidence, leak_free: Solution, nominal: float | None) -> Floats:
    """Derivatives, or differences at the nominal leak: NaN where that has no solution."""
    sensors = evidence.sensors
    if nominal is None:
        return evidence.states.net_of_demand(Sensitivities(leak_free, sensors).leak, leak_free)
    before = leak_free.readings(sensors)
    signatures = np.zeros((len(sensors), len(evidence.network.junctions)))
    for junction in evidence.visible.tolist():
        leak = Leak(evidence.network.junction_ids[junction], nominal)
        try:
            leaking = evidence.states.leaking(leak_free, [leak])
        except NoSolutionError:
            signatures[:, junction] = np.nan
        else:
            signatures[:, junction] = np.nan_to_num(leaking.readings(sensors) - before) / nominal
    return signatures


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
