"""Following a record sample by sample, with what each one shows of the demand and of the links."""

import math
from collections import deque
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from numeric.calibration.estimators import Estimators
from numeric.calibration.samples import Samples
from numeric.calibration.scatter import Scatter
from numeric.calibration.schedules import Schedules
from numeric.calibration.slopes import Conditions
from numeric.calibration.tanks import TankLimits, has_switched, lag_by_level, lag_by_others
from numeric.hydraulics.clock import Instant, Measured
from numeric.hydraulics.orders import Order, speed_order
from numeric.hydraulics.simulator import Simulator
from numeric.hydraulics.solution import Solution
from pipework import Network, NoSolutionError, Pump
from pipework.arrays import Floats, Mask
from pipework.model.units import DAY

# A residual is corrected linearly for an error under this share of the demand, or so many metres
# of level. The second order is then far below any sensor's noise.
_LEVEL_TOLERANCE = 0.02
_HEAD_TOLERANCE = 0.1
# Where few rows set the level, as in a prediction, nothing makes up for that correction's error.
_FINE_LEVEL_TOLERANCE = 0.002
# The same for the known leaks, as a share of the largest. They move by the second share of a step.
_LEAK_TOLERANCE = 0.03
_LEAK_STEP = 0.8
_MOST_SOLVES = 5
# The level of demand stays within this factor of the model's.
_LEVEL_RANGE = 50.0
# A level is wild if the last step still moves it by this share. A town's demand seldom changes by
# the second factor from one sample to the next.
_WILD_STEP = 0.25
_WILD_FACTOR = 2.0
# A sample whose misfit is this many times the recent median is tried with other link states, and
# takes one that divides its misfit by the second figure. Noise alone does neither.
_SUSPECT_MISFIT = 8.0
_CLEAR_GAIN = 3.0
_MOST_SWITCHES = 3
# In metres. A logger on a drained main reads less, even with an offset.
_DRAINED_PRESSURE = 2.0
# A day of samples.
_RECENT_SAMPLES = 48


class Tracked(NamedTuple):
    """One sample: its readings less the model's, and the state that the model was in."""

    residual: Floats
    conditions: Conditions
    instant: Instant
    #: The χ² of the residual's departure from the recent ones.
    misfit: float
    #: The rows' values in the model, after the last linear correction.
    modelled: Floats
    #: The total of the demands that follow the level, with their scatter, over the model's.
    level: float
    #: The level of demand is wild, so the residual lies beyond any linear model.
    is_wild: bool = False


@dataclass
class Corrections:
    """What is added to the model from outside its network."""

    #: Steady outflows, and orifices that pass so much at 1 m of pressure, by junction in m³/s.
    outflows: Floats
    orifices: Floats
    #: A reading is `1 + gain` times the model's, plus the offset for its part of the day.
    gains: Floats
    offsets: Floats = field(repr=False)
    #: Whether the network's demands hold the `outflows` already.
    are_outflows_modelled: bool = False


