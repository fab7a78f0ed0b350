"""Arguments that several commands share."""

from datetime import datetime

from numeric.detection.limits import usual_leak_size
from numeric.detection.study import Span
from pipework import InputError, Network, Sensors, operating_points, read_sensors
from pipework.files import FilePath
from pipework.model.sensors import Ids, split_ids
from pipework.model.units import parse_time

# A number in the network file's units, or text that carries its own, such as "5L/s".
Amount = float | str
# Hours from the model's start, or text such as "3:00" or "90min".
Time = float | str
SensorsLike = Sensors | FilePath | None

# Almost a year at five minutes. Each sample's operating point is held in memory.
MOST_SAMPLES = 100_000
# In m³/s: several times the Amazon, so only a slip can exceed it.
_LARGEST_LEAK = 1e6


def gather_sensors(
    network: Network,
    pressure: Ids,
    flow: Ids,
    sensors: SensorsLike,
    required: bool = True,
    encoding: str | None = None,
) -> Sensors:
    """The sensors of a file and of the two lists together, checked against the network."""
    if sensors is None:
        sensors = Sensors()
    elif not isinstance(sensors, Sensors):
        sensors = read_sensors(sensors, network, encoding)
    sensors |= Sensors(pressure=split_ids(pressure), flow=split_ids(flow))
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
    start = parse_time(time)
    length = parse_time(duration)
    interval = network.times.report_step if step is None else parse_time(step)
    if interval <= 0 or length / interval > MOST_SAMPLES:
        raise InputError(f"The step must be over zero, and give at most {MOST_SAMPLES:,} samples.")
    return [*range(start, start + length, interval), start + length]


def span_of(network: Network, time: Time, duration: Time = 0, samples: int | None = None) -> Span:
    """By default a record has one sample at each report step."""
    if samples is not None and not 1 <= samples <= MOST_SAMPLES:
        raise InputError(f"The number of samples must lie from 1 to {MOST_SAMPLES:,}.")
    points = operating_points(network, sample_times(network, time, duration))
    return Span(points, samples or len(points))


def leak_size_of(network: Network, span: Span, stated: Amount | None) -> float:
    """The size that the user stated, in m³/s, or else one that suits the network's demand."""
    if stated is None:
        return usual_leak_size(span.mean_total_demand)
    size = network.units.parse(stated, "flow")
    if not 0 < size < _LARGEST_LEAK:
        raise InputError(f"The leak size must be a flow above zero, not {stated}.")
    return size


def timestamp(value: datetime | str | None) -> datetime | None:
    """The moment on the local clock, with any time zone dropped."""
    try:
        moment = datetime.fromisoformat(value) if isinstance(value, str) else value
    except ValueError:
        raise InputError(
            f"'{value}' is not a date. Write it as 2026-01-05 or '2026-01-05 06:00'."
        ) from None
    return moment.replace(tzinfo=None) if moment else None
