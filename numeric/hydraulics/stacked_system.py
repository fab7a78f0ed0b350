"""The head systems of many states of one network, as one block-diagonal matrix."""

import numpy as np
import qdldl
from scipy.sparse import block_diag

from numeric.hydraulics.head_system import HeadSystem
from numeric.hydraulics.layout import Layout
from pipework.arrays import Floats


class StackedSystem:
    """Does what a HeadSystem does, for arrays with a row for each of `count` states."""

    def __init__(self, single: HeadSystem, count: int) -> None:
        self._single = single
        self.count = count
        pattern = single.matrix.copy()
        pattern.data = np.ones(len(pattern.data))
        self._matrix = block_diag([pattern] * count, format="csc")
        self._solver: qdldl.Solver | None = None

    def factorise(self, layout: Layout, conductance: Floats, shunt: Floats | None) -> None:
        """Raises RuntimeError or ValueError where some state's system is singular."""
        self._fixed = fixed = self._single.fixed_heads(layout)
        entries = self._single.entries(fixed, conductance.T, None if shunt is None else shunt.T)
        self._matrix.data = entries.T.ravel()
        if self._solver is None:
            self._solver = qdldl.Solver(self._matrix, upper=True)
        else:
            self._solver.update(self._matrix, upper=True)
        if not len(layout.held):
            return
        nodes = len(layout.is_supplied)
        valves, neighbours = np.divmod(fixed.border_cells, nodes)
        pull = np.zeros((len(layout.held), self.count, nodes))
        for valve, neighbour, link in zip(valves, neighbours, fixed.border_links, strict=True):
            pull[valve, :, neighbour] += conductance[:, link]
        # By state, valve and node: the share of an outflow that the valve has to make up.
        self._shares = np.stack([self._solve(rows) for rows in pull], axis=1)
        self._shares[:, np.arange(len(layout.held)), layout.held] = 1.0
        across = self._shares[..., fixed.valve_starts] - self._shares[..., fixed.valve_ends]
        self._valve_inverse = np.linalg.inv(across)

    def solve(self, surplus: Floats) -> tuple[Floats, Floats]:
        """The changes of head, and of the pressure valves' flows, that carry off this surplus."""
        fixed = self._fixed
        valve_flows = surplus[:, :0]
        if len(fixed.held_cells):
            valve_flows = (self._valve_inverse @ (self._shares @ surplus[..., None]))[..., 0]
            np.subtract.at(surplus.T, fixed.valve_starts, valve_flows.T)
            np.add.at(surplus.T, fixed.valve_ends, valve_flows.T)
        surplus[:, fixed.nodes] = 0.0
        return self._solve(surplus), valve_flows

    def _solve(self, rows: Floats) -> Floats:
        assert self._solver is not None
        return np.reshape(self._solver.solve(rows.ravel()), rows.shape)
