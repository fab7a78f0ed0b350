"""How the rows respond, at one state, to all that the model may have wrong."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from numeric.calibration.samples import Rows
from numeric.hydraulics.layout import ACTIVE, OPEN
from numeric.hydraulics.sensitivity import Sensitivities
from numeric.hydraulics.solution import Solution
from pipework.arrays import Floats, Ints, Mask
from pipework.model.units import LITRE

# A pipe at rest counts with its secant up to this flow, which is about that of a small leak.
_RESTING_FLOW = LITRE


class Conditions(NamedTuple):
    """A solved sample. Arrays run over junctions, but `is_unread` over sources."""

    solution: Solution
    #: The unmetered demands at a level of 1, and that level as the readings show it.
    unit_demands: Floats
    level: float
    #: The demands that were read, and zero elsewhere.
    metered_demands: Floats
    #: The tanks whose level was not read.
    is_unread: Mask
    #: The unmetered demands that keep their own schedule at any level.
    scheduled_demands: Floats | float = 0.0


class Slopes:
    """Matrices with a row for each of the `rows`, in SI units."""

    def __init__(self, conditions: Conditions, rows: Rows) -> None:
        self.conditions = conditions
        self.rows = rows
        self.solution = solution = conditions.solution
        self._derivatives = Sensitivities(solution, rows.probes, _RESTING_FLOW)
        #: The rows' values here, with zero where one is cut off.
        self.values: Floats = np.nan_to_num(rows.read(solution.heads, solution.flows))
        #: Per m³/s of leak, and of demand, at each junction.
        self.outflow: Floats = rows.of_probes @ self._derivatives.leak
        is_driven = solution.network.pressure_driven is not None
        self.demand = rows.of_probes @ self._derivatives.demand if is_driven else self.outflow

    @cached_property
    def relative_demand(self) -> Floats:
        """Per relative change of each junction's unmetered demand."""
        conditions = self.conditions
        following = conditions.level * conditions.unit_demands
        return self.demand * (following + conditions.scheduled_demands)

    @cached_property
    def relative_following(self) -> Floats:
        """The same for the demands that follow the level, without users' own schedules."""
        return self.demand * (self.conditions.level * self.conditions.unit_demands)

    @cached_property
    def relative_roughness(self) -> Floats:
        roughness = self.solution.network.columns.roughness
        return self.rows.of_probes @ self._derivatives.roughness * roughness

    @cached_property
    def head_loss(self) -> Floats:
        """Per metre of extra loss in each link."""
        return self.rows.of_probes @ self._derivatives.head_loss

    @cached_property
    def source_head(self) -> Floats:
        network = self.solution.network
        return self._fixed_head(np.arange(len(network.junctions), len(network.nodes)))

    def _fixed_head(self, nodes: Ints) -> Floats:
        """Raising a known head is the same as lowering the loss in each link that leaves it."""
        columns = self.solution.network.columns
        signs = 1.0 * (columns.end[:, None] == nodes) - (columns.start[:, None] == nodes)
        matrix: Floats = self.head_loss @ signs
        matrix[self.rows.is_pressure] += self.rows.nodes[:, None] == nodes
        return matrix

    @cached_property
    def devices(self) -> Floats:
        """By pump: per relative change of its head. By pressure valve: per metre of its setting.

        The columns are those of all links that are not pipes. The others are zero.
        """
        solution = self.solution
        columns = solution.network.columns
        devices = np.flatnonzero(~columns.is_pipe)
        kinds = columns.kind[devices]
        states = solution.states[devices]
        starts = columns.start[devices]
        ends = columns.end[devices]
        lifts = np.nan_to_num(solution.heads[ends] - solution.heads[starts])
        matrix: Floats = -self.head_loss[:, devices] * (
            lifts * (kinds == "Pump") * (states == OPEN)
        )
        regulates = ((kinds == "PRV") | (kinds == "PSV")) & (states == ACTIVE)
        matrix[:, regulates] = self._fixed_head(np.where(kinds == "PRV", ends, starts)[regulates])
        return matrix

    @cached_property
    def free(self) -> Floats:
        """Per unit of what each sample decides: the level of demand, then each source's head."""
        return np.column_stack([self.demand @ self.conditions.unit_demands, self.source_head])
