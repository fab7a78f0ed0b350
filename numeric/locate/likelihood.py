"""The default method: the residual whitened by the scatter that noise and model error cause."""

from dataclasses import dataclass, replace

import numpy as np

from numeric.hydraulics.leaks import Leak
from numeric.locate.alarm import Alarm
from numeric.locate.evidence import Evidence
from numeric.locate.explanation import best_leak
from numeric.locate.finding import (
    Details,
    Finding,
    Request,
    ScoredSet,
    ScoreKind,
    candidate,
    from_leak_sets,
)
from numeric.locate.fitting import Fit
from numeric.locate.leak_sets import ROUNDING_SHARE, best_leak_sets
from numeric.locate.pipe_points import PipeProbability, rank_with_pipes
from numeric.locate.sizing import Sizing
from numeric.locate.verdict import verdict_on
from pipework.arrays import Floats, Ints


@dataclass(frozen=True)
class LikelihoodTest(Details):
    """The test for a leak. It is all that there is to tell when no set of leaks could be fitted."""

    alarm: Alarm


@dataclass(frozen=True)
class OneLeak(LikelihoodTest):
    """`misfit` is the χ² that the best leak leaves. `pipes` come likeliest first."""

    misfit: float
    pipes: list[PipeProbability]
    #: The fewest that hold the leak at the stated confidence, if it is along a pipe.
    pipe_region: list[str]


@dataclass(frozen=True)
class SeveralLeaks(LikelihoodTest):
    """`misfit` is the χ² that the best set leaves. The `alternatives` fit about as well."""

    misfit: float
    alternatives: list[list[Leak]]


def likelihood(evidence: Evidence, request: Request) -> Finding:
    """Rank single leaks by their posterior probability, or sets of leaks by their likelihood."""
    if request.leaks > 1:
        return _several_leaks(evidence, request)
    return _one_leak(evidence, request)


def _one_leak(evidence: Evidence, request: Request) -> Finding:
    verdict = verdict_on(evidence, request.seed)
    if evidence.with_sensor_believed and not verdict.detected:
        # If there is a leak after all, it is the one that looks like the sensor's fault.
        evidence = evidence.with_sensor_believed
    ids = evidence.network.junction_ids
    best = best_leak(evidence, request.progress)
    sizing = best.sizing
    order, probabilities, pipes = rank_with_pipes(evidence, best.hypotheses)
    junctions = best.hypotheses.junctions
    slopes = best.hypotheses.slopes
    flows = best.hypotheses.flows()
    candidates = []
    for row in order[: request.top]:
        (interval,) = sizing.intervals(flows[[row]], slopes[[row]].T)
        candidates.append(
            candidate(
                evidence, junctions[row], probabilities[row], flows[row], flow_interval=interval
            )
        )

    scores = np.full(len(ids), np.nan)
    scores[junctions] = probabilities
    region = _confidence_region(evidence, junctions[order], probabilities[order])
    pipe_count = _count_to_reach(np.array([pipe.probability for pipe in pipes]), evidence)
    return Finding(
        detected=verdict.detected,
        candidates=candidates,
        leaks=candidates[:1],
        region=[ids[junction] for junction in region],
        scores=scores,
        score_kind=ScoreKind.PROBABILITY,
        details=OneLeak(
            verdict.alarm,
            misfit=sizing.misfit,
            pipes=pipes[: request.top],
            pipe_region=[each.pipe for each in pipes[:pipe_count]],
        ),
        notices=sizing.notices,
    )


def _count_to_reach(probabilities: Floats, evidence: Evidence) -> int:
    """How many of the first add up to the confidence."""
    return int(np.searchsorted(np.cumsum(probabilities), evidence.uncertainty.confidence)) + 1


def _confidence_region(evidence: Evidence, ranked: Ints, probabilities: Floats) -> Ints:
    """The first junctions whose probabilities add up to the confidence, with their whole groups."""
    count = _count_to_reach(probabilities, evidence)
    labels = evidence.labels[ranked]
    return ranked[np.isin(labels, labels[:count])]


def _several_leaks(evidence: Evidence, request: Request) -> Finding:
    fits = best_leak_sets(evidence, request.leaks, request.progress)
    sets = [
        ScoredSet(fit.junctions, fit.flows, score=(evidence.leak_free_misfit - fit.misfit) / 2)
        for fit in fits
    ]
    finding = from_leak_sets(evidence, request, sets, ScoreKind.LOG_LIKELIHOOD_GAIN)
    alarm = verdict_on(evidence, request.seed).alarm
    if not fits:
        return replace(finding, details=LikelihoodTest(alarm))

    best = fits[0]
    best_leaks = _leaks_of(evidence, best)
    unexplained = evidence.residual - best.effect
    sizing = Sizing(evidence, best_leaks, slopes=best.slopes, unexplained=unexplained)
    nodes = [leak.node for leak in best_leaks]
    intervals = dict(zip(nodes, sizing.intervals(best.flows, best.slopes), strict=True))
    margin = _tie_margin(evidence, best, sizing)
    alternatives = [
        _leaks_of(evidence, fit)
        for fit in fits[1 : request.top]
        if fit.misfit - best.misfit < margin
    ]
    return replace(
        finding,
        leaks=[replace(leak, flow_interval=intervals[leak.node]) for leak in finding.leaks],
        details=SeveralLeaks(alarm, sizing.misfit, alternatives),
        notices=sizing.notices,
    )


def _leaks_of(evidence: Evidence, fit: Fit) -> list[Leak]:
    ids = [evidence.network.junction_ids[junction] for junction in fit.junctions]
    return [Leak(id, flow) for id, flow in zip(ids, fit.flows.tolist(), strict=True)]


def _tie_margin(evidence: Evidence, best: Fit, sizing: Sizing) -> float:
    """How much more χ² than the best a set may have, and still fit about as well.

    The scatter that is left sets the scale, so that exact data admit only exact ties.
    """
    misfit_left = best.misfit + ROUNDING_SHARE * evidence.leak_free_misfit
    variance = min(sizing.scatter_factor**2, misfit_left)
    return variance * evidence.uncertainty.separation**2 / 2
