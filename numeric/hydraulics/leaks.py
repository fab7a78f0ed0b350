"""Leaks at junctions and along pipes."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from itertools import pairwise

from pipework import HeadLossLaw, InputError, Junction, Network, Pipe, Reservoir
from pipework.model.elements import Link

# A leak at a pipe's very end still needs a section of some length.
_SHORTEST_SHARE = 1e-12


def _check_size(place: str, flow: float, coefficient: float, exponent: float) -> None:
    if not (math.isfinite(flow) and 0 <= coefficient < math.inf and 0 < exponent < math.inf):
        raise InputError(
            f"The leak {place} needs a finite flow, a coefficient of zero or more, "
            "and an exponent above zero."
        )


@dataclass(frozen=True)
class Leak:
    """A leak at a junction, which loses ``flow + coefficient * pressure**exponent``.

    Parameters
    ----------
    node
        The junction's ID.
    flow
        What it loses at any pressure, in m³/s, whatever the network file's units.
    coefficient
        What it loses besides at a pressure of 1 m, in m³/s.
    exponent
        Of the pressure. That of an orifice is 0.5.

    Raises
    ------
    InputError
        If a number is not finite, the coefficient is negative, or the exponent is not positive.

    Examples
    --------
    >>> from numeric import Leak, Simulator
    >>> from pipework import load_network
    >>> orifice = Leak("13", coefficient=0.001)
    >>> solution = Simulator(load_network("hanoi")).solve(leaks=[orifice])
    >>> solution.leak_flows.round(4).tolist()
    [0.002]
    """

    node: str
    flow: float = 0.0
    _: KW_ONLY
    coefficient: float = 0.0
    exponent: float = 0.5

    def __post_init__(self) -> None:
        _check_size(f"at node {self.node}", self.flow, self.coefficient, self.exponent)


@dataclass(frozen=True)
class PipeLeak:
    """A leak along a pipe, which loses ``flow + coefficient * pressure**exponent``.

    Parameters
    ----------
    pipe
        The pipe's ID.
    position
        From 0 at the pipe's start to 1 at its end.
    flow, coefficient, exponent
        As for a `Leak`: in m³/s, with the pressure in m.
    elevation
        In m. By default it is interpolated between the pipe's ends.

    Raises
    ------
    InputError
        If the position lies outside the pipe, or for the same causes as a `Leak`.

    Examples
    --------
    >>> from numeric import PipeLeak, Simulator
    >>> from pipework import load_network
    >>> half_way = PipeLeak("12", 0.5, flow=0.005)
    >>> Simulator(load_network("hanoi")).solve(leaks=[half_way]).leak_flows.tolist()
    [0.005]
    """

    pipe: str
    position: float
    flow: float = 0.0
    _: KW_ONLY
    coefficient: float = 0.0
    exponent: float = 0.5
    elevation: float | None = None

    def __post_init__(self) -> None:
        _check_size(f"in pipe {self.pipe}", self.flow, self.coefficient, self.exponent)
        if not 0 <= self.position <= 1:
            raise InputError(f"The leak's position in pipe {self.pipe} must lie from 0 to 1.")

    @property
    def site(self) -> str:
        """The ID of the junction that stands for it. No .inp file can hold a semicolon."""
        return f"{self.pipe};{self.position!r}"

    def at_site(self) -> Leak:
        """The same leak at a junction that splits the pipe.

        Returns
        -------
        Leak
            At the junction whose ID is `site`.

        Examples
        --------
        >>> from numeric import PipeLeak
        >>> PipeLeak("12", 0.5, flow=0.005).at_site().node
        '12;0.5'
        """
        return Leak(self.site, self.flow, coefficient=self.coefficient, exponent=self.exponent)


AnyLeak = Leak | PipeLeak


def split_pipes(network: Network, leaks: Sequence[PipeLeak]) -> tuple[Network, list[int]]:
    """The network with a junction at each leak, and for each of its links the one it came from.

    New junctions and links come after the old. A pipe's first section keeps its ID and place.
    """
    links: list[Link] = list(network.links)
    origins = list(range(len(links)))
    junctions = []
    for id in dict.fromkeys(leak.pipe for leak in leaks):
        index = network.link_index(id)
        pipe = network.links[index]
        if not isinstance(pipe, Pipe):
            raise InputError(f"Link {id} is a {type(pipe).__name__.lower()}: only pipes can leak.")
        by_position = {leak.position: leak for leak in leaks if leak.pipe == id}
        for leak in by_position.values():
            junctions.append(Junction(leak.site, _elevation(network, pipe, leak)))
        sites = [(position, by_position[position].site) for position in sorted(by_position)]
        stops = [(0.0, pipe.start), *sites, (1.0, pipe.end)]
        first, *rest = (
            _section(pipe, start, end, share=end_position - start_position)
            for (start_position, start), (end_position, end) in pairwise(stops)
        )
        links[index] = first
        links += [replace(section, id=section.start, check_valve=False) for section in rest]
        origins += [index] * len(rest)
    return replace(network, nodes=[*network.nodes, *junctions], links=links), origins


def _elevation(network: Network, pipe: Pipe, leak: PipeLeak) -> float:
    if leak.elevation is not None:
        return leak.elevation
    ends = [network.nodes[network.node_index(id)] for id in (pipe.start, pipe.end)]
    # A reservoir's elevation is its water's surface, which says nothing of the pipe.
    known = [end for end in ends if not isinstance(end, Reservoir)] or ends
    return known[0].elevation + leak.position * (known[-1].elevation - known[0].elevation)


def _section(pipe: Pipe, start: str, end: str, share: float) -> Pipe:
    share = max(share, _SHORTEST_SHARE)
    section = replace(
        pipe, start=start, end=end, length=pipe.length * share, minor_loss=pipe.minor_loss * share
    )
    if law := pipe.law:
        scaled = HeadLossLaw(lambda q: share * law.loss(q), lambda q: share * law.slope(q))
        return replace(section, law=scaled)
    return section
