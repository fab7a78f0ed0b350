"""From readings to each day's imbalance. Zones merge where a meter is down."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from numeric.balance.baseline import Baseline
from numeric.balance.explanation import Imbalance
from numeric.balance.hourly import Hourly
from numeric.balance.reference import fit_reference, without_drift
from pipework.arrays import Floats
from structural.meter_graph import MeterGraph, Zone

# Fewer days than this show no scatter, and a share of the zone's use stands in for it. The share
# is a judgement: more hides small leaks, and less raises false alarms.
FEWEST_DAYS = 3
ASSUMED_SCATTER = 0.02
# A judgement: no meter is better than this share of its flow, however clean its record looks.
_BEST_METER_ACCURACY = 1e-3
# Tolerances are divided by, so none may be zero.
_SMALLEST_TOLERANCE = 1e-100

# The site's zones within each merged zone. Those under None have joined the outside.
Members = dict[Zone, tuple[str, ...]]


class ZoneRecord(NamedTuple):
    """A zone's excess and tolerance on each day, NaN where they cannot be had.

    `reference_excess` is the same for the reference's own days, and `reference_errors` that of
    its usable days when each is left out of the fit.
    """

    excess: Floats
    tolerance: Floats
    reference_days: int = 0
    usual_use: float = np.nan
    usual_tolerance: float = np.nan
    least_tolerance: float = np.nan
    reference_excess: Floats = np.empty(0)
    reference_errors: Floats = np.empty(0)


class DayBalance(NamedTuple):
    """A day's imbalance, on the zones that remain without the meters that are down."""

    imbalance: Imbalance
    members: Members
    meters_down: list[str]


