"""The sentences of `derive`."""

from collections.abc import Sequence

from analytic.loops import MAX_LOOPS
from leaklocus.results.wording import worded
from numeric.derive.isolability import PairVerdict
from numeric.derive.study import (
    MOST_FORMULAS,
    MOST_PAIRS,
    SensorsCutOff,
    SlopesNotPositive,
    TooManyFormulas,
    TooManyPairsError,
)
from pipework.phrases import listed, name_nodes

SLOPES = (
    "R_e is the slope of link e: the head that it loses per unit of extra flow. The formulas hold "
    "for any increasing laws, while each link keeps its state."
)
OUTLET_SLOPES = "Z_j is the rise in head at junction j per unit of extra outflow there."
READINGS = "h is a head that is known or measured, y a metered flow, and f a leak's flow."
RESIDUALS = (
    "Each residual r is zero with no leak, and with a leak of any size at its junction. U_e is the "
    "law of link e, q its flow, and d a junction's fixed demand."
)
DEVICES = (
    "s is the head or flow that a valve holds, H a pump's shut-off head, and P its lift times its "
    "flow. An outflow o that follows the pressure needs the head z + W(o)."
)

_MEANINGS = {
    "never": "are never isolable: they are confused at any pipe sizes and flows",
    "generically": "are generically isolable: only special slopes confuse them",
    "always": "are always isolable to first order: at any pipe sizes and flows",
    "unknown": "may or may not be isolable at all slopes",
}
_REASONS = {
    "undetectable": "No sensor sees a leak at {subjects}.",
    "rank": "The sensitivities to the two leaks have rank one, whatever the slopes.",
    "one linking": (
        "Disjoint paths of junctions can link {subjects} with the two leaks in one order, and not "
        "in the other. So that minor of the sensitivities is never zero."
    ),
    "one sign": "Every term in the minor of {subjects} has the same sign, so it is never zero.",
    "no state": (
        "Each pattern of flow directions was ruled out, so no mix of the two leaks leaves every "
        "reading unchanged."
    ),
    "sign change": "The minor of the sensitivities takes both signs, and is zero at the witness.",
    "state": "At the witness, a mix of the two leaks leaves every reading unchanged.",
    "bound": (
        "They are isolable at almost all slopes. The search reached its bound with neither slopes "
        "that confuse them nor a proof that there are none."
    ),
    "loops": f"The network has over {MAX_LOOPS} loops. `leaklocus report` gives generic verdicts.",
    "singular": "The regulating valves leave a head or a flow undetermined at this time.",
}


def verdict_sentence(pair: Sequence[str], verdict: PairVerdict) -> str:
    return f"Leaks at {listed(pair)} {_MEANINGS[verdict.isolable]}"


def reason(verdict: PairVerdict) -> str:
    last = "or" if verdict.ground == "undetectable" else "and"
    return _REASONS[verdict.ground].format(subjects=listed(verdict.subjects, last=last))


@worded.register
def _sensors_cut_off(notice: SensorsCutOff) -> str:
    return (
        f"Pressure sensors with no open path to a source are left out: {name_nodes(notice.nodes)}."
    )


@worded.register
def _slopes_not_positive(notice: SlopesNotPositive) -> str:
    return (
        "Verdicts cover positive slopes. At this time these links are at rest, or their loss does "
        f"not rise with their flow: {listed(notice.links)}."
    )


@worded.register
def _too_many_formulas(notice: TooManyFormulas) -> str:
    return (
        f"The {notice.count:,} sensitivities are more than the {MOST_FORMULAS} that are derived "
        "unasked. Name junctions with --leak, or two with --pair."
    )


@worded.register
def _too_many_pairs(error: TooManyPairsError) -> str:
    return (
        f"The network has {error.count:,} pairs of junctions, and --all-pairs stops at "
        f"{MOST_PAIRS:,}. Name one with --pair."
    )
