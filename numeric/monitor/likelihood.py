"""A further fault, tested against the filter's steps without a new pass.

This is the generalised likelihood ratio of Willsky and Jones (1976).
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from numeric.monitor.kalman import Step
from pipework.arrays import Floats


class Likelihood(NamedTuple):
    """The log-likelihood of amounts a of some hypotheses is a·score - a·information·a / 2."""

    score: Floats
    information: Floats

    def widened(self, spread: float) -> "Likelihood":
        """With errors that are so many times larger."""
        return Likelihood(self.score / spread**2, self.information / spread**2)


def fitted_size(found: Likelihood, direction: Floats) -> float:
    variance = float(direction @ found.information @ direction)
    return float(found.score @ direction) / max(variance, 1e-300)


def likelihood(steps: Sequence[Step], effects: Sequence[Floats]) -> Likelihood:
    """`effects` has, for each step, a column per hypothesis: its `by_fault` times a direction."""
    absorbed = np.zeros((len(steps[0].mean), effects[0].shape[1]))
    visible = []
    for place, (step, effect) in enumerate(zip(steps, effects, strict=True)):
        # The filter takes part of an effect for something else, and then expects that part.
        if place:
            absorbed = step.transition(absorbed)
            effect = effect - step.by_state @ absorbed
        absorbed += step.gain @ effect
        visible.append(effect)
    joined = np.vstack(visible)
    innovations = np.concatenate([step.innovation for step in steps])
    return Likelihood(innovations @ joined, joined.T @ joined)


def of_directions(steps: Sequence[Step], course: Floats) -> Likelihood:
    """Of a fault in any direction, whose size over the steps is in proportion to `course`."""
    first = int(np.argmax(course != 0))
    pairs = zip(steps[first:], course[first:], strict=True)
    return likelihood(steps[first:], [share * step.by_fault for step, share in pairs])


def of_courses(steps: Sequence[Step], direction: Floats, courses: Floats) -> Likelihood:
    """Of a fault in one direction. `courses` has a row per step, and a column per hypothesis."""
    pairs = zip(steps, courses, strict=True)
    return likelihood(steps, [np.outer(step.by_fault @ direction, row) for step, row in pairs])


def log_evidence(strengths: Floats) -> Floats:
    """With every order of magnitude of the size taken as equally likely."""
    return strengths**2 / 2 - np.log(np.maximum(strengths, 1.0))


def allowing_for(found: Likelihood, errors: Floats) -> tuple[Likelihood, float]:
    """The likelihood when these errors are added, and the evidence that they gain by themselves."""
    if errors.shape[1] > len(errors):
        # Only their covariance matters.
        errors = np.asarray(np.linalg.qr(errors.T, mode="r")).T
    weighted = found.information @ errors
    inner = np.eye(errors.shape[1]) + errors.T @ weighted
    scores = found.score @ errors
    solved = np.linalg.solve(inner, np.column_stack([scores, weighted.T]))
    gain = scores @ solved[:, 0] / 2 - np.linalg.slogdet(inner)[1] / 2
    score = found.score - weighted @ solved[:, 0]
    return Likelihood(score, found.information - weighted @ solved[:, 1:]), float(gain)
