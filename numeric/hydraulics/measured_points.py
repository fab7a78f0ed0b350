"""The operating point of each sample, with the measured boundary conditions in place."""

import math
from collections.abc import Mapping

import numpy as np

from numeric.hydraulics.clock import Measured
from numeric.hydraulics.leaks import AnyLeak
from numeric.hydraulics.runs import Run
from numeric.hydraulics.simulator import Simulator
from pipework.arrays import Floats
from pipework.errors import InputError
from pipework.model.boundary import OperatingPoint
from pipework.model.elements import Pump, Reservoir, Tank
from pipework.model.network import Network
from pipework.model.units import LITRE
from pipework.progress import Progress, silent
from pipework.records.readings import Readings

# A metered pump runs when it passes more than this share of the most that it ever does.
_RUNNING = 0.05
# An inlet's head this far from the model's, as a share or in metres, is a mix-up: feet for metres
# are off by 70% or more, while real models are off by a few metres.
_HEAD_MARGIN_SHARE = 0.4
_LEAST_HEAD_MARGIN = 15.0


def measured_points(
    network: Network,
    readings: Readings,
    progress: Progress = silent,
    leaks: tuple[AnyLeak, ...] = (),
) -> list[OperatingPoint]:
    """Inlet heads, tank levels and metered demands replace the model's, where they were read.

    The controls act on the measured levels, and a pump with a meter runs when its meter says so.
    """
    check_source_heads(network, readings)
    pump_margins = _metered_pumps(network, readings)
    run = Run(Simulator(network)._clock, int(readings.times.max()))
    run.leaks = leaks
    points = []
    for sample, time in enumerate(readings.times.tolist()):
        measured = Measured(
            source_heads=_present(readings.source_heads, sample),
            demands=_present(readings.demands, sample),
            running={pump: margin > 0 for pump, margin in _present(pump_margins, sample).items()},
        )
        run.go_to(time)
        point = run.settle(measured, must_solve=False).point
        assert point
        points.append(point)
        progress(sample + 1, len(readings.times))
    return points


def _present(columns: Mapping[int, Floats], sample: int) -> dict[int, float]:
    values = ((place, column.item(sample)) for place, column in columns.items())
    return {place: value for place, value in values if not math.isnan(value)}


def check_source_heads(network: Network, readings: Readings) -> None:
    """Raises InputError for a tank's or a reservoir's readings that must be a mix-up."""
    _check_tanks(network, readings)
    _check_reservoirs(network, readings)


def _check_tanks(network: Network, readings: Readings) -> None:
    """A usual level over half the tank's height outside it is a mix-up of units or of datum."""
    for index, heads in readings.source_heads.items():
        tank = network.nodes[index]
        if not isinstance(tank, Tank):
            continue
        usual = float(np.nanmedian(heads - tank.elevation))
        margin = (tank.max_level - tank.min_level) / 2
        if not tank.min_level - margin <= usual <= tank.max_level + margin:
            show = network.units.show
            raise InputError(
                f"{readings.name}: tank {tank.id} reads a level of {show(usual, 'length')}, but "
                f"holds {show(tank.min_level, 'length')} to {show(tank.max_level, 'length')}. "
                f"Is it a head (write head:{tank.id}), a percentage, or another unit?"
            )


def _check_reservoirs(network: Network, readings: Readings) -> None:
    for index, heads in readings.source_heads.items():
        source = network.nodes[index]
        if not isinstance(source, Reservoir):
            continue
        modelled = source.head * np.array(source.pattern if len(source.pattern) else [1.0])
        usual = float(np.nanmedian(heads))
        margin = max(_HEAD_MARGIN_SHARE * modelled.max(), _LEAST_HEAD_MARGIN)
        if not modelled.min() - margin <= usual <= modelled.max() + margin:
            show = network.units.show
            raise InputError(
                f"{readings.name}: reservoir {source.id} reads a head of {show(usual, 'length')}, "
                f"where the model has {show(modelled.mean(), 'length')}. Give head:{source.id} "
                "with its unit; a level or pressure there counts from the model's head."
            )


def _metered_pumps(network: Network, readings: Readings) -> dict[int, Floats]:
    """For each pump with a meter: above zero while it runs."""
    margins = {}
    flows = readings.values[:, len(readings.sensors.pressure) :].T
    for id, flow in zip(readings.sensors.flow, flows, strict=True):
        index = network.link_index(id)
        pump = network.links[index]
        if isinstance(pump, Pump) and not np.isnan(flow).all():
            capacity = max(np.nanmax(flow), *(point[0] for point in pump.curve), LITRE)
            margins[index] = flow - _RUNNING * capacity
    return margins
