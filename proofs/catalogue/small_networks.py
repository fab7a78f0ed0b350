"""The cases on which claims about networks are tested."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, cached_property
from itertools import permutations
from typing import Any

import networkx as nx
import numpy as np
from sympy import Expr, Matrix

from analytic import Law, NetworkEquations, two_node_network
from numeric import Sensitivities, Simulator
from numeric.kernels import Kernel, compiled
from pipework import Junction, Network, Pipe, Reservoir, Sensors
from pipework.arrays import Floats
from proofs.claim import suppose
from proofs.strategies import networks

#: The simulator's, in m: near rounding, so that its error cannot pass for a counterexample.
TOLERANCE = 1e-12
# In m³/s. Below this a Hazen-Williams pipe has so little slope that the matrices lose digits.
_LEAST_FLOW = 1e-4

#: The least network in which the flows are not fixed by the demands.
TWO_PIPES = Network(
    [Reservoir("R", 50.0), Junction("A", demand=0.05)],
    [Pipe("1", "R", "A", 100.0), Pipe("2", "R", "A", 400.0)],
)


def _with_demands(network: Network) -> Network:
    junctions = [replace(each, demand=each.demand + 0.002) for each in network.junctions]
    return replace(network, nodes=[*junctions, *network.sources])


#: Every junction draws water, so that a pipe is seldom at rest.
flowing_networks = networks(max_junctions=5, max_loops=3).map(_with_demands)


def every_network(most_junctions: int = 4) -> Iterator[Network]:
    """Each connected graph with each node as its reservoir, smallest first. All pipes are alike."""
    for graph in nx.graph_atlas_g()[2:]:
        if len(graph) > most_junctions + 1:
            return
        for source in graph if nx.is_connected(graph) else ():
            others = [node for node in graph if node != source]
            ids = {source: "R", **dict(zip(others, "ABCDEF", strict=False))}
            pipes = [Pipe(str(n), ids[a], ids[b]) for n, (a, b) in enumerate(graph.edges, 1)]
            junctions = [Junction(ids[node], demand=0.01) for node in others]
            yield Network([Reservoir("R", 50.0), *junctions], pipes)


#: Which networks `proved_networks` gives.
PROVED_NETWORKS = (
    "every network of one source and up to three junctions with no doubled pipe, two pipes side by "
    "side, and the two-node network"
)


@cache
def proved_networks() -> list[NetworkEquations]:
    """Each shape once, however its junctions are named."""
    by_shape: dict[tuple[str, ...], Network] = {}
    for network in every_network(3):
        by_shape.setdefault(_shape(network), network)
    return [NetworkEquations(each) for each in (*by_shape.values(), TWO_PIPES, two_node_network())]


def _shape(network: Network) -> tuple[str, ...]:
    ids = network.junction_ids
    forms = []
    for order in permutations(ids):
        name = dict(zip(ids, order, strict=True)) | {"R": "R"}
        pairs = ("".join(sorted(name[link.start] + name[link.end])) for link in network.links)
        forms.append(tuple(sorted(pairs)))
    return min(forms)


class Solved:
    """A network of Hazen-Williams pipes: its symbolic equations, and the simulator's solution."""

    def __init__(self, network: Network) -> None:
        self.simulator = Simulator(network, TOLERANCE)
        self.solution = self.simulator.solve()
        self.equations = NetworkEquations(network, self.solution.point)
        self.flows, self.heads = self.solution.flows, self.solution.heads[: len(network.junctions)]
        columns = network.columns
        sizes = np.transpose([columns.length, columns.diameter, columns.roughness]).tolist()
        self.laws = [Law.hazen_williams(*each) for each in sizes]

    @cached_property
    def incidence(self) -> Floats:
        return np.array(self.equations.incidence, float)

    @cached_property
    def slopes(self) -> Floats:
        pairs = zip(self.laws, self.flows, strict=True)
        return np.array([compiled(law).slope(flow) for law, flow in pairs])

    @cached_property
    def leak_sensitivity(self) -> Floats:
        """As the simulator has it. A case with a pipe near rest is passed over."""
        suppose(np.abs(self.flows).min() > _LEAST_FLOW)
        return Sensitivities(self.solution, Sensors(self.solution.network.junction_ids)).leak

    def evaluate(self, expression: Expr, flows: Any = None, heads: Any = None) -> Floats:
        """A matrix from the equations, lambdified, by default at the solution."""
        equations, matrix = self.equations, Matrix(expression)
        # The laws come last among the values, in the order of the links.
        known = list(equations.values.values())[: -len(self.laws)]
        kernel = Kernel([*equations.flows, *equations.heads, *equations.values], list(matrix))
        unknown = [
            *(self.flows if flows is None else flows),
            *(self.heads if heads is None else heads),
        ]
        return kernel(*unknown, *known, *self.laws).reshape(matrix.shape)
