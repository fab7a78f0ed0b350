"""A Kalman filter on the lasting errors, the wander and the known faults."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import solve_triangular

from numeric.monitor.epochs import Epoch
from numeric.monitor.faults import Fault, Place
from pipework.arrays import Floats, Ints

#: Demands and sensors wander back to their calibrated values over so many days.
WANDER_DAYS = 20.0
# In a day, a fault's growth changes by this share of itself, so that a leak can level off within
# a few days. Its growth and its size also change by these small shares of its size.
_GROWTH_CHANGE = 0.3
_GROWTH_PER_SIZE = 0.0005
_SIZE_CHANGE = 0.003
# A sudden change is left free to within this many times its fitted size.
_JUMP_FREEDOM = 0.5
# So many samples may hold only a part of a jump, being means over time.
_PARTIAL_SAMPLES = 2
_MOST_LINEARISATIONS = 6
_NEGLIGIBLE_DEVIATIONS = 1.0


class Transition(NamedTuple):
    """Each new state is `factors` times the old one at `origins`. Sizes then grow for `days`."""

    origins: Ints
    factors: Floats
    sizes: Ints
    days: float

    def __call__(self, states: Floats) -> Floats:
        """For a column of states, or several."""
        moved = states.take(self.origins, axis=0)
        moved *= self.factors[:, None]
        moved[self.sizes] += self.days * moved[self.sizes + 1]
        return moved


class Belief(NamedTuple):
    """A fault as the nonlinear model takes it. Its `errors` are in deviations."""

    place: Place
    size: float
    errors: Floats


@dataclass(frozen=True, eq=False, kw_only=True)
class Step:
    """The belief after an epoch. A fault's states are its size, its growth, and its errors."""

    epoch: Epoch
    first_states: dict[Fault, int]
    mean: Floats
    covariance: Floats
    transition: Transition
    #: These are whitened by the innovation's covariance.
    innovation: Floats
    by_state: Floats
    by_fault: Floats
    gain: Floats

    def size(self, fault: Fault) -> float:
        return self.mean.item(self.first_states[fault]) if fault in self.first_states else 0.0

    def beliefs(self, days_ahead: float = 0.0) -> list[Belief]:
        return [
            Belief(f.place, self.size(f) + days_ahead * self.growth(f), self.errors(f))
            for f in self.first_states
        ]

    def size_error(self, fault: Fault) -> float:
        first = self.first_states[fault]
        return float(np.sqrt(max(self.covariance[first, first], 0.0)))

    def growth(self, fault: Fault) -> float:
        return self.mean.item(self.first_states[fault] + 1)

    def direction(self, fault: Fault) -> Floats:
        """With what has been learnt of its errors."""
        return fault.place.direction + fault.place.errors @ self.errors(fault)

    def errors(self, fault: Fault) -> Floats:
        """What has been learnt of each, in deviations."""
        first = self.first_states[fault] + 2
        return self.mean[first : first + fault.place.errors.shape[1]]


