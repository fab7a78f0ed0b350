"""The network's Jacobian reduced to heads: a weighted Laplacian, bordered by the active valves."""

from dataclasses import dataclass

import numpy as np
import qdldl
from scipy.linalg.lapack import dgesv
from scipy.sparse import csc_array

from numeric.hydraulics.layout import Layout
from numeric.hydraulics.recent import Recent
from pipework import Network
from pipework.arrays import Floats, Ints

_NO_VALVES: Floats = np.empty(0)
# Up to so many links, the call of a sparse product costs more than it saves. Counting was timed as
# the quicker on C-Town's 444 links, and as no quicker on L-Town's 909.
_FEW_LINKS = 600


@dataclass(frozen=True)
class FixedHeads:
    """Where one layout's known heads lie in the matrix, and how its held nodes join the rest."""

    nodes: Ints
    off_diagonal_cells: Ints
    diagonal_cells: Ints
    valve_starts: Ints
    valve_ends: Ints
    # For each link from a held node to a node of unknown head: the link, and its place in a
    # flattened table of valves by nodes.
    border_links: Ints
    border_cells: Ints
    held_cells: Ints


class HeadSystem:
    """One sparsity pattern and one ordering serve every state of a network.

    Vectors have an entry per node. Sources, cut-off nodes and nodes that a valve holds keep their
    heads. A held node's balance sets its valve's flow instead, which makes the system
    unsymmetric: a small Schur complement deals with that exactly.
    """

    def __init__(self, network: Network) -> None:
        # Copies, since numpy copies read-only indices on every use.
        self._start = start = network.columns.start.copy()
        self._end = end = network.columns.end.copy()
        self._size = size = len(network.nodes)
        self._sources = np.arange(len(network.junctions), size)
        links = len(start)
        #: Times the links' flows, this gives what leaves each node through them.
        self.incidence = _by_link([start, end], [1.0, -1.0], size)
        # The upper triangle's cells: one for each link, and the diagonal.
        rows = np.concatenate([np.minimum(start, end), np.arange(size)])
        columns = np.concatenate([np.maximum(start, end), np.arange(size)])
        cells, places = _distinct(columns * size + rows)
        self._link_cells = places[:links]
        self._diagonal = places[links:]
        touched = [self._diagonal[start], self._diagonal[end], self._link_cells]
        self._assembly = _by_link(touched, [1.0, 1.0, -1.0], len(cells))
        bounds = np.append(0, self._diagonal + 1)
        self.matrix = csc_array((np.zeros(len(cells)), rows[cells], bounds), shape=(size, size))
        self._solver: qdldl.Solver | None = None
        self._recent = Recent[Layout, FixedHeads]()
        #: The conductances of the present factorisation.
        self.conductance: Floats | None = None
        # The layout that the border was last factorised for, if that was with no shunt.
        self._bordered: Layout | None = None

    def outflows(self, flows: Floats) -> Floats:
        """What these flows carry away from each node."""
        if len(flows) > _FEW_LINKS:
            return np.asarray(self.incidence @ flows)
        leaving = np.bincount(self._start, flows, self._size)
        arriving = np.bincount(self._end, flows, self._size)
        return (leaving - arriving).astype(float, copy=False)

    def fixed_heads(self, layout: Layout) -> FixedHeads:
        if layout not in self._recent:
            self._recent[layout] = self._find_fixed_heads(layout)
        return self._recent[layout]

    def _find_fixed_heads(self, layout: Layout) -> FixedHeads:
        nodes = np.concatenate([self._sources, layout.cut_off, layout.held])
        is_fixed = np.zeros(self._size, bool)
        is_fixed[nodes] = True
        links = (is_fixed[self._start] | is_fixed[self._end]).nonzero()[0]
        near = np.concatenate([self._start[links], self._end[links]])
        far = np.concatenate([self._end[links], self._start[links]])
        valve_numbers = np.arange(len(layout.held))
        valve_of = np.full(self._size, -1)
        valve_of[layout.held] = valve_numbers
        is_border = (valve_of[near] >= 0) & ~is_fixed[far]
        return FixedHeads(
            nodes=nodes,
            off_diagonal_cells=self._link_cells[links],
            diagonal_cells=self._diagonal[nodes],
            valve_starts=self._start[layout.pressure_valves],
            valve_ends=self._end[layout.pressure_valves],
            border_links=np.concatenate([links, links])[is_border],
            border_cells=(valve_of[near] * self._size + far)[is_border],
            held_cells=valve_numbers * self._size + layout.held,
        )

    def entries(self, fixed: FixedHeads, conductance: Floats, shunt: Floats | None) -> Floats:
        """The values of the `matrix`. The arguments may have a column for each of many states."""
        values: Floats = self._assembly @ conductance
        if shunt is not None:
            values[self._diagonal] += shunt
        values[fixed.off_diagonal_cells] = 0.0
        values[fixed.diagonal_cells] = 1.0
        return values

    def factorise(self, layout: Layout, conductance: Floats, shunt: Floats | None) -> None:
        """`conductance` is 1/slope on free links, else 0. `shunt` is outflow per metre, by node.

        Raises RuntimeError or ValueError where the system is singular.
        """
        self.conductance = None
        self._fixed = self.fixed_heads(layout)
        self.matrix.data = self.entries(self._fixed, conductance, shunt)
        if self._solver is None:
            self._solver = qdldl.Solver(self.matrix, upper=True)
        else:
            self._solver.update(self.matrix, upper=True)
        if len(layout.held):
            self._factorise_border(layout, conductance, has_shunt=shunt is not None)
        self.conductance = conductance

    def _factorise_border(self, layout: Layout, conductance: Floats, has_shunt: bool) -> None:
        assert self._solver is not None
        fixed = self._fixed
        count = len(fixed.held_cells)
        is_new = has_shunt or layout is not self._bordered
        if is_new:
            # The share of an outflow at each node that each held node has to make up.
            self._shares = np.empty((count, self._size))
            self._varying = list(range(count))
        elif not self._varying:
            return
        self._bordered = None
        pull = np.bincount(fixed.border_cells, conductance[fixed.border_links], count * self._size)
        rows = pull.astype(float, copy=False).reshape(count, -1)
        for valve in self._varying:
            self._shares[valve] = self._solver.solve(rows[valve])
        self._shares.put(fixed.held_cells, 1.0)
        if is_new and not has_shunt:
            self._fix_shares_of_sole_feeders(layout)
        # LAPACK itself, since numpy's wrapper costs five times as much on so small a matrix.
        _, _, self._valve_inverse, failure = dgesv(self._across_valves(self._shares), np.eye(count))
        if failure:
            raise ValueError("The valves' equations are singular.")
        self._bordered = None if has_shunt else layout

    def _fix_shares_of_sole_feeders(self, layout: Layout) -> None:
        """A valve makes up all the outflow of a zone that no free link leaves.

        That holds at any conductances, so its shares need no further solves.
        """
        zones = self._shares > 0.5
        leaves_zone = zones.take(self._start, 1) != zones.take(self._end, 1)
        is_open = (leaves_zone & layout.is_free).any(axis=1)
        self._shares[~is_open] = zones[~is_open]
        self._varying = is_open.nonzero()[0].tolist()

    def _across_valves(self, rows: Floats) -> Floats:
        return rows.take(self._fixed.valve_starts, 1) - rows.take(self._fixed.valve_ends, 1)

    def solve(self, surplus: Floats) -> tuple[Floats, Floats]:
        """The changes of head, and of the pressure valves' flows, that carry off this surplus."""
        assert self._solver is not None
        fixed = self._fixed
        valve_flows = _NO_VALVES
        if len(fixed.held_cells):
            valve_flows = self._valve_inverse.dot(self._shares.dot(surplus))
            np.subtract.at(surplus, fixed.valve_starts, valve_flows)
            np.add.at(surplus, fixed.valve_ends, valve_flows)
        surplus[fixed.nodes] = 0.0
        return self._solver.solve(surplus), valve_flows

    def solve_transposed(self, on_heads: Floats, on_valves: Floats) -> Floats:
        """For readings that weigh heads and valve flows by these rows: their change per inflow."""
        assert self._solver is not None
        response = on_heads
        response[:, self._fixed.nodes] = 0.0
        for row in response:
            row[:] = self._solver.solve(row)
        if len(self._fixed.held_cells):
            through_valves = (on_valves - self._across_valves(response)) @ self._valve_inverse
            response += np.dot(through_valves, self._shares)
        return response


def _distinct(keys: Ints) -> tuple[Ints, Ints]:
    """The place of one of each distinct key, in rising order, and each key's place among those.

    Links come nearly in order, which a stable sort makes use of and np.unique does not.
    """
    order = keys.argsort(kind="stable")
    is_first = np.diff(keys[order], prepend=-1) > 0
    places = np.empty_like(order)
    places[order] = is_first.cumsum() - 1
    return order[is_first], places


def _by_link(rows: list[Ints], values: list[float], height: int) -> csc_array:
    """A matrix with a column per link, which holds each value in the row given for it."""
    links = len(rows[0])
    places = np.empty((links, len(rows)), np.int32)
    entries = np.empty((links, len(rows)))
    for column, (row, value) in enumerate(zip(rows, values, strict=True)):
        places[:, column] = row
        entries[:, column] = value
    bounds = np.arange(0, len(rows) * links + 1, len(rows), dtype=np.int32)
    return csc_array((entries.ravel(), places.ravel(), bounds), shape=(height, links))
