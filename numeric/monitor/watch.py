"""Each day: test for a new fault, fit the young ones again, and report those that are sure."""

import numpy as np

from numeric.calibration.fit import Fit
from numeric.calibration.samples import Samples
from numeric.monitor.bursts import size_large_burst
from numeric.monitor.causes import REPAIRED_SHARE, changed_fault, misplaced
from numeric.monitor.courses import Course, best_course
from numeric.monitor.directions import Directions
from numeric.monitor.faults import Change, Fault, Kind
from numeric.monitor.history import WORST_MISFIT, History
from numeric.monitor.likelihood import fitted_size, of_directions
from numeric.monitor.places import Places
from numeric.monitor.repairs import faded_end, is_bent_by_sensor, repaired_leak
from numeric.monitor.reporting import due_report
from numeric.monitor.scanning import DROPPED, NOTICED, REPORTED, Scanner, Signal

_MOST_CHANGES_AN_EPOCH = 3
_MOST_FITS_OF_BURST = 3
# A new fault is kept if it leaves no more than this share of a large misfit, as one of three would.
_UNEXPLAINED_SHARE = 0.7
# For so many days, a sudden signal may still come from a known fault's wrong place.
_FRESH_DAYS = 3
# A new fault's start is sought among so many epochs, and a known one's so many before its own.
_FIRST_STARTS = 70
_EARLIER_STARTS = 15
# A jump of so many deviations is timed for good.
_PLAIN_JUMP = 4 * NOTICED
# A reported fault is fitted again now and then for so many days.
_YOUNG_DAYS = 30


