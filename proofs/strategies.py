"""Hypothesis strategies for water networks, for any project's tests. Values are in SI units.

Numbers lie on a grid, so that a shrunk example is easy to read and survives an .inp file.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any, Literal, get_args

from hypothesis import strategies as st

from numeric import Leak, PipeLeak
from pipework import InputError, Junction, Network, Pipe, Pump, Reservoir, Sensors, Valve
from pipework.model.elements import Link, ValveKind
from proofs import operation
from proofs.grid_numbers import steps

if TYPE_CHECKING:
    from analytic import Law
    from numeric.parallel import ParallelCase

__all__ = ["laws", "leaks", "networks", "parallel_cases", "sensor_sets"]

Formula = Literal["H-W", "D-W", "C-M"]


_DIAMETERS = st.sampled_from((0.3, 0.25, 0.2, 0.15, 0.1, 0.4, 0.5, 0.6))
_ROUGHNESS = {
    "H-W": steps(80, 150, 1),
    "D-W": steps(1e-5, 2e-3, 1e-5),
    "C-M": steps(0.009, 0.016, 0.001),
}
# A valve's setting is 1 to 20 times this.
_SETTING_STEP = {"PRV": 4, "PSV": 4, "PBV": 0.5, "FCV": 0.005, "TCV": 5, "GPV": 0, "PCV": 5}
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
    tanks: bool = False,
    patterns: bool = False,
    controls: bool = False,
    rules: bool = False,
) -> Network:
    """Connected networks: a spanning tree from reservoir R1, then loops, then more reservoirs.

    With `pumps` or `valves`, about one link in four is one, placed as EPANET allows. A network
    of pipes always has a solution, though its pressures may be negative. One with valves may
    have none, as when an FCV feeds more demand than its setting.

    `tanks`, `patterns`, `controls` and `rules` each add at least one of their kind, and a
    duration of 12 hours. Controls and rules may cut junctions off.
    """
    if not (1 <= min_junctions <= max_junctions and max_sources >= 1 and max_loops >= 0):
        raise InputError(
            "networks() needs 1 <= min_junctions <= max_junctions, max_sources >= 1 "
            "and max_loops >= 0."
        )
    if headloss not in _ROUGHNESS:
        raise InputError(f"headloss must be 'H-W', 'D-W' or 'C-M', not {headloss!r}.")
    kinds = [*(["pump"] * 7 if pumps else []), *(get_args(ValveKind) if valves else ())]
    kinds = ["pipe"] * (3 * len(kinds) or 1) + kinds
    # Parts name their nodes by numbers that wrap round, so shrinking can delete any part whole.
    node, head = st.integers(0, max_junctions), steps(60, 100, 1)
    sizes = st.integers(1, 20), _DIAMETERS, _ROUGHNESS[headloss]
    link = st.tuples(st.sampled_from(kinds), *sizes, st.booleans())
    branch = st.tuples(node, steps(0, 30, 1), steps(0, 0.01, 0.0005), link)
    sources, ids = [Reservoir("R1", draw(head))], ["R1"]
    junctions: list[Junction] = []
    links: list[Link] = []

    def join(start: str, end: str, drawn: tuple[Any, int, float, float, bool]) -> None:
        id, (kind, size, diameter, roughness, is_reversed) = f"L{len(links) + 1}", drawn
        if kind == "pump":
            links.append(Pump(id, start, end, ((diameter / 4, 10.0 + 2 * size),)))
        elif kind != "pipe" and _may_hold(kind, {start, end}, links, sources):
            curve = ((0.0, 0.0), (0.1, float(size))) if kind == "GPV" else ()
            setting = round(float(size * _SETTING_STEP[kind]), 12)
            links.append(Valve(id, start, end, kind, setting, diameter, minor_loss=1, curve=curve))
        else:
            ends = (end, start) if is_reversed else (start, end)
            links.append(Pipe(id, *ends, 100.0 * size, diameter, roughness))

    branches = st.lists(branch, min_size=min_junctions, max_size=max_junctions)
    for back, elevation, demand, drawn in draw(branches):
        junctions.append(Junction(f"J{len(ids)}", elevation, demand))
        join(ids[-1 - back % len(ids)], junctions[-1].id, drawn)
        ids.append(junctions[-1].id)
    for first, gap, drawn in draw(st.lists(st.tuples(node, node, link), max_size=max_loops)):
        second = first + 1 + gap % len(junctions)
        join(ids[first % len(ids)], ids[second % len(ids)], drawn)
    for fed, level, drawn in draw(st.lists(st.tuples(node, head, link), max_size=max_sources - 1)):
        sources.append(Reservoir(f"R{len(sources) + 1}", level))
        join(sources[-1].id, junctions[fed % len(junctions)].id, drawn)
    network = Network([*junctions, *sources], links, headloss=headloss)
    if tanks or patterns or controls or rules:
        network = replace(network, times=draw(operation.model_times()))
    if tanks:
        network = draw(operation.with_tanks(network, draw(_ROUGHNESS[headloss])))
    if patterns:
        network = draw(operation.with_patterns(network))
    if controls:
        network = replace(network, controls=draw(operation.controls(network)))
    if rules:
        network = replace(network, rules=draw(operation.rules(network)))
    return network


def _may_hold(kind: str, ends: set[str], links: list[Link], sources: list[Reservoir]) -> bool:
    """EPANET keeps a regulating valve away from sources and from others of its sort."""
    taken = {source.id for source in sources}
    for link in links:
        if isinstance(link, Valve) and link.kind in _REGULATING:
            taken |= {link.start, link.end}
    return kind not in _REGULATING or not ends & taken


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


def laws() -> st.SearchStrategy["Law"]:
    """Head-loss laws of every named family, for pipes that carry some tens of litres a second."""
    from analytic import Law

    linear, quadratic = steps(10, 200, 10), steps(100, 4000, 100)
    length, diameter = steps(200, 2000, 100), st.sampled_from((0.2, 0.15, 0.25, 0.3))
    return st.one_of(
        st.builds(Law.linear, linear),
        st.builds(Law.power, quadratic, st.sampled_from((2, 1.5, 1.852, 2.5))),
        st.builds(Law.linear_quadratic, linear, quadratic),
        st.builds(Law.hazen_williams, length, diameter, _ROUGHNESS["H-W"]),
        st.builds(Law.darcy_weisbach, length, diameter, _ROUGHNESS["D-W"]),
    )


@st.composite
def parallel_cases(
    draw: st.DrawFn,
    pipes: st.SearchStrategy[Sequence["Law"]] | None = None,
    *,
    leaking: int | None = None,
    drops: st.SearchStrategy[float] | None = None,
) -> "ParallelCase":
    """Parallel pipes with one leak, ready to simulate.

    `pipes` draws their laws: by default two to four of `laws()`. `drops` draws h_in - h_out: by
    default 0.5 to 10 m in either direction. The leak may be so large that both ends feed it.
    """
    from numeric.kernels import compiled
    from numeric.parallel import ParallelCase

    chosen = tuple(draw(st.lists(laws(), min_size=2, max_size=4) if pipes is None else pipes))
    pipe = draw(st.integers(0, len(chosen) - 1)) if leaking is None else leaking
    position = round(0.5 + draw(steps(-0.45, 0.45, 0.05)), 2)
    drop = draw(steps(-10, 10, 0.5).filter(bool) if drops is None else drops)
    usual = min(float(compiled(law).flow(2.0)) for law in chosen)
    flow = float(f"{usual * draw(steps(0.1, 3, 0.1)):.2g}")
    return ParallelCase(chosen, pipe, position, h_in=50 + drop, h_out=50.0, flow=flow)
