"""The command line. Commands import their work lazily, so that `--help` is quick."""

import gc
import io
import os
import sys
from importlib import import_module
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from leaklocus.version import __version__

# By what a user is doing, in the order of the help. Each is a module with a function of its name.
_COMMANDS_BY_TASK = {
    "Plan sensors": ("report", "place", "evaluate"),
    "Find leaks in readings": ("locate", "monitor", "balance", "parallel"),
    "Work with a hydraulic model": ("simulate", "sensitivity", "calibrate"),
    "Derive and check theory": ("derive", "residuals", "verify"),
    "Get started": ("examples",),
}
COMMANDS = tuple(name for names in _COMMANDS_BY_TASK.values() for name in names)


class _GroupedCommands(TyperGroup):
    """Lists the commands under their tasks."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        width = max(map(len, COMMANDS))
        for task, names in _COMMANDS_BY_TASK.items():
            rows = [(name.ljust(width), self._first_line(name)) for name in names]
            with formatter.section(task):
                formatter.write_dl(rows)

    def _first_line(self, name: str) -> str:
        return (self.commands[name].help or "").partition("\n")[0]


app = typer.Typer(
    cls=_GroupedCommands,
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
)


def _show_version(asked: bool) -> None:
    if asked:
        print(f"leaklocus {__version__}")
        raise typer.Exit


@app.callback()
def _leaklocus(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version)
    ] = False,
) -> None:
    """Find which leaks a water network's sensors can detect and tell apart, and locate them.

    \b
    Examples:
      leaklocus report hanoi --pressure 13,22
      leaklocus report town --sensors example:town_sensors.csv -o report.html
      leaklocus locate town example:town_readings.csv -o leak.html
    """


for _name in COMMANDS:
    _module = import_module(f"leaklocus.cli.{_name}")
    app.command(cls=getattr(_module, "Command", None))(getattr(_module, _name))


def _set_up_process() -> None:
    # An ID that the terminal's encoding lacks must not crash the command.
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    # A large model is a million small objects, which the default setting rescans over and over.
    gc.set_threshold(100_000)
    # Our matrices are small: threads gain nothing, and on a busy machine they triple the time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


def main(arguments: list[str] | None = None) -> None:
    """Run a command. Exit with 0 (done), 1 (a claim failed), 2 (bad input) or 3 (no solution)."""
    _set_up_process()
    try:
        app(arguments, prog_name="leaklocus")
    except BrokenPipeError:
        # The reader has gone, as `head` does. Python would fail again when it flushes at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except (ValueError, RuntimeError) as error:
        from leaklocus.render.blocks import printable
        from pipework import InputError, LeaklocusError

        if not isinstance(error, LeaklocusError):
            raise
        print(f"error: {printable(str(error))}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 3)
