"""A day's samples, or those of a part of a day, as a few independent readings of the unknowns."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.linalg import solve_triangular

from numeric.calibration.fit import Fit, regular_root
from numeric.calibration.samples import Samples
from numeric.calibration.slopes import Slopes
from numeric.calibration.strata import covariance_of_means, stacked, stratify
from numeric.calibration.tracking import Tracked
from numeric.monitor.directions import Directions
from numeric.monitor.faults import Place
from pipework.arrays import Floats
from pipework.model.units import DAY

# Night, morning, afternoon and evening: a leak and a demand differ in how they vary over these.
# Where pumps switch so often that the strata would leave samples out, the parts are longer.
_PARTS_OF_DAY = (4, 2)
# The work grows as the cube of the number of mean readings.
_MOST_MEANS = 1200
_FEWEST_STRATA = 12
# An epoch is condensed to so many readings for each row. The rest say next to nothing.
_READINGS_PER_ROW = 2


@dataclass(frozen=True, eq=False, kw_only=True)
class Epoch:
    """`readings` is `by_fault` times the faults' sum plus `by_background` times its states.

    What is left is independent noise of unit variance.
    """

    numbers: range
    #: In days: its middle on the model's clock, and its length.
    day: float
    duration: float
    readings: Floats
    by_fault: Floats
    by_background: Floats
    #: The mean of the `pressure_factors`, and the faults that the model was solved with.
    pressure_factors: Floats
    simulated: Floats
    #: Its errors are taken to be so many times their expected size, since no fault explained it.
    discount: float = 1.0

    def pressure_factor(self, place: Place) -> float:
        """A leak's flow here, over that at its usual pressure. It is 1 for a sensor's fault."""
        junctions = place.junctions
        return 1.0 if junctions is None else float(self.pressure_factors[junctions].mean())

    def discounted(self, factor: float) -> "Epoch":
        return replace(
            self,
            readings=self.readings / factor,
            by_fault=self.by_fault / factor,
            by_background=self.by_background / factor,
            discount=self.discount * factor,
        )


def epoch_of(
    fit: Fit,
    directions: Directions,
    samples: Samples,
    *,
    numbers: range,
    tracked: list[Tracked | None],
    simulated: Floats,
    drift: Floats,
) -> tuple[Epoch, Slopes | None]:
    """Also gives the slopes of its usual state. With no usable sample, it has no readings.

    `drift` has a column for each way in which the sensors drift, as a fault's direction.
    """
    most = max(_MOST_MEANS // len(samples.rows), _FEWEST_STRATA)
    for parts in _PARTS_OF_DAY:
        strata = stratify(samples, numbers, tracked, parts_of_day=parts, most=most)
        if len(strata) < most:
            break
    background_count = directions.error_count + directions.wander_count
    table = np.empty((0, 1 + directions.size + background_count))
    factors = np.ones(len(directions.usual_pressures))
    if strata:
        by_stratum = [
            np.column_stack(
                [
                    each.mean,
                    directions.fault_effects(each.slopes),
                    directions.background_effects(each),
                ]
            )
            for each in strata
        ]
        root = regular_root(covariance_of_means(strata, samples, fit.scatter))
        table = solve_triangular(root, stacked(strata, by_stratum), lower=True, check_finite=False)
        table = _condensed(table, directions, _READINGS_PER_ROW * len(samples.rows))
        all_factors = [directions.pressure_factors(each.slopes) for each in strata]
        factors = np.average(all_factors, axis=0, weights=[len(each.numbers) for each in strata])
    by_fault = table[:, 1 : 1 + directions.size]
    start = samples.times[numbers.start]
    end = samples.times[numbers.stop - 1]
    step = start - samples.times[numbers.start - 1] if numbers.start else 0
    epoch = Epoch(
        numbers=numbers,
        day=(start + end) / 2 / DAY,
        duration=(end - start + step) / DAY,
        readings=table[:, 0] + by_fault @ simulated,
        by_fault=np.ascontiguousarray(by_fault),
        by_background=np.hstack([table[:, 1 + directions.size :], by_fault @ drift]),
        pressure_factors=factors,
        simulated=simulated,
    )
    return epoch, strata[0].slopes if strata else None


def _condensed(table: Floats, directions: Directions, most: int) -> Floats:
    """The combinations of readings that say most of the faults, each of unit variance still."""
    if len(table) <= most:
        return table
    by_signature = table[:, 1 : 1 + directions.signature_count]
    by_sensor = table[:, 1 + directions.signature_count : 1 + directions.size]
    by_sensor = by_sensor / np.maximum(np.linalg.norm(by_sensor, axis=0), 1e-100)
    by_signature = (
        by_signature * np.sqrt(by_sensor.size) / max(np.linalg.norm(by_signature), 1e-100)
    )
    effects = np.hstack([by_signature, by_sensor])
    if len(effects) <= effects.shape[1]:
        return np.linalg.eigh(effects @ effects.T)[1][:, -most:].T @ table
    _, mixtures = np.linalg.eigh(effects.T @ effects)
    axes, _ = np.linalg.qr(effects @ mixtures[:, -most:])
    return axes.T @ table
