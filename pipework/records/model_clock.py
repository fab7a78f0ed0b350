"""Where a record's times fall on the model's clock, and how the model varies along it."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime

import numpy as np

from pipework.arrays import Ints
from pipework.errors import InputError
from pipework.model.elements import Pattern, Tank
from pipework.model.network import Network
from pipework.model.units import DAY, WEEK
from pipework.notices import Notice
from pipework.records.operation import has_weekly_timers
from pipework.tables.samples import Series, Undated


@dataclass(eq=False)
class UndatedRecordError(InputError):
    """The model's start was given as a date, but the record has no dates."""

    name: str

    def __str__(self) -> str:
        return f"{self.name} has elapsed times, which a date for the model's start cannot place."


@dataclass(eq=False)
class DatedRecordError(InputError):
    """An offset into the model was given, but the record's dates fix its times."""

    name: str

    def __str__(self) -> str:
        return f"{self.name} has timestamps, which an offset cannot shift."


@dataclass(eq=False)
class NegativeTimeError(InputError):
    """With its offset, a record's elapsed time still begins below zero."""

    name: str

    def __str__(self) -> str:
        return f"{self.name} starts at a negative time."


@dataclass(frozen=True)
class TimesReadAsElapsed(Notice):
    """Times such as 01:00 may be of day, in a model that starts at `start_clock` seconds."""

    name: str
    start_clock: int


@dataclass(frozen=True)
class DayOfWeekUnknown(Notice):
    """Times of day with no date were put on the first day of a weekly model."""

    name: str


def model_times(
    series: Series,
    network: Network,
    *,
    offset: int,
    model_start: datetime | None,
    is_reference: bool,
) -> Ints:
    """Each sample's time on the model's clock, in seconds. Raises InputError.

    Elapsed times count from `offset` seconds into the model; times of day begin when the model's
    clock next shows them. Timestamps count from `model_start`. A reference may be older than that,
    and is then moved on by whole weeks.
    """
    seconds = np.round(series.seconds).astype(np.int64)
    if series.start is None:
        if model_start:
            raise UndatedRecordError(series.name)
        if series.undated is Undated.TIME_OF_DAY:
            since_offset = seconds - network.times.start_clock - offset
            return _in_first_cycle(since_offset, DAY) + offset
        if seconds[0] + offset < 0:
            raise NegativeTimeError(series.name)
        return seconds + offset
    if offset:
        raise DatedRecordError(series.name)
    if model_start is None:
        since_monday = seconds + series.start.weekday() * DAY
        cycle = WEEK if has_weekly_patterns(network) else DAY
        return _in_first_cycle(since_monday - network.times.start_clock, cycle)
    times = seconds + round((series.start - model_start).total_seconds())
    if times[0] >= 0:
        return times
    if not is_reference:
        raise InputError(f"{series.name} begins before the model's start, {model_start}.")
    return _in_first_cycle(times, WEEK)


def clock_warnings(series: Series, network: Network, offset: int) -> list[Notice]:
    """Where times without dates leave their place on the model's clock in doubt."""
    if series.start or is_steady(network):
        return []
    if series.undated is Undated.UNCLEAR and not offset and network.times.start_clock % DAY:
        return [TimesReadAsElapsed(series.name, network.times.start_clock)]
    if series.undated is Undated.TIME_OF_DAY and not offset and has_weekly_patterns(network):
        return [DayOfWeekUnknown(series.name)]
    return []


def _in_first_cycle(times: Ints, cycle: int) -> Ints:
    """The times, moved by whole cycles so that they begin within the model's first."""
    return times - times[0] // cycle * cycle


def clock_phase(series: Series, network: Network, times: Ints) -> int:
    """What to add to the model's `times` for the time of day, or with dates since a Monday."""
    if series.start is None:
        return network.times.start_clock
    since_monday = series.start.weekday() * DAY + round(series.seconds[0])
    return since_monday - int(times[0])


def has_weekly_patterns(network: Network) -> bool:
    """Such a model is taken to start on a Monday; any other on the first day of the readings."""
    most_steps = max(map(len, _patterns(network)), default=0)
    return most_steps * network.times.pattern_step >= WEEK or has_weekly_timers(network)


def is_steady(network: Network) -> bool:
    """Whether nothing in the model changes with time."""
    # Thousands of junctions may share one long pattern, which is then looked at once.
    distinct = {id(pattern): pattern for pattern in _patterns(network)}.values()
    has_varying_pattern = any(len(set(pattern)) > 1 for pattern in distinct)
    has_tanks = any(isinstance(source, Tank) for source in network.sources)
    return not (has_varying_pattern or has_tanks or network.controls or network.rules)


def _patterns(network: Network) -> Iterator[Pattern]:
    for junction in network.junctions:
        yield junction.pattern
        yield from (demand.pattern for demand in junction.other_demands)
    for element in (*network.sources, *network.links):
        yield getattr(element, "pattern", ())
