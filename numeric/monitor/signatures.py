"""The ways in which a leak's signature errs, since the pipes that feed it are not known exactly."""

import numpy as np
from scipy.sparse import csr_array

from numeric.calibration.fit import Fit
from numeric.calibration.parameters import Family
from numeric.hydraulics.leaks import Leak
from numeric.hydraulics.simulator import Simulator
from pipework import NoSolutionError
from pipework.arrays import Floats

# A calibrated pipe's resistance still errs by at least this share, and by at most the second.
_RESISTANCE_ERRORS = (0.15, 0.5)
# A pipe with less than this share of a leak's flow adds no error.
_LEAST_CARRIED_SHARE = 0.02
# The leak that shows a signature's path is this share of the demand.
_PROBE_SHARE = 0.03


class SignatureErrors:
    def __init__(self, fit: Fit) -> None:
        self._fit = fit
        self._network = network = fit.network
        self._simulator = Simulator(network)
        ends = np.array([network.columns.start, network.columns.end])
        self._resistance_error = float(
            np.clip(1.852 * fit.widths[Family.PIPE], *_RESISTANCE_ERRORS)
        )
        links = np.tile(np.arange(len(network.links)), 2)
        signs = np.repeat([-1.0, 1.0], len(network.links))
        incidence = csr_array((signs, (ends.ravel(), links)), (len(network.nodes), len(ends.T)))
        self._incidence = incidence[: len(network.junctions)].tocsc()
        self._usual_flows = fit.strata[0].slopes.solution.flows
        self._paths: dict[int, Floats] = {}

    def of(self, junction: int, size: float) -> csr_array:
        """A wrong resistance holds back a share of the leak's flow in each pipe along its way.

        That acts as an outflow at one end and an inflow at the other: a column for each pipe.
        """
        changes = self._path(junction)
        pipes = np.flatnonzero(np.abs(changes) > _LEAST_CARRIED_SHARE)
        # Where the leak's flow rivals a pipe's own, the loss is no longer in proportion to it.
        added = size * np.abs(changes[pipes])
        curvature = added / (2 * added + 4 * np.abs(self._usual_flows[pipes]) + 1e-12)
        held_back = np.hypot(self._resistance_error, curvature) * changes[pipes]
        return csr_array(self._incidence[:, pipes] * held_back)

    def _path(self, junction: int) -> Floats:
        """The share of a leak's flow that each unmetered pipe carries."""
        if junction not in self._paths:
            network = self._network
            usual = self._simulator.solve(self._fit.strata[0].slopes.solution.point)
            flow = _PROBE_SHARE * self._fit.demand
            try:
                leaks = [Leak(network.junction_ids[junction], flow)]
                changes = self._simulator.solve(usual.point, leaks, usual).flows - usual.flows
            except NoSolutionError:
                changes = np.zeros(len(network.links))
            changes[[network.link_index(id) for id in self._fit.samples.rows.probes.flow]] = 0.0
            self._paths[junction] = changes * network.columns.is_pipe / flow
        return self._paths[junction]
