"""The search radii of large networks, beside exact ones from a path search for each junction."""

import numpy as np
from scipy.sparse.csgraph import dijkstra

from benchmarks.common import public, show
from benchmarks.synthetic import branched, spread_ids, street_grid
from leaklocus.api.study import study_of
from numeric.detection.limits import leak_limits
from numeric.detection.response import span_response
from pipework import Network, Sensors, read_inp
from pipework.arrays import Floats
from pipework.model.topology import pipe_graph

# In m. Radii are rounded to micrometres, so one of zero needs this much room.
_ROUNDING = 1e-5


def excess_of_radii(network: Network, sensors: int, sampled: int = 300) -> Floats:
    """For a sample of the supplied junctions, the share by which each radius is too long."""
    study = study_of(network, Sensors(spread_ids(network, sensors)), {})
    limits = leak_limits(study, *span_response(study))
    supplied = np.flatnonzero(~np.isnan(limits.radius))
    graph = pipe_graph(network)
    excess = []
    for junction in np.random.default_rng(0).choice(supplied, sampled, replace=False):
        distances = dijkstra(graph, indices=junction)[limits.confused_with(junction)]
        exact = distances.max(where=np.isfinite(distances), initial=0.0)
        error = limits.radius[junction] - exact
        excess.append(error / exact if abs(error) > _ROUNDING else 0.0)
    return np.array(excess)


def main() -> None:
    networks = {
        "Streets": street_grid(20_000),
        "Tree": branched(10_000),
        "NJ1": read_inp(public("NJ1")),
        "Net6": read_inp(public("Net6")),
    }
    rows = []
    for name, network in networks.items():
        for sensors in (5, 50, 300):
            excess = excess_of_radii(network, sensors)
            shares = [f"{share:.1%}" for share in (excess.min(), excess.mean(), excess.max())]
            rows.append([name, f"{len(network.junctions):,}", sensors, *shares])
    show(["Network", "Junctions", "Sensors", "Least excess", "Mean", "Largest"], rows)
