"""How a command's result, warnings and progress reach the user."""

import os
import shlex
import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from leaklocus.results.base import Result

# A judgement: often enough to show life in a log, and seldom enough not to fill it.
_SECONDS_BETWEEN_LOG_LINES = 10.0


class Delivery:
    """Made before the work starts, so that a bad `-o` fails at once."""

    def __init__(
        self,
        kind: "type[Result]",
        as_json: bool,
        paths: list[Path] | None,
        inputs: Iterable[str | Path | None] = (),
    ) -> None:
        from pipework import InputError
        from pipework.files import is_same_file

        self.as_json = as_json
        self.paths = paths or []
        input_paths = [source for source in inputs if source]
        for path in self.paths:
            kind.check_format(path)
            if any(is_same_file(path, source) for source in input_paths):
                raise InputError(
                    f"{path} is also an input, and would be lost. Choose another name."
                )
            if not os.path.isdir(path.parent):  # noqa: PTH112 (never raises)
                raise InputError(f"{path}: the folder {path.parent} does not exist.")

    def save(self, result: "Result") -> None:
        """Write each file that was asked for."""
        from leaklocus.render.blocks import printable

        for path in self.paths:
            for warning in _saved_with_warnings(result, path):
                print(f"warning: {printable(warning)}", file=sys.stderr)
            print(f"wrote {printable(str(path))}", file=sys.stderr)

    def send(self, result: "Result") -> None:
        """Print the warnings, write the files, and print the answer."""
        from leaklocus.render.blocks import printable

        for warning in result.warnings:
            print(f"warning: {printable(warning)}", file=sys.stderr)
        self.save(result)
        print(result.to_json() if self.as_json else result.summary(), flush=True)


def _saved_with_warnings(result: "Result", path: Path) -> list[str]:
    """Save, and give the warnings that only this format has, such as missing coordinates."""
    from leaklocus.results.mapped import MappedResult
    from leaklocus.results.placed import MissingCoordinates, PlacedResult, reference_system_warnings

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MissingCoordinates)
        if isinstance(result, MappedResult):
            result.save(path, command=shlex.join(["leaklocus", *sys.argv[1:]]))
        else:
            result.save(path)
    texts = [str(warning.message) for warning in caught]
    if isinstance(result, PlacedResult) and path.suffix.lower() == ".geojson":
        texts += reference_system_warnings(result._places().network)
    return texts


@contextmanager
def progress(label: str) -> Iterator[Callable[[int, int], None]]:
    """Yield a function of (done, total): a bar on a terminal, and a line now and then in a log."""
    if not sys.stderr.isatty():
        yield _progress_log(label)
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, redirect_stdout=False) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)


def _progress_log(label: str) -> Callable[[int, int], None]:
    last_line_time = time.monotonic()

    def log(done: int, total: int) -> None:
        nonlocal last_line_time
        if time.monotonic() - last_line_time > _SECONDS_BETWEEN_LOG_LINES:
            last_line_time = time.monotonic()
            print(f"{label}: {done} of {total}", file=sys.stderr, flush=True)

    return log
