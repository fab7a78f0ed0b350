"""The sentences for what is amiss in a record, a request or a method's answer."""

from collections.abc import Iterator

from leaklocus.results.location_details import offset_phrase
from leaklocus.results.wording import sentences, worded
from numeric.locate.correlation import FlowMetersNotCorrelated, OnlyTwoPressures
from numeric.locate.decoupled import SetsLeftUntried
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Finding
from numeric.locate.gathering import (
    DemandsFollowRecord,
    DifferentBoundaries,
    SensorsNotInReference,
    SensorsWithoutResidual,
    UncalibratedSensors,
    UnmatchedSamples,
    UnreadTanks,
)
from numeric.locate.interval import OutsideTrainingRange
from numeric.locate.levels import DemandsFollowMeters
from numeric.locate.method import OptionOfOtherMethods
from numeric.locate.plausibility import Cause, ImplausibleColumns, MixedUpColumns, MixUp, OtherUnit
from numeric.locate.screening import LeakLikeOffset
from numeric.locate.sizing import ExcessScatter
from numeric.locate.tripped_controls import ControlsTripped, MayTripControls
from numeric.locate.verdict import Verdict
from pipework.phrases import counted, listed

_MIX_UP_ADVICE = {
    MixUp.REVERSED_SIGN: "The sign looks reversed: flow counts from a link's start.",
    MixUp.PRESSURES_READ_AS_HEADS: (
        "The values look like pressures: head the column pressure:<node>."
    ),
    MixUp.HEADS_READ_AS_PRESSURES: "The values look like heads: head the column head:<node>.",
    MixUp.LESS_HEAD_LOSS: (
        "They show far less head loss than the model has, as when it holds peak demands, so the "
        "answer may mislead. Add the inflow's readings, or give leak-free ones as --reference or "
        "to `leaklocus calibrate`."
    ),
}
_CALIBRATE = (
    "Fit the model to leak-free readings with `leaklocus calibrate`, or give such readings as "
    "--reference."
)
_SEVERAL_LEAKS = "Several leaks at once can look like this too: see --leaks."
# A change of demand is worth a word beyond so many deviations of the common error.
_NOTABLE_DEVIATIONS = 3.0
# And beyond this share, however small that error is said to be.
_NOTABLE_CHANGE = 0.05


def location_warnings(
    evidence: Evidence, finding: Finding, verdict: Verdict | None
) -> tuple[str, ...]:
    """Those of the network's file, then of the records, then of the verdict and the method."""
    # A record and its reference can give the same warning.
    of_records = dict.fromkeys(sentences(evidence.notices))
    of_method = list(finding.notices)
    if verdict and verdict.excess_scatter:
        of_method = [notice for notice in of_method if not isinstance(notice, ExcessScatter)]
    return (
        *sentences(evidence.network.warnings),
        *of_records,
        *(_of_verdict(verdict, evidence) if verdict else ()),
        *sentences(of_method),
        *_of_spare_leaks(finding, evidence),
    )


def _of_spare_leaks(finding: Finding, evidence: Evidence) -> Iterator[str]:
    fewer = finding.fewer_leaks
    if fewer:
        show = evidence.network.units.show
        places = listed([f"{show(leak.flow, 'flow')} at node {leak.node}" for leak in fewer])
        yield (
            f"The readings show no more than {counted(len(fewer), 'leak')}: {places} would explain "
            f"them about as well as the {len(finding.leaks)} that were fitted. For where to "
            f"search, run again with --leaks {len(fewer)}."
        )


def _of_verdict(verdict: Verdict, evidence: Evidence) -> Iterator[str]:
    if evidence.set_aside:
        offset = offset_phrase(evidence.set_aside.row, evidence.set_aside.size, evidence)
        yield (
            f"A sensor seems faulty: an {offset} is the likeliest explanation. Check it and its "
            "elevation. The answer rests on the other sensors."
        )
    rival = verdict.rival or verdict.offset
    if rival:
        offset = offset_phrase(rival.row, rival.size, evidence)
        yield f"An {offset} could also explain the readings. Check that sensor first."
    if verdict.excess_scatter:
        yield _misfit_sentence(verdict.excess_scatter, verdict.detected, evidence)
    if evidence.learnt and not (verdict.detected or evidence.follows_meters):
        change = evidence.learnt.level_change
        notable = _NOTABLE_DEVIATIONS * evidence.uncertainty.common_demand
        if change < -max(notable, _NOTABLE_CHANGE):
            yield (
                f"The demand seems {-change:.0%} lower than in the reference, which can hide a "
                "leak."
            )
        elif change > max(notable, _NOTABLE_CHANGE):
            yield (
                f"The demand seems {change:.0%} higher than in the reference. A leak that the "
                "sensors cannot tell from demand would do that too."
            )


def _misfit_sentence(factor: float, is_detected: bool, evidence: Evidence) -> str:
    scatter = f"{factor:.1f} times the scatter that is allowed for"
    if is_detected:
        found = f"the leak stands out, but leaves {scatter}, so its place and size are in doubt"
    else:
        found = f"the readings show {scatter}, and no leak or faulty sensor explains that"
    if evidence.reference is None and evidence.learnt is None:
        return f"The model does not fit: {found}. {_CALIBRATE} {_SEVERAL_LEAKS}"
    return (
        f"The model does not fit: {found}. A valve or several sensors may have changed since the "
        "leak-free readings. `leaklocus calibrate` on these names links that seem wrong. "
        f"{_SEVERAL_LEAKS}"
    )


