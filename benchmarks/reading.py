"""Reading an .inp file, beside EPANET's own open."""

import math
import tempfile
import time
from collections.abc import Callable
from contextlib import chdir
from pathlib import Path

import epanet

from benchmarks.common import public, show
from pipework import read_inp

NAMES = ("Net3", "L-TOWN", "Net6", "ky17", "BWSN_Network_2", "NJ1")
REPEATS = 7


def _epanet_open(path: Path) -> None:
    project = epanet.EN_createproject()[1]
    code = epanet.EN_open(project, str(path), "report", "")[0]
    epanet.EN_deleteproject(project)
    if code:
        raise RuntimeError(f"EPANET cannot open {path.name}: error {code}.")


def _processor_seconds(read: Callable[[Path], object], path: Path) -> float:
    start = time.process_time()
    read(path)
    return time.process_time() - start


def compare(name: str) -> list[object]:
    """The best processor time of each. They take turns, so that both meet the same load."""
    path = public(name)
    theirs = ours = math.inf
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        for _ in range(REPEATS):
            theirs = min(theirs, _processor_seconds(_epanet_open, path))
            ours = min(ours, _processor_seconds(read_inp, path))
    links = f"{len(read_inp(path).links):,}"
    return [name, links, f"{1000 * theirs:.1f}", f"{1000 * ours:.1f}", f"{ours / theirs:.1f}"]


def main() -> None:
    columns = ["Network", "Links", "EPANET (ms)", "leaklocus (ms)", "Ratio"]
    show(columns, [compare(name) for name in NAMES])