class Watch:
    """`radius` is how far a crew searches, in metres, and `confidence` is that of the regions."""

    def __init__(self, fit: Fit, samples: Samples, radius: float, confidence: float) -> None:
        directions = Directions(fit)
        self.places = Places(fit, directions, radius, confidence)
        self.history = History(fit, directions, samples)
        self._scanner = Scanner(self.history, self.places)
        self._last_of_day = 0

    @property
    def spread(self) -> float:
        return self._scanner.spread

    def take_day(self, numbers: range, *, is_leak_free: bool) -> None:
        history = self.history
        self._last_of_day = numbers[-1]
        epochs = history.next_epochs(numbers)
        for epoch in epochs:
            history.extend(epoch)
            if len(history.steps) < 2:
                continue
            self._end_faded_faults()
            signal = self._scanner.daily_scan() if epoch is epochs[-1] else self._scanner.scan()
            for _ in range(0 if is_leak_free else _MOST_CHANGES_AN_EPOCH):
                if signal.strength < NOTICED or not self._explain(signal):
                    break
                signal = self._scanner.scan()
        if is_leak_free:
            history.discount_misfits(self.spread)
            return
        for fault in list(history.faults):
            if self._is_due(fault):
                self._refit(fault)
        history.refresh()
        history.discount_misfits(self.spread)
        for fault in list(history.faults):
            self._end_if_repaired(fault)
            self._consider_report(fault, is_ending=False)

    def _end_faded_faults(self) -> None:
        """The filter itself may have taken in a repair, which leaves a signal like no fault's."""
        history = self.history
        for fault in list(history.faults):
            end = faded_end(fault, history)
            if end is not None and not is_bent_by_sensor(fault, history, self.places, self.spread):
                kept = history.snapshot(self.spread)
                self._end(fault, end)
                # Else it was bent by the repair of another leak, which the scan will find.
                if not history.has_improved(kept, _UNEXPLAINED_SHARE):
                    history.restore(kept)

    def _explain(self, signal: Signal) -> bool:
        """Says whether a fault explains it. If the nonlinear model disagrees, nothing is kept."""
        history = self.history
        last = history.steps[-1]
        known = filter(self._can_refit, last.first_states)
        suspect = misplaced(known, last, signal.found.widened(self.spread), signal.strength)
        is_jump = signal.course.is_sudden and np.count_nonzero(signal.course.shares) <= 2
        if suspect and (not is_jump or self._may_be_misplaced(suspect, signal)):
            self._refit(suspect)
            return True
        kept = history.snapshot(self.spread)
        fault = self._admit(signal)
        if fault in history.faults and history.has_improved(kept, _UNEXPLAINED_SHARE):
            return True
        history.restore(kept)
        return False

    def _may_be_misplaced(self, fault: Fault, jump: Signal) -> bool:
        """A wrong place shows slowly, unless the fault is young. It never looks like a repair."""
        last = self.history.steps[-1]
        change = fitted_size(jump.found, last.direction(fault))
        is_repair = jump.strength > _PLAIN_JUMP and change * last.size(fault) < 0
        is_repair &= abs(change) > REPAIRED_SHARE * abs(last.size(fault))
        return self.history.age(fault) <= _FRESH_DAYS and not is_repair

    def _admit(self, signal: Signal) -> Fault:
        """Take a signal as a new fault, or as a change in a known one."""
        history = self.history
        steps = history.steps[max(len(history.steps) - _FIRST_STARTS, 1) :]
        placed = self.places.best(signal.found.widened(self.spread))
        best = best_course(steps, placed.place.direction, np.sign(placed.size))
        start = steps[best.first].epoch.numbers.start
        shares = best.shares
        timed = None
        if best.is_sudden:
            jump = placed.size * placed.place.direction
            timed = history.split_at_jump(history.step_of(start), jump)
            start = start if timed is None else timed
            steps = history.steps[history.step_of(start) :]
            shares = np.ones(len(steps))
            if leak := repaired_leak(history, self.places, start, self.spread):
                self._end(leak, start)
                return leak
        found = of_directions(steps, shares).widened(self.spread)
        placed = self.places.best(found)
        fault, size = changed_fault(
            self.places,
            found,
            placed,
            before=history.steps[history.step_of(start) - 1],
            last=history.steps[-1],
            is_sudden=best.is_sudden,
        )
        is_new = fault is None
        if fault is None:
            now = history.last_number
            change = self._change(start, best.is_sudden, placed.size)
            fault = Fault(placed.place, [change], noticed=now, fitted=now, strength=placed.strength)
            fault.is_timed = timed is not None
            fault.was_plain = best.is_sudden and placed.strength > _PLAIN_JUMP
            history.faults.append(fault)
        else:
            later = [*fault.changes[1:], self._change(start, best.is_sudden, size)]
            fault.changes = [fault.changes[0], *sorted(later)]
        history.replay(history.step_of(start))
        if fault.was_plain and is_new and fault.place.kind is Kind.LEAK:
            size_large_burst(fault, history, self.spread)
        history.refresh()
        if best.is_sudden and is_new:
            self._settle(fault)
        elif best.is_sudden:
            self._end_if_repaired(fault)
        return fault

    def _change(self, start: int, is_sudden: bool, size: float) -> Change:
        now = self.history.last_number
        if not is_sudden:
            size = 2 * size / max(self.history.days(start, now), 1.0)
        return Change(start, is_sudden, size, seen=now)

    def _settle(self, fault: Fault) -> None:
        """A burst was first fitted on a model without it, and it changes the flows."""
        for _ in range(_MOST_FITS_OF_BURST):
            link = fault.place.link
            self._refit(fault)
            if fault.place.link == link or fault not in self.history.faults:
                break

    def _end_if_repaired(self, fault: Fault) -> None:
        if (end := faded_end(fault, self.history)) is not None:
            self._end(fault, end)

    def _end(self, fault: Fault, end: int) -> None:
        self._consider_report(fault, is_ending=True)
        self.history.end(fault, end)
        self.history.refresh()
        # Its end shows its place as well as its start did, and a wrong place leaves a trace.
        if self.history.remembers(fault):
            self._refit(fault)

    def _can_refit(self, fault: Fault) -> bool:
        is_fresh = fault.fitted == self.history.last_number
        return fault.end is None and self.history.remembers(fault) and not is_fresh

    def _is_due(self, fault: Fault) -> bool:
        """An unreported fault is fitted every few days, and a reported one at doubling ages."""
        if not self._can_refit(fault):
            return False
        now = self.history.last_number
        since = self.history.days(fault.fitted, now)
        waited = self.history.days(fault.noticed, now)
        if fault.report is None and fault.place.kind is not Kind.SAVING and waited <= _YOUNG_DAYS:
            return since > min(waited / 3, 4.0)
        is_open = fault.report is None or waited <= _YOUNG_DAYS
        return is_open and since > max(waited / (1.5 if fault.report else 4.0), 2.5)

    def _refit(self, fault: Fault) -> None:
        """Its start and place afresh, from the record without it, unless that fits worse."""
        history = self.history
        began = history.step_of(fault.start)
        fault.fitted = history.last_number
        fault.is_timed |= fault.changes[0].is_sudden and fault.strength > _PLAIN_JUMP
        keeps_course = fault.is_timed or len(fault.changes) > 1 or fault.end is not None
        kept = history.snapshot(self.spread)
        first = began if fault.is_timed else max(began - _EARLIER_STARTS, 1)
        steps = history.without(fault, first)
        if keeps_course:
            sizes = np.array([step.size(fault) for step in history.steps[first:]])
            largest = sizes[np.argmax(np.abs(sizes))] or 1.0
            best = Course(began - first, fault.changes[0].is_sudden, sizes / largest)
        else:
            best = best_course(steps, fault.place.direction, np.sign(fault.changes[0].size))
        spread = max(self.spread, min(history.misfit_beside(fault), WORST_MISFIT))
        placed = self.places.best(of_directions(steps, best.shares).widened(spread))
        # With a large leak in the model, its pipes' roughness seems to explain much of it. That
        # leaves its size in doubt, but not the jump by which it was noticed.
        fault.strength = max(placed.strength, REPORTED) if fault.was_plain else placed.strength
        is_same_kind = placed.place.is_of_kind(fault.place)
        if placed.strength < DROPPED and fault.report is None:
            history.faults.remove(fault)
        elif is_same_kind and keeps_course:
            fault.place = placed.place
        elif is_same_kind or fault.report is None:
            fault.place = placed.place
            start = fault.start if keeps_course else steps[best.first].epoch.numbers.start
            fault.changes = [self._change(start, best.is_sudden, placed.size)]
        history.replay(min(began, history.step_of(fault.start)))
        history.refresh()
        if not history.has_improved(kept, 1.0):
            history.restore(kept)

    def _consider_report(self, fault: Fault, *, is_ending: bool) -> None:
        if fault.report is None and fault.end is None:
            # The whole day's samples decide how it is parted into epochs.
            fault.report = due_report(
                fault,
                self.history,
                self.places,
                self.spread,
                dated=self._last_of_day,
                is_ending=is_ending,
            )
