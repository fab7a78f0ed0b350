"""Random meter graphs."""

from hypothesis import strategies as st

from pipework.records.meters import Meter
from structural.meter_graph import MeterGraph


@st.composite
def meter_graphs(draw, most_zones=5, most_extra=3):
    """A tree of zones, then meters anywhere: loops, pairs, further inlets and exports."""
    zones = [f"z{k}" for k in range(draw(st.integers(1, most_zones)))]
    ends = [(draw(st.sampled_from(zones[:k] or [None])), zone) for k, zone in enumerate(zones)]
    pair = st.permutations([*zones, None]).map(lambda order: order[:2])
    ends += draw(st.lists(pair, max_size=most_extra))
    return MeterGraph(Meter(f"m{k}", *pair) for k, pair in enumerate(ends))
