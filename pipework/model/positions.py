"""A place on the map for every node, whether or not the file gives one."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spsolve

from pipework.arrays import Floats, Mask
from pipework.model.network import Network
from pipework.model.topology import pipe_graph

# Nodes that the layout measures distances from. Each costs one search of the network.
_PIVOTS = 50
# Kamada-Kawai works on every pair of nodes, so it is kept to networks of this many.
_MOST_RELAXED_NODES = 200
# A faint pull to the map's centre, which places nodes that no link ties to a known one.
_CENTRE_PULL = 1e-9
# Chosen by eye: the map's width over the scatter that keeps nodes from hiding each other,
# and the links' worth of space between parts that are not connected.
_WIDTH_PER_SCATTER = 150
_GAP_BETWEEN_PARTS = 2


def node_positions(network: Network) -> tuple[Floats, bool]:
    """A row of (x, y) per node, and whether these are mostly the file's own."""
    positions = np.array([node.position or (np.nan, np.nan) for node in network.nodes], float)
    is_known = np.isfinite(positions).all(axis=1)
    graph = pipe_graph(network, hops=True)
    is_mostly_known = 2 * is_known.sum() >= len(positions)
    if not is_mostly_known or not np.ptp(positions[is_known], axis=0).any():
        return _layout(graph), False
    if not is_known.all():
        positions[~is_known] = _among_neighbours(graph, positions[is_known], is_known)
    return positions, True


def _among_neighbours(graph: csr_array, known: Floats, is_known: Mask) -> Floats:
    """Each other node at the mean of its neighbours, a little aside so that none hides another."""
    is_unknown = ~is_known
    degrees = graph.sum(axis=1)[is_unknown]
    laplacian = diags_array(degrees + _CENTRE_PULL) - graph[is_unknown][:, is_unknown]
    pull = graph[is_unknown][:, is_known] @ known + _CENTRE_PULL * known.mean(axis=0)
    width = np.ptp(known, axis=0).max()
    scatter = np.random.default_rng(0).normal(size=pull.shape) * width / _WIDTH_PER_SCATTER
    return spsolve(laplacian.tocsc(), pull).reshape(-1, 2) + scatter


def _layout(graph: csr_array) -> Floats:
    """Positions from the links alone."""
    size = graph.shape[0]
    pivots = np.unique(np.linspace(0, size - 1, _PIVOTS).astype(int))
    distances = dijkstra(graph, indices=pivots).T
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() + _GAP_BETWEEN_PARTS
    positions = _pivot_scaling(distances)
    # Nodes at equal distances from every pivot would coincide: scatter by a tenth of the spacing.
    positions = positions + np.random.default_rng(0).normal(size=(size, 2)) * 0.1 / size**0.5
    if size > _MOST_RELAXED_NODES:
        return positions
    return _kamada_kawai(graph, positions, diameter=distances.max())


def _pivot_scaling(distances: Floats) -> Floats:
    """Positions of unit extent from each node's distances to the pivots (Brandes and Pich 2007)."""
    squares = distances**2
    centred = squares - squares.mean(axis=0)
    centred = centred - centred.mean(axis=1, keepdims=True)
    axes, weights, _ = np.linalg.svd(centred, full_matrices=False)
    positions = axes[:, :2] * np.sqrt(weights[:2])
    return positions / (np.ptp(positions) or 1.0)


def _kamada_kawai(graph: csr_array, start: Floats, diameter: float) -> Floats:
    """Relax the positions until distances on the map are near those along the links."""
    import networkx

    hops = dijkstra(graph)
    hops[np.isinf(hops)] = diameter
    relaxed = networkx.kamada_kawai_layout(
        networkx.empty_graph(len(start)),
        dist={node: dict(enumerate(row)) for node, row in enumerate(hops)},
        pos=dict(enumerate(start * diameter)),
    )
    return np.array([relaxed[node] for node in range(len(start))])
