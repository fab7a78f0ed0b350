"""The operating point of each sample, with the measured boundary conditions in place."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from numeric.hydraulics.schedule import Replay
from pipework.arrays import Floats
from pipework.errors import InputError
from pipework.model.boundary import LinkState, OperatingPoint
from pipework.model.elements import Pump, Reservoir, Tank
from pipework.model.network import Network
from pipework.progress import Progress, silent
from pipework.records.readings import Readings

# A metered pump runs when it passes more than this share of the most that it ever does.
_RUNNING = 0.05


def measured_points(
    network: Network, readings: Readings, progress: Progress = silent
) -> list[OperatingPoint]:
    """Inlet heads, tank levels and metered demands replace the model's, where they were read.

    The controls act on the measured levels, and a pump with a meter runs when its meter says so.
    """
    count = len(network.junctions)
    levels = _tank_levels(network, readings)
    _check_reservoirs(network, readings)
    pumps = _metered_pumps(network, readings)
    points = []
    with Replay(network, int(readings.times.max())) as replay:
        for sample, time in enumerate(readings.times.tolist()):
            replay.advance_to(time)
            replay.set_levels(_present(levels, sample))
            point = replay.point()
            for index, head in _present(readings.source_heads, sample).items():
                point.source_heads[index - count] = head
            for index, demand in _present(readings.demands, sample).items():
                point.demands[index] = demand
            points.append(_with_pumps(network, point, _present(pumps, sample)))
            progress(sample + 1, len(readings.times))
    return points


def _present(columns: Mapping[int, Floats], sample: int) -> dict[int, float]:
    return {at: float(v[sample]) for at, v in columns.items() if not np.isnan(v[sample])}


def _tank_levels(network: Network, readings: Readings) -> dict[int, Floats]:
    levels = {}
    for index, heads in readings.source_heads.items():
        if isinstance(tank := network.nodes[index], Tank):
            levels[index] = heads - tank.elevation
            usual, height = np.nanmedian(levels[index]), tank.max_level - tank.min_level
            if not tank.min_level - height / 2 <= usual <= tank.max_level + height / 2:
                low, high, read = (
                    network.units.show(x, "length") for x in (tank.min_level, tank.max_level, usual)
                )
                raise InputError(
                    f"{readings.name}: tank {tank.id} reads a level of {read}, but holds {low} to "
                    f"{high}. Is it a head (write head:{tank.id}), a percentage, or another unit?"
                )
    return levels


def _check_reservoirs(network: Network, readings: Readings) -> None:
    for index, heads in readings.source_heads.items():
        if isinstance(source := network.nodes[index], Reservoir):
            modelled = source.head * np.array(source.pattern if len(source.pattern) else [1.0])
            usual, margin = float(np.nanmedian(heads)), max(0.4 * modelled.max(), 15.0)
            if not modelled.min() - margin <= usual <= modelled.max() + margin:
                read, model = (network.units.show(x, "length") for x in (usual, modelled.mean()))
                raise InputError(
                    f"{readings.name}: reservoir {source.id} reads a head of {read}, where the "
                    f"model has {model}. Give head:{source.id} with its unit; a level or pressure "
                    "there counts from the model's head."
                )


def _metered_pumps(network: Network, readings: Readings) -> dict[int, Floats]:
    """For each pump with a meter: above zero while it runs."""
    flows = readings.values[:, len(readings.sensors.pressure) :].T
    metered = zip(map(network.link_index, readings.sensors.flow), flows, strict=True)
    return {
        index: flow - _RUNNING * max(np.nanmax(flow), *(q for q, _ in pump.curve), 1e-3)
        for index, flow in metered
        if isinstance(pump := network.links[index], Pump) and not np.isnan(flow).all()
    }


def _with_pumps(
    network: Network, point: OperatingPoint, running: dict[int, float]
) -> OperatingPoint:
    if not running:
        return point
    commands, settings, states = point.commands.copy(), point.settings.copy(), point.states.copy()
    for index, margin in running.items():
        commands[index] = states[index] = LinkState.OPEN if margin > 0 else LinkState.CLOSED
        if margin > 0 and not settings[index]:
            settings[index] = getattr(network.links[index], "speed", 0.0) or 1.0
    return replace(point, commands=commands, settings=settings, states=states)
