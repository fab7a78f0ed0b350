"""Measured against expected readings, for `locate`'s page and figure."""

import math
from collections.abc import Sequence

import numpy as np

from leaklocus.render.map_data import ComparedSensor, Comparison
from numeric import Leak
from numeric.locate.evidence import Evidence
from numeric.locate.expected import expected_readings, leak_effect, mean_of_samples
from pipework.model.units import Quantity, show_time

# A longer record is drawn as the means of up to so many stretches: one for two pixels of a chart.
_MOST_POINTS = 240
# In m and m³/s. Where no noise is assumed, a chart is still no finer than a good logger.
_LEAST_PRESSURE_SHOWN = 1e-3
_LEAST_FLOW_SHOWN = 1e-6


def comparison_of(evidence: Evidence, leaks: Sequence[Leak], baseline: str) -> Comparison:
    """The pressures come first and then the flows, each from the one that strays farthest."""
    readings = expected_readings(evidence)
    measured, expected = readings.means
    effect = leak_effect(evidence, leaks)
    sample_count = len(evidence.points)
    length = math.ceil(sample_count / _MOST_POINTS)
    stretches = [slice(first, first + length) for first in range(0, sample_count, length)]
    measured_series = np.array([mean_of_samples(readings.measured[each]) for each in stretches])
    expected_series = np.array([mean_of_samples(readings.expected[each]) for each in stretches])
    pressure_count = len(evidence.sensors.pressure)
    is_flow = np.arange(len(measured)) >= pressure_count
    noise = evidence.uncertainty.noise(measured, pressure_count)
    noise = np.maximum(noise, np.where(is_flow, _LEAST_FLOW_SHOWN, _LEAST_PRESSURE_SHOWN))

    units = evidence.network.units
    names = evidence.sensors.names
    sensors = []
    for row in np.lexsort((-np.abs(measured - expected), is_flow)).tolist():
        quantity: Quantity = "flow" if is_flow[row] else "pressure"
        size = units.size(quantity)
        sensor = ComparedSensor(
            name=names[row],
            unit=units.label(quantity),
            measured=measured[row] / size,
            expected=expected[row] / size,
            with_leaks=np.nan if effect is None else (expected[row] + effect[row]) / size,
            noise=noise[row] / size,
            measured_series=measured_series[:, row] / size,
            expected_series=expected_series[:, row] / size,
        )
        sensors.append(sensor)

    times = [evidence.points[each.start].time for each in stretches]
    caption = f"Means over the record. Expected is what no leak would give, by {baseline}."
    if evidence.learnt is not None and evidence.reference is None:
        caption += " The readings are corrected by the calibration."
    return Comparison(
        sensors=sensors,
        leaks_name="" if effect is None else "with the leak" + ("s" if len(leaks) > 1 else ""),
        times=times,
        time_labels=[show_time(time) for time in times],
        caption=caption,
    )
