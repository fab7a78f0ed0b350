"""Each day: test for a new fault, fit the young ones again, and report those that are sure."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from numeric.calibration.fit import Fit
from numeric.calibration.samples import Samples
from numeric.monitor.courses import GROWING, SUDDEN, Course, best_course, course
from numeric.monitor.directions import Directions
from numeric.monitor.faults import Change, Fault, Kind, Report
from numeric.monitor.history import REVISABLE_EPOCHS, WORST_MISFIT, History
from numeric.monitor.kalman import Likelihood, Step, fitted_size, of_directions
from numeric.monitor.places import Placed, Places, allowing_for, log_evidence
from pipework.model.units import DAY

# The courses that are tested: so many epochs long, with this power, and on every so many days.
_TESTS = ((1, SUDDEN, 1), (2, SUDDEN, 1), (5, SUDDEN, 1), (14, GROWING, 2), (40, GROWING, 4))
# In deviations. A year holds about a hundred thousand independent tests, of which normal errors
# take none beyond 4.5. A fault is followed from the first figure, dropped below the second, and
# reported from the third.
_NOTICED = 5.5
_DROPPED = 4.0
REPORTED = 7.0
_MOST_CHANGES_A_DAY = 4
_MOST_FITS_OF_BURST = 3
# A new fault is kept if it leaves no more than this share of a large misfit, as one of three would.
_UNEXPLAINED_SHARE = 0.7
# For so many days, a sudden signal may still come from a known fault's wrong place.
_FRESH_DAYS = 3
# The prior odds, beside a new leak, that a known fault has gone, that a growing or young one has
# changed its pace, and that a steady one has changed.
_REPAIR_ODDS = 5.0
_EXPECTED_CHANGE_ODDS = 1.0
_ODD_CHANGE_ODDS = 0.03
# What is left of a fault after a repair is under this share of it.
_REPAIRED_SHARE = 0.25
# A fault's size before a repair is judged over so many epochs.
_USUAL_EPOCHS = 10
# A leak is reported once it lies within the search radius with this chance. If that does not come,
# it is reported after so many days: few for a burst, and more for one that may yet grow plainer.
_SURE_CHANCE = 0.9
# Within a day of its start, a leak has been seen at only some of the day's flows.
_FIRST_DAY_DOUBT = 0.08
_BURST_PATIENCE = 2
_GROWTH_PATIENCE = 21
# On its first day, a fault is reported only if it leaves no more misfit than this.
_CLEAN_FIT = 1.4
# While it leaves more than this, it is not what happened.
_POOR_FIT = 4.0
# A sensor's smaller errors are allowed for, and not reported: in metres, and as a share of a flow.
_LEAST_OFFSET = 0.1
_LEAST_METER_ERROR = 0.04
# A fault's start is sought up to this many epochs before the one believed.
_EARLIER_STARTS = 30
# A reported fault is fitted again now and then for so many days.
_YOUNG_DAYS = 30
# A known fault is fitted again if its errors could explain this share of a new signal.
_MISPLACED_SHARE = 0.15
# However plain a repair, its signal matches the leak's only so well: about this many deviations.
_PLAINEST_REPAIR = 8.0


class _Signal(NamedTuple):
    strength: float
    course: Course
    found: Likelihood


class Watch:
    def __init__(self, fit: Fit, samples: Samples, radius: float, confidence: float) -> None:
        self._samples = samples
        self.directions = Directions(fit)
        self.places = Places(fit, self.directions, radius, confidence)
        self.history = History(fit, self.directions, samples)
        self._day_count = 0
        self._spreads = {test: deque[float](maxlen=120 // test[2]) for test in _TESTS}
        self.log = lambda *words: None

    def take_day(self, numbers: range, *, is_leak_free: bool) -> None:
        history = self.history
        history.extend(numbers)
        self._day_count += 1
        if len(history.steps) < 2:
            return
        signal = self._scan(is_first=True)
        if is_leak_free:
            return
        for _ in range(_MOST_CHANGES_A_DAY):
            if signal.strength < _NOTICED or not self._explain(signal):
                break
            signal = self._scan(is_first=False)
        for fault in list(history.faults):
            if self._is_due(fault):
                self._refit(fault)
        history.refresh()
        history.discount_misfits(self.spread)
        for fault in list(history.faults):
            self._end_if_repaired(fault)
            self._consider_report(fault)

    def _explain(self, signal: _Signal) -> bool:
        """Says whether a fault explains it. If the nonlinear model disagrees, nothing is kept."""
        history = self.history
        now = history.last_number
        suspect = self._misplaced(signal)
        # A wrong place shows slowly, unless the fault is young.
        is_fresh = signal.course.is_sudden and np.count_nonzero(signal.course.shares) <= 2
        if suspect and not (is_fresh and self._days(suspect.start, now) > _FRESH_DAYS):
            self._refit(suspect)
            history.refresh()
            return True
        first = history.steps[max(len(history.steps) - REVISABLE_EPOCHS, 1)].epoch.numbers.start
        excess = history.excess_misfit(first, self.spread)
        kept = history.snapshot()
        self._admit(signal)
        if history.excess_misfit(first, self.spread) <= max(_UNEXPLAINED_SHARE * excess, 0.0):
            return True
        self.log("undo", suspect or history.faults[-1])
        history.restore(kept)
        return False

    @property
    def spread(self) -> float:
        """How many times wider than the filter expects the tests have been, if wider."""
        medians = [np.median([*spreads, 1.0]) for spreads in self._spreads.values()]
        return float(np.sqrt(max(1.0, *medians)))

    def _scan(self, is_first: bool) -> _Signal:
        """The strongest of today's tests, in any direction."""
        steps = self.history.steps[1:]
        signals = []
        for test in _TESTS:
            length, power, every = test
            if self._day_count % every == 0 or (not is_first and length < 20):
                tested = course(steps, max(len(steps) - length, 0), power)
                found = of_directions(steps, tested.shares)
                strengths = self.places.strengths(found)
                if is_first and strengths.any():
                    # The median of a χ² with one degree of freedom is 0.455.
                    self._spreads[test].append(np.median(strengths[strengths != 0] ** 2) / 0.455)
                signals.append(_Signal(float(np.abs(strengths).max()), tested, found))
        best = max(signals, key=lambda signal: signal.strength)
        return best._replace(strength=best.strength / self.spread)

    def _tempered(self, found: Likelihood) -> Likelihood:
        return _scaled(found, self.spread)

    def _fitted(self, steps: Sequence[Step], first_guess: Likelihood) -> tuple[Course, Likelihood]:
        """The best course for the direction that a first guess favours, and its likelihood."""
        placed = self.places.best(self._tempered(first_guess))
        best = best_course(steps, placed.place.direction, np.sign(placed.size))
        return best, self._tempered(of_directions(steps, best.shares))

    def _admit(self, signal: _Signal) -> None:
        """Take a signal as a new fault, or as a change in a known one."""
        history = self.history
        offset = max(len(history.steps) - 70, 1)
        best, found = self._fitted(history.steps[offset:], signal.found)
        placed = self.places.best(found)
        start = history.steps[offset + best.first].epoch.numbers.start
        if best.is_sudden:
            start = history.split_at_jump(offset + best.first, placed.size * placed.place.direction)
            steps = history.steps[history.step_of(start) :]
            found = self._tempered(of_directions(steps, np.ones(len(steps))))
            placed = self.places.best(found)
        known, size = self._known_cause(found, placed, start, best.is_sudden)
        now = history.last_number
        if known:
            self.log("change", known, best.is_sudden, start, size, signal.strength)
            known.changes = [
                known.changes[0],
                *sorted([*known.changes[1:], self._change(start, best.is_sudden, size)]),
            ]
        else:
            change = self._change(start, best.is_sudden, placed.size)
            known = Fault(placed.place, [change], noticed=now, fitted=now, strength=placed.strength)
            history.faults.append(known)
            self.log("new", known, best.is_sudden, start, placed.size, placed.strength)
        history.replay(history.step_of(start))
        history.refresh()
        if best.is_sudden and known.start < start:
            self._end_if_repaired(known)
        elif best.is_sudden:
            self._settle(known)

    def _settle(self, fault: Fault) -> None:
        """A burst was first fitted on a model without it, and it changes the flows."""
        for _ in range(_MOST_FITS_OF_BURST):
            link = fault.place.link
            self._refit(fault)
            self.history.refresh()
            if fault.place.link == link or fault not in self.history.faults:
                break

    def _change(self, start: int, is_sudden: bool, size: float) -> Change:
        now = self.history.last_number
        if not is_sudden:
            size = 2 * size / max(self._days(start, now), 1.0)
        return Change(start, is_sudden, size, seen=now)

    def _days(self, first: int, last: int) -> float:
        return float(self._samples.times[last] - self._samples.times[first]) / DAY

    def _known_cause(
        self, found: Likelihood, rival: Placed, start: int, is_sudden: bool
    ) -> tuple[Fault | None, float]:
        """The running fault whose change explains the signal better than a new one, if any."""
        last = self.history.steps[-1]
        best: tuple[Fault | None, float] = (None, 0.0)
        is_drop = is_sudden and rival.place.kind is Kind.SAVING
        if is_drop and rival.strength > _PLAINEST_REPAIR:
            found = _scaled(found, rival.strength / _PLAINEST_REPAIR)
            rival = self.places.best(found)
        best_evidence = rival.log_evidence
        for fault in last.first_states:
            if fault.start >= start and fault.changes[0].is_sudden:
                continue
            direction = last.direction(fault)
            size = fitted_size(found, direction)
            allowing, bonus = allowing_for(found, abs(size) * fault.place.errors)
            strength = np.sqrt(fitted_size(allowing, direction) * allowing.score @ direction)
            before = self.history.steps[self.history.step_of(start) - 1]
            odds = _odds_of_change(fault, before, size, is_sudden)
            evidence = float(log_evidence(strength)) + bonus + np.log(odds)
            if evidence > best_evidence:
                best = (fault, size)
                best_evidence = evidence
        return best

    def _end_if_repaired(self, fault: Fault) -> None:
        """If little is left of it, it ended at its last drop, or else where it fell by half."""
        history = self.history
        last = history.steps[-1]
        if fault.end is not None or fault not in last.first_states:
            return
        firsts = sorted(fault.sizes)
        sign = np.sign(fault.changes[0].size)
        sizes = sign * np.array([fault.sizes[first] for first in firsts])
        usual = np.percentile(sizes[-_USUAL_EPOCHS:], 80)
        is_plain = usual > _DROPPED * last.size_error(fault) or len(fault.changes) > 1
        if not (is_plain and usual > 0 and sizes[-1] < _REPAIRED_SHARE * usual):
            return
        fallen = firsts[np.flatnonzero(sizes > usual / 2)[-1] + 1]
        drops = [c.start for c in fault.changes[1:] if c.is_sudden and c.size * sign < 0]
        end = min((start for start in drops if abs(self._days(start, fallen)) < 2), default=fallen)
        self._consider_report(fault, is_last_chance=True)
        first = history.step_of(end)
        fault.end = history.steps[first].epoch.numbers.start
        self.log("end", fault)
        history.replay(first)
        # Its end shows its place as well as its start did, and a wrong place leaves a trace.
        if self._is_remembered(fault):
            self._refit(fault)

    def _is_remembered(self, fault: Fault) -> bool:
        return fault.start >= self.history.steps[1].epoch.numbers.start

    def _can_refit(self, fault: Fault) -> bool:
        is_fresh = fault.fitted == self.history.last_number
        return fault.end is None and self._is_remembered(fault) and not is_fresh

    def _misplaced(self, signal: _Signal) -> Fault | None:
        """The known fault whose errors of size and place best explain the signal, if any does."""
        last = self.history.steps[-1]
        found = self._tempered(signal.found)
        gains = {}
        for fault in last.first_states:
            if self._can_refit(fault):
                leeway = np.column_stack([last.direction(fault), 3 * fault.place.errors])
                _, gains[fault] = allowing_for(found, abs(last.size(fault)) * leeway)
        suspect = max(gains, key=gains.__getitem__, default=None)
        is_likely = suspect and gains[suspect] > _MISPLACED_SHARE * signal.strength**2 / 2
        return suspect if is_likely else None

    def _is_due(self, fault: Fault) -> bool:
        """An unreported fault is fitted every day or two, and a reported one at doubling ages."""
        if not self._can_refit(fault):
            return False
        now = self.history.last_number
        since = self._days(fault.fitted, now)
        age = self._days(fault.noticed, now)
        if fault.report is None and fault.place.kind is not Kind.SAVING:
            return since > min(age / 4, 4.0)
        return age <= _YOUNG_DAYS and since > max(age / 1.5, 2.5)

    def _refit(self, fault: Fault) -> None:
        """Its start and place afresh, from the record without it."""
        history = self.history
        began = history.step_of(fault.start)
        is_timed = fault.changes[0].is_sudden and fault.strength > 4 * _NOTICED
        first = began if is_timed else max(began - _EARLIER_STARTS, 1)
        steps = history.without(fault, first)
        if is_timed or len(fault.changes) > 1:
            sizes = np.array([step.size(fault) for step in history.steps[first:]])
            largest = sizes[np.argmax(np.abs(sizes))] or 1.0
            best = Course(began - first, fault.changes[0].is_sudden, sizes / largest)
        else:
            best = best_course(steps, fault.place.direction, np.sign(fault.changes[0].size))
        spread = max(self.spread, min(self._misfit_beside(fault), WORST_MISFIT))
        placed = self.places.best(_scaled(of_directions(steps, best.shares), spread))
        fault.fitted = history.last_number
        fault.strength = placed.strength
        if placed.strength < _DROPPED and fault.report is None:
            self.log("drop", fault)
            history.faults.remove(fault)
        elif fault.report is None or placed.place.is_of_kind(fault.place):
            fault.place = placed.place
            if not is_timed and len(fault.changes) == 1:
                start = steps[best.first].epoch.numbers.start
                fault.changes = [self._change(start, best.is_sudden, placed.size)]
        self.log("refit", fault, best.is_sudden, fault.start, placed.size, placed.strength)
        history.replay(min(began, history.step_of(fault.start)))

    def _misfit_beside(self, fault: Fault) -> float:
        """What all the known faults leave unexplained in its last days, in deviations."""
        steps = [step for step in self.history.steps if fault in step.first_states]
        parts = (step.innovation * step.epoch.discount for step in steps[-_USUAL_EPOCHS:])
        left = np.concatenate([[1.0], *parts])
        return float(np.sqrt(np.mean(left**2)))

    def _consider_report(self, fault: Fault, is_last_chance: bool = False) -> None:
        history = self.history
        now = history.last_number
        if fault.report or fault.end is not None or fault.place.kind is Kind.SAVING:
            return
        if fault.strength < REPORTED or not (is_last_chance or fault.fitted == now):
            return
        if self._misfit_beside(fault) > _POOR_FIT * self.spread:
            return
        waited = self._days(fault.noticed, now)
        age = self._days(fault.start, now)
        # A rare state of the pumps, which the model has wrong, passes within a day.
        is_clean = self._misfit_beside(fault) <= _CLEAN_FIT * self.spread
        if (age < 1 and not is_clean) or (is_last_chance and (age < 1 or waited < 1)):
            return
        # A weak jump is often the first sign of a growth.
        is_burst = fault.changes[0].is_sudden and fault.strength > 2 * REPORTED
        is_overdue = is_last_chance or waited >= (_BURST_PATIENCE if is_burst else _GROWTH_PATIENCE)
        size = history.steps[-1].size(fault)
        if fault.place.kind is Kind.SENSOR:
            rows = self._samples.rows
            least = _LEAST_METER_ERROR if rows.is_flow[fault.place.row] else _LEAST_OFFSET
            is_plain = is_burst and (rows.is_pressure[fault.place.row] or waited >= _BURST_PATIENCE)
            largest = max(map(abs, fault.sizes.values()), default=0.0)
            if (is_overdue or is_plain) and largest >= least:
                fault.report = Report(now, fault.place, None, size)
        else:
            search = self.places.search(fault.place)
            if is_overdue or search.chance_nearby >= _SURE_CHANCE + (age < 1) * _FIRST_DAY_DOUBT:
                fault.report = Report(now, fault.place, search, size)
        if fault.report:
            self.log(
                "REPORT",
                fault,
                fault.report.search and round(fault.report.search.chance_nearby, 2),
                fault.strength,
            )


def _scaled(found: Likelihood, spread: float) -> Likelihood:
    """With errors that are so many times larger."""
    return Likelihood(found.score / spread**2, found.information / spread**2)


def _odds_of_change(fault: Fault, before: Step, change: float, is_sudden: bool) -> float:
    """Beside a new leak."""
    if fault not in before.first_states or fault.place.kind is Kind.SENSOR:
        return _EXPECTED_CHANGE_ODDS
    size = before.size(fault)
    if abs(change + size) < 2 * _REPAIRED_SHARE * abs(size):
        return _REPAIR_ODDS if is_sudden else _EXPECTED_CHANGE_ODDS
    is_growing = abs(before.growth(fault)) > 0.01 * abs(size)
    is_expected = is_growing and (not is_sudden or change * size < 0)
    return _EXPECTED_CHANGE_ODDS if is_expected else _ODD_CHANGE_ODDS
