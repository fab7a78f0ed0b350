"""The record so far: its epochs, and the filter's steps over them for the faults now believed."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from numeric.calibration.fit import Fit
from numeric.calibration.samples import Samples
from numeric.calibration.slopes import Slopes
from numeric.calibration.tracking import Tracked
from numeric.monitor.directions import Directions
from numeric.monitor.epochs import Epoch, epoch_of
from numeric.monitor.faults import Fault
from numeric.monitor.jumps import jump_place, jump_places
from numeric.monitor.kalman import Filter, Step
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
# A pressure sensor drifts by this share of its noise, and a meter's gain by as much of its own.
_DRIFT_SHARE = 0.3
# An epoch is solved again when its leaks differ from those it was solved with by this share of
# the demand, or a sensor's offset by so many metres.
_STALE_FLOW_SHARE = 0.04
_STALE_OFFSET = 0.5
# A signature's error of more than so many deviations is left to the linear model.
_LARGEST_ERROR = 1.5


class Snapshot(NamedTuple):
    """Each fault comes with a copy of itself."""

    steps: list[Step]
    tracked: dict[int, Tracked | None]
    faults: list[tuple[Fault, Fault]]
    #: The `excess` misfit from the `first` sample on, at this `spread`.
    first: int
    spread: float
    excess: float


class History:
    def __init__(self, fit: Fit, directions: Directions, samples: Samples) -> None:
        self._fit = fit
        self._directions = directions
        self.samples = samples
        self._tracker = fit.tracker(samples)
        self._calibrated = fit.parameters.corrections(fit.vector)
        self._filter = Filter(lasting=directions.error_count)
        is_sensor = ~samples.rows.is_tank
        self._drift = (directions.of_sensors * _DRIFT_SHARE * fit.scatter.noise)[:, is_sensor]
        self._tracked: dict[int, Tracked | None] = {}
        self._usual_slopes = fit.strata[0].slopes
        usual_length = np.median(np.linalg.norm(directions.of_junctions, axis=0))
        self._stale_change = _STALE_FLOW_SHARE * directions.usual_demand * usual_length
        misfits = [each.misfit for each in fit.tracked if each]
        self._usual_misfit = max(float(np.median(misfits)), len(samples.rows))
        self.faults: list[Fault] = []
        self.steps: list[Step] = []
        self.unsolved = 0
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
        return self.effect_on(row, total)

    def effect_on(self, row: int, fault: Floats) -> float:
        """How far a fault moves a sensor: in metres, or as a share of a meter's flow."""
        effect = abs(float(self._directions.fault_effects(self._usual_slopes)[row] @ fault))
        scales = self._fit.scatter.causes.noise_scales(self._usual_slopes.values)
        return 0.0 if self.samples.rows.is_tank[row] else effect / scales.item(row)

    def next_epochs(self, numbers: range) -> list[Epoch]:
        """The next samples, solved, and parted where the readings jump."""
        whole = self._solve(numbers, self.steps[-1] if self.steps else None, days_ahead=1.0)
        tracked = [self._tracked[number] for number in numbers]
        self.unsolved += tracked.count(None)
        jumps = [numbers.start + place for place in jump_places(tracked, self._usual_misfit)]
        if not jumps:
            return [whole]
        edges = pairwise([numbers.start, *jumps, numbers.stop])
        return [self._epoch(range(*pair), whole.simulated) for pair in edges]

    def extend(self, epoch: Epoch) -> None:
        self._add(epoch)
        while self.steps[-1].epoch.day - self.steps[0].epoch.day > REMEMBERED_DAYS:
            if (forgotten := self.steps.pop(0).epoch).discount > 1:
                self._unexplained.append(forgotten.numbers)
        oldest = self.steps[max(len(self.steps) - REVISABLE_EPOCHS - 1, 0)].epoch.numbers.start
        self._tracked = {n: each for n, each in self._tracked.items() if n >= oldest}

    def _add(self, epoch: Epoch) -> None:
        step = self._filter.step(self.steps[-1] if self.steps else None, epoch, self.faults)
        self.steps.append(step)
        for fault in step.first_states:
            junctions = fault.place.junctions
            factor = 1.0 if junctions is None else epoch.pressure_factors[junctions].mean()
            fault.sizes[epoch.numbers.start] = step.size(fault) * factor

    def _solve(self, numbers: range, belief: Step | None, days_ahead: float = 0.0) -> Epoch:
        """With the faults that a step believes in put into the nonlinear model."""
        corrections = self._tracker.corrections
        corrections.orifices[:] = 0.0
        corrections.offsets[:] = self._calibrated.offsets
        simulated = np.zeros(self._directions.size)
        for fault in belief.first_states if belief else ():
            assert belief is not None
            place = fault.place
            size = belief.size(fault) + days_ahead * belief.growth(fault)
            errors = np.clip(belief.errors(fault), -_LARGEST_ERROR, _LARGEST_ERROR)
            if place.outflows is not None:
                size = float(np.clip(size, -self._fit.demand, self._fit.demand))
                outflows = size * place.outflows @ np.append(1.0, errors)
                corrections.orifices += outflows / np.sqrt(self._directions.usual_pressures)
            elif self.samples.rows.is_pressure[place.row]:
                corrections.offsets[:, place.row] += size
            else:
                continue
            simulated += size * (place.direction + place.errors @ errors)
        earlier = (
            self._tracked[n] for n in sorted(self._tracked, reverse=True) if n < numbers.start
        )
        tracked = self._tracker.follow(numbers, next(filter(None, earlier), None))
        self._tracked.update(zip(numbers, tracked, strict=True))
        return self._epoch(numbers, simulated)

    def _epoch(self, numbers: range, simulated: Floats) -> Epoch:
        epoch, slopes = epoch_of(
            self._fit,
            self._directions,
            self.samples,
            numbers=numbers,
            tracked=[self._tracked[number] for number in numbers],
            simulated=simulated,
            drift=self._drift,
        )
        self._usual_slopes = slopes or self._usual_slopes
        return epoch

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
        self.replay(first)

    def refresh(self) -> None:
        """Solve recent epochs again where the faults are far from those they were solved with."""
        first = self._first_revisable
        epochs = [step.epoch for step in self.steps[first:]]
        is_changed = False
        for place, step in enumerate(self.steps[first:]):
            if self._is_stale(step):
                epochs[place] = self._solve(step.epoch.numbers, step)
                is_changed = True
        if is_changed:
            self.replay(first, epochs)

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
            tracked=dict(self._tracked),
            faults=[(fault, replace(fault, sizes=dict(fault.sizes))) for fault in self.faults],
            first=first,
            spread=spread,
            excess=self._excess_misfit(first, spread),
        )

    def has_improved(self, kept: Snapshot, share: float) -> bool:
        """Whether the recent epochs have no excess misfit, or at most this share of it then."""
        return self._excess_misfit(kept.first, kept.spread) <= max(share * kept.excess, 0.0)

    def restore(self, kept: Snapshot) -> None:
        self.steps[:] = kept.steps
        self._tracked = kept.tracked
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
        return bool(is_leak_stale or np.abs(offsets).max(initial=0.0) > _STALE_OFFSET)

    def split_at_jump(self, first: int, jump: Floats) -> int | None:
        """The sample of a jump near this step's start, if clear. An epoch then begins there."""
        earliest = self._first_revisable
        if first < earliest:
            return None
        steps = self.steps[max(first - 2, earliest - 1) : first + 2]
        number = self._jump_sample(steps, jump)
        place = self.step_of(number) if number is not None else 0
        if number is None or place < earliest:
            return None
        epoch = self.steps[place].epoch
        if number > epoch.numbers.start:
            parts = (range(epoch.numbers.start, number), range(number, epoch.numbers.stop))
            later = [step.epoch for step in self.steps[place + 1 :]]
            self.replay(place, [*(self._epoch(part, epoch.simulated) for part in parts), *later])
        return number

    def _jump_sample(self, steps: Sequence[Step], jump: Floats) -> int | None:
        slopes: Slopes = self._usual_slopes
        scatter = self._fit.scatter
        free = scatter.free_effects(slopes)
        effects = self._directions.fault_effects(slopes)
        numbers = []
        residuals = []
        for step in steps:
            simulated = effects @ step.epoch.simulated
            for number in step.epoch.numbers:
                if tracked := self._tracked.get(number):
                    numbers.append(number)
                    residuals.append(tracked.residual + simulated)
        covariance = scatter.of_one_sample(slopes) + free @ free.T
        place = jump_place(np.array(residuals), effects @ jump, covariance)
        return None if place is None else numbers[place]
