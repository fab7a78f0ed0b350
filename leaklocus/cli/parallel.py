"""The `parallel` command."""

from pathlib import Path
from typing import Annotated

import typer

from leaklocus.cli import options
from leaklocus.cli.delivery import Delivery
from leaklocus.cli.options import option


def parallel(
    pipes: Annotated[
        Path, typer.Argument(metavar="PIPES.toml", help="A [[pipe]] table for each pipe.")
    ],
    readings: Annotated[
        Path | None, typer.Argument(metavar="READINGS", help="A table of h_in,h_out,q_in,q_out.")
    ] = None,
    pressure_noise: Annotated[
        str | None,
        option(metavar="HEAD", help="A head's standard deviation. Default: estimated, or 1cm."),
    ] = None,
    flow_noise: Annotated[
        str | None,
        option(metavar="FLOW", help="A flow's, such as 0.1L/s or 1%. Default: estimated, or 0.5%."),
    ] = None,
    elevation: Annotated[
        str | None,
        option(metavar="M", help="The leak's elevation. With it, a leak law must fit too."),
    ] = None,
    leak_exponent: Annotated[
        float | None, option(metavar="N", help="That law's exponent. Default: fitted.")
    ] = None,
    leaking: Annotated[
        str | None,
        option(
            metavar="PIPE", help="Give sensitivities as if this pipe leaks. Default: the best fit."
        ),
    ] = None,
    head_range: Annotated[
        str | None,
        option(metavar="LOW,HIGH", help="Heads that the next state may have. Default: those seen."),
    ] = None,
    encoding: options.Encoding = None,
    as_json: options.Json = False,
    output: options.Output = None,
) -> None:
    """Find which of several parallel pipes leaks, and where.

    \b
    Examples:
      leaklocus parallel example:parallel_pipes.toml example:parallel_states.csv
      leaklocus parallel pipes.toml states.csv --flow-noise 0.1% -o curves.png
    """
    from leaklocus.api.parallel import parallel
    from leaklocus.results.parallel import ParallelReport

    delivery = Delivery(ParallelReport, as_json, output, [pipes, readings])
    delivery.send(
        parallel(
            pipes,
            readings,
            pressure_noise=pressure_noise,
            flow_noise=flow_noise,
            elevation=elevation,
            leak_exponent=leak_exponent,
            leaking=leaking,
            head_range=head_range,
            encoding=encoding,
        )
    )
