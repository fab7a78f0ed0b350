"""The top of a dominator tree, without recursion."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import depth_first_order

from pipework.arrays import Ints


def top_dominators(graph: csr_array, root: int) -> Ints:
    """For each vertex, the child of `root` above it in the dominator tree, or -1.

    That is the vertex nearest the root through which every path to this one runs. -1 marks the
    root and whatever it does not reach. The method is Lengauer and Tarjan's (1979).

    >>> diamond_and_tail = csr_array(([1] * 5, ([0, 0, 1, 2, 3], [1, 2, 3, 3, 4])), shape=(5, 5))
    >>> top_dominators(diamond_and_tail, 0).tolist()
    [-1, 1, 2, 3, 3]
    """
    order, parent = _depth_first(graph, root)
    incoming = csr_array(graph.T)[order][:, order]
    semi = _semidominators(incoming.indptr.tolist(), incoming.indices.tolist(), parent)
    # The immediate dominator is the common ancestor of the parent and the semidominator.
    top = list(range(len(order)))
    for vertex in range(1, len(order)):
        if semi[vertex] and top[semi[vertex]] == top[parent[vertex]]:
            top[vertex] = top[parent[vertex]]
    result = np.full(graph.shape[0], -1, np.intp)
    result[order[1:]] = order[top[1:]]
    return result


def _depth_first(graph: csr_array, root: int) -> tuple[Ints, list[int]]:
    """The vertices in preorder, and the place in that order of each one's parent.

    scipy's search rescans a vertex's arcs on every return, which is quadratic at the root. So each
    arc becomes a vertex of its own, which leads to its end and to the next arc with its start.
    """
    size = graph.shape[0]
    starts = np.repeat(np.arange(size), np.diff(graph.indptr))
    arcs = size + np.arange(len(starts))
    is_first = np.diff(starts, prepend=-1) > 0
    tails = np.concatenate([np.where(is_first, starts, arcs - 1), arcs]).astype(np.int32)
    heads = np.concatenate([arcs, graph.indices]).astype(np.int32)
    shape = (size + len(arcs), size + len(arcs))
    chained = csr_array((np.ones(len(tails)), (tails, heads)), shape=shape)

    visited, reached_by = depth_first_order(chained, root)
    order = visited[visited < size]
    place = np.empty(size, np.intp)
    place[order] = np.arange(len(order))
    parents = place[starts[reached_by[order[1:]] - size]]
    return order, [0, *parents.tolist()]


def _semidominators(bounds: list[int], sources: list[int], parent: list[int]) -> list[int]:
    semi, least, ancestor = list(range(len(parent))), list(range(len(parent))), parent.copy()
    for vertex in range(len(parent) - 1, 0, -1):
        best = parent[vertex]
        for source in sources[bounds[vertex] : bounds[vertex + 1]]:
            if ancestor[source] > vertex:
                _compress_path(source, vertex, ancestor, least)
            if least[source] < best:
                best = least[source]
        semi[vertex] = least[vertex] = best
    return semi


def _compress_path(source: int, vertex: int, ancestor: list[int], least: list[int]) -> None:
    """Let `source` skip its ancestors after `vertex`, and keep the least that they had."""
    path = []
    while ancestor[source] > vertex:
        path.append(source)
        source = ancestor[source]
    for step in reversed(path):
        above = ancestor[step]
        if least[above] < least[step]:
            least[step] = least[above]
        ancestor[step] = ancestor[above]
