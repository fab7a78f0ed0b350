"""When a fault is sure enough to be reported."""

from numeric.monitor.faults import Fault, Kind, Report
from numeric.monitor.history import History
from numeric.monitor.places import Places
from numeric.monitor.scanning import REPORTED

# A leak is reported once it lies within the search radius with the first chance, or the second
# within a day of its start, when it has been seen at only some of the day's flows.
_SURE_CHANCE = 0.87
_SURE_CHANCE_AT_ONCE = 0.995
# If that does not come, it is reported after so many days: few for a burst, and more for one that
# may yet grow plainer.
_BURST_PATIENCE = 2
_GROWTH_PATIENCE = 21
# A fault that leaves more misfit than the first figure is not what happened. On its first day it
# must leave less than the second: a rare state of the pumps that the model has wrong soon passes.
_POOR_FIT = 4.0
_CLEAN_FIT = 1.4
# Both grow with the tests' spread, but only so far: beyond that the model has lost the record.
_WIDEST_SPREAD = 4.0
# One that ends on the day that it is noticed, or a sensor's on the next, must stand out by so many
# deviations.
_PLAIN_BRIEF_FAULT = 3 * REPORTED
# And one that may come from the model's error in other leaks, by so many.
_PLAIN_BESIDE_LEAKS = 2 * REPORTED
# The model never has the running leaks' flow to within this share.
_LEAKS_FLOW_ERROR = 0.02
# A sensor's smaller errors are allowed for, and not reported: in metres, and as a share of a flow.
_LEAST_OFFSET = 0.1
_LEAST_METER_ERROR = 0.04
# Nor is a faint jump under this share of what the known leaks do to the sensor, which the model
# has only roughly. A drift must exceed it all.
_LEAKS_EFFECT_ERROR = 0.1
# A sensor seldom fails within so many days of a change in a leak. If it seems to, its error must
# exceed all that the leak does to it.
_COINCIDING_DAYS = 3.0
_COINCIDING_DAYS_IF_TIMED = 0.25
# A leak's end is in doubt if a sensor then errs by so many times what the leak did to it. A large
# leak's linear signature can be twofold off, which must not count.
_GROSS_ERROR = 3.0


def is_worth_telling(fault: Fault, history: History) -> bool:
    return _is_notable(fault, history) and not _may_come_from_leaks(fault, history)


def is_in_doubt(fault: Fault, history: History) -> bool:
    """Whether it lasts, and would be worth telling but for the model's error in the leaks."""
    is_brief = fault.end is not None and history.days(fault.start, fault.end) < _BURST_PATIENCE
    if is_brief or fault.place.kind is Kind.SAVING:
        return False
    return _is_notable(fault, history) and _may_come_from_leaks(fault, history)


def sensor_behind_end(leak: Fault, history: History) -> Fault | None:
    """The sensor's fault that began as a leak seemed to end, if its repair is far too small for it.

    A gross error, such as a change of unit, misleads the model about every other sensor.
    """
    if leak.place.kind is not Kind.LEAK or leak.end is None:
        return None
    ratios = {}
    for fault in history.faults:
        is_sensor = fault.place.kind is Kind.SENSOR
        if is_sensor and _is_notable(fault, history):
            is_tank = history.samples.rows.is_tank[fault.place.row]
            if not is_tank and abs(history.days(fault.start, leak.end)) < _COINCIDING_DAYS_IF_TIMED:
                least = max(_least_error(fault, history), _effect(leak, fault, history))
                ratios[fault] = fault.largest_size / least
    worst = max(ratios, key=ratios.__getitem__, default=None)
    return worst if worst and ratios[worst] > _GROSS_ERROR else None


def _is_notable(fault: Fault, history: History) -> bool:
    if fault.strength < REPORTED:
        return False
    return fault.place.kind is not Kind.SENSOR or fault.largest_size >= _least_error(fault, history)


def _least_error(sensor: Fault, history: History) -> float:
    return _LEAST_METER_ERROR if history.samples.rows.is_flow[sensor.place.row] else _LEAST_OFFSET


