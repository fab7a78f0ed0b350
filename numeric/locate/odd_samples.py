"""Samples that stand out because the model has a link in the wrong state.

A meter shows a pump's state, but not that of a bypass that switches with it. A gauge's noise hides
whether a tank is full, and so takes no water. One such sample can outweigh a day's leak.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from numeric.hydraulics.simulator import Simulator
from numeric.hydraulics.solution import Solution
from numeric.hydraulics.tanks import storages
from numeric.locate.orders import orders_watching, under_orders
from pipework import NoSolutionError, OperatingPoint
from pipework.arrays import Floats
from pipework.records.readings import Readings

# A sample is odd at so many times the usual departure, and takes other states that fit it as many
# times better. A judgement: neither noise nor a leak should pass for a switch.
_FACTOR = 3.0
# It takes so many samples to tell an odd one.
_FEWEST_SAMPLES = 5
# Judgements that bound the time: changes to one sample, and hydraulic solutions in all.
_MOST_CHANGES = 3
_MOST_TRIALS = 600
# A tank that reads within so many metres of a limit may be at it or not: a few times its noise.
_LIMIT_MARGIN = 0.05


def with_odd_samples_mended(
    simulator: Simulator,
    readings: Readings,
    *,
    points: Sequence[OperatingPoint],
    expected: Floats,
    noise: Floats,
) -> tuple[list[OperatingPoint], Floats]:
    """The points and the model's readings at them, corrected."""
    points = list(points)
    expected = expected.copy()
    if len(points) < _FEWEST_SAMPLES or not storages(simulator.network):
        return points, expected
    search = _Search(simulator, readings, expected, noise)
    oddness = np.array([search.oddness(*each) for each in enumerate(expected)])
    least_odd = _FACTOR * max(np.median(oddness), 1.0)
    for sample in np.argsort(-oddness, kind="stable").tolist():
        if oddness[sample] <= least_odd or search.trials > _MOST_TRIALS:
            break
        point, values = search.best(sample, points[sample], expected[sample])
        if search.oddness(sample, values) < oddness[sample] / _FACTOR:
            points[sample] = point
            expected[sample] = values
    return points, expected


class _Search:
    def __init__(
        self, simulator: Simulator, readings: Readings, expected: Floats, noise: Floats
    ) -> None:
        network = simulator.network
        self._simulator = simulator
        self._readings = readings
        self._tanks = storages(network)
        sources = range(len(network.junctions), len(network.nodes))
        self._orders = orders_watching(network, nodes=sources)
        residuals = np.ma.masked_invalid(readings.values - expected)
        self._usual = np.ma.median(residuals, axis=0).filled(0.0)
        spreads = np.ma.median(np.abs(residuals - self._usual), axis=0).filled(0.0)
        self._spreads = np.maximum(spreads, noise)
        self._latest: Solution | None = None
        self.trials = 0

    def oddness(self, sample: int, expected: Floats) -> float:
        departures = (self._readings.values[sample] - expected - self._usual) / self._spreads
        return float(np.sqrt(np.nansum(departures**2)))

    def best(
        self, sample: int, point: OperatingPoint, values: Floats
    ) -> tuple[OperatingPoint, Floats]:
        """Make the best single change, for as long as one helps."""
        best = (point, values)
        for _ in range(_MOST_CHANGES):
            before = best
            best = min([best, *self._changed(best[0])], key=lambda t: self.oddness(sample, t[1]))
            if best is before:
                break
        return best

    def _changed(self, point: OperatingPoint) -> Iterator[tuple[OperatingPoint, Floats]]:
        others = [under_orders(point, [order]) for order in self._orders]
        for other in (*others, *self._across_limits(point)):
            if other is point:
                continue
            self.trials += 1
            try:
                self._latest = self._simulator.solve(other, start=self._latest)
            except NoSolutionError:
                continue
            values = self._latest.readings(self._readings.sensors)
            if not np.isnan(values).any():
                yield other, values

    def _across_limits(self, point: OperatingPoint) -> Iterator[OperatingPoint]:
        """Each tank near a limit is put at it, and each at one just clear of it."""
        for tank in self._tanks:
            for limit, inward in ((tank.lowest_head, 1), (tank.highest_head, -1)):
                gap = inward * (point.source_heads[tank.source] - limit)
                if gap < _LIMIT_MARGIN:
                    heads = point.source_heads.copy()
                    heads[tank.source] = limit if gap > 0 else limit + inward * _LIMIT_MARGIN
                    yield replace(point, source_heads=heads, states=point.commands.copy())
