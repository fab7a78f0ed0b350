"""One zone's leak-free level, which follows slow change and leaves out the steps of faults."""

import math
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass
from statistics import median
from typing import NamedTuple

from numeric.balance.scatter import HORIZON_DAYS, LEVEL_DAYS, Scatter

# Days in a row that start, resize or end a step. A weekend's two are not enough.
CONFIRMING_DAYS = 3
# A step's size is the median of its first days: a week has every weekday once.
_SIZING_DAYS = 7
# A judgement. A step of this many tolerances is too large for demand, and only a step ends it.
# A smaller one also ends when half of it has faded.
_CLEAR_STEP = 2.0
# A judgement. An error counts for at most this many tolerances in the scatter, so that a day's
# burst does not hide the next month's leaks.
_LARGEST_ERROR = 2.0
# A judgement. The level waits so long after a fall in use, or the return from a holiday's shutdown
# would be a leak. Until then, a new leak is measured from the level before the fall.
_LONGEST_DIP_DAYS = 21
# Two judgements. Faults that overlap can drag the level off. So for this long after the first of
# a run of steps, a later one ends, even if clear, when this share of it only undoes that drag.
_DAYS_TO_UNDO_A_MOVE = 60
_UNDONE_SHARE = 0.75


class ZoneDay(NamedTuple):
    """A zone's excess over the reference, and whether the day's best explanation touches it.

    The reference's own days are already in the scatter.
    """

    number: int
    excess: float
    tolerance: float
    is_faulty: bool
    has_fallen: bool
    is_in_reference: bool


class _Onset(NamedTuple):
    """The day's number and the level when a run of steps began."""

    number: int
    level: float


@dataclass
class _Step:
    """What lasting faults add to a zone, and the tolerance when it began.

    `is_alone` says that no step was held before it, so that it is the work of one fault.
    """

    size: float
    tolerance: float
    days_to_size: int = 0
    is_alone: bool = False
    is_first_of_run: bool = True


