"""From readings to each day's imbalance. Zones merge where a meter is down."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri, stdtrit

from numeric.balance.explanation import Imbalance
from numeric.balance.hourly import Hourly
from numeric.balance.reference import Kernel, fit_reference, without_drift
from pipework.arrays import Floats
from structural.meter_graph import MeterGraph, Zone

# Fewer days than this show no scatter, and a share of the zone's use stands in for it.
FEWEST_DAYS, ASSUMED_SCATTER = 3, 0.02
# No meter is better than this, however clean its record looks.
_FINEST_SHARE = 1e-3


@dataclass(frozen=True)
class Baseline:
    """The leak-free record and how to use it. `trusted` is false if it was only assumed so.

    `false_alarms` is the chance of an alarm on a sound day whose errors are normal and like the
    reference's. A `tolerance` replaces the one that follows from it. With `drift`, each zone's
    level follows the median of so many past days.
    """

    record: Hourly
    kernels: Sequence[Kernel]
    trusted: bool
    false_alarms: float
    tolerance: float | None = None
    drift: int | None = None


class ZoneRecord(NamedTuple):
    """A zone's excess and tolerance on each day, NaN where they cannot be had."""

    excess: Floats
    tolerance: Floats
    reference_days: int = 0
    usual_use: float = np.nan
    usual_tolerance: float = np.nan


class Balances:
    """The balances of a site's zones. A merged zone gets a reference and a scatter of its own."""

    def __init__(self, graph: MeterGraph, readings: Hourly, baseline: Baseline) -> None:
        self.graph, self.readings, self.baseline = graph, readings, baseline
        self._signs = dict(zip(graph.zones, graph.residual_matrix(), strict=True))
        self._usual_hours = readings.usual_hours()
        self._reference_hours = baseline.record.usual_hours()
        self._hours = np.isfinite(readings.flows).sum(axis=2)
        self._known_hours = np.isfinite(baseline.record.flows).sum(axis=(1, 2))
        self._records: dict[tuple[str, ...], ZoneRecord] = {}
        self._merged: dict[frozenset[str], tuple[MeterGraph, dict[Zone, tuple[str, ...]]]] = {}

    def on_day(self, day: int) -> tuple[Imbalance, dict[Zone, tuple[str, ...]], list[str]]:
        """A day's imbalance, the members of each merged zone, and the meters that are down."""
        ids = [meter.id for meter in self.graph.meters]
        hours = self._hours[:, day]
        down = {ids[at] for at in np.flatnonzero(2 * hours < self._usual_hours)}
        while True:
            if (key := frozenset(down)) not in self._merged:
                self._merged[key] = self.graph.merged(down)
            graph, members = self._merged[key]
            records = {zone: self.record(members[zone]) for zone in graph.zones}
            excess = {zone: float(record.excess[day]) for zone, record in records.items()}
            blind = next((zone for zone in excess if np.isnan(excess[zone])), None)
            if blind is None:
                tolerance = {zone: float(record.tolerance[day]) for zone, record in records.items()}
                return Imbalance(graph, excess, tolerance), members, [i for i in ids if i in down]
            # Its meters are seldom up together, today or in the reference: give up the worst.
            cover = hours if records[blind].reference_days else self._known_hours
            down.add(ids[min(np.flatnonzero(self._signs_of(members[blind])), key=cover.item)])

    def record(self, zones: tuple[str, ...]) -> ZoneRecord:
        """The daily balance of these zones taken as one."""
        if zones not in self._records:
            self._records[zones] = self._record(self._signs_of(zones))
        return self._records[zones]

    def _signs_of(self, zones: tuple[str, ...]) -> Floats:
        return np.sum([self._signs[zone] for zone in zones], axis=0, dtype=float)

    def _record(self, signs: Floats) -> ZoneRecord:
        baseline, days = self.baseline, self.readings.days
        meters = np.flatnonzero(signs)
        flows = baseline.record.flows[meters]
        use = np.tensordot(signs[meters], flows, 1)
        full = 2 * np.isfinite(use).sum(axis=1) >= max(self._reference_hours, 1)
        if full.sum() < min(FEWEST_DAYS, max(len(full) // 2, 1)):
            return ZoneRecord(*np.full((2, len(days)), np.nan))
        use, weekdays = use[full], baseline.record.days[full] % 7
        profile, errors = fit_reference(use, weekdays, baseline.kernels, baseline.trusted)
        gaps = np.tensordot(signs[meters], self.readings.flows[meters], 1) - profile[days % 7]
        hours = np.isfinite(gaps).sum(axis=1)
        hours = np.where(2 * hours >= max(self._usual_hours, 1), hours, np.nan)
        excess = np.nansum(gaps, axis=1) / hours
        if baseline.drift:
            excess, errors = (without_drift(flow, baseline.drift) for flow in (excess, errors))
        finest = _FINEST_SHARE * np.nanmean(abs(flows), axis=(1, 2)).max()
        tolerance = baseline.tolerance or float(max(self._tolerance(use, errors), finest, 1e-100))
        tolerances = np.full(len(days), tolerance)
        if not baseline.tolerance:  # the mean of fewer hours scatters more
            tolerances *= np.sqrt(np.fmax(self._reference_hours / hours, 1))
        return ZoneRecord(excess, tolerances, len(errors), float(np.nanmean(use)), tolerance)

    def _tolerance(self, use: Floats, errors: Floats) -> float:
        # Bonferroni's rule shares the false alarms among the zones, and between high and low.
        tail = self.baseline.false_alarms / (2 * len(self.graph.zones))
        if len(errors) >= FEWEST_DAYS:
            return float(-stdtrit(len(errors) - 1, tail) * np.sqrt(np.mean(errors**2)))
        # A zone that only passes water on has no use to take a share of, but its meters are noisy.
        jumps = np.diff(use[np.isfinite(use)], 2)
        noise = np.sqrt(np.sum(jumps**2) / max(len(jumps), 1) / 3 / self._reference_hours)
        return float(-ndtri(tail) * np.hypot(ASSUMED_SCATTER * np.nanmean(use), noise))
