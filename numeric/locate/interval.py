"""Detection by an interval LPV model, and isolation by agreement of estimates (Vento and Puig)."""

from dataclasses import dataclass, replace

import numpy as np

from numeric.locate.evidence import Evidence
from numeric.locate.finding import Details, Finding, Request, ScoreKind, best_first, candidate
from numeric.locate.fitting import fit_leaks, least_squares_sizes
from numeric.locate.levels import metered_levels, with_levels
from numeric.locate.lpv import IntervalModel
from numeric.locate.printed_interval import Instant, PrintedIsolation
from numeric.locate.replay import replayed
from numeric.locate.scheduling import Schedule, choose_schedule
from pipework.arrays import Floats, Mask
from pipework.notices import Notice

# So many alarms in a row are a detection: intervals that just cover one record are left now and
# then by another. A judgement that balances false alarms against delay.
_ALARMS_IN_A_ROW = 3
# Without a reference, the model is identified from at least so many simulated samples.
# A judgement: more of them widen the intervals, and make false alarms rarer.
_SIMULATED_SAMPLES = 1000
# The best so many junctions are sized on the nonlinear model. That can reorder them, so it is done
# so many times. Judgements that balance accuracy against hydraulic solutions.
_REFINED = 8
_REFINING_ROUNDS = 3
# A scheduling variable may leave its training range by this share of it without a warning.
# A judgement of how far the fitted quadratic can be extrapolated.
_RANGE_MARGIN = 0.1
# Differences smaller than this are rounding.
_ROUNDING = 1e-9


@dataclass(frozen=True)
class SensorFault:
    """The sensor in this row reads too high by `offset`, in m or m³/s. Scored as a leak is."""

    row: int
    offset: float
    score: float


@dataclass(frozen=True, kw_only=True)
class IntervalTest(Details):
    """How many samples left the leak-free intervals, and from when they did so in a row."""

    alarm_count: int
    detection_time: int | None
    schedule: Schedule
    #: Given where it fits better than any leak.
    sensor_fault: SensorFault | None


@dataclass(frozen=True, kw_only=True)
class PrintedIntervalTest(IntervalTest):
    """Detected at the first alarm, with the paper's table for each sample that has one."""

    instants: list[Instant]


@dataclass(frozen=True)
class OutsideTrainingRange(Notice):
    """So many samples lie outside the range that the interval model was identified on."""

    count: int


def interval(evidence: Evidence, request: Request) -> Finding:
    """Detect by the samples that leave the leak-free intervals, and isolate from then on."""
    schedule = choose_schedule(evidence, request.schedule)
    training_variables, training_values = _training_data(evidence, schedule, request.seed)
    model = IntervalModel.identify(training_variables, training_values[:, schedule.output_rows])
    variables = schedule.values(evidence.points, evidence.readings.values)
    centres, half_widths = model.predict(variables)
    residuals = evidence.readings.values[:, schedule.output_rows] - centres
    outside_count = _count_outside(variables, training_variables)
    notices = [OutsideTrainingRange(outside_count)] if outside_count else []
    is_outside = np.abs(residuals) > half_widths
    if request.as_printed:

        def weights_at(sample: int) -> Floats:
            return _residual_sensitivities(model, schedule, variables[[sample]])

        isolation = PrintedIsolation(evidence, residuals, is_outside, weights_at)
        return replace(_as_printed(isolation, schedule, request.top), notices=notices)
    is_alarm = np.asarray(is_outside.any(axis=1))
    onset = _start_of_first_run(is_alarm)

    # The fault is judged from its onset on, in units of each residual's threshold.
    is_judged = np.arange(len(is_alarm)) >= (onset or 0)
    target, thresholds = _mean_in_thresholds(residuals, half_widths, is_judged)
    weights = _residual_sensitivities(model, schedule, variables) / thresholds[:, None]
    judged = evidence.during(is_judged)
    flows, scores = _score_leaks(judged, weights, target)
    candidates = [
        candidate(judged, junction, scores[junction], flows[junction])
        for junction in best_first(scores)[: request.top]
    ]
    sensor_fault = _best_sensor_fault(weights, target)
    is_sensor_fault = sensor_fault.score > candidates[0].score + _ROUNDING

    return Finding(
        detected=onset is not None,
        candidates=candidates,
        leaks=[] if is_sensor_fault else candidates[:1],
        region=[] if is_sensor_fault else list(candidates[0].group),
        scores=scores,
        score_kind=ScoreKind.NEGATED_SPREAD,
        details=IntervalTest(
            alarm_count=int(is_alarm.sum()),
            detection_time=None if onset is None else evidence.points[onset].time,
            schedule=schedule,
            sensor_fault=sensor_fault if is_sensor_fault else None,
        ),
        notices=notices,
    )


def _as_printed(isolation: PrintedIsolation, schedule: Schedule, top: int) -> Finding:
    """A fault scores the share of the alarms that it is diagnosed in. Distance breaks ties."""
    evidence = isolation.evidence
    tally = isolation.tally()
    count = len(evidence.network.junctions)
    scores = np.where(np.isnan(tally.distances), np.nan, tally.shares)[:count]
    scored = np.flatnonzero(~np.isnan(scores))
    listed = scored[np.lexsort((tally.distances[scored], -scores[scored]))][:top]
    candidates = [
        candidate(evidence, junction, scores[junction], max(tally.sizes[junction], 0.0))
        for junction in listed
    ]
    row = int(np.argmax(tally.shares[count:]))
    fault = SensorFault(row, float(tally.sizes[count + row]), float(tally.shares[count + row]))
    best_share = tally.shares[:count].max()
    blames_sensor = fault.score > best_share
    leaks = candidates[:1] if best_share and not blames_sensor else []
    instants = isolation.instants(listed)
    return Finding(
        detected=bool(instants),
        candidates=candidates,
        leaks=leaks,
        region=[id for leak in leaks for id in leak.group],
        scores=scores,
        score_kind="share of alarms",
        details=PrintedIntervalTest(
            alarm_count=len(instants),
            detection_time=instants[0].time if instants else None,
            schedule=schedule,
            sensor_fault=fault if blames_sensor else None,
            instants=instants,
        ),
    )


