"""Solving a record's samples with the faults now believed, and taking them together as epochs."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from numeric.calibration.fit import Fit
from numeric.calibration.samples import Samples
from numeric.calibration.tracking import Tracked
from numeric.monitor.directions import Directions
from numeric.monitor.epochs import Epoch, epoch_of
from numeric.monitor.jumps import jump_place, jump_places
from numeric.monitor.kalman import Belief
from pipework.arrays import Floats

# A pressure sensor drifts by this share of its noise, and a meter's gain by as much of its own.
_DRIFT_SHARE = 0.3
# A signature's error of more than so many deviations is left to the linear model.
_LARGEST_ERROR = 1.5
# A meter's fault is the logarithm of its gain. This covers a change from m³/s to L/s.
_LARGEST_LOG_GAIN = 7.0


class EpochSolver:
    """`tracked` holds the recent samples by number. `unsolved` counts those with no solution."""

    def __init__(self, fit: Fit, directions: Directions, samples: Samples) -> None:
        self._fit = fit
        self._directions = directions
        self.samples = samples
        self._tracker = fit.tracker(samples)
        self._calibrated = fit.parameters.corrections(fit.vector)
        is_sensor = ~samples.rows.is_tank
        self._drift = (directions.of_sensors * _DRIFT_SHARE * fit.scatter.noise)[:, is_sensor]
        self.tracked: dict[int, Tracked | None] = {}
        self._usual_slopes = fit.strata[0].slopes
        misfits = [each.misfit for each in fit.tracked if each]
        self._usual_misfit = max(float(np.median(misfits)), len(samples.rows))
        self.unsolved = 0

    def next_epochs(self, numbers: range, beliefs: Sequence[Belief]) -> list[Epoch]:
        """The next samples, parted where the readings jump."""
        whole = self.solve(numbers, beliefs)
        tracked = [self.tracked[number] for number in numbers]
        self.unsolved += tracked.count(None)
        jumps = [numbers.start + place for place in jump_places(tracked, self._usual_misfit)]
        if not jumps:
            return [whole]
        edges = pairwise([numbers.start, *jumps, numbers.stop])
        return [self.epoch(range(*pair), whole.simulated) for pair in edges]

    def solve(self, numbers: range, beliefs: Sequence[Belief]) -> Epoch:
        """With these faults put into the nonlinear model."""
        corrections = self._tracker.corrections
        corrections.orifices[:] = 0.0
        corrections.offsets[:] = self._calibrated.offsets
        corrections.gains[:] = self._calibrated.gains
        simulated = np.zeros(self._directions.size)
        for place, size, errors in beliefs:
            errors = np.clip(errors, -_LARGEST_ERROR, _LARGEST_ERROR)
            if place.outflows is not None:
                size = float(np.clip(size, -self._fit.demand, self._fit.demand))
                outflows = size * place.outflows @ np.append(1.0, errors)
                corrections.orifices += outflows / np.sqrt(self._directions.usual_pressures)
            elif self.samples.rows.is_pressure[place.row]:
                corrections.offsets[:, place.row] += size
            elif self.samples.rows.is_flow[place.row]:
                size = float(np.clip(size, -_LARGEST_LOG_GAIN, _LARGEST_LOG_GAIN))
                gain = corrections.gains[place.row]
                corrections.gains[place.row] = (1 + gain) * np.exp(size) - 1
            else:
                continue
            simulated += size * (place.direction + place.errors @ errors)
        earlier = (self.tracked[n] for n in sorted(self.tracked, reverse=True) if n < numbers.start)
        tracked = self._tracker.follow(numbers, next(filter(None, earlier), None))
        self.tracked.update(zip(numbers, tracked, strict=True))
        return self.epoch(numbers, simulated)

    def epoch(self, numbers: range, simulated: Floats) -> Epoch:
        epoch, slopes = epoch_of(
            self._fit,
            self._directions,
            self.samples,
            numbers=numbers,
            tracked=[self.tracked[number] for number in numbers],
            simulated=simulated,
            drift=self._drift,
        )
        self._usual_slopes = slopes or self._usual_slopes
        return epoch

    def forget_before(self, oldest: int) -> None:
        self.tracked = {n: each for n, each in self.tracked.items() if n >= oldest}

    def effect_on(self, row: int, fault: Floats) -> float:
        """How far a fault moves a sensor: in metres, or as a share of a meter's flow."""
        effect = abs(float(self._directions.fault_effects(self._usual_slopes)[row] @ fault))
        scales = self._fit.scatter.causes.noise_scales(self._usual_slopes.values)
        return 0.0 if self.samples.rows.is_tank[row] else effect / scales.item(row)

    def jump_sample(self, epochs: Sequence[Epoch], jump: Floats) -> int | None:
        """Where in these epochs a fault jumps by this much, if that is clear."""
        slopes = self._usual_slopes
        effects = self._directions.fault_effects(slopes)
        numbers = []
        residuals = []
        for epoch in epochs:
            simulated = effects @ epoch.simulated
            for number in epoch.numbers:
                if tracked := self.tracked.get(number):
                    numbers.append(number)
                    residuals.append(tracked.residual + simulated)
        covariance = self._fit.scatter.of_one_free_sample(slopes)
        place = jump_place(np.array(residuals), effects @ jump, covariance)
        return None if place is None else numbers[place]
