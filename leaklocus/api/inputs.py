"""Arguments that several commands share."""

from pipework import InputError, Network, OperatingPoint, Sensors, operating_point, read_sensors
from pipework.sensors import Ids, split_ids
from pipework.text import FilePath
from pipework.units import parse_time, show_time

# A number in the network file's units, or text that carries its own, such as "5L/s".
Amount = float | str
# Hours from the model's start, or text such as "3:00" or "90min".
Time = float | str
SensorsLike = Sensors | FilePath | None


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


def point_at(network: Network, time: Time) -> tuple[OperatingPoint, list[str]]:
    """The operating point at a user's time, and every warning so far."""
    point = operating_point(network, parse_time(time))
    warnings = [*network.warnings, *point.warnings]
    if 0 < network.times.duration < point.time:
        warnings.append(
            f"{show_time(point.time)} is past the model's end at "
            f"{show_time(network.times.duration)}. Its patterns and controls carry on."
        )
    return point, warnings
