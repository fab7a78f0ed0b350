"""Sensors that repeat one value when they should have moved."""

from dataclasses import dataclass

import numpy as np

from pipework.arrays import Floats, Ints
from pipework.model.units import HOUR
from pipework.screening.channels import Kind, Record, all_rows, equal_runs

# All of these are judgements. They balance catching a frozen sensor against dropping the samples
# of one that is coarse, or that reads a still night.

# A run is compared with so many of the sensor's own samples on each side, and needs at least so
# many. Of a longer run, so many rows are compared with the other sensors.
_NEIGHBOURS = 300
_FEWEST_NEIGHBOURS = 6
_COMPARED_ROWS = 2000
# A run counts from so many samples and seconds, and so many times the sensor's usual run.
_FEWEST_SAMPLES = 4
_SHORTEST_RUN = 2 * HOUR
_USUAL_RUNS = 3
# By the other sensors, it should have moved by so many of its finest steps, and by so much: in m,
# or as a share of its usual flow.
_FINEST_STEPS = 4
_LEAST_HEAD_MOVE = 0.2
_LEAST_FLOW_MOVE = 0.1
# With no other sensor to tell, or none that moves, a run must last so many seconds. The sensor
# must have so many other samples, of which at most this share repeat.
_LONG_RUN = 6 * HOUR
_SAMPLES_FOR_LONG_RUN = 12
_RARE_REPEATS = 0.05
# A pressure that never moves is frozen when those in its zone move by so many metres.
_CLEAR_HEAD_MOVE = 0.5
# A sensor that jumps out of its range by this share, as to its full scale, needs so few samples.
_JUMP_SHARE = 0.2
_FEWEST_SAMPLES_AFTER_JUMP = 3
# A tank rests when it is full or empty: within this share of the ends of its range.
_END_OF_RANGE = 0.1
# A meter that reads zero so often is switched, and may well run at a fixed rate.
_OFTEN_STOPPED = 0.05


def frozen_samples(record: Record) -> list[Ints]:
    """For each channel, the rows at which it was frozen."""
    return [_frozen_rows(record, place) for place in range(len(record.channels))]


def _frozen_rows(record: Record, place: int) -> Ints:
    channel = record.channels[place]
    if channel.kind is Kind.DEMAND or (channel.kind is Kind.FLOW and channel.can_stop):
        return all_rows([])
    present = np.flatnonzero(~np.isnan(record.values[place]))
    values = record.values[place][present]
    starts, ends = equal_runs(values)
    is_repeated = (ends - starts >= _FEWEST_SAMPLES_AFTER_JUMP) & (values[starts] != 0)
    starts = starts[is_repeated]
    ends = ends[is_repeated]
    is_long = record.seconds[present[ends - 1]] - record.seconds[present[starts]] >= _SHORTEST_RUN
    before = values[starts - 1]
    has_jump = (starts == 0) | (np.abs(values[starts] - before) > _JUMP_SHARE * np.abs(before))

    frozen = []
    for index in np.flatnonzero(is_long | has_jump):
        start = starts[index]
        end = ends[index]
        # Day by day, the run is judged anew on each day that it reaches.
        first_unjudged = start
        while first_unjudged < end:
            horizon = np.searchsorted(present, record.horizon(present[first_unjudged]))
            earlier = present[max(start - _NEIGHBOURS, 0) : start]
            later = present[end : min(end + _NEIGHBOURS, horizon)]
            run = _Run(
                record, place, present[start : min(end, horizon)], all_rows([earlier, later])
            )
            if has_jump[index] and run.is_stuck_out_of_range():
                frozen.append(present[first_unjudged:end])
                break
            if run.is_frozen():
                # The value was true when it was first read, if the sensor worked until then.
                frozen.append(present[max(first_unjudged, start + (start > 0)) : end])
                break
            first_unjudged = horizon
    return all_rows(frozen)


