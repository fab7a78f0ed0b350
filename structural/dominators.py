"""The top of a dominator tree, without recursion."""

import numpy as np
from scipy.sparse import csr_array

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
    result[order[1:]] = np.array(order)[top[1:]]
    return result


def _depth_first(graph: csr_array, root: int) -> tuple[list[int], list[int]]:
    """The vertices in preorder, and the place in that order of each one's parent.

    scipy's search rescans a vertex's arcs on every return, which is quadratic at the root.
    """
    bounds, targets = graph.indptr.tolist(), graph.indices.tolist()
    seen = [False] * graph.shape[0]
    order: list[int] = []
    parent, stack = [], [(root, 0)]
    while stack:
        vertex, above = stack.pop()
        if not seen[vertex]:
            seen[vertex] = True
            place = len(order)
            order.append(vertex)
            parent.append(above)
            stack += [
                (t, place) for t in targets[bounds[vertex] : bounds[vertex + 1]] if not seen[t]
            ]
    return order, parent


def _semidominators(bounds: list[int], sources: list[int], parent: list[int]) -> list[int]:
    semi, least, ancestor = list(range(len(parent))), list(range(len(parent))), parent.copy()
    for vertex in range(len(parent) - 1, 0, -1):
        best = parent[vertex]
        for source in sources[bounds[vertex] : bounds[vertex + 1]]:
            path, climber = [], source
            while ancestor[climber] > vertex:
                path.append(climber)
                climber = ancestor[climber]
            for step in reversed(path):
                least[step] = min(least[step], least[ancestor[step]])
                ancestor[step] = ancestor[ancestor[step]]
            best = min(best, least[source])
        semi[vertex] = least[vertex] = best
    return semi
