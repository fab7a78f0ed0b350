"""Draws a network's size, shape and parts.

Hypothesis limits how much one example may draw. So it draws the first few parts of each kind, which
are those that remain after shrinking, and a seed from which the rest follow.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from random import Random
from typing import Any, Literal

from hypothesis import strategies as st

from pipework import Junction, Network, Pipe, Pump, Reservoir, Valve
from pipework.model.elements import Link
from proofs import layouts
from proofs.grid_numbers import grid
from proofs.layouts import Shape

Formula = Literal["H-W", "D-W", "C-M"]

ROUGHNESS = {"H-W": (80, 150, 1), "D-W": (1e-5, 2e-3, 1e-5), "C-M": (0.009, 0.016, 0.001)}
#: So many parts of a kind are drawn one by one. A judgement: more would shrink better, but
#: slow each draw towards Hypothesis's limit.
MOST_DRAWN = 40
# Up to so many junctions get demands of full size. A judgement of what the pipes can carry.
_MOST_FULL_DEMANDS = 24
# By default there are up to so many loops, or one for so many junctions if that is more.
USUAL_LOOPS = 4
_JUNCTIONS_PER_LOOP = 4
# One in so many networks of the shape "looped" may have two links between one pair of nodes.
_DOUBLED_ONE_IN = 3
# Of the networks that draw no loop, all but one in so many get one after all.
_LOOPLESS_ONE_IN = 4
_DIAMETERS = (0.3, 0.25, 0.2, 0.15, 0.1, 0.4, 0.5, 0.6)
_ELEVATIONS = grid(0, 30, 1)
_DEMANDS = grid(0, 0.01, 0.0005)
# A valve's setting is 1 to 20 times this.
_SETTING_STEP = {"PRV": 4, "PSV": 4, "PBV": 0.5, "FCV": 0.005, "TCV": 5, "GPV": 0, "PCV": 5}
_REGULATING = ("PRV", "PSV", "FCV")


@dataclass(frozen=True, kw_only=True)
class Bounds:
    min_junctions: int
    max_junctions: int
    max_sources: int
    max_loops: int | None
    #: Each shape, and each kind of link, as often as it should be drawn.
    shapes: Sequence[Shape]
    kinds: Sequence[str]
    headloss: Formula


@st.composite
def plain_networks(draw: st.DrawFn, bounds: Bounds) -> Network:
    """With nothing that changes over time."""
    size = draw(st.integers(bounds.min_junctions, bounds.max_junctions))
    shape = draw(st.sampled_from(bounds.shapes))
    may_double = draw(st.integers(1, _DOUBLED_ONE_IN)) == 1
    seed = draw(st.integers(0, 2**16)) if bounds.max_junctions > MOST_DRAWN else 0
    random = Random(seed)

    def parts(count: int, *fields: Sequence[Any]) -> list[tuple[Any, ...]]:
        drawn = [draw(_part(fields)) for _ in range(min(count, MOST_DRAWN))]
        return drawn + [tuple(map(random.choice, fields)) for _ in range(count - len(drawn))]

    # Parts name their nodes by numbers that wrap round, so they stay valid as the size shrinks.
    node = range(3 * bounds.max_junctions)
    roughness = grid(*ROUGHNESS[bounds.headloss])
    link = (bounds.kinds, range(1, 21), _DIAMETERS, roughness, (False, True))
    head = grid(60, 100, 1)
    builder = _Builder(draw(st.sampled_from(head)), size)
    feeds = parts(draw(st.integers(0, bounds.max_sources - 1)), node, head, *link)
    most_loops = _most_loops(shape, size, bounds.max_loops)
    loop_count = most_loops
    if shape != "grid":
        # Hypothesis favours a range's first value, so a count of none needs a second choice too.
        has_loops = draw(st.integers(0, _LOOPLESS_ONE_IN - 1)) > 0
        loop_count = max(draw(st.integers(0, most_loops)), min(has_loops, most_loops))
    closers = parts(loop_count, node, node, *link)
    branches = parts(size, node, _ELEVATIONS, _DEMANDS, *link)

    plan = layouts.layout(shape, [branch[0] for branch in branches])
    for parent, (_, elevation, demand, *drawn) in zip(plan.parents, branches, strict=True):
        builder.add_junction(parent, elevation, demand, drawn)
    pairs = layouts.loops(plan, [closer[:2] for closer in closers], may_double)
    for (start, end), closer in zip(pairs, closers, strict=False):
        builder.join(builder.ids[start], builder.ids[end], closer[2:])
    for fed, level, *drawn in feeds:
        builder.add_source(level, 1 + fed % size, drawn)
    return Network([*builder.junctions, *builder.sources], builder.links, headloss=bounds.headloss)


@lru_cache
def _part(fields: tuple[Sequence[Any], ...]) -> st.SearchStrategy[tuple[Any, ...]]:
    """Making a strategy takes longer than drawing from it."""
    return st.tuples(*map(st.sampled_from, fields))


def _most_loops(shape: Shape, size: int, max_loops: int | None) -> int:
    if shape == "tree":
        return 0
    if shape == "grid":
        cells = len(layouts.layout(shape, [0] * size).neighbours or ())
        return cells if max_loops is None else min(cells, max_loops)
    return max(USUAL_LOOPS, size // _JUNCTIONS_PER_LOOP) if max_loops is None else max_loops


class _Builder:
    def __init__(self, head: float, size: int) -> None:
        self.sources = [Reservoir("R1", head)]
        self.junctions: list[Junction] = []
        self.links: list[Link] = []
        self.ids = ["R1"]
        # EPANET keeps a regulating valve away from sources and from others of its sort.
        self._barred = {"R1"}
        # Demands fall tenfold as the size grows tenfold, so that the pipes can carry them.
        self._demand_scale = 1.0
        while size * self._demand_scale > _MOST_FULL_DEMANDS:
            self._demand_scale /= 10

    def add_junction(
        self, parent: int, elevation: float, demand: float, link: Sequence[Any]
    ) -> None:
        id = f"J{len(self.ids)}"
        self.junctions.append(Junction(id, elevation, round(demand * self._demand_scale, 12)))
        self.ids.append(id)
        self.join(self.ids[parent], id, link)

    def add_source(self, head: float, fed: int, link: Sequence[Any]) -> None:
        id = f"R{len(self.sources) + 1}"
        self.sources.append(Reservoir(id, head))
        self._barred.add(id)
        self.join(id, self.ids[fed], link)

    def join(self, start: str, end: str, drawn: Sequence[Any]) -> None:
        id = f"L{len(self.links) + 1}"
        kind, size, diameter, roughness, is_reversed = drawn
        if kind in _REGULATING and self._barred & {start, end}:
            kind = "pipe"
        if kind in _REGULATING:
            self._barred |= {start, end}
        link: Link
        if kind == "pipe":
            ends = (end, start) if is_reversed else (start, end)
            link = Pipe(id, *ends, 100.0 * size, diameter, roughness)
        elif kind == "pump":
            link = Pump(id, start, end, ((diameter / 4, 10.0 + 2 * size),))
        else:
            curve = ((0.0, 0.0), (0.1, float(size))) if kind == "GPV" else ()
            setting = round(float(size * _SETTING_STEP[kind]), 12)
            link = Valve(id, start, end, kind, setting, diameter, minor_loss=1, curve=curve)
        self.links.append(link)
