"""The flags of `leaklocus sensitivity`."""

from leaklocus.cli import options
from leaklocus.cli.delivery import Delivery


def sensitivity(
    network: options.NetworkName,
    pressure: options.Pressure = None,
    flow: options.Flow = None,
    sensors: options.SensorFile = None,
    time: options.Time = "0",
    as_json: options.Json = False,
    output: options.Output = None,
    encoding: options.Encoding = None,
) -> None:
    """Give the change of each reading per unit of leak.

    \b
    Examples:
      leaklocus sensitivity hanoi --pressure 13,22 --flow 1
      leaklocus sensitivity town --sensors example:town_sensors.csv --time 3:00 -o matrix.csv
    """
    from leaklocus.api.sensitivity import sensitivity
    from leaklocus.results.sensitivity import Sensitivity

    delivery = Delivery(Sensitivity, as_json, output, [network, sensors])
    model, installed = options.network_and_sensors(network, pressure, flow, sensors, encoding)
    delivery.send(sensitivity(model, sensors=installed, time=time))
