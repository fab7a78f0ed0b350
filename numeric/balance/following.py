"""A site's balances against levels that follow slow change, from past days only."""

from dataclasses import replace

import numpy as np

from numeric.balance.excess import Balances, DayBalance
from numeric.balance.explanation import Imbalance, Sizes
from numeric.balance.falls import falls_in_use
from numeric.balance.level import Level, ZoneDay
from numeric.balance.scatter import LEVEL_DAYS, Scatter
from pipework.arrays import Floats

_YEAR_DAYS = 365.25
# Under a reference too short to show scatter, the assumed one stands for a week of days.
_FEWEST_DAYS_OF_OWN_SCATTER = 7

# The site's zones that have one balance between them: one, unless a meter is down.
_Group = tuple[str, ...]


class Follower:
    """Keeps a `Level` for each zone. Call `imbalance`, then `learn`, for each day in order."""

    def __init__(self, balances: Balances) -> None:
        self._balances = balances
        self._numbers = balances.readings.days
        baseline = balances.baseline
        self._is_in_reference = np.isin(self._numbers, baseline.record.days)
        self._is_in_reference &= baseline.is_part_of_readings
        self._is_leak_free = self._is_in_reference & baseline.trusted
        self._rows = {zone: row for row, zone in enumerate(balances.graph.zones)}
        # Zones × days of the steps held after each day. A merged zone's is the sum of its rows.
        self._held = np.zeros((len(self._rows), len(self._numbers)))
        self._first_day = 0
        self._levels: dict[_Group, Level] = {}
        self._last_groups: dict[str, _Group] = {}
        self._tolerances: dict[str, float] = {}
        self._falls: dict[str, float] = {}

    def imbalance(self, day: int, balance: DayBalance) -> tuple[Imbalance, dict[str, float]]:
        """What faults must explain on the day at this place, and the falls in use left out."""
        if day and self._is_leak_free[day] and not self._is_leak_free[day - 1]:
            self._start_afresh(day)
        against_reference = balance.imbalance
        excess = {}
        tolerance = {}
        rises = {}
        for zone in against_reference.graph.zones:
            group = balance.members[zone]
            level = self._level(group, day)
            # A day with few hours keeps its wider tolerance.
            usual = self._balances.record(group).usual_tolerance
            widening = against_reference.tolerance[zone] / usual
            self._tolerances[zone] = widening * self._usual_tolerance(group, day)
            excess[zone] = against_reference.excess[zone] - level.value
            tolerance[zone] = level.tolerance_for(excess[zone], self._tolerances[zone])
            if level.held >= 0:  # or the fall is already put down to a meter
                rises[zone] = level.rise
        imbalance = replace(against_reference, excess=excess, tolerance=tolerance)
        falls = falls_in_use(imbalance, rises)
        self._falls = falls
        without_falls = {zone: flow + falls.get(zone, 0.0) for zone, flow in excess.items()}
        return replace(imbalance, excess=without_falls), falls

    def learn(self, day: int, balance: DayBalance, faults: Sizes) -> None:
        """Move the levels on, given the day's best explanation."""
        graph = balance.imbalance.graph
        faulty_zones = {zone for fault in faults for zone in graph.edges[fault]}
        held = self._held[:, day]
        if day > self._first_day:
            held[:] = self._held[:, day - 1]
        for zone in graph.zones:
            group = balance.members[zone]
            level = self._levels[group]
            judged = ZoneDay(
                number=int(self._numbers[day]),
                excess=balance.imbalance.excess[zone],
                tolerance=self._tolerances[zone],
                is_faulty=zone in faulty_zones and not self._is_leak_free[day],
                has_fallen=zone in self._falls,
                is_in_reference=self._is_in_reference[day],
            )
            level.update(judged)
            first, *others = (self._rows[member] for member in group)
            held[first] = level.held - sum(held[row] for row in others)

    def latest_tolerances(self) -> dict[str, float]:
        """Each zone's tolerance after the last day, for a day with all its readings."""
        tolerances = self._balances.usual_tolerances()
        for zone in tolerances:
            if (zone,) in self._levels:
                tolerances[zone] = self._usual_tolerance((zone,), len(self._numbers) - 1)
        return tolerances

    def level_changes(self) -> dict[str, float]:
        """Each zone's latest level above the reference's, without its faults."""
        zones = [zone for zone in self._rows if (zone,) in self._levels]
        return {zone: self._levels[(zone,)].value for zone in zones}

    def _start_afresh(self, day: int) -> None:
        """Whatever was held before the leak-free days is over."""
        self._first_day = day
        self._levels.clear()

    def _usual_tolerance(self, group: _Group, day: int) -> float:
        record = self._balances.record(group)
        level = self._levels[group]
        if self._balances.baseline.tolerance or level.scatter.days < _FEWEST_DAYS_OF_OWN_SCATTER:
            return record.usual_tolerance
        return max(level.threshold(int(self._numbers[day])), record.least_tolerance)

    def _level(self, group: _Group, day: int) -> Level:
        """A merged zone's level is out of date once its members have been seen apart."""
        is_current = len(group) == 1 or all(self._last_groups.get(z) == group for z in group)
        if group not in self._levels or not is_current:
            self._levels[group] = self._level_from_history(group, day)
        for zone in group:
            self._last_groups[zone] = group
        return self._levels[group]

    def _level_from_history(self, group: _Group, day: int) -> Level:
        """The level after the days so far, with the steps held in these zones left out."""
        record = self._balances.record(group)
        past = slice(self._first_day, day)
        held = self._held[[self._rows[zone] for zone in group], past].sum(axis=0)
        use = record.excess[past] - held
        is_read = np.isfinite(use)
        is_new = is_read & ~self._is_in_reference[past]
        errors = np.concatenate([record.reference_errors, use[is_new]])
        level = Level(
            history=[*self._starting_days(record.reference_excess), *use[is_read].tolist()],
            scatter=Scatter(errors, self._balances.tail, self._balances.baseline.trusted),
            day_number=int(self._numbers[day]),
        )
        if len(held) and held[-1]:
            level.inherit(float(held[-1]), record.usual_tolerance)
        return level

    def _starting_days(self, reference_excess: Floats) -> list[float]:
        """The reference's days nearest to the first reading: by date, or if far off by season."""
        is_read = np.isfinite(reference_excess)
        numbers = self._balances.baseline.record.days[is_read]
        apart = abs(numbers - self._numbers[self._first_day])
        if apart.min() > LEVEL_DAYS:
            apart = abs((apart + _YEAR_DAYS / 2) % _YEAR_DAYS - _YEAR_DAYS / 2)
        nearest_last = np.argsort(apart, kind="stable")[:LEVEL_DAYS][::-1]
        # A short reference is made up with its own mean, so that a few odd days move nothing.
        padding = [0.0] * (LEVEL_DAYS - len(nearest_last))
        return padding + reference_excess[is_read][nearest_last].tolist()