class Balances:
    """The balances of a site's zones. A merged zone gets a reference and a scatter of its own."""

    def __init__(self, graph: MeterGraph, readings: Hourly, baseline: Baseline) -> None:
        self.graph = graph
        self.readings = readings
        self.baseline = baseline
        # Bonferroni's rule shares the false alarms among the zones, and between high and low.
        self.tail = baseline.false_alarms / (2 * len(graph.zones))
        self._meter_ids = [meter.id for meter in graph.meters]
        self._signs_by_zone = dict(zip(graph.zones, graph.residual_matrix(), strict=True))
        self._usual_hours = readings.usual_hours_so_far()
        self._usual_reference_hours = baseline.record.usual_hours()
        self._hours_by_meter_and_day = np.isfinite(readings.flows).sum(axis=2)
        self._reference_hours_by_meter = np.isfinite(baseline.record.flows).sum(axis=(1, 2))
        self._records: dict[tuple[str, ...], ZoneRecord] = {}
        self._merged_graphs: dict[frozenset[str], tuple[MeterGraph, Members]] = {}

    def on_day(self, day: int) -> DayBalance:
        """The balance of the day at this place in the readings."""
        hours = self._hours_by_meter_and_day[:, day]
        is_down = 2 * hours < self._usual_hours[day]
        down = {self._meter_ids[meter] for meter in np.flatnonzero(is_down)}
        while True:
            graph, members = self._without(down)
            records = {zone: self.record(members[zone]) for zone in graph.zones}
            excess = {zone: float(record.excess[day]) for zone, record in records.items()}
            without_balance = next((zone for zone in excess if np.isnan(excess[zone])), None)
            if without_balance is None:
                break
            down.add(self._least_read_meter(members[without_balance], day))
        tolerance = {zone: float(record.tolerance[day]) for zone, record in records.items()}
        meters_down = [meter for meter in self._meter_ids if meter in down]
        return DayBalance(Imbalance(graph, excess, tolerance), members, meters_down)

    def record(self, zones: tuple[str, ...]) -> ZoneRecord:
        """The daily balance of these zones taken as one."""
        if zones not in self._records:
            self._records[zones] = self._compare_with_reference(self._meter_signs(zones))
        return self._records[zones]

    def usual_tolerances(self) -> dict[str, float]:
        """Each zone's tolerance on a day with all its readings."""
        return {zone: self.record((zone,)).usual_tolerance for zone in self.graph.zones}

    def _without(self, meters_down: set[str]) -> tuple[MeterGraph, Members]:
        key = frozenset(meters_down)
        if key not in self._merged_graphs:
            self._merged_graphs[key] = self.graph.merged(meters_down)
        return self._merged_graphs[key]

    def _least_read_meter(self, zones: tuple[str, ...], day: int) -> str:
        """The meter to give up, where too few hours have them all, today or in the reference."""
        if self.record(zones).reference_days:
            hours = self._hours_by_meter_and_day[:, day]
        else:
            hours = self._reference_hours_by_meter
        boundary_meters = np.flatnonzero(self._meter_signs(zones))
        return self._meter_ids[min(boundary_meters, key=hours.item)]

    def _meter_signs(self, zones: tuple[str, ...]) -> Floats:
        """For each meter, 1 if it feeds these zones, -1 if it draws from them, and else 0."""
        return np.sum([self._signs_by_zone[zone] for zone in zones], axis=0, dtype=float)

    def _compare_with_reference(self, signs: Floats) -> ZoneRecord:
        baseline = self.baseline
        day_count = len(self.readings.days)
        use = _net_inflow(signs, baseline.record)
        is_usable = 2 * np.isfinite(use).sum(axis=1) >= max(self._usual_reference_hours, 1)
        days_needed = min(FEWEST_DAYS, max(len(is_usable) // 2, 1))
        if is_usable.sum() < days_needed:
            return ZoneRecord(np.full(day_count, np.nan), np.full(day_count, np.nan))

        use = use[is_usable]
        weekdays = baseline.record.days[is_usable] % 7
        profile, errors = fit_reference(
            use, weekdays, baseline.kernels, baseline.trusted, wanders=baseline.is_followed
        )
        excess, hours = _daily_excess(signs, self.readings, profile, self._usual_hours)
        reference_excess, _ = _daily_excess(
            signs, baseline.record, profile, self._usual_reference_hours
        )
        least_tolerance = self._accuracy(signs)
        if baseline.drift:
            excess = without_drift(excess, baseline.drift)
            errors = without_drift(errors, baseline.drift)

        if baseline.tolerance:
            usual_tolerance = baseline.tolerance
            tolerance = np.full(day_count, usual_tolerance)
        else:
            usual_tolerance = max(self._alarm_threshold(use, errors), least_tolerance)
            # The mean of fewer hours scatters more.
            tolerance = usual_tolerance * np.sqrt(np.fmax(self._usual_reference_hours / hours, 1))
        return ZoneRecord(
            excess=excess,
            tolerance=tolerance,
            reference_days=len(errors),
            usual_use=float(np.nanmean(use)),
            usual_tolerance=usual_tolerance,
            least_tolerance=least_tolerance,
            reference_excess=reference_excess,
            reference_errors=errors,
        )

    def _accuracy(self, signs: Floats) -> float:
        """The least excess that the largest of these meters could measure."""
        flows = self.baseline.record.flows[np.flatnonzero(signs)]
        largest_mean_flow = np.nanmean(abs(flows), axis=(1, 2)).max()
        return float(max(_BEST_METER_ACCURACY * largest_mean_flow, _SMALLEST_TOLERANCE))

    def _alarm_threshold(self, use: Floats, errors: Floats) -> float:
        """The excess that a leak-free day passes only at the rate of false alarms."""
        if len(errors) >= FEWEST_DAYS:
            student_quantile = -stdtrit(len(errors) - 1, self.tail)
            return float(student_quantile * np.sqrt(np.mean(errors**2)))
        # A zone that only passes water on has no use to take a share of, but its meters are noisy.
        scatter = np.hypot(ASSUMED_SCATTER * np.nanmean(use), self._meter_noise(use))
        normal_quantile = -ndtri(self.tail)
        return float(normal_quantile * scatter)

    def _meter_noise(self, use: Floats) -> float:
        """The scatter that noise from hour to hour puts between the means of two days."""
        second_differences = np.diff(use[np.isfinite(use)], 2)
        mean_square = np.sum(second_differences**2) / max(len(second_differences), 1)
        # Second differences have 6 times the noise's variance, and two days add theirs: 2 / 6.
        return float(np.sqrt(mean_square / 3 / self._usual_reference_hours))


def _daily_excess(
    signs: Floats, record: Hourly, profile: Floats, usual_hours: Floats | float
) -> tuple[Floats, Floats]:
    """Each day's mean use beyond the profile, and its hours. NaN if under half the usual."""
    hourly_excess = _net_inflow(signs, record) - profile[record.days % 7]
    hours = np.isfinite(hourly_excess).sum(axis=1)
    hours = np.where(2 * hours >= np.maximum(usual_hours, 1), hours, np.nan)
    return np.nansum(hourly_excess, axis=1) / hours, hours


def _net_inflow(signs: Floats, record: Hourly) -> Floats:
    """Days × 24 hours of inflow less outflow. Only the zone's own meters can make it NaN."""
    meters = np.flatnonzero(signs)
    return np.tensordot(signs[meters], record.flows[meters], 1)
