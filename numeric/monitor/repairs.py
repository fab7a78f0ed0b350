"""Whether a known fault has ended, and when."""

import numpy as np

from numeric.monitor.causes import REPAIRED_SHARE
from numeric.monitor.faults import Fault, Kind
from numeric.monitor.history import USUAL_EPOCHS, History
from numeric.monitor.likelihood import Likelihood, of_directions
from numeric.monitor.places import Places
from numeric.monitor.scanning import DROPPED, REPORTED

# A leak's repair is tried if its direction has this share of a jump's strength. Each trial costs a
# few days' solutions, so there are at most so many.
_LEAST_MATCH = 0.5
_MOST_TRIALS = 3
# A repair must leave no more than this share of a plain jump's strength.
_LEFT_SHARE = 0.25
# A logger that falls by more metres, or a meter that errs by a larger share, can bend a leak's size
# to nothing within an epoch.
_BENDING_OFFSET = 0.5
_BENDING_GAIN = 0.05
# An epoch cannot show a repair if its pressure alone cuts a leak's flow to under this share.
_LEAST_PRESSURE_FACTOR = 0.5


def repaired_leak(history: History, places: Places, start: int, spread: float) -> Fault | None:
    """The leak whose end at sample `start` explains the jump there, in the nonlinear model.

    A large leak's end changes the flows, so its linear signature can miss its size twofold.
    """
    found = _jump(history, start, spread)
    strength = np.abs(places.strengths(found)).max()
    before = history.steps[history.step_of(start) - 1]
    matches = {}
    for fault in before.first_states:
        if fault.place.kind is Kind.LEAK and fault.end is None:
            direction = before.direction(fault)
            deviation = np.sqrt(max(float(direction @ found.information @ direction), 1e-300))
            matches[fault] = -float(found.score @ direction) / deviation
    leaks = sorted(matches, key=matches.__getitem__, reverse=True)[:_MOST_TRIALS]
    left = {}
    for leak in leaks:
        if matches[leak] >= _LEAST_MATCH * strength:
            kept = history.snapshot(spread)
            history.end(leak, start)
            history.refresh()
            left[leak] = np.abs(places.strengths(_jump(history, start, spread))).max()
            history.restore(kept)
    best = min(left, key=left.__getitem__, default=None)
    return best if best and left[best] < max(DROPPED, _LEFT_SHARE * strength) else None


def _jump(history: History, start: int, spread: float) -> Likelihood:
    steps = history.steps[history.step_of(start) :]
    return of_directions(steps, np.ones(len(steps))).widened(spread)


def is_bent_by_sensor(fault: Fault, history: History, places: Places, spread: float) -> bool:
    """Whether a leak seems to have faded in the last epoch only because one sensor failed.

    A repair raises pressures, so an error in its signature leaves less than its whole effect.
    """
    before = history.steps[-2]
    if fault.place.kind is not Kind.LEAK or fault not in before.first_states:
        return False
    repaired = history.without(fault, len(history.steps) - 1)
    left = places.best(of_directions(repaired, np.ones(1)).widened(spread))
    row = left.place.row
    rows = history.samples.rows
    if left.place.kind is not Kind.SENSOR or rows.is_tank[row] or left.strength <= REPORTED:
        return False
    effect = history.solver.effect_on(row, before.size(fault) * before.direction(fault))
    if rows.is_flow[row]:
        return abs(left.size) > max(effect, _BENDING_GAIN)
    return -left.size > max(effect, _BENDING_OFFSET)


def faded_end(fault: Fault, history: History) -> int | None:
    """If little is left of it, it ended at its last drop, or else where it fell by half."""
    last = history.steps[-1]
    if fault.end is not None or fault not in last.first_states:
        return None
    if last.epoch.pressure_factor(fault.place) < _LEAST_PRESSURE_FACTOR:
        return None
    firsts = sorted(fault.sizes)
    sign = np.sign(fault.changes[0].size)
    sizes = sign * np.array([fault.sizes[first] for first in firsts])
    usual = np.percentile(sizes[-USUAL_EPOCHS:], 80)
    is_plain = usual > DROPPED * last.size_error(fault) or len(fault.changes) > 1
    if not (is_plain and usual > 0 and sizes[-1] < REPAIRED_SHARE * usual):
        return None
    fallen = firsts[np.flatnonzero(sizes > usual / 2)[-1] + 1]
    drops = [c.start for c in fault.changes[1:] if c.is_sudden and c.size * sign < 0]
    end = min((drop for drop in drops if abs(history.days(drop, fallen)) < 2), default=fallen)
    return end if end > fault.start else fallen
