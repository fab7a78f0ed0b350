"""What every method is asked, and what it answers."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy.special import chdtrc

from numeric.detection.uncertainty import alarm_threshold, unit_rows
from numeric.locate.evidence import Evidence
from numeric.workers import Workers
from pipework.arrays import Floats
from pipework.progress import Progress, silent

_MOST_STRETCH = 2.5


@dataclass(frozen=True)
class Request:
    """`decouple` and `schedule` name sensors, for the methods that take them."""

    leaks: int = 1
    top: int = 10
    seed: int = 0
    decouple: Sequence[str] = ()
    schedule: Sequence[str] = ()
    progress: Progress = silent
    workers: Workers = field(default_factory=Workers)


@dataclass(frozen=True)
class Candidate:
    """A junction that may leak `flow` m³/s. `group` holds all that cannot be told from it."""

    node: str
    score: float
    flow: float
    group: tuple[str, ...]
    flow_interval: tuple[float, float] | None = None


@dataclass(frozen=True, eq=False)
class Finding:
    """`candidates` come best first, and a higher score is better. `leaks` is the best set.

    `region` is where to search. `scores` has an entry per junction, NaN where there is none.
    `details` holds the method's own JSON keys, and `notes` the same for people.
    """

    detected: bool
    candidates: list[Candidate]
    leaks: list[Candidate]
    region: list[str]
    scores: Floats
    score_name: str
    details: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class Alarm:
    """The likelihood-ratio test for a leak at any one junction, in standard deviations."""

    statistic: float
    threshold: float

    @property
    def raised(self) -> bool:
        return self.statistic > self.threshold


def excess_scatter(misfit: float, freedom: int) -> float:
    """How many times wider than stated a χ² shows the scatter to be; 1 unless it plainly is."""
    return (misfit / freedom) ** 0.5 if freedom > 0 and chdtrc(freedom, misfit) < 1e-3 else 1.0


def leak_alarm(evidence: Evidence, seed: int) -> Alarm:
    whitening = evidence.whitening
    directions = unit_rows(evidence.response.leak.T[evidence.visible] @ whitening.T)[0]
    residual = whitening @ evidence.residual
    statistic = float((directions @ residual).max(initial=0.0))
    threshold = alarm_threshold(directions, evidence.uncertainty.false_alarm_rate, seed)
    # Scatter that no leak explains lifts the alarm, but not so far that two leaks mask each other.
    stretch = excess_scatter(float(residual @ residual) - statistic**2, len(residual) - 1)
    return Alarm(statistic, threshold * min(stretch, _MOST_STRETCH))


def candidate(
    evidence: Evidence,
    junction: int,
    score: float,
    flow: float,
    interval: tuple[float, float] | None = None,
) -> Candidate:
    ids = evidence.network.junction_ids
    group = tuple(ids[member] for member in evidence.group(junction))
    return Candidate(ids[junction], float(score), float(flow), group, interval)


def best_first(scores: Floats) -> np.ndarray:
    """The junctions that have a score, from the highest down."""
    return np.argsort(-scores, kind="stable")[: np.count_nonzero(~np.isnan(scores))]


def from_leak_sets(
    evidence: Evidence,
    request: Request,
    sets: Sequence[tuple[Sequence[int], Floats, float]],
    score_name: str,
) -> Finding:
    """The finding of a method that ranks sets of (junctions, flows, score), best first."""
    scores = np.full(len(evidence.network.junctions), np.nan)
    candidates: list[Candidate] = []
    for junctions, flows, score in sets:
        for place in np.argsort(-flows, kind="stable"):
            if np.isnan(scores[junctions[place]]):
                scores[junctions[place]] = score
                if len(candidates) < max(request.top, request.leaks):
                    candidates.append(candidate(evidence, junctions[place], score, flows[place]))
    leaks = candidates[: len(sets[0][0])] if sets else []
    region = list(dict.fromkeys(id for leak in leaks for id in leak.group))
    detected = leak_alarm(evidence, request.seed).raised
    return Finding(detected, candidates[: request.top], leaks, region, scores, score_name)
