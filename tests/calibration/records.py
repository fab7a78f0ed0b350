"""Records of Hanoi, which holds peak demands and no patterns, from a truth that differs from it."""

from dataclasses import replace

import numpy as np

import leaklocus
from pipework import Demand, load_network

HANOI = load_network("hanoi")
LOGGERS = "5,9,13,16,19,22,25,27,30,32"
SHAPE = tuple(0.5 - 0.2 * np.cos(np.arange(24) * np.pi / 12))


def with_link(network, id, **changes):
    links = [replace(link, **changes) if link.id == id else link for link in network.links]
    return replace(network, links=links)


def with_outflow(network, id, flow):
    nodes = [replace(n, other_demands=(Demand(flow),)) if n.id == id else n for n in network.nodes]
    return replace(network, nodes=nodes)


def true_hanoi():
    """At about half the model's demand, with pipes 10% rougher."""
    junctions = [replace(junction, pattern=SHAPE) for junction in HANOI.junctions]
    links = [replace(link, roughness=0.9 * link.roughness) for link in HANOI.links]
    return replace(HANOI, nodes=[*junctions, *HANOI.sources], links=links)


def logged(network, *, pressure=LOGGERS, flow="1", hours=48, seed=0, **more):
    """Hourly, with 2 cm of noise on the pressures."""
    frame = leaklocus.simulate(network, pressure, flow=flow, duration=hours - 1, **more).to_frame()
    random = np.random.default_rng(seed)
    for header in frame.filter(like="pressure"):
        frame[header] += 0.02 * random.standard_normal(len(frame))
    return frame


def hanoi_with_every_fault():
    truth = with_outflow(with_link(true_hanoi(), "21", minor_loss=2000), "13", 0.15)
    readings = logged(truth, hours=24)
    readings["pressure:9"] += 8
    return readings
