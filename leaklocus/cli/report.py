from leaklocus.cli import options
from leaklocus.cli.delivery import Delivery


def report(
    network: options.NetworkName,
    pressure: options.Pressure = None,
    flow: options.Flow = None,
    sensors: options.SensorFile = None,
    time: options.Time = "0",
    seed: options.Seed = 0,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
    output: options.Output = None,
) -> None:
    """Say which leaks the sensors can detect and tell apart.

    \b
    Examples:
      leaklocus report hanoi --pressure 13,22
    """
    from leaklocus.api.report import Report, report

    delivery = Delivery(Report, as_json, output, [network, sensors])
    model, chosen = options.network_and_sensors(network, pressure, flow, sensors, encoding)
    delivery.send(report(model, sensors=chosen, time=time, seed=seed))
