"""The flags of `leaklocus report`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from leaklocus.cli import options
from leaklocus.cli.delivery import Delivery


@options.with_assumptions()
def report(
    network: options.NetworkOrModel,
    pressure: options.Pressure = None,
    flow: options.Flow = None,
    sensors: options.SensorFile = None,
    sensor_faults: Annotated[
        bool, typer.Option("--sensor-faults", help="Also judge a fault of each sensor.")
    ] = False,
    causality: Annotated[
        str, typer.Option(metavar="NAME", help="For a structural model: mixed, int or der.")
    ] = "mixed",
    time: options.Time = "0",
    duration: options.Duration = "0",
    samples: options.Samples = None,
    leak_size: options.LeakSize = None,
    signatures: Annotated[
        Path | None, options.option(metavar="FILE.csv", help="Write the fault signature matrix.")
    ] = None,
    calibration: options.CalibrationFile = None,
    as_json: options.Json = False,
    output: options.Output = None,
    seed: options.Seed = 0,
    encoding: options.Encoding = None,
    **assumptions: Any,
) -> None:
    """Say which leaks the sensors can detect and tell apart.

    Gives the exact verdicts, and the limits under noise. -o writes .html, .geojson, .json, .csv,
    .md, .png, .svg or .pdf. Numbers are in the network file's units unless they carry their own.

    \b
    Examples:
      leaklocus report hanoi --pressure 13,22
      leaklocus report hanoi --pressure 13,22 --flow 1 --sensor-faults --json
      leaklocus report town --sensors example:town_sensors.csv --leak-size 5L/s -o report.html
      leaklocus report example:three_tanks.json --causality int -o structure.png
    """
    from leaklocus.api.model_report import is_structural_model
    from leaklocus.api.report import report
    from leaklocus.results.model_report import ModelReport
    from leaklocus.results.report import Report
    from leaklocus.results.signatures import Signatures

    is_model = is_structural_model(network)
    inputs = [network, sensors, calibration]
    delivery = Delivery(ModelReport if is_model else Report, as_json, output, inputs)
    signature_delivery = Delivery(
        Signatures,
        as_json=False,
        paths=[signatures] if signatures else [],
        inputs=[*inputs, *(output or [])],
    )
    source: Any
    installed: Any
    if is_model:
        source = network
        # A structural model takes no sensors. Any that were given go on, to be refused.
        installed = pressure or flow or sensors
    else:
        source, installed = options.network_and_sensors(network, pressure, flow, sensors, encoding)
    result = report(
        source,
        sensors=installed,
        time=time,
        duration=duration,
        samples=samples,
        leak_size=leak_size,
        calibration=calibration,
        sensor_faults=sensor_faults,
        causality=causality,
        seed=seed,
        **assumptions,
    )
    signature_delivery.save(Signatures(result.verdicts))
    delivery.send(result)
