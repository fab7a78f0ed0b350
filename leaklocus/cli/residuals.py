"""The flags of `leaklocus residuals`."""

from typing import Annotated

import typer

from leaklocus.cli import options
from leaklocus.cli.delivery import Delivery, progress


def residuals(
    network: options.NetworkOrModel,
    pressure: options.Pressure = None,
    flow: options.Flow = None,
    sensors: options.SensorFile = None,
    sensor_faults: Annotated[
        bool, typer.Option("--sensor-faults", help="Give each of a network's sensors a fault.")
    ] = False,
    time: options.Time = "0",
    kind: Annotated[
        str,
        typer.Option(
            metavar="NAME",
            help="mso: minimal structurally overdetermined sets. "
            "mtes: minimal test equation supports.",
        ),
    ] = "mso",
    count: Annotated[bool, typer.Option("--count", help="Only count the sets.")] = False,
    select: Annotated[
        bool, typer.Option("--select", help="Choose the fewest sets that isolate all they can.")
    ] = False,
    order: Annotated[
        int | None, options.option(metavar="SET", help="Show how this set's residual is computed.")
    ] = None,
    limit: Annotated[
        int | None,
        options.option(
            metavar="N",
            help="The most sets. Default: 20 million over the number of equations, "
            "or 100 million with --count.",
        ),
    ] = None,
    time_limit: options.TimeLimit = None,
    as_json: options.Json = False,
    output: options.Output = None,
    seed: options.Seed = 0,
    encoding: options.Encoding = None,
) -> None:
    """List the minimal redundant sets of equations, and select tests.

    Each set gives a residual that responds only to the faults in it. -o writes .json or .md, or
    the fault signature matrix as .csv, .png, .svg or .pdf.

    \b
    Examples:
      leaklocus residuals example:three_tanks.json --kind mtes
      leaklocus residuals example:three_tanks.json --select -o signatures.png
      leaklocus residuals hanoi --pressure 13,22,30 --count
      leaklocus residuals hanoi --pressure 13,22 --order 0
    """
    from leaklocus.api.residuals import residuals
    from leaklocus.results.residual_sets import ResidualSets
    from pipework import InputError

    delivery = Delivery(ResidualSets, as_json, output, [network, sensors])
    if count and any(path.suffix.lower() in (".png", ".svg", ".pdf") for path in output or []):
        raise InputError("--count keeps no sets, so there is nothing to draw.")
    source, installed = options.source_and_sensors(network, pressure, flow, sensors, encoding)
    with progress("Searching") as advance:
        result = residuals(
            source,
            sensors=installed,
            sensor_faults=sensor_faults,
            time=time,
            kind=kind,
            count=count,
            select=select,
            order=order,
            limit=limit,
            time_limit=time_limit,
            seed=seed,
            progress=advance,
        )
    delivery.send(result)
