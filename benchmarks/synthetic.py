"""Made-up networks of any size."""

from dataclasses import replace

import numpy as np

from pipework import Junction, Network, Pipe, Reservoir
from pipework.model.elements import Link, Node


def street_grid(junctions: int, loops: float = 0.3, seed: int = 0) -> Network:
    """A square of streets: a random spanning tree, and the share `loops` of the other streets.

    Mains run along every tenth street, and there is a reservoir for about 2,500 junctions.
    """
    rng, side = np.random.default_rng(seed), round(junctions**0.5)
    nodes: list[Node] = []
    links: list[Link] = []
    for x, y in np.ndindex(side, side):
        nodes.append(
            Junction(f"{x}-{y}", rng.uniform(0, 10), rng.uniform(0, 6e-5), position=(x, y))
        )
        behind = [(x - 1, y, y % 10 == 0)] * (x > 0) + [(x, y - 1, x % 10 == 0)] * (y > 0)
        feeder = rng.integers(max(len(behind), 1))
        for at, (u, v, is_main) in enumerate(behind):
            if at == feeder or is_main or rng.random() < loops:
                size = rng.uniform(60, 140), 0.25 if is_main else 0.1, rng.uniform(90, 140)
                links.append(Pipe(f"p{len(links)}", f"{u}-{v}", f"{x}-{y}", *size))
        if x % 50 == y % 50 == 0:
            nodes.append(Reservoir(f"r{x}-{y}", 70.0, position=(x + 0.5, y + 0.5)))
            links.append(Pipe(f"p{len(links)}", nodes[-1].id, f"{x}-{y}", 50.0, 0.4))
    return Network(nodes, links, name=f"grid of {side * side:,}")


def branched(junctions: int, seed: int = 0) -> Network:
    """A tree from one reservoir. Each junction hangs on one of the fifty before it."""
    rng = np.random.default_rng(seed)
    nodes: list[Node] = [Reservoir("source", 70.0)]
    links: list[Link] = []
    for number in range(junctions):
        parent = nodes[rng.integers(max(number - 50, 0), number + 1)]
        nodes.append(Junction(f"j{number}", demand=rng.uniform(0, 2e-5)))
        links.append(Pipe(f"p{number}", parent.id, nodes[-1].id, rng.uniform(5, 300), 0.4))
    return Network(nodes, links, name=f"tree of {junctions:,}")


def tiled(network: Network, copies: int) -> Network:
    """Copies of a network, each joined to the one before by three pipes. Controls are dropped."""
    nodes: list[Node] = []
    links: list[Link] = []
    for copy in range(copies):
        nodes += [replace(node, id=f"{node.id}/{copy}") for node in network.nodes]
        links += [
            replace(
                link, id=f"{link.id}/{copy}", start=f"{link.start}/{copy}", end=f"{link.end}/{copy}"
            )
            for link in network.links
        ]
        for id in network.junction_ids[:: len(network.junctions) // 3 + 1] if copy else ():
            links.append(Pipe(f"tie-{id}/{copy}", f"{id}/{copy - 1}", f"{id}/{copy}"))
    return replace(network, nodes=nodes, links=links, controls=(), rules=())


def spread_ids(network: Network, count: int) -> list[str]:
    """So many junctions, drawn with a fixed seed."""
    return [str(id) for id in np.random.default_rng(0).choice(network.junction_ids, count, False)]