@dataclass(frozen=True, eq=False)
class _Run:
    """The `rows` at which the channel at `place` reads one value, and its rows `around` them."""

    record: Record
    place: int
    rows: Ints
    around: Ints

    @property
    def _value(self) -> float:
        return float(self.record.values[self.place][self.rows[0]])

    @property
    def _others(self) -> Floats:
        """The sensor's own other readings."""
        return self.record.values[self.place][self.around]

    @property
    def _repeat_share(self) -> float:
        others = self._others
        return float(np.mean(others[1:] == others[:-1]))

    @property
    def _is_switched(self) -> bool:
        return bool(np.mean(self._others == 0) > _OFTEN_STOPPED)

    def is_stuck_out_of_range(self) -> bool:
        """A real step, as from a burst, goes on moving with the demand and the noise."""
        others = self._others
        if len(self.rows) < _FEWEST_SAMPLES_AFTER_JUMP or len(others) < _FEWEST_NEIGHBOURS:
            return False
        if self._repeat_share > 0.5 or self._is_switched:
            return False
        # It may have stuck at this value before.
        others = others[others != self._value]
        margin = _JUMP_SHARE * np.median(np.abs(others))
        if others.min() - margin <= self._value <= others.max() + margin:
            return False
        shares = self._shares_moved()
        return _lower_median(shares) > 0 if shares else self._repeat_share <= _RARE_REPEATS

    def is_frozen(self) -> bool:
        channel = self.record.channels[self.place]
        duration = self.record.seconds[self.rows[-1]] - self.record.seconds[self.rows[0]]
        if channel.can_hold or duration < _SHORTEST_RUN or len(self.rows) < _FEWEST_SAMPLES:
            return False
        others = self._others
        if len(others) < _FEWEST_NEIGHBOURS:
            is_long = duration >= _LONG_RUN and channel.kind is Kind.PRESSURE
            return is_long and self._pressures_in_zone_move()
        if len(self.rows) * (1 - self._repeat_share) < _USUAL_RUNS or self._is_switched:
            return False
        if channel.kind is Kind.LEVEL:
            margin = _END_OF_RANGE * np.ptp(others)
            if not others.min() + margin < self._value < others.max() - margin:
                return False
        always_moves = len(others) >= _SAMPLES_FOR_LONG_RUN and self._repeat_share <= _RARE_REPEATS
        if always_moves and duration >= _LONG_RUN:
            return True
        least_move = _LEAST_FLOW_MOVE * np.median(np.abs(others))
        if channel.kind in (Kind.PRESSURE, Kind.LEVEL):
            least_move = _LEAST_HEAD_MOVE / channel.size
        finest_step = np.diff(np.unique(others)).min()
        expected_move = _lower_median(self._shares_moved()) * np.ptp(others)
        return bool(expected_move >= max(_FINEST_STEPS * finest_step, least_move))

    def _peers(self) -> list[int]:
        """The other sensors in its zone: those of its own kind, if there are any."""
        channels = self.record.channels
        own = channels[self.place]
        peers = [
            place
            for place, channel in enumerate(channels)
            if place != self.place
            and channel.zone == own.zone
            and channel.kind in (Kind.PRESSURE, Kind.FLOW, Kind.ZONE_METER)
            and not channel.can_hold
        ]
        # A sensor that is yet to start must not bear on a verdict.
        peers = [place for place in peers if not np.isnan(self._move(place, self.rows))]
        return [place for place in peers if channels[place].kind is own.kind] or peers

    def _move(self, place: int, rows: Ints) -> float:
        """The range of a channel from the first of these rows to the last. NaN if not read."""
        first = max(rows.min(), self.rows[-1] - _COMPARED_ROWS)
        values = self.record.values[place][first : rows.max() + 1]
        return float(np.fmax.reduce(values) - np.fmin.reduce(values))

    def _shares_moved(self) -> list[float]:
        """For each peer that ever moves, the share of its range that it covers during the run."""
        span = np.concatenate([self.rows[[0, -1]], self.around[[0, -1]]])
        moves = [(self._move(peer, self.rows), self._move(peer, span)) for peer in self._peers()]
        return [during / in_all for during, in_all in moves if in_all > 0]

    def _pressures_in_zone_move(self) -> bool:
        channels = self.record.channels
        pressures = [peer for peer in self._peers() if channels[peer].kind is Kind.PRESSURE]
        moves = [self._move(peer, self.rows) * channels[peer].size for peer in pressures]
        return _lower_median(moves) >= _CLEAR_HEAD_MOVE


def _lower_median(values: list[float]) -> float:
    return sorted(values)[(len(values) - 1) // 2] if values else 0.0
