"""Arguments that several commands share."""

from dataclasses import dataclass

import numpy as np

from numeric.limits import usual_leak_size
from pipework import InputError, Network, OperatingPoint, Sensors, operating_points, read_sensors
from pipework.sensors import Ids, split_ids
from pipework.text import FilePath
from pipework.units import parse_time, show_time

# A number in the network file's units, or text that carries its own, such as "5L/s".
Amount = float | str
# Hours from the model's start, or text such as "3:00" or "90min".
Time = float | str
SensorsLike = Sensors | FilePath | None

MOST_SAMPLES = 100_000


def gather_sensors(
    network: Network, pressure: Ids, flow: Ids, sensors: SensorsLike, required: bool = True
) -> Sensors:
    """The sensors of a file and of the two lists together, checked against the network."""
    if not isinstance(sensors, Sensors):
        sensors = Sensors() if sensors is None else read_sensors(sensors, network)
    sensors |= Sensors(split_ids(pressure), split_ids(flow))
    sensors.check(network)
    if required and not sensors:
        raise InputError(
            "No sensors given. Name nodes with --pressure, links with --flow, "
            "or a file of kind,id with --sensors."
        )
    return sensors


def sample_times(
    network: Network, time: Time, duration: Time, step: Time | None = None
) -> list[int]:
    """From `time` to `duration` later, both included, by default at the model's report step."""
    start, length = parse_time(time), parse_time(duration)
    seconds = network.times.report_step if step is None else parse_time(step)
    if seconds <= 0 or length / seconds > MOST_SAMPLES:
        raise InputError(f"The step must be over zero, and give at most {MOST_SAMPLES:,} samples.")
    return [*range(start, start + length, seconds), start + length]


@dataclass(frozen=True)
class Span:
    """The operating points of a record that is to be judged, and how many samples it has."""

    points: list[OperatingPoint]
    samples: int
    warnings: list[str]

    def __str__(self) -> str:
        first, last = (show_time(self.points[at].time) for at in (0, -1))
        return f"at {first}" if first == last else f"from {first} to {last}"

    @property
    def total_demand(self) -> float:
        return float(np.mean([np.maximum(point.demands, 0).sum() for point in self.points]))

    def leak_size(self, network: Network, stated: Amount | None) -> float:
        if stated is None:
            return usual_leak_size(self.total_demand)
        if not 0 < (size := network.units.parse(stated, "flow")) < 1e6:
            raise InputError(f"The leak size must be a flow above zero, not {stated}.")
        return size

    def payload(self) -> dict[str, int]:
        start, end = self.points[0].time, self.points[-1].time
        return {"time_s": start, "duration_s": end - start, "samples": self.samples}


def span_of(network: Network, time: Time, duration: Time = 0, samples: int | None = None) -> Span:
    if samples is not None and not 1 <= samples <= MOST_SAMPLES:
        raise InputError(f"The number of samples must lie from 1 to {MOST_SAMPLES:,}.")
    points = operating_points(network, sample_times(network, time, duration))
    warnings = [*network.warnings, *points[-1].warnings, *past_the_end(network, points[0].time)]
    return Span(points, samples or len(points), warnings)


def past_the_end(network: Network, time: int) -> list[str]:
    if not 0 < network.times.duration < time:
        return []
    end = show_time(network.times.duration)
    return [
        f"{show_time(time)} is past the model's end at {end}. Its patterns and controls carry on."
    ]
