"""Who is joined to whom, and how far apart they are."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from pipework.arrays import Ints, Mask
from pipework.model.network import Network


def components(size: int, start: Ints, end: Ints) -> Ints:
    """A label per vertex, shared by those that the edges join."""
    graph = csr_array((np.ones(len(start)), (start, end)), shape=(size, size))
    labels: Ints = connected_components(graph, directed=False)[1]
    return labels


def supplied(network: Network, open_links: Mask) -> Mask:
    """For each node, whether open links join it to a reservoir or tank."""
    columns = network.columns
    labels = components(len(network.nodes), columns.start[open_links], columns.end[open_links])
    return np.isin(labels, labels[len(network.junctions) :])


def pipe_graph(network: Network, hops: bool = False) -> csr_array:
    """The symmetric graph of distances along links, in metres or in links.

    Closed links count, since a crew can walk along them.
    """
    columns, size = network.columns, len(network.nodes)
    # Pumps and valves have no length, but scipy would read a zero as no edge.
    length = np.ones(len(network.links)) if hops else np.maximum(columns.length, 1e-9)
    start = np.concatenate([columns.start, columns.end])
    end = np.concatenate([columns.end, columns.start])
    length = np.tile(length, 2)
    # Of parallel links only the shortest counts: scipy would add them up.
    by_length = np.argsort(length, kind="stable")
    kept = by_length[np.unique((start * size + end)[by_length], return_index=True)[1]]
    return csr_array((length[kept], (start[kept], end[kept])), shape=(size, size))
