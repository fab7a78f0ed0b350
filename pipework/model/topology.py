"""Which nodes are connected, and how far apart they are."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from pipework.arrays import Floats, Ints, Mask
from pipework.model.network import Network

# In m. Pumps and valves have no length, but scipy would read a zero as no edge.
_SHORTEST_LINK = 1e-9


def _graph(size: int, start: Ints, end: Ints, weight: Floats) -> csr_array:
    # The graph routines of scipy 1.13 and 1.14 refuse 64-bit indices.
    edges = (np.asarray(start, dtype=np.int32), np.asarray(end, dtype=np.int32))
    return csr_array((weight, edges), shape=(size, size))


def components(size: int, start: Ints, end: Ints) -> Ints:
    """A label per vertex, shared by those that the edges join."""
    graph = _graph(size, start, end, weight=np.ones(len(start)))
    labels: Ints = connected_components(graph, directed=False)[1]
    return labels


def supplied(network: Network, open_links: Mask) -> Mask:
    """For each node, whether open links join it to a reservoir or tank."""
    columns = network.columns
    labels = components(len(network.nodes), columns.start[open_links], columns.end[open_links])
    source_labels = labels[len(network.junctions) :]
    return np.isin(labels, source_labels)


def pipe_graph(network: Network, hops: bool = False) -> csr_array:
    """The symmetric graph of distances along links, in metres or in links.

    Closed links count, since a crew can walk along them.
    """
    columns = network.columns
    size = len(network.nodes)
    length = np.ones(len(network.links)) if hops else np.maximum(columns.length, _SHORTEST_LINK)
    start = np.concatenate([columns.start, columns.end])
    end = np.concatenate([columns.end, columns.start])
    length = np.tile(length, 2)
    # Of parallel links only the shortest counts: scipy would add them up.
    by_length = np.argsort(length, kind="stable")
    node_pairs = start * size + end
    _, first_of_pair = np.unique(node_pairs[by_length], return_index=True)
    kept = by_length[first_of_pair]
    return _graph(size, start[kept], end[kept], weight=length[kept])
