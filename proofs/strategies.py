"""Hypothesis strategies for water networks, for any project's tests. Values are in SI units.

Numbers lie on a grid, so that a shrunk example is easy to read and survives an .inp file.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cache
from typing import TYPE_CHECKING, get_args

from hypothesis import strategies as st

from numeric import Leak, PipeLeak
from pipework import InputError, Network, Pipe, Sensors
from pipework.model.elements import ValveKind
from pipework.phrases import listed
from proofs import operation
from proofs.drawn_networks import ROUGHNESS, USUAL_LOOPS, Bounds, Formula, plain_networks
from proofs.grid_numbers import steps
from proofs.layouts import Shape

if TYPE_CHECKING:
    from analytic import Law
    from numeric.parallel import ParallelCase

__all__ = ["laws", "leaks", "networks", "parallel_cases", "sensor_sets"]

# A judgement: enough for several loops, and few enough to read in a counterexample.
_USUAL_MAX_JUNCTIONS = 8
# How often each shape is drawn. Shrinking moves towards the first. A judgement: most faults need a
# loop to show, and a small grid or street plan often has none.
_SHAPE_WEIGHTS: dict[Shape, int] = {"looped": 4, "tree": 1, "streets": 2, "grid": 2}
_SHAPES = tuple(_SHAPE_WEIGHTS)


@st.composite
def networks(
    draw: st.DrawFn,
    min_junctions: int = 1,
    max_junctions: int | None = None,
    *,
    pumps: bool = False,
    valves: bool = False,
    headloss: Formula = "H-W",
    max_sources: int = 2,
    max_loops: int | None = None,
    tanks: bool = False,
    patterns: bool = False,
    controls: bool = False,
    rules: bool = False,
    shapes: Shape | Collection[Shape] | None = None,
) -> Network:
    """Connected networks: a spanning tree from reservoir R1, then loops, then more reservoirs.

    Parameters
    ----------
    min_junctions, max_junctions
        The sizes, which cover this range. By default the most is 8, or twice a larger least.
    pumps, valves
        With either, about one link in four is one, placed as EPANET allows.
    headloss
        "H-W", "D-W" or "C-M".
    max_sources
        The most reservoirs.
    max_loops
        The most loops, not counting paths between sources. By default 4, at any size. But if
        `shapes` is given, a grid is whole, and others may have one for every four junctions.
    tanks, patterns, controls, rules
        Each adds at least one of its kind, and a duration of 12 hours. Controls and rules may cut
        junctions off.
    shapes
        One or more of "tree", "looped" (loops between any nodes, now and then with doubled
        links), "streets" (runs of pipe that branch and meet but never cross) and "grid". By
        default all four.

    Returns
    -------
    SearchStrategy of Network
        In SI units. One of pipes always has a solution, though its pressures may be negative. One
        with valves may have none, as when an FCV feeds more demand than its setting.

    Raises
    ------
    InputError
        When drawn from, if no network could meet the arguments.

    Examples
    --------
    >>> from hypothesis import given, settings
    >>> from proofs.strategies import networks
    >>> @settings(max_examples=3)
    ... @given(networks(9, 9, shapes="grid", max_sources=1))
    ... def test_a_grid_has_thirteen_pipes(network):
    ...     assert len(network.links) == 13
    >>> test_a_grid_has_thirteen_pipes()
    """
    if max_junctions is None:
        is_small = min_junctions <= _USUAL_MAX_JUNCTIONS
        max_junctions = _USUAL_MAX_JUNCTIONS if is_small else 2 * min_junctions
    if shapes is None:
        shapes = _SHAPES
        max_loops = USUAL_LOOPS if max_loops is None else max_loops
    if not (1 <= min_junctions <= max_junctions and max_sources >= 1 and (max_loops or 0) >= 0):
        raise InputError(
            "networks() needs 1 <= min_junctions <= max_junctions, max_sources >= 1 "
            "and max_loops >= 0."
        )
    if headloss not in ROUGHNESS:
        raise InputError(f"headloss must be 'H-W', 'D-W' or 'C-M', not {headloss!r}.")
    chosen = {shapes} if isinstance(shapes, str) else set(shapes)
    if not chosen or not chosen <= set(_SHAPES):
        raise InputError(f"shapes must be one or more of {listed(_SHAPES)}, not {shapes!r}.")
    devices = [*(["pump"] * 7 if pumps else []), *(get_args(ValveKind) if valves else ())]
    bounds = Bounds(
        min_junctions=min_junctions,
        max_junctions=max_junctions,
        max_sources=max_sources,
        max_loops=max_loops,
        shapes=[each for each in _SHAPES if each in chosen for _ in range(_SHAPE_WEIGHTS[each])],
        kinds=("pipe",) * (3 * len(devices) or 1) + tuple(devices),
        headloss=headloss,
    )
    network = draw(plain_networks(bounds))
    if tanks or patterns or controls or rules:
        network = replace(network, times=draw(operation.model_times()))
    if tanks:
        network = draw(operation.with_tanks(network, draw(steps(*ROUGHNESS[headloss]))))
    if patterns:
        network = draw(operation.with_patterns(network))
    if controls:
        network = replace(network, controls=draw(operation.controls(network)))
    if rules:
        network = replace(network, rules=draw(operation.rules(network)))
    return network


@st.composite
def sensor_sets(
    draw: st.DrawFn, network: Network, *, meters: bool = True, min_size: int = 1, max_size: int = 4
) -> Sensors:
    """Sets of pressure sensors at junctions, and of flow meters on links.

    Parameters
    ----------
    network
        Where they stand.
    meters
        Whether there may be flow meters.
    min_size, max_size
        The fewest and the most sensors, of both kinds together.

    Returns
    -------
    SearchStrategy of Sensors
        With no sensor twice.

    Raises
    ------
    InputError
        When drawn from, if `min_size` cannot be met.

    Examples
    --------
    >>> from hypothesis import find
    >>> from pipework import load_network
    >>> from proofs.strategies import sensor_sets
    >>> find(sensor_sets(load_network("two-node")), lambda sensors: True).names
    ('pressure:n1',)
    """
    _require_network(network)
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
    """Single leaks of 0.0005 to 0.02 m³/s, which is 0.5 to 20 L/s.

    Parameters
    ----------
    network
        Where they lie.
    in_pipes
        Whether one may lie along a pipe, and not only at a junction.
    emitters
        Whether one may grow with the pressure. It then has such a flow at 25 m.

    Returns
    -------
    SearchStrategy of Leak or PipeLeak
        For the simulator's `leaks`.

    Examples
    --------
    >>> from hypothesis import find
    >>> from pipework import load_network
    >>> from proofs.strategies import leaks
    >>> find(leaks(load_network("two-node")), lambda leak: True).flow
    0.0005
    """
    _require_network(network)
    flow, coefficient = draw(steps(0.0005, 0.02, 0.0005)), 0.0
    if emitters and draw(st.booleans()):
        flow, coefficient = 0.0, flow / 5  # the same flow at 25 m
    pipes = [link.id for link in network.links if isinstance(link, Pipe)]
    if in_pipes and pipes and draw(st.booleans()):
        place = draw(st.sampled_from(pipes)), draw(steps(0.05, 0.95, 0.05))
        return PipeLeak(*place, flow, coefficient=coefficient)
    return Leak(draw(st.sampled_from(network.junction_ids)), flow, coefficient=coefficient)


def _require_network(network: object) -> None:
    if not isinstance(network, Network):
        raise InputError(
            f"{network!r} is no Network. Draw one first, as in networks().flatmap(leaks), or read "
            "a file with pipework.load_network."
        )


@cache
def laws() -> st.SearchStrategy["Law"]:
    """Head-loss laws of every named family, for pipes that carry some tens of litres a second.

    Returns
    -------
    SearchStrategy of Law
        From m³/s to m, with numbers for all parameters.

    Examples
    --------
    >>> from hypothesis import find
    >>> from proofs.strategies import laws
    >>> find(laws(), lambda law: True)
    Law.linear(10.0)
    """
    return st.deferred(_laws)


def _laws() -> st.SearchStrategy["Law"]:
    """Hypothesis times each draw. It calls this earlier, so each family is compiled here."""
    from analytic import Law
    from numeric.kernels import compiled

    pipe = (1000.0, 0.2)
    for law in (
        Law.linear(100.0),
        Law.power(100.0, 1.5),
        Law.linear_quadratic(100.0, 100.0),
        Law.hazen_williams(*pipe, 100.0),
        Law.darcy_weisbach(*pipe, 1e-4),
    ):
        compiled(law).flow(2.0)
    linear = steps(10, 200, 10)
    quadratic = steps(100, 4000, 100)
    length = steps(200, 2000, 100)
    diameter = st.sampled_from((0.2, 0.15, 0.25, 0.3))
    return st.one_of(
        st.builds(Law.linear, linear),
        st.builds(Law.power, quadratic, st.sampled_from((2, 1.5, 1.852, 2.5))),
        st.builds(Law.linear_quadratic, linear, quadratic),
        st.builds(Law.hazen_williams, length, diameter, steps(*ROUGHNESS["H-W"])),
        st.builds(Law.darcy_weisbach, length, diameter, steps(*ROUGHNESS["D-W"])),
    )


def parallel_cases(
    pipes: st.SearchStrategy[Sequence["Law"]] | None = None,
    *,
    leaking: int | None = None,
    drops: st.SearchStrategy[float] | None = None,
) -> st.SearchStrategy["ParallelCase"]:
    """Parallel pipes with one fixed leak, ready to simulate.

    Parameters
    ----------
    pipes
        Draws their laws. By default, two to four of `laws()`, and enough to hold `leaking`.
    leaking
        The pipe that leaks, counted from 0. By default any.
    drops
        Draws h_in - h_out, in m. By default 0.5 to 10 in either direction. h_out is 50 m.

    Returns
    -------
    SearchStrategy of ParallelCase
        The leak may be so large that both ends feed it.

    Raises
    ------
    InputError
        If `pipes` or `drops` is no strategy. When drawn from, if there is no pipe `leaking`.

    Examples
    --------
    >>> from hypothesis import find, strategies
    >>> from analytic import Law
    >>> from proofs.strategies import parallel_cases
    >>> twins = strategies.just([Law.linear(100.0)] * 2)
    >>> find(parallel_cases(twins, leaking=1), lambda case: True).leaking
    1
    """
    # These imports are slow, and Hypothesis times each draw.
    from numeric.kernels import compiled
    from numeric.parallel import ParallelCase

    def case(draw: st.DrawFn, chosen: Sequence["Law"]) -> ParallelCase:
        pipe = draw(st.integers(0, len(chosen) - 1)) if leaking is None else leaking
        if pipe not in range(len(chosen)):
            raise InputError(f"There is no pipe {pipe!r}. Count from 0 to {len(chosen) - 1}.")
        position = round(0.5 + draw(steps(-0.45, 0.45, 0.05)), 2)
        drop = draw(steps(-10, 10, 0.5).filter(bool) if drops is None else drops)
        usual = min(float(compiled(law).flow(2.0)) for law in chosen)
        flow = float(f"{usual * draw(steps(0.1, 3, 0.1)):.2g}")
        return ParallelCase(tuple(chosen), pipe, position, h_in=50 + drop, h_out=50.0, flow=flow)

    for name, given in (("pipes", pipes), ("drops", drops)):
        if not (given is None or isinstance(given, st.SearchStrategy)):
            raise InputError(f"{name} must be a strategy. For one value, write just({given!r}).")
    if pipes is None:
        needed = (leaking or 0) + 1
        pipes = st.lists(laws(), min_size=max(2, needed), max_size=max(4, needed))
    return pipes.flatmap(st.composite(case))
