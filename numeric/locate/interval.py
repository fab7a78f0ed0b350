"""Detection by an interval LPV model, and isolation by agreement of estimates (Vento and Puig)."""

from dataclasses import replace

import numpy as np

from numeric.hydraulics.measured_points import measured_points
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Finding, Request, best_first, candidate
from numeric.locate.fitting import fit_leaks
from numeric.locate.lpv import IntervalModel
from numeric.locate.scheduling import Schedule, choose_schedule
from pipework.arrays import Floats
from pipework.model.units import LITRE, show_time
from pipework.phrases import listed

#: So many alarms in a row are a detection: intervals that just cover one record are left now and
#: then by another.
ALARMS_IN_A_ROW = 3
_SIMULATED_SAMPLES, _REFINED = 1000, 8


def interval(evidence: Evidence, request: Request) -> Finding:
    schedule, sensors = choose_schedule(evidence, request.schedule), evidence.sensors
    rows = [row for row in range(len(sensors)) if row not in schedule.meters]
    trained_at, trained_on = _training_data(evidence, schedule, request.seed)
    model = IntervalModel.identify(trained_at, trained_on[:, rows])
    variables = schedule.values(evidence.points, evidence.readings.values)
    centre, width = model.predict(variables)
    residuals = evidence.readings.values[:, rows] - centre
    alarms = np.asarray((np.abs(residuals) > width).any(axis=1))
    needed = min(ALARMS_IN_A_ROW, len(alarms))
    runs = np.flatnonzero(np.convolve(alarms, np.ones(needed, int), "valid") == needed).tolist()

    # The fault is judged from its first alarms on, in units of each residual's threshold.
    is_used = np.arange(len(alarms)) >= (runs[0] if len(runs) else 0)
    is_read = ~np.isnan(residuals) & is_used[:, None]
    counts = np.maximum(is_read.sum(axis=0), 1)
    threshold = np.where(is_read.any(axis=0), np.sum(width, 0, where=is_read) / counts, np.inf)
    target = np.sum(residuals, axis=0, where=is_read) / counts / threshold
    weights = np.eye(len(sensors))[rows]
    if schedule.meters:
        # A leak moves the inflow too, and with it the prediction.
        gradient = model.gradient(np.nanmean(variables, axis=0))
        weights[:, schedule.meters] = -gradient[:, -len(schedule.meters) :]
    weights /= threshold[:, None]
    finding = _isolate(evidence.during(is_used), request, weights, target)

    notes = [
        f"{alarms.sum()} of {len(alarms)} samples leave the leak-free intervals"
        + (f", in a row from {show_time(evidence.points[runs[0]].time)}." if len(runs) else "."),
        f"The model is scheduled by {listed(schedule.names) or 'nothing'}, and was identified "
        f"from {evidence.reference.name if evidence.reference else 'simulated leak-free samples'}.",
    ]
    details = {
        "alarms": int(alarms.sum()),
        "first_alarm_s": evidence.points[runs[0]].time if len(runs) else None,
        "schedule": schedule.names,
    }
    low, high = np.nanmin(trained_at, axis=0), np.nanmax(trained_at, axis=0)
    margin = 0.1 * (high - low) + 1e-9
    outside = ((variables < low - margin) | (variables > high + margin)).any(axis=1).sum()
    warnings = [
        f"{outside} samples lie outside the range that the interval model was identified on."
    ]
    return replace(
        finding,
        detected=bool(len(runs)),
        details=details | finding.details,
        notes=notes + finding.notes * bool(len(runs)),
        warnings=warnings if outside else [],
    )


def _training_data(evidence: Evidence, schedule: Schedule, seed: int) -> tuple[Floats, Floats]:
    """The reference; or failing that the model's own readings, scattered as the assumptions say."""
    if reference := evidence.reference:
        points = measured_points(evidence.network, reference)
        return schedule.values(points, reference.values), reference.values
    random, uncertainty = np.random.default_rng(seed), evidence.uncertainty
    is_metered = np.isin(
        np.arange(len(evidence.network.junctions)), list(evidence.readings.demands)
    )
    covariance = evidence.response.covariance(uncertainty, 1.0, is_metered).total()
    count = len(evidence.points)
    samples = [draw % count for draw in range(max(_SIMULATED_SAMPLES, count))]
    values = (evidence.readings.values - evidence.residuals)[samples]
    values += random.multivariate_normal(
        np.zeros(len(covariance)), covariance, len(samples), check_valid="ignore"
    )
    return schedule.values([evidence.points[sample] for sample in samples], values), values


def agreement(signatures: Floats, residual: Floats) -> tuple[Floats, Floats]:
    """For each column: the mean of the estimates r_i / s_i, and their spread about it.

    Each estimate is weighed by s_i², so a residual that hardly feels a fault cannot veto it.
    """
    sizes = residual @ signatures / np.maximum(np.sum(signatures**2, axis=0), 1e-200)
    return sizes, np.linalg.norm(residual[:, None] - signatures * sizes, axis=0)


def _isolate(evidence: Evidence, request: Request, weights: Floats, target: Floats) -> Finding:
    sensors, visible = evidence.sensors, evidence.visible
    flows, scores = np.full((2, len(evidence.network.junctions)), np.nan)
    sizes, spreads = agreement(weights @ evidence.response.leak[:, visible], target)
    flows[visible] = np.maximum(sizes, 0.0)
    scores[visible] = -np.where(sizes > 0, spreads, np.linalg.norm(target))
    refined: set[int] = set()
    for _ in range(3):
        for junction in set(best_first(scores)[:_REFINED].tolist()) - refined:
            refined.add(junction)
            if fit := fit_leaks(evidence, [junction], weights=weights, target=target):
                flows[junction], scores[junction] = fit.flows[0], -(fit.misfit**0.5)
    order = best_first(scores)[: request.top]
    candidates = [candidate(evidence, j, scores[j], flows[j]) for j in order]
    offsets, spreads = agreement(weights, target)
    row = int(np.argmin(spreads))
    is_sensor, is_pressure = -spreads[row] > scores[order[0]] + 1e-9, row < len(sensors.pressure)
    offset = {"offset_m": offsets[row]} if is_pressure else {"offset_lps": offsets[row] / LITRE}
    fault = {"sensor": sensors.names[row], "score": -spreads[row], **offset}
    shown = evidence.network.units.show(offsets[row], "pressure" if is_pressure else "flow")
    notes = [f"An offset of {shown} in {sensors.names[row]} fits better than any leak."]
    return Finding(
        False,
        candidates,
        [] if is_sensor else candidates[:1],
        [] if is_sensor else list(candidates[0].group),
        scores,
        "minus the spread",
        {"sensor_fault": fault if is_sensor else None},
        notes if is_sensor else [],
    )
