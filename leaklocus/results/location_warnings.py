"""The sentences for what is amiss in a record, a request or a method's answer."""

from leaklocus.results.wording import sentences, worded
from numeric.locate.correlation import FlowMetersNotCorrelated, OnlyTwoPressures
from numeric.locate.decoupled import SetsLeftUntried
from numeric.locate.evidence import Evidence
from numeric.locate.finding import Finding
from numeric.locate.gathering import (
    DifferentBoundaries,
    SensorsNotInReference,
    SensorsWithoutResidual,
    UnmatchedSamples,
    UnreadTanks,
)
from numeric.locate.interval import OutsideTrainingRange
from numeric.locate.method import OptionOfOtherMethods
from numeric.locate.plausibility import Cause, ImplausibleColumns, MixedUpColumns, MixUp, OtherUnit
from numeric.locate.sizing import ExcessScatter
from pipework.phrases import listed

_MIX_UP_ADVICE = {
    MixUp.REVERSED_SIGN: "The sign looks reversed: flow counts from a link's start.",
    MixUp.PRESSURES_READ_AS_HEADS: (
        "The values look like pressures: head the column pressure:<node>."
    ),
    MixUp.HEADS_READ_AS_PRESSURES: "The values look like heads: head the column head:<node>.",
}


def location_warnings(evidence: Evidence, finding: Finding) -> tuple[str, ...]:
    """Those of the network's file, then of the records, then of the method."""
    # A record and its reference can give the same warning.
    of_records = dict.fromkeys(sentences(evidence.notices))
    return (*sentences(evidence.network.warnings), *of_records, *sentences(finding.notices))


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
        f"{notice.record} has no level for tank {listed(notice.tanks)}. A leak drains tanks and "
        "shifts their controls, which is not allowed for and can mislead. "
        "Add a level:<tank> column."
    )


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
