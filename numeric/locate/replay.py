"""A record's operating points, without stepping the model where the readings leave it no say."""

from dataclasses import replace

import numpy as np

from numeric.hydraulics.measured_points import check_source_heads, measured_points
from numeric.hydraulics.simulator import Simulator
from pipework import Network, OperatingPoint, Pump, Reservoir, Tank
from pipework.progress import Progress, silent
from pipework.records.readings import Readings


def replayed(
    network: Network, readings: Readings, progress: Progress = silent
) -> list[OperatingPoint]:
    """As `measured_points`. Raises InputError or NoSolutionError."""
    tanks = [place for place, node in enumerate(network.nodes) if isinstance(node, Tank)]
    unread = np.array([np.nan])
    has_gap = any(np.isnan(readings.source_heads.get(tank, unread)).any() for tank in tanks)
    if not tanks or has_gap or not _are_all_switches_metered(network, readings):
        return measured_points(network, readings, progress)
    check_source_heads(network, readings)
    # A model with no tanks and no controls has no memory, and so takes no steps between samples.
    nodes = list(network.nodes)
    for tank in tanks:
        nodes[tank] = Reservoir(nodes[tank].id, float(np.median(readings.source_heads[tank])))
    memoryless = replace(network, nodes=nodes, controls=(), rules=())
    return measured_points(memoryless, readings, progress)


def _are_all_switches_metered(network: Network, readings: Readings) -> bool:
    """Whether the controls only start and stop pumps whose flows are read at every sample."""
    flows = readings.values[:, len(readings.sensors.pressure) :]
    is_whole = [not np.isnan(column).any() for column in flows.T]
    metered = {id for id, whole in zip(readings.sensors.flow, is_whole, strict=True) if whole}
    for order in Simulator(network)._clock.possible_orders():
        link = network.links[order.link]
        is_metered_pump = isinstance(link, Pump) and link.id in metered
        if not is_metered_pump or order.setting not in (0.0, getattr(link, "speed", 0.0)):
            return False
    return True
