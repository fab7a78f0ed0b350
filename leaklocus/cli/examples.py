"""The `examples` command."""

from pathlib import Path
from typing import Annotated

import typer

from leaklocus.cli import options
from leaklocus.cli.delivery import Delivery


def examples(
    folder: Annotated[
        Path | None,
        typer.Argument(metavar="[FOLDER]", help="Copy them here. No file is ever replaced."),
    ] = None,
    as_json: options.Json = False,
) -> None:
    """List the built-in example files, or copy them into a folder.

    No copy is needed to use one: wherever a file is read, example:NAME stands for it.

    \b
    Examples:
      leaklocus examples
      leaklocus examples trial
      leaklocus locate town example:town_readings.csv
    """
    from leaklocus.api.examples import examples
    from leaklocus.results.examples import Examples

    Delivery(Examples, as_json, paths=None).send(examples(folder))
