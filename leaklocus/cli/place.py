"""The flags of `leaklocus place`."""

from typing import Annotated, Any

import typer

from leaklocus.cli import options
from leaklocus.cli.delivery import Delivery, progress

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")


@options.with_assumptions()
def place(
    network: options.NetworkName,
    budget: Annotated[int, typer.Option(metavar="N", help="How many pressure sensors to add.")],
    pressure: options.Pressure = None,
    flow: options.Flow = None,
    sensors: options.SensorFile = None,
    candidates: Annotated[
        list[str] | None,
        options.option(
            metavar="IDS", help="Junctions to choose among, or a CSV of kind,id. Default: all."
        ),
    ] = None,
    objective: Annotated[
        str,
        typer.Option(
            metavar="NAME", help="radius: the mean search radius. isolable: the exact count."
        ),
    ] = "radius",
    leak_size: options.LeakSize = None,
    time: options.Time = "0",
    duration: options.Duration = "0",
    samples: options.Samples = None,
    calibration: options.CalibrationFile = None,
    as_json: options.Json = False,
    output: options.Output = None,
    seed: options.Seed = 0,
    encoding: options.Encoding = None,
    **assumptions: Any,
) -> None:
    """Choose where to add pressure sensors.

    Sensors given with --pressure, --flow or --sensors are kept, and the budget comes on top.

    \b
    Examples:
      leaklocus place hanoi --budget 3 --objective isolable
      leaklocus place town.inp --budget 5 --sensors installed.csv --leak-size 5L/s -o plan.html
    """
    from leaklocus.api.place import place
    from leaklocus.results.placement import Placement
    from pipework import read_sensors
    from pipework.model.sensors import split_ids

    candidates = candidates or []
    candidate_files = [text for text in candidates if text.lower().endswith(_TABLE_SUFFIXES)]
    delivery = Delivery(
        Placement, as_json, output, [network, sensors, calibration, *candidate_files]
    )
    model, installed = options.network_and_sensors(network, pressure, flow, sensors, encoding)
    sites: list[str] = []
    for text in candidates:
        if text in candidate_files:
            sites += read_sensors(text, model, encoding).pressure
        else:
            sites += split_ids(text)
    with progress("Placing") as advance:
        result = place(
            model,
            budget,
            sensors=installed,
            candidates=sites,
            objective=objective,
            time=time,
            duration=duration,
            samples=samples,
            leak_size=leak_size,
            calibration=calibration,
            seed=seed,
            progress=advance,
            **assumptions,
        )
    delivery.send(result)
