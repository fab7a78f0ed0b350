"""The flags of `leaklocus simulate`."""

from typing import Annotated

from leaklocus.cli import options
from leaklocus.cli.delivery import Delivery, progress
from leaklocus.cli.options import option


def simulate(
    network: options.NetworkName,
    leak: Annotated[
        list[str] | None,
        option(metavar="NODE=FLOW", help="A fixed leak at a junction. Repeatable."),
    ] = None,
    pipe_leak: Annotated[
        list[str] | None,
        option(metavar="PIPE@X=FLOW", help="A fixed leak at X, from 0 to 1, along a pipe."),
    ] = None,
    emitter: Annotated[
        list[str] | None,
        option(metavar="NODE=C", help="A leak of C pressure^exponent, at a junction or at PIPE@X."),
    ] = None,
    emitter_exponent: Annotated[
        float | None, option(metavar="NUMBER", help="For --emitter. Default: the model's, or 0.5.")
    ] = None,
    time: options.Time = "0",
    duration: options.Duration = "0",
    step: Annotated[
        str | None, option(metavar="H:MM", help="Time between samples. Default: the report step.")
    ] = None,
    pressure: options.Pressure = None,
    flow: options.Flow = None,
    sensors: options.SensorFile = None,
    pressure_noise: Annotated[
        str | None, option(metavar="PRESSURE", help="Noise to add to the readings. Default: none.")
    ] = None,
    flow_noise: Annotated[
        str | None, option(metavar="FLOW", help="The same for meters, as a flow or a percentage.")
    ] = None,
    as_json: options.Json = False,
    output: options.Output = None,
    seed: options.Seed = 0,
    encoding: options.Encoding = None,
) -> None:
    """Solve for heads and flows, with or without leaks.

    The leaks begin at --time. With sensors, -o FILE.csv writes readings that locate accepts.
    -o FILE.geojson writes the last state for a GIS. Numbers are in the network file's units unless
    they carry their own.

    \b
    Examples:
      leaklocus simulate hanoi --leak 13=5 --json
      leaklocus simulate hanoi --pipe-leak 12@0.4=5L/s --emitter 17=0.9
      leaklocus simulate hanoi --leak 17=100 --pressure 13,22,30 --duration 24:00 -o readings.csv
    """
    from leaklocus.api.simulate import simulate
    from leaklocus.results.simulation import Simulation

    delivery = Delivery(Simulation, as_json, output, [network, sensors])
    model, installed = options.network_and_sensors(network, pressure, flow, sensors, encoding)
    with progress("Simulating") as advance:
        result = simulate(
            model,
            sensors=installed,
            leaks=_sizes(leak, flag="--leak", example="13=5"),
            pipe_leaks=_sizes(pipe_leak, flag="--pipe-leak", example="12@0.4=5"),
            emitters=_sizes(emitter, flag="--emitter", example="13=0.9"),
            emitter_exponent=emitter_exponent,
            time=time,
            duration=duration,
            step=step,
            pressure_noise=pressure_noise,
            flow_noise=flow_noise,
            seed=seed,
            progress=advance,
        )
    delivery.send(result)


def _sizes(given: list[str] | None, *, flag: str, example: str) -> list[tuple[str, str]]:
    """The places and sizes in a repeatable flag's values, each such as 13=5 or 13=5,17=2."""
    from pipework import InputError

    pairs = []
    for text in given or ():
        parts = text.split(",")
        # Unless every part is a leak, the comma belongs to an ID or a number.
        if not all("=" in part for part in parts):
            parts = [text]
        for part in parts:
            place, _, size = part.rpartition("=")
            if not place.strip():
                raise InputError(f"{flag} {text}: write the place and the size, as in {example}.")
            pairs.append((place.strip(), size))
    return pairs
