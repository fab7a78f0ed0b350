"""The network's Jacobian reduced to heads: a weighted Laplacian, bordered by the active valves."""

import numpy as np
import qdldl
from scipy.sparse import csc_array

from numeric.hydraulics.layout import Arcs, Layout
from pipework import Network
from pipework.arrays import Floats, Ints


class HeadSystem:
    """One sparsity pattern and one ordering serve every state of a network.

    Vectors have an entry per node. Sources, dry nodes and nodes that a valve holds keep their
    heads. A held node's balance sets its valve's flow instead, which makes the system
    unsymmetric: a small Schur complement deals with that exactly.
    """

    def __init__(self, network: Network) -> None:
        columns, size = network.columns, len(network.nodes)
        self._start, self._end, self._size = columns.start, columns.end, size
        self._sources = np.arange(len(network.junctions), size)
        links = len(columns.start)
        ends = np.stack([columns.start, columns.end], axis=1).ravel().astype(np.int32)
        signs, pairs = np.tile([1.0, -1.0], links), np.arange(0, 2 * links + 1, 2, dtype=np.int32)
        #: Times the links' flows, this gives what leaves each node through them.
        self.incidence = csc_array((signs, ends, pairs), shape=(size, links))
        self.arcs = Arcs(network, self.incidence)
        upper = np.maximum(columns.start, columns.end) * size + np.minimum(
            columns.start, columns.end
        )
        cells, slots = np.unique(
            np.append(upper, np.arange(size) * (size + 1)), return_inverse=True
        )
        self._columns, self._rows = np.divmod(cells, size)
        self._diagonal = slots[links:]
        where = np.stack(
            [self._diagonal[columns.start], self._diagonal[columns.end], slots[:links]], 1
        )
        self._assembly = csc_array(
            (np.tile([1.0, 1.0, -1.0], links), where.ravel(), np.arange(0, 3 * links + 1, 3)),
            shape=(len(cells), links),
        )
        bounds = np.append(0, self._diagonal + 1)
        self._matrix = csc_array((np.zeros(len(cells)), self._rows, bounds), shape=(size, size))
        self._solver: qdldl.Solver | None = None
        self._layout: Layout | None = None

    def _arrange(self, layout: Layout) -> None:
        self._layout = layout
        self._held, self._valves = layout.held, layout.pressure_valves
        self._pinned: Ints = np.concatenate([self._sources, layout.dry, layout.held])
        is_pinned = np.zeros(self._size, bool)
        is_pinned[self._pinned] = True
        self._pinned_cells = np.flatnonzero(is_pinned[self._rows] | is_pinned[self._columns])
        if len(self._held):
            valve_of = np.full(self._size, -1)
            valve_of[self._held] = np.arange(len(self._held))
            own, far = np.append(self._start, self._end), np.append(self._end, self._start)
            touching = np.flatnonzero((valve_of[own] >= 0) & ~is_pinned[far])
            self._border = valve_of[own[touching]], far[touching], touching % len(self._start)

    def factorise(self, layout: Layout, conductance: Floats, shunt: Floats | None) -> None:
        """`conductance` is 1/slope on free links, else 0. `shunt` is outflow per metre, by node."""
        if layout is not self._layout:
            self._arrange(layout)
        values = self._assembly @ conductance
        if shunt is not None:
            values[self._diagonal] += shunt
        values[self._pinned_cells] = 0.0
        values[self._diagonal[self._pinned]] = 1.0
        self._matrix.data = values
        if self._solver is None:
            self._solver = qdldl.Solver(self._matrix, upper=True)
        else:
            self._solver.update(self._matrix, upper=True)
        if len(self._held):
            valves, neighbours, links = self._border
            pull = np.zeros((len(self._held), self._size))
            np.add.at(pull, (valves, neighbours), conductance[links])
            # The share of an outflow at each node that each held node has to make up.
            self._shares = self._solve_rows(pull)
            self._shares[np.arange(len(self._held)), self._held] = 1.0
            self._valve_inverse = np.linalg.inv(self._across_valves(self._shares))

    def _across_valves(self, rows: Floats) -> Floats:
        return rows[:, self._start[self._valves]] - rows[:, self._end[self._valves]]

    def _solve_rows(self, rows: Floats) -> Floats:
        """Overwrite each row with the symmetric part's solution for it."""
        assert self._solver is not None
        rows[:, self._pinned] = 0.0
        for row in rows:
            row[:] = self._solver.solve(row)
        return rows

    def solve(self, surplus: Floats) -> tuple[Floats, Floats]:
        """The changes of head, and of the pressure valves' flows, that carry off this surplus."""
        valve_flows = np.empty(0)
        if len(self._held):
            valve_flows = self._valve_inverse @ (self._shares @ surplus)
            np.subtract.at(surplus, self._start[self._valves], valve_flows)
            np.add.at(surplus, self._end[self._valves], valve_flows)
        return self._solve_rows(surplus[None])[0], valve_flows

    def solve_transposed(self, on_heads: Floats, on_valves: Floats) -> Floats:
        """For readings that weigh heads and valve flows by these rows: their change per inflow."""
        response = self._solve_rows(on_heads)
        if len(self._held):
            through_valves = (on_valves - self._across_valves(response)) @ self._valve_inverse
            response += np.dot(through_valves, self._shares)
        return response
