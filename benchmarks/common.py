"""What the benchmarks share: the public data, a stopwatch, and tables."""

import json
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from leaklocus.render.blocks import Table, as_markdown

SHARED = Path(__file__).resolve().parents[2] / "shared"
MODENA_SENSORS = "13,39,65,91,117,143,169,195,221,247"

# A process's own peak memory, which Linux counts in KiB.
_MEASURED = """
import atexit, re
from leaklocus.cli import main
atexit.register(lambda: print(re.search(r"VmHWM:\\s*(\\d+)", open("/proc/self/status").read())[1]))
main()
"""


def public(name: str) -> Path:
    return SHARED / "networks" / f"{name}.inp"


def best_seconds(
    work: Callable[[], object], repeats: int = 1, clock: Callable[[], float] = time.perf_counter
) -> float:
    times = []
    for _ in range(repeats):
        start = clock()
        work()
        times.append(clock() - start)
    return min(times)


def best_cpu_seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """This process's own time, which a busy machine changes less."""
    return best_seconds(work, repeats, clock=time.process_time)


def measure_command(*arguments: object) -> tuple[float, int, Any]:
    """Run leaklocus with --json: its seconds, its peak memory in MiB, and what it printed."""
    start = time.perf_counter()
    command = [sys.executable, "-c", _MEASURED, *map(str, arguments), "--json"]
    printed, peak = subprocess.run(command, capture_output=True, check=True).stdout.splitlines()
    return time.perf_counter() - start, int(peak) // 1024, json.loads(printed)


def show(columns: Sequence[str], rows: Sequence[Sequence[Any]]) -> None:
    print(as_markdown([Table(columns, rows)]), flush=True)
