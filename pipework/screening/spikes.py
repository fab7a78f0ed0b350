"""Brief excursions that no other sensor shows.

A sample is compared with a running median, as in Hampel's filter. A median follows a step, so
whatever lasts three samples is never a spike. Hourly samples move too much for that test to see a
spike of a few metres. So a single sample is also compared with the sensors that move most like it.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from pipework.arrays import Floats, Ints, Mask
from pipework.screening.channels import Channel, Kind, Record, all_rows

# Rows are judged so many at a time, beside so many more on each side.
_BLOCK_ROWS = 600
_MARGIN_ROWS = 48

# The rest are judgements, which balance catching a glitch against dropping a real sample.

# Fewer samples do not show how a sensor usually moves.
_FEWEST_SAMPLES = 6
# Stands for a step of zero, in any unit.
_TINY = 1e-12
# A spike stands so many of the sensor's usual steps from the median.
_SPIKE_STEPS = 6
# It is also at least so many metres, or this share of the sensor's mean flow. A zone's use is
# spiky by nature, and is taken over whole days.
_LEAST_HEAD_SPIKE = 0.5
_LEAST_FLOW_SPIKE = {Kind.FLOW: 0.2, Kind.ZONE_METER: 1.0}
# Another sensor bears it out by an excursion of so many usual steps, and this share of its own.
_WITNESS_STEPS = 2
_WITNESS_SHARE = 0.05
# Two flows are alike within this share. A zone meter that comes so near so often is switching.
_ALIKE_SHARE = 0.3
_HABIT_SAMPLES = 3
# A sensor is compared with so many others, whose correlation with it is at least this.
_PARTNERS = 2
_LEAST_CORRELATION = 0.8
# Fewer samples would correlate by chance.
_FEWEST_SHARED_SAMPLES = 10
# Among more, a spike too small for the first test hardly moves a mean, and is not worth the time.
_MOST_COMPARED_SAMPLES = 250


def spikes(record: Record) -> list[Ints]:
    """For each channel, the rows of its spikes."""
    # A customer's draw is as brief and as lone as any glitch.
    places = [at for at, channel in enumerate(record.channels) if channel.kind is not Kind.DEMAND]
    found: list[list[Ints]] = [[] for _ in record.channels]
    if places:
        sensors = _Sensors.of([record.channels[place] for place in places])
        values = np.array([record.values[place] for place in places])
        # Zeros that are left by now are real stops, or for a zone meter outages.
        for row in np.flatnonzero(sensors.is_zone_meter):
            values[row, values[row] == 0] = np.nan
        for seen, judged in _blocks(record):
            is_spike = _Block(sensors, values[:, seen]).spikes()
            is_spike = is_spike[:, judged.start - seen.start : judged.stop - seen.start]
            for sensor in np.flatnonzero(is_spike.any(axis=1)):
                found[places[sensor]].append(np.flatnonzero(is_spike[sensor]) + judged.start)
    return [all_rows(runs) for runs in found]


def _blocks(record: Record) -> Iterator[tuple[slice, slice]]:
    """The rows to look at, and those among them to judge."""
    row_count = len(record.seconds)
    if record.day_ends is None:
        for start in range(0, row_count, _BLOCK_ROWS):
            end = min(start + _BLOCK_ROWS, row_count)
            first_seen = max(end - _BLOCK_ROWS - _MARGIN_ROWS, 0)
            yield slice(first_seen, end + _MARGIN_ROWS), slice(start, end)
        return
    for start, end in pairwise([0, *record.day_ends.tolist()]):
        yield slice(max(start - _MARGIN_ROWS, 0), end), slice(start, end)


@dataclass(frozen=True, eq=False, kw_only=True)
class _Sensors:
    """The channels as arrays."""

    sizes: Floats
    least_spike: Floats
    least_spike_share: Floats
    largest_switch: Floats
    is_flow: Mask
    is_zone_meter: Mask
    is_level: Mask

    @staticmethod
    def of(channels: Sequence[Channel]) -> "_Sensors":
        sizes = np.array([channel.size for channel in channels])
        shares = np.array([_LEAST_FLOW_SPIKE.get(channel.kind, 0.0) for channel in channels])
        return _Sensors(
            sizes=sizes,
            least_spike=np.where(shares > 0, 0, _LEAST_HEAD_SPIKE / sizes),
            largest_switch=np.array([channel.largest_switch for channel in channels]),
            least_spike_share=shares,
            is_flow=shares > 0,
            is_zone_meter=np.array([channel.kind is Kind.ZONE_METER for channel in channels]),
            is_level=np.array([channel.kind is Kind.LEVEL for channel in channels]),
        )


class _Excursions:
    """How far each sample of each row stands from a running median of `width` 3 or 5 samples.

    Missing samples are skipped. At a row's ends the median is that of its first or last samples.
    """

    def __init__(self, values: Floats, width: int) -> None:
        present = ~np.isnan(values)
        present[present.sum(axis=1) < _FEWEST_SAMPLES] = False
        self.present = present
        self.counts = present.sum(axis=1)
        # The rows' samples are laid end to end, so that one pass serves them all.
        samples = values[present]
        ends = np.cumsum(self.counts)[self.counts > 0]
        starts = ends - self.counts[self.counts > 0]
        half = width // 2
        medians = samples.copy()
        medians[half:-half] = _running_median(samples, width)
        for offset in range(half):
            medians[starts + offset] = medians[starts + half]
            medians[ends - 1 - offset] = medians[ends - 1 - half]
        self.medians = self._in_rows(medians, fill=0.0)
        self.sizes = self._in_rows(samples - medians, fill=0.0)

        steps = np.abs(np.diff(samples, prepend=0))
        steps[starts] = np.inf
        sorted_steps = np.sort(self._in_rows(steps, fill=np.inf), axis=1)
        median_step = sorted_steps[np.arange(len(values)), np.maximum(self.counts - 1, 0) // 2]
        # The median step is nil for a sensor that mostly rests. Its running median still travels.
        travel = np.abs(np.diff(medians, prepend=0))
        travel[starts] = 0
        self.usual_step = median_step + self.mean(self._in_rows(travel, fill=0.0))

    def _in_rows(self, samples: Floats, fill: float) -> Floats:
        if len(samples) == self.present.size:
            return samples.reshape(self.present.shape)
        rows = np.full(self.present.shape, fill)
        rows[self.present] = samples
        return rows

    def mean(self, rows: Floats) -> Floats:
        """Of rows that hold zero where a sample is missing."""
        return np.asarray(rows.sum(axis=1) / np.maximum(self.counts, 1))


def _running_median(samples: Floats, width: int) -> Floats:
    """Of each full window. Comparisons of whole arrays are many times faster than sorting."""
    if width == 3:
        return _middle(samples[:-2], samples[1:-1], samples[2:])
    lows = np.minimum(samples[:-1], samples[1:])
    highs = np.maximum(samples[:-1], samples[1:])
    # Of the two outer pairs, neither the least nor the greatest can be the median of five.
    return _middle(
        np.maximum(lows[:-3], lows[3:]), samples[2:-2], np.minimum(highs[:-3], highs[3:])
    )


def _middle(first: Floats, second: Floats, third: Floats) -> Floats:
    return np.maximum(np.minimum(first, second), np.minimum(np.maximum(first, second), third))


class _Block:
    """Some rows of a record. Its arrays have a row for each sensor."""

    def __init__(self, sensors: _Sensors, values: Floats) -> None:
        self.sensors = sensors
        self.values = values
        self.own = _Excursions(values, width=5)
        share_of_flow = sensors.least_spike_share * self.own.mean(np.abs(self.own.medians))
        self.least_spike = np.maximum(sensors.least_spike, share_of_flow)[:, None]
        least_step = np.maximum(self.least_spike / _SPIKE_STEPS, _TINY)
        usual_step = np.maximum(self.own.usual_step[:, None], least_step)
        self.steps = np.abs(self.own.sizes) / usual_step

    def spikes(self) -> Mask:
        is_spike = self.steps > _SPIKE_STEPS
        if is_spike.any():
            sensors, rows = np.nonzero(is_spike)
            is_real = self._is_usual_level(sensors, rows) | self._may_be_real(sensors, rows)
            is_spike[sensors, rows] = ~is_real
        sensors, rows, sizes = self._out_of_line()
        if len(sensors):
            # Nothing yet shows whether it will come back, and a leak's start looks just so.
            may_start_leak = self._is_at_end(sensors, rows) & self._is_like_leak(
                sensors, rows, sizes
            )
            is_spike[sensors, rows] |= ~(may_start_leak | self._may_be_real(sensors, rows))
        return is_spike

    def _is_usual_level(self, sensors: Ints, rows: Ints) -> Mask:
        """Whether the sensor stays at such a value at other times, as between two switches."""
        medians = np.where(self.own.present[sensors], self.own.medians[sensors], np.nan)
        margin = self.least_spike[sensors, 0]
        values = self.values[sensors, rows]
        is_above_least = values > np.nanmin(medians, axis=1) - margin
        return np.asarray(is_above_least & (values < np.nanmax(medians, axis=1) + margin))

    def _may_be_real(self, sensors: Ints, rows: Ints) -> Mask:
        """Whether others bear out each of these excursions, or none could and it may go on."""
        is_other = np.arange(len(self.values))[:, None] != sensors
        could_tell = is_other & self.own.present[:, rows] & ~self.sensors.is_level[:, None]
        least_steps = np.maximum(_WITNESS_STEPS, _WITNESS_SHARE * self.steps[sensors, rows])
        witnesses = (could_tell & (self.steps[:, rows] > least_steps)).sum(axis=0)
        # One witness among many may be a second glitch.
        needed = np.where(could_tell.sum(axis=0) > 2, 2, 1)

        # A pump or valve that switches at that moment explains any excursion, and its own.
        largest_switch = self.sensors.largest_switch[:, None]
        is_switch = np.abs(self.own.sizes[:, rows]) < largest_switch
        is_switched = (is_switch & (self.steps[:, rows] > _WITNESS_STEPS)).any(axis=0)
        is_switched |= is_switch[sensors, np.arange(len(rows))]

        # Water that passes two meters shows alike in both.
        flows = self.own.sizes[:, rows] * self.sensors.sizes[:, None]
        own_flows = flows[sensors, np.arange(len(rows))]
        is_alike = np.abs(np.abs(flows) - np.abs(own_flows)) < _ALIKE_SHARE * np.abs(own_flows)
        is_flow = self.sensors.is_flow
        is_passed_on = (is_alike & is_other & is_flow[:, None]).any(axis=0) & is_flow[sensors]
        is_passed_on &= self.steps[sensors, rows] > _SPIKE_STEPS

        values = self.values[sensors, rows][:, None]
        visits = (np.abs(self.values[sensors] - values) < _ALIKE_SHARE * np.abs(values)).sum(axis=1)
        is_habit = self.sensors.is_zone_meter[sensors] & (visits >= _HABIT_SAMPLES)

        is_like_leak = self._is_like_leak(sensors, rows, self.own.sizes[sensors, rows])
        may_start_leak = ~could_tell.any(axis=0) & self._is_at_end(sensors, rows) & is_like_leak
        is_real = (witnesses >= needed) | is_switched | is_passed_on | is_habit | may_start_leak
        # A tank cannot fill and drain that fast, whatever else happens.
        return np.asarray(is_real & ~self.sensors.is_level[sensors])

    def _is_at_end(self, sensors: Ints, rows: Ints) -> Mask:
        """Whether fewer than two samples follow."""
        is_later = np.arange(self.values.shape[1]) > rows[:, None]
        return np.asarray((self.own.present[sensors] & is_later).sum(axis=1) < 2)

    def _is_like_leak(self, sensors: Ints, rows: Ints, sizes: Floats) -> Mask:
        """A leak lowers pressures, and draws more through a meter."""
        draws_more = sizes * self.own.medians[sensors, rows] > 0
        return np.where(self.sensors.is_flow[sensors], draws_more, sizes < 0)

    def _out_of_line(self) -> tuple[Ints, Ints, Floats]:
        """The sensor, row and size of each single sample that is out of line with all partners."""
        sensors, partners, slopes = self._partners()
        if not len(sensors):
            return sensors, sensors, np.empty(0)
        sizes = []
        is_out = np.ones((len(sensors), self.values.shape[1]), bool)
        for partner, slope in zip(partners.T, slopes.T, strict=True):
            beside = _Excursions(self.values[sensors] - slope[:, None] * self.values[partner], 3)
            least = np.maximum(_SPIKE_STEPS * beside.usual_step[:, None], self.least_spike[sensors])
            is_out &= np.abs(beside.sizes) > least
            sizes.append(beside.sizes)
        places, rows = np.nonzero(is_out)
        sensors = sensors[places]
        partners = partners[places]
        # It is a partner's glitch unless this sensor strays further than some partner does.
        partner_steps = self.steps[partners, rows[:, None]].min(axis=1)
        has_several = partners[:, 0] != partners[:, -1]
        own_steps = self.steps[sensors, rows]
        is_own = np.where(has_several, own_steps >= partner_steps, own_steps > partner_steps)
        is_own |= has_several & (partner_steps < _WITNESS_STEPS)
        return sensors[is_own], rows[is_own], sizes[0][places, rows][is_own]

    def _partners(self) -> tuple[Ints, Ints, Floats]:
        """The sensors that have partners, those partners, and the slopes against them.

        A sensor with too few has its best one several times.
        """
        own = self.own
        is_fit = (own.counts >= _FEWEST_SHARED_SAMPLES) & (own.counts <= _MOST_COMPARED_SAMPLES)
        is_fit &= ~self.sensors.is_zone_meter & ~self.sensors.is_level
        fit = np.flatnonzero(is_fit)
        if len(fit) < _PARTNERS:
            return fit[:0], fit[:0], np.empty(0)
        present = own.present[fit].astype(float)
        centred = (own.medians[fit] - own.mean(own.medians)[fit, None]) * present
        products = centred @ centred.T
        # Each pair's sums of squares run over the samples that both have.
        squares = np.diag(products)[:, None] if present.all() else centred**2 @ present.T
        squares = np.broadcast_to(squares, products.shape) + np.finfo(float).tiny
        correlations = np.abs(products) / (np.sqrt(squares) * np.sqrt(squares.T))
        if not present.all():
            correlations[present @ present.T < _FEWEST_SHARED_SAMPLES] = 0
        np.fill_diagonal(correlations, 0)
        best = np.argsort(-correlations, axis=1, kind="stable")[:, :_PARTNERS]
        is_close = np.take_along_axis(correlations, best, axis=1) >= _LEAST_CORRELATION
        best = np.where(is_close, best, best[:, :1])
        chosen = np.flatnonzero(is_close[:, 0])
        best = best[chosen]
        slopes = products[chosen[:, None], best] / squares.T[chosen[:, None], best]
        return fit[chosen], fit[best], slopes
