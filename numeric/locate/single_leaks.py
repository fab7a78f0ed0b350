"""The likelihood method's hypotheses: one leak at a junction."""

import numpy as np

from numeric.detection.response import Covariance
from numeric.hydraulics.leaks import Leak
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


class SingleLeaks:
    """A leak at each visible junction, as a line: its effect is offset + slope · flow.

    Every array has a row per entry of `junctions`. The lines start as the linear model's, and
    `refine` makes the likeliest of them tangents to the nonlinear one.
    """

    def __init__(self, evidence: Evidence) -> None:
        self._evidence = evidence
        self.posterior = Posterior(evidence)
        self._log_evidence: Floats | None = None
        self.junctions = evidence.visible
        self.slopes = evidence.response.leak.T[self.junctions]
        self.offsets = np.zeros_like(self.slopes)

    def weigh_by(self, leaking: Covariance) -> None:
        """From now on, use the scatter of a leaking state."""
        self.posterior = Posterior(self._evidence, leaking)
        self._log_evidence = None

    def log_evidence(self) -> Floats:
        if self._log_evidence is None:
            self._log_evidence = self.posterior.log_evidence(self.slopes, self.offsets)
        return self._log_evidence

    def ranking(self) -> tuple[Ints, Floats]:
        """The rows from the likeliest down, and each row's probability."""
        log_evidence = self.log_evidence()
        return np.argsort(-log_evidence, kind="stable"), probabilities(log_evidence)

    def flows(self) -> Floats:
        """The best size of each leak."""
        return self.best_flows(self.slopes, self.offsets)

    def leak(self, row: int) -> Leak:
        return Leak(self._evidence.network.junction_ids[self.junctions[row]], self.flows()[row])

    def unexplained(self, row: int) -> Floats:
        """The mean residual less the effect of this row's leak."""
        effect = self.offsets[row] + self.slopes[row] * self.flows()[row]
        return np.asarray(self._evidence.residual - effect)

    def best_flows(self, slopes: Floats, offsets: Floats) -> Floats:
        """For any lines, a row each."""
        whitening = self._evidence.whitening
        signatures = slopes @ whitening.T
        residuals = (self._evidence.residual - offsets) @ whitening.T
        squared_lengths = np.maximum(np.sum(signatures**2, axis=1), LEAST_SQUARED_LENGTH)
        return np.maximum(np.sum(signatures * residuals, axis=1) / squared_lengths, 0.0)

    def misfits(self, slopes: Floats, offsets: Floats) -> Floats:
        """The χ² that each line leaves at its best flow."""
        effects = offsets + slopes * self.best_flows(slopes, offsets)[:, None]
        left = (self._evidence.residual - effects) @ self._evidence.whitening.T
        return np.asarray(np.sum(left**2, axis=1))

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
        self._log_evidence = None

    def _fit_group(self, leader: int, group: Ints, start_flows: Floats) -> None:
        """Indistinguishable junctions have proportional signatures, so one fit serves them all."""
        fit = fit_leaks(self._evidence, [self.junctions[leader]], start_flows=start_flows)
        self._log_evidence = None
        if fit is None:
            # The network cannot supply a leak there, so it explains nothing.
            self.slopes[leader] = 0.0
            self.offsets[leader] = 0.0
            return
        lengths = np.linalg.norm(self.slopes, axis=1)
        proportions = lengths[group] / (lengths[leader] or 1.0)
        self.slopes[group] = np.outer(proportions, fit.slopes[:, 0])
        self.offsets[group] = fit.effect - fit.slopes @ fit.sizes
