"""What every method is asked, and what it answers."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from numeric.locate.evidence import Evidence
from numeric.locate.verdict import verdict_on
from numeric.workers import Workers
from pipework.arrays import Floats, Ints
from pipework.notices import Notice
from pipework.progress import Progress, silent


@dataclass(frozen=True)
class Request:
    """Look for so many `leaks` at once, and list the `top` candidates.

    `decouple` and `schedule` name sensors, for the methods that take them. `as_printed` asks for
    a paper's own procedure, and so does a `nominal_leak` in m³/s.
    """

    leaks: int = 1
    top: int = 10
    seed: int = 0
    decouple: Sequence[str] = ()
    schedule: Sequence[str] = ()
    progress: Progress = silent
    workers: Workers = field(default_factory=Workers)
    as_printed: bool = False
    nominal_leak: float | None = None


class ScoreKind(Enum):
    """What a method's scores measure. A higher score is always better."""

    PROBABILITY = auto()
    LOG_LIKELIHOOD_GAIN = auto()
    CORRELATION = auto()
    NEGATED_RESIDUAL = auto()
    NEGATED_SPREAD = auto()
    SHARE_EXPLAINED = auto()


@dataclass(frozen=True)
class Candidate:
    """A junction that may leak.

    Attributes
    ----------
    node
        Its ID.
    score
        Higher is likelier. With the default method it is a probability.
    flow
        The leak's size if it is there, in m³/s.
    group
        All the junctions that cannot be told from it, itself included.
    flow_interval
        The least and the most for that size at the stated confidence, in m³/s, or None.

    Examples
    --------
    >>> from leaklocus import locate, simulate
    >>> readings = simulate("two-node", "n1,n2", leaks={"n2": "5L/s"}).to_frame()
    >>> best = locate("two-node", readings).candidates[0]
    >>> best.node, round(best.flow, 4)
    ('n2', 0.005)
    """

    node: str
    score: float
    flow: float
    group: tuple[str, ...]
    flow_interval: tuple[float, float] | None = None


class Details:
    """Base of what one method has to add to its finding: a frozen dataclass, in SI units.

    Each subclass gets its JSON keys and its notes in `leaklocus.results.location_details`.
    """


@dataclass(frozen=True, eq=False)
class Finding:
    """`candidates` come best first, `leaks` is the best set, and `region` is where to search.

    `scores` has an entry per junction, NaN where there is none. A method whose scores are of none
    of the known kinds gives their name as `score_kind`.
    """

    detected: bool
    candidates: list[Candidate]
    leaks: list[Candidate]
    region: list[str]
    scores: Floats
    score_kind: ScoreKind | str
    _: KW_ONLY
    details: Details | None = None
    notices: Sequence[Notice] = ()
    #: A smaller set than `leaks` that explains the readings about as well, if there is one.
    fewer_leaks: Sequence[Candidate] = ()


class ScoredSet(NamedTuple):
    """Leaks of `flows` m³/s at these junctions together, and how well they fit."""

    junctions: Sequence[int]
    flows: Floats
    score: float


def candidate(
    evidence: Evidence,
    junction: int,
    score: float,
    flow: float,
    flow_interval: tuple[float, float] | None = None,
) -> Candidate:
    """The candidate at this junction's place, with its ID and its group."""
    ids = evidence.network.junction_ids
    return Candidate(
        node=ids[junction],
        score=float(score),
        flow=float(flow),
        group=tuple(ids[member] for member in evidence.group(junction)),
        flow_interval=flow_interval,
    )


def best_first(scores: Floats) -> Ints:
    """The junctions that have a score, from the highest down."""
    scored_count = np.count_nonzero(~np.isnan(scores))
    return np.argsort(-scores, kind="stable")[:scored_count]


def from_leak_sets(
    evidence: Evidence,
    request: Request,
    sets: Sequence[ScoredSet],
    score_kind: ScoreKind | str,
) -> Finding:
    """The finding of a method that ranks sets of leaks, given best first.

    A junction takes the score of the best set that holds it. In a set, larger leaks come first.
    """
    scores = np.full(len(evidence.network.junctions), np.nan)
    candidates: list[Candidate] = []
    # The best set may be larger than `request.leaks`, as when decoupling sensors are named.
    leak_count = len(sets[0].junctions) if sets else 0
    for junctions, flows, score in sets:
        for place in np.argsort(-flows, kind="stable"):
            junction = junctions[place]
            if not np.isnan(scores[junction]):
                continue
            scores[junction] = score
            if len(candidates) < max(request.top, leak_count):
                candidates.append(candidate(evidence, junction, score, flows[place]))
    leaks = candidates[:leak_count]
    return Finding(
        detected=verdict_on(evidence, request.seed).detected,
        candidates=candidates[: request.top],
        leaks=leaks,
        region=list(dict.fromkeys(id for leak in leaks for id in leak.group)),
        scores=scores,
        score_kind=score_kind,
    )