class Tracker:
    """Solves the model at each sample in turn. A sample with no solution gives None."""

    def __init__(
        self,
        network: Network,
        samples: Samples,
        scatter: Scatter,
        corrections: Corrections,
        level_deviation: float | None = None,
    ) -> None:
        """The level of demand is free, or with a `level_deviation` lies about so far from 1."""
        self._tolerance = _LEVEL_TOLERANCE if level_deviation is None else _FINE_LEVEL_TOLERANCE
        self.network = network
        self.samples = samples
        self.scatter = scatter
        self.corrections = corrections
        # Residuals are judged in tenths of a millimetre.
        self._clock = Simulator(network, tolerance=1e-5)._clock
        self._schedules = Schedules(network)
        self._estimators = Estimators(samples.rows, scatter, level_deviation)
        self._limits = TankLimits(network, scatter.causes)
        self._possible_orders = self._clock.possible_orders()
        for link in np.flatnonzero(network.columns.kind == "Pump").tolist():
            pump = network.links[link]
            assert isinstance(pump, Pump)
            self._possible_orders += [speed_order(link, 0.0), speed_order(link, pump.speed or 1.0)]
        self._possible_orders = list(dict.fromkeys(self._possible_orders))
        self._day_parts = samples.times_of_day * len(corrections.offsets) // DAY
        # A record may start with any pump or valve in either state, so its first sample is judged
        # against a good fit.
        self._misfits = deque([float(len(samples.rows))], maxlen=_RECENT_SAMPLES)
        self._usual_residual = np.zeros(len(samples.rows))

    def follow(self, numbers: range, before: Tracked | None = None) -> list[Tracked | None]:
        """These samples, going on from the one `before` them."""
        found: list[Tracked | None] = []
        for number in numbers:
            try:
                before = self._sample(number, before)
                found.append(before)
            except NoSolutionError:
                found.append(None)
        return found

    def _sample(self, number: int, before: Tracked | None) -> Tracked:
        time = self.samples.times.item(number)
        if before is None:
            instant = self._clock.leap(self._clock.start()._replace(time=-1), time)
        else:
            instant = self._clock.leap(before.instant, time)
        best = self._fitted(number, instant, before, before, ())
        solution = best.conditions.solution
        is_poor = best.misfit > len(best.residual)
        if is_poor and self._limits.is_any_held(solution, self.samples.source_heads[number]):
            # The tank may still have had a little room.
            free = self._fitted(number, instant, before, before, (), may_hold=False)
            best = min(best, free, key=lambda each: each.misfit)
        is_large = best.misfit > _SUSPECT_MISFIT * len(best.residual)
        if is_large and best.misfit > _SUSPECT_MISFIT * np.median(self._misfits):
            best = self._with_other_states(number, instant, before, best)
        self._misfits.append(best.misfit)
        # It moves a tenth of the way, so that one odd sample hardly shifts it.
        move = np.nan_to_num(best.residual - self._usual_residual) / 10
        self._usual_residual += np.where(best.modelled != 0, move, 0.0)
        return best

    def _with_other_states(
        self, number: int, instant: Instant, before: Tracked | None, best: Tracked
    ) -> Tracked:
        """A pump or valve may have switched when the model says that it did not."""
        is_metered = ~np.isnan(self.samples.running[number])
        known = set(self.samples.pumps[is_metered].tolist())
        forced: tuple[Order, ...] = ()
        first = best
        for _ in range(_MOST_SWITCHES):
            trials = []
            for order in self._possible_orders:
                if order.link not in known and not best.instant.orders.holds(order):
                    try:
                        trial = self._fitted(number, instant, before, best, (*forced, order))
                    except NoSolutionError:
                        continue
                    if not self._cuts_off_logger(number, first, trial):
                        trials.append((trial, order))
            if not trials:
                break
            trial, order = min(trials, key=lambda pair: pair[0].misfit)
            if trial.misfit > 0.8 * best.misfit:
                break
            best = trial
            forced += (order,)
            known.add(order.link)
        return best if best.misfit < first.misfit / _CLEAR_GAIN else first

    def _cuts_off_logger(self, number: int, first: Tracked, trial: Tracked) -> bool:
        """One that still shows a pressure. Losing its residual would pass for a better fit."""
        is_lost = np.isnan(trial.residual) & ~np.isnan(first.residual)
        has_pressure = self.samples.values[number] > _DRAINED_PRESSURE
        return bool((is_lost & has_pressure & self.samples.rows.is_pressure).any())

    def _fitted(
        self,
        number: int,
        instant: Instant,
        before: Tracked | None,
        near: Tracked | None,
        orders: tuple[Order, ...],
        *,
        may_hold: bool = True,
    ) -> Tracked:
        """Gauss-Newton on the level of demand and the unread tanks' heads."""
        samples = self.samples
        rows = samples.rows
        corrections = self.corrections
        then = before.conditions if before else None
        unit_demands, metered_demands, scheduled, fixed = self._demands(number, instant.time)
        leaks = self._leak_flows(near.conditions.solution if near else None)
        read_heads = samples.source_heads[number]
        is_unread = self._limits.is_tank & np.isnan(read_heads)
        readings = (samples.values[number] - corrections.offsets[self._day_parts[number]]) / (
            1 + corrections.gains
        )
        pumps = zip(samples.pumps.tolist(), samples.running[number].tolist(), strict=True)
        running = {pump: flag > 0 for pump, flag in pumps if not math.isnan(flag)}
        level = 1.0
        heads = read_heads
        if near is not None:
            level = self._predicted_level(near, readings, unit_demands, fixed + leaks, is_unread)
        for _ in range(_MOST_SOLVES):
            sources = enumerate(heads.tolist(), len(fixed))
            measured = Measured(
                source_heads={node: head for node, head in sources if not math.isnan(head)},
                running=running,
                all_demands=level * unit_demands + fixed + leaks,
                orders=orders,
            )
            settled = self._clock.settle(instant, (), measured, must_solve=True)
            solution = settled.state
            assert solution
            if solution._failure:
                raise NoSolutionError(str(solution._failure))
            conditions = Conditions(
                solution, unit_demands, level, metered_demands, is_unread, scheduled
            )
            modelled = rows.read(solution.heads, solution.flows)
            residual = readings - modelled
            estimator = self._estimators.near(conditions)
            more_leaks = self._leak_flows(solution) - leaks
            if leaks.any():
                residual -= estimator.by_demand @ more_leaks
            if rows.tanks:
                residual[rows.is_tank] -= lag_by_others(rows, then, conditions, estimator)
            is_read = ~np.isnan(residual)
            _, precision = estimator.matrices(is_read, is_unread)
            change = estimator.change(residual, level, is_unread)
            new_level = _plausible(level + change.item(0), level)
            is_settled = abs(new_level - level) < self._tolerance * level
            if np.abs(more_leaks).max() > _LEAK_TOLERANCE * np.abs(leaks).max():
                # More flow lowers the pressure, so the whole step would overshoot.
                leaks = leaks + _LEAK_STEP * more_leaks
                is_settled = False
            if is_unread.any():
                now = solution.point.source_heads
                moved = np.clip(now + change[1:], self._limits.lowest, self._limits.highest)
                heads = np.where(is_unread, moved, read_heads)
                is_settled &= bool(np.abs(moved - now)[is_unread].max() < _HEAD_TOLERANCE)
            held_heads = self._limits.held_heads(solution, read_heads) if may_hold else None
            if is_settled and held_heads is None:
                break
            if held_heads is not None:
                read_heads = held_heads
                heads = np.where(is_unread, heads, read_heads)
                new_level = level
            level = new_level
            instant = instant._replace(state=solution)
        if rows.tanks and then is not None:
            # The level is read from these very rows, so its own lag waits until it is known.
            residual[rows.is_tank] -= lag_by_level(rows, then, conditions, estimator)
        scores = precision @ np.where(is_read, residual, 0.0)
        total_level = _plausible(new_level + float(estimator.with_level @ scores), new_level)
        # What is left along the free directions is no error.
        correction = estimator.by_free @ change
        residual -= correction
        # A closed link's meter owes nothing to what was usual while it was open.
        departure = np.where(is_read, residual - self._usual_residual * (modelled != 0), 0.0)
        misfit = float(departure @ precision @ departure)
        is_wild = not is_settled and abs(change.item(0)) > _WILD_STEP * conditions.level
        if rows.tanks and then is not None and has_switched(then, conditions):
            # Without a tank's balance, a wrong share of flow between sources passes for demand.
            ratio = conditions.level / then.level
            is_wild |= not 1 / _WILD_FACTOR < ratio < _WILD_FACTOR or level <= 1 / _LEVEL_RANGE
        return Tracked(
            residual=residual,
            conditions=conditions,
            instant=settled,
            misfit=misfit,
            modelled=modelled + correction,
            level=total_level,
            is_wild=is_wild,
        )

    def _demands(self, number: int, time: int) -> tuple[Floats, Floats, Floats, Floats]:
        """Those that follow the level, are read, or are scheduled; and all that do not follow."""
        samples = self.samples
        modelled = self._clock.patterns.demands(time)
        if self.corrections.are_outflows_modelled:
            modelled = modelled - self.corrections.outflows
        scheduled = self._schedules.demands(time)
        unit_demands = np.maximum(modelled - scheduled, 0.0)
        fixed = modelled - unit_demands
        metered_demands = np.zeros(len(modelled))
        if len(samples.metered):
            is_read = ~np.isnan(samples.demands[number])
            junctions = samples.metered[is_read]
            metered_demands[junctions] = fixed[junctions] = samples.demands[number, is_read]
            unit_demands[junctions] = scheduled[junctions] = 0.0
        fixed += self.corrections.outflows
        return unit_demands, metered_demands, scheduled, fixed

    def _leak_flows(self, solution: Solution | None) -> Floats:
        """The orifices' flows at a nearby state's pressures, which spares the solver outlets."""
        flows = self.corrections.orifices.copy()
        leaking = flows.nonzero()[0]
        if len(leaking):
            solution = solution or Simulator(self.network).solve()
            pressures = solution.heads[leaking] - self.network.columns.elevation[leaking]
            flows[leaking] *= np.sqrt(np.fmax(pressures, 0.0))
        return flows

    def _predicted_level(
        self, near: Tracked, readings: Floats, unit_demands: Floats, fixed: Floats, is_unread: Mask
    ) -> float:
        """By the linear model of a nearby state, which often spares a second solve."""
        solution = near.conditions.solution
        level = near.conditions.level
        estimator = self._estimators.near(near.conditions)
        change = level * unit_demands + fixed - solution.point.demands
        expected = self.samples.rows.read(solution.heads, solution.flows)
        residual = readings - expected - estimator.by_demand @ change
        return _plausible(level + estimator.change(residual, level, is_unread).item(0), level)


def _plausible(level: float, last: float) -> float:
    """Within reach of the linear model that proposed it, and of the model's own demand."""
    return min(max(level, last / 3, 1 / _LEVEL_RANGE), 3 * last, _LEVEL_RANGE)