class Filter:
    """The first `lasting` background states are constant, and the others wander."""

    def __init__(self, lasting: int) -> None:
        self._lasting = lasting

    def step(self, last: Step | None, epoch: Epoch, faults: Sequence[Fault]) -> Step:
        running = [fault for fault in faults if fault.runs_in(epoch.numbers)]
        first_states, transition, mean, covariance = self._predicted(last, epoch, running)
        # A size multiplies its errors, so one that moves far needs the step taken again from there.
        near = mean
        for _ in range(_MOST_LINEARISATIONS):
            expected, by_state = _linearised(epoch, first_states, near)
            shared = by_state @ covariance
            whitening = _whitening(shared @ by_state.T)
            gain = (whitening @ shared).T
            innovation = whitening @ (epoch.readings - expected - by_state @ (mean - near))
            updated = mean + gain @ innovation
            if _second_order(epoch, first_states, updated - near) < _NEGLIGIBLE_DEVIATIONS:
                break
            near = updated
        return Step(
            epoch=epoch,
            first_states=first_states,
            mean=updated,
            covariance=covariance - gain @ gain.T,
            transition=transition,
            innovation=innovation,
            by_state=whitening @ by_state,
            by_fault=whitening @ epoch.by_fault,
            gain=gain,
        )

    def _predicted(
        self, last: Step | None, epoch: Epoch, running: Sequence[Fault]
    ) -> tuple[dict[Fault, int], Transition, Floats, Floats]:
        background = epoch.by_background.shape[1]
        days = epoch.day - last.epoch.day if last else 0.0
        kept = np.exp(-days / WANDER_DAYS) if last else 0.0
        origins = list(range(background))
        factors = [float(bool(last))] * self._lasting + [kept] * (background - self._lasting)
        first_states = {}
        for fault in running:
            first_states[fault] = len(origins)
            count = 2 + fault.place.errors.shape[1]
            before = last.first_states.get(fault) if last else None
            origins += [0] * count if before is None else range(before, before + count)
            factors += [float(before is not None)] * count
        sizes = np.array(list(first_states.values()), np.intp)
        transition = Transition(np.array(origins), np.array(factors), sizes, days)
        if last:
            mean = transition(last.mean[:, None])[:, 0]
            covariance = transition(np.ascontiguousarray(transition(last.covariance).T))
        else:
            mean = np.zeros(len(origins))
            covariance = np.zeros((len(origins), len(origins)))
        added = 1 - transition.factors**2
        for fault, first in first_states.items():
            added[first : first + 2] = _surprises(fault, epoch, days, *mean[first : first + 2])
            for change in fault.changes:
                if change.is_sudden and change.start in epoch.numbers:
                    mean[first] += change.size
        covariance[np.diag_indices_from(covariance)] += added
        return first_states, transition, mean, covariance


def _whitening(covariance: Floats) -> Floats:
    """For readings with this covariance from the states, and unit noise."""
    identity = np.eye(len(covariance))
    try:
        root = np.linalg.cholesky(covariance + identity)
    except np.linalg.LinAlgError:
        # A wild trial fault has swamped the noise, and rounding has left a negative variance.
        variances, axes = np.linalg.eigh(covariance)
        return np.asarray((axes / np.sqrt(1 + np.abs(variances))).T)
    return np.asarray(solve_triangular(root, identity, lower=True, check_finite=False))


def _linearised(
    epoch: Epoch, first_states: dict[Fault, int], near: Floats
) -> tuple[Floats, Floats]:
    """The readings at these states, and their derivative."""
    by_state = np.zeros((len(epoch.readings), len(near)))
    background = epoch.by_background.shape[1]
    by_state[:, :background] = epoch.by_background
    expected = epoch.by_background @ near[:background]
    for fault, first in first_states.items():
        errors = slice(first + 2, first + 2 + fault.place.errors.shape[1])
        by_errors = epoch.by_fault @ fault.place.errors
        by_state[:, first] = epoch.by_fault @ fault.place.direction + by_errors @ near[errors]
        by_state[:, errors] = near[first] * by_errors
        expected += near[first] * by_state[:, first]
    return expected, by_state


def _second_order(epoch: Epoch, first_states: dict[Fault, int], move: Floats) -> float:
    """What the linear model misses of a move of the states, in deviations."""
    missed = np.zeros(epoch.by_fault.shape[1])
    for fault, first in first_states.items():
        errors = fault.place.errors
        missed += move[first] * errors @ move[first + 2 : first + 2 + errors.shape[1]]
    return float(np.linalg.norm(epoch.by_fault @ missed))


def _surprises(
    fault: Fault, epoch: Epoch, days: float, size: float, growth: float
) -> tuple[float, float]:
    """The variances that an epoch adds to a fault's size and to its growth."""
    of_size = (_SIZE_CHANGE * size) ** 2 * days
    pace = abs(growth)
    for change in fault.changes:
        if change.is_sudden and change.start in epoch.numbers:
            of_size += (_JUMP_FREEDOM * change.size) ** 2
        elif change.is_sudden and 0 < epoch.numbers.start - change.start <= _PARTIAL_SAMPLES:
            of_size += size**2
        elif not change.is_sudden and change.start < epoch.numbers.stop <= change.seen + 1:
            pace = max(pace, abs(change.size))
    # A burst that was free to grow would take in any leak that grows near it.
    if all(change.is_sudden for change in fault.changes):
        return of_size, 0.0
    of_growth = ((_GROWTH_CHANGE * pace) ** 2 + (_GROWTH_PER_SIZE * size) ** 2) * days
    return of_size + of_growth * days**2 / 3, of_growth
