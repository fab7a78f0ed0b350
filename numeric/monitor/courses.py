"""How a fault's size may have run: a jump, or a growth, from some epoch on."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from numeric.monitor.kalman import Step
from numeric.monitor.likelihood import of_courses
from pipework.arrays import Floats

# The power of time by which a fault grows. A hole that widens steadily loses as the square.
SUDDEN = 0
GROWING = 2
# Starts this many epochs back and fewer are all tried, and earlier ones a fifth apart.
_EVERY_EPOCH = 8
_SPACING = 1.2
# A gradual course must beat a jump by this χ². Leaks often grow, but seldom fade.
_GROWTH_DOUBT = 1.0
_SHRINKING_DOUBT = 12.0


class Course(NamedTuple):
    """`shares` has an entry per step, and is 1 at the last. It is zero before step `first`."""

    first: int
    is_sudden: bool
    shares: Floats


def course(steps: Sequence[Step], first: int, power: int, level_from: int | None = None) -> Course:
    """With `level_from`, a growth ends at that step."""
    days = np.array([step.epoch.day for step in steps])
    ages = np.maximum(days - days[first] + steps[first].epoch.duration / 2, 0.0)
    if level_from is not None:
        ages = np.minimum(ages, ages[level_from])
    shares = (ages / max(ages[-1], 1e-9)) ** power * (np.arange(len(steps)) >= first)
    return Course(first, power == SUDDEN, shares)


def best_course(steps: Sequence[Step], direction: Floats, sign: float) -> Course:
    """The one that fits a fault of this direction and sign best."""
    count = len(steps)
    spread = np.geomspace(
        _EVERY_EPOCH, max(count, _EVERY_EPOCH), 2 + int(np.log(count) / np.log(_SPACING)) // 2
    )
    ages = {*range(1, _EVERY_EPOCH), *spread.round().astype(int).tolist()}
    courses = [course(steps, first, SUDDEN) for first in range(count)]
    # A jump within a recent epoch, which may yet be timed to its sample.
    for whole in courses[-_EVERY_EPOCH // 2 : -1]:
        halved = np.where(np.arange(count) == whole.first, 0.5, whole.shares)
        courses.append(whole._replace(shares=halved))
    for age in sorted(age for age in ages if 3 <= age <= count):
        courses += [course(steps, count - age, power) for power in (1, GROWING)]
        if age >= _EVERY_EPOCH:
            ends = (count - age // 4, count - age // 2)
            courses += [course(steps, count - age, GROWING, end) for end in ends]
    found = of_courses(steps, direction, np.column_stack([each.shares for each in courses]))
    strengths = sign * found.score / np.sqrt(np.maximum(np.diag(found.information), 1e-300))
    doubt = _GROWTH_DOUBT if sign > 0 else _SHRINKING_DOUBT
    doubts = np.array([0.0 if each.is_sudden else doubt for each in courses])
    return courses[int(np.argmax(strengths * np.abs(strengths) - doubts))]
