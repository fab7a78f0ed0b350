"""Leaks along pipes, weighed together with those at junctions."""

from typing import NamedTuple

import numpy as np

from numeric.locate.evidence import Evidence
from numeric.locate.posterior import probabilities
from numeric.locate.single_leaks import SingleLeaks
from pipework.arrays import Floats, Ints

# A leak along a pipe is tried at the middle of each sixth, so that each end has half of them.
_POSITIONS = (np.arange(6) + 0.5) / 6
# The prior probability that the leak is along a pipe, where each metre is as likely as the next.
# A judgement: real leaks are, but a model's junctions stand for fittings and service connections.
_PRIOR_ON_PIPES = 0.5
# Pipes are tried where they end at one of the best so many junctions, and so are as many more
# whose middles fit best. A judgement that balances a complete ranking against time.
_MOST_TRIED = 60


class PipeProbability(NamedTuple):
    """The probability that the leak is along this pipe, if it is along one.

    It is then about `position` of the way from the pipe's start, and `flow` m³/s.
    """

    pipe: str
    probability: float
    position: float
    flow: float


class Ranking(NamedTuple):
    """`probabilities` has an entry per hypothesis: that its junction is the nearest to the leak."""

    order: Ints
    probabilities: Floats
    pipes: list[PipeProbability]


def rank_with_pipes(evidence: Evidence, hypotheses: SingleLeaks) -> Ranking:
    """A point along a pipe counts for the junction at the pipe's nearer end."""
    network = evidence.network
    columns = network.columns
    at_junctions = hypotheses.log_evidence()
    row_of_node = np.full(len(network.nodes), -1)
    row_of_node[hypotheses.junctions] = np.arange(len(hypotheses.junctions))
    ends = row_of_node[np.array([columns.start, columns.end])]
    is_ever_open = np.any([each.states > 0 for each in evidence.solutions], axis=0)
    possible = np.flatnonzero(columns.is_pipe & is_ever_open & (ends >= 0).any(axis=0))
    pipes = possible[_promising(hypotheses, ends[:, possible], at_junctions)]
    if not len(pipes):
        return Ranking(*hypotheses.ranking(), pipes=[])

    ends = ends[:, pipes]
    slopes = _along(hypotheses.slopes, ends, _POSITIONS)
    offsets = _along(hypotheses.offsets, ends, _POSITIONS)
    at_points = hypotheses.posterior.log_evidence(slopes, offsets)
    lengths = columns.length[pipes] / columns.length[possible].sum()
    at_points += np.log(np.tile(_PRIOR_ON_PIPES * lengths / len(_POSITIONS), len(_POSITIONS)))
    at_junctions = at_junctions + np.log((1 - _PRIOR_ON_PIPES) / len(at_junctions))
    joint = probabilities(np.concatenate([at_junctions, at_points]))
    # Beside a source, or a junction that no sensor feels, the pipe's other end takes it all.
    owners = np.where(ends >= 0, ends, ends[::-1])[(_POSITIONS > 0.5).astype(int)]
    nearest = joint[: len(at_junctions)]
    nearest += np.bincount(owners.ravel(), joint[len(at_junctions) :], len(at_junctions))
    order = np.lexsort((-at_junctions, -nearest))

    shape = (len(_POSITIONS), len(pipes))
    by_pipe = probabilities(at_points).reshape(shape).sum(axis=0)
    log_by_position = at_points.reshape(shape)
    best_positions = log_by_position.argmax(axis=0)
    flows = hypotheses.best_flows(slopes, offsets).reshape(shape)
    ranked = [
        PipeProbability(
            pipe=network.links[pipes[place]].id,
            probability=float(by_pipe[place]),
            position=float(_POSITIONS[best_positions[place]]),
            flow=float(flows[best_positions[place], place]),
        )
        for place in np.lexsort((-log_by_position.max(axis=0), -by_pipe))
    ]
    return Ranking(order, nearest, ranked)


def _promising(hypotheses: SingleLeaks, ends: Ints, log_evidence: Floats) -> Ints:
    """Places among the pipes with these ends. A long pipe may fit where neither end does."""
    best_rows = np.argsort(-log_evidence, kind="stable")[:_MOST_TRIED]
    beside_best = np.flatnonzero(np.isin(ends, best_rows).any(axis=0))
    middle = np.array([0.5])
    misfits = hypotheses.misfits(
        _along(hypotheses.slopes, ends, middle), _along(hypotheses.offsets, ends, middle)
    )
    return np.union1d(beside_best, np.argsort(misfits, kind="stable")[:_MOST_TRIED])


def _along(by_hypothesis: Floats, ends: Ints, positions: Floats) -> Floats:
    """Slopes or offsets, with a row for each pipe at the first position, then at the next.

    A leak along a pipe acts, to first order, as two at its ends that share its flow.
    """
    at_starts, at_ends = by_hypothesis[ends] * (ends >= 0)[:, :, None]
    shares = positions[:, None, None]
    return ((1 - shares) * at_starts + shares * at_ends).reshape(-1, by_hypothesis.shape[1])
