"""The sentences for what `monitor` saw or assumed, beside its events."""

import numpy as np

from leaklocus.results import calibration_warnings  # noqa: F401 (it words the fit's findings)
from leaklocus.results.monitoring_events import RecordClock, event_name, event_of, event_size
from leaklocus.results.wording import sentences, worded
from numeric.calibration.review import NotSettled
from numeric.calibration.suspects import LINK_KINDS, SENSOR_KINDS, Kind
from numeric.monitor.events import Trace
from numeric.monitor.record import Watched, days_of
from pipework import Network
from pipework.arrays import Floats
from pipework.model.units import DAY
from pipework.phrases import counted, listed
from pipework.records.readings import Readings

# Tests that are this many times wider than expected miss leaks that a user would expect to find.
_WIDE_SPREAD = 2.0
# With fewer days than a week has, the fit has not seen every weekday's demand.
_FEW_LEAK_FREE_DAYS = 7
_NOTABLE_UNSEEN_SHARE = 0.1
_NOTABLE_GAP = DAY
_COARSE_STEP = DAY // 4
_LINK_STATES = {Kind.SHUT: "shut", Kind.THROTTLED: "throttled", Kind.OPEN: "open"}


def monitoring_warnings(
    watched: Watched, record: Readings, clock: RecordClock, leak_free: range, *, is_stated: bool
) -> tuple[str, ...]:
    return (
        *sentences([*watched.fit.parameters.network.warnings, *record.warnings]),
        *_of_days(watched, record, clock, leak_free, is_stated),
        *_of_gaps(record, clock, watched.fit.network),
        *_of_tanks(watched),
        *_of_fit(watched),
        *_of_unreported(watched, clock),
        *_of_doubts(watched, clock),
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
    fitted_days = len(set(watched.fit.samples.days.tolist()))
    if fitted_days < _FEW_LEAK_FREE_DAYS:
        found.append(
            f"The model is calibrated on {counted(fitted_days, 'day')}. With less than a week, "
            "leaks may be missed, and a change in demand may be reported as one."
        )
    if days_of(record)[-1] < leak_free.stop:
        found.append(f"{record.name} ends with the leak-free days, so nothing was watched.")
    elif watched.last_time < record.times[-1]:
        found.append(
            f"Reports are made at the end of each day, so the readings after "
            f"{clock.show(watched.last_time)} can give only a warning."
        )
    return found


def _of_gaps(record: Readings, clock: RecordClock, network: Network) -> list[str]:
    found = []
    times = record.times
    after_gaps = np.flatnonzero(np.diff(times) > _NOTABLE_GAP) + 1
    if len(after_gaps):
        spans = [clock.span(times.item(row - 1), times.item(row)) for row in after_gaps]
        found.append(
            f"There are no readings from {listed(spans)}. A leak may have begun or ended at any "
            "time in such a gap, and its water lost is then a guess."
        )
    if np.median(np.diff(times, prepend=times[0])) > _COARSE_STEP:
        found.append(
            f"{record.name} has fewer than four readings a day, too few to tell most leaks from "
            "a change in demand."
        )
    outages = []
    # The record's own gaps are told above, so each step counts as a usual one at most.
    steps = np.minimum(np.diff(times, append=times[-1]), _COARSE_STEP)
    for name, values in _columns(record, network).items():
        edges = np.flatnonzero(np.diff(np.isnan(values), prepend=False, append=False))
        seconds = [int(steps[first:stop].sum()) for first, stop in edges.reshape(-1, 2)]
        if lost := sum(each for each in seconds if each >= _NOTABLE_GAP):
            is_last = seconds[-1] >= _NOTABLE_GAP and np.isnan(values[-1])
            length = counted(round(lost / DAY), "day") + (", to the end" if is_last else "")
            outages.append((not is_last, -lost, f"{name} ({length})"))
    if outages:
        names = [text for *_, text in sorted(outages)]
        found.append(f"Out for a day or more, when leaks nearby are less plain: {listed(names)}.")
    return found


def _columns(record: Readings, network: Network) -> dict[str, Floats]:
    columns = dict(zip(record.sensors.names, record.values.T, strict=True))
    for kind, by_node in (("level", record.source_heads), ("demand", record.demands)):
        columns |= {f"{kind}:{network.nodes[node].id}": each for node, each in by_node.items()}
    return columns


def _of_tanks(watched: Watched) -> list[str]:
    samples = watched.fit.samples
    is_unused = samples.rows.is_tank & np.isnan(samples.values).all(axis=0)
    if not is_unused.any():
        return []
    names = [samples.rows.names[row] for row in np.flatnonzero(is_unused)]
    return [
        "Read too seldom to give a tank's balance, so leaks that it feeds are less plain: "
        f"{listed(names)}. Log levels every hour."
    ]


def _of_fit(watched: Watched) -> list[str]:
    found = []
    if not watched.fit.has_settled:
        found.append(worded(NotSettled()))
    if suspects := _suspect_names(watched):
        found.append(
            f"The calibration found and allowed for: {'; '.join(suspects)}. For more, run "
            "`calibrate` on the leak-free days."
        )
    if watched.unseen_share > _NOTABLE_UNSEEN_SHARE:
        found.append(
            f"At {watched.unseen_share:.0%} of the junctions, these sensors cannot tell even a "
            "burst of a fifth of the demand from a change in use. `place` suggests where to add "
            "loggers, and `balance` needs only meters."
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


def _suspect_names(watched: Watched) -> list[str]:
    network = watched.fit.network
    names = []
    for suspect in watched.suspects:
        if suspect.kind in LINK_KINDS:
            state = _LINK_STATES[suspect.kind]
            names.append(f"link {network.links[suspect.place].id} or one near it seems {state}")
        elif suspect.kind in SENSOR_KINDS:
            names.append(f"{watched.fit.samples.rows.names[suspect.place]} does not fit the model")
        else:
            names.append(f"a steady outflow near node {network.nodes[suspect.place].id}")
    return names


def _of_unreported(watched: Watched, clock: RecordClock) -> list[str]:
    network = watched.fit.network
    found = []
    if watched.unexplained:
        runs = [clock.span(first, last) for first, last in watched.unexplained]
        found.append(
            f"No leak or sensor fault explains the readings of {listed(runs)}, so they count for "
            "little. If a valve was moved for good, run again with --leak-free after it."
        )
    for trace in watched.pending:
        what = _described(trace, network, clock)
        if trace.end is None:
            since = clock.show(trace.start)
            found.append(f"Not yet reported, awaiting more readings: {what}, since {since}.")
        else:
            span = clock.span(trace.start, trace.end)
            found.append(f"Not reported, having ended before it was sure: {what}, {span}.")
    for trace in watched.savings:
        until = "" if trace.end is None else f" to {clock.show(trace.end)}"
        found.append(
            f"From {clock.show(trace.start)}{until}, {network.units.show(-trace.size, 'flow')} "
            f"less water leaves near pipe {trace.pipe}. An older leak may have been repaired, or "
            "a valve moved."
        )
    return found


def _of_doubts(watched: Watched, clock: RecordClock) -> list[str]:
    found = [
        f"A leak seems to end at {clock.show(end)}, when {sensor} jumps by far more than a repair "
        "explains. Check that sensor: the leak may still run, and later events may be false."
        for end, sensor in watched.doubted_ends
    ]
    doubted = []
    for trace in watched.doubted:
        what = _described(trace, watched.fit.network, clock)
        if trace.end is None:
            doubted.append(f"{what}, since {clock.show(trace.start)}")
        else:
            doubted.append(f"{what}, {clock.span(trace.start, trace.end)}")
    if doubted:
        found.append(
            "Not reported, since the model's error in a known leak could be the cause: "
            f"{'; '.join(doubted)}."
        )
    return found


def _described(trace: Trace, network: Network, clock: RecordClock) -> str:
    """Such as "burst near pipe P19, 2 L/s"."""
    event = event_of(trace, network, clock)
    place = event.sensor or f"near pipe {event.pipe}"
    return f"{event_name(event)} {place}, {event_size(event, network)}"
