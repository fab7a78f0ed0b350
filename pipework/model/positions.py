"""A place on the map for every node, whether or not the file gives one."""

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.csgraph import dijkstra
from scipy.sparse.linalg import spsolve

from pipework.arrays import Floats
from pipework.model.network import Network
from pipework.model.topology import pipe_graph

_PIVOTS, _SMALL = 50, 200


def node_positions(network: Network) -> tuple[Floats, bool]:
    """A row of (x, y) per node, and whether these are mostly the file's own."""
    positions = np.array([node.position or (np.nan, np.nan) for node in network.nodes], float)
    is_known = np.isfinite(positions).all(axis=1)
    graph = pipe_graph(network, hops=True)
    if 2 * is_known.sum() < len(positions) or not np.ptp(positions[is_known], axis=0).any():
        return _layout(graph), False
    if not is_known.all():
        # Each other node settles among its neighbours, a little aside so that none hides another.
        known, lost = positions[is_known], ~is_known
        springs = diags_array(graph.sum(axis=1)[lost] + 1e-9) - graph[lost][:, lost]
        pull = graph[lost][:, is_known] @ known + 1e-9 * known.mean(axis=0)
        aside = np.random.default_rng(0).normal(size=pull.shape) * np.ptp(known, axis=0).max() / 150
        positions[lost] = spsolve(springs.tocsc(), pull).reshape(-1, 2) + aside
    return positions, True


def _layout(graph: csr_array) -> Floats:
    """Pivot scaling (Brandes and Pich, 2007); a small network is then relaxed by Kamada-Kawai."""
    size = graph.shape[0]
    pivots = np.unique(np.linspace(0, size - 1, _PIVOTS).astype(int))
    distances = dijkstra(graph, indices=pivots).T
    distances[np.isinf(distances)] = distances[np.isfinite(distances)].max() + 2
    squares = distances**2 - (distances**2).mean(axis=0)
    left, weights, _ = np.linalg.svd(squares - squares.mean(axis=1, keepdims=True), False)
    positions = left[:, :2] * np.sqrt(weights[:2])
    positions = positions / (np.ptp(positions) or 1.0)
    positions = positions + np.random.default_rng(0).normal(size=(size, 2)) * 0.1 / size**0.5
    if size > _SMALL:
        return np.asarray(positions)
    import networkx

    hops = dijkstra(graph)
    hops[np.isinf(hops)] = distances.max()
    wanted = {node: dict(enumerate(row)) for node, row in enumerate(hops)}
    start = dict(enumerate(positions * distances.max()))
    relaxed = networkx.kamada_kawai_layout(networkx.empty_graph(size), wanted, start)
    return np.array([relaxed[node] for node in range(size)])