class Level:
    """The median of a zone's last days, each less the step that is held for its faults.

    Slow change therefore moves the level, also under a leak, while the leak keeps its size.
    """

    def __init__(self, history: Iterable[float], scatter: Scatter, day_number: int) -> None:
        self.scatter = scatter
        self._history = deque(history, maxlen=LEVEL_DAYS)
        self.value = median(self._history)
        self._past_values = deque([self.value], maxlen=HORIZON_DAYS + 1)
        self._last_learnt = day_number - 1
        self._lowest = min(self.value, 0.0)
        self._days_fallen = 0
        self._step: _Step | None = None
        self._onset = _Onset(day_number, self.value)
        self._last_held = -math.inf
        self._holds_a_remainder = False
        self._first_days_of_step: list[float] = []
        self._unconfirmed: list[ZoneDay] = []

    @property
    def held(self) -> float:
        return self._step.size if self._step else 0.0

    @property
    def rise(self) -> float:
        """How much of the level may be leaks: its height above the reference or an earlier low."""
        return max(self.value - self._lowest, 0.0)

    def inherit(self, size: float, tolerance: float) -> None:
        """Hold a step that was found before this zone was formed."""
        self._step = _Step(size, tolerance)

    def threshold(self, day_number: int) -> float:
        return self.scatter.threshold(stale_days=day_number - self._last_learnt)

    def tolerance_for(self, residual: float, tolerance: float) -> float:
        """A known fault is still there on a day nearer to its size than to zero."""
        step = self._step
        if step is None or abs(step.size) < step.tolerance or abs(residual) > tolerance:
            return tolerance
        return abs(step.size) / 2 if residual / step.size > 1 / 2 else tolerance

    def update(self, day: ZoneDay) -> None:
        """Learn from a day that has been judged."""
        departs = self._departs(day)
        if not departs or not self._is_on_same_side(day):
            self._accept_unconfirmed()
        if departs:
            self._unconfirmed.append(day)
        else:
            self._accept(day)
        if len(self._unconfirmed) == CONFIRMING_DAYS:
            self._change_step(day)
        if self._step:
            self._last_held = day.number
        if self._has_faded(day):
            self._lowest = min(self._lowest, self.value)
            self._shift(self.held)
            self._step = None

    def _surprise(self, day: ZoneDay) -> float:
        return day.excess - self.value - self.held

    def _departs(self, day: ZoneDay) -> bool:
        """Whether the day speaks for a new step, another size or an end."""
        if self._step is None:
            return day.is_faulty
        return not day.is_faulty or abs(self._surprise(day)) > day.tolerance

    def _is_on_same_side(self, day: ZoneDay) -> bool:
        return all(self._surprise(day) * self._surprise(other) >= 0 for other in self._unconfirmed)

    def _accept_unconfirmed(self) -> None:
        for day in self._unconfirmed:
            self._accept(day)
        self._unconfirmed = []

    def _accept(self, day: ZoneDay) -> None:
        """A day sizes a young step, or else moves the level: it cannot tell both."""
        if self._step and self._step.days_to_size:
            self._step.days_to_size -= 1
            self._first_days_of_step.append(day.excess)
            self._step.size = median(self._first_days_of_step) - self.value
            return
        self._days_fallen = self._days_fallen + 1 if day.has_fallen else 0
        if 0 < self._days_fallen <= _LONGEST_DIP_DAYS:
            return
        use = day.excess - self.held
        if not day.is_in_reference:
            earlier = self._past_values[0]
            largest = _LARGEST_ERROR * day.tolerance
            self.scatter.add(
                error=min(abs(use - earlier), largest),
                move=self.value - earlier,
                change=use - self._history[-1],
            )
        self._history.append(use)
        self.value = median(self._history)
        self._past_values.append(self.value)
        self._last_learnt = day.number

    def _change_step(self, today: ZoneDay) -> None:
        excesses = [day.excess for day in self._unconfirmed]
        size = median(excesses) - self.value
        if today.is_faulty and not self._is_only_a_remainder(size, today.tolerance):
            is_new_run = today.number - self._last_held > _LONGEST_DIP_DAYS
            is_new_run &= not self._holds_a_remainder  # it may be a fault, which ends today
            if is_new_run or today.number - self._onset.number > _DAYS_TO_UNDO_A_MOVE:
                self._onset = _Onset(today.number, self.value)
                self._holds_a_remainder = False
            self._step = _Step(
                size=size,
                tolerance=today.tolerance,
                days_to_size=_SIZING_DAYS - len(excesses),
                is_alone=self._step is None,
                is_first_of_run=self._onset.number == today.number,
            )
            self._first_days_of_step = excesses
            self.scatter.forget_latest_errors()
            self._lowest = min(self._lowest, self.value)
            self._unconfirmed = []
            return
        if today.is_faulty:
            self._shift(size)
            self._holds_a_remainder = True
        elif self.held > 0 and size < -today.tolerance:  # the leak had grown, and the level with it
            self._shift(max(size, -self.rise))
        self._step = None
        self._accept_unconfirmed()

    def _is_only_a_remainder(self, size: float, tolerance: float) -> bool:
        """Whether one fault has ended, and left what demand may have done while it was hidden."""
        if self._step is None or not self._step.is_alone:
            return False
        return abs(size) < min(abs(self._step.size) / 2, _CLEAR_STEP * tolerance)

    def _has_faded(self, today: ZoneDay) -> bool:
        """Whether the use, step and all, is back near the level at the onset."""
        step = self._step
        if step is None or not step.size:
            return False
        undone = (self._onset.level - self.value) / step.size
        if abs(step.size) < _CLEAR_STEP * step.tolerance:
            return undone > 1 / 2
        is_recent = today.number - self._onset.number <= _DAYS_TO_UNDO_A_MOVE
        return is_recent and not step.is_first_of_run and undone > _UNDONE_SHARE

    def _shift(self, change: float) -> None:
        for values in (self._history, self._past_values):
            values.extend([values.popleft() + change for _ in range(len(values))])
        self.value += change
