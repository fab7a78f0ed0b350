"""Why a leak cannot be detected or told from another, in an operator's words."""

from leaklocus.results.wording import worded
from pipework.phrases import name_nodes
from structural.network_verdicts import NetworkVerdicts
from structural.reasons import (
    EffectsCancel,
    NoMeteredFlowChanges,
    NoSensor,
    PathsBlocked,
    ProportionalSignatures,
    SharedGateway,
    SingleSensor,
)


def reasons_by_junction(verdicts: NetworkVerdicts) -> dict[str, str]:
    """The reason for each junction that is undetectable or in a group of several."""
    reasons = {id: worded(reason) for id, reason in verdicts.undetectable_reasons.items()}
    for reason in verdicts.group_reasons:
        reasons |= dict.fromkeys(reason.junctions, worded(reason))
    return reasons


@worded.register
def _no_sensor(reason: NoSensor) -> str:
    return "there is no sensor"


@worded.register
def _paths_blocked(reason: PathsBlocked) -> str:
    return "a source, a closed link or a regulating valve lies on every path to a sensor"


@worded.register
def _no_metered_flow_changes(reason: NoMeteredFlowChanges) -> str:
    text = "upstream of every meter or beside it, so no metered flow changes"
    if reason.has_pressure_sensors:
        text += ", and out of reach of every pressure sensor"
    return text


@worded.register
def _effects_cancel(reason: EffectsCancel) -> str:
    return "its effects on the sensors cancel, whatever the pipes' sizes"


@worded.register
def _shared_gateway(reason: SharedGateway) -> str:
    return f"{name_nodes(reason.junctions)} reach every sensor through node {reason.gateway}"


@worded.register
def _single_sensor(reason: SingleSensor) -> str:
    sensor = "the meter on link" if reason.is_meter else "the pressure sensor at node"
    return f"{name_nodes(reason.junctions)} are seen only by {sensor} {reason.site}"


@worded.register
def _proportional_signatures(reason: ProportionalSignatures) -> str:
    return f"{name_nodes(reason.junctions)} move all the sensors in the same proportions"
