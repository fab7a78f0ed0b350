"""Junctions and pipes that are likely to err together."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from pipework import Network
from pipework.arrays import Floats, Ints
from pipework.model.topology import pipe_graph

# Far fewer than the junctions, yet about as many as a well-monitored network has sensors.
_MOST_DISTRICTS = 24
_JUNCTIONS_PER_DISTRICT = 8


class Groups:
    """Matrices of zeros and ones, with a row per junction or link and a column per group."""

    def __init__(self, network: Network) -> None:
        columns = network.columns
        junctions = len(network.junctions)
        districts = _districts(network)
        self.junctions_by_district = membership(districts[:junctions])
        self.links_by_district = membership(districts[columns.start])
        self.links_by_diameter = membership(np.round(columns.diameter, 2))
        # Models give each material and age a roughness of its own.
        self.links_by_roughness = membership(np.round(np.log(columns.roughness + 1e-9), 1))
        #: Each pattern's mean demand at each junction, in m³/s.
        self.demands_by_pattern = _demands_by_pattern(network)


def membership(labels: np.ndarray) -> csr_array:
    _, groups = np.unique(labels, return_inverse=True)
    return csr_array((np.ones(len(groups)), (np.arange(len(groups)), groups)))


def _districts(network: Network) -> Ints:
    """Each node's nearest centre. Each centre is the node furthest from those before it."""
    graph = pipe_graph(network, hops=True)
    count = min(_MOST_DISTRICTS, 1 + len(network.junctions) // _JUNCTIONS_PER_DISTRICT)
    nearest = np.full(len(network.nodes), np.inf)
    labels = np.zeros(len(network.nodes), np.intp)
    for label in range(count):
        distances = dijkstra(graph, indices=int(np.argmax(nearest)))
        labels[distances < nearest] = label
        nearest = np.minimum(nearest, distances)
    return labels


def _demands_by_pattern(network: Network) -> csr_array:
    numbers: dict[int, tuple[int, float]] = {}
    cells = []
    for index, junction in enumerate(network.junctions):
        others = ((demand.base, demand.pattern) for demand in junction.other_demands)
        for base, pattern in ((junction.demand, junction.pattern), *others):
            if id(pattern) not in numbers:
                numbers[id(pattern)] = (
                    len(numbers),
                    float(np.mean(pattern)) if len(pattern) else 1,
                )
            number, mean_factor = numbers[id(pattern)]
            cells.append((index, number, base * mean_factor))
    table: Floats = np.array(cells)
    return csr_array((table[:, 2], (table[:, 0].astype(int), table[:, 1].astype(int))))
