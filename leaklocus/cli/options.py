"""Options that several commands share."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

if TYPE_CHECKING:
    from pipework import Network, Sensors


def option(*names: str, metavar: str, help: str) -> Any:
    """An option whose help says its default in words."""
    return typer.Option(*names, metavar=metavar, help=help, show_default=False)


NetworkName = Annotated[
    str, typer.Argument(metavar="NETWORK", help="An EPANET .inp file, or the example 'hanoi'.")
]
Pressure = Annotated[
    list[str] | None, option(metavar="IDS", help="Nodes with a pressure sensor, such as 13,22.")
]
Flow = Annotated[list[str] | None, option(metavar="IDS", help="Links with a flow meter.")]
SensorFile = Annotated[Path | None, option(metavar="FILE", help="A CSV of kind,id.")]
Time = Annotated[
    str, option(metavar="H:MM", help="The operating point. Default: the model's start.")
]
Seed = Annotated[int, typer.Option(min=0, metavar="N", help="Fixes whatever is random.")]
Encoding = Annotated[
    str | None,
    option(metavar="NAME", help="The code page of files that are not Unicode. Default: cp1252."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Output = Annotated[
    list[Path] | None,
    option("--output", "-o", metavar="FILE", help="Write the format that the suffix names."),
]


def network_and_sensors(
    name: str,
    pressure: list[str] | None,
    flow: list[str] | None,
    file: Path | None,
    encoding: str | None,
) -> tuple["Network", "Sensors"]:
    from pipework import Sensors, load_network, read_sensors

    network = load_network(name, encoding)
    listed = Sensors(",".join(pressure or ()), ",".join(flow or ()))
    return network, read_sensors(file, network, encoding) | listed if file else listed
