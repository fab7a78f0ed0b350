"""What each locating method adds to the answer: its own JSON keys, and notes for people."""

from dataclasses import dataclass
from functools import singledispatch
from typing import Any

from leaklocus.results import location_printed as printed
from numeric import Leak
from numeric.locate.correlation import CorrelationArea, NominalCorrelation
from numeric.locate.decoupled import Decoupling, Hypothesis, Status
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Details, Finding
from numeric.locate.genetic import GeneticSearch
from numeric.locate.interval import IntervalTest, PrintedIntervalTest, SensorFault
from numeric.locate.likelihood import LikelihoodTest, OneLeak, SeveralLeaks
from numeric.locate.pipe_points import PipeProbability
from numeric.locate.scheduling import ZoneDemand
from pipework import Sensors
from pipework.model.units import LITRE, Quantity, show_time
from pipework.phrases import counted, listed

# A note names no more than fit on a line or two. The JSON has them all.
_MOST_JUNCTIONS_NAMED = 12
_MOST_PIPES_NAMED = 4

_STATUS_NAMES = {
    Status.SOLVED: "solved",
    Status.SINGULAR: "singular",
    Status.NO_SOLUTION: "no solution",
}
_FAILURE_PHRASES = {Status.SINGULAR: "a singular model", Status.NO_SOLUTION: "no solution"}


@dataclass(frozen=True)
class Account:
    """A method's details, as JSON keys and as sentences."""

    payload: dict[str, Any]
    notes: list[str]


@singledispatch
def account_of(details: Details | None, evidence: Evidence, finding: Finding) -> Account:
    """Raises TypeError for details whose type has no account, which would otherwise be lost."""
    if details is None:
        return Account({}, [])
    raise TypeError(f"No account is registered for {type(details).__name__}.")


@account_of.register
def _likelihood_test(details: LikelihoodTest, evidence: Evidence, finding: Finding) -> Account:
    alarm = details.alarm
    rate = evidence.uncertainty.false_alarm_rate
    note = (
        f"The strongest leak signal is {alarm.statistic:.1f} standard deviations; the alarm is set "
        f"at {alarm.threshold:.1f}, for {rate * 100:g}% false alarms."
    )
    return Account({"statistic": alarm.statistic, "threshold": alarm.threshold}, [note])


@account_of.register
def _one_leak(details: OneLeak, evidence: Evidence, finding: Finding) -> Account:
    test = _likelihood_test(details, evidence, finding)
    confidence = evidence.uncertainty.confidence
    payload = {
        **test.payload,
        "confidence": confidence,
        "misfit": details.misfit,
        "pipes": [_pipe_payload(pipe) for pipe in details.pipes],
        "pipe_region": details.pipe_region,
    }
    notes = [
        *test.notes,
        f"If there is one leak, search {counted(len(finding.region), 'junction')} to find it with "
        f"{confidence * 100:g}% confidence: {listed(finding.region, _MOST_JUNCTIONS_NAMED)}.",
    ]
    if details.pipes:
        likeliest = [each.pipe for each in details.pipes[:_MOST_PIPES_NAMED]]
        best = details.pipes[0]
        start = evidence.network.links[evidence.network.link_index(best.pipe)].start
        note = f"Along a pipe, it is likeliest in {best.pipe}, {best.position:.0%} of the way "
        note += f"from node {start}"
        if likeliest[1:]:
            note += f"; then in {listed(likeliest[1:], last='or')}"
        notes.append(f"{note}.")
    return Account(payload, notes)


def _pipe_payload(pipe: PipeProbability) -> dict[str, Any]:
    return {
        "pipe": pipe.pipe,
        "score": pipe.probability,
        "position": pipe.position,
        "flow_lps": pipe.flow / LITRE,
    }


@account_of.register
def _several_leaks(details: SeveralLeaks, evidence: Evidence, finding: Finding) -> Account:
    test = _likelihood_test(details, evidence, finding)
    payload = {
        **test.payload,
        "misfit": details.misfit,
        "alternatives": [_leaks_payload(leaks) for leaks in details.alternatives],
    }
    notes = list(test.notes)
    if details.alternatives:
        names = [" + ".join(leak.node for leak in leaks) for leaks in details.alternatives]
        notes.append(f"These sets fit about as well: {listed(names)}.")
    return Account(payload, notes)


def _leaks_payload(leaks: list[Leak]) -> list[dict[str, Any]]:
    return [{"node": leak.node, "flow_lps": leak.flow / LITRE} for leak in leaks]


@account_of.register
def _correlation_area(details: CorrelationArea, evidence: Evidence, finding: Finding) -> Account:
    count = len(finding.region)
    note = (
        f"{counted(count, 'junction')} {'is' if count == 1 else 'are'} within "
        f"{details.share_of_best:.0%} of the best correlation: "
        f"{listed(finding.region, _MOST_JUNCTIONS_NAMED)}."
    )
    return Account({}, [note])


