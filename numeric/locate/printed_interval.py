"""Vento and Puig's isolation as printed: a diagnosis at each instant, which are then counted."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from numeric.detection.response import distinct_points
from numeric.hydraulics.sensitivity import Sensitivities
from numeric.locate.estimate_table import EstimateTable
from numeric.locate.evidence import Evidence
from pipework.arrays import Floats, Ints, Mask

# A sensitivity under this share of its residual's largest is a zero, but for rounding.
_NO_SENSITIVITY = 1e-9


@dataclass(frozen=True, eq=False)
class Instant:
    """A sample with an alarm. Faults are numbered through the junctions, and then the sensors."""

    time: int
    #: For each residual, whether it is outside its interval.
    is_outside: Mask
    diagnosed: Ints
    #: The columns of the listed candidates, and then of each sensor's fault.
    table: EstimateTable


@dataclass(frozen=True, eq=False)
class Tally:
    """For each fault, over the samples with an alarm, or over all if none has one."""

    #: Of those samples, in which it is diagnosed.
    shares: Floats
    #: The mean of its estimates where it is diagnosed, or else over them all.
    sizes: Floats
    #: Its mean distance, gate or no gate. NaN if it moves no residual.
    distances: Floats


@dataclass(frozen=True, eq=False)
class PrintedIsolation:
    """`weights_at` gives, for a sample, each residual's derivative by each sensor's reading."""

    evidence: Evidence
    residuals: Floats
    is_outside: Mask
    weights_at: Callable[[int], Floats]

    def tally(self) -> Tally:
        is_alarm = self.is_outside.any(axis=1)
        is_judged = is_alarm if is_alarm.any() else ~np.isnan(self.residuals).all(axis=1)
        faults = len(self.evidence.network.junctions) + len(self.evidence.sensors)
        votes, voted_sizes, seen, seen_sizes, distances = np.zeros((5, faults))
        for _, table in self._tables(np.flatnonzero(is_judged)):
            votes[table.diagnosed] += 1
            voted_sizes[table.diagnosed] += table.means[table.diagnosed]
            seen += ~np.isnan(table.means)
            seen_sizes += np.nan_to_num(table.means)
            distances += np.nan_to_num(table.distances)
        seen[seen == 0] = np.nan
        return Tally(
            shares=votes / max(is_judged.sum(), 1),
            sizes=np.where(votes > 0, voted_sizes / np.maximum(votes, 1), seen_sizes / seen),
            distances=distances / seen,
        )

    def instants(self, junctions: Ints) -> list[Instant]:
        """The tables are worked out again: with every junction, they would fill the memory."""
        first_sensor = len(self.evidence.network.junctions)
        kept = np.concatenate([junctions, first_sensor + np.arange(len(self.evidence.sensors))])
        found = []
        for sample, table in self._tables(np.flatnonzero(self.is_outside.any(axis=1))):
            part = EstimateTable(table.estimates[:, kept], table.passes_gate[kept])
            time = self.evidence.points[sample].time
            found.append(Instant(time, self.is_outside[sample], table.diagnosed, part))
        return sorted(found, key=lambda instant: instant.time)

    def _tables(self, samples: Ints) -> Iterator[tuple[int, EstimateTable]]:
        evidence = self.evidence
        first_alike = distinct_points(evidence.points)[samples]
        solution = None
        for first in np.unique(first_alike).tolist():
            solution = evidence.simulator.solve(evidence.points[first], start=solution)
            by_reading = Sensitivities(solution, evidence.sensors).leak
            by_reading = evidence.states.net_of_demand(by_reading, solution)
            for sample in samples[first_alike == first].tolist():
                weights = self.weights_at(sample)
                leaks = weights @ by_reading
                largest = np.abs(leaks).max(axis=1, keepdims=True)
                leaks[np.abs(leaks) <= _NO_SENSITIVITY * largest] = 0.0
                signatures = np.hstack([leaks, weights])
                is_outside = self.is_outside[sample]
                yield sample, EstimateTable.of(signatures, self.residuals[sample], is_outside)
