"""The flags of `leaklocus derive`."""

from typing import Annotated

import typer

from leaklocus.cli import options
from leaklocus.cli.delivery import Delivery, progress
from leaklocus.cli.options import option


def derive(
    network: options.NetworkName,
    pressure: options.Pressure = None,
    flow: options.Flow = None,
    sensors: options.SensorFile = None,
    pair: Annotated[
        list[str] | None,
        option(metavar="ID,ID", help="Are these two leaks never, generically or always isolable?"),
    ] = None,
    all_pairs: Annotated[
        bool, typer.Option("--all-pairs", help="The same for every pair of junctions.")
    ] = False,
    leak: Annotated[
        list[str] | None,
        option(metavar="IDS", help="Junctions to derive formulas for. Default: all, if no pair."),
    ] = None,
    time: options.Time = "0",
    seed: options.Seed = 0,
    as_json: options.Json = False,
    output: options.Output = None,
    encoding: options.Encoding = None,
) -> None:
    """Derive sensitivities, residuals and conditions for isolability as formulas.

    \b
    Examples:
      leaklocus derive hanoi --pressure 13,22 --pair 2,14
      leaklocus derive hanoi --pressure 13,22 --leak 11
      leaklocus derive hanoi --pressure 13,22 -o hanoi.tex
    """
    from leaklocus.api.derive import derive
    from leaklocus.results.derivation import Derivation

    delivery = Delivery(Derivation, as_json, output, [network, sensors])
    model, installed = options.network_and_sensors(network, pressure, flow, sensors, encoding)
    with progress("Judging pairs") as advance:
        result = derive(
            model,
            sensors=installed,
            pair=",".join(pair) if pair else None,
            all_pairs=all_pairs,
            leaks=",".join(leak or ()),
            time=time,
            seed=seed,
            progress=advance,
        )
    delivery.send(result)
