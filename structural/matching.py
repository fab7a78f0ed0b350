"""Maximum matchings between equations and unknowns."""

import numpy as np
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import maximum_flow

from pipework.arrays import Ints


def maximum_matching(incidence: csr_array) -> Ints:
    """Match as many equations as possible, each to an unknown of its own.

    This is Dinic's maximum flow: scipy's own matching routine takes minutes on shuffled grids.

    Parameters
    ----------
    incidence
        A row per equation and a column per unknown. Only which entries are zero matters.

    Returns
    -------
    ndarray of int
        For each row, the column matched to it, or -1.

    Examples
    --------
    >>> from scipy.sparse import csr_array
    >>> from structural import maximum_matching
    >>> maximum_matching(csr_array([[1, 1], [1, 0], [1, 0]])).tolist()
    [1, 0, -1]
    """
    cells = coo_array(incidence)
    height, width = cells.shape
    rows, columns = cells.row[cells.data != 0], cells.col[cells.data != 0]
    source, sink = height + width, height + width + 1
    tails = np.concatenate([np.full(height, source), rows, height + np.arange(width)])
    heads = np.concatenate([np.arange(height), height + columns, np.full(width, sink)])
    arcs = (tails.astype(np.int32), heads.astype(np.int32))
    graph = csr_array((np.ones(len(tails), np.int32), arcs), shape=(sink + 1, sink + 1))
    flow = maximum_flow(graph, source, sink, method="dinic").flow.tocoo()
    used = (flow.data > 0) & (flow.row < height)
    matched = np.full(height, -1, np.intp)
    matched[flow.row[used]] = flow.col[used] - height
    return matched


def structural_rank(incidence: csr_array) -> int:
    """The largest rank that a matrix with this pattern can have.

    Parameters
    ----------
    incidence
        A sparse matrix. Only which entries are zero matters.

    Returns
    -------
    int
        The size of a maximum matching.

    Examples
    --------
    >>> from scipy.sparse import csr_array
    >>> from structural import structural_rank
    >>> structural_rank(csr_array([[1, 1], [0, 0]]))
    1
    """
    return int(np.count_nonzero(maximum_matching(incidence) >= 0))


def alternating_graph(incidence: csr_array, matched: Ints) -> csr_array:
    """Arcs from each row to the rows matched to its columns, and from a root to unmatched rows.

    The root is the last vertex.
    """
    cells = coo_array(incidence)
    root = cells.shape[0]
    owner = partners(matched, cells.shape[1])[cells.col]
    is_arc = (owner >= 0) & (owner != cells.row)
    spare = np.flatnonzero(matched < 0)
    tails = np.concatenate([cells.row[is_arc], np.full(len(spare), root)])
    heads = np.concatenate([owner[is_arc], spare])
    return csr_array((np.ones(len(tails)), (tails, heads)), shape=(root + 1, root + 1))


def partners(matched: Ints, width: int) -> Ints:
    """The same matching seen from the columns."""
    rows = np.flatnonzero(matched >= 0)
    owner = np.full(width, -1, np.intp)
    owner[matched[rows]] = rows
    return owner
