"""Hypothesis strategies for water networks, for any project's tests. Values are in SI units.

Numbers lie on a grid, so that a shrunk example is easy to read and survives an .inp file.
"""

from typing import Literal, get_args

from hypothesis import strategies as st

from numeric import Leak, PipeLeak
from pipework import InputError, Junction, Network, Pipe, Pump, Reservoir, Sensors, Valve
from pipework.elements import Link, ValveKind

__all__ = ["leaks", "networks", "sensor_sets"]

Formula = Literal["H-W", "D-W", "C-M"]


def steps(low: float, high: float, step: float) -> st.SearchStrategy[float]:
    """Multiples of `step` from `low` to `high`. They shrink towards zero."""
    multiples = st.integers(round(low / step), round(high / step))
    return multiples.map(lambda count: round(float(count * step), 12))


_DIAMETERS = st.sampled_from((0.3, 0.25, 0.2, 0.15, 0.1, 0.4, 0.5, 0.6))
_ROUGHNESS = {
    "H-W": steps(80, 150, 1),
    "D-W": steps(1e-5, 2e-3, 1e-5),
    "C-M": steps(0.009, 0.016, 0.001),
}
_SETTINGS = {
    "PRV": steps(10, 80, 1),
    "PSV": steps(10, 80, 1),
    "PBV": steps(1, 10, 1),
    "FCV": steps(0.001, 0.1, 0.001),
    "TCV": steps(1, 100, 1),
    "GPV": st.just(0.0),
    "PCV": steps(10, 100, 5),
}
_REGULATING = ("PRV", "PSV", "FCV")


@st.composite
def networks(
    draw: st.DrawFn,
    min_junctions: int = 1,
    max_junctions: int = 8,
    *,
    pumps: bool = False,
    valves: bool = False,
    headloss: Formula = "H-W",
    max_sources: int = 2,
    max_loops: int = 4,
) -> Network:
    """Connected networks: a spanning tree from reservoir R1, then loops, then more reservoirs.

    With `pumps` or `valves`, about one link in four is one, placed as EPANET allows. A network
    of pipes always has a solution, though its pressures may be negative. One with valves may
    have none, as when an FCV feeds more demand than its setting.
    """
    if not (1 <= min_junctions <= max_junctions and max_sources >= 1 and max_loops >= 0):
        raise InputError(
            "networks() needs 1 <= min_junctions <= max_junctions, max_sources >= 1 "
            "and max_loops >= 0."
        )
    if headloss not in _ROUGHNESS:
        raise InputError(f"headloss must be 'H-W', 'D-W' or 'C-M', not {headloss!r}.")
    sources = [Reservoir("R1", draw(steps(60, 100, 1)))]
    junctions: list[Junction] = []
    links: list[Link] = []
    ids = ["R1"]
    kinds = [*(["pump"] * 7 if pumps else []), *(get_args(ValveKind) if valves else ())]
    kinds = ["pipe"] * (3 * len(kinds) or 1) + kinds

    def join(start: str, end: str) -> None:
        kind, id = draw(st.sampled_from(kinds)), f"L{len(links) + 1}"
        if kind == "pump":
            design = (draw(steps(0.02, 0.2, 0.01)), draw(steps(10, 60, 1)))
            links.append(Pump(id, start, end, (design,)))
        elif kind != "pipe" and _may_hold(kind, {start, end}, links, sources):
            links.append(draw(_valves(id, start, end, kind)))
        else:
            ends = (end, start) if draw(st.booleans()) else (start, end)
            sizes = draw(steps(50, 2000, 50)), draw(_DIAMETERS), draw(_ROUGHNESS[headloss])
            links.append(Pipe(id, *ends, *sizes))

    # Each part is drawn whole after a coin, so that shrinking can delete it whole.
    while len(junctions) < min_junctions or (len(junctions) < max_junctions and draw(_odds(6))):
        id = f"J{len(junctions) + 1}"
        junctions.append(Junction(id, draw(steps(0, 30, 1)), draw(steps(0, 0.01, 0.0005))))
        join(draw(st.sampled_from(ids)), id)
        ids = [*ids, id]
    while len(links) < len(junctions) + max_loops and draw(_odds(2)):
        start = draw(st.sampled_from(ids))
        join(start, draw(st.sampled_from([id for id in ids if id != start])))
    while len(sources) < max_sources and draw(_odds(1)):
        sources.append(Reservoir(f"R{len(sources) + 1}", draw(steps(60, 100, 1))))
        join(sources[-1].id, draw(st.sampled_from(ids[1:])))
    return Network([*junctions, *sources], links, headloss=headloss)


def _odds(to_one: int) -> st.SearchStrategy[bool]:
    return st.sampled_from([False] + [True] * to_one)


def _may_hold(kind: str, ends: set[str], links: list[Link], sources: list[Reservoir]) -> bool:
    """EPANET keeps a regulating valve away from sources and from others of its sort."""
    taken = {source.id for source in sources}
    for link in links:
        if isinstance(link, Valve) and link.kind in _REGULATING:
            taken |= {link.start, link.end}
    return kind not in _REGULATING or not ends & taken


@st.composite
def _valves(draw: st.DrawFn, id: str, start: str, end: str, kind: ValveKind) -> Valve:
    curve = ((0.0, 0.0), (0.1, draw(steps(1, 20, 1)))) if kind == "GPV" else ()
    setting, diameter = draw(_SETTINGS[kind]), draw(_DIAMETERS)
    return Valve(id, start, end, kind, setting, diameter, minor_loss=1.0, curve=curve)


@st.composite
def sensor_sets(
    draw: st.DrawFn, network: Network, *, meters: bool = True, min_size: int = 1, max_size: int = 4
) -> Sensors:
    """Pressure sensors at junctions and, with `meters`, flow meters on links."""
    places = [("pressure", id) for id in network.junction_ids]
    places += [("flow", link.id) for link in network.links if meters]
    if not 0 <= min_size <= min(max_size, len(places)):
        raise InputError(f"min_size must lie from 0 to {min(max_size, len(places))} here.")
    some = st.lists(st.sampled_from(places), min_size=min_size, max_size=max_size, unique=True)
    chosen = draw(some)
    return Sensors(*([id for k, id in chosen if k == kind] for kind in ("pressure", "flow")))


@st.composite
def leaks(
    draw: st.DrawFn, network: Network, *, in_pipes: bool = False, emitters: bool = False
) -> Leak | PipeLeak:
    """One leak of 0.5 to 20 L/s at a junction.

    With `in_pipes` it may lie along a pipe, and with `emitters` it may grow with the pressure.
    """
    flow, coefficient = draw(steps(0.0005, 0.02, 0.0005)), 0.0
    if emitters and draw(st.booleans()):
        flow, coefficient = 0.0, flow / 5  # the same flow at 25 m
    pipes = [link.id for link in network.links if isinstance(link, Pipe)]
    if in_pipes and pipes and draw(st.booleans()):
        place = draw(st.sampled_from(pipes)), draw(steps(0.05, 0.95, 0.05))
        return PipeLeak(*place, flow, coefficient=coefficient)
    return Leak(draw(st.sampled_from(network.junction_ids)), flow, coefficient=coefficient)
