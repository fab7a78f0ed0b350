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
from pipework.model.units import HOUR, WEEK
from pipework.screening.channels import Channel, Kind, Record, all_rows
from pipework.screening.excursions import Excursions
from pipework.screening.partners import Partners, find_partners

# Rows are judged so many at a time, beside so many more on each side.
_BLOCK_ROWS = 600
_MARGIN_ROWS = 48

# The rest are judgements, which balance catching a glitch against dropping a real sample.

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
# Two flows are alike within this share.
_ALIKE_SHARE = 0.3
# A zone meter that reads alike so often within a week is switching.
_HABIT_SAMPLES = 3
# A zone meter's sample that stands for so many seconds is as long as a whole burst may be.
_BURST_LENGTH = 6 * HOUR


def spikes(record: Record) -> list[Ints]:
    """For each channel, the rows of its spikes."""
    # A customer's draw is as brief and as lone as any glitch.
    places = [at for at, channel in enumerate(record.channels) if channel.kind is not Kind.DEMAND]
    found: list[list[Ints]] = [[] for _ in record.channels]
    if places:
        sensors = _Sensors.of([record.channels[place] for place in places])
        for seen, judged in _blocks(record):
            values = np.array([record.values[place][seen] for place in places])
            # Zeros that are left by now are real stops, or for a zone meter outages.
            values[sensors.is_zone_meter[:, None] & (values == 0)] = np.nan
            is_spike = _Block(sensors, values).spikes()
            is_spike = is_spike[:, judged.start - seen.start : judged.stop - seen.start]
            for sensor in np.flatnonzero(is_spike.any(axis=1)):
                found[places[sensor]].append(np.flatnonzero(is_spike[sensor]) + judged.start)
    return [
        _without_long_draws(record, place, _without_habits(record, place, all_rows(runs)))
        for place, runs in enumerate(found)
    ]


def _without_long_draws(record: Record, place: int, rows: Ints) -> Ints:
    """In daily readings a burst is one or two high samples, which only one meter may show."""
    if record.channels[place].kind is not Kind.ZONE_METER or not len(rows):
        return rows
    values = record.values[place]
    read = np.flatnonzero(~np.isnan(values))
    is_brief = np.ones(len(rows), bool)
    for index, end in enumerate(np.searchsorted(read, rows, side="right")):
        latest = read[max(end - _MARGIN_ROWS, 0) : end]
        if len(latest) > 1 and np.median(np.diff(record.seconds[latest])) >= _BURST_LENGTH:
            is_brief[index] = values[rows[index]] < np.median(values[latest])
    return rows[is_brief]


def _without_habits(record: Record, place: int, rows: Ints) -> Ints:
    """A zone meter may often read about so much, as when a pump runs for an hour a day."""
    if record.channels[place].kind is not Kind.ZONE_METER:
        return rows
    values = record.values[place]
    is_rare = np.ones(len(rows), bool)
    for index, row in enumerate(rows):
        first, end = np.searchsorted(record.seconds, record.seconds[row] + np.array([-WEEK, WEEK]))
        gaps = np.abs(values[first : min(end, record.horizon(row))] - values[row])
        is_rare[index] = (gaps < _ALIKE_SHARE * abs(values[row])).sum() < _HABIT_SAMPLES
    return rows[is_rare]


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


