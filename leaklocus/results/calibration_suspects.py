"""A calibration's suspects by their IDs, in JSON and in words."""

from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from numeric.calibration.suspects import LINK_KINDS, SENSOR_KINDS, Kind, Suspect, minor_loss
from numeric.calibration.validation import Calibrated
from pipework import Network
from pipework.model.units import LITRE
from pipework.phrases import listed


@dataclass(frozen=True, kw_only=True)
class SuspectLink:
    """A link whose state seems not to be the model's. The fitted model has it in that state.

    Attributes
    ----------
    link
        Its ID.
    state
        "shut", "throttled" or "open".
    head_loss
        The mean head that a throttle takes, in m. Else None.
    alternatives
        The links that would explain the readings about as well, best first.
    log_evidence_gain
        The natural logarithm of how much likelier the readings are with this state than without.

    Examples
    --------
    >>> from leaklocus import SuspectLink
    >>> suspect = SuspectLink(
    ...     link="P105", state="shut", head_loss=None, alternatives=("P104",), log_evidence_gain=44
    ... )
    >>> [suspect.link, *suspect.alternatives]  # the links to check on site
    ['P105', 'P104']
    """

    link: str
    state: Literal["shut", "throttled", "open"]
    head_loss: float | None
    alternatives: tuple[str, ...]
    log_evidence_gain: float


def suspect_links(calibrated: Calibrated) -> tuple[SuspectLink, ...]:
    links = calibrated.fit.network.links
    states: dict[Kind, Any] = {Kind.SHUT: "shut", Kind.THROTTLED: "throttled", Kind.OPEN: "open"}
    return tuple(
        SuspectLink(
            link=links[suspect.place].id,
            state=states[suspect.kind],
            head_loss=_mean_loss(calibrated, suspect),
            alternatives=tuple(links[other].id for other in suspect.alike),
            log_evidence_gain=suspect.log_evidence_gain,
        )
        for suspect in calibrated.suspects
        if suspect.kind in LINK_KINDS
    )


def _mean_loss(calibrated: Calibrated, suspect: Suspect) -> float | None:
    if suspect.kind is not Kind.THROTTLED:
        return None
    solutions = [each.conditions.solution for each in calibrated.fit.tracked if each]
    return float(np.mean([abs(minor_loss(solution, suspect.place)) for solution in solutions]))


def suspect_sensors(calibrated: Calibrated) -> dict[str, str]:
    names = calibrated.errors.names
    return {
        names[suspect.place]: "shifted" if suspect.kind is Kind.SHIFTED else "erratic"
        for suspect in calibrated.suspects
        if suspect.kind in SENSOR_KINDS
    }


def suspects_payload(calibrated: Calibrated) -> dict[str, Any]:
    ids = calibrated.fit.network.junction_ids
    links = suspect_links(calibrated)
    return {
        "suspects": [each.link for each in links],
        "suspect_links": [
            {
                "link": each.link,
                "state": each.state,
                "head_loss_m": each.head_loss,
                "alternatives": each.alternatives,
                "log_evidence_gain": each.log_evidence_gain,
            }
            for each in links
        ],
        "suspect_sensors": [
            {"sensor": name, "fault": fault} for name, fault in suspect_sensors(calibrated).items()
        ],
        "large_outflows": [
            {
                "node": ids[each.place],
                "flow_lps": calibrated.errors.outflows[each.place] / LITRE,
                "alternatives": [ids[other] for other in each.alike],
            }
            for each in calibrated.suspects
            if each.kind is Kind.OUTFLOW
        ],
    }


def suspect_lines(calibrated: Calibrated) -> list[str]:
    errors = calibrated.errors
    network = errors.network
    show = network.units.show
    lines = [_link_line(network, each) for each in suspect_links(calibrated)]
    for suspect in calibrated.suspects:
        place = suspect.place
        if suspect.kind is Kind.OUTFLOW:
            others = [network.junction_ids[other] for other in suspect.alike]
            lines.append(
                f"A steady {show(errors.outflows.item(place), 'flow')} leaves near node "
                f"{network.junction_ids[place]}: an old leak, or a user that the model lacks."
                + _or_else(others)
            )
        elif suspect.kind is Kind.SHIFTED:
            offset = float(errors.offsets[:, place].mean())
            lines.append(
                f"{errors.names[place]} reads {show(abs(offset), 'pressure')} too "
                f"{'high' if offset > 0 else 'low'}. Check its elevation and its zero."
            )
        elif suspect.kind is Kind.ERRATIC:
            lines.append(
                f"{errors.names[place]} fits nothing, and was given almost no weight. It may be "
                "faulty, misplaced, reversed, in another unit or on another clock."
            )
    return lines


def _link_line(network: Network, suspect: SuspectLink) -> str:
    noun = type(network.links[network.link_index(suspect.link)]).__name__
    text = f"{noun} {suspect.link} seems {suspect.state}"
    if suspect.head_loss is not None:
        text += f", and loses {network.units.show(suspect.head_loss, 'length')} on average"
    return f"{text}.{_or_else(list(suspect.alternatives))}"


def _or_else(others: list[str]) -> str:
    return f" It could as well be {listed(others, last='or')}." if others else ""
