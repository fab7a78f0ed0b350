"""Whether a signal comes from a fault that is known already."""

from collections.abc import Iterable

import numpy as np

from numeric.monitor.faults import Fault, Kind
from numeric.monitor.kalman import Step
from numeric.monitor.likelihood import Likelihood, allowing_for, fitted_size, log_evidence
from numeric.monitor.places import Placed, Places

#: What is left of a fault after a repair is under this share of it.
REPAIRED_SHARE = 0.25
# The prior odds, beside a new leak, that a known fault has gone, that a growing one has changed its
# pace, and that a steady one has changed.
_REPAIR_ODDS = 5.0
_EXPECTED_CHANGE_ODDS = 1.0
_ODD_CHANGE_ODDS = 0.03
# A fault grows if it gains this share of its size in a day.
_GROWING_SHARE = 0.01
# However plain a repair, its signal matches the leak's only so well: about this many deviations.
# A worsening must match better, since it may be a new leak nearby.
_PLAINEST_REPAIR = 8.0
_PLAINEST_WORSENING = 20.0
# A known fault is suspected if so many deviations of its errors explain this share of a signal.
_LEEWAY = 3.0
_MISPLACED_SHARE = 0.15


def misplaced(
    faults: Iterable[Fault], last: Step, found: Likelihood, strength: float
) -> Fault | None:
    """The one whose errors of size and place best explain a signal, if any does."""
    gains = {}
    for fault in faults:
        leeway = np.column_stack([last.direction(fault), _LEEWAY * fault.place.errors])
        _, gains[fault] = allowing_for(found, abs(last.size(fault)) * leeway)
    suspect = max(gains, key=gains.__getitem__, default=None)
    return suspect if suspect and gains[suspect] > _MISPLACED_SHARE * strength**2 / 2 else None


def changed_fault(
    places: Places, found: Likelihood, rival: Placed, *, before: Step, last: Step, is_sudden: bool
) -> tuple[Fault | None, float]:
    """The running fault whose change explains a signal better than a new one, and that change.

    `before` is the last step without the signal.
    """
    plainest = _PLAINEST_REPAIR if rival.place.kind is Kind.SAVING else _PLAINEST_WORSENING
    if is_sudden and rival.strength > plainest and last.first_states:
        found = found.widened(rival.strength / plainest)
        rival = places.best(found)
    for fault in last.first_states if rival.place.kind is Kind.SENSOR else ():
        if fault.place.is_of_kind(rival.place):
            return fault, rival.size
    best: tuple[Fault | None, float] = (None, 0.0)
    best_evidence = rival.log_evidence
    for fault in last.first_states:
        if fault not in before.first_states and fault.changes[0].is_sudden:
            continue
        # Since then, the filter has bent the fault's direction to take in the signal.
        direction = (before if fault in before.first_states else last).direction(fault)
        change = fitted_size(found, direction)
        allowing, bonus = allowing_for(found, abs(change) * fault.place.errors)
        strength = np.sqrt(fitted_size(allowing, direction) * allowing.score @ direction)
        odds = _odds_of_change(fault, before, change, is_sudden)
        evidence = float(log_evidence(strength)) + bonus + np.log(odds)
        if evidence > best_evidence:
            best = (fault, change)
            best_evidence = evidence
    return best


def _odds_of_change(fault: Fault, before: Step, change: float, is_sudden: bool) -> float:
    """Beside a new leak."""
    if fault not in before.first_states or fault.place.kind is Kind.SENSOR:
        return _EXPECTED_CHANGE_ODDS
    size = before.size(fault)
    if abs(change + size) < 2 * REPAIRED_SHARE * abs(size):
        return _REPAIR_ODDS if is_sudden else _EXPECTED_CHANGE_ODDS
    is_growing = abs(before.growth(fault)) > _GROWING_SHARE * abs(size)
    is_expected = is_growing and (not is_sudden or change * size < 0)
    return _EXPECTED_CHANGE_ODDS if is_expected else _ODD_CHANGE_ODDS