def _training_data(evidence: Evidence, schedule: Schedule, seed: int) -> tuple[Floats, Floats]:
    """The scheduling variables and the readings of some leak-free samples.

    They are the reference's; or failing that the model's own, scattered as a calibration or the
    assumptions say.
    """
    reference = evidence.reference
    if reference:
        points = replayed(evidence.network, reference)
        if evidence.follows_meters:
            levels = metered_levels(evidence.network, reference, evidence.uncertainty)
            points = with_levels(evidence.network, points, reference, levels)
        return schedule.values(points, reference.values), reference.values
    one_sample = evidence.response.covariance(
        evidence.uncertainty, 1.0, evidence.has_metered_demand
    )
    learnt = evidence.learnt.of_one_sample if evidence.learnt else None
    covariance = one_sample.total() if learnt is None else learnt
    record_length = len(evidence.points)
    samples = [draw % record_length for draw in range(max(_SIMULATED_SAMPLES, record_length))]
    scatter = np.random.default_rng(seed).multivariate_normal(
        np.zeros(len(covariance)), covariance, len(samples), check_valid="ignore"
    )
    modelled = evidence.readings.values - evidence.residuals
    values = modelled[samples]
    values += scatter
    points = [evidence.points[sample] for sample in samples]
    return schedule.values(points, values), values


def _start_of_first_run(is_alarm: Mask) -> int | None:
    """The first sample of enough alarms in a row. In a shorter record, all must be alarms."""
    needed = min(_ALARMS_IN_A_ROW, len(is_alarm))
    alarms_in_window = np.convolve(is_alarm, np.ones(needed, int), "valid")
    starts = np.flatnonzero(alarms_in_window == needed)
    return int(starts[0]) if len(starts) else None


def _mean_in_thresholds(
    residuals: Floats, half_widths: Floats, is_judged: Mask
) -> tuple[Floats, Floats]:
    """Each output's mean residual as a multiple of its mean threshold, and that threshold.

    An output with no sample to judge has an infinite threshold, and so no say.
    """
    is_used = ~np.isnan(residuals) & is_judged[:, None]
    counts = np.maximum(is_used.sum(axis=0), 1)
    mean_residuals = np.sum(residuals, axis=0, where=is_used) / counts
    mean_half_widths = np.sum(half_widths, axis=0, where=is_used) / counts
    thresholds = np.where(is_used.any(axis=0), mean_half_widths, np.inf)
    return mean_residuals / thresholds, thresholds


def _residual_sensitivities(model: IntervalModel, schedule: Schedule, variables: Floats) -> Floats:
    """The derivative of each output's residual by each sensor's reading."""
    sensor_count = len(schedule.output_rows) + len(schedule.meter_rows)
    sensitivities = np.eye(sensor_count)[schedule.output_rows]
    if schedule.meter_rows:
        # A leak moves the inflow too, and with it the prediction. Meters are the last variables.
        gradient = model.gradient(np.nanmean(variables, axis=0))
        sensitivities[:, schedule.meter_rows] = -gradient[:, -len(schedule.meter_rows) :]
    return sensitivities


def agreement(signatures: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """For each column: the mean of the estimates r_i / s_i, and their spread about it.

    Each estimate is weighed by s_i², so a residual that hardly feels a fault cannot veto it.
    """
    sizes = least_squares_sizes(signatures, residual)
    spreads = np.linalg.norm(residual[:, None] - signatures * sizes, axis=0)
    return sizes, spreads


def _score_leaks(evidence: Evidence, weights: Floats, target: Floats) -> tuple[Floats, Floats]:
    """Each junction's leak flow, and minus the spread of its estimates. NaN if it is not visible.

    `weights` turns changes in the readings into the units of `target`.
    """
    visible = evidence.visible
    sizes, spreads = agreement(weights @ evidence.leak_signatures[:, visible], target)
    flows = np.full(len(evidence.network.junctions), np.nan)
    flows[visible] = np.maximum(sizes, 0.0)
    scores = np.full(len(evidence.network.junctions), np.nan)
    # An inflow is no leak, and so explains nothing.
    scores[visible] = -np.where(sizes > 0, spreads, np.linalg.norm(target))
    refined: set[int] = set()
    for _ in range(_REFINING_ROUNDS):
        leaders = set(best_first(scores)[:_REFINED].tolist())
        for junction in leaders - refined:
            fit = fit_leaks(evidence, [junction], weights=weights, target=target)
            if fit:
                flows[junction] = fit.flows[0]
                scores[junction] = -(fit.misfit**0.5)
        refined |= leaders
    return flows, scores


def _best_sensor_fault(weights: Floats, target: Floats) -> SensorFault:
    """The signature of an offset in one sensor is that sensor's column of the weights."""
    offsets, spreads = agreement(weights, target)
    row = int(np.argmin(spreads))
    return SensorFault(row, offset=float(offsets[row]), score=-float(spreads[row]))


def _count_outside(variables: Floats, training_variables: Floats) -> int:
    """How many samples have a scheduling variable well outside its training range."""
    low = np.nanmin(training_variables, axis=0)
    high = np.nanmax(training_variables, axis=0)
    margin = _RANGE_MARGIN * (high - low) + _ROUNDING
    is_outside = (variables < low - margin) | (variables > high + margin)
    return int(is_outside.any(axis=1).sum())
