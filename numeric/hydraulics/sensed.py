"""What controls and rules see of a state, where it has no head to show."""

import numpy as np

from numeric.hydraulics.newton import UnmetDemandError
from numeric.hydraulics.solution import Solution
from pipework.arrays import Floats


def sensed_heads(state: Solution) -> Floats:
    """The heads, with a value at each node that is cut off or short of water.

    Where a demand goes unmet the pressure collapses, below any threshold. A cut-off zone with no
    demand keeps the mean head of the nodes beyond its closed links, as in EPANET, unless it
    drains through an emitter.
    """
    iterate = state._newton.iterate
    layout = iterate.layout
    if not len(layout.cut_off) and not state._failure:
        return state.heads
    heads = iterate.heads.copy()
    if len(layout.cut_off):
        demands = layout.isolated_demand(iterate.outflows.wanted)[layout.cut_off]
        trapped = _drained(state, _heads_around_zones(state))[layout.cut_off_zones]
        heads[layout.cut_off] = np.select([demands > 0, demands < 0], [-np.inf, np.inf], trapped)
    if isinstance(state._failure, UnmetDemandError):
        heads[state._failure.starved] = -np.inf
    # The network that was solved may have more junctions, at leaks along pipes.
    network = state.network
    return np.concatenate([heads[: len(network.junctions)], heads[-len(network.sources) :]])


def _heads_around_zones(state: Solution) -> Floats:
    """For each cut-off zone, the mean head of the supplied nodes next to it."""
    iterate = state._newton.iterate
    layout = iterate.layout
    columns = iterate.network.columns
    near = np.concatenate([columns.start, columns.end])
    far = np.concatenate([columns.end, columns.start])
    is_border = ~layout.is_supplied[near] & layout.is_supplied[far]
    zones = layout.cut_off_zones[np.searchsorted(layout.cut_off, near[is_border])]
    totals = np.bincount(zones, iterate.heads[far[is_border]], len(layout.cut_off))
    counts = np.bincount(zones, minlength=len(layout.cut_off))
    return np.where(counts > 0, totals / np.maximum(counts, 1), -np.inf)


def _drained(state: Solution, zone_heads: Floats) -> Floats:
    """Each zone's head, once it has fallen to its lowest outlet."""
    layout = state._newton.iterate.layout
    outlets = state._newton.iterate.outlets
    is_cut_off = ~layout.is_supplied[outlets.nodes]
    zones = layout.cut_off_zones[np.searchsorted(layout.cut_off, outlets.nodes[is_cut_off])]
    np.minimum.at(zone_heads, zones, outlets.threshold[is_cut_off])
    return zone_heads


def section_states(state: Solution, link: int) -> list[int]:
    """A link's state, or those of a leaking pipe's sections, of which a tank may shut just one."""
    if state._origins is None or not state.network.columns.is_pipe[link]:
        return [state.states.item(link)]
    return list(state._newton.iterate.layout.states[state._origins == link].tolist())
