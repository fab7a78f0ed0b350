"""The likelihood method's hypotheses: one leak, at a junction or along a pipe."""

from typing import NamedTuple

import numpy as np

from numeric.locate.evidence import Evidence
from numeric.locate.fitting import LEAST_SQUARED_LENGTH, fit_leaks
from numeric.locate.leak_sets import sensitivities_half_way
from numeric.locate.posterior import Posterior, probabilities
from pipework import NoSolutionError
from pipework.arrays import Floats, Ints
from pipework.progress import Progress

# The best so many groups are sized on the nonlinear model. That can reorder them, so it is done up
# to so many times. Judgements that balance accuracy against hydraulic solutions.
_REFINED_GROUPS = 10
_MOST_ROUNDS = 4
# A junction is hidden by a leak that leaves no more than this share of its signature.
# A judgement: a valve's switching takes nearly all of it away, and a change of flows does not.
_HIDDEN_SHARE = 0.1
# A leak along a pipe is tried at the middle of each fifth.
_PIPE_POSITIONS = np.linspace(0.1, 0.9, 5)


class PipeProbability(NamedTuple):
    """The probability that the leak is along this pipe, if it is along one of those ranked."""

    pipe: str
    probability: float


class SingleLeaks:
    """A leak at each visible junction, as a line: its effect is offset + slope · flow.

    Every array has a row per entry of `junctions`. The lines start as the linear model's, and
    `refine` makes the likeliest of them tangents to the nonlinear one.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self._posterior = Posterior(evidence)
        self.junctions = evidence.visible
        self.slopes = evidence.response.leak.T[self.junctions]
        self.offsets = np.zeros_like(self.slopes)

    def ranking(self) -> tuple[Ints, Floats]:
        """The rows from the likeliest down, and each row's probability."""
        log_evidence = self._posterior.log_evidence(self.slopes, self.offsets)
        return np.argsort(-log_evidence, kind="stable"), probabilities(log_evidence)

    def flows(self) -> Floats:
        """The best size of each leak."""
        whitening = self._evidence.whitening
        signatures = self.slopes @ whitening.T
        residuals = (self._evidence.residual - self.offsets) @ whitening.T
        squared_lengths = np.maximum(np.sum(signatures**2, axis=1), LEAST_SQUARED_LENGTH)
        return np.maximum(np.sum(signatures * residuals, axis=1) / squared_lengths, 0.0)

    def refine(self, progress: Progress) -> None:
        """Fit the leader of each of the best groups on the nonlinear model."""
        self._linearise_half_way()
        labels = self._evidence.labels[self.junctions]
        is_fitted = np.zeros(len(self.junctions), bool)
        for _ in range(_MOST_ROUNDS):
            order, _ = self.ranking()
            _, first_of_group = np.unique(labels[order], return_index=True)
            leaders = order[np.sort(first_of_group)][:_REFINED_GROUPS]
            waiting = leaders[~is_fitted[leaders]].tolist()
            if not waiting:
                break
            flows = self.flows()
            for done, row in enumerate(waiting, 1):
                unfitted_group = np.flatnonzero((labels == labels[row]) & ~is_fitted)
                self._fit_group(row, unfitted_group, start_flows=flows[[row]])
                is_fitted[row] = True
                progress(done, len(waiting))

    def _linearise_half_way(self) -> None:
        """Slopes taken at half the best leak are right to second order for all near it."""
        order, _ = self.ranking()
        best = order[:1]
        try:
            sensitivities = sensitivities_half_way(
                self._evidence, self.junctions[best], self.flows()[best]
            )
        except NoSolutionError:
            return
        # A leak that makes a valve switch can hide other junctions, which keep their slopes.
        slopes = sensitivities.T[self.junctions]
        lengths_before = np.linalg.norm(self.slopes, axis=1)
        still_shows = np.linalg.norm(slopes, axis=1) > _HIDDEN_SHARE * lengths_before
        self.slopes[still_shows] = slopes[still_shows]

    def _fit_group(self, leader: int, group: Ints, start_flows: Floats) -> None:
        """Indistinguishable junctions have proportional signatures, so one fit serves them all."""
        fit = fit_leaks(self._evidence, [self.junctions[leader]], start_flows=start_flows)
        if fit is None:
            # The network cannot supply a leak there, so it explains nothing.
            self.slopes[leader] = 0.0
            self.offsets[leader] = 0.0
            return
        lengths = np.linalg.norm(self.slopes, axis=1)
        proportions = lengths[group] / (lengths[leader] or 1.0)
        self.slopes[group] = np.outer(proportions, fit.slopes[:, 0])
        self.offsets[group] = fit.effect - fit.slopes @ fit.sizes

    def rank_pipes(self, near: Ints) -> list[PipeProbability]:
        """The pipes that end at these junctions and are open at some time, the likeliest first."""
        network = self._evidence.network
        columns = network.columns
        is_near = np.isin(columns.start, near) | np.isin(columns.end, near)
        is_ever_open = np.any([each.states > 0 for each in self._evidence.solutions], axis=0)
        pipes = np.flatnonzero(columns.is_pipe & is_near & is_ever_open)
        if not len(pipes):
            return []
        log_evidence = self._posterior.log_evidence(
            self._along_pipes(self.slopes, pipes), self._along_pipes(self.offsets, pipes)
        )
        by_position = probabilities(log_evidence).reshape(len(_PIPE_POSITIONS), len(pipes))
        by_pipe = by_position.sum(axis=0)
        return [
            PipeProbability(network.links[pipes[place]].id, float(by_pipe[place]))
            for place in np.argsort(-by_pipe, kind="stable")
        ]

    def _along_pipes(self, at_junctions: Floats, pipes: Ints) -> Floats:
        """Slopes or offsets, with a row for each pipe at the first position, then at the next.

        A leak along a pipe acts, to first order, as two at its ends that share its flow.
        """
        network = self._evidence.network
        sensor_count = at_junctions.shape[1]
        at_nodes = np.zeros((len(network.nodes), sensor_count))
        at_nodes[self.junctions] = at_junctions
        at_starts = at_nodes[network.columns.start[pipes]]
        at_ends = at_nodes[network.columns.end[pipes]]
        positions = _PIPE_POSITIONS[:, None, None]
        return ((1 - positions) * at_starts + positions * at_ends).reshape(-1, sensor_count)
