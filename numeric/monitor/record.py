"""A whole record: calibrate on its leak-free days, then watch each later day in turn."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from numeric.calibration.fit import Fit
from numeric.calibration.review import check_pressures
from numeric.calibration.samples import SAMPLE_SECONDS, Samples, samples_of
from numeric.calibration.search import fit_with_suspects
from numeric.calibration.suspects import Suspect
from numeric.detection.uncertainty import Uncertainty
from numeric.hydraulics.measured_points import check_source_heads
from numeric.monitor.events import Trace, trace_of
from numeric.monitor.faults import Fault, Kind
from numeric.monitor.history import History
from numeric.monitor.reporting import is_in_doubt, is_worth_telling, sensor_behind_end
from numeric.monitor.watch import Watch
from pipework import Network
from pipework.arrays import Ints
from pipework.model.units import DAY, HOUR
from pipework.progress import Progress
from pipework.records.readings import Readings

# The fit uses at most so many leak-free days, the latest: demands wander over longer times.
_MOST_FITTED_DAYS = 28
# The filter starts so many days before the first watched one, to have a past to test against.
_LEAD_IN_DAYS = 7
# Each sample costs a solution, so a larger network's readings are averaged by the hour.
_MOST_LINKS_HALF_HOURLY = 500
# Unexplained days that are closer than this are told as one run.
_LONGEST_BREAK = 7 * DAY
# A shorter one is a sample or two astride a jump.
_SHORTEST_RUN = 2 * HOUR


@dataclass(frozen=True, eq=False, kw_only=True)
class Watched:
    """Times are on the model's clock."""

    fit: Fit
    suspects: tuple[Suspect, ...]
    #: The reported leaks and sensor faults, in the order of their reports.
    reported: list[Trace]
    #: Those that are plain but not yet reported: their place is unsure, or their day incomplete.
    pending: list[Trace]
    #: Those that are not reported since an error in a known leak could cause them.
    doubted: list[Trace]
    #: Each reported leak's end that came with a gross error in a sensor, and that sensor's name.
    doubted_ends: list[tuple[int, str]]
    #: Where less water leaves than in the leak-free days.
    savings: list[Trace]
    #: Of the junctions: where a leak of a fifth of the demand would pass unnoticed.
    unseen_share: float
    #: The first and last time of each run of days that no leak or sensor's fault explains.
    unexplained: list[tuple[int, int]]
    #: The last reading of the last complete day.
    last_time: int
    sample_count: int
    unsolved_count: int
    #: The most by which the tests had to be widened, because the model fitted worse than expected.
    widest_spread: float


def days_of(readings: Readings) -> Ints:
    """Each row's, counted from the first."""
    days = (readings.times + readings.phase) // DAY
    return days - days[0]


def fitted_days(days: Ints, leak_free: range) -> Ints:
    """Those of these days that the model is calibrated on."""
    is_leak_free = (leak_free.start <= days) & (days < leak_free.stop)
    return np.unique(days[is_leak_free])[-_MOST_FITTED_DAYS:]


def watch_record(
    network: Network,
    readings: Readings,
    leak_free: range,
    uncertainty: Uncertainty,
    *,
    radius: float,
    progress: Progress,
) -> Watched:
    """`leak_free` counts days from the first reading's, and must hold some readings.

    Raises NoSolutionError if the model has no solution at any leak-free sample.
    """
    is_large = len(network.links) > _MOST_LINKS_HALF_HOURLY
    samples = samples_of(network, readings, HOUR if is_large else SAMPLE_SECONDS)
    days = samples.days - samples.days[0]
    learnt_days = fitted_days(days, leak_free)
    fitted = samples.only(np.isin(days, learnt_days))
    first_day = learnt_days[-_LEAD_IN_DAYS:][0]
    edges = np.flatnonzero(np.diff(days, prepend=-1, append=-1)).tolist()
    spans = [range(*pair) for pair in pairwise(edges)]
    spans = [span for span in spans if days[span.start] >= first_day]
    incomplete = []
    if days[-1] >= leak_free.stop and not _ends_with_its_day(readings):
        incomplete = [spans.pop()]

    progress(0, len(spans))
    check_source_heads(network, readings)
    check_pressures(network, fitted, readings.name)
    # Further passes refine which suspects are named, and hardly the fit.
    fit, suspects = fit_with_suspects(network, fitted, uncertainty, most_passes=1)
    watch = Watch(fit, samples, radius, uncertainty.confidence)
    widest_spread = 1.0
    for done, span in enumerate(spans, 1):
        watch.take_day(span, is_leak_free=days[span.start] < leak_free.stop)
        widest_spread = max(widest_spread, watch.spread)
        progress(done, len(spans))

    history = watch.history
    reported = [fault for fault in history.faults if fault.report]
    reported_traces = sorted(_traces(reported, watch, fit, samples), key=lambda t: t.reported)
    last_time = samples.last_times.item(history.last_number)
    doubted_ends = _doubted_ends(reported, history)
    # What an incomplete day shows may change with its remaining hours, so it makes no report.
    for span in incomplete:
        watch.take_day(span, is_leak_free=False)
    unreported = [fault for fault in history.faults if fault not in reported]
    others = [fault for fault in unreported if is_worth_telling(fault, history)]
    doubted = [fault for fault in unreported if is_in_doubt(fault, history)]
    other_traces = _traces(others, watch, fit, samples)
    return Watched(
        fit=fit,
        suspects=suspects,
        reported=reported_traces,
        pending=[trace for trace in other_traces if trace.kind is not Kind.SAVING],
        doubted=[trace for trace in _traces(doubted, watch, fit, samples) if trace.size],
        doubted_ends=doubted_ends,
        savings=list(filter(_is_lasting_saving, other_traces)),
        unseen_share=watch.places.unseen_share,
        unexplained=_runs(history.unexplained, samples),
        last_time=last_time,
        sample_count=len(samples) - spans[0].start,
        unsolved_count=history.solver.unsolved,
        widest_spread=widest_spread,
    )


def _traces(faults: list[Fault], watch: Watch, fit: Fit, samples: Samples) -> list[Trace]:
    now = watch.history.last_number
    return [trace_of(f, fit.network, samples, watch.places, now) for f in faults if f.sizes]


def _doubted_ends(reported: list[Fault], history: History) -> list[tuple[int, str]]:
    samples = history.samples
    ends = []
    for fault in reported:
        if fault.end is not None and (sensor := sensor_behind_end(fault, history)):
            ends.append((samples.times.item(fault.end), samples.rows.names[sensor.place.row]))
    return list(dict.fromkeys(ends))


def _is_lasting_saving(trace: Trace) -> bool:
    is_lasting = trace.end is None or trace.end - trace.start >= _SHORTEST_RUN
    return trace.kind is Kind.SAVING and trace.size < 0 and is_lasting


def _runs(epochs: list[range], samples: Samples) -> list[tuple[int, int]]:
    runs: list[tuple[int, int]] = []
    for numbers in epochs:
        first = samples.times.item(numbers.start)
        if runs and first - runs[-1][1] < _LONGEST_BREAK:
            first = runs.pop()[0]
        runs.append((first, samples.last_times.item(numbers.stop - 1)))
    return [(first, last) for first, last in runs if last - first >= _SHORTEST_RUN]


def _ends_with_its_day(readings: Readings) -> bool:
    """Whether the next reading, at the usual step, would belong to the next day."""
    times = readings.times + readings.phase
    step = np.median(np.diff(times)) if len(times) > 1 else DAY
    return bool(times[-1] % DAY + step >= DAY)