def _effect(leak: Fault, sensor: Fault, history: History) -> float:
    return history.solver.effect_on(sensor.place.row, leak.largest_size * leak.place.direction)


def _may_come_from_leaks(fault: Fault, history: History) -> bool:
    if fault.place.kind is not Kind.SENSOR:
        return fault.strength < _PLAIN_BESIDE_LEAKS and _may_be_remainder(fault, history)
    least = 0.0
    if not (fault.is_timed and fault.strength >= _PLAIN_BESIDE_LEAKS):
        is_one_jump = fault.changes[0].is_sudden and len(fault.changes) == 1
        share = _LEAKS_EFFECT_ERROR if is_one_jump else 1.0
        least = share * history.leaks_effect(fault.place.row)
    for leak in history.faults:
        if leak.place.kind is not Kind.SENSOR and _coincide(fault, leak, history):
            least = max(least, _effect(leak, fault, history))
    return fault.largest_size < least


def _may_be_remainder(leak: Fault, history: History) -> bool:
    """Whether it is tiny beside the running leaks, or began as one fell."""
    last = history.steps[-1]
    running = [last.size(each) for each in last.first_states if each.place.kind is Kind.LEAK]
    if leak.largest_size < _LEAKS_FLOW_ERROR * sum(running):
        return True
    for other in history.faults:
        if other is not leak and other.place.kind is Kind.LEAK:
            falls = other.jumps(only_falls=True)
            if any(abs(history.days(leak.start, fall)) < 1 for fall in falls):
                return True
    return False


def _coincide(sensor: Fault, leak: Fault, history: History) -> bool:
    """Whether the sensor's fault began with a jump in the leak, or with its end."""
    window = _COINCIDING_DAYS_IF_TIMED if sensor.is_timed else _COINCIDING_DAYS
    return any(abs(history.days(sensor.start, jump)) < window for jump in leak.jumps())


def due_report(
    fault: Fault, history: History, places: Places, spread: float, *, dated: int, is_ending: bool
) -> Report | None:
    """Today's report of a running fault that has none, `dated` by this sample.

    One that ends has no more time to wait.
    """
    now = history.last_number
    rows = history.samples.rows
    is_fresh = is_ending or fault.fitted == now
    if fault.place.kind is Kind.SAVING or not (is_fresh and is_worth_telling(fault, history)):
        return None
    waited = history.days(fault.noticed, now)
    is_new = history.days(fault.start, now) < 1
    if history.misfit_beside(fault) > min(spread, _WIDEST_SPREAD) * (
        _CLEAN_FIT if is_new else _POOR_FIT
    ):
        return None
    brief = _BURST_PATIENCE if fault.place.kind is Kind.SENSOR else 1
    if is_ending and waited < brief and fault.strength < _PLAIN_BRIEF_FAULT:
        return None
    # A weak jump is often the first sign of a growth.
    is_burst = fault.changes[0].is_sudden and (fault.is_timed or fault.strength > 2 * REPORTED)
    is_overdue = is_ending or waited >= (_BURST_PATIENCE if is_burst else _GROWTH_PATIENCE)
    if fault.place.kind is Kind.SENSOR:
        # A pressure that falls may yet prove to be a leak beside its sensor.
        is_plain = is_burst and rows.is_pressure[fault.place.row] and fault.changes[0].size > 0
        return Report(dated, None) if is_overdue or is_plain else None
    if _has_twin_saving(fault, history):
        return None
    search = places.regions.search(fault.place)
    is_sure = search.chance_nearby >= (_SURE_CHANCE_AT_ONCE if is_new else _SURE_CHANCE)
    # A meter's error follows the flow and a leak does not, which takes a whole day to show.
    is_sure &= not fault.place.is_like_meter
    return Report(dated, search) if is_overdue or is_sure else None


def _has_twin_saving(leak: Fault, history: History) -> bool:
    """A valve that is moved looks like a leak on one side, and as large a saving on the other."""
    last = history.steps[-1]
    return any(
        other.place.kind is Kind.SAVING
        and abs(history.days(other.start, leak.start)) < 1
        and -last.size(other) > last.size(leak) / 2
        for other in last.first_states
    )