@worded.register
def _leak_like_offset(notice: LeakLikeOffset) -> str:
    flow = notice.units.show(notice.leak.flow, "flow")
    return (
        f"A leak of {flow} at node {notice.leak.node} would give the same readings as a faulty "
        "sensor. If the sensor is sound, search there."
    )


@worded.register
def _demands_follow_record(notice: DemandsFollowRecord) -> str:
    return (
        f"{notice.record} has other hours or far less demand than {notice.reference}, so its level "
        "of demand is fitted, and a leak shows only in how the flow is spread."
    )


@worded.register
def _demands_follow_meters(notice: DemandsFollowMeters) -> str:
    shares = dict.fromkeys([f"{notice.lowest:.0%}", f"{notice.highest:.0%}"])
    return (
        f"{notice.record}: the flow meters show {' to '.join(shares)} of the model's demand, so "
        "the demands follow the meters, and a leak shows only in how the flow is spread. "
        "`leaklocus calibrate` learns the demand's daily shape."
    )


@worded.register
def _controls_tripped(notice: ControlsTripped) -> str:
    return (
        f"The leak makes the controls switch link {listed(notice.links)}, and is sized with that "
        "allowed for."
    )


@worded.register
def _may_trip_controls(notice: MayTripControls) -> str:
    links = listed(notice.links, last="or")
    if notice.rival is None:
        return (
            f"A leak can make the controls switch link {links}, and no one leak agrees with the "
            "states that it would cause. Its size may be far off: check that link's state."
        )
    flow = notice.units.show(notice.rival.flow, "flow")
    return (
        f"A leak can make the controls switch link {links}. In its other state, {flow} at node "
        f"{notice.rival.node} fits about as well: check which state it is in."
    )


@worded.register
def _option_of_other_methods(error: OptionOfOtherMethods) -> str:
    flag = "--" + error.option.replace("_", "-")
    return f"{flag} belongs to the {listed(error.owners, last='or')} method."


@worded.register
def _sensors_not_in_reference(notice: SensorsNotInReference) -> str:
    return f"Not used, being missing from {notice.reference}: {listed(notice.sensors)}."


@worded.register
def _sensors_without_residual(notice: SensorsWithoutResidual) -> str:
    return f"Not used, being cut off, or without a sample to compare: {listed(notice.sensors)}."


@worded.register
def _different_boundaries(notice: DifferentBoundaries) -> str:
    return (
        f"{notice.record} and {notice.reference} do not hold the same levels, heads and demands, "
        "so differences in those are not allowed for."
    )


@worded.register
def _unread_tanks(notice: UnreadTanks) -> str:
    return (
        f"{notice.record} has no level for tank {listed(notice.tanks)}, for all or much of the "
        "time. A leak drains tanks and shifts their controls, so only larger leaks are found, and "
        "less surely placed and sized. Give a full level:<tank> column."
    )


@worded.register
def _uncalibrated_sensors(notice: UncalibratedSensors) -> str:
    return f"Not in the calibration, and so taken to have no offset: {listed(notice.sensors)}."


@worded.register
def _unmatched_samples(notice: UnmatchedSamples) -> str:
    return f"{notice.reference} has no match for {notice.count} of the {notice.total} samples."


@worded.register
def _implausible_columns(notice: ImplausibleColumns) -> str:
    first, *others = notice.headers
    read = notice.units.show(notice.mean_read, notice.quantity)
    modelled = notice.units.show(notice.mean_modelled, notice.quantity)
    text = f"{notice.record}: '{first}' averages {read} where the model has {modelled}."
    if others:
        text += f" Likewise {listed(others)}."
    return f"{text} {_advice(notice.cause)}"


def _advice(cause: Cause | None) -> str:
    if cause is None:
        return "A large leak, a faulty sensor or a wrong elevation could do that."
    if isinstance(cause, OtherUnit):
        unit = cause.unit
        return f"The values look like {unit}: write the unit in the header, as in '[{unit}]'."
    return _MIX_UP_ADVICE[cause]


@worded.register
def _mixed_up_columns(error: MixedUpColumns) -> str:
    return worded(error.columns)


@worded.register
def _excess_scatter(notice: ExcessScatter) -> str:
    return (
        f"The best answer leaves {notice.factor:.1f} times the scatter that the assumptions "
        "allow. They may be too tight, or there may be another leak (--leaks) or a faulty sensor."
    )


@worded.register
def _flow_meters_not_correlated(notice: FlowMetersNotCorrelated) -> str:
    return "The correlation method does not rank by flow meters."


@worded.register
def _only_two_pressures(notice: OnlyTwoPressures) -> str:
    return "With two pressure sensors every correlation is 1 or -1, and ranks little."


@worded.register
def _sets_left_untried(notice: SetsLeftUntried) -> str:
    if notice.tried == 1:
        return f"Of {notice.total:,} sets, only the best by the linear model was tried."
    return f"Of {notice.total:,} sets, only the {notice.tried} best by the linear model were tried."


@worded.register
def _outside_training_range(notice: OutsideTrainingRange) -> str:
    samples_lie = "1 sample lies" if notice.count == 1 else f"{notice.count} samples lie"
    return f"{samples_lie} outside the range that the interval model was identified on."
