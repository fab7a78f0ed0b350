"""The whole report on large networks, alone or in turn with that of another checkout.

python -m benchmarks.scale [--beside CHECKOUT] [--repeats N] [NETWORK ...]
"""

import argparse
import resource
import sys
import tempfile
from collections.abc import Callable, Sequence
from contextlib import chdir
from pathlib import Path
from typing import Any, NamedTuple

from benchmarks.common import measure_command, public, show
from benchmarks.synthetic import spread_ids, street_grid, tiled
from pipework import Network, read_inp, write_inp

SENSORS = 50
NETWORKS: dict[str, Callable[[], Network]] = {
    "NJ1": lambda: read_inp(public("NJ1")),
    "NJ1-x10": lambda: tiled(read_inp(public("NJ1")), 10),
    "streets-10k": lambda: street_grid(10_000),
    "streets-100k": lambda: street_grid(100_000),
    "full-grid-10k": lambda: street_grid(10_000, loops=1.0),
    "full-grid-100k": lambda: street_grid(100_000, loops=1.0),
}
_THIS_CHECKOUT = Path(__file__).resolve().parents[1]
_VERDICTS = ("undetectable", "groups", "cut_off", "structural")


class _Run(NamedTuple):
    cpu_seconds: float
    peak_mebibytes: int
    verdicts: list[Any]


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def _report(checkout: Path, model: Path, pressure: str) -> _Run:
    before = _children_cpu_seconds()
    # Python looks for packages in the working directory first.
    with chdir(checkout):
        _, memory, printed = measure_command("report", model, "--pressure", pressure)
    return _Run(_children_cpu_seconds() - before, memory, [printed[key] for key in _VERDICTS])


def at_scale(name: str, beside: Path | None, repeats: int) -> list[object]:
    """From the .inp file to JSON, start-up included. Each checkout's quickest run counts."""
    network = NETWORKS[name]()
    pressure = ",".join(spread_ids(network, SENSORS))
    our_runs = []
    their_runs = []
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "model.inp")
        write_inp(network, model)
        for _ in range(repeats):  # in turn, so that both meet the same load
            our_runs.append(_report(_THIS_CHECKOUT, model, pressure))
            if beside:
                their_runs.append(_report(beside, model, pressure))
    ours = min(our_runs)
    row = [name, f"{len(network.junctions):,}", round(ours.cpu_seconds, 1), ours.peak_mebibytes]
    if not beside:
        return row
    theirs = min(their_runs)
    ratio = round(theirs.cpu_seconds / ours.cpu_seconds, 1)
    is_same = ours.verdicts == theirs.verdicts
    return [*row, round(theirs.cpu_seconds, 1), theirs.peak_mebibytes, ratio, is_same]


def main(arguments: Sequence[str] = ()) -> None:
    parser = argparse.ArgumentParser(description="Time the whole report on large networks.")
    parser.add_argument("networks", nargs="*", help=f"by default, all of {', '.join(NETWORKS)}")
    parser.add_argument("--beside", type=Path, help="the root of another checkout of leaklocus")
    parser.add_argument("--repeats", type=int, default=1)
    options = parser.parse_args(arguments)
    if unknown := set(options.networks) - set(NETWORKS):
        parser.error(f"no such network: {', '.join(sorted(unknown))}")
    if options.beside and not (options.beside / "leaklocus" / "__init__.py").is_file():
        parser.error(f"{options.beside} is no checkout of leaklocus")
    if options.repeats < 1:
        parser.error("--repeats must be at least 1")

    columns = ["Network", "Junctions", "Report (s)", "MiB"]
    if options.beside:
        columns += ["The other (s)", "Its MiB", "Times faster", "Same verdicts"]
    names = options.networks or NETWORKS
    show(columns, [at_scale(name, options.beside, options.repeats) for name in names])


if __name__ == "__main__":
    main(sys.argv[1:])
