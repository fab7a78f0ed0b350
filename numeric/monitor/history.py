"""The record so far: its epochs, and the filter's steps over them for the faults now believed."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from numeric.calibration.fit import Fit
from numeric.calibration.samples import Samples
from numeric.calibration.tracking import Tracked
from numeric.monitor.directions import Directions
from numeric.monitor.epochs import Epoch
from numeric.monitor.faults import Fault
from numeric.monitor.kalman import Belief, Filter, Step
from numeric.monitor.solving import EpochSolver
from pipework.arrays import Floats
from pipework.model.units import DAY

#: Older epochs are forgotten, so a fault's place and start are final after so many days.
REMEMBERED_DAYS = 100
#: The latest so many epochs can be solved again, and split at a sudden change.
REVISABLE_EPOCHS = 5
#: A fault's recent size and fit are judged over so many epochs.
USUAL_EPOCHS = 10
#: Errors alone leave an epoch no more than so many deviations from the filter, on average.
WORST_MISFIT = 2.0
# An epoch is solved again when its leaks differ from those it was solved with by this share of
# the demand, a logger's offset by so many metres, or a meter's gain by this share.
_STALE_FLOW_SHARE = 0.04
_STALE_OFFSET = 0.5
_STALE_GAIN = 0.05
# A sample astride a repair may be off by the whole leak, which is up to about so many deviations.
_ASTRIDE_DISCOUNT = 30.0
# Beyond so many deviations, or so many times the demand, the filter has lost a leak.
_WILD_ERROR = 25.0
_WILD_FLOW_SHARE = 3.0


class Snapshot(NamedTuple):
    """Each fault comes with a copy of itself."""

    steps: list[Step]
    tracked: dict[int, Tracked | None]
    faults: list[tuple[Fault, Fault]]
    #: The `excess` misfit from the `first` sample on, at this `spread`.
    first: int
    spread: float
    excess: float
    wild: set[Fault]


class History:
    def __init__(self, fit: Fit, directions: Directions, samples: Samples) -> None:
        self._fit = fit
        self._directions = directions
        self.samples = samples
        self.solver = EpochSolver(fit, directions, samples)
        self._filter = Filter(lasting=directions.error_count)
        usual_length = np.median(np.linalg.norm(directions.of_junctions, axis=0))
        self._stale_change = _STALE_FLOW_SHARE * directions.usual_demand * usual_length
        self.faults: list[Fault] = []
        self.steps: list[Step] = []
        #: The samples of the forgotten epochs that no fault explained.
        self._unexplained: list[range] = []

    @property
    def last_number(self) -> int:
        return self.steps[-1].epoch.numbers.stop - 1

    @property
    def unexplained(self) -> list[range]:
        """The samples of each epoch that no fault explained."""
        recent = [step.epoch.numbers for step in self.steps if step.epoch.discount > 1]
        return [*self._unexplained, *recent]

    @property
    def _first_revisable(self) -> int:
        return max(len(self.steps) - REVISABLE_EPOCHS, 1)

    def days(self, first: int, last: int) -> float:
        """From one sample to another."""
        return float(self.samples.times[last] - self.samples.times[first]) / DAY

    def age(self, fault: Fault) -> float:
        return self.days(fault.start, self.last_number)

    def remembers(self, fault: Fault) -> bool:
        """Whether the steps still go back to its start."""
        return fault.start >= self.steps[1].epoch.numbers.start

    def misfit_beside(self, fault: Fault) -> float:
        """What all the known faults leave unexplained in its last days, in deviations."""
        steps = [step for step in self.steps if fault in step.first_states][-USUAL_EPOCHS:]
        left = np.concatenate([[1.0], *(step.innovation * step.epoch.discount for step in steps)])
        return float(np.sqrt(np.mean(left**2)))

    def leaks_effect(self, row: int) -> float:
        """The `effect_on` a sensor of all the known leaks."""
        last = self.steps[-1]
        leaks = [fault for fault in last.first_states if fault.place.outflows is not None]
        total = sum(
            (last.size(f) * last.direction(f) for f in leaks), np.zeros(self._directions.size)
        )
        return self.solver.effect_on(row, total)

    def next_epochs(self, numbers: range) -> list[Epoch]:
        """The next samples, solved, and parted where the readings jump."""
        return self.solver.next_epochs(numbers, self.steps[-1].beliefs(1.0) if self.steps else ())

    def extend(self, epoch: Epoch) -> None:
        self._add(epoch)
        # After a long gap, the few epochs before it are all the past that there is to test against.
        while (
            len(self.steps) > USUAL_EPOCHS
            and self.steps[-1].epoch.day - self.steps[0].epoch.day > REMEMBERED_DAYS
        ):
            if (forgotten := self.steps.pop(0).epoch).discount > 1:
                self._unexplained.append(forgotten.numbers)
        oldest = self.steps[max(len(self.steps) - REVISABLE_EPOCHS - 1, 0)].epoch.numbers.start
        self.solver.forget_before(oldest)

    def _add(self, epoch: Epoch) -> None:
        step = self._filter.step(self.steps[-1] if self.steps else None, epoch, self.faults)
        self.steps.append(step)
        for fault in step.first_states:
            fault.sizes[epoch.numbers.start] = step.size(fault) * epoch.pressure_factor(fault.place)

    def step_of(self, number: int) -> int:
        """The place of the step that holds this sample. The oldest step is never taken again."""
        places = range(1, len(self.steps))
        return next(
            (at for at in places if number < self.steps[at].epoch.numbers.stop), len(self.steps)
        )

    def without(self, fault: Fault, first: int) -> list[Step]:
        """The steps from this one on, had the fault not been there."""
        others = [other for other in self.faults if other is not fault]
        steps = self.steps[first - 1 : first]
        for step in self.steps[first:]:
            steps.append(self._filter.step(steps[-1], step.epoch, others))
        return steps[1:]

    def replay(self, first: int, epochs: Sequence[Epoch] | None = None) -> None:
        """Take the steps from this one on again, after a change to the faults or the epochs."""
        epochs = epochs or [step.epoch for step in self.steps[first:]]
        del self.steps[first:]
        for fault in self.faults if epochs else ():
            fault.sizes = {
                n: size for n, size in fault.sizes.items() if n < epochs[0].numbers.start
            }
        for epoch in epochs:
            self._add(epoch)

    def end(self, fault: Fault, number: int) -> None:
        """It stops with the epoch that holds this sample."""
        first = self.step_of(number)
        fault.end = self.steps[first].epoch.numbers.start
        # A lone sample beside the end may be a mean over both sides of it.
        first = max(first - 1, 1)
        epochs = [step.epoch for step in self.steps[first:]]
        for place, epoch in enumerate(epochs[:2]):
            if len(epoch.numbers) == 1:
                epochs[place] = epoch.discounted(_ASTRIDE_DISCOUNT)
        self.replay(first, epochs)

    def refresh(self) -> None:
        """Solve recent epochs again where the faults are far from those they were solved with."""
        first = self._first_revisable
        epochs = [step.epoch for step in self.steps[first:]]
        is_changed = False
        for place, step in enumerate(self.steps[first:]):
            if self._is_stale(step):
                epochs[place] = self.solver.solve(step.epoch.numbers, step.beliefs())
                if len(step.epoch.numbers) == 1:
                    epochs[place] = epochs[place].discounted(step.epoch.discount)
                is_changed = True
        if is_changed:
            self.replay(first, epochs)

    def solved_with(self, burst: Fault, size: float) -> tuple[list[Epoch], float]:
        """The epochs since its start if it had just this size, and the χ² that they leave."""
        first = self.step_of(burst.start)
        before = self.steps[first - 1]
        no_errors = np.zeros(burst.place.errors.shape[1])
        beliefs = [*before.beliefs(), Belief(burst.place, size, no_errors)]
        epochs = [self.solver.solve(step.epoch.numbers, beliefs) for step in self.steps[first:]]
        others = [fault for fault in self.faults if fault is not burst]
        misfit = 0.0
        for epoch in epochs:
            left = epoch.readings - size * epoch.by_fault @ burst.place.direction
            before = self._filter.step(before, replace(epoch, readings=left), others)
            misfit += float(before.innovation @ before.innovation)
        return epochs, misfit

    def can_revise(self, fault: Fault) -> bool:
        """Whether all its epochs can be solved again."""
        return self.step_of(fault.start) >= self._first_revisable

    def _wild_faults(self) -> set[Fault]:
        """Those that the filter has bent beyond anything that a leak could do."""
        last = self.steps[-1]
        return {
            fault
            for fault in last.first_states
            if fault.place.outflows is not None
            and (
                abs(last.size(fault)) > _WILD_FLOW_SHARE * self._fit.demand
                or np.abs(last.errors(fault)).max(initial=0.0) > _WILD_ERROR
            )
        }

    def _excess_misfit(self, first: int, spread: float) -> float:
        """The χ² of the steps from this sample on, beyond the most that their errors would give."""
        left = np.concatenate([[0.0], *(s.innovation for s in self.steps[self.step_of(first) :])])
        return float(left @ left - len(left) * (WORST_MISFIT * spread) ** 2)

    def discount_misfits(self, spread: float) -> None:
        """So that a day which no fault explains cannot lead the filter astray."""
        for place in range(self._first_revisable, len(self.steps)):
            step = self.steps[place]
            misfit = np.sqrt(step.innovation @ step.innovation / max(len(step.innovation), 1))
            if misfit > WORST_MISFIT * spread:
                later = [each.epoch for each in self.steps[place + 1 :]]
                self.replay(place, [step.epoch.discounted(float(misfit) / spread), *later])

    def snapshot(self, spread: float) -> Snapshot:
        first = self.steps[self._first_revisable].epoch.numbers.start
        return Snapshot(
            steps=list(self.steps),
            tracked=dict(self.solver.tracked),
            faults=[(fault, replace(fault, sizes=dict(fault.sizes))) for fault in self.faults],
            first=first,
            spread=spread,
            excess=self._excess_misfit(first, spread),
            wild=self._wild_faults(),
        )

    def has_improved(self, kept: Snapshot, share: float) -> bool:
        """Whether no leak has gone wild, and at most this share of any excess misfit is left."""
        if not self._wild_faults() <= kept.wild:
            return False
        return self._excess_misfit(kept.first, kept.spread) <= max(share * kept.excess, 0.0)

    def restore(self, kept: Snapshot) -> None:
        self.steps[:] = kept.steps
        self.solver.tracked = kept.tracked
        self.faults[:] = [fault for fault, _ in kept.faults]
        for fault, state in kept.faults:
            vars(fault).update(vars(state))

    def _is_stale(self, step: Step) -> bool:
        believed = np.zeros(self._directions.size)
        for fault in step.first_states:
            believed += step.size(fault) * step.direction(fault)
        change = believed - step.epoch.simulated
        count = self._directions.signature_count
        offsets = change[count:][self.samples.rows.is_pressure]
        is_leak_stale = np.linalg.norm(change[:count]) > self._stale_change
        gains = change[count:][self.samples.rows.is_flow]
        is_logger_stale = np.abs(offsets).max(initial=0.0) > _STALE_OFFSET
        is_meter_stale = np.abs(gains).max(initial=0.0) > _STALE_GAIN
        return bool(is_leak_stale or is_logger_stale or is_meter_stale)

    def split_at_jump(self, first: int, jump: Floats) -> int | None:
        """The sample of a jump near this step's start, if clear. An epoch then begins there."""
        earliest = self._first_revisable
        if first < earliest:
            return None
        steps = self.steps[max(first - 2, earliest - 1) : first + 2]
        number = self.solver.jump_sample([step.epoch for step in steps], jump)
        place = self.step_of(number) if number is not None else 0
        if number is None or place < earliest:
            return None
        epoch = self.steps[place].epoch
        if number > epoch.numbers.start:
            parts = (range(epoch.numbers.start, number), range(number, epoch.numbers.stop))
            later = [step.epoch for step in self.steps[place + 1 :]]
            self.replay(
                place, [*(self.solver.epoch(part, epoch.simulated) for part in parts), *later]
            )
        return number
