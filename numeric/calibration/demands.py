"""The demand that a record shows, as patterns and base demands that a model can hold."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from numeric.calibration.samples import SAMPLE_SECONDS, Samples
from numeric.calibration.schedules import demands_of, own_schedules
from numeric.calibration.tracking import Tracked
from pipework import Demand, Junction, Network, Times
from pipework.arrays import Floats, Ints, Mask
from pipework.model.boundary import Patterns
from pipework.model.elements import Pattern
from pipework.model.units import DAY, HOUR, WEEK

# With nothing to learn it from, the level of demand is taken to stray by this share from its shape.
# It weighs as one sample.
_FIRST_DEVIATION = 0.1
# The median absolute departure of a normal law, in deviations.
_MEDIAN_DEPARTURE = 0.6745


@dataclass(frozen=True, eq=False, kw_only=True)
class DailyShape:
    """Arrays with a row for each `step` of the day, counted as the model counts its patterns."""

    step: int
    #: What multiplies the model's unmetered demands.
    factors: Floats
    #: Whether any sample fell in the step. The others are interpolated.
    is_observed: Mask
    #: The share by which one sample's level strays from the shape.
    deviation: float
    #: By metered junction, its demand in m³/s.
    metered: dict[int, Floats]

    def from_midnight(self, network: Network) -> Floats:
        """The factors by the time of day."""
        times = network.times
        seconds = np.arange(0, DAY, self.step) - times.start_clock + times.pattern_start
        return self.factors[seconds % DAY // self.step]


def daily_totals(network: Network, outflows: Floats | None = None) -> Floats:
    """The demand in each half hour from midnight, as a mean over the model's first week.

    Inflows do not count, but those among a fitted model's `outflows` offset its demand.
    """
    patterns = Patterns(network)
    times = (np.arange(0, WEEK, SAMPLE_SECONDS) - network.times.start_clock) % WEEK
    totals = np.array([patterns.total_demand(time) for time in times.tolist()])
    if outflows is not None:
        totals += np.minimum(outflows, 0).sum()
    return np.asarray(totals.reshape(WEEK // DAY, -1).mean(axis=0))


def learn_shape(
    network: Network, samples: Samples, tracked: Sequence[Tracked | None]
) -> DailyShape:
    """From each sample's level of demand, and from the demand meters."""
    is_fine = len(samples) > 1 and np.median(np.diff(np.sort(samples.times))) < HOUR
    step = SAMPLE_SECONDS if is_fine else HOUR
    steps = steps_of_day(network, samples, step)
    levels = np.array([each.level if each else np.nan for each in tracked])
    factors = _by_step(levels, steps, step)
    is_solved = ~np.isnan(levels)
    counts = np.bincount(steps[is_solved], minlength=len(factors))
    departures = (levels / factors[steps] - 1)[is_solved & (counts[steps] > 1)]
    freedom = len(departures) - np.sum(counts > 1)
    squares = 0.0
    if freedom:
        squares = len(departures) * (np.median(np.abs(departures)) / _MEDIAN_DEPARTURE) ** 2
    metered = {
        junction: _by_step(column, steps, step)
        for junction, column in zip(samples.metered.tolist(), samples.demands.T, strict=True)
        if not np.isnan(column).all()
    }
    return DailyShape(
        step=step,
        factors=factors,
        is_observed=counts > 0,
        deviation=math.sqrt((squares + _FIRST_DEVIATION**2) / (freedom + 1)),
        metered=metered,
    )


def steps_of_day(network: Network, samples: Samples, step: int) -> Ints:
    return (samples.times + network.times.pattern_start) % DAY // step


def _by_step(values: Floats, steps: Ints, step: int) -> Floats:
    """The mean in each step of the day, interpolated round the clock where there is none."""
    count = DAY // step
    is_known = ~np.isnan(values)
    counts = np.bincount(steps[is_known], minlength=count)
    sums = np.bincount(steps[is_known], values[is_known], minlength=count)
    known = np.flatnonzero(counts)
    return np.asarray(np.interp(np.arange(count), known, sums[known] / counts[known], period=count))


def with_learnt_demands(network: Network, shape: DailyShape, outflows: Floats) -> Network:
    """Base demands take the shape's mean and patterns its course. Outflows have no pattern."""
    patterns = _Patterns(network, shape)
    junctions = []
    for place, junction in enumerate(network.junctions):
        if place in shape.metered:
            demands = [patterns.metered(shape.metered[place])]
        else:
            demands = list(map(patterns.shaped, demands_of(junction)))
        if outflows[place]:
            demands.append(Demand(outflows.item(place)))
        junctions.append(_with_demands(junction, demands))

    def on_new_step(element: Any) -> Any:
        pattern = getattr(element, "pattern", ())
        return replace(element, pattern=patterns.refined(pattern)) if len(pattern) else element

    times = replace(network.times, pattern_step=patterns.step)
    if not times.duration and np.ptp(shape.factors):
        times = replace(times, duration=DAY)
    return replace(
        network,
        nodes=[*junctions, *map(on_new_step, network.sources)],
        links=list(map(on_new_step, network.links)),
        times=times,
    )


def _with_demands(junction: Junction, demands: Sequence[Demand]) -> Junction:
    first, *others = demands
    return replace(junction, demand=first.base, pattern=first.pattern, other_demands=tuple(others))


class _Patterns:
    """The model's patterns on a step that divides both its own and the shape's."""

    def __init__(self, network: Network, shape: DailyShape) -> None:
        self._old_step = network.times.pattern_step or Times.pattern_step
        self._shape_step = shape.step
        self._own_schedules = own_schedules(network)
        self.step = math.gcd(self._old_step, shape.step)
        self._level = float(shape.factors.mean())
        self._course = shape.factors / self._level
        # Thousands of demands share a pattern, and must go on sharing one.
        self._refined: dict[int, Pattern] = {}
        self._shaped: dict[int, Pattern] = {}

    def refined(self, pattern: Pattern) -> Pattern:
        if id(pattern) not in self._refined:
            repeated = np.repeat(pattern, self._old_step // self.step)
            self._refined[id(pattern)] = tuple(repeated.tolist())
        return self._refined[id(pattern)]

    def shaped(self, demand: Demand) -> Demand:
        """Inflows, and users with a schedule of their own, keep their course."""
        if demand.base <= 0 or id(demand.pattern) in self._own_schedules:
            return Demand(demand.base, self.refined(demand.pattern))
        key = id(demand.pattern)
        if key not in self._shaped:
            own = self.refined(demand.pattern) or (1.0,)
            daily = np.repeat(self._course, self._shape_step // self.step)
            length = math.lcm(len(own), len(daily))
            product = np.resize(own, length) * np.resize(daily, length)
            self._shaped[key] = tuple(product.tolist())
        return Demand(demand.base * self._level, self._shaped[key])

    def metered(self, flows: Floats) -> Demand:
        size = float(np.abs(flows).mean())
        if not size:
            return Demand(0.0)
        base = math.copysign(size, flows.mean())
        course = np.repeat(flows / base, self._shape_step // self.step)
        return Demand(base, tuple(course.tolist()))