class _Block:
    """Some rows of a record. Its arrays have a row for each sensor."""

    def __init__(self, sensors: _Sensors, values: Floats) -> None:
        self.sensors = sensors
        self.values = values
        self.own = Excursions(values, width=5)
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
        may_pair = ~(self.sensors.is_zone_meter | self.sensors.is_level)
        if partners := find_partners(self.own, may_pair):
            sensors, rows, sizes = self._out_of_line(partners)
            is_real = self._may_start_leak(sensors, rows, sizes, longest=1)
            is_real |= self._may_be_real(sensors, rows)
            is_spike[sensors, rows] |= ~is_real
        return is_spike

    def _out_of_line(self, pairs: Partners) -> tuple[Ints, Ints, Floats]:
        """The sensor, row and size of each single sample that is out of line with all partners."""
        values = self.values[pairs.sensors]
        least_spike = self.least_spike[pairs.sensors]
        is_out = np.ones(values.shape, bool)
        for partner, slope in zip(pairs.partners.T, pairs.slopes.T, strict=True):
            beside = Excursions(values - slope[:, None] * self.values[partner], width=3)
            least = np.maximum(_SPIKE_STEPS * beside.usual_step[:, None], least_spike)
            is_out &= np.abs(beside.sizes) > least
        places, rows = np.nonzero(is_out)
        sensors = pairs.sensors[places]
        partners = pairs.partners[places]
        # A partner that strays further is the one to blame, unless two partners both keep still.
        partner_steps = self.steps[partners, rows[:, None]].min(axis=1)
        has_several = partners[:, 0] != partners[:, -1]
        is_own = self.steps[sensors, rows] > partner_steps
        is_own |= has_several & (partner_steps < _WITNESS_STEPS)
        return sensors[is_own], rows[is_own], beside.sizes[places, rows][is_own]

    # Each of the following takes some excursions, by their sensors and rows, and answers for each.

    def _may_be_real(self, sensors: Ints, rows: Ints) -> Mask:
        """Whether something bears it out, or nothing could and it may go on."""
        is_other = np.arange(len(self.values))[:, None] != sensors
        could_tell = is_other & self.own.present[:, rows] & ~self.sensors.is_level[:, None]
        least_steps = np.maximum(_WITNESS_STEPS, _WITNESS_SHARE * self.steps[sensors, rows])
        witnesses = (could_tell & (self.steps[:, rows] > least_steps)).sum(axis=0)
        # One witness among many may be a second glitch.
        is_real = witnesses >= np.where(could_tell.sum(axis=0) > 2, 2, 1)
        is_real |= self._is_switch(sensors, rows)
        is_real |= self._passes_another_meter(sensors, rows)
        may_start_leak = self._may_start_leak(
            sensors, rows, self.own.sizes[sensors, rows], longest=2
        )
        is_real |= may_start_leak & ~could_tell.any(axis=0)
        # A tank cannot fill and drain that fast, whatever else happens.
        return np.asarray(is_real & ~self.sensors.is_level[sensors])

    def _is_usual_level(self, sensors: Ints, rows: Ints) -> Mask:
        """Whether the sensor stays at such a value at other times, as between two switches."""
        medians = np.where(self.own.present[sensors], self.own.medians[sensors], np.nan)
        margin = self.least_spike[sensors, 0]
        values = self.values[sensors, rows]
        is_above_least = values > np.nanmin(medians, axis=1) - margin
        return np.asarray(is_above_least & (values < np.nanmax(medians, axis=1) + margin))

    def _is_switch(self, sensors: Ints, rows: Ints) -> Mask:
        """Whether its own link may have switched, or another one did just then."""
        is_in_reach = np.abs(self.own.sizes[:, rows]) < self.sensors.largest_switch[:, None]
        has_switched = is_in_reach & (self.steps[:, rows] > _WITNESS_STEPS)
        return np.asarray(is_in_reach[sensors, np.arange(len(rows))] | has_switched.any(axis=0))

    def _passes_another_meter(self, sensors: Ints, rows: Ints) -> Mask:
        """Whether a large flow shows alike in another meter, among whose own swings it is lost."""
        is_flow = self.sensors.is_flow
        flows = np.abs(self.own.sizes[:, rows]) * self.sensors.sizes[:, None]
        own_flows = flows[sensors, np.arange(len(rows))]
        is_alike = is_flow[:, None] & (np.abs(flows - own_flows) < _ALIKE_SHARE * own_flows)
        is_large = self.steps[sensors, rows] > _SPIKE_STEPS
        return np.asarray(is_flow[sensors] & is_large & (is_alike.sum(axis=0) > 1))

    def _may_start_leak(self, sensors: Ints, rows: Ints, sizes: Floats, *, longest: int) -> Mask:
        """Whether it lowers a pressure or draws more, within the last `longest` samples."""
        is_later = np.arange(self.values.shape[1]) > rows[:, None]
        is_at_end = (self.own.present[sensors] & is_later).sum(axis=1) < longest
        draws_more = sizes * self.own.medians[sensors, rows] > 0
        return np.asarray(
            is_at_end & np.where(self.sensors.is_flow[sensors], draws_more, sizes < 0)
        )
