"""What a user should know before trusting the explanations."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from numeric.balance.days import Day
from numeric.balance.excess import ASSUMED_SCATTER, FEWEST_DAYS, Balances
from numeric.balance.hourly import Hourly
from pipework.notices import Notice
from structural.meter_graph import Fault


@dataclass(frozen=True)
class ReferenceAssumed(Notice):
    """No reference was given, so these days were taken to be free of faults."""

    first_day: int
    last_day: int
    is_dated: bool


@dataclass(frozen=True)
class DaysPassedOver(Notice):
    """These days at one end of a file have readings in under half of its usual hours."""

    file: str
    first_day: int
    last_day: int
    is_dated: bool


@dataclass(frozen=True)
class StepsDiffer(Notice):
    """The readings and the reference cover so many hours of a day."""

    hours: float
    reference_hours: float


@dataclass(frozen=True)
class ScatterAssumed(Notice):
    """The reference is too short to show scatter, so this share of each zone's use stood in."""

    reference_days: int
    share: float


@dataclass(frozen=True)
class ZonesWithoutReference(Notice):
    """These zones have too few readings in the reference, and are always merged with others."""

    zones: tuple[str, ...]


@dataclass(frozen=True)
class NegativeUse(Notice):
    """In the reference, more water leaves these zones than enters them."""

    zones: tuple[str, ...]


@dataclass(frozen=True)
class FaultsNotImposed(Notice):
    """These assumed faults were left out, since each closes a cycle with those before it."""

    faults: tuple[Fault, ...]


@dataclass(frozen=True)
class SearchCutShort(Notice):
    """On so many days, an explanation with fewer faults may exist."""

    days: int


@dataclass(frozen=True)
class TiesCutShort(Notice):
    """On so many days, not every equally good explanation was found."""

    days: int


def days_passed_over(file: str, read: Hourly, kept: Hourly, is_dated: bool) -> list[Notice]:
    """One partial day at either end is ordinary. More are a record whose step has changed."""
    days = read.days[read.hours_read() > 0]
    ends = (days[days < kept.days[0]], days[days > kept.days[-1]])
    return [
        DaysPassedOver(file, int(end[0]), int(end[-1]), is_dated) for end in ends if len(end) > 1
    ]


def unlike_steps(readings: Hourly, reference: Hourly) -> list[Notice]:
    """A sample is compared with the use in its own hour, which is wrong for a longer mean."""
    hours = (readings.usual_hours(), reference.usual_hours())
    return [StepsDiffer(*hours)] if 2 * min(hours) <= max(hours) else []


def cautions(balances: Balances, assumed: Sequence[Fault], days: Sequence[Day]) -> list[Notice]:
    """What is doubtful in the reference, in the assumed faults and in the days' searches."""
    notices = _reference_cautions(balances)
    imposed = balances.graph.independent(assumed)
    if left_out := tuple(fault for fault in assumed if fault not in imposed):
        notices.append(FaultsNotImposed(left_out))
    if unproved_days := sum(not day.proved for day in days):
        notices.append(SearchCutShort(unproved_days))
    if incomplete_days := sum(day.proved and not day.ties.complete for day in days):
        notices.append(TiesCutShort(incomplete_days))
    return notices


def _reference_cautions(balances: Balances) -> list[Notice]:
    notices: list[Notice] = []
    reference_days = len(balances.baseline.record.days)
    if reference_days < FEWEST_DAYS and balances.baseline.tolerance is None:
        notices.append(ScatterAssumed(reference_days, ASSUMED_SCATTER))
    without_reference = []
    with_negative_use = []
    for zone in balances.graph.zones:
        record = balances.record((zone,))
        if math.isnan(record.usual_use):
            without_reference.append(zone)
        elif record.usual_use < -record.usual_tolerance:
            with_negative_use.append(zone)
    if without_reference:
        notices.append(ZonesWithoutReference(tuple(without_reference)))
    if with_negative_use:
        notices.append(NegativeUse(tuple(with_negative_use)))
    return notices
