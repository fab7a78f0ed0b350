"""The sentences for what `monitor` saw or assumed, beside its events."""

from leaklocus.results.monitoring_events import RecordClock, event_name, event_of, event_size
from leaklocus.results.wording import sentences
from numeric.monitor.record import Watched
from pipework.model.units import DAY
from pipework.phrases import counted
from pipework.records.readings import Readings

# Tests that are this many times wider than expected miss leaks that a user would expect to find.
_WIDE_SPREAD = 2.0
# With fewer days than a week has, the fit has not seen every weekday's demand.
_FEW_LEAK_FREE_DAYS = 7


def monitoring_warnings(
    watched: Watched, record: Readings, clock: RecordClock, leak_free: range, *, is_stated: bool
) -> tuple[str, ...]:
    return (
        *sentences([*watched.fit.parameters.network.warnings, *record.warnings]),
        *_of_days(watched, record, clock, leak_free, is_stated),
        *_of_fit(watched),
        *_of_unreported(watched, clock),
    )


def _of_days(
    watched: Watched, record: Readings, clock: RecordClock, leak_free: range, is_stated: bool
) -> list[str]:
    found = []
    if not is_stated:
        found.append(
            f"{clock.days(leak_free).capitalize()} is taken to hold no new leak. If it does, name "
            "other days with --leak-free."
        )
    if leak_free.start > 0:
        found.append(
            f"Not watched, being before the leak-free days: {clock.days(range(leak_free.start))}."
        )
    if len(leak_free) < _FEW_LEAK_FREE_DAYS:
        found.append(
            f"The model is calibrated on {counted(len(leak_free), 'day')}. With less than a week, "
            "an ordinary change in demand may be reported as a leak."
        )
    first_day, last_day = (record.times[[0, -1]] + record.phase) // DAY
    if last_day - first_day < leak_free.stop:
        found.append(f"{record.name} ends with the leak-free days, so nothing was watched.")
    elif watched.last_time < record.times[-1]:
        found.append(
            f"Reports are made at the end of each day, so the readings after "
            f"{clock.show(watched.last_time)} can give only a warning."
        )
    return found


def _of_fit(watched: Watched) -> list[str]:
    found = []
    if not watched.fit.has_settled:
        found.append(
            "The calibration did not settle, so the reports are less sure. See how the model "
            "fits the leak-free days with `calibrate`."
        )
    if watched.unsolved_count:
        found.append(
            f"The model has no solution at {watched.unsolved_count:,} of "
            f"{counted(watched.sample_count, 'sample')}, which were left out."
        )
    if watched.widest_spread > _WIDE_SPREAD:
        found.append(
            f"The readings strayed up to {watched.widest_spread:.1f} times further from the model "
            "than the leak-free days foretold. The tests were widened as much, so small leaks may "
            "be missed. A valve may have been moved."
        )
    return found


def _of_unreported(watched: Watched, clock: RecordClock) -> list[str]:
    network = watched.fit.network
    found = []
    for trace in watched.pending:
        event = event_of(trace, network, clock)
        place = event.sensor or f"near pipe {event.pipe}"
        found.append(
            f"Not yet reported, until more readings confirm it: {event_name(event)} {place}, "
            f"{event_size(event, network)}, since {clock.show(trace.start)}."
        )
    for trace in watched.savings:
        until = "" if trace.end is None else f" to {clock.show(trace.end)}"
        found.append(
            f"From {clock.show(trace.start)}{until}, {network.units.show(-trace.size, 'flow')} "
            f"less water leaves near pipe {trace.pipe}. An older leak may have been repaired, or "
            "a valve moved."
        )
    return found