@account_of.register
def _decoupling(details: Decoupling, evidence: Evidence, finding: Finding) -> Account:
    names = evidence.sensors.names
    decoupling_sensors = [names[row] for row in details.rows]
    payload = {
        "decoupling_sensors": decoupling_sensors,
        "hypotheses": [
            _hypothesis_payload(hypothesis, details.rows, evidence)
            for hypothesis in details.hypotheses
        ],
    }
    notes = [f"Decoupled with {listed(decoupling_sensors)}."]
    for status, phrase in _FAILURE_PHRASES.items():
        failed = [
            " + ".join(_nodes_of(hypothesis, evidence))
            for hypothesis in details.hypotheses
            if hypothesis.status is status
        ]
        if failed:
            notes.append(f"With {phrase}, and not ranked: {listed(failed)}.")
    return Account(payload, notes)


def _nodes_of(hypothesis: Hypothesis, evidence: Evidence) -> list[str]:
    return [evidence.network.junction_ids[junction] for junction in hypothesis.junctions]


def _hypothesis_payload(
    hypothesis: Hypothesis, decoupling_rows: list[int], evidence: Evidence
) -> dict[str, Any]:
    pressure_residuals = {}
    flow_residuals = {}
    for row, name in enumerate(evidence.sensors.names):
        if row in decoupling_rows:
            continue
        if _is_pressure(evidence.sensors, row):
            pressure_residuals[name] = hypothesis.residuals[row]
        else:
            flow_residuals[name] = hypothesis.residuals[row] / LITRE
    return {
        "nodes": _nodes_of(hypothesis, evidence),
        "status": _STATUS_NAMES[hypothesis.status],
        "flows_lps": hypothesis.flows / LITRE,
        "residuals_m": pressure_residuals,
        "residuals_lps": flow_residuals,
    }


def _is_pressure(sensors: Sensors, row: int) -> bool:
    return row < len(sensors.pressure)


@account_of.register
def _interval_test(details: IntervalTest, evidence: Evidence, finding: Finding) -> Account:
    variables = [_variable_name(variable) for variable in details.schedule.variables]
    fault = details.sensor_fault
    payload = {
        "alarms": details.alarm_count,
        "first_alarm_s": details.detection_time,
        "schedule": variables,
    }
    samples = counted(len(evidence.points), "sample")
    verb = "leaves" if details.alarm_count == 1 else "leave"
    alarms = f"{details.alarm_count:,} of {samples} {verb} the leak-free intervals"
    if details.detection_time is not None:
        run = "" if isinstance(details, PrintedIntervalTest) else " in a row"
        alarms += f",{run} from {show_time(details.detection_time)}"
    training = evidence.reference.name if evidence.reference else "simulated leak-free samples"
    notes = [
        f"{alarms}.",
        f"The model is scheduled by {listed(variables) or 'nothing'}, and was identified "
        f"from {training}.",
    ]
    if fault and finding.detected:
        notes.append(_sensor_fault_note(fault, evidence))
    return Account(payload, notes)


def _variable_name(variable: str | ZoneDemand) -> str:
    if isinstance(variable, ZoneDemand):
        return f"the demand of {counted(variable.junction_count, 'junction')}"
    return variable


def sensor_fault_payload(fault: SensorFault, sensors: Sensors) -> dict[str, Any]:
    payload: dict[str, Any] = {"sensor": sensors.names[fault.row], "score": fault.score}
    if _is_pressure(sensors, fault.row):
        payload["offset_m"] = fault.offset
    else:
        payload["offset_lps"] = fault.offset / LITRE
    return payload


def _sensor_fault_note(fault: SensorFault, evidence: Evidence) -> str:
    return f"An {offset_phrase(fault.row, fault.offset, evidence)} fits better than any leak."


def offset_phrase(row: int, size: float, evidence: Evidence) -> str:
    """Such as "offset of 0.5 m in pressure:13"."""
    quantity: Quantity = "pressure" if _is_pressure(evidence.sensors, row) else "flow"
    return (
        f"offset of {evidence.network.units.show(size, quantity)} in {evidence.sensors.names[row]}"
    )


@account_of.register
def _genetic_search(details: GeneticSearch, evidence: Evidence, finding: Finding) -> Account:
    coefficients = details.emitter_coefficients
    payload = {
        "emitter_lps_at_1m": {id: coefficient / LITRE for id, coefficient in coefficients.items()},
        "correlation": details.correlation,
        "generations": details.generations,
    }
    verb = "was" if details.sets_simulated == 1 else "were"
    note = (
        f"{counted(details.sets_simulated, 'set')} {verb} simulated in "
        f"{counted(details.generations, 'generation')}."
    )
    return Account(payload, [note])


@account_of.register
def _nominal(details: NominalCorrelation, evidence: Evidence, finding: Finding) -> Account:
    area = _correlation_area(details, evidence, finding)
    notes = [*area.notes, printed.nominal_note(details, evidence)]
    return Account(area.payload | printed.nominal_payload(details, evidence), notes)


@account_of.register
def _printed_tables(details: PrintedIntervalTest, evidence: Evidence, finding: Finding) -> Account:
    test = _interval_test(details, evidence, finding)
    notes = [*test.notes, printed.tables_note(details)]
    return Account(test.payload | printed.tables_payload(details, evidence, finding), notes)
