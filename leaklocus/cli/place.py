"""The flags of `leaklocus place`."""

from typing import Annotated, Any

import typer

from leaklocus.cli import options
from leaklocus.cli.delivery import Delivery, progress

_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx")


@options.with_assumptions()
def place(
    context: typer.Context,
    network: options.NetworkOrModel,
    budget: Annotated[
        int | None, options.option(metavar="N", help="How many pressure sensors to add.")
    ] = None,
    pressure: options.Pressure = None,
    flow: options.Flow = None,
    sensors: options.SensorFile = None,
    candidates: Annotated[
        list[str] | None,
        options.option(
            metavar="IDS", help="Junctions, a CSV of kind,id, or a model's unknowns. Default: all."
        ),
    ] = None,
    objective: Annotated[
        str | None,
        options.option(
            metavar="NAME",
            help="With a budget: radius (the default) or isolable. "
            "Otherwise: isolable (the default) or detectable.",
        ),
    ] = None,
    fewest: Annotated[
        bool, typer.Option("--fewest", help="The fewest that isolate all that the candidates can.")
    ] = False,
    sensor_faults: Annotated[
        bool, typer.Option("--sensor-faults", help="A structural model's new sensors can fail.")
    ] = False,
    limit: Annotated[
        int | None,
        options.option(metavar="N", help="A structural model's sets to list. Default: 10,000."),
    ] = None,
    time_limit: options.TimeLimit = None,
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
    For a structural model, it lists the minimal sets of unknowns to measure, among --candidates.
    For a network, -o FILE.geojson writes the sites for a GIS.

    \b
    Examples:
      leaklocus place hanoi --budget 3 --objective isolable
      leaklocus place town --budget 2 --sensors example:town_sensors.csv -o plan.html
      leaklocus place hanoi --fewest
      leaklocus place example:three_tanks.json --sensor-faults
    """
    from leaklocus.api.model_report import is_structural_model
    from leaklocus.api.place import place
    from leaklocus.results.fewest import FewestSensors, SensorSets
    from leaklocus.results.placement import Placement
    from pipework import Sensors, read_sensors
    from pipework.model.sensors import split_ids

    candidates = candidates or []
    candidate_files = [text for text in candidates if text.lower().endswith(_TABLE_SUFFIXES)]
    is_model = is_structural_model(network)
    if budget is None and not (fewest or is_model):
        context.fail("Missing option: give --budget N, or --fewest.")
    kind = SensorSets if is_model else FewestSensors if fewest else Placement
    delivery = Delivery(kind, as_json, output, [network, sensors, calibration, *candidate_files])
    model, installed = options.source_and_sensors(network, pressure, flow, sensors, encoding)
    sites: list[str] = []
    for text in candidates:
        if text in candidate_files and not is_model:
            in_file = read_sensors(text, model, encoding)
            sites += in_file.pressure
            installed |= Sensors(_warnings=in_file._warnings)
        else:
            sites += split_ids(text)
    with progress("Placing") as advance:
        result = place(
            model,
            budget,
            sensors=installed,
            candidates=sites,
            objective=objective,
            fewest=fewest,
            sensor_faults=sensor_faults,
            limit=limit,
            time_limit=time_limit,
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
