"""Single large errors, which the bell-shaped priors of the small ones would smear over many."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from numeric.hydraulics.friction import minor_resistance
from numeric.hydraulics.solution import Solution
from pipework import Network, Pipe, Valve
from pipework.model.elements import Link


class Kind(Enum):
    SHUT = auto()
    THROTTLED = auto()
    OPEN = auto()
    #: A large steady outflow: an old leak, or a user that the model lacks.
    OUTFLOW = auto()
    #: A pressure sensor that follows the model, far above or below it.
    SHIFTED = auto()
    #: A sensor that does not follow the model.
    ERRATIC = auto()


LINK_KINDS = (Kind.SHUT, Kind.THROTTLED, Kind.OPEN)
SENSOR_KINDS = (Kind.SHIFTED, Kind.ERRATIC)


@dataclass(frozen=True)
class Suspect:
    """`place` is that of a link, a junction or a row, as its kind requires."""

    kind: Kind
    place: int
    #: A throttled link's minor-loss coefficient.
    coefficient: float = 0.0
    #: By how much it raised the logarithm of the evidence. NaN if its scatter gave a sensor away.
    log_evidence_gain: float = np.nan
    #: The other links or junctions that would explain the readings about as well, best first.
    alike: tuple[int, ...] = ()


def places_of(suspects: Iterable[Suspect], *kinds: Kind) -> list[int]:
    return [suspect.place for suspect in suspects if suspect.kind in kinds]


def with_link_states(network: Network, suspects: Iterable[Suspect]) -> Network:
    """The network with its suspect links shut, throttled or open."""
    suspect_links = [suspect for suspect in suspects if suspect.kind in LINK_KINDS]
    if not suspect_links:
        return network
    links = list(network.links)
    for suspect in suspect_links:
        link = links[suspect.place]
        if suspect.kind is Kind.THROTTLED:
            links[suspect.place] = with_loss_coefficient(link, suspect.coefficient)
        else:
            links[suspect.place] = _with_status(link, is_shut=suspect.kind is Kind.SHUT)
    return replace(network, links=links)


def _with_status(link: Link, *, is_shut: bool) -> Link:
    if isinstance(link, Valve):
        if is_shut:
            return replace(link, fixed="closed")
        # A closed valve goes back to its setting, and one that regulated opens fully.
        return replace(link, fixed=None if link.closed else "open")
    if isinstance(link, Pipe):
        return replace(link, closed=is_shut, check_valve=False)
    return replace(link, closed=is_shut)


def _is_set_by_coefficient(link: Link) -> bool:
    return isinstance(link, Valve) and link.kind == "TCV" and link.fixed is None


def loss_coefficient(link: Link) -> float:
    """A pipe's or a valve's minor-loss coefficient, which is a throttle valve's setting."""
    return float(getattr(link, "setting" if _is_set_by_coefficient(link) else "minor_loss"))


def with_loss_coefficient(link: Link, coefficient: float) -> Link:
    assert isinstance(link, Pipe | Valve)
    if isinstance(link, Valve) and _is_set_by_coefficient(link):
        return replace(link, setting=coefficient)
    return replace(link, minor_loss=coefficient)


def minor_loss(solution: Solution, place: int) -> float:
    """The head that a link's coefficient takes, from its start to its end."""
    network = solution.network
    coefficient = loss_coefficient(network.links[place])
    flow = solution.flows.item(place)
    return minor_resistance(coefficient, network.columns.diameter.item(place)) * flow * abs(flow)
