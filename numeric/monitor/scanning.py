"""The daily tests for a fault in any direction, and how widely they scatter without one."""

from collections import deque
from typing import NamedTuple

import numpy as np

from numeric.monitor.courses import GROWING, SUDDEN, Course, course
from numeric.monitor.history import History
from numeric.monitor.likelihood import Likelihood, of_directions
from numeric.monitor.places import Places

#: In deviations. A year holds about a hundred thousand independent tests, of which normal errors
#: take none beyond 4.5. A fault is followed from the first figure, dropped below the second, and
#: reported from the third.
NOTICED = 5.5
DROPPED = 4.0
REPORTED = 7.0


class _Test(NamedTuple):
    epochs: int
    power: int
    days_apart: int


_TESTS = (
    _Test(1, SUDDEN, 1),
    _Test(2, SUDDEN, 1),
    _Test(5, SUDDEN, 1),
    _Test(14, GROWING, 2),
    _Test(40, GROWING, 4),
)
# The tests' spread is learnt over so many days, and the filter's own misfit over so many epochs.
_SPREAD_DAYS = 120
_RECENT_EPOCHS = 10
# The median of a χ² with one degree of freedom.
_MEDIAN_SQUARE = 0.455


class Signal(NamedTuple):
    """`strength` is in deviations, and allows for the spread. `found` does not."""

    strength: float
    course: Course
    found: Likelihood


class Scanner:
    def __init__(self, history: History, places: Places) -> None:
        self._history = history
        self._places = places
        self._day_count = 0
        self._squares = {t: deque[float](maxlen=_SPREAD_DAYS // t.days_apart) for t in _TESTS}
        #: How many times wider than the filter expects the errors have been, if wider.
        self.spread = 1.0

    def daily_scan(self) -> Signal:
        """The strongest of a new day's tests, from which later days' spread learns."""
        self._day_count += 1
        # Today's tests may hold a new fault, which must not widen them.
        medians = [np.median([*squares, 1.0, 1.0]) for squares in self._squares.values()]
        self.spread = float(np.sqrt(max(1.0, *medians, self._recent_misfit())))
        signals = []
        for test in _TESTS:
            if self._day_count % test.days_apart == 0:
                signal, strengths = self._signal(test)
                signals.append(signal)
                if strengths.any():
                    square = np.median(strengths[strengths != 0] ** 2) / _MEDIAN_SQUARE
                    self._squares[test].append(float(square))
        return self._strongest(signals)

    def scan(self) -> Signal:
        """Within a day, or after a change to the faults. The longest test waits its turn."""
        is_due = self._day_count % _TESTS[-1].days_apart == 0
        return self._strongest([self._signal(t)[0] for t in (_TESTS if is_due else _TESTS[:-1])])

    def _recent_misfit(self) -> float:
        """Beside a large leak, the model may fit worse at once and for good."""
        steps = self._history.steps[-_RECENT_EPOCHS - 1 : -1]
        squares = sorted(np.mean(np.append(step.innovation, 1.0) ** 2) for step in steps)
        # The worst may hold a fault that is yet to be found.
        return float(np.mean(squares[:-1])) if len(squares) > 1 else 1.0

    def _signal(self, test: _Test) -> tuple[Signal, np.ndarray]:
        steps = self._history.steps[1:]
        tested = course(steps, max(len(steps) - test.epochs, 0), test.power)
        found = of_directions(steps, tested.shares)
        strengths = self._places.strengths(found)
        return Signal(float(np.abs(strengths).max()), tested, found), strengths

    def _strongest(self, signals: list[Signal]) -> Signal:
        best = max(signals, key=lambda signal: signal.strength)
        return best._replace(strength=best.strength / self.spread)
