"""Isolability beside faultdiagnosistoolbox, and how the report grows with the network."""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.common import MODENA_SENSORS, best_seconds, measure_command, public, show
from benchmarks.peers import as_equations, toolbox_verdicts
from benchmarks.synthetic import spread_ids, street_grid, tiled
from pipework import Network, Sensors, operating_point, read_inp, write_inp
from structural import HydraulicModel, StructuralModel, structural_verdicts


def beside_toolbox() -> list[object]:
    """Both start from the same lists of names."""
    network = read_inp(public("Modena"))
    model = HydraulicModel(network, Sensors(MODENA_SENSORS), operating_point(network)).structure
    lists, answers = (as_equations(model), model.unknowns, model.faults), []
    toolbox_verdicts({"a": ["x", "f"], "b": ["x"]}, ["x"], ["f"])  # so that its import is not timed
    theirs = best_seconds(lambda: answers.append(toolbox_verdicts(*lists)))
    ours = best_seconds(
        lambda: answers.append(structural_verdicts(StructuralModel.from_equations(*lists))), 20
    )
    return [
        len(model.faults),
        round(theirs, 1),
        round(1000 * ours, 1),
        round(theirs / ours),
        answers[0] == answers[1],
    ]


def scale(name: str, network: Network) -> list[object]:
    sensors, point = Sensors(spread_ids(network, 50)), operating_point(network)
    exact = best_seconds(lambda: HydraulicModel(network, sensors, point).exact_verdicts(), 2)
    with tempfile.TemporaryDirectory() as folder:
        write_inp(network, path := Path(folder, "model.inp"))
        seconds, memory, _ = measure_command(
            "report", path, "--pressure", ",".join(sensors.pressure)
        )
    return [name, f"{len(network.junctions):,}", round(exact, 2), round(seconds, 1), memory]


def start_up(*arguments: str) -> list[object]:
    command = [sys.executable, "-m", "leaklocus", *arguments]
    seconds = best_seconds(lambda: subprocess.run(command, capture_output=True, check=True), 5)
    return [" ".join(["leaklocus", *arguments]), round(seconds, 2)]


def main() -> None:
    show(
        ["Leaks", "Toolbox (s)", "leaklocus (ms)", "Times faster", "Same answer"],
        [beside_toolbox()],
    )
    real = read_inp(public("NJ1"))
    rows = [scale("NJ1", real), scale("NJ1, ten copies joined", tiled(real, 10))]
    for name, loops in (("Streets", 0.3), ("Full grid", 1.0)):
        rows += [scale(name, street_grid(size, loops)) for size in (10_000, 100_000)]
    show(
        ["Network", "Junctions", "Exact verdicts (s)", "Whole report (s)", "Peak memory (MiB)"],
        rows,
    )
    show(
        ["Command", "Seconds"],
        [start_up("--help"), start_up("report", "hanoi", "--pressure", "13,22")],
    )
